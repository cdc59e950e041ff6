"""Excel workbooks as sheets."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

from ._cells import Row, Sheet, as_cell, check_cells, clean, filled_rows

_Grids = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def sheets(content: bytes) -> list[Sheet]:
    found = []
    count = 0
    for title, grid in _xlsx(content) if content.startswith(b"PK") else _xls(content):
        rows = []
        for number, values in enumerate(grid, 1):
            cells = [as_cell(value) for value in values]
            count += len(cells) + 1
            check_cells(count)
            rows.append(Row(f"row {number} of sheet {title!r}", cells))
        found.append(Sheet(filled_rows(rows), title=clean(title)))
    return found


def _xlsx(content: bytes) -> _Grids:
    import openpyxl

    saved, written = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
    )
    for values, formulas in zip(saved.worksheets, written.worksheets, strict=True):
        yield values.title, _xlsx_rows(values, formulas)


def _xlsx_rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """Saved results. A formula that was never calculated gives its text, so as not to pass for a gap."""
    values.reset_dimensions()  # BLS's workbooks declare a single cell
    formulas.reset_dimensions()
    for row, sources in zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            source if cell.value is None and cell.data_type == "n" else cell.value
            for cell, source in zip(row, sources, strict=True)
        ]


def _xls(content: bytes) -> _Grids:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def plain(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        yield sheet.name, (map(plain, row) for row in sheet.get_rows())
