"""The Kalman filter: exact for a linear model, in square-root form, and compiled from the first date to the last."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..numerics.caching import cached_njit
from ..statespace.linear import Matrices
from ..statespace.measurement import LinearForm
from ..statespace.model import STEPS_A_YEAR, Model
from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from . import loop
from .base import Filter
from .normal import carry_errors, compress, condition
from .weights import SUMS

_SMALL = 8  # states, up to which plain loops beat a call to BLAS
_ROUNDING = 1e-28  # a share of a variance, and so 1e-14 of a standard deviation


class KalmanFilter(Filter):
    unbiased = True
    needs_normal_errors = True

    def check(self, model: Model) -> None:
        if not model.linear:
            raise InputError(f"the Kalman filter needs a linear model, and {model.name} is not: try the filter 'auto'")
        super().check(model)

    def start(self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: None = None) -> "Kalman":
        return Kalman(space, observations)

    def run(self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: None = None) -> loop.Trace:
        return Kalman(space, observations).run()


class Kalman:
    """A step of each season is affine: (outputs, state′) = constant + slopes (state, shocks)."""

    def __init__(self, space: StateSpace, observations: Observations) -> None:
        self._space, self._observations = space, observations
        self._schedule = schedule_of(space, observations)
        states, errors = len(space.states), len(space.errors.form.root)
        self._outputs = len(space.model.outputs)
        first_mean, first_root, self._kinds, self._constants, self._slopes = affine_forms(space)

        columns = (states + errors) * 3 // 2 + space.most_shocks + errors + 6
        self._mean = np.zeros(self._outputs + states + errors)
        self._root, self._used = np.zeros((len(self._mean), columns)), states
        self._mean[self._outputs : self._outputs + states] = first_mean
        self._root[self._outputs : self._outputs + states, :states] = first_root
        self.predictions = np.empty((len(observations.values), 2, observations.values.shape[1]))

    def _filter(self, first: int, seasons: np.ndarray, values: np.ndarray, reports: np.ndarray) -> None:
        """Some steps that are alike."""
        form, scale, slopes = self._schedule.errors_at(first).form, self._schedule.scale_at(first), self._slopes
        if scale != 1:
            slopes = slopes.copy()
            slopes[..., len(self._space.states) :] *= scale
        self._used = _filter(
            self._mean, self._root, self._used, self._constants, slopes, self._kinds[seasons], values,
            *form, self._observations.learning_steps - first, self._space.domain, reports, self.predictions[first:],
        )  # fmt: skip

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        self._filter(step, np.array([season]), observed[None], report[None])

    def run(self) -> loop.Trace:
        """What `loop.run` gives, in one compiled call for each run of like steps."""
        observations = self._observations
        reports = np.zeros((len(observations.values), loop.MEANS + self._outputs))
        for first, end in self._schedule.runs():
            self._filter(
                first, np.array(observations.seasons[first:end]), observations.values[first:end], reports[first:]
            )
        if not (possible := reports[:, loop.TERM] > -np.inf).all():
            raise loop.impossible(observations, int(possible.argmin()), self.predictions)
        reports[observations.learning_steps :][:1, loop.TERM] += self._space.solution.diffuse
        return loop.trace_of(reports, observations, self.predictions)

    def gains(self) -> tuple[np.ndarray, np.ndarray]:
        """In place of `run`: what a unit residual adds to the mean (step, observable, variable), and its variance."""
        observations, domain = self._observations, self._space.domain
        values, mean, own = observations.values, self._mean, np.empty((1, self._root.shape[1]))
        gains, variances = np.zeros((*values.shape, len(mean))), np.full(values.shape, np.nan)
        for step, season in enumerate(observations.seasons):
            report, predictions = np.zeros(loop.MEANS + self._outputs), self.predictions[step]
            form = self._schedule.errors_at(step).form
            self.assimilate(step, season, np.full(values.shape[1], np.nan), report)
            for j in np.flatnonzero(~np.isnan(values[step])):
                # From a mean of zero, the update is the gain times the value. That keeps the test for singularity.
                value, mean[:] = values[step, j] or 1.0, 0
                alone = np.where(np.arange(values.shape[1]) == j, value, np.nan)
                condition(mean, self._root, self._used, alone, form.loading, form.sd, domain, report, predictions, own)
                if not report[loop.TERM] > -np.inf:
                    raise loop.impossible(observations, step, self.predictions)
                gains[step, j], variances[step, j] = mean / value, predictions[1, j]
        return gains, variances

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draws of the state, and of the errors' v at the next step."""
        root = self._root[self._outputs :, : self._used]
        draws = self._mean[self._outputs :] + rng.standard_normal((count, self._used)) @ root.T
        states, v = np.split(draws, [len(self._space.states)], axis=1)
        return np.ascontiguousarray(states), self._space.errors.advance(v, rng)


