"""Tables with periods across the top: whole dates over a row for each series, or months over a row for each year."""

import re
from bisect import bisect_left
from collections.abc import Iterator

from ..errors import DataError
from . import _dates, _labels, _numbers
from ._cells import Cell, Row, as_text, quoted, slug
from ._date_axis import DateAxis
from ._headers import ID_WORDS, SUMMARIES
from ._labels import Label, SplitRule
from ._table import NOT_SERIES, Column, Table


class DatesAcross(Table):
    def _data_rows(self, rows: list[Row]) -> list[Row]:
        """The rows of data under a row of dates, down to the next such row."""
        dated = [c for c, cell in enumerate(self.header.cells) if _dates.may_be_date(cell)]
        kept = []
        others = [c for c, cell in enumerate(self.header.cells) if cell != "" and not _dates.may_be_date(cell)]
        for i, row in enumerate(rows):
            cells = [row.cells[c] for c in dated[: bisect_left(dated, len(row.cells))]]
            label = slug(row.at(self.start.column))
            again = label == slug(self.header.at(self.start.column)) and _are_all_years(cells)
            if label in ID_WORDS or again or sum(map(_dates.is_written_date, cells)) > len(cells) / 2:
                self.rest = rows[i:]
                break
            # Beside other labels, `Total` is a category like any other.
            is_bare = len(others) > 1 and sum(row.at(c) != "" for c in others) == 1
            if SUMMARIES.fullmatch(label) and ("seriesid" in self.words or is_bare):
                self.notes.append(f"The summary in {row.place} was left out.")
            elif any(map(_numbers.resembles_number, cells)) or (
                label and all(c and _numbers.is_missing(c) for c in cells or [""])
            ):
                kept.append(row)
            elif sum(1 + as_text(cell)[0].isdigit() for cell in cells if not _numbers.is_missing(cell)) > 1:
                self.notes.append(f"The text in {row.place} was left out.")
        return kept

    def columns(self) -> Iterator[Column]:
        dated = [column for column, cell in enumerate(self.header.cells) if _dates.may_be_date(cell)]
        labels = self._row_labels(dated)
        axis = DateAxis([self.header.at(c) for c in dated], [self.header] * len(dated), self.order, self.notes)
        if self.sheet.separator == " ":
            self._check_lengths(dated[-1])
        # A lone series is named after what it measures or where, and else after its first label.
        descriptive = (x for x in labels if slug(x.heading) in ID_WORDS or _labels.names_a_subject(x.heading))
        lone = next((label.values[0] for label in (*descriptive, *labels) if label.values[0]), self.name)
        for group, positions in self._split(labels, [None] * len(self.body)).rows.items():
            for row in (self.body[i] for i in positions):
                cells = [row.at(column) for column in dated]
                periods, kept = axis.of(cells)
                filled = [k for k, i in enumerate(kept) if cells[i] != ""]
                yield Column(group or lone, periods[filled], [cells[kept[k]] for k in filled], [row] * len(filled))

    def _row_labels(self, dated: list[int]) -> list[Label]:
        """The columns that are not under a date."""
        labels = self._ids()
        no_dates = [None] * len(self.body)
        for column in sorted(set(range(self.width)) - {*dated, *(label.column for label in labels)}):
            heading = self._heading(column)
            cells = self._cells(column)
            among_dates = dated[0] < column < dated[-1]
            if re.match(r"annual|half|total|average", slug(heading)):
                continue
            if heading == "" and column != self.start.column:
                self._check_unheaded(column)
            elif among_dates or re.search(r"\d{4}", heading):
                self._check_heading(column, "a date. Write it like Jan 2020")
            if among_dates:
                continue  # flags
            if column == self.start.column or not all(map(_numbers.is_number, filter(None, cells))):
                labels.append(_labels.text_label(column, heading, cells, no_dates, True))
            elif all(re.fullmatch(r"\d+", as_text(cell)) for cell in cells):
                labels.append(Label(column, heading, list(map(as_text, cells)), SplitRule.IF_DATES_REPEAT))
            elif any(cell != "" for cell in cells):
                self.notes.append(f"Column {quoted(heading)} was left out: its heading is not a date.")
        return labels


class YearsByMonths(Table):
    def columns(self) -> Iterator[Column]:
        parts = {}
        years = self._cells(self.start.column)
        ids = self._ids()
        labels = list(ids)
        for column in range(self.width):
            heading = self._heading(column)
            if part := _dates.part_of_year(heading):
                parts[column] = part
            elif heading == "":
                self._check_unheaded(column)
            elif slug(heading) not in NOT_SERIES and slug(heading) not in ID_WORDS:
                self._check_heading(column, "a month or quarter. Write it like Jan or Q1")
                labels.append(_labels.text_label(column, heading, self._cells(column), years, not parts))
        if self.sheet.separator == " ":  # nothing marks an empty cell, so only the newest year may be short
            newest = max(self.body, key=lambda row: _dates.year(row.at(self.start.column), row))
            for row in self.body:
                if len(row.cells) < self.width and (row is not newest or len(self.body) == 1):
                    raise DataError(f"{row.place} lacks some months, and spaces do not show which. Write NA there.")
        freq, kept = self._finest(self.name, list(parts.values()))
        wanted = [list(parts)[i] for i in kept]
        for group, positions in self._split(labels, years).rows.items():
            name = group or (ids[0].values[0] if ids else self.name)
            rows = [self.body[i] for i in positions]
            entries = [(row, column) for row in rows for column in wanted if row.at(column) != ""]
            periods = self._index(freq, [(row, parts[column][1]) for row, column in entries])
            yield Column(name, periods, [row.at(column) for row, column in entries], [row for row, _ in entries])


def _are_all_years(cells: list[Cell]) -> bool:
    return len(cells) > 1 and all(map(_dates.is_year, cells))
