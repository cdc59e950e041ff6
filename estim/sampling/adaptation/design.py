"""Fit the surrogate to evaluations at design points.

One log-likelihood says how far a point lies from the ridge, but not on which side. A Gaussian filter's prediction
errors say that too, and so do any filter's terms by date. Their principal components are signed coordinates across the
ridge, in units in which the likelihood falls by half their squares. Each is regressed on a quadratic in the
parameters, and only the few weights of those squares are left to fit to the totals.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...likelihood.priors import Priors
from .surrogate import KNOTS, Frame, Surrogate, products

_SPARE = 4  # components, beyond one for each parameter
_MOST_EXPONENT, _EXPONENT_RIDGE = 0.7, 4.0
_REST_RIDGE = 30.0
_FURTHEST = 80.0  # log points below the top, beyond which a point would mislead the fit
_LINEAR = 0.3  # the first weight of u itself among the squares, for what the terms do not show


class DesignPoints(NamedTuple):
    """A row per point: its log posterior, and coordinates that say on which side of the ridge it lies."""

    points: np.ndarray
    values: np.ndarray
    coordinates: np.ndarray


def fit_surrogate(design: DesignPoints, typical: np.ndarray, priors: Priors) -> Surrogate:
    """`typical` marks the points that stand for the posterior. Points far below the ridge count for less."""
    size, gaps = design.points.shape[1], np.quantile(design.values, 0.99) - design.values
    near = typical | (gaps <= max(_FURTHEST + 2 * size, np.median(gaps)))
    design, typical, gaps = DesignPoints(*(part[near] for part in design)), typical[near], gaps[near]
    points = design.points
    weights = (1 + np.maximum(gaps - size / 2 - 2, 0) / 10) ** -2

    moves = design.coordinates - design.coordinates[typical].mean(axis=0)
    frame = _frame(points, typical, np.zeros(size))
    q = products(frame.straightened(points))
    components = moves @ _leading(q[typical] @ _regress(q, moves, weights), size + _SPARE)
    frame = _frame(points, typical, _exponents(frame, points, components, weights))

    q = products(frame.straightened(points))
    slopes = _regress(q, moves, weights)
    signed = np.c_[slopes @ _leading(q[typical] @ slopes, size + _SPARE), _LINEAR * np.eye(q.shape[1], size, k=-1)]
    level, squares, rest = _weigh(q, signed, design.values - priors.log_density(points), weights, typical)

    prior = priors.log_densities(frame.centre + frame.sd * KNOTS[:, None]).T
    prior = np.maximum(prior, prior.max(axis=1, keepdims=True) - 1e4)
    axes = frame.sd[:, None] * _root((points[typical] - frame.centre) / frame.sd)
    falls = ((q[typical] @ squares.T) ** 2).sum(axis=1) / 2
    highest = np.quantile(design.values[typical], 0.99) + 2 + size / 4
    limits = np.array([np.quantile(falls, 0.9) + size + 4, highest - level])
    return Surrogate(frame, level, squares, rest, prior, limits, axes, _stride(squares, size))


def _root(rows: np.ndarray) -> np.ndarray:
    covariance = np.atleast_2d(np.cov(rows.T))
    return np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)))


def _frame(points: np.ndarray, typical: np.ndarray, exponents: np.ndarray) -> Frame:
    cloud, size = points[typical], points.shape[1]
    exponents = np.where(np.abs(exponents) < 1e-5, 1e-5, exponents)  # the formulas divide by them
    frame = Frame(cloud.mean(axis=0), cloud.std(axis=0), exponents, np.zeros(size), np.eye(size))
    transformed = frame.transformed(cloud)
    return frame._replace(middle=transformed.mean(axis=0), root=_root(transformed))


def _regress(q: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = q.T * weights
    normal = weighted @ q
    return np.linalg.solve(normal + np.diag(1e-2 + 1e-12 * np.diag(normal)), weighted @ targets)


def _leading(rows: np.ndarray, count: int) -> np.ndarray:
    """The directions in which the rows vary most."""
    return np.linalg.eigh(rows.T @ rows)[1][:, ::-1][:, :count]


def _forms(coefficients: np.ndarray, size: int) -> np.ndarray:
    """For each row, the matrix that turns (1, u) into the gradient of its quadratic."""
    forms = np.zeros((len(coefficients), size + 1, size + 1))
    forms[:, *np.triu_indices(size + 1)] = coefficients
    return (forms + forms.transpose(0, 2, 1))[:, 1:]


def _exponents(frame: Frame, points: np.ndarray, components: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those with which quadratics fit the components best."""
    size, s = len(frame.sd), (points - frame.centre) / frame.sd
    inverse = np.linalg.inv(frame.root)

    def loss(exponents: np.ndarray) -> tuple[float, np.ndarray]:
        exponents = np.where(np.abs(exponents) < 1e-5, 1e-5, exponents)
        y = frame._replace(exponents=exponents).transformed(points)
        q = products((y - frame.middle) @ inverse.T)
        slopes = _regress(q, components, weights)
        errors = q @ slopes - components
        forms = _forms(slopes.T, size).reshape(-1, size + 1)
        gradients = (q[:, : size + 1] @ forms.T).reshape(len(q), -1, size)
        by_y = np.einsum("nk,nki->ni", errors * weights[:, None], gradients) @ inverse
        total = weights @ (errors**2).sum(axis=1) / 2 + _EXPONENT_RIDGE / 2 * exponents @ exponents
        return total, (by_y * (s * (1 + exponents * y) - y) / exponents).sum(axis=0) + _EXPONENT_RIDGE * exponents

    bounds, options = [(-_MOST_EXPONENT, _MOST_EXPONENT)] * size, {"maxiter": 20, "ftol": 1e-6}
    return np.asarray(minimize(loss, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def _weigh(
    q: np.ndarray, signed: np.ndarray, values: np.ndarray, weights: np.ndarray, typical: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The level, the squares and the rest, by robust least squares. The squares mix the columns of `signed`."""
    count, base, scale = signed.shape[1], float(values[typical].mean()), np.sqrt(weights)
    basis = np.c_[signed, np.eye(len(signed), 1)]
    z, start = q @ basis, np.eye(count, count + 1)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        mixture, rest = x[: start.size].reshape(start.shape), x[start.size :]
        residuals = z @ mixture.T
        errors = (base + q @ rest - 0.5 * (residuals**2).sum(axis=1) - values) * scale
        soft = np.sqrt(1 + errors**2 / 4)
        pull, held = errors / soft * scale, np.r_[0, rest[1:]]
        total = 4 * (soft - 1).sum() + ((mixture - start) ** 2).sum() / 2 + _REST_RIDGE / 2 * held @ held
        gradient = mixture - start - (residuals * pull[:, None]).T @ z
        return total, np.r_[gradient.ravel(), pull @ q + _REST_RIDGE * held]

    first = np.r_[start.ravel(), 0.5 * (z[typical, :count] ** 2).sum(axis=1).mean(), np.zeros(q.shape[1] - 1)]
    x = minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxiter": 400, "ftol": 1e-8}).x
    mixture, rest = x[: start.size].reshape(start.shape), x[start.size :]
    return base + float(rest[0]), mixture @ basis.T, np.r_[0, rest[1:]]


def _stride(squares: np.ndarray, size: int) -> np.ndarray:
    """From the mean of the Gauss-Newton Hessian over the unit normal, plus a little so that no step is huge."""
    forms = _forms(squares, size)
    stiff, directions = np.linalg.eigh(np.einsum("kia,kja->ij", forms, forms) + np.eye(size) / 2)
    return directions / np.sqrt(stiff)
