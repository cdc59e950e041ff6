"""Running a recipe."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import filters, transforms
from ..core import periods
from ..core.arguments import FilePath, as_list
from ..errors import DataError
from ..files import _raw
from ..store import Store
from . import _definitions, _own, _sample, _screening
from ._definitions import MONTHLY_FACTOR, Recipe, Stocks
from ._lookup import STOCKS, SeriesLookup

_DETRENDS = ("hp", "hp-one-sided", "hamilton", "none")


def worker_flows(start: str | None = None, end: str | None = None, **options: Any) -> pd.DataFrame:
    """The observations of Adjemian, Karamé and Langot (2021): `jfr`, `jsr` and `ur`, as fractions.

    The sample is theirs, 1951-01 to 2018-12, unless you give another. The options are those of `build`.
    """
    return build("worker-flows", start, end, **options)


def build(name: FilePath, start: str | None = None, end: str | None = None, **options: Any) -> pd.DataFrame:
    """The observations of a recipe.

    Args:
        name: The recipe's name, or its TOML file, whose options give way to these.
        start: The first date: by default 1951-01, or with `inputs` the first that they hold.
        end: The last date: by default 2018-12, or with `inputs` the last that they hold. "latest" is the last month
            published.
        **options: Any of the following.

    Keyword Args:
        detrend (str): "hp", "hp-one-sided", "hamilton" or "none".
        smoothing (float): The HP filter's λ for months, if not the recipe's own.
        mask (list): Ranges like "2008-09:2009-06" to leave missing, before the trend is fitted.
        keep_pandemic (bool): Whether to keep 2020-02 to 2020-12 of US data, which are otherwise masked.
        crisis (list): Ranges that a model will treat as a crisis. They are kept, and their extremes bring no warning.
        short_term_months (float): The duration below which unemployment counts as short-term. By default 1.
        short_term_factor (float): Multiplies short-term unemployment from 1994-01, when the US survey was redesigned.
            By default the recipe's own for US data, and 1 for others.
        inputs (list): Files of series. `date_order`, `decimal`, `first_date` and `series` say how to read them.
        stored (list): The stored US series that may be joined with those of `inputs`, by name, or "all".
        store (str): The store's folder.
        as_of (str): The day whose vintages to use.
    """
    if not str(name).lower().endswith(".toml"):
        return _run(_definitions.find(str(name)), {"recipe": str(name)}, start, end, **options)
    definition, own = _own.read(Path(name))
    given = {
        key: value for key, value in {"start": start, "end": end, **options}.items() if value not in (None, (), [])
    }
    return _run(_own.recipe_of(definition), {"recipe": Path(name).name, "definition": definition}, **(own | given))


def _run(
    recipe: Recipe,
    record: dict[str, Any],
    start: str | None = None,
    end: str | None = None,
    *,
    detrend: str | None = None,
    smoothing: float | None = None,
    mask: str | Iterable[str] = (),
    keep_pandemic: bool = False,
    crisis: str | Iterable[str] = (),
    short_term_months: float | None = None,
    short_term_factor: float | None = None,
    inputs: FilePath | Iterable[FilePath] = (),
    stored: Iterable[str] | str = (),
    store: FilePath | None = None,
    as_of: str | date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    first_date: str | None = None,
    series: Iterable[str] | str = (),
) -> pd.DataFrame:
    detrend = detrend or "hp"
    if detrend not in _DETRENDS:
        raise DataError(f"--detrend cannot be {detrend!r}. Use one of {', '.join(_DETRENDS)}.")
    if smoothing is not None and not detrend.startswith("hp"):
        raise DataError(f"--smoothing belongs to the HP filter, not to --detrend {detrend}. Drop one of them.")
    smoothing = recipe.smoothing if smoothing is None else smoothing
    ranges = as_list(mask)
    paths = as_list(inputs)
    stored = as_list(stored)
    reading = {
        "date_order": date_order,
        "decimal": decimal,
        "first_date": first_date and str(first_date),
        "series": as_list(series),
    }
    lookup = SeriesLookup(recipe.series(), Store(store), None if as_of is None else periods.parse_day(as_of, "--as-of"))
    lookup.add_files(paths, reading)
    lookup.choose_stored(stored)

    is_us, crisis = lookup.is_us(), as_list(crisis)
    factor = (recipe.short_term_factor if is_us else 1.0) if short_term_factor is None else short_term_factor
    for name, formula in recipe.formulas.items():
        if lacking := [source for source in formula.sources if not lookup.has(source)]:
            raise DataError(f"The formula of {name} uses {lacking[0]}, which no input has. Name it under [series].")
    stocks: Any = None
    if recipe.needs_stocks:
        employed, unemployed, short_term = spanning = [lookup[stock] for stock in STOCKS]
        duration = 1 if short_term_months is None else short_term_months
        stocks = Stocks(employed, unemployed, transforms.correct_short_term(short_term, factor), duration)
    else:
        factor, spanning = 1.0, [lookup[source] for source in recipe.series()]
    defaults = (None if lookup.has_own_stocks or not stocks else _sample.FIRST), (None if paths else _sample.LAST)
    months, warnings, notes = _sample.choose(spanning, start, end, *defaults)
    pandemic = [] if keep_pandemic else _sample.pandemic_mask(crisis)
    notes |= _sample.us_notes(months, is_us, pandemic != [_sample.PANDEMIC], factor)
    masked = [*ranges, *pandemic] if "pandemic" in notes else ranges
    if stocks and periods.frequency(stocks.unemployed) == "Q":
        notes["quarters"] = (
            "The survey is quarterly, so the monthly flows that it implies stand in each quarter's last month. "
            f"Short-term means under {stocks.months:g} month{'s' * (stocks.months != 1)}: see --short-term-months."
        )

    columns = {}
    raw = {}
    gaps: dict[str, list[str]] = {}  # the columns that lack each set of dates
    for column in recipe.measures:
        measure = recipe.measure(column)
        if measure.sources and not any(map(lookup.has, measure.sources)):
            continue
        history = periods.regular(measure.compute(stocks, lookup).replace([np.inf, -np.inf], np.nan))
        sample, outliers, missing = _screening.screen(column, measure, history, months, masked, crisis, recipe.logs)
        try:
            heading = f"log_{column}" if recipe.logs else column
            own_smoothing = smoothing if periods.frequency(sample) == "M" else smoothing / MONTHLY_FACTOR
            columns[heading] = _detrended(sample, detrend, own_smoothing)
            raw[_raw.heading(heading, detrend, own_smoothing)] = sample
            warnings += outliers
            gaps.setdefault(missing, []).append(column)
        except DataError as error:
            if not measure.sources:
                raise DataError(f"Cannot make {column} for {months[0]} to {months[-1]}. {error}") from None
            warnings.append(f"The {measure.meaning} ({column}) was left out. {error}")
    for dates, names in gaps.items():
        if dates:
            warnings.append(f"{', '.join(names)} cannot be measured in {dates}. Those values stay missing.")

    if not columns:
        raise DataError(f"No column could be made. {' '.join(warnings)}")
    frame = _by_month(columns).reindex(months)
    options = {
        "start": str(months[0]),
        "end": str(months[-1]),
        "detrend": detrend,
        "smoothing": float(smoothing) if detrend.startswith("hp") else None,
        "mask": [str(text) for text in ranges],
        "keep_pandemic": keep_pandemic,
        "short_term_factor": float(factor),
        **({"short_term_months": short_term_months} if short_term_months else {}),
        **({"crisis": crisis} if crisis else {}),
        "stored": stored,
        "as_of": lookup.as_of and lookup.as_of.isoformat(),
        **reading,
    }
    provenance = {**record, "options": options, "series": list(lookup.origins.values()), "notes": notes}
    warnings = lookup.warnings() + warnings + _sample.unused_masks(ranges, months)
    frame.attrs = {"provenance": provenance, "warnings": warnings}
    if detrend != "none" or recipe.logs:
        frame.attrs["raw"] = _raw.table_text(frame, _by_month(raw))
    return frame


def rebuild(provenance: Mapping[str, Any], **changes: Any) -> pd.DataFrame:
    """Run a recipe again as it was recorded, on the series now at hand, but for these options of `build`."""
    inputs = dict.fromkeys(origin["source"] for origin in provenance.get("series", ()) if "column" in origin)
    options = {**provenance.get("options", {}), **provenance.get("sample", {}), "inputs": list(inputs)}
    options["stored"] = [origin["series"] for origin in provenance.get("series", ()) if "column" not in origin]
    options |= changes
    if not options.get("detrend", "hp").startswith("hp"):
        options["smoothing"] = None
    record = {key: provenance[key] for key in ("recipe", "definition") if key in provenance}
    recipe = _own.recipe_of(record["definition"]) if "definition" in record else _definitions.find(record["recipe"])
    return _run(recipe, record, **options)


def _by_month(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    return periods.align({name: x.set_axis(periods.index_of(x).asfreq("M", "END")) for name, x in columns.items()})


def _detrended(sample: pd.Series, detrend: str, smoothing: float) -> pd.Series:
    needed = 1 if detrend == "none" else 3  # any trend passes through two values
    if sample.count() < needed:
        raise DataError(f"It has {sample.count()} values in the sample, and needs {needed}. Use a longer sample.")
    if detrend == "none":
        return sample
    per_year = periods.PER_YEAR[periods.frequency(sample)]
    if detrend == "hamilton":
        cycle = sample - filters.hamilton_trend(sample, 2 * per_year, per_year)
        return cycle + sample.mean()
    one_sided = detrend == "hp-one-sided"
    cycle = sample - filters.hp_trend(sample, smoothing, one_sided=one_sided)
    return cycle + (sample.expanding().mean() if one_sided else sample.mean())  # one-sided: nothing from later
