"""From a file to series."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .. import _periods
from ..errors import DataError
from . import _containers, _dates, _layouts, _numbers, _writer
from ._cells import MAX_BYTES, Row, Sheet, check_bytes, check_cells, clean, shown


@dataclass
class Contents:
    series: dict[str, pd.Series]  # each at its own frequency
    warnings: list[str]
    sha256: str


def read(path: str | os.PathLike[str], *, date_order: str | None = None, decimal: str | None = None) -> pd.DataFrame:
    """The series in a file, a column each, on a PeriodIndex at the file's frequency with NaN for holes.

    `date_order` ("dmy", "mdy" or "ymd") and `decimal` ("point" or "comma") settle a file that can be read
    in two ways; without them it raises DataError. `attrs` holds the file's "provenance" and any "warnings".
    """
    path = Path(path)
    contents = load(path, date_order, decimal)
    frame = _periods.align(contents.series)
    if len({_periods.frequency(series) for series in contents.series.values()}) > 1:
        where = "on its first day" if _periods.frequency(frame) == "D" else "in its last month or quarter"
        contents.warnings.append(f"{path}: The series differ in frequency. A longer period stands {where}.")
    provenance = {"file": str(path), "sha256": contents.sha256}
    recorded = _writer.recorded(path, contents.sha256)
    frame.attrs = {
        "provenance": recorded.get("provenance", {}) | provenance,
        "warnings": recorded.get("warnings", []) + contents.warnings,
    }
    return frame


def load(path: Path, date_order: str | None, decimal: str | None) -> Contents:
    date_order = _choice(date_order, "--date-order", _dates.ORDERS)
    decimal = _choice(decimal, "--decimal", ("point", "comma"))
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)  # a pipe states no size
        check_bytes(len(content))
        name = clean(Path(path.name.removesuffix(".gz")).stem.encode(errors="replace").decode()) or "value"
        series, notes = from_sheets(_containers.sheets(content), name, date_order, decimal)
    except FileNotFoundError:
        raise DataError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Give a file that can be read.") from None
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    return Contents(series, [f"{path}: {note}" for note in notes], hashlib.sha256(content).hexdigest())


def from_sheets(
    sheets: Iterable[Sheet], default_name: str, date_order: str | None = None, decimal: str | None = None
) -> tuple[dict[str, pd.Series], list[str]]:
    """The sheets' series by name, and what the user should be told about them."""
    gathered: dict[str, _Gathered] = {}
    notes: list[str] = []
    for sheet in sheets:
        columns = [c for c in _layouts.columns(sheet, default_name, date_order) if c.cells]
        mark = decimal or _numbers.decimal_mark([(c.cells, c.rows) for c in columns], sheet.usual_decimal)
        notes += sheet.notes
        for column in columns:
            gathered.setdefault(column.name, _Gathered(column)).add(column, mark)
            if any(isinstance(cell, str) and "%" in cell for cell in column.cells):
                notes.append(f"Percent signs in {shown(column.name)} were read as hundredths: 5% is 0.05.")
    notes = list(dict.fromkeys(notes))
    if not gathered:
        raise DataError(
            " ".join(["no table of dates and numbers was found.", *notes[:3]])
            + " It needs a column `date`, like 1951-01-01, and a column of numbers for each series."
        )
    # Series are laid side by side on one calendar, which a few stray dates can make enormous.
    rates = {name: _dates.PER_YEAR.get(series.freq, 365) for name, series in gathered.items()}
    years = [end(series.values) / rates[name] for name, series in gathered.items() for end in (min, max)]
    check_cells(int(len(gathered) * max(rates.values()) * (max(years) - min(years))))
    return {name: series.finish() for name, series in gathered.items()}, notes


class _Gathered:
    """One series, from however many columns and tables carry its name."""

    def __init__(self, column: _layouts.Column) -> None:
        self.name, self.freq = column.name, column.periods.freqstr[0]
        self.values: dict[int, tuple[float, Row]] = {}

    def add(self, column: _layouts.Column, decimal: str) -> None:
        if column.periods.freqstr[0] != self.freq:
            raise DataError(f"{shown(self.name)} comes at two frequencies. Keep one, or rename the other.")
        counts = _periods.ordinals(column.periods).tolist()
        for i, (count, cell, row) in enumerate(zip(counts, column.cells, column.rows, strict=True)):
            value = _numbers.value(cell, row, self.name, decimal)
            earlier, earlier_row = self.values.setdefault(count, (value, row))
            if earlier != value and not (np.isnan(earlier) and np.isnan(value)):
                raise DataError(
                    f"{shown(self.name)} has two values for {column.periods[i]}: {earlier:.15g} "
                    f"({earlier_row.place}) and {value:.15g} ({row.place}). Remove one."
                )

    def finish(self) -> pd.Series:
        counts = sorted(self.values)
        index = _periods.from_ordinals(counts, self.freq)
        series = pd.Series([self.values[count][0] for count in counts], index, dtype=float, name=self.name)
        return series if self.freq == "D" else _periods.regular(series)


def _choice(given: str | None, flag: str, choices: tuple[str, ...]) -> str | None:
    if given is None:
        return None
    chosen = {".": "point", ",": "comma"}.get(given, given.lower())
    if chosen not in choices:
        raise DataError(f"{flag} cannot be {given!r}. Use {' or '.join(choices)}.")
    return chosen
