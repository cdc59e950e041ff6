"""Trends."""

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded

__all__ = ["hp_trend"]


def hp_trend(series: pd.Series, smoothing: float) -> pd.Series:
    values = series.to_numpy(float)
    seen = np.isfinite(values)
    bands = np.zeros((3, len(values)))
    for lag, weights in enumerate([(1, 4, 1), (-2, -2), (1,)]):
        bands[lag, : len(values) - lag] = smoothing * np.convolve(np.ones(len(values) - 2), weights)
    bands[0] += seen
    return pd.Series(solveh_banded(bands, np.where(seen, values, 0), lower=True), series.index)
