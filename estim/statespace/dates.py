"""Ranges of dates, as users type them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError

Ranges = Sequence[str] | str


def as_ranges(given: Ranges) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def months_of(text: str, flag: str) -> tuple[pd.Period, pd.Period]:
    """The first and the last of `FIRST:LAST`, or of a single period."""
    first, colon, last = text.upper().replace("M", "-").partition(":")
    ends = [first.strip(), (last if colon else first).strip()]
    try:
        if all(re.fullmatch(r"\d{4}(-?Q\d|-\d\d?(-\d\d)?)?", end) for end in ends):
            start, end = pd.Period(ends[0]).asfreq("M", "S"), pd.Period(ends[1]).asfreq("M", "E")
            if start <= end:
                return start, end
    except ValueError:
        pass
    raise InputError(f"{flag} {text!r} is not a range of dates, from first to last: write it like 2008-09:2009-06")


def touching(dates: pd.Index, ranges: Sequence[str], flag: str = "--crisis") -> np.ndarray:
    """Which of these periods share a month with one of the ranges."""
    periods, found = pd.PeriodIndex(dates), np.zeros(len(dates), bool)
    for text in ranges:
        first, last = months_of(text, flag)
        found |= (periods.asfreq("M", "E") >= first) & (periods.asfreq("M", "S") <= last)
    return found
