"""The series that a recipe draws on: the user's files, and the US series in the store or the bundled snapshot.

The two are joined only where the user names the stored series, or where the files hold nothing but further US series
under their publishers' codes.
"""

import os
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from pathlib import Path

import pandas as pd

from .. import transforms
from ..core import catalogue, periods
from ..core.catalogue import CATALOGUE
from ..errors import DataError
from ..files import read_provenance
from ..files._reader import load
from ..store import Store

STOCKS = ("CE16OV", "UNEMPLOY", "UEMPLT5")  # every recipe needs these
_SAME_RELEASE_DAYS = 31
_SAME_COUNTRY = 0.03  # revisions and seasons move US employment by less than this share


class Pantry:
    def __init__(self, store: Store, as_of: date | None) -> None:
        self.store, self.as_of = store, as_of
        self.origins: dict[str, dict[str, str]] = {}  # of the series taken so far
        self._warnings: list[str] = []
        self._taken: dict[str, pd.Series] = {}
        self._given: dict[str, tuple[pd.Series, dict[str, str]]] = {}
        self._all_us = True
        self._unused: list[str] = []  # headings
        self._withheld: list[str] = []  # stored series that may not be joined with the user's

    def add_files(
        self,
        paths: Iterable[str | os.PathLike[str]],
        wanted: list[str],
        date_order: str | None,
        decimal: str | None,
        first_date: str | None,
        series: list[str],
    ) -> None:
        """Each of `series` may be in any one of the files."""
        paths, found = list(paths), set()
        for path in map(Path, paths):
            contents = load(path, date_order, decimal, first_date=first_date, series=series, missing_ok=len(paths) > 1)
            found |= {label.casefold() for label in contents.series}
            self._warnings += contents.warnings
            named = [(catalogue.identify(label), label) for label in contents.series]
            if len(named) == 1 and named[0][0] is None and named[0][1].casefold() == "value":
                named = [(catalogue.identify(path.stem), named[0][1])]
            useful = [(name, label) for name, label in named if name in wanted]
            if not useful:
                raise DataError(
                    f"{path} holds {', '.join(map(repr, list(contents.series)[:6]))}, but this recipe uses "
                    f"{', '.join(map(_both_names, wanted))}. Head each column with one of those names; a file with no "
                    "heading takes its own name."
                )
            self._unused += [repr(label) for name, label in named if name is None]
            made = read_provenance(path, contents.sha256).get("provenance", {})
            if ("microdata" in made and "seasonal_adjustment" not in made) or "FMPNSA" in contents.series:
                self._warnings.append(
                    f"{path} is not seasonally adjusted, and models have no seasons. Give adjusted series."
                )
            for name, label in useful:
                origin = {
                    "series": str(name),
                    "source": str(path),
                    "column": label,
                    "sha256": contents.sha256,
                }
                self._all_us &= catalogue.is_us_name(path.stem if label.casefold() == "value" else label)
                self._give(str(name), _at_usual_frequency(contents.series[label], str(name), path), origin)
        for request in series:
            if not {request.casefold(), request.partition("=")[0].strip().casefold()} & found:
                raise DataError(f"--series {request} is in no --input file. `estim data read FILE` shows the names.")

    def _give(self, name: str, series: pd.Series, origin: dict[str, str]) -> None:
        earlier, earlier_origin = self._given.setdefault(name, (series, origin))
        if not earlier.equals(series):
            first, second = (f"{o['source']} ({o['column']})" for o in (earlier_origin, origin))
            raise DataError(f"{first} and {second} both give {name}, and they differ. Keep one.")

    def settle(self, wanted: list[str], stored: Iterable[str]) -> None:
        """Decide which stored series the recipe may use beside the files: `stored` names them, or is "all"."""
        asked = set()
        for label in stored:
            name = catalogue.identify(label)
            if label != "all" and name not in wanted:
                raise DataError(f"--stored {label} is not a series of this recipe. It uses {', '.join(wanted)}.")
            if name in self._given:
                raise DataError(f"--stored and {self._given[name][1]['source']} both give {name}. Keep one.")
            asked |= set(wanted) if label == "all" else {str(name)}
        if self._all_us and not self.gives_stocks:
            return
        self._withheld = [name for name in wanted if name not in self._given and name not in asked]
        if missing := [name for name in STOCKS if name in self._withheld]:
            unused = f" These headings were not recognized: {', '.join(self._unused[:8])}." if self._unused else ""
            raise DataError(
                f"Your files lack {', '.join(map(_both_names, missing))}.{unused} Add a column under that name or, "
                f"to join your series with the stored US ones, add --stored {','.join(missing)}."
            )
        if left := [name for name in self._withheld if self.store.find(name, self.as_of)]:
            self._warnings.append(
                f"Your files lack {', '.join(map(_both_names, left))}, so what needs that is left out. "
                f"To take the US series, add --stored {','.join(left)}."
            )
        if self._unused:
            more = f" and {len(self._unused) - 8} more" if len(self._unused) > 8 else ""
            self._warnings.append(f"These columns were not recognized or used: {', '.join(self._unused[:8])}{more}.")

    @property
    def gives_stocks(self) -> bool:
        return any(name in self._given for name in STOCKS)

    def is_us(self) -> bool:
        """Whether the stocks are those of the United States. Headings cannot tell, so employment's size does."""
        if STOCKS[0] not in self._given:
            return True
        return bool((self[STOCKS[0]] / self.store.load(STOCKS[0]) - 1).abs().dropna().median() < _SAME_COUNTRY)

    def has(self, name: str) -> bool:
        return name in self._given or (name not in self._withheld and self.store.find(name, self.as_of) is not None)

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._taken:
            if name in self._given:
                self._taken[name], self.origins[name] = self._given[name]
            else:
                vintage = self.store.find(name, self.as_of)
                series = self.store.load(vintage or name, self.as_of)
                self._taken[name] = _at_usual_frequency(series, name, self.store.path)
                self.origins[name] = asdict(vintage) if vintage else {}
        return self._taken[name]

    def warnings(self) -> list[str]:
        """What to know about the sources. The stocks should come from one release."""
        found = list(self._warnings)
        origins = [self.origins[name] for name in STOCKS]
        days = [date.fromisoformat(origin["vintage"]) for origin in origins if "vintage" in origin]
        if days and (len(days) < len(origins) or (max(days) - min(days)).days > _SAME_RELEASE_DAYS):
            each = (f"{o['series']} from {' '.join([o['source'], o.get('vintage', '')]).strip()}" for o in origins)
            found.append(f"The stocks may differ in vintage or units: {'; '.join(each)}. They should be thousands.")
        if self.as_of and days and (self.as_of - min(days)).days > _SAME_RELEASE_DAYS:
            found.append(
                f"The newest vintage held on {self.as_of} is that of {min(days)}. "
                f"Run `estim data refresh --as-of {self.as_of}` for the data as they stood then."
            )
        return found


def _both_names(name: str) -> str:
    usual = catalogue.usual_heading(name)
    return name if usual == name else f"{usual} ({name})"


def _at_usual_frequency(series: pd.Series, name: str, source: Path) -> pd.Series:
    seen, usual = series.dropna().rename(name), CATALOGUE[name].frequency
    if seen.empty:
        raise DataError(f"{source}: {name} has no values. Give a file that has some.")
    if (seen < 0).any():
        first = seen[seen < 0]
        raise DataError(
            f"{source}: {name} is {first.iloc[0]:g} in {first.index[0]}, and cannot be negative. "
            "Give levels, and leave a missing value empty."
        )
    frequency = periods.frequency(seen)
    if frequency == usual:
        return periods.regular(seen)
    if (frequency, usual) == ("M", "Q"):
        quarters = periods.index_of(seen).asfreq("Q")  # among monthly series, a quarter fills one month
        if quarters.is_unique:
            return periods.regular(seen.set_axis(quarters))
        return transforms.quarterly_means(seen)
    names = periods.FREQUENCY_NAMES
    raise DataError(f"{source}: {name} is {names[frequency]}. Give the {names[usual]} series.")
