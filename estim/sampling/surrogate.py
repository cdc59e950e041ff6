"""A cheap stand-in for the log posterior, fitted to noisy values of it.

A structural model's posterior is a thin, curved ridge: the data pin down some nonlinear combinations of the
parameters, and leave others loose. A quadratic cannot bend like that. The stand-in is a constant less half a sum
of squares, each the square of a quadratic function, which can. It only ever proposes and screens moves, so its
errors cost speed and never exactness.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from scipy.optimize import minimize

_RIDGES = (8.0, 100.0, 1000.0)  # how firmly the bends may be held near zero
_ITERATIONS = 500
_TAILS = 4.0  # degrees of freedom per dimension: a stand-in must not have thinner tails than the posterior
_TRUSTED = 3.0  # sd beyond the typical radius, after which the fit is an extrapolation


class Surrogate(NamedTuple):
    """level − ½ Σ (w′ forms[k] w)², where w = (1, u) and the point is centre + axes · u.

    `stride` turns standard normals into a step in u that suits the ridge's width.
    """

    centre: np.ndarray
    axes: np.ndarray
    level: float
    forms: np.ndarray
    stride: np.ndarray

    @classmethod
    def from_json(cls, data: list[Any]) -> "Surrogate":
        centre, axes, level, forms, stride = data
        return cls(np.array(centre), np.array(axes), level, np.array(forms), np.array(stride))

    @classmethod
    def normal(cls, centre: np.ndarray, axes: np.ndarray, level: float) -> "Surrogate":
        size = len(centre)
        forms = np.zeros((size, size + 1, size + 1))
        forms[:, 0, 1:] = forms[:, 1:, 0] = np.eye(size) / 2
        return cls(centre, axes, level, forms, np.eye(size))

    def standardized(self, points: np.ndarray) -> np.ndarray:
        """Each point's u."""
        return np.linalg.solve(self.axes, (points - self.centre).T).T

    def _lifted(self, points: np.ndarray) -> np.ndarray:
        return np.c_[np.ones(len(points)), self.standardized(points)]

    def predict(self, points: np.ndarray) -> np.ndarray:
        w = self._lifted(points)
        return self.level - 0.5 * ((w @ self.forms * w).sum(axis=2) ** 2).sum(axis=0)

    def around(self, points: np.ndarray) -> "Surrogate":
        """The same function, in coordinates in which these points have mean zero and unit covariance."""
        u = self.standardized(points)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(u.T)) + 1e-3 * np.eye(len(self.centre)))
        change = np.block([[1, np.zeros(len(root))], [u.mean(axis=0)[:, None], root]])
        centre = self.centre + self.axes @ u.mean(axis=0)
        return self._replace(centre=centre, axes=self.axes @ root, forms=change.T @ self.forms @ change)

    def refit(self, points: np.ndarray, values: np.ndarray, judges: np.ndarray) -> "Surrogate":
        """The bends can outnumber the points, so their ridge is the one that best predicts `judges`, a mask."""

        def error(ridge: float) -> float:
            misses = self._fit(points[~judges], values[~judges], ridge).predict(points[judges]) - values[judges]
            return float(np.sqrt(1 + misses**2).sum())

        return self._fit(points, values, min(_RIDGES, key=error))

    def _fit(self, points: np.ndarray, values: np.ndarray, ridge: float) -> "Surrogate":
        """Robust least squares from the present fit on. Points far below the ridge need only stay far below it."""
        size, w = len(self.centre), self._lifted(points)
        rows, columns = np.triu_indices(size + 1)
        twice = np.where(rows == columns, 1.0, 2.0)
        features, bends = w[:, rows] * w[:, columns], rows > 0
        top = float(np.quantile(values, 0.99))
        slack = 1 + np.maximum(top - values - size / 2, 0) / 6
        units = np.where(bends, 0.3, 1.0)  # evens out the curvature that the optimizer sees

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            coefficients = x[1:].reshape(size, -1) * units
            residuals = features @ coefficients.T
            misses = (top + 3 * x[0] - 0.5 * (residuals**2).sum(axis=1) - values) / slack
            soft = np.sqrt(1 + misses**2 / 4)
            pull = misses / soft / slack
            gradient = -(residuals * pull[:, None]).T @ features + ridge * coefficients * bends
            total = 4 * (soft - 1).sum() + ridge / 2 * (coefficients[:, bends] ** 2).sum()
            return total, np.r_[3 * pull.sum(), (gradient * units).ravel()]

        # A free level would rise, and leave a false peak between the points.
        highest = size / 8 / 3
        start = np.r_[min((self.level - top) / 3, highest), (self.forms[:, rows, columns] * twice / units).ravel()]
        bounds = [(None, highest)] + [(None, None)] * (start.size - 1)
        options = {"maxiter": _ITERATIONS, "ftol": 1e-7}
        x = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        forms = np.zeros_like(self.forms)
        forms[:, rows, columns] = forms[:, columns, rows] = x[1:].reshape(size, -1) * units / twice

        # The mean of the Gauss-Newton Hessian over the unit normal, plus a little so that no step is huge.
        stiffness = 4 * np.einsum("kia,kja->ij", forms[:, 1:], forms[:, 1:]) + np.eye(size) / 4
        stiff, directions = np.linalg.eigh(stiffness)
        return self._replace(level=top + 3 * x[0], forms=forms, stride=directions / np.sqrt(stiff))

    def log_density(self, point: np.ndarray) -> float:
        """Of the law that `wander` samples, up to a constant."""
        return float(
            _log_density(self.forms.reshape(len(point), -1), self._lifted(point[None])[0], np.empty(self.forms[0].size))
        )

    def wander(self, point: np.ndarray, steps: int, rng: np.random.Generator, heat: float = 1.0) -> np.ndarray:
        """So many random-walk Metropolis steps on the stand-in. Together they are one reversible move."""
        w = self._lifted(point[None])[0]
        moved = _wander(self.forms.reshape(len(point), -1), np.ascontiguousarray(self.stride), w, steps, heat, rng)
        return self.centre + self.axes @ w[1:] if moved else point

    @property
    def long_walk(self) -> int:
        """Steps after which a walk has mostly forgotten its start."""
        return 100 + 20 * len(self.centre) ** 2


