"""The series in a sheet: each one's name, periods and cells."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from .. import _periods
from ..errors import DataError
from . import _dates, _headers, _numbers
from ._cells import Cell, Row, Sheet, check_cells, shown, spelt, word
from ._headers import DATE_WORDS, ID_WORDS, PART_WORDS, Start

_VALUE_WORDS = ("value", "obsvalue", "observationvalue")
_NOT_SERIES = {*DATE_WORDS, *PART_WORDS, *ID_WORDS, "day", "footnotecodes", "realtimestart", "realtimeend"}
_SUMMARIES = re.compile(r"(grand)?totals?|sum|mean|average|median|min|max")
_MAX_TABLES = 1000


@dataclass
class Column:
    name: str
    periods: pd.PeriodIndex
    cells: list[Cell]
    rows: list[Row]


def columns(sheet: Sheet, default_name: str, date_order: str | None) -> list[Column]:
    """The series of every table in the sheet."""
    found: list[Column] = []
    rows = sheet.rows
    for _ in range(_MAX_TABLES):
        start = _headers.find(rows)
        passed = rows if start is None else rows[: start.body - (start.header is not None)]
        if stray := next(filter(_looks_like_data, passed), None):
            sheet.notes.append(f"The numbers in {stray.place} are not in a table with dates, and were left out.")
        if start is None:
            return found
        table = _Table(sheet, rows, start, default_name, date_order)
        found += table.columns()
        rows = table.rest
    raise DataError(f"it holds {_MAX_TABLES} tables or more. Keep only the series you need.")


class _Table:
    def __init__(self, sheet: Sheet, rows: list[Row], start: Start, default_name: str, order: str | None) -> None:
        self.sheet, self.start, self.order, self.notes = sheet, start, order, sheet.notes
        self.header = start.header or Row("", [])
        self.words = [word(cell) for cell in self.header.cells]
        self.stated_name = _stated_name(rows[: start.body])
        self.name = self.stated_name or default_name
        self.rest: list[Row] = []
        below = rows[start.body :]
        self.body = self._series_rows(below) if start.layout == "dates across" else self._dated_rows(below)
        self.width = max((len(row.cells) for row in self.body), default=0)
        check_cells(max(self.width, len(self.words)) * len(self.body))

    def columns(self) -> list[Column]:
        if not self.body:
            return []
        if self.start.layout == "dates across":
            return list(self._dates_across())
        return list(self._dates_down() if self.start.layout == "dates down" else self._years_by_months())

    def _dated_rows(self, rows: list[Row]) -> list[Row]:
        """The rows of data, down to the next table's header."""
        column, dated, end = self.start.column, [], 0
        for i, row in enumerate(rows):
            label = row.at(column)
            if _dates.may_be_date(label):
                dated.append(row)
                end = i + 1
            elif _headers.is_note(row, column):
                continue
            elif not any(map(_numbers.is_number, row.cells)):
                heads = word(label) in DATE_WORDS or (self.start.header and label == self.header.at(column))
                if heads and dated and any(_dates.may_be_date(r.at(column)) for r in rows[i + 1 : i + 12]):
                    self.rest = rows[end:]
                    break
            elif any(_SUMMARIES.fullmatch(word(cell)) for cell in (label, row.cells[0])):
                self.notes.append(f"The summary in {row.place} was left out.")
            else:
                problem = f"{shown(label)} is not a date" if label != "" else "there are values but no date"
                raise DataError(f"{row.place}: {problem}. Write the date as YYYY-MM-DD, or remove the row.")
        return dated

    def _series_rows(self, rows: list[Row]) -> list[Row]:
        """The rows of data under a row of dates, down to the next such row."""
        dated, kept = [c for c, cell in enumerate(self.header.cells) if _dates.may_be_date(cell)], []
        for i, row in enumerate(rows):
            cells = [row.cells[c] for c in dated[: bisect_left(dated, len(row.cells))]]
            label = word(row.at(self.start.column))
            if label in ID_WORDS or sum(map(_dates.is_written_date, cells)) > len(cells) / 2:
                self.rest = rows[i:]
                break
            if _SUMMARIES.fullmatch(label) and "seriesid" in self.words:
                self.notes.append(f"The summary in {row.place} was left out.")
            elif any(map(_numbers.is_number, cells)):
                kept.append(row)
            elif sum(not _numbers.is_missing(cell) for cell in cells) > 1:
                self.notes.append(f"The text in {row.place} was left out.")
        return kept

    def _id_column(self) -> int | None:
        """The column that says which series a row belongs to. One that numbers the rows does not."""
        at = self._column_of(ID_WORDS)
        counts = at is not None and self.words[at] == "id" and all(_numbers.is_number(r.at(at)) for r in self.body)
        return None if counts else at

    def _column_of(self, names: tuple[str, ...]) -> int | None:
        return next((self.words.index(name) for name in names if name in self.words), None)

    def _by_series(self) -> dict[str, list[Row]]:
        at = self._id_column()
        if at is None:
            return {self.name: self.body}
        groups = defaultdict(list)
        for row in self.body:
            groups[self._series_name(row, at)].append(row)
        return groups

    def _series_name(self, row: Row, at: int) -> str:
        if row.at(at) == "":
            raise DataError(f"{row.place}: the series has no name. Fill it in.")
        return spelt(row.at(at)).upper() if word(self.header.at(at)) == "seriesid" else spelt(row.at(at))

    def _check_unheaded(self, column: int) -> None:
        """Numbers under no heading mean that cells have shifted, unless they only count the rows."""
        cells = [spelt(row.at(column)) for row in self.body]
        if column == 0 and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells):
            return
        for row in self.body:
            if _numbers.is_number(row.at(column)):
                hint = " If commas mark decimals or thousands, put those numbers in quotes."
                raise DataError(
                    f"{row.place}: {shown(row.at(column))} is in column {column + 1}, which has no heading. "
                    f"Name the column or remove it.{hint if self.sheet.separator == ',' else ''}"
                )

    def _check_lengths(self, last: int) -> None:
        """In text, a row that lacks a cell may lack any of them."""
        short = [row for row in self.body if 1 < len(row.cells) <= last]
        if short and self.sheet.separator:
            raise DataError(
                f"{short[0].place} has {len(short[0].cells)} cells where others have {last + 1}, so its "
                "values may be in the wrong columns. Write NA for each missing value."
            )

    def _dates_down(self) -> Iterator[Column]:
        value = self._column_of(_VALUE_WORDS)
        if value is not None and (self._id_column() is not None or self.stated_name):
            self._check_lengths(value)
            for column in range(self.width):
                if self.header.at(column) == "":
                    self._check_unheaded(column)
            for name, rows in self._by_series().items():
                periods, rows = self._periods(name, rows)
                yield Column(name, periods, [row.at(value) for row in rows], rows)
            return
        names = self._value_columns()
        self._check_lengths(max(names, default=0))
        groups = self._by_series()
        for group, rows in groups.items():
            periods, rows = self._periods(group, rows)
            for column, name in names.items():
                label = name if len(groups) == 1 else group if len(names) == 1 else f"{group}_{name}"
                yield Column(label, periods, [row.at(column) for row in rows], rows)

    def _value_columns(self) -> dict[int, str]:
        names = {}
        for column in range(max(self.width, len(self.words))):
            heading = self.header.at(column)
            if column == self.start.column or word(heading) in _NOT_SERIES:
                continue
            if heading == "" and self.start.header:
                self._check_unheaded(column)
            elif any(_numbers.is_number(row.at(column)) for row in self.body):
                names[column] = spelt(heading)
            elif text := next((r.at(column) for r in self.body if not _numbers.is_missing(r.at(column))), None):
                self.notes.append(f"Column {shown(heading)} was left out: it holds text, such as {shown(text)}.")
            elif heading != "":
                names[column] = spelt(heading)
        if self.start.header:
            return {column: re.sub(r"^'(?=[=+@-])", "", name) for column, name in names.items()}
        return {column: f"{self.name}_{n}" if len(names) > 1 else self.name for n, column in enumerate(names, 1)}

    def _periods(self, name: str, rows: list[Row]) -> tuple[pd.PeriodIndex, list[Row]]:
        at = self.start.part
        if at is None:
            return _dates.parse([row.at(self.start.column) for row in rows], rows, self.order, self.notes), rows
        # A bare number is a month or a quarter according to the heading, or to its going beyond 4.
        beyond = any(re.fullmatch(r"0?[5-9]|1[0-2]", spelt(row.at(at))) for row in rows)
        letter = {"month": "m", "quarter": "q", "qtr": "q"}.get(self.words[at], "m" if beyond else "?")
        parts = []
        for row in rows:
            text = re.sub(r"[.,]0*$", "", spelt(row.at(at)))
            if (part := _dates.part_of_year(letter + text if text.isdecimal() else text)) is None:
                raise DataError(f"{row.place}: {shown(text)} is not a month or quarter. Write it like M01 or Q1.")
            parts.append(part)
        freq, kept = self._finest(name, parts)
        rows = [rows[i] for i in kept]
        return self._index(freq, [(row, parts[i][1]) for row, i in zip(rows, kept, strict=True)]), rows

    def _finest(self, name: str, parts: list[tuple[str, int]]) -> tuple[str, list[int]]:
        """A series' frequency, and which of its entries are not averages over longer periods."""
        present = {freq for freq, _ in parts}
        freq = next((freq for freq in "MQ" if freq in present), "Y")
        if freq == "Y" and "half" in present:
            self.notes.append(f"The half-yearly values of {shown(name)} were left out.")
        if {"M", "Q"} <= present:
            self.notes.append(f"The quarterly values of {shown(name)} were left out, as it has monthly ones.")
        return freq, [i for i, part in enumerate(parts) if part[0] == freq]

    def _index(self, freq: str, entries: list[tuple[Row, int]]) -> pd.PeriodIndex:
        counts = (
            (_dates.year(row.at(self.start.column), row) - 1970) * _dates.PER_YEAR[freq] + number - 1
            for row, number in entries
        )
        return _periods.from_ordinals(counts, freq)

    def _years_by_months(self) -> Iterator[Column]:
        parts = {}
        for column in range(self.width):
            heading = self.header.at(column)
            if part := _dates.part_of_year(heading):
                parts[column] = part
            elif heading == "":
                self._check_unheaded(column)
            elif word(heading) not in _NOT_SERIES:
                self._check_heading(column, "a month or quarter. Write it like Jan or Q1")
        if self.sheet.separator == " ":  # nothing marks an empty cell, so only the newest year may be short
            newest = max(self.body, key=lambda row: _dates.year(row.at(self.start.column), row))
            for row in self.body:
                if len(row.cells) < self.width and (row is not newest or len(self.body) == 1):
                    raise DataError(f"{row.place} lacks some months, and spaces do not show which. Write NA there.")
        freq, kept = self._finest(self.name, list(parts.values()))
        wanted = [list(parts)[i] for i in kept]
        for name, rows in self._by_series().items():
            entries = [(row, column) for row in rows for column in wanted if row.at(column) != ""]
            periods = self._index(freq, [(row, parts[column][1]) for row, column in entries])
            yield Column(name, periods, [row.at(column) for row, column in entries], [row for row, _ in entries])

    def _check_heading(self, column: int, expected: str) -> None:
        if any(_numbers.is_number(row.at(column)) for row in self.body):
            raise DataError(
                f"{self.header.place}: the heading {shown(self.header.at(column))} of column {column + 1} "
                f"is not {expected}, or remove the column."
            )

    def _dates_across(self) -> Iterator[Column]:
        dated = [column for column, cell in enumerate(self.header.cells) if _dates.may_be_date(cell)]
        for column in sorted(set(range(self.width)) - {*dated, self.start.column}):
            if not re.match(r"annual|half|total|average", word(self.header.at(column))):
                self._check_heading(column, "a date. Write it like Jan 2020")
        cells = [self.header.at(column) for column in dated]
        periods = _dates.parse(cells, [self.header] * len(dated), self.order, self.notes)
        if self.sheet.separator == " ":
            self._check_lengths(dated[-1])
        for row in self.body:
            filled = [i for i, column in enumerate(dated) if row.at(column) != ""]
            name = self._series_name(row, self.start.column)
            yield Column(name, periods[filled], [row.at(dated[i]) for i in filled], [row] * len(filled))


def _looks_like_data(row: Row) -> bool:
    numbers, dates = sum(map(_numbers.is_number, row.cells)), sum(map(_dates.is_written_date, row.cells))
    mostly = 2 * (numbers + dates) > sum(cell != "" for cell in row.cells)
    return mostly and numbers > 0 and numbers + dates > 1 and not _headers.is_note(row, 0)


def _stated_name(preamble: list[Row]) -> str | None:
    """The name after `Series ID:` in the notes above a table."""
    for row in reversed(preamble):
        line = " ".join(spelt(cell) for cell in row.cells if cell != "")
        if match := re.fullmatch(r"series[ _]?id ?: ?([\w.-]+)", line, re.IGNORECASE):
            return match[1].upper()
    return None
