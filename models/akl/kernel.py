"""The tuned step: the same equations as `equations.step`, in float32 vectors.

A block of particles goes through the month together, in a scratch array that stays in the first-level cache.
Ancestors are copied by being loaded into it. The array is ordered by particle and then by market, because a
particle's markets share its productivity: they read one piece of Θ's table with plain loads, where sixteen
different particles would have to gather. The decisions are then flat vector loops over the block's particles
and markets alike. Each loop is short, so that the processor can overlap its iterations.

The markets form two halves. A block takes its finding rates from the fits of `shortcut` in the months when these
are accurate for all its particles, and from the formula otherwise. Layoffs always come from their formula.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numba.np.unsafe.ndarray import to_fixed_tuple

from estim.numerics.elementary import exp2, rough_exp2, rough_log2
from estim.numerics.lanes import (
    absolute,
    fma,
    group_sums,
    join,
    load,
    maximum,
    polynomial,
    sqrt,
    store,
    where,
)
from estim.numerics.memory import aligned_zeros, on_stack, prefetch

from . import shortcut
from .equations import MARKETS, SHORT_TERM_WEEKS, TINY, Policy, first_state
from .shortcut import CURVE_TERMS

HALF = 16  # markets in a half; two empty ones of weight zero fill the upper
ROW = 4 * HALF  # a stored particle: employment by market, then the unmatched by market
A = ROW - 1  # its productivity takes the row's last spare slot
BLOCK = 32
SPAN = BLOCK * HALF  # one variable of one half, for the block
WIDE = 64
PAIR = 2 * HALF
PATH = 5 * BLOCK  # one number for each week and particle
SQUARE = HALF * HALF
ROW_OF_TABLE = 3 * HALF  # a quadratic for each market

# Where each variable starts in a half's scratch array.
N, U, SURVIVORS, UNMATCHED, VALUE, LOG, SCRATCH = (k * SPAN for k in range(7))
WORK = 2 * SCRATCH


class TunedKernel:
    def __init__(self, policy: Policy) -> None:
        self._policy, e = policy, policy.economy
        _, pieces, n_order, a_order = policy.coefficients.shape
        if a_order != 3:
            raise ValueError("the tuned step needs a Θ that is piecewise quadratic in productivity")
        theta = aligned_zeros((2, pieces, n_order, 3, HALF), np.float32)
        by_market = policy.coefficients.transpose(1, 2, 3, 0)
        theta[0], theta[1, ..., : MARKETS - HALF] = by_market[..., :HALF], by_market[..., HALF:]
        fitted = shortcut.fit(policy, HALF)
        rates = aligned_zeros((shortcut.PIECES, 3, HALF), np.float32)
        rates[..., : MARKETS - HALF] = fitted.table
        weights = aligned_zeros((2, PAIR), np.float32)
        weights[:, :MARKETS] = policy.weight, policy.weight * policy.ability
        constants = [
            e.rho,
            e.sigma,
            e.s,
            e.nu,
            e.kappa,
            e.phi,
            e.eta,
            *policy.a_range,
            *shortcut.A_RANGE,
            *fitted.usable,
        ]
        curve = np.full(CURVE_TERMS, np.nan, np.float32) if fitted.curve is None else fitted.curve
        self._tables = theta, policy.rooted, rates, weights, np.array(constants), curve

    def start(self, normals: np.ndarray) -> np.ndarray:
        rows = aligned_zeros((normals.shape[1], ROW), np.float32)
        _start(normals, self._policy, rows)
        return rows

    def advance(
        self,
        before: np.ndarray,
        ancestors: np.ndarray,
        shocks: np.ndarray,
        season: int,
        after: np.ndarray,
        outputs: np.ndarray,
        first: int,
        last: int,
    ) -> None:
        _advance(*self._tables, before, ancestors, shocks, after, outputs, first, last)


@njit(cache=True)
def _start(normals: np.ndarray, policy: Policy, rows: np.ndarray) -> None:
    state = np.empty(1 + 2 * MARKETS)
    for i in range(len(rows)):
        first_state(normals[:, i], policy, state)
        rows[i, A] = state[0]
        for market in range(MARKETS):
            rows[i, market], rows[i, PAIR + market] = state[1 + market], state[1 + MARKETS + market]


@njit(forceinline=True)
def _locate(path: np.ndarray, weeks: int, low: float, high: float, count: int, places: Any) -> None:
    """For each week and particle, the piece of a table that holds a, and the distance from the piece's middle."""
    pieces, ts = places
    origin, per_unit, top = np.float32(low), np.float32(count / (high - low)), np.float32(count - 1)
    for k in range(weeks * BLOCK):
        position = (path[k] - origin) * per_unit
        piece = np.floor(min(position if position > 0 else np.float32(0), top))
        pieces[k], ts[k] = np.int32(piece), position - piece - np.float32(0.5)


