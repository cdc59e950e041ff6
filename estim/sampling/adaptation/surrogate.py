"""A cheap surrogate for the log posterior, and walks on it. design.py fits it.

A structural model's posterior is a thin, curved ridge: the data pin down some nonlinear combinations of the
parameters, and leave others loose. A quadratic cannot bend like that. The surrogate is the prior, less half a sum
of squares, each the square of a quadratic function, which can. It only ever proposes and screens moves, so its
errors cost speed and never exactness.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.caching import cached_njit

KNOTS = np.linspace(-12, 12, 193)  # in sd from the centre: where the prior is tabulated
_TAILS = 4.0  # degrees of freedom per dimension: a surrogate must not have thinner tails than the posterior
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


def products(u: np.ndarray) -> np.ndarray:
    """What a quadratic in u is a sum of: 1, then u, then the products of pairs."""
    w = np.c_[np.ones(len(u)), u]
    rows, columns = np.triu_indices(w.shape[1])
    return w[:, rows] * w[:, columns]


class Surrogate(NamedTuple):
    """level + rest · q − ½ |squares · q|² + the log prior, where q is `products` of the frame's u.

    `prior` holds each parameter's log prior at the `KNOTS`. `limits` holds the half sum of squares beyond which the
    tail is made heavier, and the most by which the surrogate may exceed `level`: a higher peak would be a guess.
    `axes` is a root of the posterior's covariance on the unbounded scale. `stride` turns standard normals into a step
    in u that suits the ridge's width.
    """

    frame: Frame
    level: float
    squares: np.ndarray
    rest: np.ndarray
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
        """Steps after which a walk has mostly forgotten its start."""
        return 100 + 20 * len(self.axes) ** 2

    def standardized(self, points: np.ndarray) -> np.ndarray:
        """In units of `axes`, from the centre."""
        return np.linalg.solve(self.axes, (points - self.frame.centre).T).T

    def _arrays(self) -> tuple[np.ndarray, ...]:
        parts = (
            self.frame.exponents,
            self.frame.middle,
            self.frame.root,
            self.squares,
            self.rest,
            self.prior,
            self.limits,
        )
        return tuple(np.ascontiguousarray(part) for part in parts)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """The predicted log posterior."""
        return self.level + _log_densities(np.ascontiguousarray(self.frame.straightened(points)), *self._arrays())

    def random_walk(
        self, starts: np.ndarray, steps: int, rng: np.random.Generator, temperature: float = 1.0
    ) -> np.ndarray:
        """So many Metropolis steps on the surrogate from each start. Together they are one reversible move."""
        u, arrays = np.array(self.frame.straightened(starts), order="C"), self._arrays()
        moved = [_random_walk(row, *arrays, np.ascontiguousarray(self.stride), steps, temperature, rng) for row in u]
        return np.where(np.array(moved)[:, None], self.frame.points(u), starts)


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
    q: np.ndarray,
) -> tuple[float, float]:
    """On the unbounded scale, and the log of the Jacobian of u. `q` is scratch space."""
    size, total, jacobian, radius = u.size, 0.0, 0.0, 1e-300
    for i in range(size):
        y = middle[i]
        for j in range(i + 1):
            y += root[i, j] * u[j]
        if not exponents[i] * y > -1:  # no point has this u
            return -1e300, 0.0
        stretch = math.log1p(exponents[i] * y)
        place = (stretch / exponents[i] - KNOTS[0]) / (KNOTS[1] - KNOTS[0])
        inside = min(max(place, 0.0), KNOTS.size - 1.000001)
        knot = int(inside)
        total += prior[i, knot] + (inside - knot) * (prior[i, knot + 1] - prior[i, knot]) - abs(place - inside) / 4
        jacobian, radius = jacobian + stretch, radius + u[i] ** 2
    radius, trusted = math.sqrt(radius), math.sqrt(size) + _TRUSTED

    q[0], k = 1.0, size + 1
    for i in range(size):
        q[1 + i] = u[i]
        for j in range(i, size):
            q[np.uint64(k + j - i)] = u[i] * u[j]
        k += size - i
    linear, curved, shrink = 0.0, 0.0, min(trusted / radius, 1.0)  # `rest` may rise, so it stops at the trusted radius
    for k in range(1, size + 1):
        linear += rest[k] * q[k]
    for k in range(size + 1, q.size):
        curved += rest[np.uint64(k)] * q[np.uint64(k)]
    total += shrink * (linear + shrink * curved) - 2 * max(radius - trusted, 0.0)

    fall, freedom = 0.0, _TAILS * (size + 4)
    for row in range(len(squares)):
        residual = 0.0
        for k in range(q.size):
            residual += squares[row, k] * q[k]
        fall += residual**2 / 2
    ordinary = min(fall, limits[0])
    return min(total - ordinary - freedom * math.log1p((fall - ordinary) / freedom), limits[1]), jacobian


@cached_njit()
def _log_densities(u: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
    found, q = np.empty(len(u)), np.empty(len(arrays[4]))
    for k in range(len(u)):
        found[k] = _log_density(u[k], *arrays, q)[0]
    return found


@cached_njit(fastmath={"contract", "reassoc"})
def _random_walk(
    u: np.ndarray,
    exponents: np.ndarray,
    middle: np.ndarray,
    root: np.ndarray,
    squares: np.ndarray,
    rest: np.ndarray,
    prior: np.ndarray,
    limits: np.ndarray,
    stride: np.ndarray,
    steps: int,
    temperature: float,
    rng: Any,
) -> bool:
    size, moved = u.size, False
    trial, normals, q = np.empty(size), np.empty(size), np.empty(rest.size)
    density, jacobian = _log_density(u, exponents, middle, root, squares, rest, prior, limits, q)
    here = density / temperature - jacobian
    for _ in range(steps):
        length = 2.4 / math.sqrt(size) * 2 ** (2 * rng.random() - 1.2)
        for j in range(size):
            normals[j] = length * rng.standard_normal()
        for i in range(size):
            total = u[i]
            for j in range(size):
                total += stride[i, j] * normals[j]
            trial[i] = total
        density, jacobian = _log_density(trial, exponents, middle, root, squares, rest, prior, limits, q)
        there = density / temperature - jacobian
        if here - there < rng.standard_exponential():
            u[:], here, moved = trial, there, True
    return moved
