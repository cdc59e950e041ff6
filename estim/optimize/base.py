"""What a search is to the driver."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..filters.base import Filter
from ..likelihood.evaluator import Evaluator
from .curvature import FEW, Shape, fitted_shape
from .starts import first_points

SETTLED, STALLED, UNFINISHED, BEHIND, JOINED = "settled", "stalled", "still climbing", "given up", "joined"


class Effort(NamedTuple):
    starts: int
    iterations: int  # of scoring, from one start
    momentum_steps: int  # from the best peak
    rounds: int  # of polishing
    generations: int
    patience: int
    particles: int  # of the guided filter. Any other keeps its default
    densities: tuple[int, ...]
    thorough: bool  # fits a quadratic in many parameters even where the search has not settled

    def particles_for(self, chosen: Filter) -> int:
        return self.particles if chosen.looks_ahead else chosen.particles


QUICK = Effort(2, 60, 6, 4, generations=180, patience=30, particles=192, densities=(1, 2), thorough=False)
FULL = Effort(3, 150, 18, 8, generations=400, patience=40, particles=256, densities=(1, 1, 2), thorough=True)


@dataclass
class Mode:
    """Where some `starts` ended. Unless its fate is `SETTLED`, it is only where they stopped.

    `state` is the search's own, and has a `point` and a `value`. `height` is the objective under the run's own filter.
    `history` has a row per iteration: the evaluations so far, and the value. `failed` is the share that was impossible.
    """

    state: Any
    fate: str
    history: list[tuple[int, float]] = field(default_factory=list)
    failed: float = 0.0
    starts: list[str] = field(default_factory=list)
    covariance: Any = None

    def __post_init__(self) -> None:
        self.height: float = self.state.value
        self.settled = self.fate == SETTLED


class Search:
    """A subclass needs `init`, `step` and `fate`. The other methods suit any noisy objective as they are."""

    measures_width: ClassVar[bool] = False  # whether a Gaussian filter gives its `covariance` the right size

    def __init__(self, evaluator: Evaluator, effort: Effort = FULL, particles: int = 0) -> None:
        self.evaluator, self.effort, self.particles = evaluator, effort, particles

    def init(self, point: np.ndarray) -> Any:
        """The first state, which has a `point` and a `value`."""
        raise NotImplementedError

    def step(self, state: Any) -> Any:
        raise NotImplementedError

    def fate(self, states: list[Any], known: Sequence[Mode]) -> str:
        """Why the search ends after these states, or nothing if it goes on. Earlier starts found the `known` modes."""
        raise NotImplementedError

    def suits(self) -> bool:
        return True

    @property
    def iterations(self) -> int:
        """The most from one start."""
        return self.effort.iterations

    @property
    def planned(self) -> int:
        """The evaluations that one start may be expected to take."""
        return self.iterations * len(self.evaluator.objective.start)

    def first_points(self, count: int) -> dict[str, np.ndarray]:
        return first_points(self.evaluator.objective, count)

    def conclude(self, states: list[Any], fate: str) -> tuple[Any, str]:
        """The state that stands for the whole climb, and its fate."""
        return states[-1], fate

    def mode_at(self, state: Any, known: Sequence[Mode]) -> Mode | None:
        """Two points are one mode if they are about as high, and nothing lower lies between them."""
        for mode in known:
            between, noise = self.evaluator.mean_at((state.point + mode.state.point) / 2, 2 * self.particles)
            if (
                np.isfinite(between)
                and max(state.value, mode.height) - min(state.value, mode.height, between) < 1 + noise
            ):
                return mode
        return None

    def refine(self, modes: list[Mode]) -> list[Mode]:
        """The modes, the highest first, with any further work that the best deserves."""
        return modes

    def covariance(self, state: Any) -> np.ndarray:
        """Of about the mode's shape, but of any size."""
        return np.diag(self.evaluator.objective.transform.scales(state.point) ** 2)

    def shape(self, mode: Mode) -> Shape:
        # Short of a peak a quadratic says little, and in many parameters it costs a third as much as the search.
        worth_it = mode.settled or self.effort.thorough or len(mode.state.point) <= FEW
        return fitted_shape(self.evaluator, mode.state.point, self.particles, self.effort.densities * worth_it)

    def doubts(self, mode: Mode, shape: Shape | None = None) -> bool:
        """Whether another search should go on from this mode."""
        return False
