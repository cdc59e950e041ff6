"""One month of the labour market: `decide` goes back in time through the values, and `flow` forward through the masses.

Numbers in brackets are the paper's equations. Rows are productivities a, and n is the number of wage nodes.

    values (a, 2n + 1)   x(a, w) and j(a, w), the worker's and the firm's gains from a match, then an empty job's value
    masses (a, n + 1)    matches f(a, w), then empty jobs g(a)
    market (2, a)        each productivity's share of the vacancies, and its workers' share of all who search

Values and masses are dated after matching. A wage between two nodes is a lottery over them, written as a fractional
index: its place. A threshold between two nodes divides their cells. So no choice jumps when the economy moves a little.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from estim.numerics.caching import cached_njit

from .grids import Economy

TOTALS = ("N", "U", "Q", "V", "L", "separations", "finding", "filled", "switches", "efficiency", "wage_bill")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_compiled = cached_njit(no_cfunc_wrapper=True, **_OPTIONS)
_inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)  # quicker to compile. Python cannot call it


class Plans(NamedTuple):
    """The choices of each month, which is the first axis."""

    meeting: np.ndarray  # pV, the chance that a vacancy meets a worker
    posts: np.ndarray  # (a) the share of empty jobs that post a vacancy
    survives: np.ndarray  # (a) the share of matches that choose to go on
    searches: np.ndarray  # (a, w) the share that search, by the wage that they bring into the month
    limits: np.ndarray  # (a, 4) places of the lowest and the highest wage without search, then with it
    bargains: np.ndarray  # (a, fallback) place of the wage won against unemployment (0) or a worse job (its row + 1)


def blank_plans(e: Economy, months: int) -> Plans:
    jobs, wages = len(e.a), len(e.wages)
    shapes = (), (jobs,), (jobs,), (jobs, wages), (jobs, 4), (jobs, jobs)
    return Plans(*(np.zeros((months, *shape)) for shape in shapes))


@_inner
def _share(u: float) -> float:
    """The part of a node's cell that lies above a threshold u steps below the node. Neighbouring cells overlap."""
    u = min(max(u, -1.0), 1.0)
    return 0.5 + u - 0.5 * u * abs(u)


@_inner
def _step(gains: np.ndarray, i: int) -> float:
    """How much a gain changes from one productivity to the next."""
    down, up = gains[i] - gains[max(i - 1, 0)], gains[min(i + 1, len(gains) - 1)] - gains[i]
    return np.sqrt(0.5 * (down * down + up * up) + 1e-18)


@_inner
def _place(table: np.ndarray, i: int, sign: float) -> float:
    """Where row i first reaches zero: from below if the sign is 1, and from above if it is −1."""
    if sign * table[i, 0] >= 0:
        return 0.0
    for k in range(1, table.shape[1]):
        if sign * table[i, k] >= 0:
            return k - table[i, k] / (table[i, k] - table[i, k - 1])
    return table.shape[1] - 1.0


@_inner
def _at(table: np.ndarray, i: int, place: float) -> float:
    k = max(min(int(place), table.shape[1] - 2), 0)
    return table[i, k] + (place - k) * (table[i, k + 1] - table[i, k])


@_inner
def _put(table: np.ndarray, i: int, place: float, mass: float) -> None:
    k = max(min(int(place), table.shape[1] - 2), 0)
    table[i, k] += mass * (k + 1 - place)
    table[i, k + 1] += mass * (place - k)


@_inner
def _hold(table: np.ndarray, limits: np.ndarray, column: int) -> None:
    """Give each wage beyond the limits in this column and the next the value at that limit."""
    for i in range(len(table)):
        low, high = limits[i, column], limits[i, column + 1]
        at_low, at_high = _at(table, i, low), _at(table, i, high)
        for k in range(table.shape[1]):
            table[i, k] = at_low if k < low else at_high if k > high else table[i, k]


@_inner
def _gather(table: np.ndarray, limits: np.ndarray, column: int) -> None:
    """Move the mass beyond the limits in this column and the next to those limits."""
    for i in range(len(table)):
        low, high, under, over = limits[i, column], limits[i, column + 1], 0.0, 0.0
        for k in range(table.shape[1]):
            under += table[i, k] if k < low else 0.0
            over += table[i, k] if k > high else 0.0
            table[i, k] = table[i, k] if low <= k <= high else 0.0
        _put(table, i, low, under)
        _put(table, i, high, over)


@_inner
def _mixed(move: np.ndarray, table: np.ndarray, sign: float) -> np.ndarray:
    """`move @ table` if the sign is 1, and `move.T @ table` if it is −1. Most of `move` is zero."""
    found = np.zeros(table.shape)
    for i in range(len(table)):
        for m in range(len(table)):
            if weight := move[i, m] if sign > 0 else move[m, i]:
                for k in range(table.shape[1]):
                    found[i, k] += weight * table[m, k]
    return found


