"""The series that a recipe draws on: the user's files first, then the store, then the bundled snapshot."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from pathlib import Path

import pandas as pd

from .. import _catalogue, _periods, transforms
from .._catalogue import CATALOGUE
from ..errors import DataError
from ..files._reader import load
from ..files._writer import recorded
from ..store import Store

_SAME_RELEASE_DAYS = 31


class Pantry:
    def __init__(self, store: Store, as_of: date | None) -> None:
        self.store, self.as_of = store, as_of
        self.origins: dict[str, dict[str, str]] = {}  # of the series taken so far
        self._warnings: list[str] = []
        self._taken: dict[str, pd.Series] = {}
        self._given: dict[str, tuple[pd.Series, dict[str, str]]] = {}

    def add_files(
        self,
        paths: Iterable[str | os.PathLike[str]],
        wanted: list[str],
        date_order: str | None,
        decimal: str | None,
    ) -> None:
        for path in map(Path, paths):
            contents = load(path, date_order, decimal)
            self._warnings += contents.warnings
            named = [(_catalogue.identify(label), label) for label in contents.series]
            if len(named) == 1 and named[0][0] is None and named[0][1].casefold() == "value":
                named = [(_catalogue.identify(path.stem), named[0][1])]
            useful = [(name, label) for name, label in named if name in wanted]
            if not useful:
                raise DataError(
                    f"{path} holds {', '.join(map(repr, list(contents.series)[:6]))}, but this recipe uses "
                    f"{', '.join(wanted)}. Head each column with one of those names; a file with no "
                    "heading takes its own name."
                )
            made = recorded(path, contents.sha256).get("provenance", {})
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
                self._give(str(name), _at_usual_frequency(contents.series[label], str(name), path), origin)

    def _give(self, name: str, series: pd.Series, origin: dict[str, str]) -> None:
        earlier, earlier_origin = self._given.setdefault(name, (series, origin))
        if not earlier.equals(series):
            first, second = (f"{o['source']} ({o['column']})" for o in (earlier_origin, origin))
            raise DataError(f"{first} and {second} both give {name}, and they differ. Keep one.")

    def has(self, name: str) -> bool:
        return name in self._given or self.store.find(name, self.as_of) is not None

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

    def warnings(self, together: Iterable[str]) -> list[str]:
        """What to know about the sources. The series in `together` should come from one release."""
        found = list(self._warnings)
        origins = [self.origins[name] for name in together]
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
    seen, usual = series.dropna().rename(name), CATALOGUE[name].frequency
    if seen.empty:
        raise DataError(f"{source}: {name} has no values. Give a file that has some.")
    if (seen < 0).any():
        first = seen[seen < 0]
        raise DataError(
            f"{source}: {name} is {first.iloc[0]:g} in {first.index[0]}, and cannot be negative. "
            "Give levels, and leave a missing value empty."
        )
    frequency = _periods.frequency(seen)
    if frequency == usual:
        return _periods.regular(seen)
    if (frequency, usual) == ("M", "Q"):
        quarters = _periods.index_of(seen).asfreq("Q")  # among monthly series, a quarter fills one month
        if quarters.is_unique:
            return _periods.regular(seen.set_axis(quarters))
        return transforms.quarterly_means(seen)
    names = _periods.FREQUENCY_NAMES
    raise DataError(f"{source}: {name} is {names[frequency]}. Give the {names[usual]} series.")
