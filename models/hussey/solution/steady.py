"""The steady state: values and masses take a month each in turn, with Anderson's acceleration, until they rest."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from estim import SolveError
from estim.solver.paths import transition

from ..equations import Economy, Plans, blank_plans, net_output, rental_rate
from ..equations.masses import TOTALS
from ..equations.values import decide
from .grids import Size, economy
from .sweeps import settle

_TOLERANCE = 1e-10
_ROUGH = Size(20, 2, 0, 1.0)  # of the first guess, which needs only two wages
_ROUGH_ROUNDS = 60
_ATTEMPTS = ((80, 0.8), (800, 0.3))  # months before the acceleration starts, and the weight of a month's new values
_BLOCK = 10  # months in one accelerated round
_ROUNDS = 50


class Steady(NamedTuple):
    """The arrays are those of `equations`. `outside` is the flow value of unemployment."""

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
    values = np.column_stack([worker, most - worker, empty])
    market = np.zeros((2, size.jobs))
    market[0] = e.entrants * empty / (e.entrants @ empty)
    masses = np.zeros((size.jobs, size.wages + 1))
    masses[:, size.wages // 2] = 0.8 * market[0]

    plans = blank_plans(e, 1)
    totals = np.zeros(len(TOTALS))
    first = (values, masses, market)
    ends = np.cumsum([x.size for x in first])[:-1]

    def parts(state: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(x.shape) for part, x in zip(np.split(state, ends), first, strict=True)]

    def residuals(state: np.ndarray, months: int, damping: float) -> np.ndarray:
        nonlocal outside
        later = state.copy()
        outside = settle(e, *parts(later), output, p["beta"], plans, totals, months, damping)
        return state - later

    for months, damping in _ATTEMPTS:
        state = np.concatenate([x.ravel() for x in first])
        with np.errstate(all="ignore"), suppress(SolveError):
            state -= residuals(state, months, damping)
            block = partial(residuals, months=_BLOCK, damping=damping)
            state = transition(block, lambda step: step, state, _TOLERANCE, _ROUNDS)
            residual = float(np.abs(residuals(state, 1, 1.0)).max())
            break
    else:
        if np.isfinite(state).all():
            raise SolveError("no steady state was found: the choices keep cycling")
        raise SolveError("the search for a steady state broke down: entry may not pay at any tightness")
    values, masses, market = parts(state)
    named = dict(zip(TOTALS, totals.tolist(), strict=True))
    return _checked(Steady(e, values, masses, market, plans, named, outside, residual))


def _without_search(p: Mapping[str, float], output: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """A first guess of (nodes, a match's surplus, an empty job's value, the flow value of unemployment).

    Without search on the job the wage only divides the surplus, so two wages are enough.
    """
    e = economy(p, _ROUGH, 0.0)._replace(kappa=1e3 * output)
    gain = np.maximum(output * e.efficiency - e.b, 0)
    values, market, plans = np.zeros((len(gain), 5)), np.zeros((2, len(gain))), blank_plans(e, 1)
    values[:, 1] = values[:, 2] = 3 * gain
    values[:, 4] = 0.95 * e.chi * gain / (e.entrants @ gain)
    posts = gain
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