@_inner
def _contented(e: Economy, worker: np.ndarray, urge: np.ndarray, finding: float, i: int) -> float:
    """(22): the place of the lowest wage at which a worker in row i does not search.

    Below that wage x is nearly flat, since the raise would come next month. A line between two nodes cuts across the
    kink, and its root would stick to a node. So the wage is found by extending the steepest line from above, and the
    place is the lottery that gives the worker the same value.
    """
    n, across = len(e.wages), _place(urge, i, -1.0)
    if across >= n - 3:
        return across
    exact, above, slope = e.wages[0], urge[i, n - 2], 0.0
    for k in range(n - 3, -1, -1):
        width = e.wages[k + 1] - e.wages[k]
        slope = max(slope, (urge[i, k] - above) / width)
        if above + slope * width > 0:
            exact = e.wages[k + 1] + min(above, 0.0) / max(slope, 1e-12)
            break
        above += slope * width
    k = int(across)
    owed = _at(worker, i, across) + exact - e.wages[k] - (across - k) * (e.wages[k + 1] - e.wages[k])
    owed += min(urge[i, 0], 0.0) / finding  # if no wage makes the worker search, x could be lower than any
    k = 0
    while k < n - 2 and worker[i, k + 1] < owed:
        k += 1
    return k + max(owed - worker[i, k], 0.0) / (worker[i, k + 1] - worker[i, k])


