"""The steady state: values and masses take a month each in turn, until neither moves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estim.errors import SolveError

from .equations import TOTALS, Plans, blank_plans, decide, flow
from .grids import Economy, Size, economy, net_output, rental_rate

_TOLERANCE = 1e-11
_ROUGH, _ROUGH_ROUNDS = Size(20, 2, 0, 1.0), 60
_CHECK_EVERY = 20
_STAGES = ((1200, 0.8, 0.5), (2400, 0.4, 0.1))  # rounds, and the weights of new values and of a new market


class Steady(NamedTuple):
    """The arrays are those of equations.py. `outside` is the flow value of unemployment."""

    economy: Economy
    values: np.ndarray
    masses: np.ndarray
    market: np.ndarray
    plans: Plans
    totals: dict[str, float]
    outside: float
    residual: float

    def moments(self) -> dict[str, float]:
        """The five figures of the paper's Table 2, and two more."""
        t = self.totals
        return {
            "U": t["U"],
            "separation": t["separations"] / t["N"],
            "finding": t["finding"],
            "filling": t["filled"] / t["V"],
            "job_to_job": t["switches"] / t["N"],
            "searching": t["Q"] / t["N"],
            "wage": t["wage_bill"] / t["N"],
        }


def steady_state(p: Mapping[str, float], size: Size) -> Steady:
    output = float(net_output(p["alpha"], 1.0, rental_rate(p)))
    rough, most, empty, outside = _without_search(p, output)
    e = economy(p, size, outside - p["b"])
    most, empty = np.interp(e.a, rough, most)[:, None], np.interp(e.a, rough, empty)
    worker = np.clip(e.pi * most + 10 * (e.wages - outside), 0, most)
    values, market = np.column_stack([worker, most - worker, empty]), np.zeros((2, size.jobs))
    market[0] = e.entrants * empty / (e.entrants @ empty)
    masses = np.zeros((size.jobs, size.wages + 1))
    masses[:, size.wages // 2] = 0.8 * market[0]

    plans, implied, totals = blank_plans(e, 1), market.copy(), np.zeros(len(TOTALS))
    for rounds, trust, market_trust in _STAGES:
        for attempt in range(rounds):
            earlier, outside = decide(e, values, market, output, p["beta"], plans, 0)
            later = flow(e, masses, plans, 0, implied, totals)
            if attempt % _CHECK_EVERY == 0:
                gaps = (earlier - values) / output, later - masses, implied - market
                residual = float(np.max([np.abs(gap).max() for gap in gaps]))
                if residual < _TOLERANCE:
                    named = dict(zip(TOTALS, totals.tolist(), strict=True))
                    return _checked(Steady(e, values, masses, market, plans, named, outside, residual))
                if not np.isfinite(residual):
                    raise SolveError("the search for a steady state broke down: entry may not pay at any tightness")
            values, masses = values + trust * (earlier - values), later
            market += market_trust * (implied - market)
    raise SolveError(f"no steady state was found: the largest residual is {residual:.2g}")


def _without_search(p: Mapping[str, float], output: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """A first guess of (nodes, a match's surplus, an empty job's value, the flow value of unemployment).

    Without search on the job the wage only divides the surplus, so two wages are enough.
    """
    e = economy(p, _ROUGH, 0.0)._replace(kappa=1e3 * output)
    gain = np.maximum(output * e.efficiency - e.b, 0)
    values, market, plans = np.zeros((len(gain), 5)), np.zeros((2, len(gain))), blank_plans(e, 1)
    values[:, 1] = values[:, 2] = 3 * gain
    values[:, 4], posts = 0.95 * e.chi * gain / (e.entrants @ gain), gain
    for _ in range(_ROUGH_ROUNDS):
        market[0] = e.entrants * posts / (e.entrants @ posts)
        values, outside = decide(e, values, market, output, p["beta"], plans, 0)
        posts = plans.posts[0]
    if not outside > e.b:
        raise SolveError("entry does not pay at any tightness: lower b, chi or nu")
    return e.a, values[:, 1].clip(0), values[:, 4], outside


def _checked(steady: Steady) -> Steady:
    if not steady.plans.meeting[0] <= 1:
        raise SolveError("entry pays only if a vacancy meets more than one worker a month: lower b, chi or nu")
    if not steady.totals["finding"] <= 1:
        raise SolveError("a searcher would meet more than one vacancy a month: lower ell, or raise b or chi")
    if steady.plans.survives[0, 0] > 0:
        raise SolveError("matches survive below the lowest productivity node: raise kappa or p")
    if not steady.totals["L"] > 0:
        raise SolveError("no firm enters in the steady state")
    return steady
