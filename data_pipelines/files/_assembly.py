"""From sheets to series: each name's columns are chosen, read as numbers and put together."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import pandas as pd

from ..core import periods
from ..errors import DataError
from . import _layouts, _numbers, _selection, _undated
from ._cells import Row, Sheet, as_text, check_cells, quoted
from ._table import Column


def from_sheets(
    sheets: list[Sheet],
    default_name: str,
    date_order: str | None = None,
    decimal: str | None = None,
    first: pd.Period | None = None,
    requests: Iterable[str] = (),
    missing_ok: bool = False,
) -> tuple[dict[str, pd.Series], list[str]]:
    """The sheets' series by name, and what the user should be told about them."""
    undated = first is not None and not any(map(_undated.has_dates, sheets))
    if first and undated:
        tables = [_undated.columns(sheet, default_name, first) for sheet in sheets]
    else:
        tables = [_layouts.columns(sheet, default_name, date_order) for sheet in sheets]
    tables = [[column for column in columns if column.cells] for columns in tables]
    notes = [note for sheet in sheets for note in sheet.notes]
    if not any(tables):
        raise DataError(
            " ".join(["no table of dates and numbers was found.", *list(dict.fromkeys(notes))[:3]])
            + " It needs a column `date`, like 1951-01-01, and a column of numbers for each series."
            + " If it has no dates, give the first with --first-date." * (first is None)
        )
    if first and not undated:
        notes.append("It has dates of its own, so --first-date was not used.")
    tables = _disambiguated(sheets, tables)
    names = dict.fromkeys(column.name for columns in tables for column in columns)
    chosen = _selection.choose(requests, names, missing_ok) if requests else {name: name for name in names}
    wanted = set(chosen.values())
    merged: dict[str, _MergedSeries] = {}
    for sheet, columns in zip(sheets, tables, strict=True):
        mark = decimal or _numbers.decimal_mark([(c.cells, c.rows) for c in columns], sheet.usual_decimal)
        for column in (column for column in columns if column.name in wanted):
            if column.name in merged:
                notes.append(f"{quoted(column.name)} heads several columns, rows or tables, which were read as one.")
            merged.setdefault(column.name, _MergedSeries(column)).add(column, mark)
            notes += _numbers.conversions(column.name, column.cells, mark)
    if merged:
        _check_calendar(merged)
    return {new: merged[old].finish(new) for new, old in chosen.items()}, list(dict.fromkeys(notes))


def _disambiguated(sheets: list[Sheet], tables: list[list[Column]]) -> list[list[Column]]:
    """Where tables, or else sheets, use one name for different series, the names they share get their titles."""
    tables = [_titled([(column.title, column) for column in columns]) for columns in tables]
    titled = iter(_titled([(sheet.title, c) for sheet, columns in zip(sheets, tables, strict=True) for c in columns]))
    return [list(islice(titled, len(columns))) for columns in tables]


def _titled(entries: list[tuple[str, Column]]) -> list[Column]:
    by_name: dict[str, list[tuple[str, Column]]] = {}
    for title, column in entries:
        by_name.setdefault(column.name, []).append((title, column))
    shared = {name: found for name, found in by_name.items() if len({title for title, _ in found} - {""}) > 1}
    if not any(_conflict([column for _, column in found]) for found in shared.values()):
        return [column for _, column in entries]
    return [replace(c, name=f"{title}_{c.name}") if title and c.name in shared else c for title, c in entries]


def _conflict(columns: list[Column]) -> bool:
    if len({column.periods.freqstr for column in columns}) > 1:
        return True
    seen: dict[int, str] = {}
    entries = (pair for c in columns for pair in zip(periods.ordinals(c.periods).tolist(), c.cells, strict=True))
    return any(seen.setdefault(count, as_text(cell)) != as_text(cell) for count, cell in entries)


def _check_calendar(merged: dict[str, "_MergedSeries"]) -> None:
    # Series are laid side by side on one calendar, which a few stray dates can make enormous.
    rates = {name: periods.PER_YEAR.get(series.freq, 365) for name, series in merged.items()}
    years = [end(series.values) / rates[name] for name, series in merged.items() for end in (min, max)]
    check_cells(int(len(merged) * max(rates.values()) * (max(years) - min(years))))


class _MergedSeries:
    """One series, from however many columns and tables carry its name."""

    def __init__(self, column: Column) -> None:
        self.name = column.name
        self.freq = column.periods.freqstr[0]
        self.values: dict[int, tuple[float, Row]] = {}

    def add(self, column: Column, decimal: str) -> None:
        if column.periods.freqstr[0] != self.freq:
            raise DataError(f"{quoted(self.name)} comes at two frequencies. Keep one, or rename the other.")
        counts = periods.ordinals(column.periods).tolist()
        for i, (count, cell, row) in enumerate(zip(counts, column.cells, column.rows, strict=True)):
            value = _numbers.value(cell, row, self.name, decimal)
            earlier, earlier_row = self.values.setdefault(count, (value, row))
            if earlier != value and not (math.isnan(earlier) and math.isnan(value)):
                raise DataError(
                    f"{quoted(self.name)} has two values for {column.periods[i]}: {earlier:.15g} "
                    f"({earlier_row.place}) and {value:.15g} ({row.place}). Remove one, "
                    "or add a column of labels if they are of different series."
                )

    def finish(self, name: str) -> pd.Series:
        counts = sorted(self.values)
        index = periods.from_ordinals(counts, self.freq)
        series = pd.Series([self.values[count][0] for count in counts], index, dtype=float, name=name)
        return series if self.freq == "D" else periods.regular(series)
