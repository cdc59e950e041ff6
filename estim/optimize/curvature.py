"""The curvature of a noisy objective, and its scores by blocks of dates.

Finite differences would measure the noise. Instead a full quadratic is fitted by least squares to points around
the estimate. The design is adapted over a few rounds, until the objective falls by about as much in every
direction: enough to stand out from the noise, and little enough to stay local. Points come in opposite pairs,
which cancels the cubic terms. The regression also says how well each direction's curvature is measured.
"""

from typing import NamedTuple

import numpy as np

from ..likelihood.evaluator import Evaluator
from .sandwich import Curvature, sandwich

UNSETTLED = "the search has not settled"
_ON_BOUND = 0.02  # of the parameter's scale at its default
_STRANDED = 2.0  # distance from the default, on the unbounded scale
_FALL = 4.0  # of the objective, at the design's points
_REACH = 1.5  # the design's largest half-width: on the unbounded scale if there is a bound, else in hundreds of scales
_CLEAR = 3.0  # standard errors by which a curvature must exceed zero
# A ridge can be far longer than the slices are wide. With few parameters, more rounds to length along it are cheap.
FEW = 10
_SECOND_TRY = (1, 2)
_SLICE = np.linspace(-1, 1, 11)
_BLOCKS = 128  # of dates. Shorter ones would have more noise than signal in their scores, and swell the checkpoint


class Slice(NamedTuple):
    """The objective along one parameter with all else fixed, on that parameter's own scale."""

    values: np.ndarray
    objectives: np.ndarray
    stderr: float
    fit: float


class Shape(NamedTuple):
    """`slices` and `curvature` are over the parameters that are not on their `bounds`."""

    bounds: dict[str, str]
    slices: list[Slice]
    curvature: Curvature | None
    widths: np.ndarray
    missing: str = "too near impossible points"


def fitted_shape(evaluator: Evaluator, point: np.ndarray, particles: int, densities: tuple[int, ...]) -> Shape:
    """With no `densities`, the slices alone."""
    bounds, which = bounds_reached(evaluator, point, np.zeros(len(point), bool))
    if not which.size:
        return Shape(bounds, [], None, np.zeros(0))
    evaluator.stage = "measuring curvature"
    evaluator.planned = evaluator.evaluations + which.size * (len(_SLICE) + 6)
    evaluator.planned += sum(design_size(which.size, density) for density in densities)
    cuts, widths = slices(evaluator, point, which, particles, evaluator.level)
    if not densities:
        return Shape(bounds, cuts, None, widths, UNSETTLED)
    return Shape(bounds, cuts, quadratic(evaluator, point, which, widths, particles, densities), widths)


def bounds_reached(evaluator: Evaluator, point: np.ndarray, idle: np.ndarray) -> tuple[dict[str, str], np.ndarray]:
    """The side of each parameter that is on a bound, and the places of the others.

    It is on a bound if it is next to it, or has gone so far towards it that it is `idle` there.
    """
    transform, defaults = evaluator.objective.transform, evaluator.objective.defaults
    near = _ON_BOUND * transform.scales(defaults) * transform.slope(defaults)
    values = transform.bounded(point)
    lower = (values - transform.low < near) | (idle & np.isfinite(transform.low) & (point < defaults - _STRANDED))
    upper = (transform.high - values < near) | (idle & np.isfinite(transform.high) & (point > defaults + _STRANDED))
    sides = np.where(lower, "lower", np.where(upper, "upper", ""))
    return {name: str(side) for name, side in zip(transform.names, sides, strict=True) if side}, np.flatnonzero(
        sides == ""
    )


