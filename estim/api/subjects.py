"""From what a user names, a run or a model, to the subject of an analysis."""

import os
from collections.abc import Mapping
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
from ..statespace.model import Model
from ..statespace.observations import Data, prepare
from ..statespace.space import StateSpace
from .common import Folder
from .results import Result
from .sampling import Posterior
from .session import model_of
from .stored import load

Source = Result | Folder | Model
_MOST_PATHS = 100_000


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


def subject_of(source: Source, data: Data | None, model: Model | str | None, draws: int) -> tuple[Subject, list[str]]:
    """The subject, and what to know about its data and its run."""
    found, draws = open_source(source), check_count("draws", draws, 2)
    notes: Mapping[str, Any] = getattr(data, "attrs", {})
    if isinstance(found, Model):
        if data is None:
            raise InputError(f"{found.name} is a model, not a run, and so has no data of its own: pass `data`")
        subject = Subject(
            found,
            prepare(found, data),
            resolve(found.all_parameters),
            [],
            "converged",
            notes.get("provenance") or {},
            None,
        )
        return subject, list(notes.get("warnings", ()))

    header, model = found._run.header, model_of(found._run, model)
    notes = header["data"] if data is None else notes
    points, warnings = [], list(notes.get("warnings", ()))
    if isinstance(found, Posterior):
        rows = np.linspace(0, len(found.draws) - 1, min(draws, len(found.draws))).astype(int)
        points = [
            {**found.params, **dict(zip(found.draws.columns, row, strict=True))}
            for row in found.draws.to_numpy()[rows].tolist()
        ]
        if not found.converged:
            warnings.append("The posterior has not converged, so the bands may be wrong. Draw more.")
    observations = prepare(model, found.data if data is None else data)
    accuracy, provenance = header["settings"]["accuracy"], notes.get("provenance") or {}
    return Subject(model, observations, found.params, points, accuracy, provenance, found.data), warnings


def filter_for(subject: Subject, particles: int | None, seed: int, warnings: list[str]) -> Filter:
    """The filter to use. What a trial pass has to say about the data is added to the warnings."""
    chosen = choose_filter(subject.model, "auto", particles)
    space = StateSpace(subject.model, subject.params, subject.accuracy)
    warnings += estimate(space, subject.observations, chosen, child_seed(seed, 3), 1).warnings
    return chosen


def check_paths(paths: int) -> int:
    return check_count("paths", paths, 2, _MOST_PATHS)


def check_level(level: float) -> float:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"the level of a band lies strictly between 0 and 1, such as 0.9, not {level!r}")
    return level


def figures() -> Any:
    """The module that draws, which is slow to import."""
    from ..reporting import analysis_figures

    return analysis_figures
