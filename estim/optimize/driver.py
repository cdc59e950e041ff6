"""Run a search from several starts, and tell the modes that they reach apart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..likelihood.evaluator import Evaluator
from . import SEARCHES
from .base import BEHIND, UNFINISHED, Effort, Mode, Search
from .curvature import Shape
from .starts import declared_points


class Found(NamedTuple):
    """`modes` has the highest first, and `method` names the search that ended there. `history` is that of all."""

    modes: list[Mode]
    method: str
    search: Search
    history: list[tuple[int, float]]
    shape: Shape | None


def search_modes(
    evaluator: Evaluator,
    effort: Effort,
    particles: int,
    starts: int,
    more: Mapping[str, np.ndarray] | None = None,
    measure: bool = False,
) -> Found:
    """From the search's own `starts`, from `more`, and from the model's unless a single start is asked for.

    With `measure`, also the shape of the highest.
    """
    more = {**(more or {}), **(declared_points(evaluator.objective) if starts > 1 else {})}
    searches = {name: resolve_name(kind)(evaluator, effort, particles) for name, kind in SEARCHES.items()}
    found = None
    for name, search in searches.items():
        if not search.suits():
            continue
        points = (
            {**search.first_points(starts), **more}
            if found is None
            else {found.modes[0].starts[0]: found.modes[0].state.point}
        )
        modes, history = climb_all(search, points)
        if not modes:
            causes = ", ".join(evaluator.failures)
            raise InputError(f"every start is impossible ({causes}): give other values with --params")
        modes = search.refine(modes)
        evaluator.level = modes[0].height
        for mode in modes:
            mode.covariance = search.covariance(mode.state)
        history = sorted({*history, *modes[0].history}, key=lambda row: row[0])
        if found is not None:
            modes[0].starts, modes[0].failed = found.modes[0].starts, found.modes[0].failed
            modes, history = modes + found.modes[1:], found.history + history
        found = Found(modes, name, search, history, search.shape(modes[0]) if measure else None)
        if not search.doubts(modes[0], found.shape):
            break
    assert found is not None
    return found


def climb_all(search: Search, points: dict[str, np.ndarray]) -> tuple[list[Mode], list[tuple[int, float]]]:
    """Where the starts lead, the highest first, and the history of all the climbs."""
    evaluator = search.evaluator
    modes: list[Mode] = []
    history = []
    for done, (name, point) in enumerate(points.items()):
        evaluator.stage = f"searching from {name}"
        evaluator.planned = evaluator.evaluations + (len(points) - done) * search.planned
        state = search.init(point)
        if state.value == -np.inf and name not in ("defaults", "given"):
            continue
        found = climb(search, state, search.iterations, modes)
        history += found.history
        if found.height == -np.inf:
            continue
        if (same := search.mode_at(found.state, modes)) is None:
            modes.append(replace(found, starts=[name]))
        elif found.height <= same.height:
            same.starts.append(name)
        else:
            fate = found.fate if found.fate in (UNFINISHED, BEHIND) else same.fate  # those two were still rising
            modes = [replace(found, fate=fate, starts=[*same.starts, name]) if mode is same else mode for mode in modes]
        modes.sort(key=lambda mode: -mode.height)
    return modes, history


def climb(search: Search, state: Any, iterations: int, known: Sequence[Mode] = ()) -> Mode:
    evaluator = search.evaluator
    states, history = [state], [(evaluator.evaluations, state.value)]
    failures = evaluator.failures.total()
    while not (fate := search.fate(states, known) or UNFINISHED * (len(states) > iterations)):
        states.append(search.step(states[-1]))
        history.append((evaluator.evaluations, states[-1].value))
        evaluator.level = max([states[-1].value, *(mode.height for mode in known)])
    failed = (evaluator.failures.total() - failures) / max(evaluator.evaluations - history[0][0], 1)
    return Mode(*search.conclude(states, fate), history, failed)
