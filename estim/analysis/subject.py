"""What is analysed: a model, its data, and one point or several posterior draws of its parameters."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ..errors import InputError
from ..parameters import check_name
from ..statespace.dataset import Dataset
from ..statespace.model import STEPS_A_YEAR, Model
from ..statespace.observations import Observations, prepare
from ..statespace.space import StateSpace
from .revisions import Revisions, with_revisions

STEP_NAMES = {"M": "months", "Q": "quarters", "Y": "years"}
_MOST_YEARS = 50


def is_fraction(model: Model, name: str) -> bool:
    """The level of a series in logs is one if the log cannot be positive."""
    logs = [o for o in model.observables if o.name == f"log_{name}"]
    return model.units.get(name) == "fraction" or any(o.bounds[1] <= 0 for o in logs)


def all_published(model: Model) -> bool:
    """Whether the paper gives every parameter that an estimate would move."""
    return all(p.fixed or model.published.get(p.name) == p.default for p in model.parameters) and bool(model.published)


@dataclass(frozen=True)
class Subject:
    """`params` is the estimate, and `draws` is empty unless there is a posterior.

    `estimated_on` holds the data that the parameters came from, if those are known. The filters allow for any
    `revisions` of the trend.
    """

    model: Model
    dataset: Dataset
    params: Mapping[str, float]
    draws: Sequence[Mapping[str, float]]
    accuracy: str
    estimated_on: pd.DataFrame | None
    revisions: Revisions | None = None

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
            return "the published values" if all_published(self.model) else "the model's defaults"
        what = f"{len(self.draws)} draws of the posterior" if self.draws else "an estimate"
        return f"{what} from {self.estimated_on.index[0]} to {self.estimated_on.index[-1]}"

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
