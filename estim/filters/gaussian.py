"""Beliefs that treat the state and the outputs as jointly normal.

All three share the Kalman update. They differ in how they carry a normal law through the model's step: exactly
for a linear model, by sigma points, or by a random ensemble.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import njit

from ..errors import InputError
from ..statespace.linear import Matrices
from ..statespace.space import StateSpace
from .loop import ESS, MEANS, OUTSIDE, TERM

Map = Callable[[np.ndarray], np.ndarray]  # from points in rows to points in rows
_SINGULAR = 1e-22  # share of an observable's variance that is left once the others are known


class _Normal:
    """A law of the outputs and the state together is a mean and a `spread`, with covariance spread′ spread."""

    def __init__(self, space: StateSpace) -> None:
        self._space, model = space, space.model
        self._outputs, self._states = len(model.outputs), len(space.states)
        self._low, self._high = np.array([model.state_bounds.get(name, (-np.inf, np.inf)) for name in space.states]).T

    def _start(self, normals: np.ndarray) -> np.ndarray:
        return self._space.plain.start(np.ascontiguousarray(normals.T))

    def _step(self, points: np.ndarray, season: int) -> np.ndarray:
        """From rows of (state, shocks) to rows of (outputs, new state)."""
        count, before = len(points), np.clip(points[:, : self._states], self._low, self._high, order="C")
        shocks = np.ascontiguousarray(points[:, self._states :].T)
        after, outputs = np.empty_like(before), np.empty((self._outputs, count))
        self._space.plain.advance(before, np.arange(count, dtype=np.int32), shocks, season, after, outputs, 0, count)
        return np.hstack([outputs.T, after])

    def _update(
        self, mean: np.ndarray, spread: np.ndarray, observed: np.ndarray, report: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and a spread given the data. The spread keeps its rows."""
        mean, spread = np.array(mean, order="C"), np.array(spread, order="C")
        _condition(mean, spread, observed, self._space.error_sd, self._space.domain, report)
        return mean, spread


@njit(cache=True, error_model="numpy")
def _condition(
    mean: np.ndarray, spread: np.ndarray, observed: np.ndarray, sd: np.ndarray, domain: np.ndarray, report: np.ndarray
) -> None:
    """Potter's square-root update, in place, one observable at a time."""
    before = (spread[:, : observed.size] ** 2).sum(axis=0)
    for j in range(observed.size):
        if math.isnan(observed[j]):
            continue
        own = spread[:, j].copy()
        variance, miss = own @ own + sd[j] ** 2, observed[j] - mean[j]
        if not variance > _SINGULAR * before[j]:
            report[TERM] = -np.inf
            return
        gain, shrink = own @ spread / variance, 1 / (1 + abs(sd[j]) / math.sqrt(variance))
        mean += miss * gain
        for i in range(own.size):
            for k in range(gain.size):
                spread[i, k] -= shrink * own[i] * gain[k]
        report[TERM] -= 0.5 * (miss**2 / variance + math.log(2 * math.pi * variance))

    report[ESS], report[MEANS:] = np.nan, mean[: len(domain)]
    for j in range(len(domain)):
        if math.isfinite(domain[j, 0]) or math.isfinite(domain[j, 1]):
            scale = math.sqrt(2 * (spread[:, j] ** 2).sum()) + 1e-150
            beyond = (math.erfc((mean[j] - domain[j, 0]) / scale) + math.erfc((domain[j, 1] - mean[j]) / scale)) / 2
            report[OUTSIDE] = max(report[OUTSIDE], beyond)


