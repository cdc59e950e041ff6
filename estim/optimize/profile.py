"""Profile likelihood intervals that allow for Monte Carlo error (Ionides, Bretó, Park, Smith and King, 2017).

Each point of the profile is itself a noisy maximum of a noisy function. The points are smoothed, a local
quadratic measures how much that noise moves the peak, and the usual cut-off is widened to cover it.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2
from statsmodels.regression.linear_model import WLS

from ..likelihood.evaluator import REPEATS, Evaluator
from .base import FULL
from .cma import Cma, population
from .driver import climb

_SIDE = 9  # the most points on each side
_DEPTH = 4.5  # a side ends once the profile has fallen this far
_GENERATIONS = 30
_PATIENCE = 6
_SPAN = 0.75


class Interval(NamedTuple):
    """An end is NaN where the profile does not fall below the cut-off. `mc_error` is that of the peak's place."""

    peak: float
    low: float
    high: float
    cutoff: float
    mc_error: float
    grid: np.ndarray
    smooth: np.ndarray


def trace_profile(
    evaluator: Evaluator, centre: np.ndarray, covariance: np.ndarray, j: int, particles: int
) -> tuple[np.ndarray, np.ndarray]:
    """Points, sorted by parameter j, and the objective at each: the others re-maximized, then evaluated afresh."""
    size, sd = len(centre), np.sqrt(covariance[j, j])
    along = covariance[j] / covariance[j, j]  # how the others are expected to follow
    variances, directions = np.linalg.eigh(covariance - np.outer(along, covariance[j]))
    axes = 0.4 * (directions * np.sqrt(np.abs(variances)))[:, 1:]
    axes[j] = 0
    evaluator.stage = "profiling"
    evaluator.planned = (2 * _SIDE + 1) * (2 * REPEATS + (size > 1) * _GENERATIONS * population(size - 1))

    search = Cma(evaluator, FULL._replace(patience=_PATIENCE), particles)

    def maximum(start: np.ndarray) -> tuple[np.ndarray, float]:
        if size == 1:
            return start, evaluator.mean_at(start, 2 * particles)[0]
        state = search.init(start, axes)._replace(value=-np.inf)  # so that no lucky draw at the start is kept
        return climb(search, state, _GENERATIONS).state[:2]

    found = [maximum(centre)]
    for sign in (-1, 1):
        (point, value), heading, step = found[0], along, 0.5 * sd
        for count in range(1, _SIDE + 1):
            following, following_value = maximum(point + sign * step * heading)
            if not np.isfinite(following_value):
                step /= 3
                continue
            found.append((following, following_value))
            heading = (heading + (following - point) / (sign * step)) / 2
            fall, point, value = value - following_value, following, following_value
            if count >= 4 and max(other for _, other in found) - value > _DEPTH:
                break
            step *= 1.6 if abs(fall) < 0.15 * count else 0.6 if abs(fall) > 2.5 else 1.0
    found = sorted((pair for pair in found if np.isfinite(pair[1])), key=lambda pair: pair[0][j])
    return np.array([point for point, _ in found]), np.array([value for _, value in found])


def _local_quadratic(x: np.ndarray, y: np.ndarray, at: float) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients of (x − at)², x − at and 1 under tricube weights, and their covariance."""
    distances = np.abs(x - at)
    reach = 1.05 * np.sort(distances)[min(max(int(_SPAN * x.size), 6), x.size - 1)]
    weights = np.clip(1 - (distances / reach) ** 3, 0, None) ** 3
    fit = WLS(y[weights > 0], np.vander(x - at, 3)[weights > 0], weights[weights > 0]).fit()
    return fit.params, fit.cov_params()


def adjusted_interval(x: np.ndarray, y: np.ndarray, level: float) -> Interval:
    grid, y = np.linspace(x[0], x[-1], 601), y - y.max()
    smooth = np.array([_local_quadratic(x, y, at)[0][2] for at in grid])
    best = int(smooth.argmax())
    (curvature, slope, _), covariance = _local_quadratic(x, y, grid[best])
    cutoff, mc_error = chi2.ppf(level, 1) / 2, np.nan
    if curvature < 0:
        gradient = np.array(
            [slope / (2 * curvature**2), -1 / (2 * curvature), 0]
        )  # of the peak, −slope / (2 curvature)
        mc_error = np.sqrt(gradient @ covariance @ gradient)
        cutoff *= 1 - 2 * curvature * mc_error**2
    inside = np.flatnonzero(smooth >= smooth[best] - cutoff)
    low = grid[inside[0]] if inside[0] > 0 else np.nan
    high = grid[inside[-1]] if inside[-1] < grid.size - 1 else np.nan
    return Interval(grid[best], low, high, float(cutoff), float(mc_error), grid, smooth)
