"""What the layouts share: a table's header and rows, its labels, and the checks that its cells are in place."""

import re
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ..core import periods
from ..errors import DataError
from . import _dates, _headers, _labels, _numbers
from ._cells import Cell, Row, Sheet, as_text, check_cells, quoted, slug
from ._headers import DATE_WORDS, ID_WORDS, PART_WORDS, SUMMARIES, TableStart
from ._labels import Label, SplitRule

NOT_SERIES = {*DATE_WORDS, *PART_WORDS, "day", "footnotecodes", "realtimestart", "realtimeend"}
_LOOKAHEAD = 12  # rows from a further table's header within which its dates must start


@dataclass
class Column:
    name: str
    periods: pd.PeriodIndex
    cells: list[Cell]
    rows: list[Row]
    title: str = ""  # of its table


class Table(ABC):
    def __init__(
        self, sheet: Sheet, rows: list[Row], offset: int, start: TableStart, default_name: str, order: str | None
    ) -> None:
        self.sheet = sheet
        self.notes = sheet.notes
        self.start = start
        self.order = order
        self.offset = offset
        self.header = start.header or Row("", [])
        if start.header and start.layout == "dates down":
            self.header = _headers.completed(rows, start.body - 1, start.column)
        self.words = [slug(cell) for cell in self.header.cells]
        self.stated_name = _stated_name(rows[: start.body], self.words)
        self.name = self.stated_name or default_name
        self.rest: list[Row] = []
        self.body = self._data_rows(rows[start.body :])
        self.width = max((len(row.cells) for row in self.body), default=0)
        check_cells(max(self.width, len(self.words)) * len(self.body))

    @abstractmethod
    def columns(self) -> Iterator[Column]:
        """The series of a table that has rows."""

    def _data_rows(self, rows: list[Row]) -> list[Row]:
        """The rows of data, down to the next table's header."""
        column = self.start.column
        dated = []
        end = 0
        for i, row in enumerate(rows):
            label = row.at(column)
            if _dates.may_be_date(label):
                dated.append(row)
                end = i + 1
            elif _headers.is_note(row, column) or (not dated and _headers.is_key(label)):
                continue
            elif not any(map(_numbers.is_number, row.cells)):
                heads = slug(label) in DATE_WORDS or (self.start.header and label == self.header.at(column))
                if heads and dated and any(_dates.may_be_date(r.at(column)) for r in rows[i + 1 : i + _LOOKAHEAD]):
                    self.rest = rows[end:]
                    break
            elif any(SUMMARIES.fullmatch(slug(cell)) for cell in (label, row.cells[0])):
                self.notes.append(f"The summary in {row.place} was left out.")
            else:
                problem = f"{quoted(label)} is not a date" if label != "" else "there are values but no date"
                raise DataError(f"{row.place}: {problem}. Write the date as YYYY-MM-DD, or remove the row.")
        return dated

    def _cells(self, column: int) -> list[Cell]:
        return [row.at(column) for row in self.body]

    def _heading(self, column: int) -> str:
        return as_text(self.header.at(column))

    def _ids(self) -> list[Label]:
        """The columns that say which series a row belongs to. One that numbers the rows does not."""
        found: list[Label] = []
        for column in (self.words.index(name) for name in ID_WORDS if name in self.words):
            cells = self._cells(column)
            name = self.words[column]
            counts = name == "id" and all(map(_numbers.is_number, cells)) and len(set(cells)) == len(cells)
            if (counts or column == self.start.column) and self.start.layout != "dates across":
                continue
            if "" in cells and not found:
                raise DataError(f"{self.body[cells.index('')].place}: the series has no name. Fill it in.")
            values = [as_text(cell).upper() if name == "seriesid" else as_text(cell) for cell in cells]
            found.append(Label(column, self._heading(column), values, SplitRule.ALWAYS))
        return found

    def _split(self, labels: list[Label], dates: Sequence[Hashable]) -> _labels.Split:
        split = _labels.split(labels, dates, self.notes)
        if split.labels and "" in split.rows:
            raise DataError(f"{self.body[split.rows[''][0]].place}: the series has no name. Fill it in.")
        guessed = [label for label in split.labels if slug(label.heading) not in ID_WORDS]
        if guessed and len(set(dates)) == len(dates):
            self.notes.append(
                f"The rows were split into series by {quoted(guessed[0].heading)}, although no date occurs twice. "
                "If they are one series, remove that column."
            )
        return split

    def _check_unheaded(self, column: int) -> None:
        """Numbers under no heading mean that cells have shifted, unless they only count the rows."""
        cells = [as_text(cell) for cell in self._cells(column)]
        if column == 0 and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells):
            return
        for row in self.body:
            if _numbers.is_number(row.at(column)):
                hint = " If commas mark decimals or thousands, put those numbers in quotes."
                raise DataError(
                    f"{row.place}: {quoted(row.at(column))} is in column {self.offset + column + 1}, which has no "
                    f"heading. Name the column or remove it.{hint if self.sheet.separator == ',' else ''}"
                )

    def _check_lengths(self, last: int) -> None:
        """In text, a row that lacks a cell may lack any of them."""
        short = [row for row in self.body if 1 < len(row.cells) <= last]
        if short and self.sheet.separator:
            raise DataError(
                f"{short[0].place} has {len(short[0].cells)} cells where others have {last + 1}, so its "
                "values may be in the wrong columns. Write NA for each missing value."
            )

    def _check_heading(self, column: int, expected: str) -> None:
        if any(_numbers.is_number(row.at(column)) for row in self.body):
            raise DataError(
                f"{self.header.place}: the heading {quoted(self.header.at(column))} of column {column + 1} "
                f"is not {expected}, or remove the column."
            )

    def _finest(self, name: str, parts: list[tuple[str, int]]) -> tuple[str, list[int]]:
        """A series' frequency, and which of its entries are not averages over longer periods."""
        present = {freq for freq, _ in parts}
        freq = next((freq for freq in "MQ" if freq in present), "Y")
        if freq == "Y" and "half" in present:
            self.notes.append(f"The half-yearly values of {quoted(name)} were left out.")
        if {"M", "Q"} <= present:
            self.notes.append(f"The quarterly values of {quoted(name)} were left out, as it has monthly ones.")
        return freq, [i for i, part in enumerate(parts) if part[0] == freq]

    def _index(self, freq: str, entries: list[tuple[Row, int]]) -> pd.PeriodIndex:
        counts = (
            (_dates.year(row.at(self.start.column), row) - 1970) * periods.PER_YEAR[freq] + number - 1
            for row, number in entries
        )
        return periods.from_ordinals(counts, freq)


def _stated_name(preamble: list[Row], words: list[str]) -> str | None:
    """The name after `Series ID:` in the notes above a table, or a code alone above those of a `value` column."""
    lines = [" ".join(as_text(cell) for cell in row.cells if cell != "") for row in preamble]
    for line in reversed(lines):
        if match := re.fullmatch(r"series[ _]?id ?: ?([\w.-]+)", line, re.IGNORECASE):
            return match[1].upper()
    if "value" in words and len(lines) > 3 and re.fullmatch(r"[A-Z][A-Z0-9_]+", lines[0]):
        return lines[0]
    return None
