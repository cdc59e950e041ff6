"""A model's observations, with what they were before detrending and where they came from."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .dates import Ranges, as_ranges, touching
from .detrending import Method, at_own_frequency, filled, parse_heading
from .model import Model
from .observations import column, prepare

Mask = Ranges

# An edit shows as a kink in the gap between a series and its detrended raw values, which is otherwise smooth.
_KINK_IN_ROUNDINGS = 10.0  # times the median kink, which is that of the file's rounding
_KINK_IN_SDS = 0.02, 0.5  # of the series: the least that counts, and the most that rounding may excuse


@dataclass(frozen=True)
class Dataset:
    """`frame` is what the model sees. `raw` has those of its series that are known before detrending, by `methods`."""

    frame: pd.DataFrame
    raw: pd.DataFrame
    methods: Mapping[str, Method] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, model: Model, given: Any) -> "Dataset":
        """From a user's table. The raw series are further columns of it, or a recipe has put them in `attrs`."""
        frame, attrs = prepare(model, given).frame, getattr(given, "attrs", {})
        frame.attrs = {}
        raw = _recorded(frame, attrs["raw"]) if "raw" in attrs else {}
        for heading in given:
            name, method = parse_heading(heading) or ("", Method())
            for observable in model.observables:
                if observable.name.lower() == name.lower():
                    raw[observable.name] = method, column(model, observable, {name: given[heading]})
        table = frame.assign(**{method.heading(name): series for name, (method, series) in raw.items()})
        return cls.from_table(table, attrs.get("provenance") or {}, attrs.get("warnings", ()))

    @classmethod
    def from_table(cls, table: pd.DataFrame, provenance: Mapping[str, Any], warnings: Sequence[str]) -> "Dataset":
        """The reverse of `table`."""
        parsed = {key: found for key in table if (found := parse_heading(key)) and found[0] in table}
        frame = table.drop(columns=list(parsed))
        parsed = {key: found for key, found in parsed.items() if (table[key] - frame[found[0]]).notna().any()}
        raw = table[list(parsed)].set_axis([name for name, _ in parsed.values()], axis=1)
        return cls(frame, raw, dict(parsed.values()), provenance, list(warnings))

    def table(self) -> pd.DataFrame:
        """The observations and then the raw series, with the provenance and warnings in `attrs`."""
        table = self.frame.assign(**{method.heading(name): self.raw[name] for name, method in self.methods.items()})
        table.attrs = {"provenance": dict(self.provenance), "warnings": list(self.warnings)}
        return table

    def with_raw(self, raw: pd.DataFrame) -> "Dataset":
        """With these series, which the user detrended, for any whose raw values are not known."""
        more = {Method().heading(str(name)): raw[name] for name in raw if name not in self.methods}
        return self.from_table(self.table().assign(**more), self.provenance, self.warnings)

    def without_raw(self) -> "Dataset":
        options = {**self.provenance.get("options", {}), "detrend": "yes" if self.detrended else "none"}
        return replace(self, raw=self.raw[[]], methods={}, provenance={**self.provenance, "options": options})

    @property
    def trend(self) -> pd.DataFrame:
        """What to add to the model's values to get published ones, for each series that has raw values."""
        return pd.DataFrame({name: filled(self.raw[name] - self.frame[name]) for name in self.raw}, self.frame.index)

    def trend_columns(self) -> pd.DataFrame:
        """To go beside a table of detrended values, and so label them."""
        return self.trend[[name for name in self.detrended if name in self.methods]].add_suffix("_trend")

    @property
    def detrended(self) -> list[str]:
        """The series that differ from their raw values or, if those are lost, all that have data."""
        if self.lost_its_trend:
            return list(self.frame.dropna(axis=1, how="all").columns)
        return [name for name in self.methods if (self.raw[name] - self.frame[name]).abs().max() > 0]

    @property
    def lost_its_trend(self) -> bool:
        return not self.methods and self.provenance.get("options", {}).get("detrend", "none") != "none"

    def published(self, name: str, values: Any) -> tuple[str, Any]:
        """The name and values in published units, of a variable with its trend put back: `log_x` becomes `x`."""
        if name in self.methods and name.startswith("log_"):
            return name.removeprefix("log_"), np.exp(values)
        return name, values

    def masked(self, mask: Mask) -> "Dataset":
        """With these ranges of dates missing, and the trend fitted without them."""
        if not (ranges := as_ranges(mask)):
            return self
        dates, frame, warnings = pd.PeriodIndex(self.frame.index), self.frame.copy(), list(self.warnings)
        raw = self.raw.copy()
        for text in ranges:
            if not touching(dates, [text], "--mask").any():
                warnings.append(f"--mask {text} is outside the sample, {dates[0]} to {dates[-1]}, and does nothing.")
            for name in frame:
                quarterly = len(at_own_frequency(frame[name])) < len(frame)
                inside = touching(dates.asfreq("Q") if quarterly else dates, [text])
                for table in (frame, raw) if name in raw else (frame,):
                    table.loc[inside, name] = np.nan
        if frame.isna().all(axis=None):
            raise InputError(f"--mask {' '.join(ranges)} leaves no observation: mask fewer dates")
        options = dict(self.provenance.get("options", {}))
        options["mask"] = [*options.get("mask", ()), *ranges]
        provenance = {**self.provenance, "options": options}
        return replace(self, frame=frame, raw=raw, provenance=provenance, warnings=warnings).detrended_again()

    def with_crisis(self, ranges: Ranges) -> "Dataset":
        """With the trends fitted without these dates, which keep their values."""
        if not (ranges := as_ranges(ranges)):
            return self
        warnings, held = list(self.warnings), self.frame.dropna(how="all").index
        for text in ranges:
            said = f"--crisis {text} has no data, and does nothing. A US recipe keeps 2020 with keep_pandemic."
            warnings += [said] * (not touching(held, [text]).any() and said not in warnings)
        methods = {name: replace(m, crisis=ranges * (m.kind == "hp")) for name, m in self.methods.items()}
        marked = replace(self, methods=methods, warnings=warnings)
        return marked.detrended_again().with_means(marked.means)

    @property
    def means(self) -> dict[str, float]:
        """Of the detrended series, over the dates that their trends were fitted to."""
        return {name: self.methods.get(name, Method()).usual(self.frame[name]).mean() for name in self.detrended}

    def only(self, names: Sequence[str]) -> "Dataset":
        """With every other series empty."""
        table = self.table().assign(**{str(name): np.nan for name in self.frame if name not in names})
        return self.from_table(table, self.provenance, self.warnings)

    def between(self, dates: pd.Index) -> "Dataset":
        """These dates alone, with the trend as it is."""
        return replace(self, frame=self.frame.loc[dates], raw=self.raw.loc[dates])

    def detrended_again(self, methods: Mapping[str, Method] | None = None) -> "Dataset":
        """With the trends fitted to these dates and no others, by their own methods or by `methods`."""
        frame, raw, used = self.frame.copy(), self.raw.copy(), dict(self.methods)
        for name, own in self.methods.items():
            if not own.known:
                continue
            if own.kind != "hamilton":  # which leaves gaps of its own
                raw[name] = raw[name].where(frame[name].notna())
            _check_unedited(frame[name], raw[name], own)
            if (other := (methods or {}).get(name, own)).known:
                used[name] = replace(other, crisis=own.crisis * (other.kind == "hp"))
            frame[name] = used[name].detrended(raw[name])
        return replace(self, frame=frame, raw=raw, methods=used)

    def with_means(self, means: Mapping[Any, float]) -> "Dataset":
        """The mean that detrending puts back is a choice of units, and the trend takes up any change to it."""
        chosen = [name for name, method in self.methods.items() if method.kind in ("hp", "hamilton") and name in means]
        own = {name: self.methods[name].usual(self.frame[name]).mean() for name in chosen}
        shifted = {name: self.frame[name] + (means[name] - own[name]) for name in chosen}
        return replace(self, frame=self.frame.assign(**shifted))

    def on_scale_of(self, sample: "Dataset") -> "Dataset":
        """As parameters that were estimated on `sample` expect their data: detrended alike, and round its means."""
        if not self.methods and (self.frame.index.isin(sample.frame.index)).all():
            same = [
                name for name in sample.methods if name in self.frame and _agree(self.frame[name], sample.frame[name])
            ]
            if same:  # the sample's own values, saved without their raw series
                raw = sample.raw[same].reindex(self.frame.index)
                return replace(self, raw=raw, methods={name: sample.methods[name] for name in same})
        alike = all(sample.methods.get(name, method) == method for name, method in self.methods.items())
        found = self if alike else self.detrended_again(sample.methods)
        return found.with_means(sample.means)

    def in_words(self) -> str:
        """The dates, and what was done to the data."""
        dates, said = self.frame.index, [f"{self.frame.index[0]} to {self.frame.index[-1]}."]
        if self.detrended:
            said.append(f"The model sees {', '.join(self.detrended)} detrended.")
        said += self.provenance.get("notes", {}).values()
        if ranges := self.provenance.get("options", {}).get("crisis"):
            said.append(f"A crisis, with larger shocks and errors: {', '.join(ranges)}.")
        if ranges := self.provenance.get("options", {}).get("mask"):
            said.append(f"Masked: {', '.join(ranges)}.")
        elif "notes" not in self.provenance and (empty := dates[self.frame.isna().all(axis=1)]).size:
            said.append(f"Dates with no observation: {len(empty)}, from {empty[0]} to {empty[-1]}.")
        return " ".join(said)


