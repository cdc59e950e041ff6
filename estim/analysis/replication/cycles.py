"""Business-cycle statistics of simulated samples, as calibrated papers report them. Time is always the first axis."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import pearsonr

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
    centred = {name: (x - x.mean(axis=0)).reshape(len(x), -1) for name, x in cycles.items()}

    def correlation(x: np.ndarray, y: np.ndarray) -> float:
        with warnings.catch_warnings(action="ignore"):  # a constant series has none
            return float(pearsonr(x, y, axis=0).statistic.mean())

    return pd.DataFrame(
        {
            name: {
                "sd": x.std(axis=0, ddof=1).mean(),
                "autocorrelation": correlation(x[1:], x[:-1]),
                **{other: correlation(x, y) for other, y in centred.items()},
            }
            for name, x in centred.items()
        }
    )


def elasticity(cycle: np.ndarray, driver: np.ndarray) -> float:
    """The slope of one logged series on another (date, sample), averaged over the samples."""
    centred = driver - driver.mean(axis=0)
    return float(np.mean((cycle * centred).sum(axis=0) / (centred**2).sum(axis=0)))
