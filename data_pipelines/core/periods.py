"""Periods: as users type them, as messages show them, and on a common index."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, cast

import numpy as np
import pandas as pd

from ..errors import DataError

FREQUENCY_NAMES = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}
PER_YEAR = {"M": 12, "Q": 4, "Y": 1}
_LISTED = 5  # runs of periods in a message, which should stay short


def index_of(data: pd.Series | pd.DataFrame) -> pd.PeriodIndex:
    if not isinstance(data.index, pd.PeriodIndex):
        raise DataError("The data must be on a PeriodIndex. Convert dates with .to_period('M') or 'Q'.")
    return data.index


def frequency(data: pd.Series | pd.DataFrame) -> str:
    """One of the keys of FREQUENCY_NAMES."""
    return index_of(data).freqstr[0]


def ordinals(index: pd.PeriodIndex) -> np.ndarray:
    """Periods as counts from 1970."""
    return cast(Any, index).asi8


def from_ordinals(counts: Iterable[int], freq: str) -> pd.PeriodIndex:
    return cast(Any, pd.PeriodIndex).from_ordinals(np.fromiter(counts, np.int64), freq=freq, name="date")


def span(index: pd.PeriodIndex) -> pd.PeriodIndex:
    """Every period from the first to the last."""
    counts = ordinals(index)
    return from_ordinals(range(counts.min(), counts.max() + 1) if len(counts) else (), index.freqstr)


def regular(series: pd.Series) -> pd.Series:
    """The series in order of time, with NaN for skipped periods, so that a shift by one is one period."""
    if series.index.has_duplicates:
        raise DataError(f"{series.index[series.index.duplicated()][0]} occurs twice. Keep one value a date.")
    return series.reindex(span(index_of(series)))


def first_days(index: pd.PeriodIndex) -> list[str]:
    """Each period's first day as YYYY-MM-DD."""
    return list(ordinals(index.asfreq("D", "START")).astype("datetime64[D]").astype(str))


def parse(text: str | pd.Period, flag: str) -> pd.Period:
    """A year, quarter, month or day as a user types it."""
    typed = str(text).strip().upper()
    forms = {
        "Y": r"\d{4}",
        "Q": r"\d{4}-?Q[1-4]",
        "M": r"\d{4}[-M](0?[1-9]|1[0-2])",
        "D": r"\d{4}-(0[1-9]|1[0-2])-\d\d",
    }
    for freq, form in forms.items():
        if re.fullmatch(form, typed, re.ASCII):
            try:
                return pd.Period(typed.replace("M", "-"), freq)
            except ValueError:
                break
    raise DataError(f"{flag} {str(text)!r} is not a date. Write it like 2018-12, 2018Q4 or 2018.")


def parse_range(text: str, flag: str) -> tuple[pd.Period, pd.Period]:
    """The first and last month of `FIRST:LAST`, or of a single period."""
    first, colon, last = str(text).partition(":")
    start = parse(first, flag).asfreq("M", "start")
    end = parse(last if colon else first, flag).asfreq("M", "end")
    if start > end:
        raise DataError(f"{flag} {text} ends before it starts. Write it like 2020-03:2020-12.")
    return start, end


def parse_day(text: str | date, flag: str) -> date:
    try:
        return date.fromisoformat(str(text).strip().partition(" ")[0])
    except ValueError:
        raise DataError(f"{flag} {str(text)!r} is not a day. Write it like 2019-01-31.") from None


def cut(frame: pd.DataFrame, start: str | None, end: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The rows from `start` to `end`, and a warning if the data do not reach that far."""
    index = index_of(frame)
    first = index[0] if start is None else parse(start, "--start").asfreq(index.freqstr, "start")
    last = index[-1] if end in (None, "latest") else parse(str(end), "--end").asfreq(index.freqstr, "end")
    if start is not None and end not in (None, "latest") and first > last:
        raise DataError(f"--start {start} is after --end {end}. Swap them.")
    kept = frame[(index >= first) & (index <= last)]
    held = f"The data run from {index[0]} to {index[-1]}"
    if kept.empty:
        raise DataError(f"{held}, which is outside the dates asked for. Change --start or --end.")
    if first < index[0] or last > index[-1]:
        return kept, [f"{held}, so the sample is {kept.index[0]} to {kept.index[-1]}."]
    return kept, []


def runs(periods: Iterable[pd.Period]) -> list[str]:
    """Periods in order, with neighbours joined: ['2020-03:2020-05', '2025-10']."""
    found: list[list[pd.Period]] = []
    for period in periods:
        if found and period.ordinal == found[-1][1].ordinal + 1:
            found[-1][1] = period
        else:
            found.append([period, period])
    return [str(first) if first == last else f"{first}:{last}" for first, last in found]


def describe(periods: Iterable[pd.Period]) -> str:
    found = runs(periods)
    return ", ".join(found[:_LISTED]) + (f" and {len(found) - _LISTED} more" if len(found) > _LISTED else "")


def gaps(series: pd.Series) -> pd.PeriodIndex:
    """The periods with no value, between the first value and the last."""
    seen = index_of(series.dropna())
    whole = index_of(series) if frequency(series) == "D" else span(seen)  # daily series skip weekends
    return whole[~whole.isin(seen)]


def align(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Series side by side at the finest of their frequencies.

    A quarter or a year stands in its last month. Among days, which skip weekends, it stands on its first.
    """
    finest = min((frequency(series) for series in columns.values()), key="DMQY".index)
    moved = {
        name: series.set_axis(index_of(series).asfreq(finest, "START" if finest == "D" else "END"))
        for name, series in columns.items()
    }
    index = from_ordinals(np.unique(np.concatenate([ordinals(index_of(s)) for s in moved.values()])), finest)
    index = index if finest == "D" else span(index)
    return pd.DataFrame({name: series.reindex(index) for name, series in moved.items()}, index=index)
