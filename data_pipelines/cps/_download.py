"""Fetching the Census Bureau's monthly files."""

import os
import zipfile
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from ..core import disk, periods
from ..core.arguments import FilePath, Progress
from ..errors import DataError
from ..files._containers import ARCHIVE_ERRORS
from ..store import STORE_REMEDY, Store

_ADDRESS = "https://www2.census.gov/programs-surveys/cps/datasets"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NO_SURVEY = pd.Period("2025-10")
_LIMIT = 500 * 2**20  # bytes: several times a month's file, even unpacked


def download(
    first: str,
    last: str,
    *,
    store: FilePath | None = None,
    census_url: str | None = None,
    timeout: float = 30,
    progress: Progress | None = None,
) -> list[Path]:
    """The Census files of these months, fetched into the store's `cps` folder if not there already."""
    from ..sources._http import Service

    start, end = periods.parse_range(f"{first}:{last}", "--download")
    if start.year < 1994 or end >= pd.Timestamp.today().to_period("M"):
        raise DataError(f"Census files run from 1994-01 to last month, not {start} to {end}. Change the range.")
    folder = Store(store).path / "cps"
    paths = []
    with Service("Census", _ADDRESS if census_url is None else census_url, "--census-url", timeout, progress) as census:
        for month in pd.period_range(start, end).drop([_NO_SURVEY], errors="ignore"):
            path = folder / f"{_MONTHS[month.month - 1]}{month.year % 100:02}pub.zip"
            if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises in a folder that cannot be read)
                census.progress(f"{path.name} from Census")
                with disk.atomic_file(path, STORE_REMEDY) as file:
                    status = census.save(f"{census.url}/{month.year}/basic/{path.name}", file, _LIMIT)
                    file.flush()  # or a full disk would pass for a damaged archive
                    if status != 200 or not _is_intact(file):
                        what = "has no file" if status == 404 else f"sent no usable file (status {status})"
                        raise DataError(
                            f"Census {what} for {month}. End the range before it, or try again later. "
                            f"The months already fetched are kept in {folder}."
                        )
            paths.append(path)
    return paths


def _is_intact(file: BinaryIO) -> bool:
    try:
        archive = zipfile.ZipFile(file)
        return bool(archive.namelist()) and archive.testzip() is None
    except (*ARCHIVE_ERRORS, OSError, ValueError):
        return False