class Kalman(_Normal):
    """Exact for a linear model. Its matrices are read off the model's own step, once for each season."""

    def __init__(self, space: StateSpace) -> None:
        super().__init__(space)
        self._mean, self._spread = self._matrices(self._start, self._states)
        self._forms: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        self._triangle = np.tri(self._states).T

    def _matrices(self, function: Map, size: int) -> tuple[np.ndarray, np.ndarray]:
        probes = np.outer([-3.0, 0.4], np.cos(np.arange(size) + 1.0))
        values = function(np.vstack([np.zeros(size), np.eye(size), probes]))
        constant, slopes = values[0], values[1:-2] - values[0]
        if (np.abs(constant + probes @ slopes - values[-2:]) > 1e-8 * np.abs(values).max(axis=0)).any():
            name = self._space.model.name
            raise InputError(f"{name} says that it is linear, but its first state or step is not: use another filter")
        return constant, slopes

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        # Matrices are the same in every season, but for the number of periods.
        key = self._space.shock_count(season) if isinstance(self._space.solution.policy, Matrices) else season
        if key not in self._forms:
            size = self._states + self._space.shock_count(season)
            constant, slopes = self._matrices(lambda points: self._step(points, season), size)
            self._forms[key] = constant, slopes[: self._states], slopes[self._states :]
        constant, carried, added = self._forms[key]
        rows = len(self._spread)
        mean, spread = constant + self._mean @ carried, np.empty((rows + len(added), len(constant)))
        np.matmul(self._spread, carried, out=spread[:rows])
        spread[rows:] = added
        _condition(mean, spread, observed, self._space.error_sd, self._space.domain, report)
        self._mean, self._spread = mean[self._outputs :], spread[:, self._outputs :]
        if len(spread) > 2 * self._states + 8:
            from scipy.linalg.lapack import dgeqrf  # NumPy's QR has more overhead than work at this size

            self._spread = dgeqrf(self._spread)[0][: self._states] * self._triangle


class Unscented(_Normal):
    """Sigma points √3 sd out along each principal axis.

    The covariance is built from first and second differences, so it cannot turn negative in many dimensions.
    """

    def __init__(self, space: StateSpace) -> None:
        super().__init__(space)
        self._mean, self._spread = self._carry(self._start, np.zeros(self._states), np.eye(self._states))

    @staticmethod
    def _carry(function: Map, mean: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = function(mean + math.sqrt(3) * np.vstack([np.zeros_like(mean), axes, -axes]))
        up, down = np.split(values[1:] - values[0], 2)
        spread = np.vstack([(up - down) / math.sqrt(12), (up + down) * math.sqrt(2) / 6])
        return values[0] + (up + down).sum(axis=0) / 6, spread

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        if not np.isfinite(self._spread).all():
            report[TERM] = -np.inf
            return
        sd = np.linalg.norm(self._spread, axis=0) + 1e-150
        variances, directions = np.linalg.eigh((self._spread / sd).T @ (self._spread / sd))
        kept = variances > 1e-12
        shocks = self._space.shock_count(season)
        axes = np.zeros((kept.sum() + shocks, self._states + shocks))
        axes[: kept.sum(), : self._states] = (directions[:, kept] * np.sqrt(variances[kept])).T * sd
        axes[kept.sum() :, self._states :] = np.eye(shocks)
        carried = self._carry(lambda points: self._step(points, season), np.r_[self._mean, np.zeros(shocks)], axes)
        mean, spread = self._update(*carried, observed, report)
        self._mean, self._spread = mean[self._outputs :], spread[:, self._outputs :]


class Ensemble(_Normal):
    """The ensemble Kalman filter in square-root form: the update shifts the members, and never weighs them."""

    def __init__(self, space: StateSpace, size: int, keys: np.ndarray) -> None:
        super().__init__(space)
        self._keys = keys
        self._members = self._start(np.random.default_rng(keys[-1]).standard_normal((size, self._states)))

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        size = len(self._members)
        shocks = np.random.default_rng(self._keys[step]).standard_normal((size, self._space.shock_count(season)))
        values = self._step(np.hstack([self._members, shocks]), season)
        mean, scale = values.mean(axis=0), math.sqrt(size - 1)
        mean, spread = self._update(mean, (values - mean) / scale, observed, report)
        self._members = (mean + scale * spread)[:, self._outputs :]
