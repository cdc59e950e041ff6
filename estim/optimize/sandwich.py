"""Standard errors that hold when the model is wrong (White, 1982), even if its scores are autocorrelated.

An estimate's error is about the sum, over the dates, of the inverse curvature times that date's score. The variance of
such a sum is the long-run variance of its terms. Priors and the model's own penalty have no dates, so they count with
the variance that they claim. A sandwich is noisy, and too small more often than too large (Kauermann and Carroll,
2001), so the inverse curvature is its floor.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.autocorrelation import long_run_variance

_HIDDEN = 0.2  # the share of its variance that a parameter may owe to flat directions


class Curvature(NamedTuple):
    """All on the unbounded scale. `stderr` is NaN for a parameter that moves along a flat direction.

    `covariance` is the inverse curvature, and `flat` has a row for each direction without any. `gain` is how much
    higher the quadratic's own maximum lies than the estimate, and `fit` its R² if it was fitted to noisy values.
    """

    stderr: np.ndarray
    covariance: np.ndarray
    flat: np.ndarray
    gain: float
    fit: float | None = None


def sandwich(covariance: np.ndarray, hidden: np.ndarray, scores: np.ndarray, undated: np.ndarray) -> np.ndarray:
    """The standard errors, from the scores (date, parameter) and the curvature of what has no dates.

    `hidden` is the least variance that flat directions add to each parameter.
    """
    variances = len(scores) * np.array([long_run_variance(terms) for terms in (scores @ covariance).T])
    variances += np.maximum(np.diagonal(covariance @ undated @ covariance), 0)
    return np.where(
        hidden > _HIDDEN * covariance.diagonal(), np.nan, np.sqrt(np.maximum(variances, covariance.diagonal()))
    )
