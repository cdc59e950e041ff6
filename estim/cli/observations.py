"""Which data a command works on: a file's, a run's, or those of the model's recipe."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from data_pipelines.errors import DataError

from .output import warn

if TYPE_CHECKING:
    import pandas as pd

    from ..runs.folder import Run
    from ..statespace.dataset import Dataset
    from ..statespace.model import Model

_REVISION = 0.25  # of a series' sd. A later vintage is nearer than this at most dates, and other data are not


def reading(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that say how to read a file."""
    return {name: flags[name] for name in ("date_order", "decimal", "first_date")} | {"series": flags["series"] or ()}


def read(
    path: Path | str, flags: Mapping[str, Any], start: str | None = None, end: str | None = None
) -> "pd.DataFrame":
    from data_pipelines.recipes import observations

    return observations.from_file(Path(path), start, end, **reading(flags))


def shocks(path: Path, decimal: str | None) -> "pd.DataFrame":
    from data_pipelines import files

    table = files.read_numbers(path, decimal=decimal)
    warn(table.attrs["warnings"])
    if table.shape[1] > 1 and table.isna().all(axis=1).any():  # in a lone column, a blank may be a lost value
        warn([f"{path}: Empty rows were skipped, and are no periods."])
        return table.dropna(how="all")
    return table


def choose(context: typer.Context, model: "Model", run: "Run | None" = None, latest: bool = False) -> "Dataset":
    """What --data, --start, --end and --mask ask for. Without --end, `latest` takes in all that has been published."""
    from data_pipelines import recipes

    from ..runs.arguments import dataset_of, with_crisis_of
    from ..statespace.observations import on_calendar_of

    flags = context.params
    start, end, mask = flags.get("start"), flags["end"], list(flags["mask"] or ())
    model = replace(model, crisis=flags.get("crisis") or (run.choices.get("crisis") if run else None) or model.crisis)
    model = on_calendar_of(model, run.data) if run else model
    if file := flags["data"] or (None if run or model.dynare is None else model.dynare.data):
        table = read(file, flags, start, end) if model.dynare is None else _for_dynare(Path(file), model, flags)
        model = on_calendar_of(model, table)
        dataset = dataset_of(model, table, mask)
        return dataset.detrended_again() if "sample" in dataset.provenance else dataset
    if flags["series"] or flags["first_date"]:
        raise DataError("--series and --first-date say how to read a file. Give one with --data.")
    if run is not None:
        table = _of_a_run(run, model, start, end, latest).table()
        return dataset_of(with_crisis_of(model, dataset_of(model, table, mask).table()), table, mask, run)
    if model.recipe is None:
        raise DataError("This model has no default data. Give a file of observations with --data.")
    end = end or ("latest" if latest else None)
    table = _through_2020(partial(recipes.build, model.recipe, start, end, mask=mask), model)
    return dataset_of(with_crisis_of(model, table), table)


def _through_2020(build: Callable[..., "pd.DataFrame"], model: "Model") -> "pd.DataFrame":
    """A recipe's table alone has the pandemic masked. With the model at hand, those months can be a crisis."""
    from data_pipelines.recipes import PANDEMIC

    table = build(crisis=model.crisis)
    record = table.attrs["provenance"]
    if (
        model.crisis
        or not model.noisy_series
        or "pandemic" not in record["notes"]
        or record["options"]["keep_pandemic"]
    ):
        return table
    kept = build(crisis=[PANDEMIC])
    return kept if kept.count().sum() > table.count().sum() else table


def _for_dynare(path: Path, model: "Model", flags: Mapping[str, Any]) -> "pd.DataFrame":
    """The file's rows count for its own data, and for any that have no dates."""
    from data_pipelines import files
    from data_pipelines.recipes import observations

    assert model.dynare is not None
    own, names = model.dynare, [o.log_of or o.name for o in model.observables]
    place: dict[str, Any] = {} if flags["data"] else {"sheet": own.sheet, "cells": own.cells}
    table = files.read_dynare(path, names, **place, **reading(flags))
    if not flags["data"] or "undated" in table.attrs["provenance"].get("notes", {}):
        if (last := own.first - 1 + (own.rows or 1)) > len(table):
            raise DataError(f"{path} has {len(table)} rows, and the model's first_obs and nobs ask for {last}.")
        table = table.iloc[own.first - 1 : last if own.rows else None]
    return observations.cut(table, flags.get("start"), flags["end"])


