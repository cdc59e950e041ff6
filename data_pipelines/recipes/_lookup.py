"""Looking up the series of a recipe in the user's files, and among the US series in the store or the bundled snapshot.

The two are joined only where the user names the stored series, or where the files hold nothing but further US series
under their publishers' codes.
"""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from .. import transforms
from ..core import catalogue, periods
from ..core.arguments import FilePath
from ..core.catalogue import CATALOGUE
from ..errors import DataError
from ..files import read_provenance
from ..files._reader import load
from ..store import Store

STOCKS = ("CE16OV", "UNEMPLOY", "UEMPLT5")
_BY_SURVEYS = (*STOCKS, "JTSJOL")  # which most countries take once a quarter
_SAME_RELEASE_DAYS = 31  # the survey is released once a month
_SAME_COUNTRY = 0.03  # revisions and seasons move US employment by less than this share
_LISTED = 8  # headings in a message, which should stay short


class SeriesLookup:
    def __init__(self, wanted: list[str], store: Store, as_of: date | None) -> None:
        self.wanted = wanted
        self.store = store
        self.as_of = as_of
        self.origins: dict[str, dict[str, str]] = {}  # of the series taken so far
        self._warnings: list[str] = []
        self._given: dict[str, tuple[pd.Series, dict[str, str]]] = {}
        self._all_us = True
        self._unused: list[str] = []  # headings
        self._excluded: list[str] = []  # stored series that may not be joined with the user's

    def add_files(self, paths: list[FilePath], reading: dict[str, Any]) -> None:
        """`reading` holds the options of `files.read`. Each of its `series` may be in any one of the files."""
        found: set[str] = set()
        for path in map(Path, paths):
            contents = load(path, **reading, missing_ok=len(paths) > 1)
            found |= {label.casefold() for label in contents.series}
            self._warnings += contents.warnings
            own = {name.casefold(): name for name in self.wanted}
            named = [(catalogue.identify(label) or own.get(label.casefold()), label) for label in contents.series]
            if len(named) == 1 and named[0][0] is None and named[0][1].casefold() == "value":
                named = [(catalogue.identify(path.stem), named[0][1])]
            useful = [(str(name), label) for name, label in named if name in self.wanted]
            if not useful:
                raise DataError(
                    f"{path} holds {', '.join(map(repr, list(contents.series)[:6]))}, but this recipe uses "
                    f"{', '.join(map(catalogue.describe, self.wanted))}. Head each column with one of those names; "
                    "a file with no heading takes its own name."
                )
            self._unused += [repr(label) for name, label in named if name is None]
            made = read_provenance(path, contents.sha256).get("provenance", {})
            if ("microdata" in made and "seasonal_adjustment" not in made) or "FMPNSA" in contents.series:
                self._warnings.append(
                    f"{path} is not seasonally adjusted, and models have no seasons. Give adjusted series."
                )
            for name, label in useful:
                origin = {"series": name, "source": str(path), "column": label, "sha256": contents.sha256}
                self._all_us &= catalogue.is_us_name(path.stem if label.casefold() == "value" else label)
                self._add_given(name, _at_usual_frequency(contents.series[label], name, path), origin)
        for request in reading["series"]:
            if not {request.casefold(), request.partition("=")[0].strip().casefold()} & found:
                raise DataError(f"--series {request} is in no --input file. `estim data read FILE` shows the names.")

    def _add_given(self, name: str, series: pd.Series, origin: dict[str, str]) -> None:
        earlier, earlier_origin = self._given.setdefault(name, (series, origin))
        if not earlier.equals(series):
            first, second = (f"{o['source']} ({o['column']})" for o in (earlier_origin, origin))
            raise DataError(f"{first} and {second} both give {name}, and they differ. Keep one.")

    def choose_stored(self, stored: list[str]) -> None:
        """Decide which stored series the recipe may use beside the files: `stored` names them, or is "all"."""
        asked = set()
        unused = ", ".join(self._unused[:_LISTED])
        for label in stored:
            name = catalogue.identify(label)
            if label != "all" and name not in self.wanted:
                raise DataError(f"--stored {label} is not a series of this recipe. It uses {', '.join(self.wanted)}.")
            if name in self._given:
                raise DataError(f"--stored and {self._given[name][1]['source']} both give {name}. Keep one.")
            asked |= set(self.wanted) if label == "all" else {str(name)}
        if self._all_us and not self.has_own_stocks:
            return
        self._excluded = [name for name in self.wanted if name not in self._given and name not in asked]
        if missing := [name for name in self._excluded if name in STOCKS]:
            hint = f" These headings were not recognized: {unused}." if unused else ""
            raise DataError(
                f"Your files lack {', '.join(map(catalogue.describe, missing))}.{hint} Add a column under that name "
                f"or, to join your series with the stored US ones, add --stored {','.join(missing)}."
            )
        if left := [name for name in self._excluded if name in CATALOGUE and self.store.find(name, self.as_of)]:
            self._warnings.append(
                f"Your files lack {', '.join(map(catalogue.describe, left))}, so what needs that is left out. "
                f"To take the US series, add --stored {','.join(left)}."
            )
        if self._unused:
            more = f" and {len(self._unused) - _LISTED} more" if len(self._unused) > _LISTED else ""
            self._warnings.append(f"These columns were not recognized or used: {unused}{more}.")

    @property
    def has_own_stocks(self) -> bool:
        return any(name in self._given for name in STOCKS)

    def is_us(self) -> bool:
        """Whether the stocks are those of the United States. Headings cannot tell, so employment's size does."""
        if STOCKS[0] not in self._given:
            return STOCKS[0] in self.wanted or not self._given
        own, us = self[STOCKS[0]], self.store.load(STOCKS[0])
        us = us if periods.frequency(own) == "M" else transforms.quarterly_means(us)
        return bool((own / us - 1).abs().dropna().median() < _SAME_COUNTRY)

    def has(self, name: str) -> bool:
        stored = name in CATALOGUE and name not in self._excluded
        return name in self._given or (stored and self.store.find(name, self.as_of) is not None)

    def __getitem__(self, name: str) -> pd.Series:
        if name in self._given:
            series, self.origins[name] = self._given[name]
            return series
        vintage = self.store.find(name, self.as_of)
        self.origins[name] = asdict(vintage) if vintage else {}
        return _at_usual_frequency(self.store.load(vintage or name, self.as_of), name, self.store.path)

    def warnings(self) -> list[str]:
        """What to know about the sources. The stocks should come from one release."""
        found = list(self._warnings)
        origins = [self.origins[name] for name in STOCKS if name in self.origins]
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


def _at_usual_frequency(series: pd.Series, name: str, source: Path) -> pd.Series:
    seen = series.dropna().rename(name)
    usual = CATALOGUE[name].frequency if name in CATALOGUE else "M"
    if seen.empty:
        raise DataError(f"{source}: {name} has no values. Give a file that has some.")
    if len(negative := seen[seen < 0]) and name in CATALOGUE:
        raise DataError(
            f"{source}: {name} is {negative.iloc[0]:g} in {negative.index[0]}, and cannot be negative. "
            "Give levels, and leave a missing value empty."
        )
    frequency = periods.frequency(seen)
    if frequency == usual or (frequency == "Q" and (name in _BY_SURVEYS or name not in CATALOGUE)):
        return periods.regular(seen)
    if (frequency, usual) == ("M", "Q"):
        quarters = periods.index_of(seen).asfreq("Q")  # among monthly series, a quarter fills one month
        if quarters.is_unique:
            return periods.regular(seen.set_axis(quarters))
        return transforms.quarterly_means(seen)
    names = periods.FREQUENCY_NAMES
    raise DataError(f"{source}: {name} is {names[frequency]}. Give the {names[usual]} series.")
