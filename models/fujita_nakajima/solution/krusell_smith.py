"""The paper's solution (Appendix B): firms forecast with productivity and employment, and the market clears weekly.

Employment follows productivity closely, so a rectangle in the two would mostly never be visited. The second state is
therefore the gap between log employment and a ridge that runs through the simulated points.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy.signal import lfilter

from estim import SolveError
from estim.solver.quadrature import gauss_hermite

from ..equations import Economy
from ..measurement import Weeks
from .histogram import Grid
from .histogram_loops import hiring
from .linear import Responses

_Z_NODES, _GAP_NODES = 11, 3
_REACH = 4.0  # standard deviations of each state that the nodes cover
_TRAINING_WEEKS, _BURN_IN = 3600, 120
_CANDIDATES = 64  # paths of z, of which the widest is fitted on
_ROUNDS = 30
_DAMPING = 0.85  # the weight of a round's outcomes in the next forecasts


def productivity(e: Economy, shocks: np.ndarray) -> np.ndarray:
    """log z from zero, along the last axis. It is held within the range on which the firms' problem is solved."""
    return np.clip(lfilter([e.sigma_z], [1, -e.rho_z], shocks), -_REACH * e.sd_z, _REACH * e.sd_z)


class Forecasts:
    """log θ and log N in a week, fitted on its log z and on last week's log N. N is relative to the steady state."""

    def __init__(self, e: Economy, z: np.ndarray, before: np.ndarray, outcomes: np.ndarray) -> None:
        self._z_reach = _REACH * e.sd_z
        self._ridge = polynomial.polyfit(z, before, 2)
        self._gap_reach = _REACH * np.std(before - self._on_ridge(z))
        self._coefficients = np.linalg.lstsq(self._terms(z, before), outcomes)[0]
        self._knots = [chebyshev.chebpts1(count) for count in (_Z_NODES, _GAP_NODES)]
        self._inverses = [np.linalg.inv(chebyshev.chebvander(knots, len(knots) - 1)) for knots in self._knots]

    def _on_ridge(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self._ridge[0] + z * (self._ridge[1] + z * self._ridge[2]))

    def _scaled(self, z: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return z / self._z_reach, (before - self._on_ridge(z)) / self._gap_reach

    def _terms(self, z: np.ndarray, before: np.ndarray) -> np.ndarray:
        z, gap = self._scaled(z, before)
        return np.array([z**0, z, z**2, z**3, gap, z * gap, gap**2]).T

    def __call__(self, z: np.ndarray, before: np.ndarray) -> np.ndarray:
        return np.asarray(self._terms(z, before) @ self._coefficients)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        z, gap = np.meshgrid(self._z_reach * self._knots[0], self._gap_reach * self._knots[1], indexing="ij")
        return z.ravel(), (gap + self._on_ridge(z)).ravel()

    def weights(self, z: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Of the nodes (last axis), in the interpolated value at these states."""
        z, gap = self._scaled(z, before)
        along = np.cos(np.multiply.outer(np.arccos(np.clip(z, -1, 1)), np.arange(_Z_NODES))) @ self._inverses[0]
        across = np.array([gap**0, gap, 2 * gap**2 - 1]).T @ self._inverses[1]
        return np.asarray((along[..., None] * across[..., None, :]).reshape(*np.shape(z), -1))


def _values(grid: Grid, forecasts: Forecasts, guess: np.ndarray) -> np.ndarray:
    """J (aggregate node, x, n) under these forecasts: steps 3 to 6."""
    e = grid.economy
    rule = gauss_hermite(1, 3)
    z, before = forecasts.nodes()
    next_z = (e.rho_z * z + e.sigma_z * rule.shocks).ravel()
    employment = np.tile(forecasts(z, before)[:, 1], len(rule.weights))
    next_theta = np.exp(forecasts(next_z, employment)[:, 0])
    weights = forecasts.weights(next_z, employment)
    wage = rule.weights @ e.base_wage(next_theta).reshape(len(rule.weights), -1)
    flow = np.exp(z)[:, None, None] * grid.revenue - wage[:, None, None]

    def update(value: np.ndarray) -> np.ndarray:
        later = grid.bounded(weights @ value.reshape(len(z), -1), next_theta[:, None])
        return flow + grid.discounted((rule.weights @ later.reshape(len(rule.weights), -1)).reshape(value.shape))

    return grid.settle(guess, update, 2e-6)


class Solved(NamedTuple):
    """`edges` is (aggregate node, kind, x): the band at the forecast θ, and its lower edge's slope in c."""

    grid: Grid
    forecasts: Forecasts
    edges: np.ndarray

    def simulate(self, z: np.ndarray, jobs: bool = True) -> Weeks:
        grid, e = self.grid, self.grid.economy
        edges = self.edges.reshape(len(self.edges), -1)

        def decide(week: int, employment: float, mass: np.ndarray) -> tuple[float, np.ndarray]:
            state = z[week], np.log(employment / grid.employment)
            lowest, highest, slope = (self.forecasts.weights(*state) @ edges).reshape(3, -1)
            expected = float(np.exp(self.forecasts(*state)[0]))
            lowest = lowest - slope * e.hiring_cost(expected)
            theta = _clear(grid, mass, grid.labour_force - employment, lowest, slope, expected)
            return theta, np.array([lowest + slope * e.hiring_cost(theta), highest])

        return grid.run(z, decide, jobs)


def _clear(grid: Grid, mass: np.ndarray, seekers: float, free: np.ndarray, slope: np.ndarray, theta: float) -> float:
    """The θ at which hires equal matches: steps 9 to 11. Firms hire up to the log size `free` + `slope` × cost."""
    e = grid.economy
    for _ in range(50):
        cost, matches = e.hiring_cost(theta), e.finding(theta) * seekers
        lowest = np.exp(free + slope * cost)
        hires, firms = hiring(mass, grid.n, lowest)
        excess = hires - matches
        if abs(excess) < 1e-8 * matches:
            return theta
        derivative = e.psi * cost * (firms * lowest) @ slope - (1 - e.psi) * matches
        theta *= np.exp(min(max(-excess / derivative, -0.5), 0.5))
    raise SolveError("no tightness clears the labour market: hiring has stopped")


def solve(grid: Grid, guess: Responses, rng: np.random.Generator, tolerance: float) -> Solved:
    """Iterate from a linear `guess` until the forecasts of log θ move by a root mean square below `tolerance`.

    Of several random paths of z, the forecasts are fitted on the one that reaches furthest on both sides.
    """
    e = grid.economy
    paths = productivity(e, rng.standard_normal((_CANDIDATES, _BURN_IN + _TRAINING_WEEKS)))
    z = paths[np.minimum(paths.max(axis=1), -paths.min(axis=1)).argmax()]
    linear = guess.along(z)
    outcomes = np.c_[np.log(e.theta) + linear.theta, linear.employment]
    forecasts = Forecasts(e, z[1:], linear.employment[:-1], outcomes[1:])
    value = np.tile(grid.value, (_Z_NODES * _GAP_NODES, 1, 1))
    for _ in range(_ROUNDS):
        value = _values(grid, forecasts, value)
        theta = np.exp(forecasts(*forecasts.nodes())[:, :1, None])
        cost = e.hiring_cost(theta)
        step = 0.05 * e.hiring_cost(e.theta)
        slope = (grid.crossing(value, cost + step) - grid.crossing(value, cost - step)) / (2 * step)
        solved = Solved(grid, forecasts, np.stack([*grid.band_of(value, theta), slope], axis=1))

        weeks = solved.simulate(z, jobs=False)
        employment = np.log(weeks.employment / grid.employment)
        states = z[_BURN_IN:], employment[_BURN_IN:-1]
        predicted, outcomes = forecasts(*states), np.c_[np.log(weeks.theta), employment[1:]][_BURN_IN:]
        change = np.sqrt(np.mean((Forecasts(e, *states, outcomes)(*states) - predicted)[:, 0] ** 2))
        if change < tolerance:
            return solved
        forecasts = Forecasts(e, *states, predicted + _DAMPING * (outcomes - predicted))
    raise SolveError("the forecasting rules do not converge")