@njit(cache=True, fastmath=True)
def _log_density(forms: np.ndarray, w: np.ndarray, products: np.ndarray) -> float:
    size, radius, squares = len(forms), -1.0, 0.0
    for i in range(w.size):
        radius += w[i] ** 2
        for j in range(w.size):
            products[i * w.size + j] = w[i] * w[j]
    for k in range(size):
        residual = 0.0
        for i in range(products.size):
            residual += forms[k, i] * products[i]
        squares += residual**2
    freedom = _TAILS * (size + 4)
    beyond = max(math.sqrt(max(radius, 0.0)) - math.sqrt(size) - _TRUSTED, 0.0)
    return -freedom * math.log1p(squares / 2 / freedom) - 2 * beyond


@njit(cache=True, fastmath=True)
def _wander(forms: np.ndarray, stride: np.ndarray, w: np.ndarray, steps: int, heat: float, rng: Any) -> bool:
    size, moved = len(forms), False
    trial, normals, products = w.copy(), np.empty(size), np.empty(forms.shape[1])
    here = _log_density(forms, w, products)
    for _ in range(steps):
        length = 2.4 / math.sqrt(size) * 2 ** (2 * rng.random() - 1.2)
        for j in range(size):
            normals[j] = length * rng.standard_normal()
        for i in range(size):
            total = w[1 + i]
            for j in range(size):
                total += stride[i, j] * normals[j]
            trial[1 + i] = total
        there = _log_density(forms, trial, products)
        if here - there < heat * rng.standard_exponential():
            w[:], here, moved = trial, there, True
    return moved
