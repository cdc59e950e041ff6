"""Statistics that both the tables and the figures use."""

import numpy as np
import pandas as pd

from ..equations import expected_value, wage
from .study import History

EDUCATION = {"low": "ur_dropout", "middle": "ur_high_school", "high": "ur_college"}
GET_VACANCIES = (
    "For vacancies from 2001, run `estim data refresh`. For those from 1951, also give Barnichon's composite "
    "help-wanted index with --input."
)
GET_EDUCATION = (
    "For unemployment by education, run `estim data refresh LNS14027659 LNS14027660 LNS14027662`, or give those "
    "series with --input."
)


def mean_wages(history: History, floor: bool = True) -> np.ndarray:
    """Each market's mean wage along the filtered history, or the mean that bargaining alone would give."""
    policy = history.policy
    e = policy.economy if floor else policy.economy._replace(w_min=0.0)
    means = []
    for market, y in enumerate(policy.ability):
        states = zip(history.employment[market], history.series["a"], strict=True)
        means.append(np.mean([wage(a, expected_value(policy, market, n, a), y, e) for n, a in states]))
    return np.array(means)


def sensitivity(group: pd.Series, aggregate: pd.Series) -> float:
    """The slope of a group's rate on the aggregate unemployment rate."""
    seen = group.notna()
    return float(np.polyfit(aggregate[seen], group[seen], 1)[0])


def flow_unemployment(jsr: pd.Series | float, jfr: pd.Series) -> pd.Series:
    """The rate at which the two flows would balance (appendix G)."""
    return jsr / (jsr + jfr)
