"""Persistent measurement errors, integrated out of a particle filter.

Given a particle's past outputs, the errors are a linear Gaussian system that the data observe exactly. Its covariance
depends only on which cells are missing, so all particles share it, and each carries only the mean.
"""

import math

import numpy as np

from ..numerics.caching import cached_njit
from ..numerics.memory import aligned_zeros
from ..statespace.measurement import white_densities
from ..statespace.schedule import Schedule
from .normal import dot


class ErrorFilter:
    """A particle's mean is its forecast of the next step's v. Learning steps, which are no data, leave no trace."""

    def __init__(self, schedule: Schedule, particles: int, learning_steps: int) -> None:
        self._schedule, errors = schedule, schedule.errors[0]
        self._errors, self._form, self._learning_steps = errors, errors.form, learning_steps
        self._students = np.flatnonzero(np.isfinite(errors.freedom))
        self._before = aligned_zeros((len(self._form.root), particles))
        self.covariance = self._form.root @ self._form.root.T  # of the next step's v, around a particle's mean
        self._gains, self._sd = np.zeros_like(self._form.loading), np.ones_like(errors.sd)
        self.transition = self._form.transition

    def begin(self, step: int, observed: np.ndarray, means: np.ndarray) -> None:
        """The part of a step that all particles share."""
        self._form, later = self._schedule.errors_at(step).form, self._schedule.errors_at(step + 1).form
        stationary = self.covariance.copy() if step < self._learning_steps else None
        self._before[:] = means
        _update(self.covariance, self._form.loading, later.transition, later.impact, observed, self._gains, self._sd)
        self.transition = later.transition
        if stationary is not None:
            self.covariance, self.transition = stationary, np.zeros_like(stationary)

    def weigh(
        self, observed: np.ndarray, ancestors: np.ndarray, rows: np.ndarray, result: np.ndarray, first: int, last: int
    ) -> None:
        """The data's log density. `rows` holds the outputs, and gets the new means and innovations after them."""
        outputs, jacobian = rows, None
        if self._students.size:
            outputs = np.empty((observed.size, rows.shape[1]))
            residuals = observed[:, None] - rows[: observed.size, first:last]
            jacobian = self._to_normal(residuals)
            outputs[:, first:last] = observed[:, None] - residuals
        _weigh(
            outputs, observed, self._form.loading, self._gains, self._sd, self.transition, self._before,
            ancestors, rows, result, first, last,
        )  # fmt: skip
        if jacobian is not None:
            result[first:last] += jacobian

    def _to_normal(self, residuals: np.ndarray) -> np.ndarray:
        """Replace Student errors by the normal ones with the same rank. Returns the log Jacobian."""
        from scipy.special import ndtri, stdtr

        errors, count = self._errors, residuals.shape[1]
        zero = np.where(np.isnan(residuals).all(axis=1), np.nan, 0.0)
        student, normal = np.empty((2, count))
        white_densities(errors.sd, errors.freedom, zero, residuals, student, 0, count)
        for j in self._students:
            tail = np.maximum(stdtr(errors.freedom[j], -np.abs(residuals[j]) / errors.sd[j]), 1e-300)
            residuals[j] = -np.sign(residuals[j]) * errors.sd[j] * ndtri(tail)
        white_densities(errors.sd, np.full_like(errors.sd, np.inf), zero, residuals, normal, 0, count)
        return student - normal


@cached_njit(error_model="numpy")
def _update(
    covariance: np.ndarray,
    loading: np.ndarray,
    transition: np.ndarray,
    impact: np.ndarray,
    observed: np.ndarray,
    gains: np.ndarray,
    sd: np.ndarray,
) -> None:
    """One Kalman step of the covariance, one observable at a time. Writes each innovation's sd and gain."""
    size = len(covariance)
    for j in range(observed.size):
        if not math.isnan(observed[j]):
            for i in range(size):
                gains[j, i] = dot(covariance, i, loading, j, size)
            sd[j] = math.sqrt(dot(loading, j, gains, j, size))
            for i in range(size):
                gains[j, i] /= sd[j]
                for k in range(i + 1):
                    covariance[k, i] = covariance[i, k] = covariance[i, k] - gains[j, i] * gains[j, k]
    moved = np.empty((size, size))  # plain loops, as a call to BLAS costs more than these small products
    for i in range(size):
        for k in range(size):
            moved[i, k] = dot(transition, i, covariance, k, size)
    for i in range(size):
        for k in range(i + 1):
            entry = dot(moved, i, transition, k, size) + dot(impact, i, impact, k, impact.shape[1])
            covariance[i, k] = covariance[k, i] = entry


@cached_njit(nogil=True, fastmath={"contract"}, error_model="numpy")
def _weigh(
    outputs: np.ndarray,
    observed: np.ndarray,
    loading: np.ndarray,
    gains: np.ndarray,
    sd: np.ndarray,
    transition: np.ndarray,
    before: np.ndarray,
    ancestors: np.ndarray,
    rows: np.ndarray,
    result: np.ndarray,
    first: int,
    last: int,
) -> None:
    size, count = len(before), last - first
    innovations = len(rows) - observed.size
    means, own, mine = np.empty((size, count)), ancestors[first:last], result[first:last]
    for k in range(size):
        for i in range(count):
            means[k, i] = before[k, np.uint32(own[i])]
    mine[:] = 0
    for j in range(observed.size):
        innovation = rows[innovations + j, first:last]
        innovation[:] = 0
        if math.isnan(observed[j]):
            continue
        output, value = outputs[j, first:last], observed[j]
        for i in range(count):
            innovation[i] = value - output[i]
        for k in range(size):
            weight = loading[j, k]
            for i in range(count if weight else 0):
                innovation[i] -= weight * means[k, i]
        scale, constant = 1 / sd[j], math.log(math.sqrt(2 * math.pi) * sd[j])
        for i in range(count):
            innovation[i] *= scale
            mine[i] -= constant + 0.5 * innovation[i] ** 2
        for k in range(size):
            gain = gains[j, k]
            for i in range(count):
                means[k, i] += gain * innovation[i]
    for row in range(size):
        forecast = rows[innovations - size + row, first:last]
        forecast[:] = 0
        for k in range(size):
            slope = transition[row, k]
            for i in range(count):
                forecast[i] += slope * means[k, i]
