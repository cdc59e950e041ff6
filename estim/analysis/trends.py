"""The trend that was taken out of the data, so that a forecast can have it back.

"Trend" here is the published series less the one that the model sees. A recipe keeps its last years in the data's
provenance.
"""

import numpy as np
import pandas as pd

from ..statespace.model import STEPS_A_YEAR
from .subject import Subject

EXTENSIONS = ("flat", "linear", "none")


def known_trend(subject: Subject, raw: pd.DataFrame | None) -> pd.DataFrame:
    """By date of the sample, a column for each observable whose trend is known."""
    data = subject.observations.frame
    if raw is not None:
        trend = raw - data
    elif (record := subject.provenance.get("trend")) and subject.model.frequency == "M":
        trend = pd.DataFrame(record["columns"], dtype=float)
        trend.index = pd.period_range(record["start"], periods=len(trend), freq="M")
    else:
        return data[[]]
    return trend.reindex(index=data.index, columns=data.columns).dropna(axis=1, how="all")


def extend(trend: pd.Series, dates: pd.PeriodIndex, how: str) -> np.ndarray:
    """The trend at later dates: at its last value, or going on with its last year's slope."""
    seen = trend.dropna()
    steps = np.array([(date - seen.index[-1]).n for date in seen.index])
    recent = steps >= -STEPS_A_YEAR[dates.freqstr[0]]
    slope = np.polyfit(steps[recent], seen[recent], 1)[0] if how == "linear" and recent.sum() > 1 else 0.0
    return seen.iloc[-1] + slope * np.array([(date - seen.index[-1]).n for date in dates])
