"""What the stages of a run share: the workers, one stream of seeds, and the count of evaluations and failures."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from .objective import Objective, Value
from .workers import Workers

# (stage, evaluations done, evaluations planned, the objective so far or NaN)
Progress = Callable[[str, int, int, float], None]

_BATCH = 64  # evaluations between two checkpoints
REPEATS = 4  # evaluations, for a mean and a rough sd


class Evaluator:
    """`log_prior`, if given, is added to the objective. A point that it rules out is not evaluated."""

    def __init__(
        self,
        workers: Workers,
        seed: int,
        progress: Progress = lambda *_: None,
        log_prior: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.workers, self.objective, self.rng = workers, workers.objective, np.random.default_rng(seed)
        self._progress = progress
        self.has_prior = log_prior is not None
        self.log_prior = log_prior or (lambda points: np.zeros(len(points)))
        self.stage, self.planned, self.level = "", 0, np.nan
        self.evaluations = 0
        self.failures: Counter[str] = Counter()

    def __call__(self, points: np.ndarray, particles: int, anchor: np.ndarray, shared: bool = False) -> np.ndarray:
        """The objective at each point. With `shared` they all use the same random numbers, and else their own."""
        return self.in_blocks(points, particles, anchor, 0, shared)[0]

    def in_blocks(
        self, points: np.ndarray, particles: int, anchor: np.ndarray, split: int, shared: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The objective, and the log-likelihood in so many blocks of dates: zeros at an impossible point."""
        seeds = np.resize(self.rng.integers(2**62, size=1 if shared else len(points)), len(points))
        blocks = np.zeros((len(points), split))
        totals = self.log_prior(points)
        possible = np.flatnonzero(np.isfinite(totals))
        for first in range(0, len(possible), _BATCH):
            batch = possible[first : first + _BATCH]
            tasks = [(points[k], seeds[k], particles, anchor, split) for k in batch]
            values = [Value(*found) for found in self.workers.map(Objective.value, tasks)]
            totals[batch] += [value.objective for value in values]
            blocks[batch] = [value.blocks or [0.0] * split for value in values]
            self.count(len(values), (value.failure for value in values if value.failure))
        return totals, blocks

    def mean_at(self, point: np.ndarray, particles: int) -> tuple[float, float]:
        """The objective's mean, and the sd of one evaluation."""
        values = self(np.tile(point, (REPEATS, 1)), particles, point)
        return (float(values.mean()), float(values.std(ddof=1))) if np.isfinite(values).all() else (-np.inf, np.inf)

    def count(self, evaluations: int, failures: Iterable[str]) -> None:
        self.evaluations += evaluations
        self.failures.update(failures)
        self._progress(self.stage, self.evaluations, max(self.planned, self.evaluations), self.level)
