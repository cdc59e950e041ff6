"""From a file to series."""

import hashlib
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..core import periods
from ..core.arguments import FilePath, as_list
from ..errors import DataError
from . import _containers, _dates, _headers, _numbers, _undated, _writer
from ._assembly import from_sheets
from ._cells import MAX_BYTES, as_text, check_bytes, clean


@dataclass
class Contents:
    series: dict[str, pd.Series]  # each at its own frequency
    warnings: list[str]
    sha256: str


def read(
    path: FilePath,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    first_date: str | pd.Period | None = None,
    series: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """The series in a file, a column each, on a PeriodIndex at the file's frequency with NaN for holes.

    `date_order` ("dmy", "mdy" or "ymd") and `decimal` ("point" or "comma") settle a file that can be read
    in two ways; without them it raises DataError. `first_date` ("1951-01", "1951Q1" or "1951") dates a file
    that has no dates. `series` keeps only these, in this order; "NEW=OLD" also renames one.
    `attrs` holds the file's "provenance" and any "warnings".
    """
    path = Path(path)
    contents = load(path, date_order, decimal, first_date, series)
    frame = periods.align(contents.series)
    if len({periods.frequency(one) for one in contents.series.values()}) > 1:
        where = "on its first day" if periods.frequency(frame) == "D" else "in its last month or quarter"
        contents.warnings.append(f"{path}: The series differ in frequency. A longer period stands {where}.")
    provenance = {"file": str(path), "sha256": contents.sha256}
    recorded = _writer.read_provenance(path, contents.sha256)
    frame.attrs = {
        "provenance": recorded.get("provenance", {}) | provenance,
        "warnings": recorded.get("warnings", []) + contents.warnings,
    }
    return frame


def read_numbers(path: FilePath, *, decimal: str | None = None) -> pd.DataFrame:
    """The numbers under a header, a row for each of the file's. A blank row or cell inside the table is NaN.

    A column of dates, or one that counts the rows, is left out. `attrs` holds any "warnings".
    """
    path = Path(path)
    decimal = _choice(decimal, "--decimal", _numbers.MARKS)
    with reading(path) as content:
        found = [(sheet, table) for sheet in _containers.sheets(content) if (table := _undated.table(sheet))]
        if len(found) != 1:
            problem = f"{len(found)} of its sheets hold numbers" if found else "no numbers were found"
            raise DataError(f"{problem}. Give one table: a header, and rows of numbers below it.")
        sheet, table = found[0]
        if table.names is None:
            raise DataError("it starts with numbers. Put a header above them.")
        mark = decimal or _numbers.decimal_mark([(cells, table.rows) for cells in table.columns], sheet.usual_decimal)
        columns = {}
        for name, cells in zip(table.names, table.columns, strict=True):
            columns[name] = [_numbers.value(c, row, name, mark) for c, row in zip(cells, table.rows, strict=True)]
            sheet.notes += _numbers.conversions(name, cells, mark)
    frame = pd.DataFrame(columns, dtype=float)
    frame.attrs = {"warnings": [f"{path}: {note}" for note in dict.fromkeys(sheet.notes)]}
    return frame


def read_points(path: FilePath, *, date_order: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    """Values at scattered dates, under a header. Remarks are left out. A row is indexed by its date's last day."""
    path, order = Path(path), _choice(date_order, "--date-order", _dates.ORDERS)
    decimal = _choice(decimal, "--decimal", _numbers.MARKS)
    with reading(path) as content:
        sheets = [sheet for sheet in _containers.sheets(content) if sheet.rows]
        start = _headers.find(sheets[0].rows) if len(sheets) == 1 else None
        if start is None or not 0 < start.body < len(sheets[0].rows):
            raise DataError("give one table: a header such as `date,ur`, and a row for each date.")
        (sheet,), (header, *rows) = sheets, sheets[0].rows[start.body - 1 :]
        columns = {k: [row.at(k) for row in rows] for k in range(max(len(row.cells) for row in rows))}
        dates = _dates.last_days(columns.pop(start.column), rows, order, sheet.notes)
        columns = {k: cells for k, cells in columns.items() if any(re.search(r"\d", as_text(cell)) for cell in cells)}
        mark = decimal or _numbers.decimal_mark([(cells, rows) for cells in columns.values()], sheet.usual_decimal)
        values: dict[str, list[float]] = {}
        for k, cells in columns.items():
            if (name := clean(as_text(header.at(k)))) in ("", *values):
                raise DataError(f"{header.place}: column {k + 1} needs a heading of its own.")
            values[name] = [_numbers.value(cell, row, name, mark) for cell, row in zip(cells, rows, strict=True)]
        return pd.DataFrame(values, dates, dtype=float)


def load(
    path: Path,
    date_order: str | None,
    decimal: str | None,
    first_date: str | pd.Period | None = None,
    series: str | Iterable[str] | None = None,
    missing_ok: bool = False,
) -> Contents:
    """As `read`. With `missing_ok`, a name in `series` that this file lacks is passed over, as one of several."""
    date_order = _choice(date_order, "--date-order", _dates.ORDERS)
    decimal = _choice(decimal, "--decimal", _numbers.MARKS)
    first = None if first_date is None else first_period(first_date)
    with reading(path) as content:
        name = clean(Path(path.name.removesuffix(".gz")).stem.encode(errors="replace").decode()) or "value"
        sheets = _containers.sheets(content)
        found, notes = from_sheets(sheets, name, date_order, decimal, first, as_list(series), missing_ok)
    return Contents(found, [f"{path}: {note}" for note in notes], hashlib.sha256(content).hexdigest())


@contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """The file's bytes. A failure in the block becomes a DataError that names the file."""
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(MAX_BYTES + 1)  # a pipe states no size
        check_bytes(len(content))
        yield content
    except FileNotFoundError:
        raise DataError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Give a file that can be read.") from None
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def first_period(first_date: str | pd.Period) -> pd.Period:
    first = periods.parse(first_date, "--first-date")
    if first.freqstr == "D":
        raise DataError(
            f"--first-date {first} does not say how long a period is. Write a month, a quarter or a year: "
            f"{first.asfreq('M')}, {first.asfreq('Q')} or {first.year}."
        )
    return first


def _choice(given: str | None, flag: str, choices: Collection[str]) -> str | None:
    if given is None:
        return None
    chosen = {".": "point", ",": "comma"}.get(given, given.lower())
    if chosen not in choices:
        raise DataError(f"{flag} cannot be {given!r}. Use {' or '.join(choices)}.")
    return chosen
