"""Finding where a table starts below titles and notes, and which of three layouts it has."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from . import _dates, _numbers
from ._cells import Cell, Row, as_text, forward_fill, slug

DATE_WORDS = (
    *("timeperiod", "date", "observationdate", "refdate", "sasdate", "dates"),
    *("time", "period", "month", "quarter", "year"),
)
PART_WORDS = ("period", "month", "quarter", "qtr")
ID_WORDS = ("seriesid", "series", "seriescode", "id", "variable")
VALUE_WORDS = ("obsvalue", "observationvalue", "value")
SUMMARIES = re.compile(r"(grand)?totals?|sum|mean|average|median|min|max")

_CODE_ROWS = ("transform", "factors")
# The keys of a block that describes each column above its values
_CODE_KEYS = re.compile(r"series(id|code|key)|cdid|code|mnemonic|ticker")
_TITLE_KEYS = re.compile(r"(series)?(title|name|label|description)")
_DATED_KEYS = re.compile(r"(series)?(start|end)(date)?|.*(release|update).*")
_OTHER_KEYS = re.compile(
    r"(pre)?units?(mult.*|ofmeasure)?|freq(uency)?|source.*|.*notes?|comments?|decimals|seasonal.*|.*type"
    r"|collection.*|(no|number|numberof)?obs(ervations)?|category|scale|currency"
)
_MAX_PREAMBLE = 500  # rows of titles and notes that may stand above a table
_BLOCK = 30  # rows that may describe the columns between their headings and their values
_MOSTLY = 0.7  # the share of a column that must move like time; the rest may be titles, gaps or a panel's restarts
_LONGEST_STEP = 10  # years between the columns of a table, as from one census to the next


@dataclass
class TableStart:
    layout: Literal["dates down", "years by months", "dates across"]
    header: Row | None
    body: int  # the index of the first row below the header
    column: int  # of the dates or years, or of the names when dates run across
    part: int | None = None  # the column of months or quarters, when dates are split in two
    is_guess: bool = False  # bare numbers under an unknown heading were taken for dates


def is_note(row: Row, date_column: int) -> bool:
    """`Base year:` and the like, comments, and the rows of codes in FRED-MD and FRED-QD."""
    if slug(row.at(date_column)) in _CODE_ROWS:
        return True
    text = row.first_text()
    return text.startswith("# ") or (text.endswith(":") and not any(map(str.isdigit, text)) and len(text) > 1)


def is_key(cell: Cell) -> bool:
    """Whether the cell, standing over the dates, starts a row such as `Units` or `Series ID`."""
    return any(keys.fullmatch(slug(cell)) for keys in (_CODE_KEYS, _TITLE_KEYS, _DATED_KEYS, _OTHER_KEYS))


def find(rows: list[Row]) -> TableStart | None:
    rows = rows[:_MAX_PREAMBLE]
    for i in range(len(rows)):
        if start := _across(rows, i) or _named(rows, i):
            return start
    return _unnamed(rows)


def completed(rows: list[Row], at: int, date_column: int) -> Row:
    """The header in row `at`. If it is blank over the numbers or repeats itself, the rows above supply names."""
    header = rows[at]
    below = rows[at + 1 : at + _BLOCK]
    names = {c: as_text(cell) for c, cell in enumerate(header.cells) if c != date_column and cell != ""}
    numeric = {c for row in below for c, cell in enumerate(row.cells) if c != date_column and _numbers.is_number(cell)}
    was_blank = not names or (bool(numeric - {0}) and numeric.isdisjoint(names))
    names = {} if was_blank else names
    for row in reversed(rows[:at]):
        if names and len(set(names.values())) == len(names):
            break
        upper = ["" if c == date_column else as_text(cell) for c, cell in enumerate(row.cells)]
        if not any(upper) or is_note(row, date_column):
            break
        if _OTHER_KEYS.fullmatch(slug(row.at(date_column))) or all(map(_numbers.is_missing, upper)):
            continue
        merged = forward_fill(upper)
        names = {c: f"{merged[min(c, len(merged) - 1)]}_{name}".lstrip("_") for c, name in names.items()}
        names = names or {c: text for c, text in enumerate(upper) if text}
    if not names or (not was_blank and len(set(names.values())) < len(names)):
        return header
    return Row(header.place, [names.get(c, header.at(c)) for c in range(max(*names, date_column) + 1)])


def _named(rows: list[Row], i: int) -> TableStart | None:
    """A header that names its column of dates. A column whose date never changes is the last choice."""
    header = rows[i]
    words = [slug(cell) for cell in header.cells]
    found = []
    for column in (words.index(name) for name in DATE_WORDS if name in words):
        below = (row for row in rows[i + 1 : i + _BLOCK] if not is_note(row, column))
        first = next((r for r in below if _dates.may_be_date(r.at(column)) or slug(r.at(column)) in DATE_WORDS), None)
        if first is None or not _dates.may_be_date(first.at(column)):
            continue
        if words[column] == "year":
            parts = [part for cell in header.cells if (part := _dates.part_of_year(cell)) and part[0] in "MQ"]
            if len(parts) > 1:
                found.append(TableStart("years by months", header, i + 1, column))
                continue
            if split := [words.index(name) for name in PART_WORDS if name in words]:
                found.append(TableStart("dates down", header, i + 1, column, split[0]))
                continue
        if not any(map(_dates.is_written_date, header.cells)):
            found.append(TableStart("dates down", header, i + 1, column))

    def is_constant(start: TableStart) -> bool:
        return len({row.at(start.column) for row in rows[i + 1 :] if _dates.may_be_date(row.at(start.column))}) < 2

    return min(found, key=is_constant, default=None)


def _across(rows: list[Row], i: int) -> TableStart | None:
    """A row of dates, with a row for each series below."""
    header = _with_parts(rows, i)
    body = i + 1 if header is None else i + 2
    header = header or Row(rows[i].place, [_dates.plain_year(cell) for cell in rows[i].cells])
    cells = header.cells
    named = [column for column, cell in enumerate(cells) if slug(cell) in ID_WORDS]
    dated = [column for column, cell in enumerate(cells) if _dates.may_be_date(cell)]
    if len({cells[column] for column in dated}) < 2 or is_note(header, 0) or _DATED_KEYS.fullmatch(slug(cells[0])):
        return None
    if not named and sum(map(_dates.is_written_date, cells)) < 2 and not _are_years(header, dated, rows[body:]):
        return None
    text_rows = 0
    for row in rows[body:]:
        under = [cell for cell in map(row.at, dated) if not _numbers.is_missing(cell)]
        labels = [c for c, cell in enumerate(row.cells) if cell != "" and not _dates.may_be_date(header.at(c))]
        if any(map(_dates.is_written_date, under)) or _has_dates_down(header, row, labels):
            break
        if (named or labels) and sum(map(_numbers.is_number, under)) > len(under) / 2:
            worded = [column for column in labels if not _numbers.is_number(row.at(column))]
            return TableStart("dates across", header, body, (named or worded or labels)[0])
        text_rows += bool(under)  # a row of units may come first, and any number of series with no values
        if text_rows > 2:
            break
    return None


def _has_dates_down(header: Row, row: Row, labels: list[int]) -> bool:
    """Dates in the header only name the series if the rows have dates of their own."""
    return any(
        (_dates.is_written_date(row.at(c)) and not _DATED_KEYS.fullmatch(slug(header.at(c))))
        or (slug(header.at(c)) in DATE_WORDS and _dates.may_be_date(row.at(c)))
        for c in labels
    )


def _with_parts(rows: list[Row], i: int) -> Row | None:
    """One header from a row of years over a row of months or quarters."""
    if i + 1 == len(rows) or not any(map(_dates.is_year, rows[i].cells)):
        return None
    cells: list[Cell] = []
    year = ""
    count = 0
    for column, cell in enumerate(rows[i + 1].cells):
        year = as_text(rows[i].at(column)) or year
        part = _dates.part_of_year(cell)
        if part and part[0] in "MQ" and _dates.is_year(year):
            cells.append(f"{year}{part[0]}{part[1]}")
            count += 1
        else:
            cells.append(cell or rows[i].at(column))
    return Row(rows[i].place, cells) if count > 1 else None


def _are_years(header: Row, dated: list[int], below: list[Row]) -> bool:
    """Whether bare numbers in a row are years that head columns, and not a row of data."""
    if not all(_dates.is_year(cell) for cell in header.cells if _numbers.is_number(cell)):
        return False
    if not all(_dates.is_year(header.at(column)) for column in dated) or not below:
        return False
    steps = [float(as_text(header.at(b))) - float(as_text(header.at(a))) for a, b in pairwise(dated)]
    if not (all(0 < step <= _LONGEST_STEP for step in steps) or all(-_LONGEST_STEP <= step < 0 for step in steps)):
        return False
    is_labelled = any(isinstance(cell, str) and cell and not _numbers.is_number(cell) for cell in below[0].cells)
    return is_labelled and not any(_steps_like_time([header, *below[:_BLOCK]], c) for c in (dated[0], dated[-1]))


def _unnamed(rows: list[Row]) -> TableStart | None:
    """A column of dates under an unknown heading, or under none. Of several, the one with most different dates."""
    undescribed = (row for row in rows if not _DATED_KEYS.fullmatch(slug(row.cells[0])))
    written = [(c, cell) for row in undescribed for c, cell in enumerate(row.cells) if _dates.is_written_date(cell)]
    counts = Counter(c for c, _ in written)
    different = Counter(c for c, _ in dict.fromkeys(written) if counts[c] >= min(2, len(rows) - 1))
    column, variety = different.most_common(1)[0] if different else (0, 0)
    bare = _bare_column(rows) if variety < 2 else None
    if bare is None and not variety:
        return None
    column, is_date = (column, _dates.is_written_date) if bare is None else (bare, _dates.may_be_date)

    def is_data(row: Row) -> bool:
        others = [cell for c, cell in enumerate(row.cells) if c != column]
        valued = any(map(_numbers.is_number, others)) or (others != [] and all(map(_numbers.is_missing, others)))
        return is_date(row.at(column)) and valued and not is_note(row, column)

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        return None
    coded = next((i for i in range(first) if _CODE_KEYS.fullmatch(slug(rows[i].at(column)))), first)
    headed: list[int] = []  # from the nearest
    for i in reversed(range(first)):
        key = rows[i].at(column)
        headings = [cell for c, cell in enumerate(rows[i].cells) if c != column and cell != ""]
        has_numbers = any(map(_numbers.is_number, headings))
        is_empty_entry = not headings and not _dates.is_year(key) and (is_key(key) or coded < i)
        if slug(key) in _CODE_ROWS or is_empty_entry or (is_key(key) and has_numbers):
            continue
        if is_note(rows[i], column) or not (headings or (_dates.is_year(key) and not headed)):
            break
        if headings and not has_numbers and not is_date(key):
            headed.append(i)
        elif not headed:
            first = i  # a row of data with a wrong cell: it must be reported, not taken for a title
    if not headed:
        return TableStart("dates down", None, first, column, is_guess=bare is not None)
    is_block = any(_describes(rows[i], column) for i in headed)
    at = min(headed, key=lambda i: _rank(rows[i], column, may_head=i == headed[0] or not is_block))
    return TableStart("dates down", rows[at], at + 1, column, is_guess=bare is not None)


def _describes(row: Row, date_column: int) -> bool:
    return is_key(row.at(date_column)) or any(re.match(r"\d+[-./]\d+[-./]\d", as_text(cell)) for cell in row.cells)


def _rank(row: Row, date_column: int, may_head: bool) -> tuple[int, int, int]:
    """Which row names the columns: their codes, a heading, their titles, and anything else, in turn."""
    key = slug(row.at(date_column))
    is_heading = key and may_head and not _describes(row, date_column)
    ranks = [_CODE_KEYS.fullmatch(key), is_heading, _TITLE_KEYS.fullmatch(key), not key, True]
    rank = next(rank for rank, fits in enumerate(ranks) if fits)
    # A code with fewer cells than the heading describes the table, and not each column.
    return (0, -row.count_filled(), rank) if rank < 2 else (1, 0, rank)


def _bare_column(rows: list[Row]) -> int | None:
    """The first column if its numbers move like time, or else one of years."""
    if _steps_like_time(rows, 0):
        return 0
    years = Counter(c for row in rows for c, cell in enumerate(row.cells) if _dates.is_year(cell))
    for column in (column for column, count in years.items() if count >= max(3, _MOSTLY * len(rows))):
        numbers = [float(as_text(row.at(column))) for row in rows if _dates.is_year(row.at(column))]
        steps = [abs(later - earlier) for earlier, later in pairwise(numbers)]
        if steps.count(1) > 1 and sum(step <= 1 for step in steps) >= _MOSTLY * len(steps):
            return column
    return None


def _steps_like_time(rows: list[Row], column: int) -> bool:
    """Whether bare numbers move one way, mostly by a year, a month or less, as data would not."""
    cells = (row.at(column) for row in rows)
    bare = [cell for cell in cells if _dates.may_be_date(cell) and not _dates.is_written_date(cell)]
    steps = [later - earlier for earlier, later in pairwise(float(as_text(cell).replace(",", ".")) for cell in bare)]
    usual = sum(abs(step) <= 1 or abs(step) in (28, 29, 30, 31, 90, 91, 92, 100, 300) for step in steps)
    return len(steps) > 1 and len({step > 0 for step in steps}) == 1 and usual >= _MOSTLY * len(steps)
