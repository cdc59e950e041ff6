"""Cutting a sheet into tables, one under another or side by side, and reading each by its layout."""

import re
from dataclasses import replace
from itertools import pairwise

from ..errors import DataError
from . import _dates, _headers, _numbers
from ._across import DatesAcross, YearsByMonths
from ._cells import Cell, Row, Sheet, as_text, slug
from ._down import DatesDown
from ._headers import VALUE_WORDS, TableStart
from ._table import Column, Table

_LAYOUTS: dict[str, type[Table]] = {
    "dates down": DatesDown,
    "years by months": YearsByMonths,
    "dates across": DatesAcross,
}
_SAMPLE = 100  # rows that show what a column holds
_MAX_TABLES = 1000  # each one rescans the rows below it, so the time grows with the square of their number


def columns(sheet: Sheet, default_name: str, date_order: str | None) -> list[Column]:
    """The series of every table in the sheet."""
    return _stacked(sheet, _unpacked(sheet.rows), 0, default_name, date_order)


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
        if blocks := _side_by_side(rows, start):
            return found + [
                c for left, b in blocks for c in _stacked(sheet, b, offset + left, default_name, date_order)
            ]
        table = _LAYOUTS[start.layout](sheet, rows, offset, start, default_name, date_order)
        title = passed[0].first_text() if passed else ""
        if table.body:
            found += [replace(column, title=title) for column in table.columns()]
        rows = table.rest
    raise DataError(f"it holds {_MAX_TABLES} tables or more. Keep only the series you need.")


def _is_header(row: Row, start: TableStart) -> bool:
    return (start.header is not None and row.place == start.header.place) or _headers.is_key(row.at(start.column))


def _looks_like_data(row: Row) -> bool:
    numbers = sum(map(_numbers.is_number, row.cells))
    dates = sum(map(_dates.is_written_date, row.cells))
    mostly = 2 * (numbers + dates) > row.count_filled()
    return mostly and numbers > 0 and numbers + dates > 1 and not _headers.is_note(row, 0)


def _unpacked(rows: list[Row]) -> list[Row]:
    """A column for each of the labels under a heading like `freq,unit,geo\\time`."""
    corners = ((i, c) for i, row in enumerate(rows[:_SAMPLE]) for c, cell in enumerate(row.cells) if _is_packed(cell))
    at, column = next(corners, (len(rows), 0))
    if at == len(rows):
        return rows
    count = as_text(rows[at].at(column)).count(",") + 1

    def unpack(row: Row) -> Row:
        pieces: list[Cell] = [piece.strip() for piece in as_text(row.at(column)).split(",", count - 1)]
        pieces += [""] * (count - len(pieces))
        return Row(row.place, row.cells[:column] + pieces + row.cells[column + 1 :])

    return rows[:at] + [unpack(row) for row in rows[at:]]


def _is_packed(cell: Cell) -> bool:
    return isinstance(cell, str) and re.fullmatch(r"[\w ]+(,[\w ]+)+\\[\w ]+", cell) is not None


def _side_by_side(rows: list[Row], start: TableStart) -> list[tuple[int, list[Row]]]:
    """Each table's first column and its rows, or nothing if there is only one table."""
    if start.layout != "dates down" or start.part is not None:
        return []
    header = start.header or Row("", [])
    sample = rows[start.body : start.body + _SAMPLE]
    width = max((len(row.cells) for row in sample), default=0)
    dated = [c for c in range(width) if c == start.column or _is_further_date_column(header, sample, start.column, c)]
    if len(dated) < 2:
        return []
    numeric = [any(_numbers.is_number(row.at(c)) for row in sample) and c not in dated for c in range(width)]
    # Values follow their dates, unless none follow the last ones.
    inner = dated[1:] if any(numeric[dated[-1] :]) else [column + 1 for column in dated[:-1]]
    spans = list(pairwise([0, *inner, max(len(row.cells) for row in rows)]))
    if not all(any(numeric[left:right]) for left, right in spans):
        return []
    titles = _titles(rows[: start.body - bool(start.header)], spans)
    headings = [as_text(cell) for c, cell in enumerate(header.cells) if c not in dated and cell != ""]
    tables = []
    for (left, right), column, title in zip(spans, dated, titles, strict=True):
        body = [Row(row.place, row.cells[left:right]) for row in rows[start.body :]]
        top = [as_text(cell) for cell in header.cells[left:right]]
        if len(set(headings)) < len(headings):
            top = [text and (title if slug(text) in VALUE_WORDS else f"{title}_{text}") for text in top]
        elif not start.header:
            top = [f"{title}_{c - left}" if right - left > 2 else title for c in range(left, right)]
        top += [""] * (column - left + 1 - len(top))
        top[column - left] = "date"
        tables.append((left, [Row(header.place, list(top)), *(r for r in body if any(c != "" for c in r.cells))]))
    return tables


def _is_further_date_column(header: Row, sample: list[Row], first: int, other: int) -> bool:
    """Whether a column holds dates under a heading like the first's. Release dates do not count."""
    one, two = (re.sub(r"\d", "", slug(header.at(column))) for column in (first, other))
    alike = one[:4] == two[:4] or (one != "date" != two and one.endswith("date") and two.endswith("date"))
    if not alike:
        return False
    is_date = _dates.may_be_date if one == two != "" else _dates.is_written_date
    cells = [row.at(other) for row in sample if row.at(other) != ""]
    return 2 * len(set(filter(is_date, cells))) > len(cells)


def _titles(above: list[Row], spans: list[tuple[int, int]]) -> list[str]:
    """The first row that says something different over each table, or else numbers."""
    for row in above:
        texts = [Row("", row.cells[left:right]).first_text() for left, right in spans]
        if all(texts) and len(set(texts)) == len(texts):
            return texts
    return [f"table{number}" for number in range(1, len(spans) + 1)]