@_inner
def _bargain(e: Economy, values: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(23) to (26): the worker's and the firm's gains (a, fallback) from a new wage.

    The most that a job can give is x at the highest wage, since the firm will cut that wage to what it can bear.
    """
    jobs, n = len(e.a), len(e.wages)
    worker, firm = np.empty((jobs, jobs)), np.empty((jobs, jobs))
    for i in range(jobs):
        k = 0
        for m in range(min(i + 1, jobs)):
            fallback = values[m - 1, n - 1] if m else 0.0
            won = fallback + e.pi * (values[i, n - 1] - fallback)
            while k < n - 2 and values[i, k + 1] < won:
                k += 1
            part = min(max((won - values[i, k]) / max(values[i, k + 1] - values[i, k], 1e-12), 0.0), 1.0)
            places[i, m] = k + part
            worker[i, m] = values[i, k] + part * (values[i, k + 1] - values[i, k])
            firm[i, m] = values[i, n + k] + part * (values[i, n + k + 1] - values[i, n + k])
    return worker, firm


@_inner
def _enter(
    e: Economy, values: np.ndarray, firm: np.ndarray, market: np.ndarray, posts: np.ndarray
) -> tuple[float, np.ndarray]:
    """(6), (9), (10) and (32): the chance of a meeting at which entry just pays, and an empty job's value."""
    jobs = len(e.a)
    hire, gain, step, empty = np.empty(jobs), np.empty(jobs), np.empty(jobs), np.empty(jobs)
    unemployed, worth, slope = 1.0, 0.0, 0.0
    for i in range(jobs):
        unemployed -= market[1, i]
    for i in range(jobs):
        hire[i] = unemployed * firm[i, 0]
        for m in range(i):
            hire[i] += market[1, m] * firm[i, m + 1]
        worth += e.entrants[i] * (values[i, -1] - e.nu)
        slope += e.entrants[i] * hire[i]
    meeting = (e.chi - worth) / slope  # too high, for it makes every draw post. Newton's method descends from there
    for attempt in range(40):
        worth, slope = 0.0, 0.0
        for i in range(jobs):
            gain[i] = values[i, -1] + meeting * hire[i] - e.nu
        for i in range(jobs):
            if attempt < 3:
                step[i] = _step(gain, i)
            u = gain[i] / step[i]
            posts[i] = _share(u)
            empty[i] = max(gain[i], 0.0) + step[i] * max(1 - abs(u), 0.0) ** 3 / 6  # the mean over the cell
            worth += e.entrants[i] * empty[i]
            slope += e.entrants[i] * posts[i] * hire[i]
        if attempt > 2 and abs(worth - e.chi) < 1e-14 * e.chi:
            break
        meeting -= (worth - e.chi) / slope
    return meeting, empty


@_inner
def _finding(e: Economy, meeting: float) -> float:
    """(14): pS from pV."""
    return e.ell * (e.ell / meeting) ** ((1 - e.psi) / e.psi)


@_compiled
def decide(
    e: Economy, values: np.ndarray, market: np.ndarray, output: float, discount: float, plans: Plans, t: int
) -> tuple[np.ndarray, float]:
    """Fill in month t of the plans. Return last month's values, and the flow value of unemployment.

    `output` is net of rent, at a = 1, and `discount` brings this month's payoffs back to the last.
    """
    jobs, n = len(e.a), len(e.wages)
    worker, firm = _bargain(e, values, plans.bargains[t])
    plans.meeting[t], empty = _enter(e, values, firm, market, plans.posts[t])
    finding = _finding(e, plans.meeting[t])
    offers, outside = np.empty(jobs), e.b
    for i in range(jobs):
        offers[i] = finding * market[0, i]
        outside += offers[i] * worker[i, 0]  # (5) and (31)

    # (2), (4), (33) and (34): each side's gain from going on at each wage, without search (0) and with it (1).
    w0, j0, w1, j1 = np.empty((jobs, n)), np.empty((jobs, n)), np.empty((jobs, n)), np.empty((jobs, n))
    urge = np.empty((jobs, n))  # (3): what search adds for the worker, net of its cost
    for i in range(jobs):
        chance, won, kept = offers[i], offers[i] * values[i, n - 1], 0.0  # sums over the offers that change something
        for m in range(i + 1, jobs):
            chance += offers[m]
            won += offers[m] * worker[m, i + 1]
        m, profit = i, output * e.efficiency[i] + values[i, -1] - empty[i]
        for k in range(n - 1, -1, -1):
            while m > 0 and plans.bargains[t, i, m] > k:  # a worse job's offer, which the firm must answer
                chance += offers[m - 1]
                won += offers[m - 1] * worker[i, m]
                kept += offers[m - 1] * firm[i, m]
                m -= 1
            x, j, wage = values[i, k], values[i, n + k], e.wages[k]
            urge[i, k] = won - chance * x - e.kappa
            w0[i, k], j0[i, k] = wage - outside + x, profit - wage + j
            w1[i, k], j1[i, k] = w0[i, k] + urge[i, k], j0[i, k] + kept - chance * j

    # (20) to (22): the wage moves to keep either side from leaving, or to stop search if the firm gains by that.
    limits, searches = plans.limits[t], plans.searches[t]
    restless, raised, lowest = np.empty(jobs), np.empty(jobs), np.empty(jobs)
    for i in range(jobs):
        high0, high1, lowest[i] = _place(j0, i, -1.0), _place(j1, i, -1.0), _place(w1, i, 1.0)
        low0 = max(_place(w0, i, 1.0), min(_contented(e, w0, urge, finding, i), high0))
        limits[i, 0], limits[i, 1], limits[i, 2], limits[i, 3] = min(low0, high0), high0, min(lowest[i], high1), high1
        restless[i] = _at(urge, i, high0)  # positive if no wage that the firm can bear stops search
        raised[i] = _at(j0, i, low0)  # the firm's gain at the lowest wage that does

    # A firm that expects to give the raise next month would rather wait, and the reverse, so firms must mix.
    # They do so where the cost of the raise is close to the loss from search.
    floor = 1e-3 * e.kappa
    for i in range(jobs):
        always, low = _share(restless[i] / _step(restless, i)), lowest[i]
        most0, most1, settles = _at(j0, i, low), _at(j1, i, low), raised[i] + floor
        for k in range(n):
            tolerating = most1 if k < low else j1[i, k]
            loss = max((most0 if k < low else j0[i, k]) - tolerating, 0.0) + floor
            searches[i, k] = always + (1 - always) * _share((tolerating - settles) / (e.mixing * loss))
    _hold(w0, limits, 0)
    _hold(j0, limits, 0)
    _hold(w1, limits, 2)
    _hold(j1, limits, 2)

    now, surplus = np.empty((jobs, 2 * n + 1)), np.empty(jobs)
    for i in range(jobs):
        surplus[i] = w0[i, -1] + searches[i, -1] * (w1[i, -1] - w0[i, -1])
    for i in range(jobs):  # (8), then (27) to (30)
        plans.survives[t, i] = _share(surplus[i] / _step(surplus, i))
        lasts = discount * (1 - e.p) * plans.survives[t, i]
        for k in range(n):
            now[i, k] = lasts * (w0[i, k] + searches[i, k] * (w1[i, k] - w0[i, k]))
        for k in range(n):
            now[i, n + k] = lasts * (j0[i, k] + searches[i, k] * (j1[i, k] - j0[i, k]))
        now[i, -1] = discount * empty[i]
    return _mixed(e.move, now, 1.0), outside


@_compiled
def flow(e: Economy, masses: np.ndarray, plans: Plans, t: int, market: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """From last month's masses to those of month t. Fill in that month's market, and its totals as `TOTALS` lists."""
    jobs, n = len(e.a), len(e.wages)
    shocked, limits, searches = _mixed(e.move, masses, -1.0), plans.limits[t], plans.searches[t]
    settled, searching = np.empty((jobs, n)), np.empty((jobs, n))
    seekers, vacancies = np.empty(jobs), np.empty(jobs)
    employed = separations = on_the_job = reposted = viable = efficiency = wage_bill = 0.0
    for i in range(jobs):  # (37) and (38)
        lasts, matches, seeking = (1 - e.p) * plans.survives[t, i], 0.0, 0.0
        for k in range(n):
            matches += shocked[i, k]
            searching[i, k] = lasts * shocked[i, k] * searches[i, k]
            settled[i, k] = lasts * shocked[i, k] - searching[i, k]
            seeking += searching[i, k]
        seekers[i] = seeking
        vacancies[i] = plans.posts[t, i] * (shocked[i, n] + (1 - lasts) * matches)
        employed += lasts * matches
        efficiency += lasts * matches * e.efficiency[i]
        separations += (1 - lasts) * matches
        on_the_job += seekers[i]
        reposted += vacancies[i]
        viable += plans.posts[t, i] * e.entrants[i]
    _gather(settled, limits, 0)
    _gather(searching, limits, 2)
    for i in range(jobs):
        for k in range(n):
            wage_bill += (settled[i, k] + searching[i, k]) * e.wages[k]

    unemployed, meeting = 1 - employed, plans.meeting[t]  # (11) to (14)
    finding = _finding(e, meeting)
    posted = (unemployed + on_the_job) * finding / meeting
    draws = (posted - reposted) / viable
    offers = np.empty(jobs)
    for i in range(jobs):
        vacancies[i] += draws * plans.posts[t, i] * e.entrants[i]
        market[0, i], market[1, i] = vacancies[i] / posted, seekers[i] / (unemployed + on_the_job)
        offers[i] = finding * market[0, i]

    after, better, switches = np.empty((jobs, n + 1)), finding, 0.0
    for i in range(jobs):  # (39) and (40). Between two jobs in one cell, the new one is the better half of the time
        better -= offers[i]
        hires, quits = offers[i] * (unemployed + 0.5 * seekers[i]), (better + 0.5 * offers[i]) * seekers[i]
        _put(settled, i, plans.bargains[t, i, 0], offers[i] * unemployed)
        settled[i, n - 1] += offers[i] * seekers[i]
        k, below, chance = 0, 0.0, finding  # `below` searchers earn less than the bargain at hand would give them
        for m in range(i if on_the_job else 0):
            place = plans.bargains[t, i, m + 1]
            while k < n - 1 and k < place:
                below += searching[i, k]
                settled[i, k] += (1 - chance) * searching[i, k]
                k += 1
            _put(settled, i, place, offers[m] * below + offers[i] * seekers[m])
            hires += offers[i] * seekers[m]
            chance -= offers[m]
        for rest in range(n):
            after[i, rest] = settled[i, rest] + (rest >= k) * (1 - chance) * searching[i, rest]
        after[i, n] = vacancies[i] - hires + quits
        switches += quits
    totals[0], totals[1], totals[2], totals[3], totals[4] = employed, unemployed, on_the_job, posted, draws
    totals[5], totals[6], totals[7] = separations, finding, finding * unemployed + switches
    totals[8], totals[9], totals[10] = switches, efficiency, wage_bill
    return after


@_compiled
def sweep(
    e: Economy,
    values: np.ndarray,
    masses: np.ndarray,
    markets: np.ndarray,
    output: np.ndarray,
    discount: np.ndarray,
    plans: Plans,
    implied: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Back from the last month's values through the expected markets, then forward from the first masses."""
    for t in range(len(output) - 1, -1, -1):
        values = decide(e, values, markets[t], output[t], discount[t], plans, t)[0]
    for t in range(len(output)):
        masses = flow(e, masses, plans, t, implied[t], totals[t])


@_compiled
def settle(
    e: Economy,
    values: np.ndarray,
    masses: np.ndarray,
    market: np.ndarray,
    output: float,
    discount: float,
    plans: Plans,
    totals: np.ndarray,
    months: int,
    trust: float,
) -> float:
    """Move the values, the masses and the market towards the steady state, in place. Return what `decide` did last."""
    implied, outside = np.empty(market.shape), np.nan
    for _ in range(months):
        earlier, outside = decide(e, values, market, output, discount, plans, np.int64(0))
        _blend(masses, flow(e, masses, plans, np.int64(0), implied, totals), 1.0)
        _blend(values, earlier, trust)
        _blend(market, implied, trust**3)
    return outside


@_inner
def _blend(old: np.ndarray, new: np.ndarray, weight: float) -> None:
    for i in range(old.shape[0]):
        for k in range(old.shape[1]):
            old[i, k] += weight * (new[i, k] - old[i, k])