def design_size(dimension: int, density: int) -> int:
    """The evaluations of one round, for `density` pairs of points per coefficient and some to spare."""
    return 2 * max(60, density * (1 + dimension * (dimension + 1) // 2) + 2 * dimension)


def reach_of(evaluator: Evaluator, point: np.ndarray) -> np.ndarray:
    transform = evaluator.objective.transform
    bounded = np.isfinite(transform.low) | np.isfinite(transform.high)
    return _REACH * np.where(bounded, 1.0, 100 * transform.scales(point))


def slices(
    evaluator: Evaluator, point: np.ndarray, which: np.ndarray, particles: int, level: float
) -> tuple[list[Slice], np.ndarray]:
    """The paper's standard errors: a parabola along each parameter. Also each slice's half-width."""
    transform, axes = evaluator.objective.transform, np.eye(len(point))[which]
    reach = reach_of(evaluator, point)[which]
    widths = np.minimum(transform.scales(point)[which], reach)
    for _ in range(3):
        steps = axes * widths[:, None]
        falls = level - evaluator(point + np.vstack([steps, -steps]), particles, point).reshape(2, -1).mean(axis=0)
        widths = np.minimum(widths * np.clip(np.sqrt(2 * _FALL / np.maximum(falls, 0.1)), 0.1, 6), reach)

    points = point + np.einsum("ik,i,j->ijk", axes, widths, _SLICE).reshape(-1, len(point))
    objectives = evaluator(points, particles, point).reshape(len(which), -1)
    cuts = zip(which, widths, objectives, strict=True)
    return [parabola(evaluator, point, j, width * _SLICE, y) for j, width, y in cuts], widths


def parabola(evaluator: Evaluator, point: np.ndarray, j: int, offsets: np.ndarray, y: np.ndarray) -> Slice:
    """Through the objective's values y, at these offsets along parameter j."""
    transform, width = evaluator.objective.transform, offsets.max()
    possible, stderr, fit = np.isfinite(y), np.nan, np.nan
    if possible.sum() > max(3, len(y) // 2):
        coefficients, covariance, fit = _regress(np.vander(offsets[possible] / width, 3), y[possible])
        if -coefficients[0] > _CLEAR * np.sqrt(covariance[0, 0]) + 1e-7:
            stderr = width / np.sqrt(-2 * coefficients[0]) * transform.slope(point)[j]
    return Slice(transform.bounded(point + np.outer(offsets, np.eye(len(point))[j]))[:, j], y, stderr, fit)


def _regress(design: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Least squares: the coefficients, their covariance, and R²."""
    y, projector = y - y.mean(), np.linalg.pinv(design)
    coefficients = projector @ y
    squares = float(np.sum((y - design @ coefficients) ** 2))
    variance = squares / max(len(y) - design.shape[1], 1)
    return coefficients, variance * projector @ projector.T, 1 - squares / max(float(y @ y), 1e-300)


def quadratic(
    evaluator: Evaluator,
    point: np.ndarray,
    which: np.ndarray,
    widths: np.ndarray,
    particles: int,
    densities: tuple[int, ...],
) -> Curvature | None:
    """Fit over the parameters `which`, starting from the slices' widths. None if too many points are impossible."""
    size, reach = len(which), reach_of(evaluator, point)[which]
    rows, columns = np.triu_indices(size)
    axes = np.diag(widths)  # a point of the design is axes @ u, for u near the unit sphere
    fall, blocks = _FALL, min(_BLOCKS, len(evaluator.objective.observations.frame))
    for done, density in enumerate(densities + _SECOND_TRY * (size <= FEW), 1):
        u = evaluator.rng.standard_normal((design_size(size, density) // 2, size))
        u *= (evaluator.rng.uniform(0.1, 1.0, len(u)) ** 0.25 / np.linalg.norm(u, axis=1))[:, None]
        u[: max(4, len(u) // 25)] = 0  # the centre pins the level, and with it the mean curvature
        steps = np.zeros((len(u), len(point)))
        steps[:, which] = u @ axes.T
        values, parts = evaluator.in_blocks(point + np.vstack([steps, -steps]), particles, point, blocks)
        up, down = values.reshape(2, -1)
        possible = np.isfinite(up + down)
        if possible.sum() < len(rows) + 3:
            return None
        u, up, down = u[possible], up[possible], down[possible]
        parts = parts.reshape(2, -1, blocks)[:, possible]

        def products(x: np.ndarray) -> np.ndarray:
            return x[:, rows] * x[:, columns] * np.where(rows == columns, -0.5, -1.0)

        # Far points are noisier and further from a quadratic, so they get less weight.
        even = (up + down) / 2
        weight = 1 / np.maximum(1, (even.max() - even) / (2 * _FALL))
        design = np.c_[products(u), np.ones(len(u))] * weight[:, None]
        target = (even - even.max()) * weight
        projector = np.linalg.pinv(design)
        coefficients = projector @ target
        residuals = target - design @ coefficients
        spread = projector[:-1] * np.sqrt(residuals @ residuals / (len(u) - len(rows) - 1))
        hessian = np.zeros((size, size))
        hessian[rows, columns] = hessian[columns, rows] = coefficients[:-1]
        eigenvalues, turn = np.linalg.eigh(hessian)
        errors = np.linalg.norm(2 * products(turn.T) @ spread, axis=1) + 1e-7
        directions, last_axes = axes @ turn, axes

        # Residuals well above the noise at the centre mean a bent ridge, on which only a smaller design is quadratic.
        centre = np.r_[up, down][np.tile(~u.any(axis=1), 2)]
        if centre.size and residuals.std() > max(2 * centre.std(), 0.05 * fall):
            fall /= 2
        length = np.sqrt(2 * fall / np.maximum(np.abs(eigenvalues), errors))
        axes = _within(directions * np.minimum(length, 4), reach)
        if done == len(densities) and (eigenvalues > _CLEAR * errors).all():
            break

    # The smallest of many noisy eigenvalues is biased downwards, so this test errs towards calling it flat.
    clear = eigenvalues > _CLEAR * errors
    covariance = (directions[:, clear] / eigenvalues[clear]) @ directions[:, clear].T
    hidden = (directions[:, ~clear] ** 2 / (np.abs(eigenvalues) + _CLEAR * errors)[~clear]).sum(axis=1)
    inverse, undated = np.linalg.inv(last_axes), np.zeros((size, size))
    undated[rows, columns] = undated[columns, rows] = (projector @ ((even - parts.sum(axis=2).mean(axis=0)) * weight))[
        :-1
    ]
    scores = np.linalg.lstsq(u, (parts[0] - parts[1]) / 2)[0].T @ inverse
    stderr = sandwich(covariance, hidden, scores, inverse.T @ undated @ inverse)
    slope, slope_covariance, _ = _regress(u @ turn, (up - down) / 2)
    gain = float(((slope**2 - slope_covariance.diagonal())[clear] / eigenvalues[clear]).sum() / 2)
    fit = 1 - float(residuals @ residuals) / max(float(np.var(target) * len(target)), 1e-300)
    return Curvature(stderr, covariance, directions[:, ~clear].T, max(gain, 0.0), fit)


def _within(axes: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Shrink the ellipsoid's long axes until it fits within reach."""
    left, lengths, _ = np.linalg.svd(axes / reach[:, None])
    return reach[:, None] * left * np.minimum(lengths, 1)