def announce(dataset: "Dataset") -> None:
    print(f"data: {dataset.in_words()}", file=sys.stderr)


def announced(context: typer.Context, model: "Model", run: "Run | None") -> "Dataset":
    """The chosen data, for a command that has no notes of its own to describe them in."""
    dataset = choose(context, model, run)
    announce(dataset)
    return dataset


def described(dataset: "Dataset") -> dict[str, str]:
    """For a JSON record."""
    return {"start": str(dataset.frame.index[0]), "end": str(dataset.frame.index[-1]), "note": dataset.in_words()}


def _of_a_run(run: "Run", model: "Model", start: str | None, end: str | None, latest: bool) -> "Dataset":
    """The run's own data if they reach these dates, and otherwise its recipe's."""
    from data_pipelines.core import periods
    from data_pipelines.recipes import observations

    from ..runs.arguments import dataset_of
    from ..statespace.dates import touching

    own, dates = run.dataset, run.data.index
    earlier = start is not None and periods.parse(start, "--start").start_time < dates[0].start_time
    later = end == "latest" or (end is not None and periods.parse(end, "--end").end_time > dates[-1].end_time)
    from_the_store = not any("column" in origin for origin in own.provenance.get("series", ()))
    unmasked = own.frame[touching(dates, model.crisis)].isna().all(axis=1).any()
    if "recipe" in own.provenance and (earlier or later or (((latest and end is None) or unmasked) and from_the_store)):
        try:
            return _rebuilt(run, model, start or str(dates[0]), end or ("latest" if latest else str(dates[-1])))
        except DataError as error:
            if earlier or later:
                raise DataError(
                    f"The run's data cannot be extended. {error} Or give longer data with --data."
                ) from None
            own = replace(own, warnings=[*own.warnings, f"The run's data could not be brought up to date. {error}"])
    dataset = dataset_of(model, observations.cut(own.table(), start, end))
    return dataset if len(dataset.frame) == len(dates) else dataset.detrended_again()


def _rebuilt(run: "Run", model: "Model", start: str, end: str) -> "Dataset":
    from data_pipelines import recipes

    from ..runs.arguments import dataset_of

    own, provenance = run.dataset, dict(run.dataset.provenance)
    provenance["series"] = [
        origin | {"source": run.paths.get(origin["source"], origin["source"])} if "column" in origin else origin
        for origin in provenance["series"]
    ]
    build = partial(recipes.rebuild, provenance, start=start, end=end)
    as_it_was = "pandemic" in provenance.get("notes", {})  # the run was estimated through those months
    built = dataset_of(model, build(crisis=model.crisis) if as_it_was else _through_2020(build, model))
    if end == "latest" and built.frame.index[-1] < own.frame.index[-1]:
        raise DataError(f"The store ends in {built.frame.index[-1]}, before they do. Run `estim data refresh`.")
    seen = list(own.frame.dropna(axis=1, how="all").columns)
    for name in seen:
        if built.frame[name].isna().all():
            raise DataError(f"The store lacks the series behind {name}. Run `estim data refresh`.")
        old, new = (d.raw[name] if name in own.raw and name in built.raw else d.frame[name] for d in (own, built))
        if (old - new).abs().median() > _REVISION * old.std() and not _rebased(old, new):
            raise DataError(f"Their {name} is not the one that the recipe gives now.")
    # A series that has come into the store since has parameters that the run never estimated.
    return built.only(seen)


def _rebased(old: "pd.Series", new: "pd.Series") -> bool:
    """Whether a series in logs has only changed its units, as real output does with its base year."""
    return str(old.name).startswith("log_") and bool((old - new).std() < _REVISION * old.std())
