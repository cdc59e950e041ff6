"""A whole fit: search, choose the winner, and measure the curvature there."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..likelihood.probe import Probe
from . import curvature
from .search import population, search


class Effort(NamedTuple):
    generations: int
    patience: int
    particles: int  # of the guided filter; other filters get as many more as their default has
    densities: tuple[int, ...]
    thorough: bool  # fits a quadratic in many parameters even where the search has not settled


QUICK = Effort(generations=180, patience=30, particles=128, densities=(1, 2), thorough=False)
FULL = Effort(generations=400, patience=40, particles=192, densities=(1, 1, 2), thorough=True)

_ON_BOUND = 0.02  # of the parameter's scale at its default
_TRIALS = 6
UNSETTLED = "the search has not settled"


def maximize(probe: Probe, effort: Effort, particles: int) -> dict[str, Any]:
    """The results as JSON data, with None wherever a number could not be measured."""
    objective = probe.objective
    transform, size = objective.transform, len(objective.start)
    afterwards = (
        2 * _TRIALS + curvature.slices_size(size) + sum(curvature.design_size(size, d) for d in effort.densities)
    )
    generations = effort.generations if objective.filter.random else 3 * effort.generations

    probe.stage, probe.planned = "searching", generations * population(size) + afterwards
    found = search(probe, objective.start, particles, generations, effort.patience)

    probe.stage, probe.planned = "measuring curvature", probe.evaluations + afterwards
    candidates = [found.point, objective.start]
    levels = [probe(np.tile(point, (_TRIALS, 1)), 2 * particles, point).mean() for point in candidates]
    point, probe.level = candidates[int(np.argmax(levels))], max(levels)

    bounds = _bounds_reached(probe, point)
    which = np.flatnonzero([name not in bounds for name in transform.names])
    slices: list[curvature.Slice] = []
    shape = None
    # Short of a peak a quadratic says little, and in many parameters it costs a third as much as the search.
    wanted = found.settled or effort.thorough or size <= curvature.FEW
    if which.size:
        if not wanted:
            probe.planned = probe.evaluations + curvature.slices_size(which.size)
        slices, widths = curvature.slices(probe, point, which, particles, probe.level)
        if wanted:
            shape = curvature.quadratic(probe, point, which, widths, particles, effort.densities)

    names = [transform.names[j] for j in which]
    stderr = dict.fromkeys(transform.names, math.nan)
    if shape:
        stderr.update(zip(names, (shape.stderr * transform.slope(point)[which]).tolist(), strict=True))
    why = "no measurable curvature" if shape else "too near impossible points" if wanted else UNSETTLED
    notes = {name: why for name in names if math.isnan(stderr[name])}
    notes.update({name: f"on its {side} bound" for name, side in bounds.items()})
    flat = [_describe(direction / widths, names) for direction in (shape.flat if shape else [])]
    return {
        "params": objective.params_at(point),
        "stderr": stderr,
        "notes": notes,
        "flat_directions": flat,
        "slices": {name: cut._asdict() for name, cut in zip(names, slices, strict=True)},
        "quadratic": shape and {"r2": shape.fit, "gain": shape.gain, "names": names, "covariance": shape.covariance},
        "search": {"settled": found.settled, "history": found.history},
        "evaluations": probe.evaluations,
        "failures": dict(probe.failures),
    }


def _bounds_reached(probe: Probe, point: np.ndarray) -> dict[str, str]:
    transform = probe.objective.transform
    defaults = transform.unbounded(np.array([parameter.default for parameter in transform.parameters], float))
    near, values = (
        _ON_BOUND * transform.scales(defaults) * transform.slope(defaults),
        transform.bounded(point),
    )
    sides = np.where(values - transform.low < near, "lower", np.where(transform.high - values < near, "upper", ""))
    return {name: str(side) for name, side in zip(transform.names, sides, strict=True) if side}


def _describe(direction: np.ndarray, names: list[str]) -> list[str]:
    """The parameters that move most along a direction, given in units of their slices' widths."""
    sizes = np.abs(direction)
    return [names[j] for j in np.argsort(-sizes) if sizes[j] > 0.25 * sizes.max()]
