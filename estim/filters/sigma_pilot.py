"""A guide from the unscented filter's points, which costs about as much as fifty particles.

The points stand in for a pilot's particles. They linearize the model where it was expected to go, and not where the
data then led, so this guide is poor where the data surprise. It is the start for a pilot.
"""

import numpy as np

from ..numerics.caching import cached_njit
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from . import loop
from .guide import Guide, Moments
from .persistent import ErrorFilter
from .unscented import REACH, Unscented, differences


def sigma_guide(space: StateSpace, observations: Observations, effort: np.ndarray) -> Guide:
    """For normal errors that persist."""
    unscented = Unscented(space, observations)
    pilot = _SigmaPilot(space, observations, unscented)
    loop.run(unscented, space, observations, pilot.watch)
    return pilot.guide(effort)


class _SigmaPilot(Moments):
    def __init__(self, space: StateSpace, observations: Observations, unscented: Unscented) -> None:
        super().__init__(space, observations)
        (outputs, points), observables = unscented.outputs.shape, len(space.model.observables)
        self._unscented, self._own = unscented, np.arange(points, dtype=np.int32)
        self._error_filter = ErrorFilter(self._schedule, points, observations.learning_steps)
        self._rows = np.zeros((outputs + self._memory + observables, points), unscented.outputs.dtype)
        self._effects = np.r_[space.summary, outputs : len(self._rows)]
        self._causes_at = np.zeros((self._causes, points))  # by point
        self._densities = np.zeros(points, self._rows.dtype)

    def watch(self, step: int) -> None:
        unscented, errors, observed = self._unscented, self._error_filter, self._observations.values[step]
        self._rows[: len(unscented.outputs)] = unscented.outputs
        errors.begin(step, observed, self._causes_at[self._features - self._memory : self._features])
        errors.weigh(observed, self._own, self._rows, self._densities, 0, unscented.count)
        shocks = self._space.shock_count(self._observations.seasons[step])
        _moments(
            self._causes_at, shocks, self._rows, self._effects, unscented.count, self._means[step],
            self._covariances[step], unscented.filtered, errors.transition, unscented.errors,
        )  # fmt: skip


@cached_njit()
def _moments(
    causes: np.ndarray,
    shocks: int,
    rows: np.ndarray,
    effects: np.ndarray,
    count: int,
    means: np.ndarray,
    covariances: np.ndarray,
    filtered: np.ndarray,
    transition: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Leaves the next step's summary in `causes`, at the points as the unscented filter places them."""
    summary = effects.size - (len(rows) - len(filtered))
    features, values = summary + len(errors), np.zeros((means.size, count))
    values[:features] = causes[:features, :count]
    for j in range(shocks):
        values[features + j, count - 2 * (shocks - j)] = REACH
        values[features + j, count - 2 * (shocks - j) + 1] = -REACH
    for j in range(effects.size):
        values[len(causes) + j] = rows[effects[j], :count]
    root = np.empty((means.size, count - 1))
    differences(values, count // 2, means, root)
    covariances[:] = root @ root.T

    forecasts = transition @ errors
    for j in range(features):
        distribution = filtered[effects[j]] if j < summary else forecasts[j - summary]
        causes[j] = distribution[0]
        for axis in range(1, distribution.size):
            causes[j, 2 * axis - 1] += REACH * distribution[axis]
            causes[j, 2 * axis] -= REACH * distribution[axis]
