"""IPUMS-CPS extracts, in fixed width or CSV, with their DDI files. One may hold many months."""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import groupby, pairwise
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ..errors import DataError
from . import _fixed_width, _persons
from ._persons import UNKNOWN, Month, recode

_NEEDED = ("YEAR", "MONTH", "AGE", "EMPSTAT", "WTFINL")
_LINKS = ("CPSIDV", "CPSIDP")
_OPTIONAL = {
    "MISH": "there are no flows",
    "EDUC": "there are no series by education",
    "DURUNEMP": "there is no short-term unemployment",
    "EMPSAME": "there are no job-to-job moves",
    "SEX": "links are not checked by sex",
    "RACE": "links are not checked by race",
}
_USED = {*_NEEDED, *_LINKS, *_OPTIONAL, "ASECFLAG", "COMPWT"}
_HEADING = re.compile(rb"\bYEAR[\" ]*([,;\t|])|([,;\t|])[\" ]*YEAR\b", re.IGNORECASE)  # every extract has YEAR
_HEADER_BYTES = 2**18  # searched for a header, which may stand below a spreadsheet's titles
_CHUNK = 50_000  # records of CSV in memory at once: under half a month

_Columns = dict[str, np.ndarray]


def ddi_beside(data: Path) -> Path:
    """cps_00001.xml for cps_00001.dat.gz."""
    return data.with_name(re.sub(r"(\.csv)?(\.dat)?(\.zip)?(\.gz)?$", ".xml", data.name, count=1, flags=re.IGNORECASE))


def data_beside(ddi: Path) -> Path:
    for suffix in (".dat.gz", ".dat", ".csv.gz", ".csv"):
        if ddi.with_suffix(suffix).is_file():
            return ddi.with_suffix(suffix)
    raise DataError(f"{ddi} has no data file beside it. Put {ddi.stem}.dat.gz or {ddi.stem}.csv.gz in its folder.")


def layout(ddi: Path) -> dict[str, tuple[int, int, int]]:
    """Each variable's first column, last column and implied decimals."""
    with _fixed_width.opened(ddi) as file:
        try:
            root = ElementTree.parse(file).getroot()
            found = {
                variable.attrib["name"].upper(): (
                    int(place.attrib["StartPos"]),
                    int(place.attrib["EndPos"]),
                    int(variable.get("dcml", 0)),
                )
                for variable in root.iterfind(".//{*}var")
                for place in variable.iterfind("{*}location")
            }
        except (ElementTree.ParseError, LookupError, ValueError):
            found = {}
        if not found or not all(1 <= first <= last for first, last, _ in found.values()):
            raise DataError("it is not a DDI codebook. Download the extract's DDI file from IPUMS.")
        if any(part.get("type") != "rectangular" for part in root.iterfind(".//{*}fileStrc")):
            raise DataError("the extract is hierarchical. Ask IPUMS for a rectangular one, by person.")
    return found


def columns(data: Path, places: dict[str, tuple[int, int, int]], names: Iterable[str]) -> Iterator[_Columns]:
    """These variables, a block of records at a time."""
    names = list(names)
    with _fixed_width.opened(data) as file:
        top = file.read(_HEADER_BYTES)
        if heading := _HEADING.search(top):
            file.seek(max(top.rfind(end, 0, heading.start()) for end in (b"\n", b"\r")) + 1)
            separator = (heading[1] or heading[2]).decode()
            has_commas = separator != "," and re.search(rb"\d,\d", top[heading.end() :])
            yield from _delimited(file, names, separator, "," if has_commas else ".")
            return
        file.seek(0)
        width = max(last for _, last, _ in places.values())
        for block in _fixed_width.blocks(file, width):
            yield {n: _fixed_width.integers(block, n, *places[n][:2]) / 10 ** places[n][2] for n in names}


