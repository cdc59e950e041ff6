"""A solved model as a Feynman-Kac model of the `particles` library (Chopin and Papaspiliopoulos, 2020)."""

import numpy as np
import particles
from particles import resampling

from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .methods import check_errors


class Bootstrap(particles.FeynmanKac):
    """A particle holds the model's outputs, then its state. The learning steps are filtered inside the first draw.

    Like the rest of that library, it draws from NumPy's global generator.
    """

    def __init__(self, space: StateSpace, observations: Observations) -> None:
        super().__init__(len(observations.frame))
        check_errors(space, observations)
        self._space, self._observations = space, observations
        self.names = [*space.model.outputs, *(f"state_{name}" for name in space.states)]

    def M0(self, N: int) -> np.ndarray:
        model = self._space.model
        x = np.hstack(
            [np.zeros((N, len(model.outputs))), self._space.plain.start(_normals(len(self._space.states), N))]
        )
        for t in range(-self._observations.learning_steps, 0):
            x = self.M(t, x)
            x = x[resampling.systematic(resampling.exp_and_normalise(self.logG(t, x, x)))]
        return self.M(0, x)

    def M(self, t: int, xp: np.ndarray) -> np.ndarray:
        space, count, size = self._space, len(xp), len(self._space.model.outputs)
        season = self._observations.seasons[self._observations.learning_steps + t]
        before, outputs = np.ascontiguousarray(xp[:, size:]), np.empty((size, count))
        after, shocks = np.empty_like(before), _normals(space.shock_count(season), count)
        space.plain.advance(before, np.arange(count, dtype=np.int32), shocks, season, after, outputs, 0, count)
        return np.hstack([outputs.T, after])

    def logG(self, t: int, xp: np.ndarray | None, x: np.ndarray) -> np.ndarray:
        observed, result = self._observations.values[self._observations.learning_steps + t], np.empty(len(x))
        outputs = np.ascontiguousarray(x[:, : len(self._space.model.outputs)].T)
        self._space.log_densities(observed, outputs, result, 0, len(x))
        return np.where(np.isnan(result), -np.inf, result)


def _normals(rows: int, count: int) -> np.ndarray:
    return np.random.standard_normal((rows, count))  # noqa: NPY002
