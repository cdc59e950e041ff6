"""Moments of a time series, and Bai and Ng's (2005) test of whether it is symmetric."""

import numpy as np
from scipy import stats

from ..methods.hac import newey_west, var_hac


def moments(x: np.ndarray) -> dict[str, float]:
    found = stats.describe(x)
    return {"mean": found.mean, "variance": found.variance, "skewness": found.skewness, "kurtosis": found.kurtosis + 3}


def skewness_test(x: np.ndarray, method: str) -> tuple[float, float]:
    """The statistic, standard normal under symmetry, and its one-sided p-value. `method` is "NW" or "HAC"."""
    x = (x - x.mean()) / x.std()
    covariance = {"NW": newey_west, "HAC": var_hac}[method](np.c_[x**3, x])
    gradient = np.array([1.0, -3.0])
    statistic = float(np.mean(x**3) * np.sqrt(len(x) / (gradient @ covariance @ gradient)))
    return statistic, float(stats.norm.sf(abs(statistic)))
