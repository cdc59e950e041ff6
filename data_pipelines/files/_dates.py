"""Cells as periods. A column is read as a whole, since one cell seldom shows its own form or frequency."""

import calendar
import math
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from ..core import periods
from ..core.periods import PER_YEAR
from ..errors import DataError
from ._cells import Cell, Row, as_text, quoted, slug

ORDERS = ("mdy", "dmy", "ymd")

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_NAMES.split(), 1) for n in (3, 9)} | {"sept": 9}
_CLOCK = re.compile(r"[ t](\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?$")
_BARE = re.compile(r"\d{4}(?:[.,]\d+)?|\d{5,8}(?:[.,]0*)?", re.ASCII)
_EPOCH = date(1970, 1, 1).toordinal()
# The share of its calendar that one day-month order must fill, and that no other may. Months read as days fill 1/30.
_FULL, _SPARSE = 0.5, 0.12
_MONTH_ENDS = 0.8  # days stand for months if this share are first or last days, which allows for a few strays
_MONTH_APART = 25  # or if all are this many days apart, as each month's first or last working days are
_TWELFTHS_ERROR = 0.065  # in months: a decimal year that is rounded to two places is off by up to 0.06

# A date's text is cut into numbers (Y if of four digits, else n), month names (b) and the letters q, m, h and w.
# Each shape lists its readings, as the roles of those pieces.
_SHAPES = {
    "Ynn": {"": "ymd"},
    "nnY": {"mdy": "mdy", "dmy": "dmy"},
    "nnn": {order: order for order in ORDERS},
    "Yn": {"": "ym"},
    "nY": {"": "my"},
    "Ymn": {"": "y-m"},
    "Yqn": {"": "y-q"},
    "nqn": {"": "y-q"},
    "qnY": {"": "-qy"},
    "qnn": {"": "-qy"},
    "nqY": {"": "q-y"},
    "Yhn": {"": "y-h"},
    "hnY": {"": "-hy"},
    "Ywn": {"": "y-w"},
    "bY": {"": "my"},
    "Yb": {"": "ym"},
    "bn": {"": "my"},
    "nb": {"": "ym"},
    "nbY": {"": "dmy"},
    "bnY": {"": "mdy"},
    "Ybn": {"": "ymd"},
    "bnn": {"": "mdy"},
    "nbn": {"dmy": "dmy", "mdy": "dmy", "ymd": "ymd"},
}

_ParsedDate = tuple[date, str]  # the first day named, and whether the cell named a "D", "M", "Q" or "Y"


def is_written_date(cell: Cell) -> bool:
    """Whether the cell has the shape of a date and could not be a plain number."""
    return isinstance(cell, datetime) or (isinstance(cell, str) and _pieces(cell) is not None)


def may_be_date(cell: Cell) -> bool:
    return is_written_date(cell) or _BARE.fullmatch(as_text(cell)) is not None


def is_year(cell: Cell) -> bool:
    return re.fullmatch(r"(1[5-9]|2[01])\d\d", as_text(cell), re.ASCII) is not None


def plain_year(cell: Cell) -> Cell:
    """A year as a heading, without what programs add to make it a name: Y2018, X2018 or 2018 [YR2018]."""
    match = isinstance(cell, str) and re.fullmatch(r"(?:X|Y|YR)?(\d{4})(?: \[YR\1\])?", cell, re.IGNORECASE)
    return match[1] if match else cell


def shape(cell: Cell) -> str:
    """A key of _SHAPES, if the cell is a date in text."""
    return found[0] if isinstance(cell, str) and (found := _pieces(cell)) else ""


@lru_cache(maxsize=256)
def part_of_year(cell: Cell) -> tuple[str, int] | None:
    """`Jan`, `M01`, `Qtr1` or `Q01` as a frequency and a number. BLS's annual averages are ("Y", 1)."""
    text = slug(cell)
    if text in _MONTHS:
        return "M", _MONTHS[text]
    if text in ("m13", "q05", "s03", "a01", "a", "annual", "annualaverage", "average", "avg", "total"):
        return "Y", 1
    if match := re.fullmatch(r"(m|q|qtr|quarter|s|half)(\d\d?)", text):
        freq = {"m": "M", "q": "Q"}.get(match[1][0], "half")
        number = int(match[2])
        return (freq, number) if 1 <= number <= PER_YEAR.get(freq, 2) else None
    return None


def year(cell: Cell, row: Row) -> int:
    if match := re.fullmatch(r"([1-9]\d{3})(?:[.,]0*)?", as_text(cell)):
        return int(match[1])
    raise DataError(f"{row.place}: {quoted(cell)} is not a year. Write it with four digits.")


def parse(cells: Sequence[Cell], rows: Sequence[Row], order: str | None, notes: list[str]) -> pd.PeriodIndex:
    """The period of each cell, at the frequency that the cells show together."""
    return _index(_as_written(cells, rows, order, notes), rows)


def last_days(cells: Sequence[Cell], rows: Sequence[Row], order: str | None, notes: list[str]) -> pd.PeriodIndex:
    """For dates that are no series, and whose spacing says nothing."""
    return pd.PeriodIndex([pd.Period(*one).asfreq("D", "E") for one in _as_written(cells, rows, order, notes)])


