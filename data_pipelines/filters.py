"""Trends. Each function returns the trend on the series' own index; the cycle is the series less the trend.

NaN is a gap, and so is a period that a PeriodIndex skips.
"""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve_banded, cholesky_banded

from .core import periods
from .errors import DataError

__all__ = ["hamilton_trend", "hp_trend"]

_MOST_SMOOTHING = 1e12  # beyond this, float64 loses the data beside the penalty
_REFINEMENTS = 4  # solves for the residual: enough to regain full accuracy at _MOST_SMOOTHING


def hp_trend(series: pd.Series, smoothing: float, *, one_sided: bool = False) -> pd.Series:
    """The Hodrick-Prescott trend τ, in time linear in the length of the series.

    It minimizes Σ (y − τ)² over the dates with a value, plus `smoothing` · Σ (Δ²τ)² over all dates, so it
    runs through gaps. With `one_sided`, each date gets the last point of the trend fitted to the data up
    to that date, and later data never change it.
    """
    if not 0 < smoothing <= _MOST_SMOOTHING:
        raise DataError(f"The smoothing is {smoothing:g}. Give a positive number, up to {_MOST_SMOOTHING:g}.")
    return _apply(series, lambda values: (_hp_one_sided if one_sided else _hp_two_sided)(values, smoothing))


def hamilton_trend(series: pd.Series, horizon: int, lags: int) -> pd.Series:
    """Hamilton's (2018) trend: the least-squares forecast of y from `lags` values `horizon` periods before.

    He suggests two years and one year: 8 and 4 for quarters, 24 and 12 for months. The trend is NaN
    wherever one of those earlier values is missing, as it is for the first `horizon + lags − 1` dates.
    """
    if horizon < 1 or lags < 1:
        raise DataError("Hamilton's filter needs a horizon and a number of lags of 1 or more.")

    def fitted(values: np.ndarray) -> np.ndarray:
        earlier = [pd.Series(values).shift(horizon + lag).to_numpy() for lag in range(lags)]
        design = np.column_stack([np.ones(len(values)), *earlier])
        usable = np.isfinite(design).all(axis=1) & np.isfinite(values)
        if usable.sum() <= lags + 1:
            raise DataError(f"Hamilton's filter needs {horizon + 2 * lags + 1} values in a row. Use a longer sample.")
        return design @ np.linalg.lstsq(design[usable], values[usable], rcond=None)[0]

    return _apply(series, fitted)


def _apply(series: pd.Series, trend_of: Callable[[np.ndarray], np.ndarray]) -> pd.Series:
    whole = periods.regular(series) if isinstance(series.index, pd.PeriodIndex) else series
    values = whole.to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        raise DataError(f"The value at {whole.index[np.isinf(values)][0]} is infinite. Make it NaN.")
    trend = pd.Series(trend_of(values), whole.index, name=series.name)
    return trend if whole is series else trend.reindex(series.index)


def _hp_two_sided(values: np.ndarray, smoothing: float) -> np.ndarray:
    """Solve (W + λD'D) τ = Wy, where D takes second differences and the diagonal W marks the values seen."""
    seen = np.isfinite(values)
    if seen.sum() < 2 or len(values) < 3:
        return values.copy()
    # Beyond the first and last values the trend is a straight line, and solving for it would be unstable.
    first, last = np.flatnonzero(seen)[[0, -1]]
    if first > 0 or last < len(values) - 1:
        inner = _hp_two_sided(values[first : last + 1], smoothing)
        before = inner[0] - (inner[1] - inner[0]) * np.arange(first, 0, -1)
        after = inner[-1] + (inner[-1] - inner[-2]) * np.arange(1, len(values) - last)
        return np.concatenate([before, inner, after])
    # A straight line is its own trend. Taking it out first keeps the numbers small.
    time = np.arange(len(values))
    line = np.polynomial.Polynomial.fit(time[seen], values[seen], 1)(time)
    bands = np.zeros((3, len(values)))
    for lag, products in enumerate([(1, 4, 1), (-2, -2), (1,)]):
        bands[lag, : len(values) - lag] = smoothing * np.convolve(np.ones(len(values) - 2), products)
    bands[0] += seen
    factor = cholesky_banded(bands, lower=True)
    # Rounding in λD'D costs as many digits as λ has. Solving again for the residual wins them back.
    trend = np.zeros(len(values))
    for _ in range(_REFINEMENTS):
        residual = np.where(seen, values - line - trend, 0.0)
        residual -= smoothing * np.convolve(np.diff(trend, 2), (1, -2, 1))
        trend += cho_solve_banded((factor, True), residual)
    return line + trend


def _hp_one_sided(values: np.ndarray, smoothing: float) -> np.ndarray:
    """The Kalman filter of a trend whose slope is a random walk, started from the first two values."""
    trend = values.copy()
    seen = np.flatnonzero(np.isfinite(values))
    if len(seen) < 2:
        return trend
    noise = 1 / smoothing  # the variance of a change in slope, when that of the cycle is 1
    first, second = int(seen[0]), int(seen[1])
    gap = second - first
    level = float(values[second])
    slope = float(values[second] - values[first]) / gap
    level_var, cross, slope_var = 1.0, 1 / gap, (2 + noise * sum(j * j for j in range(gap))) / gap**2
    for t, value in enumerate(values[second + 1 :].tolist(), second + 1):
        slope_var += noise
        level += slope
        level_var, cross = level_var + 2 * cross + slope_var, cross + slope_var
        if not math.isnan(value):
            total = level_var + 1
            innovation = value - level
            level += level_var / total * innovation
            slope += cross / total * innovation
            level_var, cross, slope_var = level_var / total, cross / total, slope_var - cross**2 / total
        trend[t] = level
    return trend
