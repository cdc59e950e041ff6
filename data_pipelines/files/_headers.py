"""Finding where a table starts below titles and notes, and which of three layouts it has."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from . import _dates, _numbers
from ._cells import Cell, Row, spelt, word

DATE_WORDS = ("date", "observationdate", "sasdate", "dates", "time", "period", "month", "quarter", "year")
PART_WORDS = ("period", "month", "quarter", "qtr")
ID_WORDS = ("seriesid", "series", "seriescode", "id", "variable")

_CODE_ROWS = ("transform", "factors")
_REACH = 500  # rows of titles and notes that may stand above a table


@dataclass
class Start:
    layout: Literal["dates down", "years by months", "dates across"]
    header: Row | None
    body: int  # the index of the first row below the header
    column: int  # of the dates or years, or of the names when dates run across
    part: int | None = None  # the column of months or quarters, when dates are split in two


def is_note(row: Row, date_column: int) -> bool:
    """`Base year:` and the like, comments, and the rows of codes in FRED-MD and FRED-QD."""
    if word(row.at(date_column)) in _CODE_ROWS:
        return True
    text = spelt(next((cell for cell in row.cells if cell != ""), ""))
    return text.startswith("# ") or (text.endswith(":") and not any(map(str.isdigit, text)) and len(text) > 1)


def find(rows: list[Row]) -> Start | None:
    rows = rows[:_REACH]
    for i in range(len(rows)):
        if start := _across(rows, i) or _named(rows, i):
            return start
    return _unnamed(rows)


def _named(rows: list[Row], i: int) -> Start | None:
    """A header that names its column of dates."""
    header = rows[i]
    words = [word(cell) for cell in header.cells]
    for column in (words.index(name) for name in DATE_WORDS if name in words):
        below = (row for row in rows[i + 1 : i + 12] if not is_note(row, column))
        first = next((r for r in below if _dates.may_be_date(r.at(column)) or word(r.at(column)) in DATE_WORDS), None)
        if first is None or not _dates.may_be_date(first.at(column)):
            continue
        if words[column] == "year":
            parts = [part for cell in header.cells if (part := _dates.part_of_year(cell)) and part[0] in "MQ"]
            if len(parts) > 1:
                return Start("years by months", header, i + 1, column)
            if split := [words.index(name) for name in PART_WORDS if name in words]:
                return Start("dates down", header, i + 1, column, split[0])
        if not any(map(_dates.is_written_date, header.cells)):
            return Start("dates down", header, i + 1, column)
    return None


def _across(rows: list[Row], i: int) -> Start | None:
    """A row of dates, with a row for each series below."""
    cells = rows[i].cells
    named = [column for column, cell in enumerate(cells) if word(cell) in ID_WORDS]
    is_date = _dates.may_be_date if named else _dates.is_written_date
    dated = [column for column, cell in enumerate(cells) if is_date(cell)]
    if len(dated) < 2 or is_note(rows[i], 0):
        return None
    for row in rows[i + 1 : i + 4]:  # a row of units may come first
        if any(map(_dates.is_written_date, row.cells)):
            break
        under = [cell for cell in map(row.at, dated) if not _numbers.is_missing(cell)]
        names = named or sorted({c for c, cell in enumerate(row.cells) if cell != ""} - set(dated))
        if names and sum(map(_numbers.is_number, under)) > len(under) / 2:
            return Start("dates across", rows[i], i + 1, names[0])
    return None


def _unnamed(rows: list[Row]) -> Start | None:
    """A column of dates under an unknown heading, or under none."""
    counts = Counter(c for row in rows for c, cell in enumerate(row.cells) if _dates.is_written_date(cell))
    if counts and max(counts.values()) >= min(2, len(rows) - 1):
        column, is_date = counts.most_common(1)[0][0], _dates.is_written_date
    else:
        column, is_date = 0, _dates.may_be_date
        numbers = [float(spelt(row.at(0)).replace(",", ".")) for row in rows if _is_bare(row.at(0))]
        if len(numbers) < 3 or not _steps_like_time(numbers):
            return None

    def is_data(row: Row) -> bool:
        others = [cell for c, cell in enumerate(row.cells) if c != column]
        valued = any(map(_numbers.is_number, others)) or (others != [] and all(map(_numbers.is_missing, others)))
        return is_date(row.at(column)) and valued and not is_note(row, column)

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        return None
    # The header is the nearest row with a heading over the dates, or else just the nearest with headings.
    headed = []
    for i in reversed(range(first)):
        if word(rows[i].at(column)) in _CODE_ROWS:
            continue
        headings = [cell for c, cell in enumerate(rows[i].cells) if c != column and cell != ""]
        if is_note(rows[i], column) or not headings:
            break
        if not any(map(_numbers.is_number, headings)) and not is_date(rows[i].at(column)):
            headed.append(i)
        elif not headed:
            first = i  # a row of data with a wrong cell: it must be reported, not taken for a title
    if not headed:
        return Start("dates down", None, first, column)
    at = next((i for i in headed if rows[i].at(column) != ""), headed[0])
    return Start("dates down", rows[at], at + 1, column)


def _is_bare(cell: Cell) -> bool:
    return _dates.may_be_date(cell) and not _dates.is_written_date(cell)


def _steps_like_time(numbers: list[float]) -> bool:
    """Whether bare numbers move one way, mostly by a year, a month or less, as data would not."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    usual = sum(abs(step) <= 1 or abs(step) in (28, 29, 30, 31, 90, 91, 92, 100, 300) for step in steps)
    return len({step > 0 for step in steps}) == 1 and usual >= 0.7 * len(steps)
