"""A table of numbers with no dates. Only its place says which period a row is, so no row is ever skipped."""

import re
from dataclasses import dataclass
from datetime import MAXYEAR
from itertools import pairwise

import pandas as pd

from ..core import periods
from ..errors import DataError
from . import _dates, _headers, _labels, _numbers
from ._cells import Cell, Row, Sheet, as_text, check_cells, quoted, slug
from ._table import Column

_COUNTERS = ("", "unnamed0", "index", "id", "t", "obs", "week")


@dataclass
class UndatedTable:
    names: list[str] | None  # None if there is no header
    columns: list[list[Cell]]
    rows: list[Row]


def table(sheet: Sheet) -> UndatedTable | None:
    """The sheet's columns of numbers, or None if it has no numbers."""
    first = next((i for i, row in enumerate(sheet.rows) if _has_numbers(row) and not _headers.is_note(row, 0)), None)
    if first is None:
        return None
    header, start = _header(sheet, first)
    rows = _body(sheet, start, header is not None)
    if header and sheet.separator == "," and len(header.cells) == 1 and _are_split_decimals(rows):
        rows = [Row(row.place, [",".join(map(as_text, row.cells))]) for row in rows]
        sheet.usual_decimal = "comma"
    width = max((len(row.cells) for row in rows), default=0)
    check_cells(width * len(rows))
    if sheet.separator == " " and (short := next((row for row in rows if 0 < len(row.cells) < width), None)):
        raise DataError(f"{short.place} lacks some values, and spaces do not show which. Write NA there.")
    kept = [c for c in range(max(width, len(header.cells) if header else 0)) if _is_series(sheet, header, rows, c)]
    names = [as_text(header.at(column)) for column in kept] if header else None
    if names and len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"two columns are headed {quoted(twice)}. Rename one.")
    return UndatedTable(names, [[row.at(column) for row in rows] for column in kept], rows) if kept and rows else None


def has_dates(sheet: Sheet) -> bool:
    """Bare numbers under an unknown heading count only if they begin with years, none of which is skipped."""
    start = _headers.find(sheet.rows)
    if start is None or not start.is_guess:
        return start is not None
    texts = [as_text(cell) for row in sheet.rows[start.body :] if _dates.may_be_date(cell := row.at(start.column))]
    if len(set(texts)) < min(len(texts), 2) or not all(_dates.is_year(text[:4]) for text in texts):
        return False
    years = {int(text[:4]) for text in texts}
    return max(years) - min(years) < len(years)


def columns(sheet: Sheet, default_name: str, first: pd.Period) -> list[Column]:
    """The columns of an undated table, with a period for each row from `first`."""
    found = table(sheet)
    if found is None:
        return []
    if found.names == ["0"]:
        raise DataError("its first line, 0, could be a heading or a value. Put a name at the top.")
    count = len(found.columns)
    names = found.names or [f"{default_name}_{n}" if count > 1 else default_name for n in range(1, count + 1)]
    if first.year + len(found.rows) // periods.PER_YEAR[first.freqstr[0]] > MAXYEAR:
        raise DataError(f"{len(found.rows):,} periods from {first} pass the year 9999. Check --first-date.")
    if blank := next((row for row in found.rows if not row.cells), None):
        sheet.notes.append(f"A period with no values was counted for {blank.place}. Remove it if it is none.")
    index = periods.from_ordinals(range(first.ordinal, first.ordinal + len(found.rows)), first.freqstr)
    return [Column(name, index, cells, found.rows) for name, cells in zip(names, found.columns, strict=True)]


def _has_numbers(row: Row) -> bool:
    return any(map(_numbers.is_number, row.cells))


def _is_text(cell: Cell) -> bool:
    return not (_numbers.is_number(cell) or _numbers.is_missing(cell) or _dates.is_written_date(cell))


