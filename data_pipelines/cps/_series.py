"""Running through files in order of time."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ..core import periods
from ..core.arguments import FilePath, Progress, as_list
from ..errors import DataError
from . import _ipums, _revised, _tabulate
from ._census import CensusFile
from ._persons import Month


def monthly_series(
    paths: FilePath | Iterable[FilePath], *, min_age: int = 16, progress: Progress | None = None
) -> pd.DataFrame:
    """Weighted stocks, flows and link rates, overall and by education, a row for each month.

    `paths` are Census files, or IPUMS extracts with their DDI files beside them, in any order. Flows are
    dated by the month of arrival, and are NaN in a month that cannot be linked to the one before.
    Census months of 2000 to 2002 take their revised weights if those files are among `paths`.
    Nothing is seasonally adjusted. `progress` is called with a line of text for each month.
    """
    if not 15 <= min_age <= 80:
        raise DataError(f"--min-age is {min_age}. Give an age from 15 to 80.")
    sources = _sources(as_list(paths))
    rows: dict[int, dict[str, float]] = {}
    warnings: list[str] = []
    last: Month | None = None
    for source in sources:
        for month in source.months():
            if last and month.period <= last.period:
                raise DataError(
                    f"{source.path} gives {month.period} after {last.period} was read. "
                    "Give each month once, in files that are sorted by month and do not overlap."
                )
            before = last.persons if last and last.period + 1 == month.period else None
            row = rows[month.period.ordinal] = _tabulate.tabulate(month.persons, before, min_age)
            warnings += [text for text in month.warnings if text not in warnings]
            if progress:
                linked = "not linked" if pd.isna(row["link_rate"]) else f"{row['link_rate']:.1%} linked"
                progress(f"{month.period}: {row['records']:,} persons, {linked}")
            last = month
    frame = pd.DataFrame(list(rows.values()), periods.from_ordinals(rows, "M"), dtype=float)
    frame = frame.reindex(periods.span(periods.index_of(frame)))
    used = [source.path for source in sources]
    used += [source.revision for source in sources if isinstance(source, CensusFile) and source.revision]
    microdata = [{"file": str(path), "sha256": _hash(path)} for path in used]
    frame.attrs["provenance"] = {"microdata": microdata, "options": {"min_age": min_age}}
    frame.attrs["warnings"] = warnings + _gap_warnings(frame)
    return frame


def _sources(paths: Iterable[FilePath]) -> list[CensusFile | _ipums.Extract]:
    given = list({os.path.realpath(path): Path(path) for path in paths}.values())
    if not given:
        raise DataError("No microdata were given. Name Census or IPUMS files, or use --download FIRST:LAST.")
    for path in given:
        if not path.is_file():
            raise DataError(f"{path} {'is not a file' if path.exists() else 'does not exist'}. Check the path.")
    ddis = [path for path in given if path.suffix.lower() == ".xml"]
    described = {path: _ipums.ddi_beside(path) for path in given if path not in ddis}
    if len(ddis) == len(described) == 1 and not next(iter(described.values())).is_file():
        described = dict.fromkeys(described, ddis[0])  # a pair under different names
    claimed = {ddi.resolve() for ddi in described.values()}
    described |= {_ipums.data_beside(ddi): ddi for ddi in ddis if ddi.resolve() not in claimed}
    extracts = [_ipums.Extract(data, ddi) for data, ddi in described.items() if ddi.is_file()]
    others = {data: _revised.month_of(data) for data, ddi in described.items() if not ddi.is_file()}
    revisions = {month: path for path, month in others.items() if month}
    census = [CensusFile(path, revisions) for path, month in others.items() if not month]
    sources: list[CensusFile | _ipums.Extract] = [*extracts, *census]
    if not sources:
        raise DataError(f"{given[0]} holds only revised weights. Give the basic monthly file of its month too.")
    return sorted(sources, key=lambda source: source.first)


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _gap_warnings(frame: pd.DataFrame) -> list[str]:
    absent = frame.index[frame["records"].isna()]
    broken = frame.index[frame["link_rate"] < _tabulate.LEAST_LINK_RATE]
    found = []
    if len(absent):
        found.append(f"There are no records for {periods.describe(absent)}, so no flows into or out of then.")
    if len(broken):
        found.append(
            f"Under {_tabulate.LEAST_LINK_RATE:.0%} of persons link to the month before in "
            f"{periods.describe(broken)}, so those flows are missing."
        )
    return found
