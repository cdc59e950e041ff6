"""The weights of 2000 to 2002 as revised to the census of 2000. The Bureau issued them apart, a file a month."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError
from . import _fixed_width

YEARS = range(2000, 2003)

_COLUMNS = {
    "QSTNUM": (1, 5),
    "HRMONTH": (6, 7),
    "HRYEAR4": (8, 11),
    "OCCURNUM": (12, 13),
    "NWCMPWGT": (74, 83),
    "NWSSWGT": (94, 103),
}
_WIDTH = _COLUMNS["NWSSWGT"][1]
_LONGEST_RECORD = 200  # a basic monthly record is over four times as long


def month_of(path: Path) -> pd.Period | None:
    """The month whose revised weights the file holds, or None if it is another kind of file."""
    record = _fixed_width.first_record(path)
    month, year = record[5:7].strip(), record[7:11]
    fits = _WIDTH <= len(record) <= _LONGEST_RECORD and month.isdigit() and year.isdigit()
    if fits and int(year) in YEARS and 1 <= int(month) <= 12:
        return pd.Period(year=int(year), month=int(month), freq="M")
    return None


def weights(path: Path) -> pd.DataFrame:
    """NWCMPWGT and NWSSWGT, by QSTNUM and OCCURNUM."""
    with _fixed_width.opened(path) as file:
        table = pd.concat(map(_records, _fixed_width.blocks(file, _WIDTH))).set_index(["QSTNUM", "OCCURNUM"])
        table = table[table.index.get_level_values("OCCURNUM") > 0]
        if table.index.has_duplicates or len(table[["HRYEAR4", "HRMONTH"]].drop_duplicates()) > 1:
            raise DataError("it holds a person twice, or more than one month. Give a file for each month.")
    return table


def _records(block: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({name: _fixed_width.integers(block, name, *place) for name, place in _COLUMNS.items()})
