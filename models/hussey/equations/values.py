"""From this month's values to last month's, by way of bargaining, entry, search and separation."""

import numpy as np

from . import Economy, Plans, finding_rate
from .nodes import apply_transition, clamp_values, compiled, inner, local_slope, root_place, share_above, value_at


@inner
def _no_search_wage(e: Economy, worker: np.ndarray, search_gain: np.ndarray, finding: float, i: int) -> float:
    """(22): the place of the lowest wage at which a worker in row i does not search.

    Below that wage x is nearly flat, since the raise would come next month. A line between two nodes cuts across the
    kink, and its root would stick to a node. So the wage is found by extending the steepest line from above, and the
    place is the lottery that gives the worker the same value.
    """
    n = len(e.wages)
    across = root_place(search_gain, i, -1.0)
    if across >= n - 3:
        return across
    exact, above, slope = e.wages[0], search_gain[i, n - 2], 0.0
    for k in range(n - 3, -1, -1):
        width = e.wages[k + 1] - e.wages[k]
        slope = max(slope, (search_gain[i, k] - above) / width)
        if above + slope * width > 0:
            exact = e.wages[k + 1] + min(above, 0.0) / max(slope, 1e-12)
            break
        above += slope * width
    k = int(across)
    owed = value_at(worker, i, across) + exact - e.wages[k] - (across - k) * (e.wages[k + 1] - e.wages[k])
    owed += min(search_gain[i, 0], 0.0) / finding  # if no wage makes the worker search, x could be lower than any
    k = 0
    while k < n - 2 and worker[i, k + 1] < owed:
        k += 1
    return k + max(owed - worker[i, k], 0.0) / (worker[i, k + 1] - worker[i, k])


@inner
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


@inner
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
                step[i] = local_slope(gain, i)
            u = gain[i] / step[i]
            posts[i] = share_above(u)
            empty[i] = max(gain[i], 0.0) + step[i] * max(1 - abs(u), 0.0) ** 3 / 6  # the mean over the cell
            worth += e.entrants[i] * empty[i]
            slope += e.entrants[i] * posts[i] * hire[i]
        if attempt > 2 and abs(worth - e.chi) < 1e-14 * e.chi:
            break
        meeting -= (worth - e.chi) / slope
    return meeting, empty


@compiled
def decide(
    e: Economy, values: np.ndarray, market: np.ndarray, output: float, discount: float, plans: Plans, t: int
) -> tuple[np.ndarray, float]:
    """Fill in month t of the plans. Return last month's values, and the flow value of unemployment.

    `output` is net of rent, at a = 1, and `discount` brings this month's payoffs back to the last.
    """
    jobs, n = len(e.a), len(e.wages)
    worker, firm = _bargain(e, values, plans.bargains[t])
    plans.meeting[t], empty = _enter(e, values, firm, market, plans.posts[t])
    finding = finding_rate(e, plans.meeting[t])
    offers = np.empty(jobs)
    outside = e.b
    for i in range(jobs):
        offers[i] = finding * market[0, i]
        outside += offers[i] * worker[i, 0]  # (5) and (31)

    # (2), (4), (33) and (34): each side's gain from going on at each wage, without search (0) and with it (1).
    w0, j0, w1, j1 = np.empty((jobs, n)), np.empty((jobs, n)), np.empty((jobs, n)), np.empty((jobs, n))
    search_gain = np.empty((jobs, n))  # (3): what search adds for the worker, net of its cost
    for i in range(jobs):
        chance, won, kept = offers[i], offers[i] * values[i, n - 1], 0.0  # sums over the offers that change something
        for m in range(i + 1, jobs):
            chance += offers[m]
            won += offers[m] * worker[m, i + 1]
        m = i
        profit = output * e.efficiency[i] + values[i, -1] - empty[i]
        for k in range(n - 1, -1, -1):
            while m > 0 and plans.bargains[t, i, m] > k:  # a worse job's offer, which the firm must answer
                chance += offers[m - 1]
                won += offers[m - 1] * worker[i, m]
                kept += offers[m - 1] * firm[i, m]
                m -= 1
            x, j, wage = values[i, k], values[i, n + k], e.wages[k]
            search_gain[i, k] = won - chance * x - e.kappa
            w0[i, k], j0[i, k] = wage - outside + x, profit - wage + j
            w1[i, k], j1[i, k] = w0[i, k] + search_gain[i, k], j0[i, k] + kept - chance * j

    # (20) to (22): the wage moves to keep either side from leaving, or to stop search if the firm gains by that.
    limits, searches = plans.limits[t], plans.searches[t]
    gain_at_top, raised, lowest = np.empty(jobs), np.empty(jobs), np.empty(jobs)
    for i in range(jobs):
        high0, high1 = root_place(j0, i, -1.0), root_place(j1, i, -1.0)
        lowest[i] = root_place(w1, i, 1.0)
        low0 = max(root_place(w0, i, 1.0), min(_no_search_wage(e, w0, search_gain, finding, i), high0))
        limits[i, 0], limits[i, 1], limits[i, 2], limits[i, 3] = min(low0, high0), high0, min(lowest[i], high1), high1
        gain_at_top[i] = value_at(search_gain, i, high0)  # positive if no wage that the firm can bear stops search
        raised[i] = value_at(j0, i, low0)  # the firm's gain at the lowest wage that does

    # A firm that expects to give the raise next month would rather wait, and the reverse, so firms must mix.
    # They do so where the cost of the raise is close to the loss from search.
    floor = 1e-3 * e.kappa
    for i in range(jobs):
        always = share_above(gain_at_top[i] / local_slope(gain_at_top, i))
        low = lowest[i]
        most0, most1 = value_at(j0, i, low), value_at(j1, i, low)
        settles = raised[i] + floor
        for k in range(n):
            tolerating = most1 if k < low else j1[i, k]
            loss = max((most0 if k < low else j0[i, k]) - tolerating, 0.0) + floor
            searches[i, k] = always + (1 - always) * share_above((tolerating - settles) / (e.mixing * loss))
    clamp_values(w0, limits, 0)
    clamp_values(j0, limits, 0)
    clamp_values(w1, limits, 2)
    clamp_values(j1, limits, 2)

    now, surplus = np.empty((jobs, 2 * n + 1)), np.empty(jobs)
    for i in range(jobs):
        surplus[i] = w0[i, -1] + searches[i, -1] * (w1[i, -1] - w0[i, -1])
    for i in range(jobs):  # (8), then (27) to (30)
        plans.survives[t, i] = share_above(surplus[i] / local_slope(surplus, i))
        lasts = discount * (1 - e.p) * plans.survives[t, i]
        for k in range(n):
            now[i, k] = lasts * (w0[i, k] + searches[i, k] * (w1[i, k] - w0[i, k]))
        for k in range(n):
            now[i, n + k] = lasts * (j0[i, k] + searches[i, k] * (j1[i, k] - j0[i, k]))
        now[i, -1] = discount * empty[i]
    return apply_transition(e.move, now, 1.0), outside
