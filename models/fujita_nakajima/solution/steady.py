"""The steady state with continuous productivity, in a few milliseconds.

A firm's state is log x and y = log(x n^(α−1)), its output per worker at z = 1. Firms keep y within a narrow band that
hardly depends on x, and on that band every expectation is smooth. So a function is held by its values at a few nodes:
Gauss-Hermite in log x, by Chebyshev-Lobatto across the band. Expectations are integrated piece by piece between the
kinks. The distribution is the set of weights on the nodes that gives the mean of any such function.

Arrays over nodes are (x, place in the band). The first place is the firing edge, and the last the hiring edge.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, hermite_e, legendre, polynomial
from scipy.special import ndtr

from estim import SolveError

from ..equations import Economy

EDGES = [0, -1]
_REACH = 6.0  # standard deviations of an innovation
_ROUNDS = 60
_TOLERANCE = 1e-8  # on the move of an edge, in log output per worker
_MOST_IMBALANCE = 2e-3  # between hires and separations, as a share of them


class Basis(NamedTuple):
    """`x` is in standard deviations, and `place` in [−1, 1]. The next two turn nodal values into coefficients."""

    x: np.ndarray
    place: np.ndarray
    to_powers: np.ndarray
    to_chebyshev: np.ndarray
    edge_slopes: np.ndarray  # (edge, place): the derivative in place at each edge
    points: np.ndarray
    weights: np.ndarray

    def along_x(self, x: np.ndarray) -> np.ndarray:
        """The weight of each node (last axis) in the value at x."""
        return (polynomial.polyvander(x.ravel(), len(self.x) - 1) @ self.to_powers).reshape(*x.shape, -1)

    def across(self, place: np.ndarray) -> np.ndarray:
        return (chebyshev.chebvander(place.ravel(), len(self.place) - 1) @ self.to_chebyshev).reshape(*place.shape, -1)


@cache
def basis(x_nodes: int = 7, places: int = 10, points: int = 20) -> Basis:
    x, place = hermite_e.hermegauss(x_nodes)[0], chebyshev.chebpts2(places)
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(place, places - 1))
    slopes = chebyshev.chebval(place[EDGES], chebyshev.chebder(to_chebyshev)).T
    to_powers = np.linalg.inv(polynomial.polyvander(x, x_nodes - 1))
    return Basis(x, place, to_powers, to_chebyshev, slopes, *legendre.leggauss(points))


class Week:
    """Where firms at (log x, y) go next week, given the band (edge, x node). Arrays are (firm, quit or none, ...)."""

    def __init__(self, economy: Economy, nodes: Basis, band: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        e = self._economy = economy
        self._nodes, self._band = nodes, band
        self._chances, self._stayers = np.array([1 - e.p_d, e.p_d]), np.array([1, 1 - e.d])
        self._x = e.rho_x * x.reshape(-1, 1)
        self._y = (y - x).reshape(-1, 1) + self._x - (1 - e.alpha) * np.log(self._stayers)
        powers = (nodes.to_powers @ band.T)[..., None, None]
        kinks = np.zeros((2, *self._y.shape))
        for _ in range(5):  # the innovations that reach each edge, which itself moves a little with x
            edges = polynomial.polyval((self._x + e.sigma_x * kinks) / e.sd_x, powers, tensor=False)
            kinks = np.clip((edges - self._y) / e.sigma_x, -_REACH, _REACH)
        self._firing, self._hiring = kinks

    def _piece(self, low: np.ndarray | float, high: np.ndarray | float) -> tuple[np.ndarray, ...]:
        """Quadrature over innovations between two limits: probability, log x, y before adjusting, x's nodal weights."""
        middle, half = np.add(low, high)[..., None] / 2, np.subtract(high, low)[..., None] / 2
        shocks = middle + half * self._nodes.points
        weights = self._nodes.weights * np.exp(-(shocks**2) / 2)
        chance = (ndtr(high) - ndtr(low)) / (1 - 2 * ndtr(-_REACH)) * self._chances
        weights *= (chance / weights.sum(axis=-1))[..., None]
        x, y = (start[..., None] + self._economy.sigma_x * shocks for start in (self._x, self._y))
        return weights, x, y, self._nodes.along_x(x / self._economy.sd_x)

    @cached_property
    def _inaction(self) -> np.ndarray:
        weights, _, y, along = self._piece(self._firing, self._hiring)
        low, high = np.moveaxis(along @ self._band.T, -1, 0)
        across = self._nodes.across(np.clip((2 * y - low - high) / (high - low), -1, 1))
        return ((weights[..., None] * along).swapaxes(-1, -2) @ across).reshape(*self._y.shape, -1)

    def continuation(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """β E[(1 − d) ·] of a function on the band, as a matrix, and of the events of a layoff and of a hire."""
        discounts = self._economy.beta * self._stayers
        firing, hiring = (ndtr(kink) @ (discounts * self._chances) for kink in (self._firing, -self._hiring))
        return discounts @ self._inaction, firing, hiring

    def moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transition (firm, node), its part that ends on an edge (edge, firm, x), and the layoffs and hires."""
        arrivals, workers = [], []
        for edge, limits in zip(self._band, [(-_REACH, self._firing), (self._hiring, _REACH)], strict=True):
            weights, x, y, along = self._piece(*limits)
            arrivals.append((weights[..., None, :] @ along).sum(axis=(1, 2)))
            change = size(self._economy, x, along @ edge) - size(self._economy, x, y)
            workers.append(np.abs((weights * change).sum(axis=(1, 2))))
        transition = self._inaction.sum(axis=1).reshape(len(self._y), len(self._nodes.x), -1)
        transition[..., EDGES] += np.stack(arrivals, axis=-1)
        return transition.reshape(len(self._y), -1), np.array(arrivals), np.array(workers)


def size(economy: Economy, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.exp((x - y) / (1 - economy.alpha))


def _spread(economy: Economy, nodes: Basis, band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log x and y at the nodes."""
    y = band[0, :, None] + (band[1] - band[0])[:, None] * (nodes.place + 1) / 2
    return np.broadcast_to(economy.sd_x * nodes.x[:, None], y.shape), y


def _first_band(e: Economy, nodes: Basis, theta: float) -> np.ndarray:
    """Narrower than the true band, which is the safe side for Newton's method. The cube root is Dixit's (1991)."""
    base = e.base_wage(theta)
    friction = (e.hiring_cost(theta) + e.tau) / base
    width = min(friction, 0.6 * (6 * e.sigma_x**2 * friction) ** (1 / 3))
    return np.log(base / e.marginal_profit(1.0, 0.0)) + np.outer([-width / 2, width / 2], np.ones(len(nodes.x)))


class SteadyState:
    """Firms and their distribution at z = 1 and a given tightness. `band` may be a guess."""

    def __init__(self, economy: Economy, theta: float, nodes: Basis, band: np.ndarray | None = None) -> None:
        self.economy, self.theta, self.nodes = economy, theta, nodes
        self.band = _first_band(economy, nodes, theta) if band is None else band
        week = self._settle_band()
        self.transition, arrivals, (self.layoffs_at, hires_at) = week.moves()
        count = len(self.transition)
        self.mass = np.linalg.solve(np.eye(count) - self.transition.T + 1 / count, np.full(count, 1 / count))
        self.adjusters = self.mass @ arrivals  # (edge, x)
        self.size_at = size(economy, self.x, self.y).ravel()
        self.output_at = self.size_at * np.exp(self.y).ravel()
        self.employment, self.output, self.layoffs, self.hires = (
            float(self.mass @ outcome) for outcome in (self.size_at, self.output_at, self.layoffs_at, hires_at)
        )
        self.layoff_rate = self.layoffs / self.employment
        self.imbalance = abs(self.hires / self.employment / (economy.quit_rate + self.layoff_rate) - 1)
        if not (self.imbalance < _MOST_IMBALANCE and self.employment > 0 and 1e-7 < self.layoff_rate < 0.5):
            raise SolveError(
                f"the distribution of firms is not accurate: the weekly layoff rate is {self.layoff_rate:.2g}, and "
                f"hires differ from separations by {self.imbalance:.1%}. Bring sigma_x, rho_x and tau nearer their "
                "defaults"
            )

    def _settle_band(self) -> Week:
        """Policy iteration: value the marginal worker under the band, then move each edge to where J meets its cost."""
        e, base = self.economy, self.economy.base_wage(self.theta)
        costs = np.array([[-e.tau], [e.hiring_cost(self.theta)]])
        for _ in range(_ROUNDS):
            self.x, self.y = _spread(e, self.nodes, self.band)
            week = Week(e, self.nodes, self.band, self.x, self.y)
            width = self.band[1] - self.band[0]
            self.discounting, firing, self.discounted_hiring = week.continuation()
            self.revenue = e.marginal_profit(np.exp(self.y), 0.0)
            flow = self.revenue.ravel() - base + costs[0] * firing + costs[1] * self.discounted_hiring
            self.value = np.linalg.solve(np.eye(flow.size) - self.discounting, flow).reshape(self.y.shape)
            slopes = 2 * self.nodes.edge_slopes @ self.value.T / width
            self.slopes = np.maximum(slopes, self.revenue[:, EDGES].T)  # of J in y; the true ones are above this floor
            move = (costs - self.value[:, EDGES].T) / self.slopes
            self.residual = float(np.abs(move).max())
            if self.residual < _TOLERANCE:
                return week
            if not np.isfinite(self.residual):
                break
            self.band = self.band + np.clip(move, -0.4 * width, 0.4 * width)
        raise SolveError(
            "the firms' hiring and firing thresholds do not converge: raise rho_x or sigma_x, or lower tau"
        )

    @property
    def seekers(self) -> float:
        return self.employment * (self.economy.quit_rate + self.layoff_rate) / float(self.economy.finding(self.theta))

    def edges_at(self, x: np.ndarray) -> np.ndarray:
        """The band (edge, ...) at any log x."""
        inside = np.clip(x / self.economy.sd_x, self.nodes.x[0], self.nodes.x[-1])
        return np.asarray(polynomial.polyval(inside, self.nodes.to_powers @ self.band.T))

    def euler_errors(self) -> np.ndarray:
        """Of the equation for J between the nodes, as shares of the marginal worker's revenue."""
        e, nodes = self.economy, self.nodes
        x, place = np.meshgrid(np.linspace(-3, 3, 24), np.linspace(-0.99, 0.99, 23), indexing="ij")
        low, high = self.edges_at(e.sd_x * x)
        y = (low + (high - low) * (place + 1) / 2).ravel()
        inside, firing, hiring = Week(e, nodes, self.band, e.sd_x * x.ravel(), y).continuation()
        later = inside @ self.value.ravel() - e.tau * firing + e.hiring_cost(self.theta) * hiring
        now = ((nodes.along_x(x) @ self.value) * nodes.across(place)).sum(axis=-1).ravel()
        revenue = e.marginal_profit(np.exp(y), 0.0)
        return np.asarray(np.abs(revenue - e.base_wage(self.theta) + later - now) / revenue)
