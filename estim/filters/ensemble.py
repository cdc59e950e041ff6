"""The ensemble Kalman filter in square-root form: the update shifts the members, and never weighs them."""

import math

import numpy as np

from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from .base import Filter
from .normal import condition

_COPIES = 6  # of its members, that a step holds at once


class EnsembleFilter(Filter):
    default_particles = 256
    needs_normal_errors = True

    def start(self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: None = None) -> "Ensemble":
        self.check_memory(space)
        return Ensemble(space, observations, self.particles, keys)

    def pass_bytes(self, space: StateSpace, most: int | None = None) -> int:
        numbers = len(space.states) + len(space.model.outputs) + len(space.errors.form.root) + space.most_shocks
        return 8 * _COPIES * self.particles * numbers


class Ensemble:
    def __init__(self, space: StateSpace, observations: Observations, size: int, keys: np.ndarray) -> None:
        self._space, self._keys, self._learning_steps = space, keys, observations.learning_steps
        self._schedule = schedule_of(space, observations)
        normals = np.random.default_rng(keys[-1]).standard_normal((size, len(space.states)))
        self._states = space.plain.start(np.ascontiguousarray(normals.T))
        self._v = np.zeros((size, len(space.errors.form.root)))
        self.predictions = np.empty((len(observations.values), 2, observations.values.shape[1]))

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        space, size, rng = self._space, len(self._states), np.random.default_rng(self._keys[step])
        errors = self._schedule.errors_at(step)
        form, shocks = (
            errors.form,
            self._schedule.scale_at(step) * rng.standard_normal((size, space.shock_count(season))),
        )
        if step <= self._learning_steps:
            v = rng.standard_normal(self._v.shape) @ form.root.T
        else:
            v = errors.advance(self._v, rng)
        values = np.hstack([space.step_points(np.hstack([self._states, shocks]), season), v])
        mean, scale = values.mean(axis=0), math.sqrt(size - 1)
        root = np.ascontiguousarray((values - mean).T / scale)
        condition(
            mean, root, size, observed, form.loading, form.sd, space.domain, report, self.predictions[step],
            np.empty((1, size)),
        )  # fmt: skip
        members = (mean + scale * root.T)[:, len(space.model.outputs) :]
        self._states, self._v = np.split(members, [len(space.states)], axis=1)
