"""The tuned step: the same equations as `equations.step`, in float32 vectors.

A block of particles goes through the month together, one group of markets at a time, in a scratch array that stays in
the first-level cache. Ancestors are copied by being loaded into it. The array is ordered by particle and then by
market, because a particle's markets share its productivity: they read one piece of Θ's table with plain loads, where
different particles would have to gather. `solution.lookup` says how much of the work a group needs over the block's
range of productivity. Most groups only hire, at a rate that a table gives.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numba.np.unsafe.ndarray import to_fixed_tuple

from estim.numerics import (
    absolute,
    aligned_zeros,
    borrowed,
    cached_njit,
    exp2,
    fma,
    group_sums,
    load,
    maximum,
    on_stack,
    polynomial,
    prefetch,
    rough_exp2,
    rough_log2,
    sqrt,
    store,
    where,
)

from .equations import GRID_ORDER, PAPER_ORDER, SHORT_TERM_WEEKS, TINY, Policy, first_state
from .solution.lookup import CURVE_TERMS, FIRES, GROUP, HIRES, OFF_CURVE, UNTABULATED, fit_tables

BLOCK = 32
LONG = 64  # lanes of a long formula, whose latency so many hide
SPAN = BLOCK * GROUP  # one variable of one group, for the block
PATH = 5 * BLOCK  # one number for each week and particle
SQUARE = GROUP * GROUP
LINE = 2 * GROUP  # a stored group: employment, then the unmatched
ROW_OF_TABLE = 3 * GROUP  # a quadratic for each market

# Where each variable starts in the scratch array. `SUMS` holds four weighted sums over the groups so far: of the
# unemployed, those of five weeks, next week's unemployed, and the ability of the employed.
N, U, SURVIVORS, RATE, VALUE, LOG, SUMS = (k * SPAN for k in range(7))
WORK = SUMS + 4 * SPAN


class TunedKernel:
    """A stored particle has a cache line for each group. Its last place, a spare one, holds a."""

    block = BLOCK

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        e, markets = policy.economy, policy.ability.size
        if policy.coefficients.shape[3] != 3:
            raise ValueError("the tuned step needs a Θ that is piecewise quadratic in productivity")
        groups = markets // GROUP + 1
        fitted = fit_tables(policy, groups)
        theta, rates = (aligned_zeros(table.shape, np.float32) for table in (fitted.theta, fitted.rates))
        theta[:], rates[:] = fitted.theta, fitted.rates
        by_market = np.pad([policy.weight, policy.weight * policy.ability], ((0, 0), (0, groups * GROUP - markets)))
        weights = aligned_zeros((groups, 2, GROUP), np.float32)
        weights[:] = by_market.reshape(2, groups, GROUP).swapaxes(0, 1)
        constants = np.array([e.rho, e.sigma, e.s, e.nu, e.kappa, e.phi, e.eta, *fitted.a_range, fitted.stretch])
        self._tables = theta, policy.rooted, rates, fitted.counts, weights, constants, fitted.curve
        self._row = groups * LINE

    def start(self, normals: np.ndarray) -> np.ndarray:
        rows = aligned_zeros((normals.shape[1], self._row), np.float32)
        _start(normals, self._policy, rows)
        return rows

    def advance(self, before: np.ndarray, ancestors: np.ndarray, shocks: np.ndarray, season: int, *rest: Any) -> None:
        _advance(*self._tables, before, ancestors, shocks, *rest)


@cached_njit()
def _start(normals: np.ndarray, policy: Policy, rows: np.ndarray) -> None:
    markets = policy.ability.size
    state = np.empty(1 + 2 * markets)
    for i in range(len(rows)):
        first_state(normals[:, i], policy, state)
        rows[i, -1] = state[0]
        for market in range(markets):
            place = market // GROUP * LINE + market % GROUP
            rows[i, place], rows[i, place + GROUP] = state[1 + market], state[1 + markets + market]


@njit(forceinline=True)
def _locate(path: np.ndarray, week: int, low: float, high: float, count: int, places: Any) -> tuple[Any, Any]:
    """Each particle's piece of the tables, and its distance from the piece's middle. Returns the pieces' range."""
    pieces, ts = places
    origin, per_unit, top = np.float32(low), np.float32(count / (high - low)), np.float32(count - 1)
    least, most = np.int32(count), np.int32(0)
    for i in range(BLOCK):
        k = np.uint64(week * BLOCK + i)
        position = (path[k] - origin) * per_unit
        piece = np.floor(min(position if position > 0 else np.float32(0), top))
        pieces[k], ts[k] = np.int32(piece), position - piece - np.float32(0.5)
        least, most = min(least, np.int32(piece)), max(most, np.int32(piece))
    return least, most


