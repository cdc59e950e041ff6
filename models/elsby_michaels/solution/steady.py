"""The steady state: Propositions 2 to 5, on a grid of firm sizes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from estim import SolveError

from .. import equations as eq
from ..equations import Economy

NODES = 400
_CLUSTER = 0.05  # the range of log size round the smallest firm in which nodes are evenly spaced
_HEAVIEST_TAIL = 1.1  # the least tail index of firm size. At 1 the mean is infinite


class Grid(NamedTuple):
    """`values @ weights` integrates over n."""

    n: np.ndarray
    weights: np.ndarray
    smallest_firm: float

    def employment(self, larger: np.ndarray) -> Any:
        """(20), integrated by parts."""
        return self.n[0] + larger @ self.weights


def _threshold_gap(e: Economy, theta: float, slope: Any, r: Any) -> tuple[Any, Any]:
    """K R less the cost of keeping a worker, when next week is like this one; and its derivative in R."""
    rv = r + eq.hiring_cost(e, theta, e.mu) / slope
    keep, hire = eq.above(e, r), eq.above(e, rv)
    option = eq.excess(e, r, keep) - eq.excess(e, rv, hire)
    gap = slope * r - eq.cost_of_keeping(e, eq.base_wage(e, theta), slope, r, e.lam, option)
    return gap, slope * (1 - e.beta * (1 - e.lam * (1 - keep + hire)))


def _steady_slope(e: Economy, p: float, n: Any) -> Any:
    return p * eq.marginal_revenue(e, n) / (1 - e.beta * (1 - e.lam))


def _grid(e: Economy, p: float, theta: float, nodes: int) -> Grid:
    """Nodes cluster at the smallest firm, where G has a kink. They reach below it for slumps, and far up the tail."""
    tail = e.k * (1 - e.alpha)
    if tail < _HEAVIEST_TAIL:
        raise SolveError(
            f"the largest firms would employ nearly everybody (the tail index of size is {tail:.2f}, and must be "
            f"{_HEAVIEST_TAIL} or more): lower alpha or sd_x"
        )
    log_slope = brentq(lambda log: _threshold_gap(e, theta, np.exp(log), e.x_min)[0], -30, 30, xtol=1e-13)
    smallest = (np.exp(log_slope) / _steady_slope(e, p, 1.0)) ** (1 / (e.alpha - 1))
    t, dt = np.linspace(np.arcsinh(-1 / _CLUSTER), np.arcsinh(14 / (tail - 1) / _CLUSTER), nodes, retstep=True)
    n = smallest * np.exp(_CLUSTER * np.sinh(t))
    weights = n * _CLUSTER * np.cosh(t) * dt
    weights[[0, -1]] /= 2
    return Grid(n, weights, float(smallest))


def _firing_threshold(e: Economy, theta: float, slope: np.ndarray) -> tuple[np.ndarray, float]:
    """R and its largest relative residual, by Newton's method in a bracket: the option is between 0 and Rv − R."""
    scale = slope * (1 - e.beta * (1 - e.lam))
    r = high = eq.base_wage(e, theta) / scale
    low = high - e.beta * e.lam * eq.hiring_cost(e, theta, e.mu) / scale
    for _ in range(100):
        gap, derivative = _threshold_gap(e, theta, slope, r)
        residuals = np.abs(gap) / eq.base_wage(e, theta)
        if residuals.max() < 1e-12:
            return r, float(residuals.max())
        low, high = np.where(gap < 0, r, low), np.where(gap > 0, r, high)
        newton = r - gap / derivative
        r = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
    raise SolveError("the firing threshold did not converge")


