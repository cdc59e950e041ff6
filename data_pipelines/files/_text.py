"""Delimited text as a sheet, whatever its encoding, line ends and separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from ..errors import DataError
from . import _dates, _numbers
from ._cells import Cell, Row, Sheet, check_cells, clean, word

# How far to trust each. A tie goes to the first, which is least likely to be part of a cell, and spaces,
# which pad the cells of any file, must do much better than the others.
_SEPARATORS = {"\t": 1, ";": 1, "|": 1, ",": 1, " ": 0.4}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > len(text[:2000]) / 20:
        raise DataError("it is neither text nor an Excel workbook. Save it as CSV or xlsx.")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))


def sheet(text: str) -> Sheet:
    sample = text if len(text) < 40_000 else text[:20_000] + "\n" + text[-20_000:].partition("\n")[2]
    separator = max(_SEPARATORS, key=lambda candidate: _SEPARATORS[candidate] * _explained(sample, candidate))
    check_cells(text.count("\n") + (len(text.split()) if separator == " " else text.count(separator)))
    rows = []
    for line, raw in _records(text, separator):
        for cell in raw:
            if "\n" in cell and any(
                _dates.is_written_date(clean(piece)) for piece in re.split(f"[\n{separator}]", cell)[1:]
            ):
                raise DataError(f"line {line}: a quotation mark opens a cell that swallows later rows. Close it.")
        cells: list[Cell] = [clean(cell) for cell in raw]
        if any(cells):
            rows.append(Row(f"line {line}", cells))
    # Where the decimal mark is a comma, cells are separated by semicolons or tabs. BLS uses tabs too.
    from_bls = separator == "\t" and any("footnotecodes" in map(word, row.cells) for row in rows[:10])
    return Sheet(rows, separator, "point" if separator in ", " or from_bls else None)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            yield start, record
            start = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {start}: a cell does not end. Look for an unclosed quotation mark.") from None


def _explained(sample: str, separator: str) -> int:
    """How many characters this separator turns into dates and numbers."""
    records = (map(clean, record) for _, record in _records(sample, separator) if len(record) > 1)
    return sum(
        len(cell) + 1
        for record in records
        for cell in record
        if _numbers.is_number(cell) or _dates.is_written_date(cell)
    )