@njit(forceinline=True)
def _possible(counts: np.ndarray, pieces: tuple[int, int], group: int, condition: int) -> bool:
    least, most = np.uint64(pieces[0]), np.uint64(pieces[1] + 1)
    return bool(counts[most, np.uint64(group), condition] > counts[least, np.uint64(group), condition])


@njit(forceinline=True)
def _quadratic(table: np.ndarray, place: int, t: float) -> Any:
    inner = fma(load(table, place + 2 * GROUP, GROUP), t, load(table, place + GROUP, GROUP))
    return fma(inner, t, load(table, place, GROUP))


@njit(forceinline=True)
def _inherit(before: np.ndarray, place: int, weeks: int) -> tuple[Any, Any]:
    """One group's employment, and its unemployed who count towards five weeks."""
    n = load(before, place, GROUP)
    return n, load(before, place + GROUP, GROUP) if weeks < SHORT_TERM_WEEKS else 1 - n


@njit(forceinline=True)
def _values_of_order(
    work: np.ndarray, theta: np.ndarray, order: int, group: int, rooted: bool, places: Any, week: int
) -> None:
    pieces, ts = places
    for k in range(BLOCK):
        own = np.uint64(week * BLOCK + k)
        place, t = (group * theta.shape[1] + pieces[own]) * order * ROW_OF_TABLE, ts[own]
        centred = load(work, LOG + k * GROUP, GROUP) if rooted else fma(load(work, N + k * GROUP, GROUP), 2, -1)
        value = _quadratic(theta, place + (order - 1) * ROW_OF_TABLE, t)
        for power in range(order - 2, -1, -1):
            value = fma(value, centred, _quadratic(theta, place + power * ROW_OF_TABLE, t))
        store(work, VALUE + k * GROUP, value)


@njit(forceinline=True)
def _find_values(work: np.ndarray, theta: np.ndarray, group: int, rooted: bool, places: Any, week: int) -> None:
    """Θ. The usual numbers of powers of employment are passed as constants, so that the compiler unrolls them."""
    order = theta.shape[2]
    if rooted:
        for j in range(0, SPAN, LONG):  # the fitted finding rate can leave an empty market a hair below zero
            store(work, LOG + j, fma(sqrt(maximum(load(work, N + j, LONG), 0)), 2, -1))
    if order == PAPER_ORDER and not rooted:
        _values_of_order(work, theta, PAPER_ORDER, group, False, places, week)
    elif order == GRID_ORDER and rooted:
        _values_of_order(work, theta, GRID_ORDER, group, True, places, week)
    else:
        _values_of_order(work, theta, order, group, rooted, places, week)


@njit(forceinline=True)
def _rates_by_curve(work: np.ndarray, per_kappa: float, curve: Any, stretch: float) -> None:
    for j in range(0, SPAN, LONG):
        store(work, LOG + j, sqrt(maximum(fma(load(work, VALUE + j, LONG), per_kappa, -1), 0)))
    for j in range(0, SPAN, LONG):
        rest = polynomial(curve, fma(load(work, LOG + j, LONG), stretch, -1))
        store(work, RATE + j, rest * load(work, LOG + j, LONG))


@njit(forceinline=True)
def _rates_by_formula(work: np.ndarray, per_kappa: float, nu: float) -> None:
    for j in range(0, SPAN, LONG):
        store(work, LOG + j, rough_log2(maximum(load(work, VALUE + j, LONG) * per_kappa, 1)))
    for j in range(0, SPAN, LONG):
        store(work, RATE + j, absolute(1 - exp2(load(work, LOG + j, LONG) * -nu)))
    for j in range(0, SPAN, LONG):
        rate = rough_exp2(rough_log2(load(work, RATE + j, LONG)) * (np.float32(1) / nu))
        store(work, RATE + j, where(load(work, LOG + j, LONG) > 0, rate, 0))