@dataclass(frozen=True)
class Steady:
    """Arrays are by firm size. `slope` is K, and `larger` is 1 − H."""

    economy: Economy
    p: float
    theta: float
    grid: Grid
    slope: np.ndarray
    r: np.ndarray
    rv: np.ndarray
    down: np.ndarray
    up: np.ndarray
    larger: np.ndarray
    residual: float

    @property
    def sizes(self) -> np.ndarray:
        """H."""
        return 1 - self.larger

    @cached_property
    def employment(self) -> float:
        return float(self.grid.employment(self.larger))

    @cached_property
    def hires(self) -> float:
        return float(eq.hires(self.larger, self.up) @ self.grid.weights)

    @property
    def f(self) -> float:
        return float(eq.finding_rate(self.economy, self.theta, self.economy.mu))

    @property
    def s(self) -> float:
        return float(eq.separations(self.larger, self.down) @ self.grid.weights) / self.employment

    @property
    def labor_force(self) -> float:
        """The one at which this tightness is an equilibrium: (22) and (24)."""
        return self.employment + self.hires / self.f

    @property
    def u(self) -> float:
        return 1 - self.employment / self.labor_force

    @property
    def productivity_above(self) -> np.ndarray:
        """E[x; size > n]."""
        return np.asarray(eq.drawn_productivity(self.economy, self.larger, self.r, self.rv))

    @property
    def output_per_worker(self) -> float:
        return float(mean_product(self.economy, self.grid, self.p, self.productivity_above))

    @property
    def wage(self) -> float:
        """The mean over firms."""
        return float(eq.wage(self.economy, self.output_per_worker, self.theta))

    @property
    def hiring_wage(self) -> float:
        """The mean over new hires. A firm that hires up to n has x = Rv(n), and has added ∫H workers on average."""
        added = np.cumsum(self.sizes * self.grid.weights) - self.sizes * self.grid.weights / 2
        product = self.p * self.rv * self.grid.n ** (self.economy.alpha - 1)
        return float(eq.wage(self.economy, np.average(product, weights=-added * np.gradient(self.up)), self.theta))


def mean_product(e: Economy, grid: Grid, p: Any, productivity_above: np.ndarray) -> Any:
    """Output per worker as in (39): the mean of p x n^(α−1) over firms, whatever their size."""
    weights = (e.alpha - 1) * grid.n ** (e.alpha - 2) * grid.weights
    return p * (grid.n[0] ** (e.alpha - 1) + productivity_above @ weights)


def steady_state(e: Economy, p: float = 1.0, theta: float | None = None, grid: Grid | int = NODES) -> Steady:
    """What firms do if p and tightness stay as given. `grid` may be a number of nodes."""
    theta = e.theta if theta is None else theta
    if (f := eq.finding_rate(e, theta, e.mu)) >= 1:
        raise SolveError(f"the weekly chance of finding a job would be {f:.3g}: lower mu or theta")
    grid = _grid(e, p, theta, grid) if isinstance(grid, int) else grid
    slope = _steady_slope(e, p, grid.n)
    r, residual = _firing_threshold(e, theta, slope)
    rv = r + eq.hiring_cost(e, theta, e.mu) / slope
    down, up = e.lam * (1 - eq.above(e, r)), e.lam * eq.above(e, rv)
    return Steady(e, p, theta, grid, slope, r, rv, down, up, eq.steady_larger(down, up), residual)


def with_separations(e: Economy, s: float, nodes: int = NODES) -> Economy:
    """The economy whose `sd_x` gives this weekly separation rate."""

    def gap(log_sd: float) -> float:
        return float(np.log(steady_state(replace(e, sd_x=np.exp(log_sd)), grid=nodes).s / s))

    least_k = max(1.001 * _HEAVIEST_TAIL / (1 - e.alpha), 2.2)
    widest = np.log(least_k * (least_k - 2)) / -2
    try:
        return replace(e, sd_x=float(np.exp(brentq(gap, min(np.log(0.03), widest - 1), widest, xtol=1e-7))))
    except SolveError:
        raise
    except ValueError:
        remedy = "lower s, c or alpha, or raise lam" if gap(widest) < 0 else "raise s or c, or lower lam"
        raise SolveError(f"no spread of firms' productivity gives a separation rate of {s:g}: {remedy}") from None


def shifted(start: Steady, p: float) -> Steady:
    """The equilibrium at another p, with the same labour force and grid."""

    def at(log_ratio: float) -> Steady:
        return steady_state(start.economy, p, start.theta * np.exp(log_ratio), start.grid)

    highest = min(3.0, -0.99 * np.log(start.f) / (1 - start.economy.psi))
    try:
        return at(brentq(lambda log_ratio: at(log_ratio).labor_force - start.labor_force, -5, highest, xtol=1e-12))
    except ValueError:
        raise SolveError(f"found no steady state at p = {p:g}: choose a p nearer to {start.p:g}") from None


def neighbours(start: Steady) -> tuple[Steady, Steady]:
    """The equilibria at a slightly lower and a slightly higher p, between which elasticities are measured."""
    return shifted(start, start.p * 0.999), shifted(start, start.p / 0.999)
