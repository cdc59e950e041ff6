"""A column or row of dates that may mix years, quarters and months. A series takes the shortest that it has."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from ..errors import DataError
from . import _dates, _numbers
from ._cells import Cell, Row, as_text

_LENGTHS = ("dates", "quarters", "half-years", "years")  # from the shortest


class DateAxis:
    def __init__(self, cells: Sequence[Cell], rows: Sequence[Row], order: str | None, notes: list[str]) -> None:
        self._rows = rows
        self._notes = notes
        positions = defaultdict(list)
        # Among decimal years or day counts, four digits alone are not a year.
        has_years = any(_dates.is_written_date(cell) or re.fullmatch(r"\d{6}", as_text(cell)) for cell in cells)
        for i, cell in enumerate(cells):
            positions[_length(cell) if has_years else _LENGTHS[0]].append(i)
        self._positions = {length: positions[length] for length in _LENGTHS if length in positions}
        self._periods = {
            length: _dates.parse([cells[i] for i in kept], [rows[i] for i in kept], order, notes)
            for length, kept in self._positions.items()
        }

    def of(self, values: Sequence[Cell]) -> tuple[pd.PeriodIndex, list[int]]:
        """The periods of the series with these values, and where they are among them."""
        valued = (k for k, kept in self._positions.items() if not all(_numbers.is_missing(values[i]) for i in kept))
        shortest, *longer = list(valued) or [next(iter(self._positions))]
        periods = self._periods[shortest]
        for length in longer:
            if not periods.asfreq(self._periods[length].freqstr).isin(self._periods[length]).any():
                raise DataError(
                    f"{self._rows[self._positions[length][0]].place}: {length} are mixed with shorter periods of "
                    "other times. Give each frequency a series of its own, or use one form of date."
                )
            self._notes.append(f"The {length} were left out of series that also have shorter periods.")
        return periods, self._positions[shortest]


def _length(cell: Cell) -> str:
    shape = _dates.shape(cell)
    if _dates.is_year(cell):
        return "years"
    return "quarters" if "q" in shape else "half-years" if "h" in shape else "dates"
