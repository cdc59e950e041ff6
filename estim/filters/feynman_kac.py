"""A solved model as a Feynman-Kac model of the `particles` library (Chopin and Papaspiliopoulos, 2020)."""

import numpy as np
import particles
from particles import resampling

from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from .particles import check_errors
from .persistent import ErrorFilter


class FeynmanKac(particles.FeynmanKac):
    """A particle holds the model's outputs, then its state. The learning steps are filtered inside the first draw.

    Persistent errors add their means and innovations, and the data's log density, between the two. Like the rest of
    that library, it draws from NumPy's global generator.
    """

    def __init__(self, space: StateSpace, observations: Observations) -> None:
        super().__init__(len(observations.frame))
        check_errors(space, observations)
        self._space, self._observations = space, observations
        self._schedule = schedule_of(space, observations)
        model, memory = space.model, [f"error_mean_{k + 1}" for k in range(len(space.errors.form.root))]
        self._means = slice(len(model.outputs), len(model.outputs) + len(memory))
        if memory:
            memory += [*(f"innovation_{observable.name}" for observable in model.observables), "log_density"]
        self._rows = len(model.outputs) + len(memory)
        self.names = [*model.outputs, *memory, *(f"state_{name}" for name in space.states)]
        self._errors: ErrorFilter | None = None

    def M0(self, N: int) -> np.ndarray:
        space, learning_steps = self._space, self._observations.learning_steps
        self._errors = None if space.errors.white else ErrorFilter(self._schedule, N, learning_steps)
        x = np.hstack([np.zeros((N, self._rows)), space.plain.start(_normals(len(space.states), N))])
        for t in range(-learning_steps, 0):
            x = self.M(t, x)
            x = x[resampling.systematic(resampling.exp_and_normalise(self.logG(t, x, x)))]
        return self.M(0, x)

    def M(self, t: int, xp: np.ndarray) -> np.ndarray:
        space, count, step = self._space, len(xp), self._observations.learning_steps + t
        season, observed = self._observations.seasons[step], self._observations.values[step]
        before, rows = np.ascontiguousarray(xp[:, self._rows :]), np.empty((self._rows, count))
        after, own = np.empty_like(before), np.arange(count, dtype=np.int32)
        shocks = self._schedule.scale_at(step) * _normals(space.shock_count(season), count)
        space.plain.advance(before, own, shocks, season, after, rows[: self._means.start], 0, count)
        if self._errors:
            self._errors.begin(step, observed, xp[:, self._means].T)
            self._errors.weigh(observed, own, rows[:-1], rows[-1], 0, count)
        return np.hstack([rows.T, after])

    def logG(self, t: int, xp: np.ndarray | None, x: np.ndarray) -> np.ndarray:
        result = x[:, self._rows - 1].copy()
        if self._errors is None:
            step, outputs = self._observations.learning_steps + t, np.ascontiguousarray(x[:, : self._rows].T)
            errors, observed = self._schedule.errors_at(step), self._observations.values[step]
            self._space.log_densities(errors, observed, outputs, result, 0, len(x))
        return np.where(np.isnan(result), -np.inf, result)


def _normals(rows: int, count: int) -> np.ndarray:
    return np.random.standard_normal((rows, count))  # noqa: NPY002
