"""A cheap surrogate for the log posterior, and walks on it. design.py fits it.

A structural model's posterior is a thin, curved ridge: the data pin down some nonlinear combinations of the
parameters, and leave others loose. A quadratic cannot bend like that. The surrogate is the prior, less half a sum
of squares, each the square of a small neural network's output, which can. It only ever proposes and screens moves, so
its errors cost speed and never exactness.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.caching import cached_njit
from .network import features

KNOTS = np.linspace(-12, 12, 193)  # in sd from the centre: where the prior is tabulated
_TAILS = 4.0  # degrees of freedom per dimension: a surrogate must not have thinner tails than the posterior
_LEAP = 0.8  # a leapfrog step's usual length in one dimension, in strides
_TRUSTED = 3.0  # sd beyond the typical radius, after which the fit is an extrapolation


class Frame(NamedTuple):
    """Coordinates in which the ridge is nearly straight, and its points have mean zero and unit covariance.

    Each parameter's s = (point − centre) / sd becomes y = (exp(λ s) − 1) / λ (Manly, 1976), and y = middle + root · u.
    The exponent λ undoes the log or logit where the model is simpler in the parameter itself.
    """

    centre: np.ndarray
    sd: np.ndarray
    exponents: np.ndarray
    middle: np.ndarray
    root: np.ndarray

    def transformed(self, points: np.ndarray) -> np.ndarray:
        return np.expm1(np.clip(self.exponents * (points - self.centre) / self.sd, -30, 30)) / self.exponents

    def straightened(self, points: np.ndarray) -> np.ndarray:
        """Each point's u."""
        return np.linalg.solve(self.root, (self.transformed(points) - self.middle).T).T

    def log_jacobian(self, points: np.ndarray) -> np.ndarray:
        """Of u, with respect to the point."""
        stretch = np.clip(self.exponents * (points - self.centre) / self.sd, -30, 30).sum(axis=1)
        return stretch - np.log(self.sd * self.root.diagonal()).sum()

    def points(self, u: np.ndarray) -> np.ndarray:
        """NaN where no point has this u."""
        with np.errstate(all="ignore"):
            return self.centre + self.sd * np.log1p(self.exponents * (self.middle + u @ self.root.T)) / self.exponents


class Surrogate(NamedTuple):
    """level + rest · q − ½ |squares · q|² + the log prior, where q is the `features` of the frame's u.

    `gap` · q is by how much the particle filter's objective exceeds the Gaussian one.
    `prior` holds each parameter's log prior at the `KNOTS`. `limits` holds the half sum of squares beyond which the
    tail is made heavier, and the most by which the surrogate may exceed `level`: a higher peak would be a guess.
    `axes` is a root of the posterior's covariance on the unbounded scale. `stride` turns standard normals into a step
    in u that suits the ridge's width.
    """

    frame: Frame
    level: float
    units: np.ndarray
    squares: np.ndarray
    rest: np.ndarray
    gap: np.ndarray
    prior: np.ndarray
    limits: np.ndarray
    axes: np.ndarray
    stride: np.ndarray

    @classmethod
    def from_json(cls, data: list[Any]) -> "Surrogate":
        frame, level, *arrays = data
        return cls(Frame(*map(np.array, frame)), level, *map(np.array, arrays))

    @property
    def steps(self) -> np.ndarray:
        """`stride` on the unbounded scale, near the centre."""
        return self.frame.sd[:, None] * (self.frame.root @ self.stride)

    @property
    def long_walk(self) -> int:
        """Trajectories after which a walk has mostly forgotten its start."""
        return 10 + len(self.axes) // 2

    def standardized(self, points: np.ndarray) -> np.ndarray:
        """In units of `axes`, from the centre."""
        return np.linalg.solve(self.axes, (points - self.frame.centre).T).T

    def _arrays(self) -> tuple[np.ndarray, ...]:
        parts = *self.frame[2:], self.squares, self.rest, self.prior, self.limits, self.units
        return tuple(np.ascontiguousarray(part) for part in parts)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """The predicted log posterior."""
        return self.level + _log_densities(np.ascontiguousarray(self.frame.straightened(points)), *self._arrays())

    def gap_at(self, points: np.ndarray) -> np.ndarray:
        u = self.frame.straightened(points)
        radius, trusted = np.linalg.norm(u, axis=1, keepdims=True), math.sqrt(u.shape[1]) + _TRUSTED
        return features(u * trusted / np.maximum(radius, trusted), self.units) @ self.gap

    def random_walk(
        self, starts: np.ndarray, steps: int, rng: np.random.Generator, temperature: float = 1.0, held: int = 0
    ) -> np.ndarray:
        """So many Hamiltonian trajectories from each start, which together are one reversible move.

        The first `held` parameters stay as they are. The frame is triangular, so those of u do too.
        """
        stride = np.zeros((len(self.stride), len(self.stride) - held))
        stiffness = np.linalg.inv(self.stride @ self.stride.T)[held:, held:]
        stride[held:] = np.linalg.inv(np.linalg.cholesky(stiffness)).T
        u, arrays = np.array(self.frame.straightened(starts), order="C"), self._arrays()
        moved = [_walk(row, stride, steps, temperature, rng, *arrays) for row in u]
        return np.where(np.outer(moved, np.arange(len(stride)) >= held), self.frame.points(u), starts)