@njit(forceinline=True)
def _hire(work: np.ndarray, stay: float) -> None:
    for j in range(0, SPAN, LINE):
        p = load(work, RATE + j, LINE)
        store(work, N + j, fma(load(work, N + j, LINE), stay - p, p))
        store(work, SURVIVORS + j, load(work, SURVIVORS + j, LINE) * (1 - p))


@njit(forceinline=True)
def _fire(work: np.ndarray, slope: float, level: float) -> None:
    """Layoffs are (−Θ/φ)^(1/η), and closure is firing that would go below zero."""
    for j in range(0, SPAN, LONG):
        store(work, LOG + j, rough_log2(absolute(load(work, VALUE + j, LONG))))
    for j in range(0, SPAN, LONG):
        exponent = fma(load(work, LOG + j, LONG), slope, level)
        layoffs = where(0 > load(work, VALUE + j, LONG), rough_exp2(where(0 > exponent, exponent, 0)), 0)
        store(work, N + j, maximum(load(work, N + j, LONG) - layoffs, 0))


@njit(forceinline=True)
def _deliver(
    sums: Any, weights: np.ndarray, group: int, after: np.ndarray, place: int, n: Any, u: Any, survivors: Any, p: Any
) -> Any:
    """Store one group of one particle, and add it to that particle's sums."""
    store(after, place, n)
    store(after, place + GROUP, u * (1 - p))
    weight, able = load(weights, group * LINE, GROUP), load(weights, group * LINE + GROUP, GROUP)
    return fma(u, weight, sums[0]), fma(survivors, weight, sums[1]), fma(1 - n, weight, sums[2]), fma(n, able, sums[3])


@njit(forceinline=True)
def _sums(work: np.ndarray, k: int) -> Any:
    j = SUMS + k * GROUP
    unemployed, long_term = load(work, j, GROUP), load(work, j + SPAN, GROUP)
    return unemployed, long_term, load(work, j + 2 * SPAN, GROUP), load(work, j + 3 * SPAN, GROUP)


@njit(forceinline=True)
def _keep(work: np.ndarray, k: int, sums: Any) -> None:
    j = SUMS + k * GROUP
    store(work, j, sums[0])
    store(work, j + SPAN, sums[1])
    store(work, j + 2 * SPAN, sums[2])
    store(work, j + 3 * SPAN, sums[3])


@njit(forceinline=True)
def _total(work: np.ndarray, which: int) -> Any:
    """Each particle's sum over all markets."""
    for k in range(0, BLOCK, GROUP):
        store(work, VALUE + k, group_sums(load(work, SUMS + which * SPAN + k * GROUP, SQUARE), GROUP))
    return load(work, VALUE, BLOCK)


@njit(forceinline=True)
def _week_by_table(rates: np.ndarray, group: int, places: Any, own: int, stay: float, n: Any, survivors: Any) -> Any:
    place = (places[0][np.uint64(own)] * rates.shape[1] + group) * ROW_OF_TABLE
    p = _quadratic(rates, place, places[1][np.uint64(own)])
    return fma(n, stay - p, p), survivors * (1 - p), p


