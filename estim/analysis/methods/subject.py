"""What is analysed: a model, its data, and one point or several posterior draws of its parameters."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...catalog import get_model, is_file_reference, model_names
from ...errors import InputError, check_count
from ...filters.base import Filter, choose_filter
from ...likelihood.estimate import estimate
from ...numerics.draws import child_seed
from ...optimize.refit import crisis_scales
from ...parameters import check_name, resolve
from ...reporting.result import Result
from ...runs.arguments import Folder, dataset_of, with_crisis_of
from ...runs.places import concealed
from ...runs.session import model_of
from ...sampling.result import Posterior
from ...statespace.dataset import Dataset, Mask
from ...statespace.model import STEP_NAMES, STEPS_A_YEAR, Model
from ...statespace.observations import Data, Observations, on_calendar_of, prepare
from ...statespace.space import StateSpace
from ...stored import load
from .revisions import Revisions, with_revisions

_MOST_YEARS = 50
Source = Result | Folder | Model
_MOST_PATHS = 100_000
_MOST_VALUES = 20_000_000  # paths times dates, which is 160 MB for each variable and shock
_MOST_DRAWS = 10_000


def _all_published(model: Model) -> bool:
    """Whether the paper gives every parameter that an estimate would move."""
    return all(p.fixed or model.published.get(p.name) == p.default for p in model.parameters) and bool(model.published)


@dataclass(frozen=True)
class Subject:
    """`params` is the estimate, and `draws` is empty unless there is a posterior.

    `estimated_on` holds the data that the parameters came from, if those are known. The filters allow for any
    `revisions` of the trend. `settings` are those of the run, if there is one.
    """

    model: Model
    dataset: Dataset
    params: Mapping[str, float]
    draws: Sequence[Mapping[str, float]]
    accuracy: str
    estimated_on: pd.DataFrame | None
    revisions: Revisions | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def observations(self) -> Observations:
        return prepare(self.model, self.dataset.frame)

    @property
    def dates(self) -> pd.PeriodIndex:
        return pd.PeriodIndex(self.observations.frame.index)

    @property
    def delays(self) -> dict[str, int]:
        """The steps after its date at which each observable is published."""
        return {observable.name: observable.delay for observable in self.model.observables}

    @property
    def points(self) -> Sequence[Mapping[str, float]]:
        return self.draws or [self.params]

    def spaces(self) -> Iterator[StateSpace]:
        return map(self.space, self.points)

    def space(self, params: Mapping[str, float]) -> StateSpace:
        return with_revisions(StateSpace(self.model, params, self.accuracy), self.revisions)

    def levels(self) -> dict[str, float]:
        """The means that the parameters expect of the series whose units the model leaves open."""
        return {o.name: self.params[o.level] for o in self.model.observables if o.level}

    def parameters_in_words(self) -> str:
        if self.estimated_on is None:
            said = "the published values" if _all_published(self.model) else "the model's defaults"
        else:
            what = f"{len(self.draws)} draws of the posterior" if self.draws else "an estimate"
            said = f"{what} from {self.estimated_on.index[0]} to {self.estimated_on.index[-1]}"
        if scales := [self.params[scale.name] for scale in self.model.crisis_scales]:
            said += f"; in {', '.join(self.model.crisis)}, shocks × {scales[0]:.3g} and errors × {scales[1]:.3g}"
        return said

    def without_trend(self, variables: Sequence[str]) -> list[str]:
        """Those that are detrended, and have no trend to put back."""
        dataset, detrended = self.dataset, self.dataset.detrended
        as_given = [name for name in dataset.frame if name not in detrended and dataset.frame[name].notna().any()]
        return [name for name in variables if detrended and name not in dataset.methods and name not in as_given]

    def units_in_words(self, variables: Sequence[str]) -> str:
        if not (detrended := self.without_trend(variables)):
            return "As published." if self.dataset.methods else "Those of the data."
        others = "" if len(detrended) == len(variables) else " The others are as published."
        return f"Detrended: {', '.join(detrended)}.{others}"

    def date(self, text: object) -> pd.Period:
        """A date of the sample, as a user types it."""
        try:
            if re.match(r"\d{4}", str(text)) and (date := pd.Period(str(text), self.model.frequency)) in self.dates:
                return date
        except ValueError:
            pass
        raise InputError(f"the sample has no date {str(text)!r}: choose one from {self.dates[0]} to {self.dates[-1]}")

    def until(self, date: pd.Period) -> "Subject":
        return replace(self, dataset=self.dataset.between(self.dates[self.dates <= date]))

    def horizon(self, steps: object) -> int:
        most = _MOST_YEARS * STEPS_A_YEAR[self.model.frequency]
        if isinstance(steps, bool) or not hasattr(steps, "__index__") or not 1 <= steps.__index__() <= most:
            unit = STEP_NAMES[self.model.frequency]
            raise InputError(f"there is no horizon {steps!r}: choose a whole number of {unit} from 1 to {most}")
        return steps.__index__()

    def variables(self, names: Sequence[str] | None) -> list[str]:
        """The variables asked for. By default, the observables, less the optional ones without data."""
        seen = self.observations.frame.notna().any()
        usual = [o.name for o in self.model.observables if seen[o.name] or not o.optional]
        asked = [names] if isinstance(names, str) else names or usual
        known = [*self.model.outputs, *self.model.details]
        levels = {self.dataset.published(name, 0.0)[0]: name for name in self.dataset.methods}
        asked = [name if name in known else levels.get(name, name) for name in asked]
        return [check_name(name, known, "variable") for name in dict.fromkeys(asked)]


def open_source(source: Source) -> Result | Model:
    """A folder comes before a model of the same name."""
    if isinstance(source, Result | Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a result, a run folder or a model, not a {type(source).__name__}")
    name = os.fspath(source)
    if not (Path(name) / "run.json").exists() and (name in model_names() or is_file_reference(name)):
        return get_model(name)
    return load(source)


def subject_of(
    source: Source,
    data: Data | None,
    model: Model | str | None,
    draws: int,
    mask: Mask = (),
    raw: Data | None = None,
    crisis: Mask | None = None,
) -> tuple[Subject, list[str]]:
    """The subject, with its data on the scale that its parameters expect, and what to know about its data and run."""
    found, draws = open_source(source), check_count("draws", draws, 2, _MOST_DRAWS)
    model, run = (found, None) if isinstance(found, Model) else (model_of(found._run, model), found._run)
    model = with_crisis_of(model, data) if crisis is None else replace(model, crisis=crisis)
    model = on_calendar_of(model, None if run else data)
    dataset = dataset_of(model, data, mask, run)
    if raw is not None:
        dataset = dataset.with_raw(prepare(model, raw).frame.reindex(dataset.frame.index))
        if not dataset.methods:
            raise InputError("the raw series share no date with the data: give the same sample before detrending")
    warnings = concealed({"provenance": dataset.provenance, "warnings": list(dataset.warnings)})[0]["warnings"]
    if isinstance(found, Model):
        subject = Subject(model, dataset, resolve(model.all_parameters), [], "converged", None)
        subject = replace(subject, dataset=dataset.with_means(subject.levels()))
    else:
        params = {p.name: found.params.get(p.name, p.default) for p in model.all_parameters}
        subject = Subject(model, dataset, params, [], found._settings["accuracy"], found.data, settings=found._settings)
    if model.crisis and list(model.crisis) != subject.settings.get("crisis"):
        subject = replace(subject, params=crisis_scales(subject.space(subject.params), subject.observations))

    if isinstance(found, Posterior):
        rows = np.linspace(0, len(found.draws) - 1, min(draws, len(found.draws))).astype(int)
        drawn: Any = found.draws.iloc[rows].filter(list(subject.params)).to_dict("records")
        subject = replace(subject, draws=[{**subject.params, **row} for row in drawn])
        if not found.converged:
            warnings.append("The posterior has not converged, so the bands may be wrong. Draw more.")
    return subject, warnings


def check_trend_known(subject: Subject, remedy: str = "") -> None:
    if subject.dataset.lost_its_trend:
        raise InputError(
            "these data were detrended, and their values before that are lost, so there is no way back to published "
            "units. Build them again and keep their `_before_` columns, or give the raw series with --raw. If they "
            f"are other data now, delete the .provenance.json beside their file, or their `attrs`{remedy}"
        )


def filter_for(subject: Subject, particles: int | None, seed: int, warnings: list[str]) -> Filter:
    """The filter to use. What a trial pass has to say about the data is added to the warnings."""
    chosen = choose_filter(subject.model, "auto", particles)
    space = subject.space(subject.params)
    warnings += estimate(space, subject.observations, chosen, child_seed(seed, 3), 1).warnings
    return chosen


def check_paths(paths: int, dates: int) -> int:
    return check_count(f"the number of paths, for {dates:,} dates,", paths, 2, min(_MOST_PATHS, _MOST_VALUES // dates))