def _as_written(cells: Sequence[Cell], rows: Sequence[Row], order: str | None, notes: list[str]) -> list[_ParsedDate]:
    if not any(map(is_written_date, cells)):
        return _from_numbers(cells, rows, notes)
    shapes = [shape(cell) for cell in cells]
    open_to_order = [i for i, form in enumerate(shapes) if len(_SHAPES.get(form, ())) > 1]
    if open_to_order and any(isinstance(cell, datetime) for cell in cells):
        raise DataError(
            f"{rows[open_to_order[0]].place}: some dates are text and others are date cells, so the "
            "spreadsheet may have swapped days and months. Read the original file instead."
        )
    readings: dict[str, list[_ParsedDate]] = {}
    furthest = 0
    for candidate in [order] if order else ORDERS if open_to_order else ORDERS[:1]:
        dates = [_parse_cell(cell, candidate) for cell in cells]
        if None in dates:
            furthest = max(furthest, dates.index(None))
        else:
            readings[candidate] = [parsed for parsed in dates if parsed]
    if not readings:
        hint = "Check --date-order, or write" if order and open_to_order else "Write"
        raise DataError(
            f"{rows[furthest].place}: {quoted(cells[furthest])} is not a date like the others. "
            f"{hint} dates as YYYY-MM-DD, with no time of day."
        )
    chosen = _choose(readings, cells, rows)
    if set(shapes) <= {"Yn"} and _are_quarters(cells, chosen):
        chosen = [(day.replace(month=3 * day.month - 2), "Q") for day, _ in chosen]
    if any(form and "Y" not in form for form in shapes):
        _check_centuries(chosen, rows, notes)
    return chosen


@lru_cache(maxsize=2**15)  # each date is looked at several times; this holds a century of working days
def _pieces(text: str) -> tuple[str, tuple[str, ...]] | None:
    if not 4 <= len(text) <= 40 or re.fullmatch(r"[+-].*|(?!\d{4} \d\d$)[\d ]*[.,]?\d*", text):
        return None
    text = _CLOCK.sub("", text.casefold()).lstrip("'")
    if re.search(r"[^a-z0-9 ,./:'_-]", text):
        return None
    pieces = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    kinds = {"q": "q", "qtr": "q", "t": "q", "m": "m", "h": "h", "s": "h", "w": "w"} | dict.fromkeys(_MONTHS, "b")
    form = "".join({1: "n", 2: "n", 4: "Y"}.get(len(p), "?") if p.isdigit() else kinds.get(p, "?") for p in pieces)
    return (form, tuple(pieces)) if form in _SHAPES else None


def _parse_cell(cell: Cell, order: str) -> _ParsedDate | None:
    if isinstance(cell, datetime):
        return (cell.date(), "D") if _names_its_day(cell.hour, cell.minute) else None
    if not isinstance(cell, str) or (found := _pieces(cell)) is None:
        return None
    if clock := _CLOCK.search(cell.casefold()):
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
        if not _names_its_day(hour, int(clock[2])):
            return None
    readings = _SHAPES[found[0]]
    roles = dict(zip(readings.get("") or readings.get(order, ""), found[1], strict=False))
    if len(roles.get("y", "")) < 2:
        return None
    number = {role: _MONTHS.get(text) or int(text) for role, text in roles.items() if role != "-"}
    if len(roles["y"]) == 2:  # the latest year with these digits that is not in the future
        number["y"] = date.today().year - (date.today().year - number["y"]) % 100
    if "h" in number:  # a half-year stands in its last quarter
        number["q"] = 2 * number["h"]
    try:
        if "w" in number:
            return date.fromisocalendar(number["y"], number["w"], 1), "D"
        month = 3 * number["q"] - 2 if "q" in number else number["m"]
        return date(number["y"], month, number.get("d", 1)), "D" if "d" in number else "Q" if "q" in number else "M"
    except ValueError:
        return None


def _names_its_day(hour: int, minute: int) -> bool:
    """An evening hour is often the next midnight in another time zone, which would shift every month."""
    return (hour, minute) <= (12, 0) or (hour, minute) == (23, 59)


def _choose(readings: dict[str, list[_ParsedDate]], cells: Sequence[Cell], rows: Sequence[Row]) -> list[_ParsedDate]:
    """Of several day-month orders, the one that fills its calendar while the others' stay nearly empty."""
    indexes = {order: _coarsest(dates) for order, dates in readings.items()}
    filled = {order: index.nunique() / (np.ptp(periods.ordinals(index)) + 1) for order, index in indexes.items()}
    best = max(filled, key=lambda order: filled[order])
    for order, index in indexes.items():
        if not index.equals(indexes[best]) and (filled[best] < _FULL or filled[order] > _SPARSE):
            pairs = enumerate(zip(readings[best], readings[order], strict=True))
            i = next(i for i, (one, other) in pairs if one != other)
            raise DataError(
                f"{rows[i].place}: {quoted(cells[i])} could be {readings[best][i][0]} or "
                f"{readings[order][i][0]}. Say which, with --date-order {best} or --date-order {order}."
            )
    return readings[best]


