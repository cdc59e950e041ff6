"""What the stages of a fit share: the workers, one stream of seeds, and the count of evaluations and failures."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ..likelihood.workers import Workers

# (stage, evaluations done, evaluations planned, the objective so far or NaN)
Progress = Callable[[str, int, int, float], None]

_BATCH = 64  # evaluations between two checkpoints


class Probe:
    def __init__(self, workers: Workers, seed: int, progress: Progress) -> None:
        self.objective, self.rng = workers.objective, np.random.default_rng(seed)
        self._workers, self._progress = workers, progress
        self.stage, self.planned, self.level = "", 0, np.nan
        self.evaluations = 0
        self.failures: Counter[str] = Counter()

    def __call__(self, points: np.ndarray, particles: int, anchor: np.ndarray, shared: bool = False) -> np.ndarray:
        """The objective at each point. With `shared` they all use the same random numbers, and else their own."""
        seeds = np.resize(self.rng.integers(2**62, size=1 if shared else len(points)), len(points))
        found = []
        for first in range(0, len(points), _BATCH):
            batch = self._workers.values(
                points[first : first + _BATCH], seeds[first : first + _BATCH], particles, anchor
            )
            found += batch
            self.evaluations += len(batch)
            self.failures.update(value.failure for value in batch if value.failure)
            self._progress(self.stage, self.evaluations, max(self.planned, self.evaluations), self.level)
        return np.array([value.objective for value in found])