def _delimited(file: IO[bytes], names: list[str], separator: str, decimal: str) -> Iterator[_Columns]:
    """An extract in CSV, from its header on, as IPUMS or a spreadsheet saves it. Decimals are written out."""
    try:
        for chunk in pd.read_csv(
            file,
            sep=separator,
            decimal=decimal,
            skipinitialspace=True,
            index_col=False,
            usecols=lambda heading: heading.strip().upper() in names,
            dtype=float,
            chunksize=_CHUNK,
        ):
            table = chunk.rename(columns=lambda heading: heading.strip().upper()).dropna(how="all").fillna(UNKNOWN)
            yield {name: table[name].to_numpy() for name in names}
    except KeyError as error:
        raise DataError(f"it has no column {error}, which its DDI file lists. Download both again.") from None
    except ValueError as error:
        raise DataError(f"a record is not all numbers ({error}). Remove it, or download the extract again.") from None


class Extract:
    def __init__(self, data: Path, ddi: Path) -> None:
        self.path = data
        self._places = layout(ddi)
        self._names = sorted(_USED & set(self._places))
        if lacking := [name for name in _NEEDED if name not in self._places]:
            asec = " ASEC samples cannot be used." if "ASECWT" in self._places else ""
            raise DataError(
                f"{data} lacks {' and '.join(lacking)}.{asec} Make an extract of basic monthly samples with "
                f"{', '.join([*_NEEDED, 'COMPWT', _LINKS[0], *_OPTIONAL])}."
            )
        with closing(self._pieces()) as pieces:
            first = next(pieces, None)
        if first is None:
            raise DataError(f"{data} holds no basic monthly records. Make an extract of basic monthly samples.")
        self.first: pd.Period = first[0]

    def months(self) -> Iterator[Month]:
        lacking = {name: loss for name, loss in _OPTIONAL.items() if name not in self._places}
        if not set(_LINKS) & set(self._places):
            lacking[" and ".join(_LINKS)] = "there are no flows"
        warnings = [f"{self.path} lacks {name}, so {loss}." for name, loss in lacking.items()]
        for period, group in groupby(self._pieces(), key=lambda piece: piece[0]):
            pieces = [piece for _, piece in group]
            month = {name: np.concatenate([piece[name] for piece in pieces]) for name in self._names}
            yield Month(period, _table(month), warnings)

    def _pieces(self) -> Generator[tuple[pd.Period, _Columns], None, None]:
        """Runs of basic monthly records of one month."""
        for block in columns(self.path, self._places, self._names):
            if "ASECFLAG" in block:
                basic = block["ASECFLAG"] != 1
                block = {name: values[basic] for name, values in block.items()}
            year, month = block["YEAR"], block["MONTH"]
            if not ((year >= 1962) & (year <= 2099) & (month >= 1) & (month <= 12)).all():
                raise DataError(f"{self.path} has impossible dates, so it does not match its DDI file. Get both again.")
            starts = np.flatnonzero(np.diff(12 * year + month, prepend=0))
            for start, end in pairwise([*starts, len(year)]):
                period = pd.Period(year=int(year[start]), month=int(month[start]), freq="M")
                yield period, {name: values[start:end] for name, values in block.items()}


def _table(month: _Columns) -> pd.DataFrame:
    unknown = np.full(len(month["AGE"]), UNKNOWN)
    month = dict.fromkeys([*_OPTIONAL, "COMPWT"], unknown) | month
    person = next((month[name] for name in _LINKS if name in month), unknown)
    race = recode(month["RACE"], (100, 100), (200, 200), (300, 998))
    return _persons.table(
        {
            "household": np.maximum(person, 0),
            "line": np.zeros(len(person)),
            "rotation": month["MISH"],
            "age": month["AGE"],
            "sex": month["SEX"],
            "race": np.where(race == UNKNOWN, UNKNOWN, race + 1),
            "education": recode(month["EDUC"], (2, 71), (72, 73), (80, 100), (110, 125)),
            "state": recode(month["EMPSTAT"], (10, 12), (20, 22), (30, 36)),
            "weeks": np.where(month["DURUNEMP"] == 999, UNKNOWN, month["DURUNEMP"]),
            "moved": recode(month["EMPSAME"], (2, 2), (1, 1)),
            "weight": _persons.weight(month["AGE"], month["COMPWT"], month["WTFINL"]),
        }
    )
