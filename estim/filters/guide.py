"""Learn a guide from a pilot run.

At each step, the pilot's particles give a linear regression of the new summary and of the observables on the
old summary and the shocks. What the regression misses counts as noise, so the guide is vague where the model is
far from linear. This approximation is linear and Gaussian, and a backward information filter gives its
exact look-ahead. With persistent errors, their means join the summary, and their innovations replace the observables.
For a linear model whose summary is its state, the guide is the optimal one.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.caching import cached_njit
from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from . import loop
from .particles import Particles
from .weights import SUMS

_CAUTION = 2.0  # the regression's residuals persist from step to step, so their variance counts more than once
_USUAL = 2.0  # times the median variance of the weights
_MOST_EFFORT = 4.0
_LEAST_SHARE = 0.05  # of the particles, that count in a pilot with persistent errors
_STRETCH = 4  # steps
_COLLAPSE = 50.0  # variance of the weights, at which one particle in fifty counts


class Guide(NamedTuple):
    """Arrays by step. d is the summary before the step, less `centre`.

    log ψ = d · pull − d · curvature · d / 2. The shocks are `axes` times independent normals, whose means are
    `mean` + `gain` · d and whose standard deviations are `sd`. `effort` multiplies the number of particles.

    Other parameters put the same data at other states. So a guide that is lent to them moves its centre along with
    the particles: by a moving average, with the weight `following` on the latest step, of how far the filtered summary
    lies from the pilot's, `filtered`.
    """

    centre: np.ndarray
    pull: np.ndarray
    curvature: np.ndarray
    axes: np.ndarray
    mean: np.ndarray
    gain: np.ndarray
    sd: np.ndarray
    effort: np.ndarray
    filtered: np.ndarray
    following: float = 0.0


class Moments:
    """Each step's mean and covariance of the old summary, the shocks, the new summary and the observables."""

    def __init__(self, space: StateSpace, observations: Observations) -> None:
        self._space, self._observations = space, observations
        self._schedule, self._memory = schedule_of(space, observations), len(space.errors.form.root)
        steps, self._features = len(observations.values), len(space.summary) + self._memory
        self._normal = space.model.normal_errors or self._memory > 0
        self._causes, effects = self._features + space.most_shocks, self._features + len(space.model.observables)
        size = self._causes + effects
        self._means, self._covariances = np.zeros((steps, size)), np.zeros((steps, size, size))
        self._filtered = np.zeros((steps, self._features))
        # What each row of data says about the new summary and the observables: exp(pull·z − precision·z²/2),
        # with z measured from its mean.
        self._precisions, self._pulls = np.zeros((2, steps, effects))

    def guide(self, effort: np.ndarray) -> Guide:
        features, causes, means = self._features, self._causes, self._means
        if self._normal:
            observed, schedule = self._observations.values, self._schedule
            sd = np.array([errors.sd for errors in schedule.errors])[schedule.regimes[:-1]]
            if self._memory:  # the innovations are standard normal
                observed, sd = 0 * observed, np.ones_like(sd)
            residuals = observed - means[:, causes + features :]
            self._precisions[:, features:] = np.where(np.isnan(residuals), 0, sd**-2)
            self._pulls[:, features:] = np.nan_to_num(residuals) * self._precisions[:, features:]

        among, across = self._covariances[:, :causes, :causes], self._covariances[:, :causes, causes:]
        variances = np.diagonal(among, axis1=1, axis2=2)
        ridge = np.eye(causes) * np.where(variances > 1e-28, 1e-7 * variances, 1)[:, None]
        slopes = np.linalg.solve(among + ridge, across).transpose(0, 2, 1).copy()
        noise = _CAUTION * (self._covariances[:, causes:, causes:] - slopes @ across)
        pull, curvature, precision, mean, gain = _look_ahead(
            means, slopes, noise, self._precisions, self._pulls, features
        )
        for array in (pull, curvature, precision, mean, gain):  # where the regression fails, it gives no advice
            array[~(np.abs(array) < 1e30)] = 0

        # The best informed direction comes first, where the quasi-random sequence is most even. A step with fewer
        # shocks than the longest has zeros in the spare rows, and uses the leading block of each array.
        axes, sd = np.zeros_like(precision), np.ones_like(mean)
        sizes = np.array([self._space.shock_count(season) for season in self._observations.seasons])
        for size in np.unique(sizes):
            values, vectors = np.linalg.eigh(precision[sizes == size, :size, :size])
            vectors = vectors * np.where(vectors.sum(axis=1, keepdims=True) < 0, -1, 1)
            axes[sizes == size, :size, :size] = vectors[..., ::-1]
            sd[sizes == size, :size] = np.maximum(values[:, ::-1], 1) ** -0.5
        turn = axes.transpose(0, 2, 1)
        mean = (turn @ mean[..., None])[..., 0]
        centre = means[:, :features].copy()
        return Guide(centre, pull, curvature, axes, mean, turn @ gain, sd, effort, self._filtered)


