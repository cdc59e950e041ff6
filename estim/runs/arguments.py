"""Arguments that several public calls share."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from ..catalog import get_model
from ..errors import InputError
from ..parameters import Parameter, choose_free
from ..runs.files import read_json
from ..runs.folder import CHOICES, HEADER, RESULTS, Run, open_run
from ..runs.migrations import with_recorded_trend
from ..statespace.dataset import Dataset, Mask
from ..statespace.dates import touching
from ..statespace.model import Model
from ..statespace.observations import Data, Observations, idle_parameters, on_calendar_of
from ..statespace.space import StateSpace

Folder = str | os.PathLike[str]


@runtime_checkable
class HasParams(Protocol):
    @property
    def params(self) -> dict[str, float]: ...


Params = Mapping[str, Any] | HasParams | Folder | None


class Values(dict[str, Any]):
    """Parameter values. Those from a run bring its `choices` of objective, and `estimated` keeps the run's own.

    `run` is that run, whose data they describe.
    """

    choices: Mapping[str, Any] = {}
    estimated: Mapping[str, float] = {}
    run: Run | None = None


def read_params(source: Params) -> Values:
    """Parameter values from a mapping, a result, a JSON file or a run folder."""
    if isinstance(source, Values):
        return source
    if source is None or isinstance(source, Mapping):
        return Values(source or {})
    if isinstance(source, HasParams):
        return _of_a_run(source.params, getattr(source, "choices", {}), getattr(source, "_run", None))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"parameters must be a mapping from names to numbers, not a {type(source).__name__}")
    path = Path(source)
    if path.is_dir():
        if not (path / RESULTS).exists():
            raise InputError(f"{path} holds no finished run to take parameters from: check the path, or resume it")
        path /= RESULTS
    if path.name == RESULTS and path.with_name(HEADER).exists() and path.exists():
        run = open_run(path.parent)
        assert run.results is not None
        return _of_a_run(run.results["params"], run.choices, run)
    found = read_json(path)
    if not isinstance(found, dict):
        raise InputError(f'{path} must hold one object of names and numbers, such as {{"rho": 0.98}}')
    if isinstance(found.get("params"), dict):  # as `fit --json` prints it
        return _of_a_run(found["params"], {name: found[name] for name in CHOICES if name in found})
    return Values(found)


def _of_a_run(params: Mapping[str, float], choices: Mapping[str, Any], run: Run | None = None) -> Values:
    values = Values(params)
    values.choices = choices
    values.estimated = params
    values.run = run
    return values


def configured(
    model: Model | str, params: Params, data: Data | None = None, **choices: Any
) -> tuple[Model, dict[str, Any]]:
    """The model and its parameters, under the `choices` that are not None, else a given run's, else the model's own."""
    found, values = get_model(model), read_params(params)
    asked = {name: value for name, value in choices.items() if value is not None}
    for name in ("long_run", "with_priors"):
        if not isinstance(asked.get(name, False), bool):
            raise InputError(f"`{name}` must be True or False, not {asked[name]!r}")
    suits = {"solution": found.solutions is not None, "frequency": found.dynare is not None}
    inherited = {name: value for name, value in values.choices.items() if suits.get(name, True)}
    found = on_calendar_of(found.with_choices(**(inherited | asked)), data)
    found = found if "crisis" in asked else with_crisis_of(found, data)
    if found.errors == "white" and asked.get("error_lags", 1) != 1:
        raise InputError("white errors have no lags: choose --errors ar or --errors var too")
    known = {parameter.name for parameter in found.all_parameters}
    foreign = [name for name in values if name not in known and re.match(r"error_(ar\d+|corr)_", name)]
    unused = [name for name in values.estimated if name not in known and name.startswith("crisis_")]
    if typed := [name for name in foreign if values[name] not in (0, values.estimated.get(name))]:
        raise InputError(
            f"{found.name} has no parameter {typed[0]!r} with {found.errors} errors: choose the law that has it, with "
            f"--errors and --error-lags. `estim models {found.name} --errors var` lists the names"
        )
    return found, {name: value for name, value in values.items() if name not in (*foreign, *unused)}


def with_crisis_of(model: Model, data: Any) -> Model:
    """A model that has no crisis takes the one that a recipe kept in the data."""
    ranges = getattr(data, "attrs", {}).get("provenance", {}).get("options", {}).get("crisis", ())
    if model.crisis or not ranges or not isinstance(data.index, pd.PeriodIndex):
        return model
    held = data.dropna(how="all").index
    return model.with_choices(crisis=tuple(text for text in ranges if touching(held, [text]).any()))


def dataset_of(model: Model, data: Data | None, mask: Mask = (), run: Run | None = None) -> Dataset:
    """The data that were given, less the masked dates and on the scale of any `run`. Or else that run's own."""
    if data is None and run is None:
        raise InputError(f"{model.name} has no data of its own: pass `data`, or a run")
    dataset = with_recorded_trend(Dataset.of(model, run.dataset.table() if data is None and run else data)).masked(mask)
    dataset = dataset.with_crisis(model.crisis)
    if run is None or (data is None and not mask):
        return dataset
    return dataset.on_scale_of(run.dataset.with_crisis(run.choices.get("crisis", ())))


def solved(model: Model | str, params: Params, accuracy: str, data: Data | None = None, **choices: Any) -> StateSpace:
    return StateSpace(*configured(model, params, data, **choices), accuracy)


def unpenalized(model: Model, long_run: bool | None = None) -> Model:
    """Without its penalties, unless the one on long-run means is asked for by name."""
    return replace(model, penalty=None, long_run=bool(long_run))


def free_parameters(
    model: Model, observations: Observations, free: Sequence[str] | None, fix: Sequence[str], also: Sequence[str] = ()
) -> list[Parameter]:
    """`also` names some that are free even if `free` leaves them out, unless they are fixed or the data lack them."""
    idle = idle_parameters(model, observations)
    if free is not None:
        held = [*([fix] if isinstance(fix, str) else fix), *idle]
        free = [*([free] if isinstance(free, str) else free), *(name for name in also if name not in held)]
    return choose_free(model.all_parameters, free, fix, idle)
