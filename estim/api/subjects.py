"""From what a user names, a run or a model, to the subject of an analysis."""

import os
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.subject import Subject
from ..catalog import get_model, model_names
from ..errors import InputError, check_count
from ..filters.methods import Filter, choose_filter
from ..likelihood.estimate import estimate
from ..numerics.draws import child_seed
from ..parameters import resolve
from ..runs.places import concealed
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data, prepare
from .common import Folder, dataset_of
from .results import Result
from .sampling import Posterior
from .session import model_of
from .stored import load

Source = Result | Folder | Model
_MOST_PATHS = 100_000
_MOST_VALUES = 20_000_000  # paths times dates, which is 160 MB for each variable and shock
_MOST_DRAWS = 10_000


def open_source(source: Source) -> Result | Model:
    """A folder comes before a model of the same name."""
    if isinstance(source, Result | Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a result, a run folder or a model, not a {type(source).__name__}")
    name = os.fspath(source)
    if not (Path(name) / "run.json").exists() and (name in model_names() or ".py:" in name):
        return get_model(name)
    return load(source)


def subject_of(
    source: Source, data: Data | None, model: Model | str | None, draws: int, mask: Mask = (), raw: Data | None = None
) -> tuple[Subject, list[str]]:
    """The subject, with its data on the scale that its parameters expect, and what to know about its data and run."""
    found, draws = open_source(source), check_count("draws", draws, 2, _MOST_DRAWS)
    model, run = (found, None) if isinstance(found, Model) else (model_of(found._run, model), found._run)
    dataset = dataset_of(model, data, mask, run)
    if raw is not None:
        dataset = dataset.with_raw(prepare(model, raw).frame.reindex(dataset.frame.index))
        if not dataset.methods:
            raise InputError("the raw series share no date with the data: give the same sample before detrending")
    warnings = concealed({"provenance": dataset.provenance, "warnings": list(dataset.warnings)})[0]["warnings"]
    if isinstance(found, Model):
        subject = Subject(model, dataset, resolve(model.all_parameters), [], "converged", None)
        return replace(subject, dataset=dataset.with_means(subject.levels())), warnings

    points = []
    if isinstance(found, Posterior):
        rows = np.linspace(0, len(found.draws) - 1, min(draws, len(found.draws))).astype(int)
        points = [
            {**found.params, **dict(zip(found.draws.columns, row, strict=True))}
            for row in found.draws.to_numpy()[rows].tolist()
        ]
        if not found.converged:
            warnings.append("The posterior has not converged, so the bands may be wrong. Draw more.")
    return Subject(
        model, dataset, found.params, points, found._run.header["settings"]["accuracy"], found.data
    ), warnings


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


def check_level(level: float) -> float:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"the level of a band lies strictly between 0 and 1, such as 0.9, not {level!r}")
    return level


def figures() -> Any:
    """The module that draws, which is slow to import."""
    from ..reporting import analysis_figures

    return analysis_figures