def _are_quarters(cells: Sequence[Cell], dates: list[_ParsedDate]) -> bool:
    """1948:1 to 1948:4 and then 1949:1."""
    return all(re.fullmatch(r"\d{4}\D[1-4]", as_text(c)) for c in cells) and len({s[0].year for s in dates}) > 1


def _check_centuries(dates: list[_ParsedDate], rows: Sequence[Row], notes: list[str]) -> None:
    days = list(dict.fromkeys(day for day, _ in dates))
    if len({later > earlier for earlier, later in pairwise(days)}) > 1:
        raise DataError(
            f"from {rows[0].place}: the years have two digits and the dates are out of order, so the "
            "century is unknown. Write years with four digits."
        )
    notes.append(f"The years have two digits, and were read as {min(days).year} to {max(days).year}.")


def _from_numbers(cells: Sequence[Cell], rows: Sequence[Row], notes: list[str]) -> list[_ParsedDate]:
    """Years, decimal years, 195101, 19510101, or a spreadsheet's day counts."""
    numbers = np.array([float(as_text(cell).replace(",", ".")) for cell in cells])
    low, high = numbers.min(), numbers.max()
    whole = [int(number) for number in numbers]
    try:
        if low >= 1000 and high < 3000 and (dates := _from_years(numbers)):
            return dates
        if (numbers == whole).all():
            if low >= 1e7:
                return [(date(n // 10000, n // 100 % 100, n % 100), "D") for n in whole]
            if low >= 1e5:
                return [(date(n // 100, n % 100, 1), "M") for n in whole]
            if low >= 1e4 and len(set(whole)) > 4 and all(1 <= n % 10 <= 4 for n in whole):
                return [(date(n // 10, 3 * (n % 10) - 2, 1), "Q") for n in whole]
            if low >= 3000 and high < 1e5:
                days = [date(1899, 12, 30) + timedelta(n) for n in whole]
                notes.append(f"The dates are a spreadsheet's day counts, read as {min(days)} to {max(days)}.")
                return [(day, "D") for day in days]
    except ValueError:
        pass
    raise DataError(
        f"from {rows[0].place}: the numbers {low:.10g} to {high:.10g} are not dates in any one form. "
        "Write dates as YYYY-MM-DD."
    )


def _from_years(numbers: np.ndarray) -> list[_ParsedDate] | None:
    years = np.floor(numbers)
    if (numbers == years).all():
        return [(date(int(y), 1, 1), "Y") for y in years]
    # Twelfths, rounded to as few as two decimals: the start of a month, or its middle
    for offset in (0, 0.5):
        months = numbers * 12 - offset
        if np.abs(months - months.round()).max() <= _TWELFTHS_ERROR:
            return [(date(int(m) // 12, int(m) % 12 + 1, 1), "M") for m in months.round()]
    for scale, freq in ((100, "M"), (10, "Q")):  # 1951.01 to 1951.12, or 1951.1 to 1951.4
        parts = (numbers - years) * scale
        if np.abs(parts - parts.round()).max() < 1e-6 and parts.min() > 0.5 and parts.max() < PER_YEAR[freq] + 0.5:
            firsts = (parts.round() - 1) * (12 // PER_YEAR[freq]) + 1
            return [(date(int(y), int(m), 1), freq) for y, m in zip(years, firsts, strict=True)]
    return None


def _coarsest(dates: list[_ParsedDate]) -> pd.PeriodIndex:
    """Days that stand for months become months, and months that stand for quarters or years become those."""
    days = sorted({day for day, _ in dates})
    months = sorted({12 * day.year + day.month - 1 for day in days})
    firsts = sum(day.day == 1 for day in days)
    lasts = sum(day.day == calendar.monthrange(day.year, day.month)[1] for day in days)
    spaced = len(days) == len(months) > 2 and min((b - a).days for a, b in pairwise(days)) >= _MONTH_APART
    if max(firsts, lasts) < _MONTH_ENDS * len(days) and not spaced:
        return periods.from_ordinals((day.toordinal() - _EPOCH for day, _ in dates), "D")
    step = math.gcd(*(later - earlier for earlier, later in pairwise(months))) or 1
    units = {unit for _, unit in dates}
    freq = "Q" if units == {"Q"} else "Y" if units == {"Y"} or step % 12 == 0 else "Q" if step % 3 == 0 else "M"
    length = 12 // PER_YEAR[freq]
    return periods.from_ordinals(((12 * (d.year - 1970) + d.month - 1) // length for d, _ in dates), freq)


def _index(dates: list[_ParsedDate], rows: Sequence[Row]) -> pd.PeriodIndex:
    index = _coarsest(dates)
    days = {day for day, _ in dates}
    if index.freqstr == "D" and len({d.year for d in days}) > 1 and all(d.month == 1 and d.day <= 12 for d in days):
        raise DataError(
            f"from {rows[0].place}: every date is between 1 and 12 January, so days and months look swapped. "
            "Check --date-order, or read the original file if a spreadsheet converted the dates."
        )
    return index
