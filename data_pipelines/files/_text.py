"""Delimited text as a sheet, whatever its encoding, line ends and separator."""

import csv
import io
import re
from collections.abc import Iterator

import chardet

from ..errors import DataError
from . import _dates, _numbers
from ._cells import Row, Sheet, check_cells, clean, filled_rows, slug

# How far to trust each. A tie goes to the first, which is least likely to be part of a cell, and spaces,
# which pad the cells of any file, must do much better than the others.
_SEPARATORS = {"\t": 1, ";": 1, "|": 1, ",": 1, " ": 0.4}
# A table has too few letters to tell one legacy code page from another, so only the commonest is offered.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252")
_SAMPLE_LINES = 50  # from the top, and as many again from all over the file
_SAMPLE_WIDTH = 2000  # characters of each, so that a very wide table costs no more


def decode(content: bytes) -> str:
    encoding = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS)["encoding"]
    if encoding is None:
        raise DataError("it is neither text nor an Excel, Stata or MATLAB (-v7) file. Save it as CSV or xlsx.")
    return content.decode(encoding, errors="replace")


def sheet(text: str) -> Sheet:
    text = re.sub(r"\r\n?", "\n", text)
    separator = _separator(text)
    check_cells(text.count("\n") + (len(text.split()) if separator == " " else text.count(separator)))
    rows = filled_rows(_rows(text, separator))
    # Where the decimal mark is a comma, cells are separated by semicolons or tabs. BLS uses tabs too.
    from_bls = separator == "\t" and any("footnotecodes" in map(slug, row.cells) for row in rows[:10])
    return Sheet(rows, separator, "point" if separator in ", " or from_bls or separator not in text else None)


def _rows(text: str, separator: str) -> Iterator[Row]:
    for line, raw in _records(text, separator):
        for cell in raw:
            if "\n" in cell and any(
                _dates.is_written_date(clean(piece)) for piece in re.split(f"[\n{separator}]", cell)[1:]
            ):
                raise DataError(f"line {line}: a quotation mark opens a cell that swallows later rows. Close it.")
        yield Row(f"line {line}", [clean(cell) for cell in raw])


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


def _separator(text: str) -> str:
    """The one that makes most dates and numbers of the starts of some lines, or else the commonest."""
    lines = text.split("\n")
    scattered = lines[_SAMPLE_LINES :: len(lines) // _SAMPLE_LINES + 1]
    sample = [line[:_SAMPLE_WIDTH] for line in lines[:_SAMPLE_LINES] + scattered]
    scores = {mark: trust * sum(_parsed_length(line, mark) for line in sample) for mark, trust in _SEPARATORS.items()}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else max("\t;|,", key=text.count)


def _parsed_length(line: str, separator: str) -> int:
    """How many characters this separator turns into dates and numbers."""
    # A line that is one plain number speaks against spaces, or a title could split a single column.
    least = 1 if separator != " " and re.fullmatch(r"[^ ,]*", line) else 2
    cells = (clean(cell) for _, record in _records(line, separator) if len(record) >= least for cell in record)
    return sum(len(cell) + 1 for cell in cells if _numbers.is_number(cell) or _dates.is_written_date(cell))