@cached_njit(fastmath={"contract", "reassoc"})
def _log_density(
    u: np.ndarray,
    exponents: np.ndarray,
    middle: np.ndarray,
    root: np.ndarray,
    squares: np.ndarray,
    rest: np.ndarray,
    prior: np.ndarray,
    limits: np.ndarray,
    units: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float]:
    """On the unbounded scale, and the log of the Jacobian of u.

    `work` has four rows like `rest`. The last two get the slopes of the two results, well enough to steer a walk.
    """
    q, pull, slope, stretching = work[0], work[1], work[2], work[3]
    size, total, jacobian, radius = u.size, 0.0, 0.0, 1e-300
    for i in range(size):
        y, slope[i], stretching[i] = middle[i], 0.0, 0.0
        for j in range(i + 1):
            y += root[i, j] * u[j]
        if not exponents[i] * y > -1:  # no point has this u
            return -1e300, 0.0
        stretch, spacing = math.log1p(exponents[i] * y), KNOTS[1] - KNOTS[0]
        place = (stretch / exponents[i] - KNOTS[0]) / spacing
        inside = min(max(place, 0.0), KNOTS.size - 1.000001)
        knot = int(inside)
        rise = prior[i, knot + 1] - prior[i, knot]
        total += prior[i, knot] + (inside - knot) * rise - abs(place - inside) / 4
        jacobian, radius = jacobian + stretch, radius + u[i] ** 2
        for j in range(i + 1):
            slope[j] += root[i, j] * rise / spacing / (1 + exponents[i] * y)
            stretching[j] += root[i, j] * exponents[i] / (1 + exponents[i] * y)
    radius, trusted = math.sqrt(radius), math.sqrt(size) + _TRUSTED

    q[0] = 1.0
    for i in range(size):
        q[1 + i] = u[i]
    for k in range(len(units)):  # the indices wait in the part of `slope` that it does not need
        index = units[k, 0]
        for i in range(size):
            index += units[k, 1 + i] * u[i]
        q[1 + size + k], slope[1 + size + k] = math.sqrt(1 + index**2), index
    fall, freedom = 0.0, _TAILS * (size + 4)
    for k in range(q.size):
        pull[k] = 0.0
    for row in range(len(squares)):
        residual = 0.0
        for k in range(q.size):
            residual += squares[row, k] * q[k]
        for k in range(q.size):
            pull[k] += residual * squares[row, k]
        fall += residual**2 / 2
    ordinary = min(fall, limits[0])
    total -= ordinary + freedom * math.log1p((fall - ordinary) / freedom) + 2 * max(radius - trusted, 0.0)

    shrink = min(trusted / radius, 1.0)  # `rest` may rise, so it stops at the trusted radius
    softening = 1 / (1 + (fall - ordinary) / freedom)
    for k in range(q.size):
        total += shrink * rest[k] * q[k]
        pull[k] = shrink * rest[k] - softening * pull[k]
    for i in range(size):
        slope[i] += pull[1 + i] - 2 * u[i] / radius * (radius > trusted)
    for k in range(len(units)):
        by_index = pull[1 + size + k] * slope[1 + size + k] / q[1 + size + k]
        for i in range(size):
            slope[i] += by_index * units[k, 1 + i]
    for i in range(size):
        slope[i] *= total < limits[1]
    return min(total, limits[1]), jacobian


@cached_njit()
def _log_densities(u: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
    found, work = np.empty(len(u)), np.empty((4, len(arrays[4])))
    for k in range(len(u)):
        found[k] = _log_density(u[k], *arrays, work)[0]
    return found


@cached_njit(fastmath={"contract", "reassoc"})
def _walk(u: np.ndarray, stride: np.ndarray, steps: int, temperature: float, rng: Any, *arrays: np.ndarray) -> bool:
    """In place. Returns whether it moved."""
    (size, free), moved = stride.shape, False
    work, trial, momentum = np.empty((4, len(arrays[4]))), np.empty(size), np.empty(free)
    for _ in range(steps):
        length, leaps = _LEAP / free**0.25 * 2 ** (2.5 * rng.random() - 2), 1 + int(rng.random() * (8 + free))
        before = energy = 0.0
        for j in range(free):
            momentum[j] = rng.standard_normal()
            before += momentum[j] ** 2 / 2
        for i in range(size):
            trial[i] = u[i]
        for leap in range(leaps + 1):
            density, jacobian = _log_density(trial, *arrays, work)
            energy = jacobian - density / temperature
            if leap == 0:
                before += energy
            if not energy < 1e100:
                break
            for i in range(size):
                force = (work[2, i] / temperature - work[3, i]) * length * (1.0 if 0 < leap < leaps else 0.5)
                for j in range(free):
                    momentum[j] += stride[i, j] * force
            for i in range(size if leap < leaps else 0):
                for j in range(free):
                    trial[i] += length * stride[i, j] * momentum[j]
        for j in range(free):
            energy += momentum[j] ** 2 / 2
        if energy - before < rng.standard_exponential() and energy < 1e100:
            moved = True
            for i in range(size):
                u[i] = trial[i]
    return moved
