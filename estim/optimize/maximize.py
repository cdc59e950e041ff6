"""A whole fit: search from several starts, polish the best peak, and measure the curvature there.

Scoring does the work wherever a Gaussian filter can guide it. CMA-ES and a fitted quadratic take over where none can:
for errors that are not normal, a penalty that is a plain number, or a guide that turns out to be poor.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..likelihood.evaluator import Evaluator
from . import cma, curvature, information
from .polish import particle_level, polish
from .sandwich import Curvature
from .scoring import Scoring, State
from .starts import CLOSE, SETTLED, STALLED, UNFINISHED, Peak, find_peaks, first_points, over_ripples, steadied


class Effort(NamedTuple):
    starts: int
    iterations: int  # of scoring, from one start
    coasting: int  # iterations, from the best peak
    rounds: int  # of polishing
    generations: int
    patience: int
    particles: int  # of the guided filter; other filters get as many more as their default has
    densities: tuple[int, ...]
    thorough: bool  # fits a quadratic in many parameters even where the search has not settled


QUICK = Effort(2, 60, 6, 4, generations=180, patience=30, particles=192, densities=(1, 2), thorough=False)
FULL = Effort(3, 150, 18, 8, generations=400, patience=40, particles=256, densities=(1, 1, 2), thorough=True)

UNSETTLED = "the search has not settled"
_ON_BOUND = 0.02  # of the parameter's scale at its default
_STRANDED, _NO_PULL = 2.0, 0.01  # distance from the default on the unbounded scale, and information there
_POOR_GUIDE = 0.05  # log points for each observed value, between the particle filter and the Gaussian one
_USUAL_ITERATIONS = 15
_FINAL_DIFFERENCE = 3.0  # times that of the search, as the curvature over a standard error is what counts


class _Found(NamedTuple):
    """`peaks` has each one's point, value, fate and starts. `history` has rows of evaluations, value and best.

    `failed` is the share of impossible points on the way to the best peak, if that is known.
    """

    point: np.ndarray
    method: str
    settled: bool
    peaks: list[tuple[np.ndarray, float, str, list[str]]]
    history: list[Any]
    failed: float | None = None


class _Shape(NamedTuple):
    """`slices` and `curvature` are over the parameters that are not on their `bounds`."""

    bounds: dict[str, str]
    slices: list[curvature.Slice]
    curvature: Curvature | None
    widths: np.ndarray
    missing: str = "too near impossible points"


def maximize(evaluator: Evaluator, effort: Effort, particles: int, starts: int) -> dict[str, Any]:
    """The results as JSON data, with None wherever a number could not be measured."""
    if not evaluator.objective.has_residuals:
        found = _by_cma(evaluator, effort, particles, first_points(evaluator, starts, None))
        return _results(evaluator, found, _fitted_shape(evaluator, found, effort, particles))
    found, state, gap = _by_scoring(evaluator, effort, particles, starts)
    shape = _scored_shape(evaluator, state)
    few = len(state.point) <= curvature.FEW
    blind = shape.curvature is None or np.isnan(shape.curvature.stderr).any()
    if evaluator.objective.is_approximate and (is_poor_guide(evaluator, gap) or (few and (blind or not found.settled))):
        again = _by_cma(evaluator, effort, particles, {found.peaks[0][3][0]: state.point})
        point, level, fate, _ = again.peaks[0]
        peaks = [(point, level, fate, found.peaks[0][3]), *found.peaks[1:]]
        found = again._replace(peaks=peaks, history=found.history + again.history, failed=found.failed)
        shape = _fitted_shape(evaluator, found, effort, particles)
    return _results(evaluator, found, shape)


def is_poor_guide(evaluator: Evaluator, gap: float) -> bool:
    """Given how far the particle filter's objective is from the Gaussian one's."""
    return not abs(gap) < _POOR_GUIDE * evaluator.objective.observations.frame.count().sum()


def _by_scoring(evaluator: Evaluator, effort: Effort, particles: int, starts: int) -> tuple[_Found, State, float]:
    """Also the state at the end, and how far above the Gaussian objective the particle one is there."""
    size, scoring = len(evaluator.objective.start), Scoring(evaluator)
    evaluator.planned = (starts * _USUAL_ITERATIONS + 12) * (size + 8)
    points = first_points(evaluator, starts, scoring)
    if "defaults" in points and starts > 1 and not evaluator.has_prior:
        evaluator.stage, evaluator.planned = (
            "searching with the priors first",
            evaluator.planned + _USUAL_ITERATIONS * (size + 8),
        )
        points["defaults"] = steadied(evaluator, points["defaults"], effort.iterations)
    peaks, steps = find_peaks(evaluator, scoring, points, effort.iterations)
    if not peaks:
        raise InputError(
            f"every start is impossible ({', '.join(evaluator.failures)}): give other values with --params"
        )
    levels = heights(evaluator, peaks, particles)
    order = np.argsort(-levels, kind="stable")
    peaks, levels = [peaks[k] for k in order], levels[order]
    evaluator.stage, evaluator.planned = (
        "following the ridge",
        evaluator.evaluations + (effort.coasting // 2 + 12) * (size + 8),
    )
    best = over_ripples(evaluator, scoring, peaks[0].climb, effort.coasting)
    state, settled, gap, evaluator.level = best.state, best.fate == SETTLED, 0.0, best.state.value
    if evaluator.objective.is_approximate:
        evaluator.stage, evaluator.planned = "polishing", evaluator.evaluations + 12 * (size + 8)
        state, evaluator.level, gap, polished = polish(evaluator, state, particles, effort.rounds)
        settled = polished and best.fate != UNFINISHED and (settled or state is not best.state)
    listed = [(p.climb.state.point, height, p.climb.fate, p.starts) for p, height in zip(peaks, levels, strict=True)]
    listed[0], steps = (state.point, evaluator.level, best.fate, peaks[0].starts), steps + best.history
    tops = np.maximum.accumulate([value for _, value in steps])
    history = [(*step, top) for step, top in zip(steps, tops, strict=True)]
    return _Found(state.point, "scoring", settled, listed, history, best.failed), state, gap


def heights(evaluator: Evaluator, peaks: list[Peak], particles: int) -> np.ndarray:
    """The particle filter's objective at the peaks that might be its highest. The others keep the guide's gaps."""
    values = np.array([peak.climb.state.value for peak in peaks])
    close = values > values[0] - CLOSE
    if evaluator.objective.is_approximate and len(peaks) > 1:
        levels = [particle_level(evaluator, peak.climb.state.point, particles)[0] for peak in peaks[: close.sum()]]
        if np.isfinite(levels[0]):
            values += levels[0] - values[0]
            values[close] = levels
    return values


def _by_cma(evaluator: Evaluator, effort: Effort, particles: int, points: dict[str, np.ndarray]) -> _Found:
    generations = effort.generations if evaluator.objective.filter.random else 3 * effort.generations
    peaks: list[tuple[np.ndarray, float, str, list[str]]] = []
    history = []
    for name, start in points.items():
        evaluator.stage, evaluator.planned = (
            f"searching from {name}",
            evaluator.evaluations + generations * cma.population(len(start)),
        )
        level = particle_level(evaluator, start, particles)[0]
        if level == -np.inf and name.startswith("random"):
            continue
        found = cma.search(evaluator, start, particles, generations, effort.patience)
        history += found.history.tolist()
        reached, noise = particle_level(evaluator, found.point, 2 * particles)
        fate = SETTLED if found.settled else UNFINISHED
        point, level, fate = (found.point, reached, fate) if reached >= level - 2 * noise else (start, level, STALLED)
        for other, height, _, names in peaks:  # two points are one peak if nothing lower lies between them
            between = particle_level(evaluator, (point + other) / 2, 2 * particles)[0]
            if level <= height + noise and between > level - 1 - noise and level > height - 1 - noise:
                names.append(name)
                break
        else:
            peaks.append((point, level, fate, [name]))
            peaks.sort(key=lambda peak: -peak[1])
    point, evaluator.level, fate, _ = peaks[0]
    return _Found(point, "cma", fate == SETTLED, peaks, history)


def _scored_shape(evaluator: Evaluator, state: State) -> _Shape:
    scoring, point = Scoring(evaluator), state.point
    evaluator.stage, evaluator.planned = "measuring curvature", evaluator.evaluations + 6 * len(point)
    slopes = scoring.slopes(point, state.information, central=True, length=_FINAL_DIFFERENCE)
    assert slopes is not None
    bounds = _bounds_reached(evaluator, point, slopes.information.diagonal() < _NO_PULL)
    which = np.flatnonzero([name not in bounds for name in evaluator.objective.transform.names])
    if not which.size:
        return _Shape(bounds, [], None, np.zeros(0))
    shape = information.curvature_at(evaluator, scoring, point, slopes, which)
    slices = information.slices_at(evaluator, scoring, point, slopes, which)
    return _Shape(bounds, slices, shape, information.slice_widths(evaluator, point, slopes)[which])


def _fitted_shape(evaluator: Evaluator, found: _Found, effort: Effort, particles: int) -> _Shape:
    point, size = found.point, len(found.point)
    bounds = _bounds_reached(evaluator, point, np.zeros(size, bool))
    which = np.flatnonzero([name not in bounds for name in evaluator.objective.transform.names])
    if not which.size:
        return _Shape(bounds, [], None, np.zeros(0))
    # Short of a peak a quadratic says little, and in many parameters it costs a third as much as the search.
    densities = effort.densities if found.settled or effort.thorough or size <= curvature.FEW else ()
    evaluator.stage, evaluator.planned = (
        "measuring curvature",
        evaluator.evaluations + curvature.slices_size(which.size),
    )
    evaluator.planned += sum(curvature.design_size(which.size, density) for density in densities)
    slices, widths = curvature.slices(evaluator, point, which, particles, evaluator.level)
    if not densities:
        return _Shape(bounds, slices, None, widths, UNSETTLED)
    return _Shape(bounds, slices, curvature.quadratic(evaluator, point, which, widths, particles, densities), widths)


def _results(evaluator: Evaluator, found: _Found, shape: _Shape) -> dict[str, Any]:
    objective, point, measured = evaluator.objective, found.point, shape.curvature
    transform = objective.transform
    names = [name for name in transform.names if name not in shape.bounds]
    stderr = dict.fromkeys(transform.names, math.nan)
    if measured:
        slopes = transform.slope(point)[np.isin(transform.names, names)]
        stderr.update(zip(names, (measured.stderr * slopes).tolist(), strict=True))
    why = "no measurable curvature" if measured else shape.missing
    notes = {name: why for name in names if math.isnan(stderr[name])}
    notes.update({name: f"on its {side} bound" for name, side in shape.bounds.items()})
    return {
        "params": objective.params_at(point),
        "stderr": stderr,
        "stderr_method": "sandwich",
        "notes": notes,
        "flat_directions": [_describe(row / shape.widths, names) for row in (measured.flat if measured else [])],
        "slices": {name: cut._asdict() for name, cut in zip(names, shape.slices, strict=True)},
        "quadratic": measured
        and {"r2": measured.fit, "gain": measured.gain, "names": names, "covariance": measured.covariance},
        "peaks": [
            {"objective": value, "fate": fate, "starts": starts, "params": objective.params_at(peak)}
            for peak, value, fate, starts in found.peaks
        ],
        "search": {"method": found.method, "settled": found.settled, "history": found.history, "failed": found.failed},
        "evaluations": evaluator.evaluations,
        "failures": dict(evaluator.failures),
    }


def _bounds_reached(evaluator: Evaluator, point: np.ndarray, idle: np.ndarray) -> dict[str, str]:
    """A parameter is on a bound if it is next to it, or has gone so far towards it that it is `idle` there."""
    transform, defaults = evaluator.objective.transform, evaluator.objective.defaults
    near = _ON_BOUND * transform.scales(defaults) * transform.slope(defaults)
    values = transform.bounded(point)
    lower = (values - transform.low < near) | (idle & np.isfinite(transform.low) & (point < defaults - _STRANDED))
    upper = (transform.high - values < near) | (idle & np.isfinite(transform.high) & (point > defaults + _STRANDED))
    sides = np.where(lower, "lower", np.where(upper, "upper", ""))
    return {name: str(side) for name, side in zip(transform.names, sides, strict=True) if side}


def _describe(direction: np.ndarray, names: list[str]) -> list[str]:
    """The parameters that move most along a direction, given in units that are alike for all."""
    sizes = np.abs(direction)
    return [names[j] for j in np.argsort(-sizes) if sizes[j] > 0.25 * sizes.max()]
