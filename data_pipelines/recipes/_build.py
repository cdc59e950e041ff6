"""Running a recipe."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .. import filters, transforms
from ..core import periods
from ..errors import DataError
from ..files import _raw
from ..store import Store
from . import _book, _flags
from ._book import MEASURES
from ._pantry import STOCKS, Pantry

_DETRENDS = ("hp", "hp-one-sided", "hamilton", "none")
_FIRST, _LAST = pd.Period("1951-01", "M"), pd.Period("2018-12", "M")
_PANDEMIC = "2020-02:2020-12"  # February's flows are measured with March's survey
_NEW_SURVEY = "1993-12:9999"  # the flows that use it

_Path = str | os.PathLike[str]


def worker_flows(start: str | None = None, end: str | None = None, **options: Any) -> pd.DataFrame:
    """The observations of Adjemian, Karamé and Langot (2021): `jfr`, `jsr` and `ur`, as fractions.

    The sample is theirs, 1951-01 to 2018-12, unless you give another. The options are those of `build`.
    """
    return build("worker-flows", start, end, **options)


def build(
    name: str,
    start: str | None = None,
    end: str | None = None,
    *,
    detrend: str = "hp",
    smoothing: float | None = None,
    mask: str | Iterable[str] = (),
    keep_pandemic: bool = False,
    short_term_factor: float | None = None,
    inputs: _Path | Iterable[_Path] = (),
    stored: Iterable[str] | str = (),
    store: _Path | None = None,
    as_of: str | date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    first_date: str | None = None,
    series: Iterable[str] | str = (),
) -> pd.DataFrame:
    """The observations that the recipe of this name makes.

    start, end: the sample. By default 1951-01 to 2018-12, or with `inputs` all that they hold; `end="latest"` is the
        last month published.
    detrend: "hp", "hp-one-sided", "hamilton" or "none".
    smoothing: the HP filter's λ for months, if not the recipe's own.
    mask: ranges like "2008-09:2009-06" to leave missing, before the trend is fitted.
    keep_pandemic: whether to keep 2020-02 to 2020-12 of US data, which are otherwise masked.
    short_term_factor: multiplies short-term unemployment from 1994-01, when the US survey was redesigned. By default
        the recipe's own for US data, and 1 for others.
    inputs: files of series; `date_order`, `decimal`, `first_date` and `series` say how to read them.
    stored: the stored US series that may be joined with those of `inputs`, by name, or "all".
    store, as_of: the store's folder, and the day whose vintages to use.
    """
    recipe = _book.lookup(name)
    if detrend not in _DETRENDS:
        raise DataError(f"--detrend cannot be {detrend!r}. Use one of {', '.join(_DETRENDS)}.")
    if smoothing is not None and not detrend.startswith("hp"):
        raise DataError(f"--smoothing belongs to the HP filter, not to --detrend {detrend}. Drop one of them.")
    smoothing = recipe.smoothing if smoothing is None else smoothing
    ranges = [mask] if isinstance(mask, str) else list(mask)
    pantry = Pantry(Store(store), None if as_of is None else periods.parse_day(as_of, "--as-of"))
    files = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    reading: dict[str, Any] = {
        "date_order": date_order,
        "decimal": decimal,
        "first_date": first_date and str(first_date),
    }
    reading["series"] = [series] if isinstance(series, str) else list(series)
    pantry.add_files(files, recipe.series(), **reading)
    stored = [stored] if isinstance(stored, str) else list(stored)
    pantry.settle(recipe.series(), stored)

    employed, unemployed, short_term = (pantry[stock] for stock in STOCKS)
    us = pantry.is_us()
    factor = (recipe.short_term_factor if us else 1.0) if short_term_factor is None else short_term_factor
    stocks = employed, unemployed, transforms.correct_short_term(short_term, factor)
    usual = (None if pantry.gives_stocks else _FIRST), (None if files else _LAST)
    months, warnings, notes = _sample(stocks, start, end, *usual)
    pandemic = us and _overlaps(_PANDEMIC, months)
    if pandemic:
        fate = "are kept" if keep_pandemic else "are left missing, and drive no trend, estimate or forecast"
        notes["pandemic"] = f"The pandemic months, {_PANDEMIC.replace(':', ' to ')}, {fate}."
    if factor != 1 and _overlaps(_NEW_SURVEY, months):
        notes["survey"] = (
            f"Short-term unemployment is multiplied by {factor:g} from 1994-01, for the survey's redesign."
        )
    masked = [*ranges, _PANDEMIC] if pandemic and not keep_pandemic else ranges
    columns, raw = {}, {}
    holes: dict[str, list[str]] = {}
    for column in recipe.measures:
        measure = MEASURES[column]
        if measure.sources and not any(map(pantry.has, measure.sources)):
            continue
        history = periods.regular(measure.compute(stocks, pantry).replace([np.inf, -np.inf], np.nan))
        sample, flags, missing = _screen(column, history, months, masked, recipe.logs)
        try:
            heading = f"log_{column}" if recipe.logs else column
            own = smoothing if periods.frequency(sample) == "M" else smoothing / 81
            columns[heading] = _detrended(sample, detrend, own)
            raw[_raw.heading(heading, detrend, own)] = sample
            warnings += flags
            holes.setdefault(missing, []).append(column)
        except DataError as error:
            if not measure.sources:
                raise DataError(f"Cannot make {column} for {months[0]} to {months[-1]}. {error}") from None
            warnings.append(f"The {measure.meaning} ({column}) was left out. {error}")
    for dates, names in holes.items():
        if dates:
            warnings.append(f"{', '.join(names)} cannot be measured in {dates}. Those values stay missing.")

    frame = periods.align(columns).reindex(months)
    options = {
        "start": str(months[0]),
        "end": str(months[-1]),
        "detrend": detrend,
        "smoothing": float(smoothing) if detrend.startswith("hp") else None,
        "mask": [str(text) for text in ranges],
        "keep_pandemic": keep_pandemic,
        "short_term_factor": float(factor),
        "stored": stored,
        "as_of": pantry.as_of and pantry.as_of.isoformat(),
        **reading,
    }
    frame.attrs = {
        "provenance": {
            "recipe": name,
            "options": options,
            "series": list(pantry.origins.values()),
            "notes": notes,
        },
        "warnings": pantry.warnings() + warnings + _idle_masks(ranges, months),
    }
    if detrend != "none" or recipe.logs:
        frame.attrs["raw"] = _raw.as_text(frame, periods.align(raw))
    return frame


def rebuild(provenance: Mapping[str, Any], **changes: Any) -> pd.DataFrame:
    """Run a recipe again as it was recorded, on the series now at hand, but for these options of `build`."""
    inputs = dict.fromkeys(origin["source"] for origin in provenance.get("series", ()) if "column" in origin)
    options = {**provenance.get("options", {}), **provenance.get("sample", {}), "inputs": list(inputs)}
    options["stored"] = [origin["series"] for origin in provenance.get("series", ()) if "column" not in origin]
    options |= changes
    if not options.get("detrend", "hp").startswith("hp"):
        options["smoothing"] = None
    return build(provenance["recipe"], **options)


def _sample(
    stocks: Iterable[pd.Series], start: str | None, end: str | None, first: pd.Period | None, last: pd.Period | None
) -> tuple[pd.PeriodIndex, list[str], dict[str, str]]:
    """The months asked for, as far as the stocks reach, with warnings and notes.

    `first` and `last` are the defaults, each of which gives way to a date typed beyond it.
    """
    held = periods.align({str(i): stock for i, stock in enumerate(stocks)})
    complete = held.dropna().index
    if complete.empty:
        raise DataError(f"{', '.join(STOCKS)} have no month in common. Give series that overlap.")
    held = held.loc[complete[0] : complete[-1]]
    asked, _ = periods.cut(held, start, end)
    notes = {}
    if end is None and last is not None and asked.index[0] <= last < complete[-1]:
        end = str(last)
        notes["sample"] = f"The sample ends in {last} by default. The data go on to {complete[-1]}: see --end latest."
    if start is None and first is not None and complete[0] < first <= asked.index[-1]:
        start = str(first)
    kept, warnings = periods.cut(held, start, end)
    return periods.index_of(kept), warnings, notes


def _screen(
    column: str, history: pd.Series, months: pd.PeriodIndex, ranges: list[str], logs: bool
) -> tuple[pd.Series, list[str], str]:
    """A column cut to the sample, masked, and in logs if wanted; its odd values; and its missing dates."""
    measure = MEASURES[column]
    quarterly = periods.frequency(history) == "Q"
    index = months[months.month % 3 == 0].asfreq("Q") if quarterly else months
    sample = transforms.mask(history.reindex(index), *ranges)
    flags = _flags.impossible(column, measure.meaning, sample, measure.fraction, logs)
    if measure.fraction or column == "s":
        flags += _flags.records(column, measure.meaning, history, sample)
    wanted = transforms.mask(pd.Series(0.0, index), *ranges).notna()
    missing = index[wanted & sample.isna()]
    if measure.sources:  # these series begin later and end sooner than the stocks, as everybody expects
        missing = missing[missing.isin(periods.gaps(history))]
    return (sample.where(sample > 0).transform(np.log) if logs else sample), flags, periods.describe(missing)


def _detrended(sample: pd.Series, detrend: str, smoothing: float) -> pd.Series:
    needed = 1 if detrend == "none" else 3
    if sample.count() < needed:
        raise DataError(f"It has {sample.count()} values in the sample, and needs {needed}. Use a longer sample.")
    if detrend == "none":
        return sample
    per_year = 12 if periods.frequency(sample) == "M" else 4
    if detrend == "hamilton":
        cycle = sample - filters.hamilton_trend(sample, 2 * per_year, per_year)
        return cycle + sample.mean()
    one_sided = detrend == "hp-one-sided"
    cycle = sample - filters.hp_trend(sample, smoothing, one_sided=one_sided)
    return cycle + (sample.expanding().mean() if one_sided else sample.mean())  # one-sided: nothing from later


def still_true(notes: Mapping[str, str], months: pd.PeriodIndex) -> dict[str, str]:
    """Those of a recipe's notes that hold for a part of its sample."""
    spans = {"pandemic": _PANDEMIC, "survey": _NEW_SURVEY}
    return {topic: text for topic, text in notes.items() if topic in spans and _overlaps(spans[topic], months)}


def _overlaps(span: str, months: pd.PeriodIndex) -> bool:
    first, last = periods.parse_range(span, "--mask")
    return bool(last >= months[0] and first <= months[-1])


def _idle_masks(ranges: list[str], months: pd.PeriodIndex) -> list[str]:
    outside = f"is outside the sample, {months[0]} to {months[-1]}, and does nothing."
    return [f"--mask {text} {outside}" for text in ranges if not _overlaps(text, months)]
