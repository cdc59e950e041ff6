"""Regression on learnt features: a neural network with one hidden layer, beside linear terms.

A unit is √(1 + z²) of a linear index z. It is a parabola near zero and a straight line far out, so it extrapolates
tamely. Many targets share the units, which therefore need far fewer points than a full quadratic would. The linear
coefficients are solved for at each step of the search over the units (Golub and Pereyra, 1973).
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

_RIDGE = 0.3  # on a unit's coefficient, for targets in log points or their square roots
_FIRST_SLOPE, _FIRST_SHIFT = 0.6, 0.5  # the sds of an index, and of its constant, where the search starts
_ITERATIONS = 300
_ROUNDING = 1e-6  # of a sum of squares in single precision


def features(u: np.ndarray, units: np.ndarray) -> np.ndarray:
    """1, then u, then each unit. A row of `units` has the constant of an index, and its slopes."""
    return np.c_[np.ones(len(u)), u, np.sqrt(1 + (units[:, 0] + u @ units[:, 1:].T) ** 2)]


def feature_slopes(u: np.ndarray, units: np.ndarray) -> np.ndarray:
    """(feature, coordinate), at one point."""
    z = units[:, 0] + units[:, 1:] @ u
    return np.vstack([0 * u, np.eye(len(u)), (z / np.sqrt(1 + z**2))[:, None] * units[:, 1:]])


def ridges(size: int, count: int, ridge: float = _RIDGE) -> np.ndarray:
    """For so many coordinates and units."""
    return np.r_[np.full(1 + size, 1e-6), np.full(count, ridge)]


def regress(q: np.ndarray, targets: np.ndarray, weights: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    weighted = q.T * weights
    normal = weighted @ q
    normal += np.diag(penalties + 1e-12 * normal.diagonal())
    return cho_solve(cho_factor(normal), weighted @ targets)


def learn_units(u: np.ndarray, targets: np.ndarray, weights: np.ndarray, count: int, decay: float) -> np.ndarray:
    """Those with which the features fit the targets (point, target) best. `decay` is a ridge on their indices' slopes.

    Single precision is enough to find them.
    """
    size, rng = u.shape[1], np.random.default_rng(0)
    penalties, root = ridges(size, count), np.sqrt(weights, dtype=np.float32)[:, None]
    linear, weighted = np.c_[np.ones(len(u)), u].astype(np.float32), targets.astype(np.float32) * root

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        units = x.reshape(count, 1 + size)
        indices, decayed = linear @ units.T.astype(np.float32), np.c_[np.zeros(count), units[:, 1:]]
        hidden = np.sqrt(1 + indices**2)
        q = np.hstack([linear, hidden]) * root
        normal = (q.T @ q).astype(float)
        slopes = np.linalg.solve(normal + np.diag(penalties + _ROUNDING * normal.diagonal()), q.T @ weighted)
        errors = q @ slopes.astype(np.float32) - weighted
        by_index = errors * root @ slopes[1 + size :].T.astype(np.float32) * indices / hidden
        total = np.square(errors).sum(dtype=float) + penalties @ (slopes**2).sum(axis=1) + decay * (decayed**2).sum()
        return total / 2, (by_index.T @ linear + decay * decayed).ravel()

    first = rng.standard_normal((count, 1 + size)) * np.r_[_FIRST_SHIFT, np.full(size, _FIRST_SLOPE / size**0.5)]
    found = minimize(loss, first.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS, "ftol": 1e-6})
    return np.asarray(found.x).reshape(count, 1 + size)
