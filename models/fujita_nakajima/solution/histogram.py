"""The full model on a grid, as the paper has it: a Markov chain for productivity, and a histogram of firms.

Arrays over firms are (x, n). Sizes are spaced evenly in logs, so that a firm's quits move it a whole number of nodes.
A band is the log of the lowest and of the highest size at which a firm does nothing, for each x.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr, ndtri

from estim import SolveError
from estim.solver.histogram import lottery, stationary

from ..equations import WEEKS_A_QUARTER, Economy
from ..measurement import Weeks, follow_firms, reallocation
from .histogram_loops import adjust, hiring

_STEP = 0.02  # between nodes, in log size
_MARGIN = 0.6  # of log size beyond the frictionless range, for the bands to move in
_FIRMS = 12_000  # of the panel that gives the job flows


class Chain(NamedTuple):
    """Values of log x, the chances (from, to), and the stationary shares."""

    x: np.ndarray
    chances: np.ndarray
    shares: np.ndarray


def even_chain(e: Economy, spacing: float = 0.9) -> Chain:
    """Nodes over ±4.5 standard deviations, about `spacing` × σx apart and weighted by the normal density."""
    x = np.linspace(-4.5, 4.5, 2 * round(4.5 * e.sd_x / (spacing * e.sigma_x)) + 1) * e.sd_x
    chances = np.exp(-0.5 * ((x - e.rho_x * x[:, None]) / e.sigma_x) ** 2)
    chances[chances < 1e-16] = 0  # subnormal numbers are slow
    chances /= chances.sum(axis=1, keepdims=True)
    return Chain(x, chances, np.linalg.solve(np.eye(len(x)) - chances.T + 1, np.ones(len(x))))


def adda_cooper_chain(e: Economy, nodes: int) -> Chain:
    """The paper's method: each node is the mean of one of so many equally likely intervals."""
    limits = ndtri(np.linspace(0, 1, nodes + 1))
    points, weights = leggauss(32)
    x = -e.sd_x * nodes * np.diff(np.exp(-(limits**2) / 2)) / np.sqrt(2 * np.pi)
    within = ndtri((np.arange(nodes)[:, None] + (points + 1) / 2) / nodes)
    below = ndtr((limits - e.rho_x * within[..., None]) * e.sd_x / e.sigma_x)
    chances = weights / 2 @ np.diff(below)
    return Chain(x, chances, np.linalg.solve(np.eye(nodes) - chances.T + 1, np.ones(nodes)))


