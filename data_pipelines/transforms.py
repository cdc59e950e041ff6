"""The steps that recipes are made of. Each takes series on a PeriodIndex, and changes none of them.

E is employment, U unemployment, and Us unemployment of under five weeks. A flow is dated by the month
in which it starts, so it needs the next month's stocks and is NaN without them.
"""

from typing import TypeVar

import numpy as np
import pandas as pd

from .core import periods
from .errors import DataError

__all__ = [
    "continuous_rates",
    "correct_short_term",
    "flow_probabilities",
    "mask",
    "quarterly_means",
    "splice",
    "survey_flows",
]

_Data = TypeVar("_Data", pd.Series, pd.DataFrame)
_HIGHEST_RATE = 16.0  # of separation: all but one job in nine million would end within the month


def flow_probabilities(employed: pd.Series, unemployed: pd.Series, short_term: pd.Series) -> pd.DataFrame:
    """Monthly probabilities of finding and of losing a job: jfr = 1 − (U − Us)′/U and jsr = Us′/E."""
    e, u, short = _stocks(employed, unemployed, short_term)
    return pd.DataFrame({"jfr": 1 - (u - short).shift(-1) / u, "jsr": short.shift(-1) / e})


def continuous_rates(employed: pd.Series, unemployed: pd.Series, short_term: pd.Series) -> pd.DataFrame:
    """Shimer's (2012) monthly arrival rates `f` and `s`, which count spells that end within the month.

    f = −log(1 − jfr), and s solves U′ = (1 − e^(−f−s)) s/(f + s) · (E + U) + e^(−f−s) U.
    Both are NaN where jfr is not between 0 and 1. The probabilities are 1 − e^(−f) and 1 − e^(−s).
    """
    e, u, short = _stocks(employed, unemployed, short_term)
    jfr = flow_probabilities(e, u, short)["jfr"]
    f = -np.log1p(-jfr.where((jfr > 0) & (jfr < 1)).to_numpy())
    return pd.DataFrame({"f": f, "s": _separation_rates(f, e + u, u, u.shift(-1))}, index=u.index)


def survey_flows(employed: pd.Series, unemployed: pd.Series, short_term: pd.Series, months: float = 1) -> pd.DataFrame:
    """The monthly `f`, `s`, `jfr` and `jsr` that a survey implies, if it is quarterly or counts longer spells as short.

    `short_term` is unemployment of under so many `months`. As in Elsby, Hobijn and Şahin (2013), the unemployed who
    are not short-term are the survivors of those of that long ago, whose number is interpolated in logs.
    """
    step = {"M": 1, "Q": 3}.get(periods.frequency(unemployed))
    if step is None or any(periods.frequency(x) != periods.frequency(unemployed) for x in (employed, short_term)):
        raise DataError("Flows need three monthly stocks, or three quarterly ones.")
    if not 0 < months <= 12:
        raise DataError(f"Short-term unemployment is of under {months:g} months. Give a number above 0, and up to 12.")
    frame = periods.align({str(i): periods.regular(x) for i, x in enumerate((employed, unemployed, short_term))})
    e, u, short = (frame[column].astype(float) for column in frame)
    whole, part = divmod(months / step, 1)
    earlier = u.shift(int(whole)) ** (1 - part) * (u.shift(int(whole) + 1) ** part if part else 1)
    surviving = ((u - short) / earlier).shift(-1)
    f = -np.log(surviving.where((surviving > 0) & (surviving < 1)).to_numpy()) / months
    rate = u / (e + u)  # a rate, because the labour force moves much in a quarter
    s = _separation_rates(step * f, pd.Series(1.0, u.index), rate, rate.shift(-1)) / step
    later = rate + -np.expm1(-f - s) * (s / (f + s) - rate)
    return pd.DataFrame({"f": f, "s": s, "jfr": -np.expm1(-f), "jsr": (later - np.exp(-f) * rate) / (1 - rate)})


def _separation_rates(f: np.ndarray, labour_force: pd.Series, now: pd.Series, later: pd.Series) -> np.ndarray:
    from scipy.optimize import brentq  # here, because most commands that read data need no SciPy

    s = np.full(len(f), np.nan)
    for t, period in enumerate(zip(f, labour_force, now, later, strict=True)):
        if _excess(0.0, *period) <= 0 < _excess(_HIGHEST_RATE, *period):
            s[t] = brentq(_excess, 0.0, _HIGHEST_RATE, period, xtol=1e-18)
    return s


def _excess(s: float, f: float, labour_force: float, now: float, later: float) -> float:
    """The next period's unemployment at these rates, less the measured one."""
    return -np.expm1(-f - s) * s / (f + s) * labour_force + np.exp(-f - s) * now - later


def correct_short_term(short_term: pd.Series, factor: float = 1.1, since: str = "1994-01") -> pd.Series:
    """Scale up short-term unemployment, which the survey has counted lower since its 1994 redesign."""
    if not 1 <= factor <= 2:
        raise DataError(f"The short-term factor is {factor}. Give one from 1 (none) to 2; 1.1 is usual.")
    index = periods.index_of(short_term)
    first = periods.parse(since, "since").asfreq(index.freqstr, "start")
    return short_term.where(index < first, short_term * factor)


def quarterly_means(monthly: _Data) -> _Data:
    """The mean of each quarter's three months. A quarter that lacks one is NaN."""
    if periods.frequency(monthly) != "M":
        raise DataError("Quarterly means need monthly data.")
    quarters = monthly.groupby(periods.index_of(monthly).asfreq("Q"))
    means = quarters.sum(min_count=3) / 3
    return means.reindex(periods.span(periods.index_of(means)))


def splice(old: pd.Series, new: pd.Series, overlap: int = 12) -> pd.Series:
    """`new`, carried back by `old` scaled to the same mean on their first `overlap` shared dates."""
    if periods.frequency(old) != periods.frequency(new):
        raise DataError("The series to splice differ in frequency. Take quarterly means of the monthly one.")
    old, new = periods.regular(old), periods.regular(new)
    shared = old.dropna().index.intersection(new.dropna().index)[: max(overlap, 0)]
    if shared.empty or old[shared].mean() == 0:
        raise DataError(f"{old.name} and {new.name} share no date from which to take a scale. Use series that overlap.")
    start = new.dropna().index[0]
    earlier = old[old.index < start] * (new[shared].mean() / old[shared].mean())
    spliced = periods.regular(pd.concat([earlier, new[new.index >= start]]))
    spliced.name = new.name
    return spliced


def mask(data: _Data, *ranges: str) -> _Data:
    """The data with NaN in every period that touches a range, such as "2020-03:2020-12" or "2020Q2"."""
    index = periods.index_of(data)
    masked = data.astype(float)
    for text in ranges:
        first, last = periods.parse_range(text, "--mask")
        masked.loc[(index.asfreq("M", "END") >= first) & (index.asfreq("M", "START") <= last)] = np.nan
    return masked


def _stocks(*stocks: pd.Series) -> list[pd.Series]:
    if any(periods.frequency(stock) != "M" for stock in stocks):
        raise DataError("Flows can be measured only from monthly stocks. Give monthly series, or use survey_flows.")
    frame = periods.align({str(i): periods.regular(stock) for i, stock in enumerate(stocks)})
    return [frame[column].astype(float) for column in frame]