def _recorded(frame: pd.DataFrame, text: str) -> dict[str, tuple[Method, Any]]:
    """The raw series in a recipe's record. A change to an observation is a change to its raw value too."""
    built = pd.read_csv(io.StringIO(text), index_col="date", dtype=object).astype(float)
    built, found = built.reindex(frame.index.astype(str)).set_axis(frame.index), {}
    for heading in built:
        if (parsed := parse_heading(heading)) and parsed[0] in frame:
            change = (frame[parsed[0]] - built[parsed[0]]).fillna(0)
            if (change != 0).mean() < 0.5:  # or else it is another series by now
                found[parsed[0]] = parsed[1], built[heading] + change
    return found


def _agree(given: pd.Series, known: pd.Series) -> bool:
    return bool((given - known).abs().max() < _KINK_IN_SDS[0] * known.std())


def _check_unedited(series: pd.Series, raw: pd.Series, method: Method) -> None:
    """Raises where detrending again would silently undo a change to the series."""
    dates = series.index[series.notna() & raw.isna()]
    if dates.empty and method.kind == "hp":
        gap = at_own_frequency(series - method.detrended(raw))
        kinks = gap.diff().diff().shift(-1).abs().dropna()
        if len(kinks) and kinks.max() > np.clip(
            _KINK_IN_ROUNDINGS * kinks.median(), *np.multiply(_KINK_IN_SDS, raw.std())
        ):
            dates = pd.Index([kinks.idxmax()])
    if not dates.empty:
        raise InputError(
            f"{series.name} does not fit {method.heading(str(series.name))} near {dates[0]}, so one was edited. "
            "Change both by the same amount, or build the data again"
        )
