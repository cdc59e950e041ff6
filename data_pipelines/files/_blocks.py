"""Columns regrouped: tables side by side, each with its own dates, and several labels packed in one cell."""

import re
from itertools import pairwise

from . import _dates, _numbers
from ._cells import Cell, Row, spelt, word
from ._headers import VALUE_WORDS, Start

_SAMPLE = 100  # rows that show what a column holds


def unpacked(rows: list[Row]) -> list[Row]:
    """A column for each of the labels under a heading like `freq,unit,geo\\time`."""
    corners = ((i, c) for i, row in enumerate(rows[:_SAMPLE]) for c, cell in enumerate(row.cells) if _is_packed(cell))
    at, column = next(corners, (len(rows), 0))
    if at == len(rows):
        return rows
    count = spelt(rows[at].at(column)).count(",") + 1

    def spread_out(row: Row) -> Row:
        pieces: list[Cell] = [piece.strip() for piece in spelt(row.at(column)).split(",", count - 1)]
        pieces += [""] * (count - len(pieces))
        return Row(row.place, row.cells[:column] + pieces + row.cells[column + 1 :])

    return rows[:at] + [spread_out(row) for row in rows[at:]]


def _is_packed(cell: Cell) -> bool:
    return isinstance(cell, str) and re.fullmatch(r"[\w ]+(,[\w ]+)+\\[\w ]+", cell) is not None


def side_by_side(rows: list[Row], start: Start) -> list[tuple[int, list[Row]]]:
    """Each table's first column and its rows, or nothing if there is only one table."""
    if start.layout != "dates down" or start.part is not None:
        return []
    header, sample = start.header or Row("", []), rows[start.body : start.body + _SAMPLE]
    width = max((len(row.cells) for row in sample), default=0)
    dated = [c for c in range(width) if c == start.column or _is_twin(header, sample, start.column, c)]
    if len(dated) < 2:
        return []
    numeric = [any(_numbers.is_number(row.at(c)) for row in sample) and c not in dated for c in range(width)]
    # Values follow their dates, unless none follow the last ones.
    inner = dated[1:] if any(numeric[dated[-1] :]) else [column + 1 for column in dated[:-1]]
    spans = list(pairwise([0, *inner, max(len(row.cells) for row in rows)]))
    if not all(any(numeric[left:right]) for left, right in spans):
        return []
    titles = _titles(rows[: start.body - bool(start.header)], spans)
    headings = [spelt(cell) for c, cell in enumerate(header.cells) if c not in dated and cell != ""]
    tables = []
    for (left, right), column, title in zip(spans, dated, titles, strict=True):
        body = [Row(row.place, row.cells[left:right]) for row in rows[start.body :]]
        top = [spelt(cell) for cell in header.cells[left:right]]
        if len(set(headings)) < len(headings):
            top = [text and (title if word(text) in VALUE_WORDS else f"{title}_{text}") for text in top]
        elif not start.header:
            top = [f"{title}_{c - left}" if right - left > 2 else title for c in range(left, right)]
        top += [""] * (column - left + 1 - len(top))
        top[column - left] = "date"
        tables.append((left, [Row(header.place, list(top)), *(r for r in body if any(c != "" for c in r.cells))]))
    return tables


def _is_twin(header: Row, sample: list[Row], first: int, other: int) -> bool:
    """Whether a column holds dates under a heading like the first's. A column of release dates is no twin."""
    one, two = (re.sub(r"\d", "", word(header.at(column))) for column in (first, other))
    alike = one[:4] == two[:4] or (one != "date" != two and one.endswith("date") and two.endswith("date"))
    if not alike:
        return False
    is_date = _dates.may_be_date if one == two != "" else _dates.is_written_date
    cells = [row.at(other) for row in sample if row.at(other) != ""]
    return 2 * len(set(filter(is_date, cells))) > len(cells)


def _titles(above: list[Row], spans: list[tuple[int, int]]) -> list[str]:
    """The first row that says something different over each table, or else numbers."""
    for row in above:
        texts = [next((spelt(cell) for cell in row.cells[left:right] if cell != ""), "") for left, right in spans]
        if all(texts) and len(set(texts)) == len(texts):
            return texts
    return [f"table{number}" for number in range(1, len(spans) + 1)]