class Grid:
    """An economy on a grid, with its steady state. Without `layoffs`, firms can shrink only through quits."""

    def __init__(self, economy: Economy, chain: Chain | None = None, layoffs: bool = True) -> None:
        e = self.economy = economy
        self.chain = chain or even_chain(e)
        self._floor = -e.tau if layoffs else -np.inf
        self._jump = max(round(-np.log(1 - e.d) / _STEP), 1)
        self.step = -np.log(1 - e.d) / self._jump
        frictionless = (self.chain.x + np.log(e.marginal_profit(1.0, 0.0) / e.base_wage(e.theta))) / (1 - e.alpha)
        self.log_n = np.arange(frictionless[0] - _MARGIN, frictionless[-1] + _MARGIN, self.step)
        self.n = np.exp(self.log_n)
        self.product = np.exp(self.chain.x)[:, None] * self.n ** (e.alpha - 1)
        self.revenue = e.marginal_profit(self.product, 0.0)

        self.value = self.settle(self.revenue, lambda value: self.step_back(value, 0.0, e.theta), 1e-10)
        self.band = self.band_of(self.value, e.theta)
        move = lottery(self.n, np.clip(self.n, *np.exp(self.band)[..., None]))
        start = move.push(self.chain.shares[:, None] * np.ones_like(self.product))
        self.mass = stationary(lambda mass: move.push(self.after_quits(self.chain.chances.T @ mass)), start)
        self.employment = float(self.mass.sum(axis=0) @ self.n)
        arrived = self.after_quits(self.chain.chances.T @ self.mass)
        hires = float((arrived * np.maximum(np.exp(self.band[0, :, None]) - self.n, 0)).sum())
        self.labour_force = self.employment + hires / e.finding(e.theta)
        self.unemployment = max(hires - e.quit_rate * self.employment, 0.0) / e.finding(e.theta) if layoffs else 0.0

    @staticmethod
    def settle(value: np.ndarray, update: Callable[[np.ndarray], np.ndarray], tolerance: float) -> np.ndarray:
        for _ in range(5000):
            value, before = update(value), value
            if np.abs(value - before).max() < tolerance:
                return value
        raise SolveError("the value of the marginal worker does not converge")

    def bounded(self, value: np.ndarray, theta: float | np.ndarray) -> np.ndarray:
        """What one more worker is worth to a firm that has yet to adjust."""
        return np.clip(value, self._floor, self.economy.hiring_cost(theta))

    def discounted(self, bounded: np.ndarray) -> np.ndarray:
        """β E[(1 − d') ·] over the firm's own shocks."""
        e = self.economy
        mixed = (1 - e.p_d) * bounded
        mixed[..., self._jump :] += e.p_d * (1 - e.d) * bounded[..., : -self._jump]
        mixed[..., : self._jump] += e.p_d * (1 - e.d) * bounded[..., :1]
        return e.beta * self.chain.chances @ mixed

    def step_back(self, later: np.ndarray, z: float, next_theta: float) -> np.ndarray:
        """This week's J from next week's, which is foreseen."""
        flow = np.exp(z) * self.revenue - self.economy.base_wage(next_theta)
        return flow + self.discounted(self.bounded(later, next_theta))

    def crossing(self, value: np.ndarray, level: float | np.ndarray) -> np.ndarray:
        """The log size at which J falls to a level, within the grid."""
        above = np.clip((value > level).sum(axis=-1, keepdims=True), 1, len(self.n) - 1)
        left, right = (np.take_along_axis(value, index, axis=-1) for index in (above - 1, above))
        return (self.log_n[above - 1] + self.step * np.clip((left - level) / (left - right), 0, 1))[..., 0]

    def band_of(self, value: np.ndarray, theta: float | np.ndarray) -> np.ndarray:
        return np.array([self.crossing(value, self.economy.hiring_cost(theta)), self.crossing(value, self._floor)])

    def after_quits(self, mass: np.ndarray) -> np.ndarray:
        p = self.economy.p_d
        moved = (1 - p) * mass
        moved[:, : -self._jump] += p * mass[:, self._jump :]
        moved[:, 0] += p * mass[:, : self._jump].sum(axis=1)
        return moved

    def run(
        self, z: np.ndarray, decide: Callable[[int, float, np.ndarray], tuple[float, np.ndarray]], jobs: bool = True
    ) -> Weeks:
        """From the steady state, along a path of log z.

        `decide(week, employment, mass)` gives θ and the band, from last week's employment and the firms as they stand
        after their own shocks. `jobs` adds the job flows, which take a panel of firms.
        """
        mass, employment = self.mass, self.employment
        rows, bands, job_flows = [], [], []
        output = self.product * self.n
        start = self.mass
        for week in range(len(z)):
            drawn = self.chain.chances.T @ mass
            mass = self.after_quits(drawn)
            theta, band = decide(week, employment, mass)
            sizes = np.exp(band)
            hires, created = (hiring(firms, self.n, sizes[0])[0] for firms in (mass, drawn))
            layoffs = adjust(mass, self.n, sizes)
            employment = float((mass @ self.n).sum())
            rows.append((theta, employment, hires, layoffs, np.vdot(mass, output), created))
            bands.append(band)
            if len(bands) == WEEKS_A_QUARTER:
                job_flows.append(reallocation(*self._panel.follow(start, np.array(bands))) if jobs else np.nan)
                bands, start = [], mass
        theta, employed, hired, laid_off, made, created = np.transpose(rows)
        return Weeks(
            self.economy, self.labour_force, self.unemployment, theta, np.r_[self.employment, employed], hired,
            laid_off, np.exp(z) * made, created, np.array(job_flows),
        )  # fmt: skip

    @cached_property
    def _panel(self) -> "Panel":
        return Panel(self, WEEKS_A_QUARTER, _FIRMS, np.random.default_rng(0))


class Panel:
    """Firms drawn from a histogram and followed. They meet the same shocks each time, so their noise is no cycle."""

    def __init__(self, grid: Grid, weeks: int, firms: int, rng: np.random.Generator) -> None:
        self._grid = grid
        self._ranks = (np.arange(firms) + 0.5) / firms
        states = [np.searchsorted(np.cumsum(grid.chain.shares)[:-1], self._ranks)]
        ladder = (np.cumsum(grid.chain.chances, axis=1) + np.arange(len(grid.chain.x))[:, None]).ravel()
        for _ in range(weeks):
            states.append(np.searchsorted(ladder, states[-1] + rng.random(firms)) % len(grid.chain.x))
        self._cells = np.array(states[1:]) + len(grid.chain.x) * np.arange(weeks)[:, None]
        self._quits = (rng.random((weeks, firms)) < grid.economy.p_d) * np.log(1 - grid.economy.d)

    def follow(self, mass: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """Sizes a quarter apart, under bands (week, edge, x)."""
        start = self._grid.log_n[np.searchsorted(np.cumsum(mass), self._ranks) % len(self._grid.n)]
        return follow_firms(start, self._quits, bands[:, 0].take(self._cells), bands[:, 1].take(self._cells))
