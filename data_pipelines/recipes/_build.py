"""Running a recipe."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .. import _periods, filters, transforms
from ..errors import DataError
from ..store import Store
from . import _book, _flags
from ._book import MEASURES, STOCKS
from ._pantry import Pantry

_DETRENDS = ("hp", "hp-one-sided", "hamilton", "none")
_FIRST, _LAST = pd.Period("1951-01", "M"), pd.Period("2018-12", "M")
_TREND_MONTHS = 60  # of the trend, kept in the provenance: enough for a fan chart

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
    short_term_factor: float = 1.0,
    inputs: _Path | Iterable[_Path] = (),
    store: _Path | None = None,
    as_of: str | date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """The observations that the recipe of this name makes.

    start, end: the sample, by default 1951-01 to 2018-12; `end="latest"` is the last month published.
    detrend: "hp", "hp-one-sided", "hamilton" or "none".
    smoothing: the HP filter's λ for months, if not the recipe's own.
    mask: ranges like "2020-03:2020-12" to leave missing, before the trend is fitted.
    short_term_factor: multiplies short-term unemployment from 1994-01, when the survey was redesigned.
    inputs: files whose series take the place of the store's; `date_order` and `decimal` are for them.
    store, as_of: the store's folder, and the day whose vintages to use.
    """
    recipe = _book.lookup(name)
    if detrend not in _DETRENDS:
        raise DataError(f"--detrend cannot be {detrend!r}. Use one of {', '.join(_DETRENDS)}.")
    if smoothing is not None and not detrend.startswith("hp"):
        raise DataError(f"--smoothing belongs to the HP filter, not to --detrend {detrend}. Drop one of them.")
    smoothing = recipe.smoothing if smoothing is None else smoothing
    ranges = [mask] if isinstance(mask, str) else list(mask)
    pantry = Pantry(Store(store), None if as_of is None else _periods.parse_day(as_of, "--as-of"))
    pantry.add_files(
        [inputs] if isinstance(inputs, str | os.PathLike) else inputs, recipe.series(), date_order, decimal
    )

    employed, unemployed, short_term = (pantry[series] for series in STOCKS)
    stocks = employed, unemployed, transforms.correct_short_term(short_term, short_term_factor)
    months, warnings = _sample(stocks, start, end)
    columns, trends = {}, {}
    holes: dict[str, list[str]] = {}
    for column in recipe.measures:
        measure = MEASURES[column]
        if measure.sources and not any(map(pantry.has, measure.sources)):
            continue
        history = _periods.regular(measure.compute(stocks, pantry).replace([np.inf, -np.inf], np.nan))
        sample, flags, missing = _screen(column, history, months, ranges, recipe.logs)
        try:
            heading = f"log_{column}" if recipe.logs else column
            columns[heading] = _detrended(sample, detrend, smoothing)
            trends[heading] = sample - columns[heading]
            warnings += flags
            holes.setdefault(missing, []).append(column)
        except DataError as error:
            if not measure.sources:
                raise DataError(f"Cannot make {column} for {months[0]} to {months[-1]}. {error}") from None
            warnings.append(f"The {measure.meaning} ({column}) was left out. {error}")
    for dates, names in holes.items():
        if dates:
            warnings.append(f"{', '.join(names)} cannot be measured in {dates}. Those values stay missing.")

    frame = _periods.align(columns).reindex(months)
    options = {
        "start": str(months[0]),
        "end": str(months[-1]),
        "detrend": detrend,
        "smoothing": float(smoothing) if detrend.startswith("hp") else None,
        "mask": [str(text) for text in ranges],
        "short_term_factor": float(short_term_factor),
        "as_of": pantry.as_of and pantry.as_of.isoformat(),
        "date_order": date_order,
        "decimal": decimal,
    }
    frame.attrs = {
        "provenance": {
            "recipe": name,
            "options": options,
            "series": list(pantry.origins.values()),
            "trend": _recorded(_periods.align(trends).reindex(months[-_TREND_MONTHS:])),
        },
        "warnings": pantry.warnings(STOCKS) + warnings + _idle_masks(ranges, months),
    }
    return frame


def rebuild(provenance: Mapping[str, Any], **changes: Any) -> pd.DataFrame:
    """Run a recipe again as it was recorded, on the series now at hand, but for these options of `build`."""
    inputs = dict.fromkeys(origin["source"] for origin in provenance.get("series", ()) if "column" in origin)
    options = {**provenance.get("options", {}), **provenance.get("sample", {}), "inputs": list(inputs), **changes}
    if not options.get("detrend", "hp").startswith("hp"):
        options["smoothing"] = None
    return build(provenance["recipe"], **options)


def _recorded(trends: pd.DataFrame) -> dict[str, Any]:
    """What to add to the last observations to get the measured series back."""
    columns = {name: [None if np.isnan(x) else round(x, 7) for x in trends[name].tolist()] for name in trends}
    return {"start": str(trends.index[0]), "columns": columns}


def _sample(stocks: Iterable[pd.Series], start: str | None, end: str | None) -> tuple[pd.PeriodIndex, list[str]]:
    """The months asked for, as far as the stocks reach. A default gives way to a date typed beyond it."""
    held = _periods.align({str(i): stock for i, stock in enumerate(stocks)})
    complete = held.dropna().index
    if complete.empty:
        raise DataError(f"{', '.join(STOCKS)} have no month in common. Give series that overlap.")
    held = held.loc[complete[0] : complete[-1]]
    asked, _ = _periods.cut(held, start, end)
    if asked.index[0] <= _LAST and end is None:
        end = str(min(_LAST, complete[-1]))
    if asked.index[-1] >= _FIRST and start is None:
        start = str(max(_FIRST, complete[0]))
    kept, warnings = _periods.cut(held, start, end)
    return _periods.index_of(kept), warnings


def _screen(
    column: str, history: pd.Series, months: pd.PeriodIndex, ranges: list[str], logs: bool
) -> tuple[pd.Series, list[str], str]:
    """A column cut to the sample, masked, and in logs if wanted; its odd values; and its missing dates."""
    measure = MEASURES[column]
    quarterly = _periods.frequency(history) == "Q"
    index = months[months.month % 3 == 0].asfreq("Q") if quarterly else months
    sample = transforms.mask(history.reindex(index), *ranges)
    flags = _flags.impossible(column, measure.meaning, sample, measure.fraction, logs)
    if measure.fraction or column == "s":
        flags += _flags.records(column, measure.meaning, history, sample)
    wanted = transforms.mask(pd.Series(0.0, index), *ranges).notna()
    missing = index[wanted & sample.isna()]
    if measure.sources:  # these series begin later and end sooner than the stocks, as everybody expects
        missing = missing[missing.isin(_periods.gaps(history))]
    return (sample.where(sample > 0).transform(np.log) if logs else sample), flags, _periods.describe(missing)


def _detrended(sample: pd.Series, detrend: str, smoothing: float) -> pd.Series:
    needed = 1 if detrend == "none" else 3
    if sample.count() < needed:
        raise DataError(f"It has {sample.count()} values in the sample, and needs {needed}. Use a longer sample.")
    if detrend == "none":
        return sample
    per_year = 12 if _periods.frequency(sample) == "M" else 4
    if detrend == "hamilton":
        cycle = sample - filters.hamilton_trend(sample, 2 * per_year, per_year)
        return cycle + sample.mean()
    one_sided = detrend == "hp-one-sided"
    cycle = sample - filters.hp_trend(sample, smoothing if per_year == 12 else smoothing / 81, one_sided=one_sided)
    return cycle + (sample.expanding().mean() if one_sided else sample.mean())  # one-sided: nothing from later


def _idle_masks(ranges: list[str], months: pd.PeriodIndex) -> list[str]:
    spans = {text: _periods.parse_range(text, "--mask") for text in ranges}
    return [
        f"--mask {text} is outside the sample, {months[0]} to {months[-1]}, and does nothing."
        for text, (first, last) in spans.items()
        if last < months[0] or first > months[-1]
    ]
