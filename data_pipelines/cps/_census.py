"""The Census Bureau's fixed-width basic monthly files, from 1994. A file is one month."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError
from . import _fixed_width, _persons, _revised
from ._persons import Month, recode

# First and last columns, counted from 1, under the names in the Bureau's record layouts
_COLUMNS = {
    "HRMONTH": (16, 17),
    "HRYEAR4": (18, 21),
    "HRMIS": (63, 64),
    "HRMONTH before 1998": (65, 66),
    "HRYEAR": (67, 68),
    "HRHHID2": (71, 75),
    "HUHHNUM": (77, 78),
    "GESTFIPS": (93, 94),
    "PRTAGE": (122, 123),
    "PESEX": (129, 130),
    "PEEDUCA": (137, 138),
    "PTDTRACE": (139, 140),
    "PULINENO": (147, 148),
    "PRPERTYP": (161, 162),
    "PEMLR": (180, 181),
    "PRUNEDUR": (407, 409),
    "PUIODP1": (426, 427),
    "PWSSWGT": (613, 622),
    "QSTNUM": (815, 819),
    "OCCURNUM": (820, 821),
    "PWCMPWGT": (846, 855),
}
_COMPOSITE_FROM = 1998
_OUTDATED = (
    "Some months of 2000 to 2002 have their original weights, so their totals differ from BLS's, which were revised. "
    "Add the Census Bureau's files of revised weights (NWCMPWGT) for those months."
)
_NOT_CENSUS = (
    "it is not a Census basic monthly file in fixed width, from 1994 on. "
    "If it is an IPUMS extract, put its DDI file (.xml) beside it."
)


class CensusFile:
    """`revisions` are the files of revised weights, by month."""

    def __init__(self, path: Path, revisions: Mapping[pd.Period, Path]) -> None:
        self.path = path
        start = _fixed_width.first_record(path)
        try:
            if len(start) < _COLUMNS["PWSSWGT"][1] or b"," in start[:100]:
                raise DataError(_NOT_CENSUS)
            self.first = _period(np.frombuffer(start, np.uint8)[np.newaxis])
        except DataError as error:
            raise DataError(f"{path}: {error}") from None
        self.revision = revisions.get(self.first)

    def months(self) -> Iterator[Month]:
        revised = _revised.weights(self.revision) if self.revision else None
        width = _COLUMNS["PWCMPWGT" if self.first.year >= _COMPOSITE_FROM else "PWSSWGT"][1]
        with _fixed_width.opened(self.path) as file:
            parts = [self._persons(block, revised) for block in _fixed_width.blocks(file, width)]
        outdated = self.first.year in _revised.YEARS and revised is None
        yield Month(self.first, pd.concat(parts, ignore_index=True), [_OUTDATED] * outdated)

    def _weights(self, block: np.ndarray, revised: pd.DataFrame | None) -> tuple[np.ndarray, np.ndarray]:
        """The composite weights and the final ones."""
        final = _field(block, "PWSSWGT")
        if revised is None:
            return _field(block, "PWCMPWGT") if self.first.year >= _COMPOSITE_FROM else final, final
        found = revised.reindex(pd.MultiIndex.from_arrays([_field(block, "QSTNUM"), _field(block, "OCCURNUM")]))
        if (found["NWSSWGT"].isna() & (final > 0) & (_field(block, "PRPERTYP") == 2)).any():
            raise DataError(f"some of its persons have no revised weight in {self.revision}. Download both again.")
        return found["NWCMPWGT"].to_numpy(), found["NWSSWGT"].to_numpy()

    def _persons(self, block: np.ndarray, revised: pd.DataFrame | None) -> pd.DataFrame:
        if (period := _period(block)) != self.first:
            raise DataError(f"it holds both {self.first} and {period}. Give a file for each month.")
        adult_civilian = _field(block, "PRPERTYP") == 2
        line = _field(block, "PULINENO")
        return _persons.table(
            {
                "household": _household(block, self.first),
                "line": (_second_id(block, self.first) * 100 + _field(block, "GESTFIPS")) * 100 + line,
                "rotation": _field(block, "HRMIS"),
                "age": _field(block, "PRTAGE"),
                "sex": _field(block, "PESEX"),
                "race": np.minimum(_field(block, "PTDTRACE"), 3),  # the codes above 2 were redefined in 2003 and 2012
                "education": recode(_field(block, "PEEDUCA"), (31, 38), (39, 39), (40, 42), (43, 46)),
                "state": np.where(adult_civilian, recode(_field(block, "PEMLR"), (1, 2), (3, 4), (5, 7)), -1),
                "weeks": np.maximum(_field(block, "PRUNEDUR"), -1),
                "moved": recode(_field(block, "PUIODP1"), (1, 1), (2, 2)),
                "weight": _persons.weight(_field(block, "PRTAGE"), *self._weights(block, revised)) / 1e4,
            }
        )


def _field(block: np.ndarray, name: str) -> np.ndarray:
    return _fixed_width.integers(block, name, *_COLUMNS[name])


def _period(block: np.ndarray) -> pd.Period:
    """The month that the records state. The date moved to other columns in 1998."""
    stated = block[0, 17:21].tobytes()
    if block[0, 66:68].tobytes() in (b"94", b"95", b"96", b"97"):
        years, months = 1900 + _field(block, "HRYEAR"), _field(block, "HRMONTH before 1998")
    elif stated.isdigit() and 1998 <= int(stated) <= 2099:
        years, months = _field(block, "HRYEAR4"), _field(block, "HRMONTH")
    else:
        raise DataError(_NOT_CENSUS)
    if not 1 <= months[0] <= 12:
        raise DataError(_NOT_CENSUS)
    if (years != years[0]).any() or (months != months[0]).any():
        raise DataError("its records are not all of one month. Give a file for each month.")
    return pd.Period(year=int(years[0]), month=int(months[0]), freq="M")


def _household(block: np.ndarray, period: pd.Period) -> np.ndarray:
    """HRHHID, which is text, as a 64-bit hash."""
    width = 15 if period >= pd.Period("1995-09") else 12
    characters = np.maximum(block[:, :width], ord("0")).astype(np.uint64)  # a leading space is a zero
    return (characters @ np.uint64(1_000_003) ** np.arange(width, dtype=np.uint64)).view(np.int64)


def _second_id(block: np.ndarray, period: pd.Period) -> np.ndarray:
    """HRHHID2. Before May 2004 it is built from its parts, so that April links to May."""
    if period >= pd.Period("2004-05"):
        return _field(block, "HRHHID2")
    sample = block[:, 70:74].copy()  # HRSAMPLE: two digits among letters
    sample[(sample < ord("0")) | (sample > ord("9"))] = ord(" ")
    letter = (block[:, 74:76] & 0xDF).max(axis=1).astype(np.int64) - ord("A") + 1  # HRSERSUF: A to Z, or -1
    suffix = np.where((letter >= 1) & (letter <= 26), letter, 0)
    number = np.maximum(_field(block, "HUHHNUM"), 0)
    return _fixed_width.integers(sample, "HRSAMPLE", 1, 4) * 1000 + suffix * 10 + number
