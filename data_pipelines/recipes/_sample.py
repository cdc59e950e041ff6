"""The months that a recipe covers, and what the user should know about them."""

from collections.abc import Iterable, Mapping

import pandas as pd

from .. import transforms
from ..core import periods
from ..errors import DataError

FIRST, LAST = pd.Period("1951-01", "M"), pd.Period("2018-12", "M")  # as in Adjemian, Karamé and Langot (2021)
PANDEMIC = "2020-02:2020-12"  # February's flows are measured with March's survey
# The months that each note is about. December 1993 has the first flows that use the redesigned survey.
_SPANS = {"pandemic": PANDEMIC, "survey": "1993-12:9999"}


def choose(
    series: Iterable[pd.Series], start: str | None, end: str | None, first: pd.Period | None, last: pd.Period | None
) -> tuple[pd.PeriodIndex, list[str], dict[str, str]]:
    """The months asked for, as far as all the series reach, with warnings and notes.

    `first` and `last` are the defaults, each of which gives way to a date typed beyond it.
    """
    held = periods.align({str(own.name): own for own in series})
    complete = periods.index_of(held.dropna()).asfreq("M", "END")
    if complete.empty:
        raise DataError(f"{', '.join(held.columns)} have no month in common. Give series that overlap.")
    held = pd.DataFrame({"": 0}, periods.span(complete))
    asked, _ = periods.cut(held, start, end)
    notes = {}
    if end is None and last is not None and asked.index[0] <= last < complete[-1]:
        end = str(last)
        notes["sample"] = f"The sample ends in {last} by default. The data go on to {complete[-1]}: see --end latest."
    if start is None and first is not None and complete[0] < first <= asked.index[-1]:
        start = str(first)
    kept, warnings = periods.cut(held, start, end)
    return periods.index_of(kept), warnings, notes


def us_notes(months: pd.PeriodIndex, is_us: bool, keep_pandemic: bool, short_term_factor: float) -> dict[str, str]:
    """What was done about the pandemic and the survey's redesign, if the sample reaches them."""
    notes = {}
    if is_us:
        fate = "are kept" if keep_pandemic else "are left missing, and drive no trend, estimate or forecast"
        notes["pandemic"] = f"The pandemic months, {PANDEMIC.replace(':', ' to ')}, {fate}."
    if short_term_factor != 1:
        scaled = f"is multiplied by {short_term_factor:g} from 1994-01"
        notes["survey"] = f"Short-term unemployment {scaled}, for the survey's redesign."
    return relevant_notes(notes, months)


def pandemic_mask(crisis: list[str]) -> list[str]:
    """The pandemic's months, but for those of a crisis."""
    months = pd.Series(0.0, pd.period_range(*periods.parse_range(PANDEMIC, "--mask")))
    return periods.runs(transforms.mask(months, *crisis).dropna().index)


def relevant_notes(notes: Mapping[str, str], months: pd.PeriodIndex) -> dict[str, str]:
    """Those of a recipe's notes that are about some of these months."""
    return {
        topic: text
        for topic, text in notes.items()
        if topic != "sample" and (topic not in _SPANS or _overlaps(_SPANS[topic], months))
    }


def unused_masks(ranges: list[str], months: pd.PeriodIndex) -> list[str]:
    outside = f"is outside the sample, {months[0]} to {months[-1]}, and does nothing."
    return [f"--mask {text} {outside}" for text in ranges if not _overlaps(text, months)]


def _overlaps(span: str, months: pd.PeriodIndex) -> bool:
    first, last = periods.parse_range(span, "--mask")
    return bool(last >= months[0] and first <= months[-1])
