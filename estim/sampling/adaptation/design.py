"""Fit the surrogate to evaluations at design points.

One log-likelihood says how far a point lies from the ridge, but not on which side. A Gaussian filter's prediction
errors say that too, and so do any filter's terms by date. Their principal components are signed coordinates across the
ridge, in units in which the likelihood falls by half their squares. Each is regressed on features of the parameters,
and so is what their squares leave of the totals.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve
from scipy.optimize import minimize

from ...likelihood.priors import Priors
from .network import feature_slopes, features, learn_units, regress, ridges
from .surrogate import KNOTS, Frame, Surrogate

_SPARE = 4  # components or units, beyond those that go with the number of parameters
_UNITS, _POINTS_A_UNIT = 4, 20  # for each parameter at least, and more as the points allow
_LOST = 8.0  # sds of the gaps, below their median
_KERNEL_POINTS = 2500  # the latest, because the kernel's memory grows with their square
_MOST_EXPONENT, _EXPONENT_RIDGE = 0.7, 4.0
_DECAY = {True: 0.5, False: 3.0}  # of the units' slopes, by whether the coordinates are exact
_FORM_RIDGE = 0.05  # the variance of the totals' errors, relative to that of what the products explain
_LEFTOVER = 0.1  # the weight of what the squares leave, among the targets of the units. More would overfit it
_GAP_RIDGES = 10.0 ** np.arange(-1, 3.1, 0.5)
_FURTHEST = 80.0  # log points below the top, beyond which a point would mislead the fit
_LINEAR = 0.3  # the first weight of u itself among the squares, for what the terms do not show
# Beyond a parameter's range so far, the fit is a guess. So many sd further, it falls by so much for each sd.
_REACH, _FENCE = 1.0, 4.0
_STRIDE_POINTS = 100


class DesignPoints(NamedTuple):
    """A row per point: its log posterior, and coordinates that say on which side of the ridge it lies.

    If those are a Gaussian filter's, `gaps` is the particle filter's objective less its own, or NaN where it was not
    measured.
    """

    points: np.ndarray
    values: np.ndarray
    coordinates: np.ndarray
    gaps: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "DesignPoints":
        return DesignPoints(*(part[rows] for part in self))


def bounded_gaps(gaps: np.ndarray) -> np.ndarray:
    """A pass that loses the data is too low by millions, and would decide any regression. It counts as merely low."""
    if not (seen := gaps[np.isfinite(gaps)]).size:
        return gaps
    middle, high = np.quantile(seen, [0.5, 0.84])
    return np.maximum(gaps, middle - _LOST * max(high - middle, 1))


def likely_gaps(design: DesignPoints) -> np.ndarray:
    """At every point. The gap is far more nearly linear in the coordinates than in the parameters.

    Its measurements are few and noisy, so cross-validation sets the ridge.
    """
    size, measured = design.points.shape[1], np.isfinite(design.gaps)
    if measured.sum() <= 2 * size:
        return np.full(len(measured), np.median(design.gaps[measured]) if measured.any() else 0.0)
    known, gaps, weights = design.at(measured), design.gaps[measured], np.ones(measured.sum())
    u = _frame(known.points, weights > 0, np.zeros(size)).straightened(design.points)
    q = np.c_[np.ones(len(u)), _LINEAR * u, design.coordinates - known.coordinates.mean(axis=0)]

    def fitted(ridge: float, targets: np.ndarray) -> np.ndarray:
        return regress(q[measured], targets, weights, ridges(0, q.shape[1] - 1, ridge))

    def left_out(ridge: float) -> float:
        hat = q[measured] @ fitted(ridge, np.eye(len(gaps)))
        return float(np.abs((hat @ gaps - gaps) / (1 - hat.diagonal())).sum())

    return np.clip(q @ fitted(min(_GAP_RIDGES, key=left_out), gaps), gaps.min(), gaps.max())


def fit_surrogate(design: DesignPoints, typical: np.ndarray, priors: Priors, exact: bool) -> Surrogate:
    """The values include the gaps, which are known at all points. `typical` marks those that stand for the posterior.

    Points far below the ridge count for less. The coordinates are `exact` if they are prediction errors.
    """
    size, depths = design.points.shape[1], np.quantile(design.values, 0.99) - design.values
    near = typical | (depths <= max(_FURTHEST + 2 * size, np.median(depths)))
    design, typical = design.at(near), typical[near]
    points, weights = design.points, (1 + np.maximum(depths[near] - size / 2 - 2, 0) / 10) ** -2
    values = design.values - priors.log_density(points)

    moves = design.coordinates - design.coordinates[typical].mean(axis=0)
    components = moves @ _leading(moves * np.sqrt(weights)[:, None], (1 + exact) * size + _SPARE)
    frame = _frame(points, typical, np.zeros(size))
    frame = _frame(points, typical, _exponents(frame, points, components, weights))
    u = frame.straightened(points)
    leftover = _LEFTOVER * exact * (values + (components**2).sum(axis=1) / 2)
    count = max(_UNITS * size + _SPARE, len(u) // _POINTS_A_UNIT)
    units = learn_units(u, np.c_[components, leftover - leftover[typical].mean()], weights, count, _DECAY[exact])
    q = features(u, units)
    slopes = regress(q, components, weights, ridges(size, len(units)))
    level = float(values[typical].mean())
    squares, rest = _weigh(q, np.c_[slopes, _LINEAR * np.eye(q.shape[1], size, k=-1)], values - level, weights, size)

    stride = _stride(squares, units, u[typical][-_STRIDE_POINTS:])
    falls = ((q[typical] @ squares.T) ** 2).sum(axis=1) / 2
    gap = regress(q, design.gaps, weights, ridges(size, len(units)))
    usual = q[typical].mean(axis=0) @ rest
    level, rest[0] = level + usual, rest[0] - usual  # far out, the rest fades to zero

    prior = priors.log_densities(frame.centre + frame.sd * KNOTS[:, None]).T
    seen = (points[typical] - frame.centre) / frame.sd
    beyond = np.maximum(seen.min(axis=0)[:, None] - KNOTS, KNOTS - seen.max(axis=0)[:, None]) - _REACH
    prior = prior - _FENCE * np.maximum(beyond, 0)
    prior = np.maximum(prior, prior.max(axis=1, keepdims=True) - 1e4)
    axes = frame.sd[:, None] * _root(seen)
    highest = np.quantile(design.values[typical], 0.99) + 2 + size / 4
    limits = np.array([np.quantile(falls, 0.9) + size + 4, highest - level])
    return Surrogate(frame, float(level), units, squares, rest, gap, prior, limits, axes, stride)


def _root(rows: np.ndarray) -> np.ndarray:
    covariance = np.atleast_2d(np.cov(rows.T))
    return np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)))


def _frame(points: np.ndarray, typical: np.ndarray, exponents: np.ndarray) -> Frame:
    cloud, size = points[typical], points.shape[1]
    exponents = np.where(np.abs(exponents) < 1e-5, 1e-5, exponents)  # the formulas divide by them
    frame = Frame(cloud.mean(axis=0), cloud.std(axis=0), exponents, np.zeros(size), np.eye(size))
    transformed = frame.transformed(cloud)
    return frame._replace(middle=transformed.mean(axis=0), root=_root(transformed))


def _leading(rows: np.ndarray, count: int) -> np.ndarray:
    """The directions in which the rows vary most."""
    return np.linalg.eigh(rows.T @ rows)[1][:, ::-1][:, :count]


def _exponents(frame: Frame, points: np.ndarray, components: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those with which the components are most nearly linear."""
    size, s = len(frame.sd), (points - frame.centre) / frame.sd

    def loss(exponents: np.ndarray) -> tuple[float, np.ndarray]:
        exponents = np.where(np.abs(exponents) < 1e-5, 1e-5, exponents)
        y = frame._replace(exponents=exponents).transformed(points)
        q = np.c_[np.ones(len(y)), y]
        slopes = regress(q, components, weights, ridges(size, 0))
        errors = q @ slopes - components
        by_y = errors * weights[:, None] @ slopes[1:].T
        total = weights @ (errors**2).sum(axis=1) / 2 + _EXPONENT_RIDGE / 2 * exponents @ exponents
        return total, (by_y * (s * (1 + exponents * y) - y) / exponents).sum(axis=0) + _EXPONENT_RIDGE * exponents

    bounds, options = [(-_MOST_EXPONENT, _MOST_EXPONENT)] * size, {"maxiter": 50, "ftol": 1e-6}
    return np.asarray(minimize(loss, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def _weigh(
    q: np.ndarray, signed: np.ndarray, values: np.ndarray, weights: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """The squares and the rest. The squares mix the columns of `signed`, whose last `size` have no weight at first.

    A model that is wrong curves otherwise than its information says, so the totals correct the quadratic form. That is
    a ridge regression on the products of the columns, by its kernel.
    """
    latest = slice(-_KERNEL_POINTS, None)
    z, linear, units = q[latest] @ signed, q[latest, : 1 + size], q[latest, 1 + size :]
    form = np.diag(np.arange(z.shape[1]) < z.shape[1] - size).astype(float)
    units = units - linear @ regress(linear, units, weights[latest], ridges(size, 0))
    scale, other_scale = (np.median(x) + 1e-300 for x in ((z**2).sum(axis=1) ** 2, (units**2).sum(axis=1)))
    others = np.c_[units / other_scale**0.5, 1e3**0.5 * linear]
    kernel = (z @ z.T) ** 2 / scale + others @ others.T + np.diag(_FORM_RIDGE / weights[latest])
    duals = solve(kernel, values[latest] + (z**2 @ form.diagonal()) / 2, assume_a="sym")
    eigenvalues, directions = np.linalg.eigh(form - 2 * (z.T * duals) @ z / scale)
    squares = (signed @ directions * np.sqrt(eigenvalues.clip(0))).T[eigenvalues > 0]
    left = values + ((q @ squares.T) ** 2).sum(axis=1) / 2
    return squares, regress(q, left, weights, ridges(size, units.shape[1], _FORM_RIDGE * other_scale))


def _stride(squares: np.ndarray, units: np.ndarray, u: np.ndarray) -> np.ndarray:
    """From the mean of the Gauss-Newton Hessian at these points, plus a little so that no step is huge."""
    jacobians = np.vstack([squares @ feature_slopes(point, units) for point in u])
    stiff, directions = np.linalg.eigh(jacobians.T @ jacobians / len(u) + np.eye(u.shape[1]) / 2)
    return directions / np.sqrt(stiff)
