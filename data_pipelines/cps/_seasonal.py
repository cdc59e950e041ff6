"""Seasonal adjustment, by statsmodels' STL."""

import numpy as np
import pandas as pd

from ..core import periods
from ..errors import DataError

_LEAST_YEARS = 3  # with fewer, a robust fit cannot tell a season from an outlier
_SEASONAL_WINDOW = 13  # years: long, so that sampling noise does not pass for a changing season
_DIAGNOSTICS = ("records", "match_rate", "link_rate", "job_to_job_unanswered")


def seasonally_adjust(frame: pd.DataFrame) -> pd.DataFrame:
    """Each monthly column without its seasonal pattern, which is taken as a factor if the column is positive.

    Missing months stay missing. A column that lacks three values of any calendar month becomes NaN, with a
    warning. Record counts and link rates are left alone.
    """
    if periods.frequency(frame) != "M":
        raise DataError("Seasonal adjustment needs monthly data.")
    adjusted = frame.astype(float)
    short = []
    names = [name for name in frame if not str(name).startswith(_DIAGNOSTICS) and frame[name].count()]
    for name in names:
        seen = frame[name].dropna()
        if np.bincount(periods.index_of(seen).month, minlength=13)[1:].min() < _LEAST_YEARS:
            adjusted[name] = np.nan
            short.append(str(name))
        else:
            adjusted[name] = _adjust(periods.regular(seen))
    if len(short) == len(names):
        raise DataError(f"Seasonal adjustment needs each calendar month in {_LEAST_YEARS} years. Give more months.")
    warnings = [f"Too few months to adjust, so left missing: {', '.join(short)}."] if short else []
    adjusted.attrs = {
        "provenance": frame.attrs.get("provenance", {}) | {"seasonal_adjustment": "STL"},
        "warnings": frame.attrs.get("warnings", []) + warnings,
    }
    return adjusted


def _adjust(series: pd.Series) -> pd.Series:
    from statsmodels.tsa.seasonal import STL  # slow to import

    positive = series.min() > 0
    values = series.transform(np.log) if positive else series
    # STL takes no gaps, so they are bridged. A bridge has no season, and the robust fit gives it no weight.
    filled = values.interpolate().to_numpy()
    seasonal = STL(filled, period=12, seasonal=_SEASONAL_WINDOW, seasonal_deg=0, robust=True).fit().seasonal
    return series / np.exp(seasonal) if positive else series - seasonal
