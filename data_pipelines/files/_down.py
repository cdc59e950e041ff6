"""Tables whose dates run down a column: wide, long, or a panel with several series for each label."""

import re
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from ..errors import DataError
from . import _dates, _labels, _numbers
from ._cells import Cell, Row, as_text, quoted, slug
from ._date_axis import DateAxis
from ._headers import ID_WORDS, VALUE_WORDS
from ._labels import Label, SplitRule
from ._table import NOT_SERIES, Column, Table

_EXAMPLE = 24  # dates that are enough to show a table's frequency

_DateReader = Callable[[Sequence[Cell]], tuple[pd.PeriodIndex, list[int]]]


class DatesDown(Table):
    def columns(self) -> Iterator[Column]:
        """A series for each column of numbers and each combination of labels."""
        at = self.start.column
        part = self.start.part
        dates = [(row.at(at), "" if part is None else row.at(part)) for row in self.body]
        ids = self._ids()
        numeric, texts = self._kinds()
        value = next((self.words.index(name) for name in VALUE_WORDS if name in self.words), None)
        is_sdmx = value is not None and self.words[value] != "value"
        coded = [c for c in numeric if c != value and _labels.are_codes(self._heading(c), self._cells(c))]
        has_labels = (
            ids
            or self.stated_name
            or any(not _labels.is_attribute(self._heading(c)) for c in texts)
            or any(_labels.names_a_subject(self._heading(c)) for c in coded)
        )
        # In a long table one column holds the values, and the others describe them.
        value = value if value in numeric and (is_sdmx or has_labels) else None
        labels = ids + [
            _labels.text_label(c, self._heading(c), self._cells(c), dates, value is not None or c < at) for c in texts
        ]
        codes = [self._code(column, value is not None, is_sdmx) for column in coded if len(numeric) > 1]
        split = self._split(labels + codes, dates)
        used = {label.column for label in split.labels}
        for label in (label for label in codes if label.column in used and not is_sdmx):
            self.notes.append(f"The numbers in {quoted(label.heading)} were taken for labels that tell series apart.")
        for label in (label for label in labels[len(ids) :] if label.column not in used and label.heading):
            if value is None or not (label.rule == SplitRule.IF_MANY_DATES_REPEAT or split.is_constant(label.values)):
                text = next(text for text in label.values if not _numbers.is_missing(text))
                self.notes.append(
                    f"Column {quoted(label.heading)} was left out: it holds text, such as {quoted(text)}."
                )
        measures = [c for c in numeric if c not in used and (value in (None, c) or self._is_measure(c, split, is_sdmx))]
        self._check_lengths(max(measures, default=0))
        headings = self._names(measures)
        longest = [self.body[i] for i in max(split.rows.values(), key=len)[:_EXAMPLE]]
        for group, positions in split.rows.items():
            rows = [self.body[i] for i in positions]
            read_dates = self._date_reader(group or self.name, rows, longest)
            for column, heading in headings.items():
                if column == value:
                    name = group or (ids[0].values[0] if ids else self.stated_name or heading)
                else:
                    name = group if group and len(measures) == 1 else f"{group}_{heading}" if group else heading
                cells = [row.at(column) for row in rows]
                periods, kept = read_dates(cells)
                yield Column(name, periods, [cells[i] for i in kept], [rows[i] for i in kept])

    def _kinds(self) -> tuple[list[int], list[int]]:
        """The columns that could be series, and those of text."""
        numeric, texts = [], []
        for column in range(max(self.width, len(self.words))):
            heading = self._heading(column)
            cells = self._cells(column)
            if column == self.start.column or slug(heading) in NOT_SERIES or slug(heading) in ID_WORDS:
                continue
            if not heading and self.start.header:
                self._check_unheaded(column)
            elif any(map(_numbers.resembles_number, dict.fromkeys(cells))):
                numeric.append(column)
                continue
            if not all(map(_numbers.is_missing, set(cells))):
                texts.append(column)
            elif heading and not _labels.is_attribute(heading):
                numeric.append(column)
        return numeric, texts

    def _code(self, column: int, is_long: bool, is_sdmx: bool) -> Label:
        """A column of numbers as labels, such as ages or the codes of states."""
        heading = self._heading(column)
        if _labels.names_a_subject(heading):
            rule = SplitRule.ALWAYS if is_long else SplitRule.IF_DATES_REPEAT
        else:
            rule = SplitRule.ALWAYS if is_sdmx and not _labels.is_attribute(heading) else SplitRule.IF_MANY_DATES_REPEAT
        return Label(column, heading, [as_text(cell) for cell in self._cells(column)], rule)

    def _is_measure(self, column: int, split: _labels.Split, is_sdmx: bool) -> bool:
        """Whether numbers beside the values of a long table are series too. Those that never change describe them."""
        heading = self._heading(column)
        cells = self._cells(column)
        if _labels.is_attribute(heading) or not any(map(_numbers.is_number, cells)):
            return False
        if not split.is_constant(cells):
            return True
        if not is_sdmx:
            self.notes.append(f"Column {quoted(heading)} was left out: it does not change within a series.")
        return False

    def _names(self, measures: list[int]) -> dict[int, str]:
        if self.start.header:
            return {column: re.sub(r"^'(?=[=+@-])", "", self._heading(column)) for column in measures}
        return {column: f"{self.name}_{n}" if len(measures) > 1 else self.name for n, column in enumerate(measures, 1)}

    def _date_reader(self, name: str, rows: list[Row], example: list[Row]) -> _DateReader:
        """One or two dates do not show a frequency, so they take that of the `example` if it has their form."""
        at = self.start.part
        column = self.start.column
        if at is None:
            cells, others = [row.at(column) for row in rows], [row.at(column) for row in example]
            if len(rows) > 2 or len({(_dates.shape(cell), _dates.is_year(cell)) for cell in cells + others}) > 1:
                return DateAxis(cells, rows, self.order, self.notes).of
            both = _dates.parse(others + cells, example + rows, self.order, self.notes)
            return lambda _: (both[len(example) :], list(range(len(rows))))
        # A bare number is a month or a quarter according to the heading, or to its going beyond 4.
        beyond = any(re.fullmatch(r"0?[5-9]|1[0-2]", as_text(row.at(at))) for row in rows)
        letter = {"month": "m", "quarter": "q", "qtr": "q"}.get(self.words[at], "m" if beyond else "?")
        parts = []
        for row in rows:
            text = re.sub(r"[.,]0*$", "", as_text(row.at(at)))
            if (part := _dates.part_of_year(letter + text if text.isdecimal() else text)) is None:
                raise DataError(f"{row.place}: {quoted(text)} is not a month or quarter. Write it like M01 or Q1.")
            parts.append(part)
        freq, kept = self._finest(name, parts)
        periods = self._index(freq, [(rows[i], parts[i][1]) for i in kept])
        return lambda _: (periods, kept)