class Pilot(Moments):
    """The moments of a pass's particles. `noise` is the variance of each step's weights."""

    def __init__(self, space: StateSpace, observations: Observations) -> None:
        super().__init__(space, observations)
        self.noise, self.collapsed = np.zeros(len(observations.values)), np.zeros(len(observations.values), bool)

    def run(self, particles: Particles, steps: int | None = None) -> None:
        """A pass, or its first `steps`. The later steps keep what an earlier pass left."""
        self._particles, self._rows = particles, np.concatenate([particles.summary, particles.innovations])
        # Persistent errors remember a miss, so a pilot that once loses the data may never find them again.
        particles.least_share = _LEAST_SHARE if particles.error_filter else 0.0
        self._previous = np.zeros((self._features, len(particles.weights)))
        self._work = np.zeros((self._means.shape[1], len(particles.weights)))
        loop.run(particles, self._space, self._observations, self._watch, steps)

    @property
    def collapses(self) -> float:
        """The share of dates where the weights collapsed."""
        return int(self.collapsed[self._observations.learning_steps :].sum()) / len(self._observations.frame)

    def through_worst(self) -> int:
        """The number of steps to a little beyond the stretch where the weights collapsed worst."""
        sample = np.arange(len(self.noise)) >= self._observations.learning_steps
        return int(np.convolve(self.noise * self.collapsed * sample, np.ones(_STRETCH)).argmax()) + _STRETCH

    def _watch(self, step: int) -> None:
        particles = self._particles
        _moments(
            self._previous, particles.ancestors, particles.shocks, particles.rows, self._rows, particles.count,
            self._work, self._means[step], self._covariances[step],
        )  # fmt: skip
        self.noise[step] = particles.count / particles.ess - 1
        self.collapsed[step] = particles.halvings > 0 or self.noise[step] > _COLLAPSE
        self._filtered[step] = self._previous[:, : particles.count] @ particles.weights[: particles.count]
        if not self._normal:
            self._fit_density(step)

    def _fit_density(self, step: int) -> None:
        """Approximate a density that is not normal by a concave quadratic in the new summary."""
        particles, features = self._particles, len(self._previous)
        densities = particles.log_densities[: particles.count]
        z = self._work[self._causes : self._causes + features, : particles.count]
        if (usable := np.isfinite(densities)).sum() > 4 * features:
            sd = z.std(axis=1) + 1e-300
            x = z.T[usable] / sd
            fit = np.linalg.lstsq(np.c_[x, -(x**2) / 2, np.ones(len(x))], densities[usable])[0]
            self._pulls[step, :features] = fit[:features] / sd
            self._precisions[step, :features] = np.maximum(fit[features:-1], 0) / sd / sd

    def effort(self) -> np.ndarray:
        """Extra particles in the steps whose weights vary far more than usual, by the square root of the excess."""
        hardness = self.noise / (_USUAL * max(float(np.median(self.noise)), 0.25))
        for step in range(len(hardness) - 2, -1, -1):  # a hard step needs a good supply of ancestors too
            hardness[step] = max(hardness[step], 0.7 * hardness[step + 1])
        return np.clip(np.sqrt(hardness), 1, _MOST_EFFORT)


