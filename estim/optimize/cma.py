"""CMA-ES (Hansen, 2016), the search where no Gaussian filter can guide. It uses only the ranks of noisy values.

A generation shares its random numbers, so that its ranks reflect the parameters. The answer is the centre of the
search distribution, never the best value seen, which is only the luckiest draw.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .base import SETTLED, STALLED, Mode, Search

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about optional plotting libraries
    import cma

_GAIN = 0.1  # log points: a search has settled when its patience brings less, or less than the noise
_EXACT_GENERATIONS = 3  # times as many, because an exact likelihood is cheap
_FALLBACKS = 8  # earlier centres to try, if the last is impossible
_RETREAT = 0.3  # of the steps, after a generation that was all impossible
_GROWTH = 3.0  # more than chance changes the steps of a settled search
_ANCHOR_EVERY = 8  # generations that share a guide


@dataclass
class _Run:
    """The search moves from `start` along the columns of `axes`, which are also its first steps.

    `survivor` is the best step of the last possible generation. `history` has each generation's median and best.
    """

    start: np.ndarray
    axes: np.ndarray
    strategy: Any
    survivor: np.ndarray
    centres: list[np.ndarray]
    history: list[tuple[float, float]] = field(default_factory=list)
    reaches: list[float] = field(default_factory=list)
    last_failure: float = -np.inf

    @property
    def anchor(self) -> np.ndarray:
        return self.centres[len(self.history) // _ANCHOR_EVERY * _ANCHOR_EVERY]

    @property
    def covariance(self) -> np.ndarray:
        """Of the steps."""
        return self.strategy.sigma**2 * self.strategy.sm.covariance_matrix


class State(NamedTuple):
    point: np.ndarray
    value: float
    run: _Run


class Cma(Search):
    @property
    def iterations(self) -> int:
        return self.effort.generations * (1 if self.evaluator.objective.filter.random else _EXACT_GENERATIONS)

    @property
    def planned(self) -> int:
        return self.iterations * population(len(self.evaluator.objective.start))

    def init(self, point: np.ndarray, axes: np.ndarray | None = None) -> State:
        """By default the axes are the parameters' scales."""
        axes = np.diag(self.evaluator.objective.transform.scales(point)) if axes is None else axes
        # cma needs two dimensions, so a lone parameter gets a companion that the objective ignores.
        origin = np.zeros(max(axes.shape[1], 2))
        run = _Run(point, axes, self._strategy(origin, 1.0), origin, [point])
        return State(point, self.evaluator.mean_at(point, self.particles)[0], run)

    def _strategy(self, centre: np.ndarray, sd: float) -> Any:
        options = {
            "popsize": population(len(centre)),
            "randn": lambda *shape: self.evaluator.rng.standard_normal(shape),
            "seed": np.nan,  # leave NumPy's global generator alone
            "verbose": -9,
            "CMA_mirrors": 0,
        }
        return cma.CMAEvolutionStrategy(centre, sd, options)

    def step(self, state: State) -> State:
        run, size = state.run, state.run.axes.shape[1]
        steps = run.strategy.ask()
        values = self.evaluator(run.start + np.array(steps)[:, :size] @ run.axes.T, self.particles, run.anchor, True)
        possible = np.isfinite(values)
        if possible.any():
            run.survivor = steps[values.argmax()]
            # Among impossible points, the nearest to the survivor is the least bad.
            losses = 1e6 * (1 + np.linalg.norm(np.array(steps) - run.survivor, axis=1)) - values[possible].min()
            run.strategy.tell(steps, np.where(possible, -values, losses).tolist())
        else:  # there is nothing to rank, so go back with shorter steps
            run.strategy = self._strategy(run.survivor, _RETREAT * float(np.median(run.covariance.diagonal() ** 0.5)))

        median = np.median(values[possible]) if possible.sum() > 1 else np.nan  # one survivor is no sign of bunching
        run.history.append((median, values.max() if possible.any() else np.nan))
        run.centres.append(run.start + run.axes @ run.strategy.mean[:size])
        run.reaches.append(np.sqrt(run.covariance.diagonal()[:size].max()))
        if not possible.all():
            run.last_failure = len(run.history)
        return State(run.centres[-1], median, run)

    def fate(self, states: list[State], known: Sequence[Mode]) -> str:
        """Steps that are still growing, as they do after a retreat, have not found the surface's scale yet."""
        run, patience = states[-1].run, self.effort.patience
        steady = run.history and run.reaches[-1] < _GROWTH * min(run.reaches[-patience:])
        return SETTLED if steady and _settled(np.array(run.history), patience) else ""

    def conclude(self, states: list[State], fate: str) -> tuple[State, str]:
        run, patience = states[-1].run, self.effort.patience
        point = np.mean(run.centres[-max(1, min(len(run.centres) // 10, patience // 4)) :], axis=0)
        if len(run.history) - run.last_failure < patience:  # the centre of possible points need not be possible itself
            survivor = run.start + run.axes @ run.survivor[: run.axes.shape[1]]
            nearby = np.array([point, *run.centres[:-_FALLBACKS:-1], survivor])
            point = nearby[np.isfinite(self.evaluator(nearby, self.particles, run.anchor)).argmax()]
        reached, noise = self.evaluator.mean_at(point, 2 * self.particles)
        if reached == -np.inf or reached < states[0].value - 2 * noise:
            return states[0], STALLED
        return State(point, reached, run), fate

    def covariance(self, state: Any) -> np.ndarray:
        axes = state.run.axes
        return axes @ state.run.covariance[: axes.shape[1], : axes.shape[1]] @ axes.T


def population(dimension: int) -> int:
    return max(8, dimension + dimension % 2)


def _settled(history: np.ndarray, patience: int) -> bool:
    """The generations are tightly bunched, and neither their medians nor their best values are still rising."""
    spread = history[:, 1] - history[:, 0]
    if len(history) >= 3 and (spread[-3:] < 1e-4 * _GAIN).all():  # only an exact likelihood gets here
        return True
    if len(history) < 2 * patience or np.isnan(spread[-2 * patience :]).any():
        return False
    # The best values are the steadier, so they alone measure the noise. Wild medians must not excuse a climb.
    noise = np.median(np.abs(np.diff(history[-patience:, 1])))
    recent, earlier = history[-patience:], history[-2 * patience : -patience]
    first, second = np.array_split(recent[:, 1], 2)
    return bool(
        np.median(spread[-patience:]) < 2 + 3 * noise
        and (recent.mean(axis=0) - earlier.mean(axis=0) < max(_GAIN, noise / np.sqrt(patience))).all()
        and second.mean() - first.mean() < max(_GAIN, 2 * noise / np.sqrt(patience))
    )
