"""Every vintage of every downloaded series, with the bundled snapshot behind them.

The folder holds `index.json`, which has a format number and lists the vintages, and `series/HASH.csv`.
A series file is named after its content and never changes, so replacing the index is the only step that
alters what the store says, and it either happens or does not.
"""

import hashlib
import io
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd
import platformdirs

from .core import catalogue, disk, periods
from .core.arguments import FilePath
from .errors import DataError
from .files import to_csv

__all__ = ["Store", "Vintage"]

_FORMAT = 1
_SNAPSHOT = Path(__file__).parent / "snapshot"
_BUNDLED = "bundled snapshot"
STORE_REMEDY = "name a folder that can be written with --store or ESTIM_STORE"


@dataclass(frozen=True)
class Vintage:
    """One series as it was known on one day."""

    series: str
    source: str
    vintage: str  # the day on which these were the published values, as YYYY-MM-DD
    retrieved: str  # when they were downloaded, in UTC; empty for the snapshot
    frequency: str
    sha256: str


class Store:
    """The store at `path`, or at $ESTIM_STORE, or in the user's data folder. Reading creates nothing."""

    def __init__(self, path: FilePath | None = None) -> None:
        chosen = path or os.environ.get("ESTIM_STORE")
        self._is_default = not chosen
        chosen = chosen or platformdirs.user_data_dir("labor-estim", appauthor=False)
        self.path = Path(os.path.expanduser(chosen))  # noqa: PTH111 (Path's own raises where there is no home)

    def vintages(self) -> list[Vintage]:
        """All that is held, the snapshot included, by series and then from oldest to newest."""
        return sorted(_bundled() + self._listed(), key=lambda v: (v.series, v.vintage, v.retrieved))

    def find(self, series: str, as_of: str | date | None = None) -> Vintage | None:
        """The newest vintage of a series, or the newest that is not later than `as_of`."""
        limit = date.max if as_of is None else periods.parse_day(as_of, "--as-of")
        name = catalogue.identify(series) or series.upper()
        held = [v for v in self.vintages() if v.series == name and v.vintage <= limit.isoformat()]
        return held[-1] if held else None

    def load(self, series: str | Vintage, as_of: str | date | None = None) -> pd.Series:
        """The values of a vintage, or of the one that `find` picks."""
        vintage = series if isinstance(series, Vintage) else self.find(series, as_of)
        if vintage is None:
            when, flag = (f" as of {as_of}", f" --as-of {as_of}") if as_of else ("", "")
            raise DataError(f"The store has no {series}{when}. Run `estim data refresh {series}{flag}`.")
        bundled = vintage.source == _BUNDLED
        path = _SNAPSHOT / f"{vintage.series}.csv" if bundled else self._file(vintage.sha256)
        content = _content(path)
        if _hash(content) != vintage.sha256:
            raise DataError(
                f"{path}, the {vintage.vintage} vintage of {vintage.series}, is missing or was changed. "
                f"Restore it, or run `estim data refresh {vintage.series}`."
            )
        table = pd.read_csv(io.BytesIO(content), dtype=str)  # float() reads every bit back
        index = pd.PeriodIndex(pd.to_datetime(table.iloc[:, 0]), freq=vintage.frequency, name="date")
        return pd.Series([float(text) for text in table.iloc[:, 1]], index, name=vintage.series)

    def add(self, downloads: Iterable[tuple[pd.Series, str]], vintage: date) -> None:
        """Keep these series, each with its source: all of them or none."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with disk.locked(self.path / "index.lock"):
                self._commit(downloads, vintage.isoformat())
        except OSError as error:
            raise disk.write_error(self.path, error, STORE_REMEDY) from None

    def _commit(self, downloads: Iterable[tuple[pd.Series, str]], day: str) -> None:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        listed = self._listed()
        created = []
        try:
            for series, source in downloads:
                content = to_csv(series.to_frame()).encode()
                entry = Vintage(str(series.name), source, day, now, periods.frequency(series), _hash(content))
                path = self._file(entry.sha256)
                if not path.exists():
                    created.append(path)
                if _content(path) != content:
                    disk.write_atomically(path, content, STORE_REMEDY)
                same_day = [v.sha256 for v in listed if (v.series, v.vintage) == (entry.series, day)]
                if same_day[-1:] != [entry.sha256]:
                    listed.append(entry)
            index = {"format": _FORMAT, "vintages": [asdict(vintage) for vintage in listed]}
            disk.write_atomically(self.path / "index.json", (json.dumps(index, indent=1) + "\n").encode(), STORE_REMEDY)
        except DataError:
            for path in created:
                with suppress(OSError):
                    path.unlink()
            raise

    def _file(self, sha256: str) -> Path:
        return self.path / "series" / f"{sha256}.csv"

    def _listed(self) -> list[Vintage]:
        path = self.path / "index.json"
        try:
            index = json.loads(path.read_bytes())
            if (found := index["format"]) == _FORMAT:
                return [_entry(item) for item in index["vintages"]]
        except FileNotFoundError:
            return []
        except OSError as error:
            if self._is_default and not os.access(self.path, os.F_OK):
                return []  # a job with no usable home folder still has the snapshot
            raise DataError(f"Cannot read the store {self.path}: {error.strerror}. Use another with --store.") from None
        except (ValueError, KeyError, TypeError):
            raise DataError(
                f"{path} is damaged, or is not a store's index. Restore it, or use another --store."
            ) from None
        raise DataError(f"The store {self.path} has format {found!r}, not {_FORMAT}. Upgrade labor-estim.")


def _entry(item: dict[str, str]) -> Vintage:
    entry = Vintage(*(str(item[field.name]) for field in fields(Vintage)))
    date.fromisoformat(entry.vintage)
    if not re.fullmatch(r"[0-9a-f]{64}", entry.sha256) or entry.frequency not in ("D", "M", "Q", "Y"):
        raise ValueError(entry)
    return entry


def _bundled() -> list[Vintage]:
    record = json.loads((_SNAPSHOT / "provenance.json").read_bytes())
    return [
        Vintage(name, _BUNDLED, record["vintage"], "", about["frequency"], about["sha256"])
        for name, about in record["series"].items()
    ]


def _content(path: Path) -> bytes:
    """A series file's bytes, with the line ends that git may have changed on Windows put back."""
    try:
        return path.read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        return b""


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