@cached_njit(nogil=True, error_model="numpy")
def _advance(
    theta: np.ndarray,
    rooted: bool,
    rates: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    constants: np.ndarray,
    curve_terms: np.ndarray,
    before: np.ndarray,
    ancestors: np.ndarray,
    shocks: np.ndarray,
    after: np.ndarray,
    outputs: np.ndarray,
    first: int,
    last: int,
) -> None:
    theta, rates, counts, weights, before, after = borrowed((theta, rates, counts, weights, before, after))
    rho, sigma, s, nu, kappa, phi, eta, low, high, stretch = constants
    f = np.float32
    weeks, stride, row = len(shocks), outputs.shape[1], before.shape[1]
    groups, pieces = theta.shape[:2]
    stay, per_kappa = f(1 - s), f(1 / kappa)
    fire_slope, fire_level = f(1 / eta), f(-math.log2(phi) / eta)
    curve = to_fixed_tuple(curve_terms, CURVE_TERMS)
    work, path = on_stack(WORK, np.float32), on_stack(PATH, np.float32)
    places = on_stack(PATH, np.int32), on_stack(PATH, np.float32)
    least, most = on_stack(SHORT_TERM_WEEKS, np.int32), on_stack(SHORT_TERM_WEEKS, np.int32)

    for block in range(first, last, BLOCK):
        for k in range(BLOCK):
            path[k] = before[np.uint32(ancestors[np.uint64(block + k)]), row - 1]
        a = load(path, 0, BLOCK)
        month = (pieces, 0)
        for week in range(weeks):
            a = fma(a, rho, load(shocks, week * shocks.shape[1] + block, BLOCK) * sigma)
            store(path, week * BLOCK, a)
            least[week], most[week] = _locate(path, week, low, high, pieces, places)
            month = min(month[0], least[week]), max(month[1], most[week])
        untabulated = groups
        while untabulated and not _possible(counts, month, untabulated - 1, UNTABULATED):
            untabulated -= 1
        work[SUMS:] = 0

        for group in range(untabulated):
            for k in range(BLOCK):
                n, survivors = _inherit(before, ancestors[np.uint64(block + k)] * row + group * LINE, weeks)
                store(work, N + k * GROUP, n)
                store(work, SURVIVORS + k * GROUP, survivors)
            for week in range(weeks):
                reached = least[week], most[week]
                if week == weeks - 1:
                    for j in range(0, SPAN, LONG):
                        store(work, U + j, 1 - load(work, N + j, LONG))
                _find_values(work, theta, group, rooted, places, week)
                if not _possible(counts, reached, group, HIRES):
                    work[RATE : RATE + SPAN] = 0
                elif _possible(counts, reached, group, OFF_CURVE):
                    _rates_by_formula(work, per_kappa, f(nu))
                else:
                    _rates_by_curve(work, per_kappa, curve, f(stretch))
                _hire(work, stay)
                if _possible(counts, reached, group, FIRES):
                    _fire(work, fire_slope, fire_level)
            for k in range(BLOCK):
                j, place = k * GROUP, (block + k) * row + group * LINE
                n, u = load(work, N + j, GROUP), load(work, U + j, GROUP)
                survivors, p = load(work, SURVIVORS + j, GROUP), load(work, RATE + j, GROUP)
                _keep(work, k, _deliver(_sums(work, k), weights, group, after, place, n, u, survivors, p))

        following = min(block + BLOCK, last - BLOCK)
        for k in range(BLOCK):
            # Many particles do not fit in the cache, so the following block's rows are fetched early.
            for line in range(0, row, LINE):
                prefetch(before, ancestors[np.uint64(following + k)] * row + line)
                prefetch(after, (following + k) * row + line)
            sums = _sums(work, k)
            ancestor = ancestors[np.uint64(block + k)]
            for group in range(untabulated, groups):
                n, survivors = _inherit(before, ancestor * row + group * LINE, weeks)
                for week in range(3):
                    n, survivors, p = _week_by_table(rates, group, places, week * BLOCK + k, stay, n, survivors)
                if weeks == SHORT_TERM_WEEKS:
                    n, survivors, p = _week_by_table(rates, group, places, 3 * BLOCK + k, stay, n, survivors)
                u = 1 - n
                n, survivors, p = _week_by_table(rates, group, places, (weeks - 1) * BLOCK + k, stay, n, survivors)
                sums = _deliver(sums, weights, group, after, (block + k) * row + group * LINE, n, u, survivors, p)
            _keep(work, k, sums)
            after[np.uint64(block + k), row - 1] = path[np.uint64((weeks - 1) * BLOCK + k)]

        ur, long_term, next_ur = _total(work, 0), _total(work, 1), _total(work, 2)
        output = exp2(a * math.log2(math.e)) * _total(work, 3)
        store(outputs, block, 1 - long_term / maximum(ur, TINY))
        store(outputs, stride + block, (next_ur - long_term) / maximum(1 - ur, TINY))
        store(outputs, 2 * stride + block, ur)
        store(outputs, 3 * stride + block, a)
        store(outputs, 4 * stride + block, 1 - next_ur)
        store(outputs, 5 * stride + block, output / maximum(1 - next_ur, TINY))
