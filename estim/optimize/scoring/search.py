"""A search by scoring: climb the Gaussian filter's objective, and let the particle filter have the last word."""

from dataclasses import replace

import numpy as np

from ...likelihood.evaluator import Evaluator
from ...likelihood.priors import record_of
from ..base import FULL, SETTLED, UNFINISHED, Effort, Mode
from ..curvature import FEW, Shape, bounds_reached
from ..driver import climb
from ..starts import first_points
from .information import curvature_at, slice_widths, slices_at
from .polish import polish
from .steps import CLOSE, MEMORY, Scoring, State

_ROUGH = 0.5  # log points that a settled search may still promise on a smooth surface
_PATIENCE = 6  # iterations with momentum without a gain
_POOR_GUIDE = 0.05  # log points for each observed value, between the particle filter and the Gaussian one
_USUAL_ITERATIONS = 15
_FINAL_DIFFERENCE = 3.0  # times that of the search, as the curvature over a standard error is what counts
_NO_PULL = 0.01  # information, below which a parameter that has gone far towards a bound is on it


class ScoringSearch(Scoring):
    measures_width = True

    def __init__(self, evaluator: Evaluator, effort: Effort = FULL, particles: int = 0) -> None:
        super().__init__(evaluator)
        self.effort, self.particles = effort, particles
        self._per_iteration = len(evaluator.objective.start) + 8  # a Jacobian, and the trials
        self._gap = 0.0  # by which the particle filter's objective is above the Gaussian one, at the best mode

    def suits(self) -> bool:
        return self.evaluator.objective.has_residuals

    @property
    def planned(self) -> int:
        return _USUAL_ITERATIONS * self._per_iteration

    def first_points(self, count: int) -> dict[str, np.ndarray]:
        evaluator = self.evaluator
        points = first_points(evaluator.objective, count, self.values)
        if "defaults" in points and count > 1 and not evaluator.has_prior:
            evaluator.stage, evaluator.planned = "searching with the priors first", (count + 1) * self.planned
            points["defaults"] = _with_priors(evaluator, points["defaults"], self.iterations)
        return points

    def refine(self, modes: list[Mode]) -> list[Mode]:
        evaluator, effort = self.evaluator, self.effort
        self._measure_heights(modes)
        first, *others = sorted(modes, key=lambda mode: -mode.height)
        evaluator.stage = "following the ridge"
        evaluator.planned = evaluator.evaluations + effort.momentum_steps // 2 * self._per_iteration + self.planned
        best = with_momentum(self, first, effort.momentum_steps)
        best.height = best.state.value
        if evaluator.objective.is_approximate:
            evaluator.stage, evaluator.planned = "polishing", evaluator.evaluations + self.planned
            state, best.height, self._gap, polished = polish(evaluator, best.state, self.particles, effort.rounds)
            best.settled = polished and best.fate != UNFINISHED and (best.settled or state is not best.state)
            best.state = state
        return [best, *others]

    def _measure_heights(self, modes: list[Mode]) -> None:
        """By the particle filter, at the modes that might be its highest. The others keep the guide's gaps."""
        if not self.evaluator.objective.is_approximate or len(modes) == 1:
            return
        close = [mode for mode in modes if mode.height > modes[0].height - CLOSE]
        heights = [self.evaluator.mean_at(mode.state.point, self.particles)[0] for mode in close]
        if np.isfinite(shift := heights[0] - modes[0].height):
            for k, mode in enumerate(modes):
                mode.height = heights[k] if k < len(close) else mode.height + shift

    def covariance(self, state: State) -> np.ndarray:
        axes = self.axes(state.point, state.information)
        return axes @ axes.T

    def shape(self, mode: Mode) -> Shape:
        evaluator, point = self.evaluator, mode.state.point
        evaluator.stage, evaluator.planned = "measuring curvature", evaluator.evaluations + 6 * len(point)
        slopes = self.slopes(point, mode.state.information, central=True, length=_FINAL_DIFFERENCE)
        assert slopes is not None
        bounds, which = bounds_reached(evaluator, point, slopes.information.diagonal() < _NO_PULL)
        if not which.size:
            return Shape(bounds, [], None, np.zeros(0))
        curvature = curvature_at(evaluator, self, point, slopes, which)
        slices = slices_at(evaluator, self, point, slopes, which)
        return Shape(bounds, slices, curvature, slice_widths(evaluator, point, slopes)[which])

    def doubts(self, mode: Mode, shape: Shape | None = None) -> bool:
        """If the guide is poor. With few parameters another search is cheap, and a lesser reason will do."""
        objective = self.evaluator.objective
        poor = not abs(self._gap) < _POOR_GUIDE * objective.observations.frame.count().sum()
        if shape and len(mode.state.point) <= FEW:
            poor |= not mode.settled or shape.curvature is None or bool(np.isnan(shape.curvature.stderr).any())
        return poor and objective.is_approximate


def with_momentum(scoring: Scoring, found: Mode, iterations: int) -> Mode:
    """Go on with momentum from a peak that still promises more, as on a rough ridge, and climb from the best point."""
    if found.fate != SETTLED or found.state.promise < _ROUGH:
        return found
    best, state, before, history = found.state, found.state, found.state.point, []
    for step in range(iterations):
        state, before = scoring.momentum_step(state, before, (-1) ** step), state.point
        best = max(best, state, key=lambda other: other.value)
        history.append((scoring.evaluator.evaluations, state.value))
        scoring.evaluator.level = best.value
        values = [found.state.value, *(value for _, value in history)]
        if len(values) > _PATIENCE and best.value < max(values[:-_PATIENCE]) + scoring.tolerance:
            break
    if best is found.state:
        return replace(found, history=history)
    again = climb(scoring, best, 1)
    values = [found.state.value, *(value for _, value in history), again.state.value]
    rising = again.state.value - max(values[:-MEMORY] or values[:1]) >= max(scoring.tolerance, _ROUGH)
    return replace(found, state=again.state, fate=UNFINISHED if rising else SETTLED, history=history + again.history)


def _with_priors(evaluator: Evaluator, point: np.ndarray, iterations: int) -> np.ndarray:
    """Where a search with the model's priors leads, if it has any.

    Far from a peak, the likelihood alone is quick to send a parameter to a bound or to where the solver is rough.
    """
    transform = evaluator.objective.transform
    priors = {p.name: record_of(p.name, p.prior) for p in transform.parameters if p.prior is not None}
    if not priors:
        return point
    scoring = Scoring(evaluator, priors=priors)
    start = scoring.transform.unbounded(transform.bounded(point))
    if not np.isfinite(start).all():
        return point
    return scoring.outer(climb(scoring, scoring.init(start), iterations).state.point)
