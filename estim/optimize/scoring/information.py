"""The curvature at a peak, and each date's score, from the Gaussian filter's prediction errors."""

import numpy as np

from ...likelihood.evaluator import Evaluator
from ..curvature import FEW, Slice, parabola, reach_of
from ..sandwich import Curvature, sandwich
from .steps import Scoring, Slopes

_FLAT = 0.25  # the least curvature over the reach of a design, which is a standard error of twice that reach
_TRUSTED = 10.0  # the observed curvature is used if it is within this factor of the information in every direction
_SLICE = np.linspace(-1, 1, 5)
_SLICE_WIDTH = 3.0  # standard errors, given the other parameters


def curvature_at(
    evaluator: Evaluator, scoring: Scoring, point: np.ndarray, slopes: Slopes, which: np.ndarray
) -> Curvature:
    """Over the parameters `which`. With few of them it is the observed curvature, and else the Fisher information."""
    reach = reach_of(evaluator, point)[which]
    eigenvalues, turn = np.linalg.eigh(slopes.information[np.ix_(which, which)] * np.outer(reach, reach))
    directions, clear = reach[:, None] * turn, eigenvalues > _FLAT
    axes = directions[:, clear] / np.sqrt(eigenvalues[clear])
    covariance = axes @ axes.T
    if 0 < clear.sum() <= FEW:
        steps = np.zeros((clear.sum(), len(point)))
        steps[:, which] = axes.T
        observed = np.eye(len(steps)) + scoring.excess_curvature(point, slopes, steps)
        if all(1 / _TRUSTED < value < _TRUSTED for value in np.linalg.eigvalsh(observed)):
            covariance = axes @ np.linalg.solve(observed, axes.T)
    scores, undated = _scores(evaluator, slopes)
    values = int(evaluator.objective.observations.frame.notna().sum().sum())
    scores = scores[:, which] * np.sqrt(values / max(values - clear.sum(), 1))  # the estimate was fitted to them
    hidden = (directions[:, ~clear] ** 2).sum(axis=1) / _FLAT
    stderr = sandwich(covariance, hidden, scores, undated[np.ix_(which, which)])
    return Curvature(stderr, covariance, directions[:, ~clear].T, 0.0)


def _scores(evaluator: Evaluator, slopes: Slopes) -> tuple[np.ndarray, np.ndarray]:
    """Each date's score, and the information that belongs to no date.

    A date also moves the data's means, and so has its share in the score of the penalty on long-run means.
    """
    observations, errors = evaluator.objective.observations, slopes.residuals.errors
    of_errors, of_log_sd = slopes.jacobian[: 2 * errors.size].reshape(2, *errors.shape, -1)
    scores = -(errors[..., None] * of_errors + of_log_sd).sum(axis=1)
    dated = slopes.jacobian[: 2 * errors.size]
    undated = slopes.information - dated.T @ dated
    if evaluator.objective.model.long_run:
        (means, stderr), frame = observations.means, observations.frame
        of_gaps = slopes.jacobian[-len(means) :]
        with np.errstate(all="ignore"):
            shares = (frame.to_numpy() - means) / (frame.count().to_numpy() * stderr)
        scores += np.where(np.isfinite(shares), shares, 0) @ of_gaps
        undated -= of_gaps.T @ of_gaps
    return scores[observations.frame.notna().any(axis=1).to_numpy()], undated


def slice_widths(evaluator: Evaluator, point: np.ndarray, slopes: Slopes) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.minimum(_SLICE_WIDTH / np.sqrt(slopes.information.diagonal()), reach_of(evaluator, point))


def slices_at(
    evaluator: Evaluator, scoring: Scoring, point: np.ndarray, slopes: Slopes, which: np.ndarray
) -> list[Slice]:
    """Along each parameter, raised or lowered to meet the evaluator's level at the peak."""
    widths = slice_widths(evaluator, point, slopes)[which]
    offsets = np.einsum("ik,i,j->ijk", np.eye(len(point))[which], widths, _SLICE[_SLICE != 0])
    values = scoring.values(point + offsets.reshape(-1, len(point)), point).reshape(len(which), -1)
    values = np.insert(values - slopes.value, len(_SLICE) // 2, 0, axis=1) + evaluator.level
    return [parabola(evaluator, point, j, width * _SLICE, y) for j, width, y in zip(which, widths, values, strict=True)]