@cached_njit(nogil=True, fastmath=SUMS)
def _moments(
    previous: np.ndarray,
    ancestors: np.ndarray,
    shocks: np.ndarray,
    outputs: np.ndarray,
    rows: np.ndarray,
    count: int,
    work: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
) -> None:
    """Leaves the centred variables in `work`, and the new summary in `previous`."""
    features, causes = len(previous), len(work) - rows.size
    for j in range(len(work)):
        row = work[j]
        if j < features:
            for i in range(count):
                row[i] = previous[j, np.uint32(ancestors[i])]
        elif features + len(shocks) <= j < causes:
            row[:count] = 0
        else:
            source = shocks[j - features] if j < causes else outputs[rows[j - causes]]
            for i in range(count):
                row[i] = source[i]
        total = finite = 0.0
        for i in range(count):
            total += row[i] if abs(row[i]) < np.inf else 0.0
            finite += abs(row[i]) < np.inf
        mean = means[j] = total / max(finite, 1.0)
        for i in range(count):
            row[i] = row[i] - mean if abs(row[i]) < np.inf else 0.0
        for k in range(j + 1):
            other, total = work[k], 0.0
            for i in range(count):
                total += row[i] * other[i]
            covariances[j, k] = covariances[k, j] = total / count
    for j in range(features):
        for i in range(count):
            previous[j, i] = work[causes + j, i] + means[causes + j]


@cached_njit(error_model="numpy")
def _look_ahead(
    means: np.ndarray, slopes: np.ndarray, noise: np.ndarray, precisions: np.ndarray, pulls: np.ndarray, features: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The backward information filter: ψ's pull and curvature, and the shocks' precision, mean and gain."""
    steps, effects, causes = slopes.shape
    shocks = causes - features
    pull, curvature = np.zeros((steps + 1, features)), np.zeros((steps + 1, features, features))
    precision, mean = np.zeros((steps, shocks, shocks)), np.zeros((steps, shocks))
    gain = np.zeros((steps, shocks, features))
    for t in range(steps - 1, -1, -1):
        # All that today's and later data say about the effects: a precision, with the pull as its last column.
        known = np.zeros((effects, effects + 1))
        for j in range(effects):
            known[j, j], known[j, effects] = precisions[t, j], pulls[t, j]
        for j in range(features if t + 1 < steps else 0):
            known[j, effects] += pull[t + 1, j]
            for k in range(features):
                known[j, k] += curvature[t + 1, j, k]
                known[j, effects] -= curvature[t + 1, j, k] * (means[t, causes + k] - means[t + 1, k])
        blur = _product(known[:, :effects], noise[t])
        for j in range(effects):
            blur[j, j] += 1
        _solve(blur, known)

        # The same about the causes, times the shocks' own distribution. Then the shocks are integrated out.
        carried = _product(slopes[t].T, known)
        joint, linear = _product(carried[:, :effects], slopes[t]), carried[:, effects]
        given = np.empty((shocks, features + 1))
        for j in range(shocks):
            joint[features + j, features + j] += 1
            given[j, features] = linear[features + j] - means[t, features + j]
            for k in range(features):
                given[j, k] = joint[features + j, k]
            for k in range(shocks):
                precision[t, j, k] = joint[features + j, features + k]
        _solve(precision[t].copy(), given)
        removed = _product(joint[:features, features:], given)
        for k in range(features):
            pull[t, k] = linear[k] - removed[k, features]
            for j in range(features):
                curvature[t, k, j] = joint[k, j] - removed[k, j]
        for j in range(shocks):
            mean[t, j] = means[t, features + j] + given[j, features]
            for k in range(features):
                gain[t, j, k] = -given[j, k]
    return pull[:steps], curvature[:steps], precision, mean, gain


# For matrices this small, plain loops beat a call to LAPACK several times over, and compile far faster.


@cached_njit()
def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.zeros((a.shape[0], b.shape[1]))
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            for j in range(b.shape[1]):
                result[i, j] += a[i, k] * b[k, j]
    return result


@cached_njit(error_model="numpy")
def _solve(a: np.ndarray, b: np.ndarray) -> None:
    """Replace b by a⁻¹b, by Gauss-Jordan elimination with pivoting. `a` is destroyed."""
    for j in range(len(a)):
        pivot = j
        for i in range(j + 1, len(a)):
            pivot = i if abs(a[i, j]) > abs(a[pivot, j]) else pivot
        scale = 1 / a[pivot, j]
        for m in (a, b):
            for k in range(m.shape[1]):
                m[pivot, k], m[j, k] = m[j, k], m[pivot, k] * scale
        for i in range(len(a)):
            factor = a[i, j] if i != j else 0.0
            for m in (a, b):
                for k in range(m.shape[1]):
                    m[i, k] -= factor * m[j, k]