@njit(forceinline=True)
def _quadratics(table: np.ndarray, first_row: int, rows_per_piece: int, places: Any, k: int) -> Any:
    """One row of each one's piece of a table, evaluated for two neighbouring particles."""
    pieces, ts = places
    one, other = (
        (first_row + pieces[k] * rows_per_piece) * ROW_OF_TABLE,
        (first_row + pieces[k + 1] * rows_per_piece) * ROW_OF_TABLE,
    )
    return join(_quadratic(table, one, ts[k]), _quadratic(table, other, ts[k + 1]))


@njit(forceinline=True)
def _quadratic(table: np.ndarray, start: int, t: float) -> Any:
    inner = fma(load(table, start + PAIR, HALF), t, load(table, start + HALF, HALF))
    return fma(inner, t, load(table, start, HALF))


@njit(forceinline=True)
def _inherit(before: np.ndarray, ancestors: np.ndarray, i: int, column: int, weeks: int) -> tuple[Any, Any]:
    """Employment, and the unemployed who count towards five weeks, in one half for particles i and i + 1."""
    one, other = ancestors[i] * ROW + column, ancestors[i + 1] * ROW + column
    n = join(load(before, one, HALF), load(before, other, HALF))
    if weeks < SHORT_TERM_WEEKS:
        return n, join(load(before, one + PAIR, HALF), load(before, other + PAIR, HALF))
    return n, 1 - n


@njit(forceinline=True)
def _month_by_table(
    work: np.ndarray,
    rates: np.ndarray,
    places: Any,
    stay: float,
    before: np.ndarray,
    mine: np.ndarray,
    weeks: int,
) -> None:
    for k in range(0, BLOCK, 2):
        n, survivors = _inherit(before, mine, k, HALF, weeks)
        u = unmatched = n
        for week in range(weeks):
            p = _quadratics(rates, 0, 1, places, week * BLOCK + k)
            u = 1 - n
            n, survivors, unmatched = fma(n, stay, p * u), survivors * (1 - p), u * (1 - p)
        _keep(work, SCRATCH + k * HALF, n, u, survivors, unmatched)


@njit(forceinline=True)
def _keep(work: np.ndarray, j: int, n: Any, u: Any, survivors: Any, unmatched: Any) -> None:
    store(work, N + j, n)
    store(work, U + j, u)
    store(work, SURVIVORS + j, survivors)
    store(work, UNMATCHED + j, unmatched)


@njit(forceinline=True)
def _find_values(work: np.ndarray, half: int, theta: np.ndarray, rooted: bool, places: Any, week: int) -> None:
    base, n_order = half * SCRATCH, theta.shape[2]
    first_row = half * theta.shape[1] * n_order
    for k in range(0, BLOCK, 2):
        x = load(work, base + N + k * HALF, PAIR)
        if rooted:
            x = sqrt(maximum(x, 0))  # the fitted finding rate can leave an empty market a hair below zero
        centred = fma(x, 2, -1)
        value = _quadratics(theta, first_row + n_order - 1, n_order, places, week * BLOCK + k)
        for power in range(n_order - 2, -1, -1):
            value = fma(value, centred, _quadratics(theta, first_row + power, n_order, places, week * BLOCK + k))
        store(work, base + VALUE + k * HALF, value)


@njit(forceinline=True)
def _decide(work: np.ndarray, base: int, rule: Any, curve: Any, by_curve: bool) -> None:
    """From Θ to next week's employment, in one half."""
    stay, kappa, log_kappa, nu, fire_slope, fire_level = rule
    for j in range(base, base + SPAN, WIDE):
        store(work, LOG + j, rough_log2(absolute(load(work, VALUE + j, WIDE))))
    for j in range(base, base + SPAN, WIDE):
        surplus = where(load(work, VALUE + j, WIDE) > kappa, absolute(load(work, LOG + j, WIDE) - log_kappa), 0)
        if by_curve:
            root = sqrt(surplus)
            store(work, UNMATCHED + j, root * polynomial(curve, root))
        else:
            store(work, UNMATCHED + j, absolute(1 - exp2(surplus * -nu)))
    if not by_curve:
        for j in range(base, base + SPAN, WIDE):
            rate = rough_exp2(rough_log2(load(work, UNMATCHED + j, WIDE)) * (np.float32(1) / nu))
            store(work, UNMATCHED + j, where(load(work, VALUE + j, WIDE) > kappa, rate, 0))
    for j in range(base, base + SPAN, WIDE):
        n, p = load(work, N + j, WIDE), load(work, UNMATCHED + j, WIDE)
        exponent = fma(load(work, LOG + j, WIDE), fire_slope, fire_level)
        layoffs = rough_exp2(where(0 > exponent, exponent, 0))  # (−Θ/φ)^(1/η), or 1 if that is more
        u, stayers = 1 - n, n * stay
        closing = maximum(stayers - layoffs, 0)  # closure is firing that would go below zero
        n = where(0 > load(work, VALUE + j, WIDE), closing, fma(p, u, stayers))
        _keep(work, j, n, u, load(work, SURVIVORS + j, WIDE) * (1 - p), u * (1 - p))