Forms = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""The first state's mean and root; each season's kind of step; each kind's constant and slopes."""


def affine_forms(space: StateSpace) -> Forms:
    return _from_matrices(space) if isinstance(space.solution.policy, Matrices) else _from_step(space)


def _from_matrices(space: StateSpace) -> Forms:
    """The seasons differ only in their numbers of periods."""
    model, policy = space.model, space.solution.policy
    periods = [model.periods_in(season) for season in range(STEPS_A_YEAR[model.frequency])]
    lengths, outputs, states = sorted(set(periods)), len(policy.mean), len(policy.transition)
    constants = np.zeros((len(lengths), outputs + states))
    constants[:, :outputs] = policy.mean
    slopes = np.zeros((*constants.shape, states + space.most_shocks))
    for kind, length in enumerate(lengths):
        moved = np.concatenate([policy.transition, policy.impact], axis=1)
        for _ in range(length - 1):
            moved = np.concatenate([policy.transition @ moved, policy.impact], axis=1)
        slopes[kind, :outputs, : moved.shape[1]] = policy.loading @ moved
        slopes[kind, outputs:, : moved.shape[1]] = moved
    return policy.first_mean, policy.first_root, np.array([lengths.index(n) for n in periods]), constants, slopes


def _from_step(space: StateSpace) -> Forms:
    """Read off the model's own functions, which are checked to be affine."""
    states, seasons = len(space.states), STEPS_A_YEAR[space.model.frequency]

    def affine(function: Callable[[np.ndarray], np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
        trials = np.outer([-3.0, 0.4], np.cos(np.arange(size) + 1.0))
        values = function(np.vstack([np.zeros(size), np.eye(size), trials]))
        constant, slopes = values[0], values[1:-2] - values[0]
        if (np.abs(constant + trials @ slopes - values[-2:]) > 1e-8 * np.abs(values).max(axis=0)).any():
            name = space.model.name
            raise InputError(f"{name} says that it is linear, but its first state or step is not: use another filter")
        return constant, slopes.T

    constants = np.zeros((seasons, len(space.model.outputs) + states))
    slopes = np.zeros((*constants.shape, states + space.most_shocks))
    for season in range(seasons):
        size = states + space.shock_count(season)
        step = lambda points, season=season: space.step_points(points, season)  # noqa: E731
        constants[season], slopes[season, :, :size] = affine(step, size)
    first = affine(lambda normals: space.plain.start(np.ascontiguousarray(normals.T)), states)
    return *first, np.arange(seasons), constants, slopes


@cached_njit(fastmath=SUMS, error_model="numpy")
def _filter(
    mean: np.ndarray,
    root: np.ndarray,
    used: int,
    constants: np.ndarray,
    slopes: np.ndarray,
    kinds: np.ndarray,
    values: np.ndarray,
    loading: np.ndarray,
    sd: np.ndarray,
    transition: np.ndarray,
    impact: np.ndarray,
    first_root: np.ndarray,
    last_afresh: int,
    domain: np.ndarray,
    reports: np.ndarray,
    predictions: np.ndarray,
) -> int:
    """The errors start afresh at each step up to `last_afresh`. Returns the number of columns in use."""
    form = LinearForm(loading, sd, transition, impact, first_root)
    outputs, moved, errors = len(domain), constants.shape[1], len(first_root)
    states = moved - outputs
    shocks = slopes.shape[2] - states
    carried = np.ascontiguousarray(slopes[:, :, :states])
    spare, own, old_mean = np.zeros_like(root), np.empty((1, root.shape[1])), np.empty(states)
    remembered = np.arange(states + errors)
    for t in range(len(values)):
        kind = kinds[t]
        if used + shocks + errors > root.shape[1]:
            compress(root[outputs:], used, remembered, _ROUNDING, spare[outputs:])
            used = states + errors
            for k in range(len(root)):
                for c in range(root.shape[1]):
                    root[k, c] = spare[k, c] if c < used else 0.0
        for k in range(states):
            old_mean[k] = mean[outputs + k]
        if states > _SMALL:
            np.dot(carried[kind], root[outputs:moved], spare[:moved])
        else:
            for row in range(moved):
                for c in range(used):
                    total = 0.0
                    for k in range(states):
                        total += carried[kind, row, k] * root[outputs + k, c]
                    spare[row, c] = total
        for row in range(moved):
            mean[row] = constants[kind, row]
            for k in range(states):
                mean[row] += carried[kind, row, k] * old_mean[k]
            for c in range(used):
                root[row, c] = spare[row, c]
            for c in range(shocks):
                root[row, used + c] = slopes[kind, row, states + c]
        used += shocks
        if errors:
            used = carry_errors(mean, root, used, form, t <= last_afresh)
        condition(mean, root, used, values[t], loading, sd, domain, reports[t], predictions[t], own)
        if not reports[t, loop.TERM] > -np.inf:
            break
    return used
