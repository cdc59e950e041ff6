"""The series in a sheet: each of its tables is found, and read according to its layout."""

from dataclasses import replace

from ..errors import DataError
from . import _blocks, _dates, _headers, _numbers
from ._across import DatesAcross, YearsByMonths
from ._cells import Row, Sheet, spelt
from ._down import DatesDown
from ._headers import Start
from ._table import Column, Table

_LAYOUTS: dict[str, type[Table]] = {
    "dates down": DatesDown,
    "years by months": YearsByMonths,
    "dates across": DatesAcross,
}
_MAX_TABLES = 1000


def columns(sheet: Sheet, default_name: str, date_order: str | None) -> list[Column]:
    """The series of every table in the sheet."""
    return _stacked(sheet, _blocks.unpacked(sheet.rows), 0, default_name, date_order)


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
        table = _LAYOUTS[start.layout](sheet, rows, offset, start, default_name, date_order)
        title = next((spelt(cell) for row in passed[:1] for cell in row.cells if cell != ""), "")
        if table.body:
            found += [replace(column, title=title) for column in table.columns()]
        rows = table.rest
    raise DataError(f"it holds {_MAX_TABLES} tables or more. Keep only the series you need.")


def _is_header(row: Row, start: Start) -> bool:
    return (start.header is not None and row.place == start.header.place) or _headers.is_key(row.at(start.column))


def _looks_like_data(row: Row) -> bool:
    numbers, dates = sum(map(_numbers.is_number, row.cells)), sum(map(_dates.is_written_date, row.cells))
    mostly = 2 * (numbers + dates) > sum(cell != "" for cell in row.cells)
    return mostly and numbers > 0 and numbers + dates > 1 and not _headers.is_note(row, 0)
