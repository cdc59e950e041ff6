"""The series in a sheet: each one's name, periods and cells."""

import re
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from .. import _periods
from ..errors import DataError
from . import _blocks, _dates, _headers, _labels, _numbers
from ._cells import Cell, Row, Sheet, check_cells, shown, spelt, word
from ._headers import DATE_WORDS, ID_WORDS, PART_WORDS, SUMMARIES, VALUE_WORDS, Start
from ._labels import Claim, Label
from ._timeline import Timeline

_NOT_SERIES = {*DATE_WORDS, *PART_WORDS, "day", "footnotecodes", "realtimestart", "realtimeend"}
_MAX_TABLES = 1000
_EXAMPLE = 24  # dates that are enough to show a table's frequency

_Dating = Callable[[Sequence[Cell]], tuple[pd.PeriodIndex, list[int]]]


@dataclass
class Column:
    name: str
    periods: pd.PeriodIndex
    cells: list[Cell]
    rows: list[Row]


def columns(sheet: Sheet, default_name: str, date_order: str | None) -> list[Column]:
    """The series of every table in the sheet."""
    return _stacked(sheet, sheet.rows, 0, default_name, date_order)


def _stacked(sheet: Sheet, rows: list[Row], offset: int, default_name: str, date_order: str | None) -> list[Column]:
    """The tables one under another in these rows, which leave out `offset` columns on the sheet's left."""
    found: list[Column] = []
    for _ in range(_MAX_TABLES):
        start = _headers.find(rows)
        passed = rows if start is None else rows[: start.body - (start.header is not None)]
        if stray := next((r for r in passed if _looks_like_data(r) and not (start and _is_header(r, start))), None):
            sheet.notes.append(f"The numbers in {stray.place} are not in a table with dates, and were left out.")
        if start is None:
            return found
        if blocks := _blocks.side_by_side(rows, start):
            return found + [
                c for left, b in blocks for c in _stacked(sheet, b, offset + left, default_name, date_order)
            ]
        table = _Table(sheet, rows, offset, start, default_name, date_order)
        found += table.columns()
        rows = table.rest
    raise DataError(f"it holds {_MAX_TABLES} tables or more. Keep only the series you need.")


