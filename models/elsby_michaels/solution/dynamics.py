"""The full model out of the steady state, under perfect foresight.

Several paths are solved at once. Arrays are (week, path), or (week, path, firm size). `shocks` are the log deviations
of p, μ and λ, as (shock, week, path).
"""

from typing import NamedTuple

import numpy as np

from estim import SolveError
from estim.solver.paths import expectations, jacobian, newton_step, transition

from .. import equations as eq
from .steady import Steady, mean_product

_STEP = 1e-6  # of the finite differences


class Path(NamedTuple):
    """`u` and `larger` are what each week inherits, with one more row for what the last week leaves."""

    p: np.ndarray
    lam: np.ndarray
    theta: np.ndarray
    f: np.ndarray
    s: np.ndarray
    u: np.ndarray
    r: np.ndarray
    rv: np.ndarray
    larger: np.ndarray
    excess_hires: np.ndarray


class _Decisions(NamedTuple):
    p: np.ndarray
    lam: np.ndarray
    theta: np.ndarray
    f: np.ndarray
    r: np.ndarray
    rv: np.ndarray
    down: np.ndarray
    up: np.ndarray


def _decide(steady: Steady, end: Steady, shocks: np.ndarray, log_theta: np.ndarray) -> _Decisions:
    """The thresholds, backwards from the steady state at the `end`."""
    e, weeks = steady.economy, len(log_theta)
    p, mu, lam = np.reshape([steady.p, e.mu, e.lam], (3, 1, 1)) * np.exp(shocks)
    theta = steady.theta * np.exp(log_theta)
    base = eq.base_wage(e, np.vstack([theta[1:], np.full_like(theta[:1], end.theta)]))[..., None]
    cost = eq.hiring_cost(e, theta, mu)[..., None]
    revenue = p[..., None] * eq.marginal_revenue(e, steady.grid.n)

    bands, chances = np.empty((2, weeks + 1, 2, *revenue.shape[1:]))  # R and Rv; the chance of a draw above each
    bands[-1] = np.array([end.r, end.rv])[:, None]
    chances[-1] = eq.above(e, bands[-1])
    slope = end.slope
    next_lam = np.vstack([lam[1:], np.full_like(lam[:1], e.lam)])[..., None]
    for t in range(weeks - 1, -1, -1):
        over = eq.excess(e, bands[t + 1], chances[t + 1])
        keeping = eq.cost_of_keeping(e, base[t], slope, bands[t + 1, 0], next_lam[t], over[0] - over[1])
        slope = eq.slope(e, revenue[t], slope, next_lam[t])
        bands[t, 0], bands[t, 1] = keeping / slope, (keeping + cost[t]) / slope
        chances[t] = eq.above(e, bands[t])
    down, up = lam[..., None] * (1 - chances[:-1, 0]), lam[..., None] * chances[:-1, 1]
    return _Decisions(p, lam, theta, eq.finding_rate(e, theta, mu), bands[:-1, 0], bands[:-1, 1], down, up)


def _excess_hires(steady: Steady, larger_before: np.ndarray, up: np.ndarray, f: np.ndarray) -> np.ndarray:
    """Hires less matches, over the steady state's hires. It is zero in equilibrium (30)."""
    unemployed = steady.labor_force - steady.grid.employment(larger_before)
    return np.asarray((eq.hires(larger_before, up) @ steady.grid.weights - f * unemployed) / steady.hires)


class Dynamics:
    """Paths of so many weeks near one steady state, whose Jacobians serve them all."""

    def __init__(self, steady: Steady, weeks: int) -> None:
        self.steady, self.weeks = steady, weeks
        news = np.zeros((4, weeks, 4))  # each shock, and then tightness, changes in the last week of a path of its own
        news[:, -1] = _STEP * np.eye(4)
        chosen = _decide(steady, steady, news[:3], news[3])
        direct = _excess_hires(steady, steady.larger, chosen.up, chosen.f)[::-1] / _STEP
        shifts = (eq.next_larger(steady.larger, chosen.down, chosen.up) - steady.larger)[::-1] / _STEP
        effect = (steady.f - steady.up) * steady.grid.weights / steady.hires
        lasting = 1 - steady.down - steady.up
        expected = expectations(lambda values: lasting * values, effect, weeks)
        *self._by_shock, by_theta = (jacobian(direct[:, j], shifts[:, j], expected) for j in range(4))
        self._expected = expected
        self._step = newton_step(by_theta)

    def linear(self, shocks: np.ndarray, larger: np.ndarray) -> np.ndarray:
        """The log deviation of tightness, to first order."""
        inherited = self._expected @ np.atleast_2d(larger - self.steady.larger).T
        return -self._step(inherited + sum(by @ shock for by, shock in zip(self._by_shock, shocks, strict=True)))

    def follow(self, shocks: np.ndarray, log_theta: np.ndarray, larger: np.ndarray, end: Steady) -> Path:
        """What firms do under a given path of tightness, which need not clear the market."""
        steady = self.steady
        chosen = _decide(self.steady, end, shocks, log_theta)
        history = np.empty((self.weeks + 1, *chosen.up.shape[1:]))
        history[0] = larger
        for t in range(self.weeks):
            history[t + 1] = eq.next_larger(history[t], chosen.down[t], chosen.up[t])
        employment = steady.grid.employment(history)
        s = eq.separations(history[:-1], chosen.down) @ steady.grid.weights / employment[:-1]
        u = 1 - employment / steady.labor_force
        excess = _excess_hires(steady, history[:-1], chosen.up, chosen.f)
        return Path(chosen.p, chosen.lam, chosen.theta, chosen.f, s, u, chosen.r, chosen.rv, history, excess)

    def solve(
        self, shocks: np.ndarray, larger: np.ndarray | None = None, end: Steady | None = None, tolerance: float = 1e-8
    ) -> Path:
        """The equilibrium from the distribution `larger` to the steady state at the `end`. Both default to our own."""
        if shocks[2].max() >= -np.log(self.steady.economy.lam):
            raise SolveError("a shock takes the weekly chance of a new draw above one: lower lam or sigma_lam")
        first = self.steady.larger if larger is None else larger
        last = end or self.steady
        shape = shocks.shape[1:]
        latest: list[Path] = []

        def residual(log_theta: np.ndarray) -> np.ndarray:
            latest[:] = [self.follow(shocks, log_theta.reshape(shape), first, last)]
            return latest[0].excess_hires.ravel()

        with np.errstate(all="ignore"):
            guess = self.linear(shocks, first).ravel()
            transition(residual, lambda residuals: self._step(residuals.reshape(shape)).ravel(), guess, tolerance)
        return latest[0]


def output_per_worker(steady: Steady, path: Path) -> np.ndarray:
    """Along paths that start from the steady state."""
    drawn = eq.drawn_productivity(steady.economy, path.larger[:-1], path.r, path.rv)
    held = [steady.productivity_above]
    for lam, new in zip(path.lam[..., None], drawn, strict=True):
        held.append((1 - lam) * held[-1] + lam * new)
    return np.asarray(mean_product(steady.economy, steady.grid, path.p, np.array(held[1:])))
