"""Business-cycle statistics of simulated samples, as calibrated papers report them. Time is always the first axis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...statespace.detrending import hp_trend


def period_means(values: np.ndarray, length: int) -> np.ndarray:
    """Means over runs of `length` rows, such as a quarter's weeks. An unfinished last run is dropped."""
    count = len(values) // length
    return values[: count * length].reshape(count, length, *values.shape[1:]).mean(axis=1)


def hp_cycle(values: np.ndarray, smoothing: float) -> np.ndarray:
    """Each series less its Hodrick-Prescott trend. There may be no gaps."""
    return values - hp_trend(values, smoothing)


def cycle_table(cycles: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A column for each detrended series (date, sample), averaged over the samples.

    The rows are "sd", "autocorrelation", and the correlation with each series under that series' name.
    """
    values = np.array([x.reshape(len(x), -1) for x in cycles.values()])

    def standardized(x: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # a constant series has no correlations
            return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)

    z, lagged = standardized(values), standardized(values[:, 1:]) * standardized(values[:, :-1])
    correlations = np.einsum("its,jts->ij", z, z) / z[0].size
    rows = [values.std(axis=1, ddof=1).mean(axis=1), lagged.mean(axis=(1, 2)), *correlations]
    return pd.DataFrame(rows, ["sd", "autocorrelation", *cycles], list(cycles))


def elasticity(cycle: np.ndarray, driver: np.ndarray) -> float:
    """The slope of one logged series on another (date, sample), averaged over the samples."""
    centred = driver - driver.mean(axis=0)
    return float(np.mean((cycle * centred).sum(axis=0) / (centred**2).sum(axis=0)))