class _Table:
    def __init__(
        self, sheet: Sheet, rows: list[Row], offset: int, start: Start, default_name: str, order: str | None
    ) -> None:
        self.sheet, self.start, self.order, self.notes = sheet, start, order, sheet.notes
        self.offset = offset
        self.header = start.header or Row("", [])
        if start.header and start.layout == "dates down":
            self.header = _headers.completed(rows, start.body - 1, start.column)
        self.words = [word(cell) for cell in self.header.cells]
        self.stated_name = _stated_name(rows[: start.body], self.words)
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
            elif _headers.is_note(row, column) or (not dated and _headers.is_key(label)):
                continue
            elif not any(map(_numbers.is_number, row.cells)):
                heads = word(label) in DATE_WORDS or (self.start.header and label == self.header.at(column))
                if heads and dated and any(_dates.may_be_date(r.at(column)) for r in rows[i + 1 : i + 12]):
                    self.rest = rows[end:]
                    break
            elif any(SUMMARIES.fullmatch(word(cell)) for cell in (label, row.cells[0])):
                self.notes.append(f"The summary in {row.place} was left out.")
            else:
                problem = f"{shown(label)} is not a date" if label != "" else "there are values but no date"
                raise DataError(f"{row.place}: {problem}. Write the date as YYYY-MM-DD, or remove the row.")
        return dated

    def _series_rows(self, rows: list[Row]) -> list[Row]:
        """The rows of data under a row of dates, down to the next such row."""
        dated, kept = [c for c, cell in enumerate(self.header.cells) if _dates.may_be_date(cell)], []
        others = [c for c, cell in enumerate(self.header.cells) if cell != "" and not _dates.may_be_date(cell)]
        for i, row in enumerate(rows):
            cells = [row.cells[c] for c in dated[: bisect_left(dated, len(row.cells))]]
            label = word(row.at(self.start.column))
            again = label == word(self.header.at(self.start.column)) and _are_all_years(cells)
            if label in ID_WORDS or again or sum(map(_dates.is_written_date, cells)) > len(cells) / 2:
                self.rest = rows[i:]
                break
            # Beside other labels, `Total` is a category like any other.
            is_bare = len(others) > 1 and sum(row.at(c) != "" for c in others) == 1
            if SUMMARIES.fullmatch(label) and ("seriesid" in self.words or is_bare):
                self.notes.append(f"The summary in {row.place} was left out.")
            elif any(map(_numbers.is_number, cells)) or (
                label and all(c and _numbers.is_missing(c) for c in cells or [""])
            ):
                kept.append(row)
            elif sum(not _numbers.is_missing(cell) for cell in cells) > 1:
                self.notes.append(f"The text in {row.place} was left out.")
        return kept

    def _cells(self, column: int) -> list[Cell]:
        return [row.at(column) for row in self.body]

    def _heading(self, column: int) -> str:
        return spelt(self.header.at(column))

    def _ids(self) -> list[Label]:
        """The columns that say which series a row belongs to. One that numbers the rows does not."""
        found: list[Label] = []
        for column in (self.words.index(name) for name in ID_WORDS if name in self.words):
            cells, name = self._cells(column), self.words[column]
            counts = name == "id" and all(map(_numbers.is_number, cells)) and len(set(cells)) == len(cells)
            if counts and self.start.layout != "dates across":
                continue
            if "" in cells and not found:
                raise DataError(f"{self.body[cells.index('')].place}: the series has no name. Fill it in.")
            values = [spelt(cell).upper() if name == "seriesid" else spelt(cell) for cell in cells]
            found.append(Label(column, self._heading(column), values, Claim.ALWAYS))
        return found

    def _split(self, labels: list[Label], dates: Sequence[Hashable]) -> _labels.Split:
        split = _labels.split(labels, dates, self.notes)
        if split.labels and "" in split.rows:
            raise DataError(f"{self.body[split.rows[''][0]].place}: the series has no name. Fill it in.")
        guessed = [label for label in split.labels if word(label.heading) not in ID_WORDS]
        if guessed and len(set(dates)) == len(dates):
            self.notes.append(
                f"The rows were split into series by {shown(guessed[0].heading)}, although no date occurs twice. "
                "If they are one series, remove that column."
            )
        return split

    def _check_unheaded(self, column: int) -> None:
        """Numbers under no heading mean that cells have shifted, unless they only count the rows."""
        cells = [spelt(cell) for cell in self._cells(column)]
        if column == 0 and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells):
            return
        for row in self.body:
            if _numbers.is_number(row.at(column)):
                hint = " If commas mark decimals or thousands, put those numbers in quotes."
                raise DataError(
                    f"{row.place}: {shown(row.at(column))} is in column {self.offset + column + 1}, which has no "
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

    def _dates_down(self) -> Iterator[Column]:
        """A series for each column of numbers and each combination of labels."""
        at, part = self.start.column, self.start.part
        dates = [(row.at(at), "" if part is None else row.at(part)) for row in self.body]
        ids, numeric, texts = self._ids(), *self._kinds()
        value = next((self.words.index(name) for name in VALUE_WORDS if name in self.words), None)
        is_sdmx = value is not None and self.words[value] != "value"
        has_labels = ids or self.stated_name or any(not _labels.is_attribute(self._heading(c)) for c in texts)
        # In a long table one column holds the values, and the others describe them.
        value = value if value in numeric and (is_sdmx or has_labels) else None
        labels = ids + [
            _labels.text_label(c, self._heading(c), self._cells(c), dates, value is not None or c < at) for c in texts
        ]
        codes = self._codes([c for c in numeric if c != value], is_sdmx) if len(numeric) > 1 else []
        split = self._split(labels + codes, dates)
        used = {label.column for label in split.labels}
        for label in (label for label in codes if label.column in used and not is_sdmx):
            self.notes.append(f"The numbers in {shown(label.heading)} were taken for labels that tell series apart.")
        for label in (label for label in labels[len(ids) :] if label.column not in used and label.heading):
            if value is None or not (label.claim == Claim.IF_MANY_DATES_REPEAT or split.is_constant(label.values)):
                text = next(text for text in label.values if not _numbers.is_missing(text))
                self.notes.append(f"Column {shown(label.heading)} was left out: it holds text, such as {shown(text)}.")
        measures = [c for c in numeric if c not in used and (value in (None, c) or self._is_measure(c, split, is_sdmx))]
        self._check_lengths(max(measures, default=0))
        headings = self._names(measures)
        longest = [self.body[i] for i in max(split.rows.values(), key=len)[:_EXAMPLE]]
        for group, positions in split.rows.items():
            rows = [self.body[i] for i in positions]
            dating = self._dating(group or self.name, rows, longest)
            for column, heading in headings.items():
                if column == value:
                    name = group or (ids[0].values[0] if ids else self.stated_name or heading)
                else:
                    name = group if group and len(measures) == 1 else f"{group}_{heading}" if group else heading
                cells = [row.at(column) for row in rows]
                periods, kept = dating(cells)
                yield Column(name, periods, [cells[i] for i in kept], [rows[i] for i in kept])

    def _kinds(self) -> tuple[list[int], list[int]]:
        """The columns that could be series, and those of text."""
        numeric, texts = [], []
        for column in range(max(self.width, len(self.words))):
            heading, cells = self._heading(column), self._cells(column)
            if column == self.start.column or word(heading) in _NOT_SERIES or word(heading) in ID_WORDS:
                continue
            if not heading and self.start.header:
                self._check_unheaded(column)
            elif any(map(_numbers.is_number, cells)):
                numeric.append(column)
                continue
            if not all(map(_numbers.is_missing, set(cells))):
                texts.append(column)
            elif heading and not _labels.is_attribute(heading):
                numeric.append(column)
        return numeric, texts

    def _codes(self, numeric: list[int], is_sdmx: bool) -> list[Label]:
        """The columns with numbers that could be labels, such as ages or the codes of states."""
        found = []
        for column in numeric:
            heading, cells = self._heading(column), self._cells(column)
            if _labels.are_codes(cells) or (is_sdmx and not any(map(_numbers.is_number, cells[:1]))):
                is_plain = is_sdmx and not _labels.is_attribute(heading) and "" not in cells
                claim = Claim.IF_DATES_REPEAT if _labels.names_a_subject(heading) else Claim.IF_MANY_DATES_REPEAT
                found.append(Label(column, heading, list(map(spelt, cells)), Claim.ALWAYS if is_plain else claim))
        return found

    def _is_measure(self, column: int, split: _labels.Split, is_sdmx: bool) -> bool:
        """Whether numbers beside the values of a long table are series too. Those that never change describe them."""
        heading, cells = self._heading(column), self._cells(column)
        if _labels.is_attribute(heading) or not any(map(_numbers.is_number, cells)):
            return False
        if not split.is_constant(cells):
            return True
        if not is_sdmx:
            self.notes.append(f"Column {shown(heading)} was left out: it does not change within a series.")
        return False

    def _names(self, measures: list[int]) -> dict[int, str]:
        if self.start.header:
            return {column: re.sub(r"^'(?=[=+@-])", "", self._heading(column)) for column in measures}
        return {column: f"{self.name}_{n}" if len(measures) > 1 else self.name for n, column in enumerate(measures, 1)}

    def _dating(self, name: str, rows: list[Row], example: list[Row]) -> _Dating:
        """One or two dates do not show a frequency, so they take that of the `example` if it has their form."""
        at, column = self.start.part, self.start.column
        if at is None:
            cells, others = [row.at(column) for row in rows], [row.at(column) for row in example]
            if len(rows) > 2 or len({(_dates.shape(cell), _dates.is_year(cell)) for cell in cells + others}) > 1:
                return Timeline(cells, rows, self.order, self.notes).of
            both = _dates.parse(others + cells, example + rows, self.order, self.notes)
            return lambda _: (both[len(example) :], list(range(len(rows))))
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
        periods = self._index(freq, [(rows[i], parts[i][1]) for i in kept])
        return lambda _: (periods, kept)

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
        parts, years, ids = {}, self._cells(self.start.column), self._ids()
        labels = list(ids)
        for column in range(self.width):
            heading = self._heading(column)
            if part := _dates.part_of_year(heading):
                parts[column] = part
            elif heading == "":
                self._check_unheaded(column)
            elif word(heading) not in _NOT_SERIES and word(heading) not in ID_WORDS:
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
            name, rows = group or (ids[0].values[0] if ids else self.name), [self.body[i] for i in positions]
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
        labels = self._row_labels(dated)
        timeline = Timeline([self.header.at(c) for c in dated], [self.header] * len(dated), self.order, self.notes)
        if self.sheet.separator == " ":
            self._check_lengths(dated[-1])
        # A lone series is named after what it measures or where, and else after its first label.
        telling = (x for x in labels if word(x.heading) in ID_WORDS or _labels.names_a_subject(x.heading))
        lone = next((label.values[0] for label in (*telling, *labels) if label.values[0]), self.name)
        for group, positions in self._split(labels, [None] * len(self.body)).rows.items():
            for row in (self.body[i] for i in positions):
                cells = [row.at(column) for column in dated]
                periods, kept = timeline.of(cells)
                filled = [k for k, i in enumerate(kept) if cells[i] != ""]
                yield Column(group or lone, periods[filled], [cells[kept[k]] for k in filled], [row] * len(filled))

    def _row_labels(self, dated: list[int]) -> list[Label]:
        """The columns that are not under a date. One may pack several labels, as in `freq,unit,geo`."""
        labels, same = self._ids(), [None] * len(self.body)
        for column in sorted(set(range(self.width)) - {*dated, *(label.column for label in labels)}):
            heading, cells = self._heading(column), self._cells(column)
            among_dates = dated[0] < column < dated[-1]
            if re.match(r"annual|half|total|average", word(heading)):
                continue
            if heading == "" and column != self.start.column:
                self._check_unheaded(column)
            elif among_dates or re.search(r"\d{4}", heading):
                self._check_heading(column, "a date. Write it like Jan 2020")
            if among_dates:
                continue  # flags
            headings, pieces = heading.split(","), [spelt(cell).split(",") for cell in cells]
            if len(headings) > 1 and all(len(piece) == len(headings) for piece in pieces):
                for k, part in enumerate(headings):
                    labels.append(_labels.text_label(column, part, [p[k].strip() for p in pieces], same, True))
            elif column == self.start.column or not all(map(_numbers.is_number, filter(None, cells))):
                labels.append(_labels.text_label(column, heading, cells, same, True))
            elif all(re.fullmatch(r"\d+", spelt(cell)) for cell in cells):
                labels.append(Label(column, heading, list(map(spelt, cells)), Claim.IF_DATES_REPEAT))
            elif any(cell != "" for cell in cells):
                self.notes.append(f"Column {shown(heading)} was left out: its heading is not a date.")
        return labels


def _are_all_years(cells: list[Cell]) -> bool:
    return len(cells) > 1 and all(map(_dates.is_year, cells))


def _is_header(row: Row, start: Start) -> bool:
    return (start.header is not None and row.place == start.header.place) or _headers.is_key(row.at(start.column))


def _looks_like_data(row: Row) -> bool:
    numbers, dates = sum(map(_numbers.is_number, row.cells)), sum(map(_dates.is_written_date, row.cells))
    mostly = 2 * (numbers + dates) > sum(cell != "" for cell in row.cells)
    return mostly and numbers > 0 and numbers + dates > 1 and not _headers.is_note(row, 0)


def _stated_name(preamble: list[Row], words: list[str]) -> str | None:
    """The name after `Series ID:` in the notes above a table, or a code alone above those of a `value` column."""
    lines = [" ".join(spelt(cell) for cell in row.cells if cell != "") for row in preamble]
    for line in reversed(lines):
        if match := re.fullmatch(r"series[ _]?id ?: ?([\w.-]+)", line, re.IGNORECASE):
            return match[1].upper()
    if "value" in words and len(lines) > 3 and re.fullmatch(r"[A-Z][A-Z0-9_]+", lines[0]):
        return lines[0]
    return None
