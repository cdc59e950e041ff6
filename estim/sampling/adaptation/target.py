"""The posterior as the warm-up and the samplers see it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...likelihood.evaluator import Evaluator
from ...likelihood.priors import Priors
from ...optimize.curvature import FEW
from .mixture import Mixture


class Start(NamedTuple):
    """A mode as a search left it: its `height`, a `covariance` of about its shape, and the `starts` that led there."""

    point: np.ndarray
    height: float
    covariance: np.ndarray
    starts: list[str]


@dataclass
class Target:
    """The noisy log posterior on the unbounded scale, and its `modes`.

    The warm-up sets the `mixture`, and raises the `particles` if `adjustable`. They are then fixed, so that every
    estimate at a point has the same distribution. `noise` is the sd of one. It is `screened` if a Gaussian filter
    comes close to it. `adapt` improves the mixture around some points where it is too low.
    """

    evaluator: Evaluator
    priors: Priors
    modes: list[Start]
    screened: bool
    particles: int
    adjustable: bool
    noise: float = 0.0
    mixture: Mixture = field(init=False)
    adapt: Callable[[np.ndarray], None] = field(init=False)

    @property
    def rng(self) -> np.random.Generator:
        return self.evaluator.rng

    @property
    def size(self) -> int:
        return len(self.evaluator.objective.start)

    @property
    def budget(self) -> int:
        """Passes of the filter for the evidence, and again for the terms by date. A large model's are dear."""
        return 400 if self.size <= FEW else 200

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """A fresh estimate at each point, with its mode's guide. Its exponential is unbiased if the filter is."""
        values, modes = np.empty(len(points)), self.mixture.modes_of(points)
        for k in np.unique(modes):
            values[modes == k] = self.evaluator(points[modes == k], self.particles, self.mixture.components[k].anchor)
        return values