@njit(forceinline=True)
def _total(work: np.ndarray, variable: int, weights: np.ndarray, row: int, sums: np.ndarray, place: int) -> None:
    """Each particle's weighted sum of a variable over all markets."""
    lower, upper = load(weights, row * PAIR, HALF), load(weights, row * PAIR + HALF, HALF)
    for j in range(0, SPAN, HALF):
        both = fma(load(work, variable + j, HALF), lower, load(work, SCRATCH + variable + j, HALF) * upper)
        store(work, VALUE + j, both)
    for k in range(0, BLOCK, HALF):
        store(sums, place * BLOCK + k, group_sums(load(work, VALUE + k * HALF, SQUARE), HALF))


@njit(cache=True, nogil=True, error_model="numpy")
def _advance(
    theta: np.ndarray,
    rooted: bool,
    rates: np.ndarray,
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
    rho, sigma, s, nu, kappa, phi, eta, theta_low, theta_high, rates_low, rates_high, lowest, highest = constants
    f, weeks, stride = np.float32, len(shocks), outputs.shape[1]
    rule = f(1 - s), f(kappa), f(math.log2(kappa)), f(nu), f(1 / eta), f(-math.log2(phi) / eta)
    curve, has_curve = to_fixed_tuple(curve_terms, CURVE_TERMS), not np.isnan(curve_terms[0])
    work, sums, path = on_stack(WORK, np.float32), on_stack(PATH, np.float32), on_stack(PATH, np.float32)
    places = on_stack(PATH, np.int32), on_stack(PATH, np.float32)

    for block in range(first, last, BLOCK):
        mine = ancestors[block : block + BLOCK]
        for k in range(BLOCK):
            path[k] = before[mine[k], A]
        a = load(path, 0, BLOCK)
        for week in range(weeks):
            a = fma(a, rho, load(shocks, week * shocks.shape[1] + block, BLOCK) * sigma)
            store(path, week * BLOCK, a)

        tabulated = True
        for k in range(weeks * BLOCK):
            tabulated &= (path[k] > f(lowest)) & (path[k] < f(highest))
        if tabulated:
            _locate(path, weeks, rates_low, rates_high, len(rates), places)
            _month_by_table(work, rates, places, rule[0], before, mine, weeks)
        _locate(path, weeks, theta_low, theta_high, theta.shape[1], places)
        for half in range(1 if tabulated else 2):
            for k in range(0, BLOCK, 2):
                n, survivors = _inherit(before, mine, k, half * HALF, weeks)
                store(work, half * SCRATCH + N + k * HALF, n)
                store(work, half * SCRATCH + SURVIVORS + k * HALF, survivors)
            for week in range(weeks):
                # A large swarm does not fit in the cache. Fetch the next block's rows while this one computes.
                for i in range(block + BLOCK + 8 * week, min(block + BLOCK + 8 * min(week + 1, 4), last)):
                    for line in range(0, ROW, HALF):
                        prefetch(before, ancestors[i] * ROW + line)
                        prefetch(after, i * ROW + line)
                _find_values(work, half, theta, rooted, places, week)
                _decide(work, half * SCRATCH, rule, curve, tabulated and has_curve)

        for k in range(BLOCK):
            for half in range(2):
                source, target = half * SCRATCH + k * HALF, (block + k) * ROW + half * HALF
                store(after, target, load(work, N + source, HALF))
                store(after, target + PAIR, load(work, UNMATCHED + source, HALF))
            after[block + k, A] = path[(weeks - 1) * BLOCK + k]

        _total(work, U, weights, 0, sums, 0)
        _total(work, SURVIVORS, weights, 0, sums, 1)
        _total(work, N, weights, 0, sums, 2)
        _total(work, N, weights, 1, sums, 3)
        output = exp2(a * math.log2(math.e)) * load(sums, 3 * BLOCK, BLOCK)
        ur, long_term, employment = (
            load(sums, 0, BLOCK),
            load(sums, BLOCK, BLOCK),
            load(sums, 2 * BLOCK, BLOCK),
        )
        store(outputs, block, 1 - long_term / maximum(ur, TINY))
        store(outputs, stride + block, (1 - employment - long_term) / maximum(1 - ur, TINY))
        store(outputs, 2 * stride + block, ur)
        store(outputs, 3 * stride + block, a)
        store(outputs, 4 * stride + block, employment)
        store(outputs, 5 * stride + block, output / maximum(employment, TINY))
