"""What the samplers share: the noisy log posterior, and the form of their results."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..likelihood.evaluator import Evaluator
from ..likelihood.priors import Priors


class Draws(NamedTuple):
    """`points` is (chain, draw, parameter) on the unbounded scale, and each of `stats` is (chain, draw).

    With `ensembles`, the chains are the walkers of so many, and only walkers of different ones are independent.
    """

    points: np.ndarray
    stats: dict[str, np.ndarray]
    log_evidence: tuple[float, float] | None = None  # and its Monte Carlo error
    ensembles: int | None = None


class Chains:
    """Rows (chain, iteration, number) that grow by batches. Its room doubles, so that a long run stays linear."""

    def __init__(self, count: int, numbers: int) -> None:
        self._room, self.length = np.empty((count, 0, numbers)), 0

    @property
    def rows(self) -> np.ndarray:
        return self._room[:, : self.length]

    def add(self, batch: np.ndarray) -> None:
        end = self.length + batch.shape[1]
        if end > self._room.shape[1]:
            self._room = np.pad(self.rows, [(0, 0), (0, end), (0, 0)])
        self._room[:, self.length : end] = batch
        self.length = end


# Given the draws so far, how many each chain should have in all. A sampler stops when it has that many.
Wanted = Callable[[np.ndarray], int]


class Target:
    """The guide's anchor and the number of particles stay fixed, so that every estimate has the same distribution."""

    def __init__(self, evaluator: Evaluator, priors: Priors, particles: int, anchor: np.ndarray) -> None:
        self.evaluator, self.priors, self.particles, self.anchor = evaluator, priors, particles, anchor
        self.rng = evaluator.rng

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """A fresh estimate at each point. Its exponential is unbiased if the filter is."""
        return self.evaluator(points, self.particles, self.anchor)