def _header(sheet: Sheet, first: int) -> tuple[Row | None, int]:
    """The header over the first row with numbers, and the index of the row below it."""
    rows = sheet.rows
    numbers = [as_text(cell) for cell in rows[first].cells if _numbers.is_number(cell)]
    # A cell that starts like a number is a mistyped value, not a heading.
    worded = [
        i for i in range(first) if any(_is_text(c) and not re.match(r"[+-]?[.,]?\d", as_text(c)) for c in rows[i].cells)
    ]
    if worded and rows[worded[-1]].count_filled() >= len(numbers) - 1:
        at = below = worded[-1]
        upper = rows[at - 1]
        if at and not rows[at].gap and 1 < upper.count_filled() >= len(numbers) and not _headers.is_note(upper, 0):
            sheet.notes.append(f"The text in {rows[at].place} was taken for units, and left out.")
            at -= 1
        elif at and not rows[at].gap:
            sheet.notes.append(f"The header was taken from {rows[at].place}, and what is above it was left out.")
        cells = rows[at].cells[rows[at].cells[0] == "#" :]  # NumPy writes its header as a comment
        return Row(rows[at].place, [as_text(cell).removeprefix("# ") for cell in cells]), below + 1
    by_pandas = numbers == [str(k) for k in range(len(numbers))]  # it heads unnamed columns 0, 1, ...
    partly_named = any(map(_is_text, rows[first].cells)) and all(map(str.isdecimal, numbers))
    if (by_pandas or partly_named) and not any(map(_dates.is_written_date, rows[first].cells)):
        return rows[first], first + 1
    return None, worded[-1] + 1 if worded else 0


def _body(sheet: Sheet, start: int, has_header: bool) -> list[Row]:
    """The rows from `start` down to any notes and totals at the foot, with the blank ones put back."""
    rows = sheet.rows[start:]
    while rows and _is_footer(rows[-1]):
        sheet.notes.append(f"The text in {rows.pop().place} was left out.")
    if has_header and rows and set(rows[0].cells) - {""} == {"-"}:
        raise DataError(f"{rows[0].place}: dashes under the header could be units or a period. Write NA, or cut them.")
    body: list[Row] = []
    for row in rows:
        if body or has_header:
            check_cells(len(body) + row.gap)
            body += [Row(f"the blank above {row.place}", [])] * row.gap
        body.append(row)
    return body


def _is_footer(row: Row) -> bool:
    text = row.first_text()
    if _headers.SUMMARIES.fullmatch(slug(text)) or text.startswith(("# ", "```")):
        return True
    return _is_text(text) and not _has_numbers(row) and (row.gap > 0 or ":" in text)


def _are_split_decimals(rows: list[Row]) -> bool:
    """In a single column, a spreadsheet does not put 0,5 in quotes."""
    texts = [",".join(map(as_text, row.cells)) for row in rows if len(row.cells) > 1]
    return bool(texts) and all(re.fullmatch(r"-?\d+,\d+([eE][+-]?\d+)?", text) for text in texts)


def _is_series(sheet: Sheet, header: Row | None, rows: list[Row], column: int) -> bool:
    heading = as_text(header.at(column)) if header else ""
    cells = [row.at(column) for row in rows if row.at(column) != ""]
    if slug(heading) in _headers.DATE_WORDS or (cells and all(map(_dates.is_written_date, cells))):
        sheet.notes.append(f"Column {column + 1} was taken for dates, and left out.")
        return False
    if header and slug(heading) in _COUNTERS and _are_row_numbers(cells) and (heading or column == 0):
        return False
    if text := not any(map(_numbers.is_number, cells)) and next(filter(_is_text, cells), None):
        if len(set(cells)) > 1 and not _labels.is_attribute(heading):
            raise DataError(
                f"column {column + 1} holds labels, such as {quoted(text)}, so the rows may be of several series. "
                "Give each series a column of its own, or remove that column."
            )
        sheet.notes.append(f"Column {column + 1} was left out: it holds text, such as {quoted(text)}.")
        return False
    if header and cells and not heading:
        row = next(row for row in rows if row.at(column) != "")
        raise DataError(
            f"{row.place}: {quoted(cells[0])} is in column {column + 1}, which has no heading. Name it or remove it."
        )
    return bool(cells or heading)


def _are_row_numbers(cells: list[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells]
    if not texts or not all(re.fullmatch(r"\d{1,15}", text) for text in texts):
        return False
    return all(int(earlier) < int(later) for earlier, later in pairwise(texts))
