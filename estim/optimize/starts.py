"""Searches from several starts, and the distinct peaks that they reach."""

from typing import NamedTuple

import numpy as np

from ..likelihood.evaluator import Evaluator
from ..likelihood.priors import Priors, record_of
from .scoring import Scoring, State

_CANDIDATES = 16  # random points, for each start that is chosen among them
_SCATTER = 5.0  # scales: how far they lie from the defaults, if there are no priors to draw them from
_PERSISTENCE = 0.5  # of an error at the start. At zero, a quarterly series' monthly persistence has no slope
_MEMORY = 3  # iterations over which a search's pace is judged
_OPTIMISM = 10  # a search is given up when so many more iterations at its pace would not catch up with the best
CLOSE = 8.0  # log points behind the best, within which the particle filter may yet prefer a peak
_ROUGH = 0.5  # log points that a settled search may still promise on a smooth surface
_PATIENCE = 6  # iterations of coasting without a gain
_SAME = 0.5  # squared standard errors for each parameter, within which two points are one peak

SETTLED, STALLED, UNFINISHED, BEHIND, JOINED = "settled", "stalled", "still climbing", "given up", "joined"


class Climb(NamedTuple):
    """One search. `history` has a row per iteration: the evaluations so far, and the value.

    `failed` is the share of its points that were impossible.
    """

    state: State
    fate: str
    history: list[tuple[int, float]]
    failed: float


class Peak(NamedTuple):
    """`starts` names those that reached it. Unless its fate is `SETTLED`, it is only where they stopped."""

    climb: Climb
    starts: list[str]


def first_points(evaluator: Evaluator, count: int, scoring: Scoring | None) -> dict[str, np.ndarray]:
    """The defaults, the given values, and random points. A single start is the given one.

    The random points do not depend on the run's seed, and so neither does the peak that is found. With `scoring` they
    are the best of many.
    """
    objective, transform = evaluator.objective, evaluator.objective.transform
    defaults, given = objective.defaults, objective.inside
    coefficients = objective.model.error_coefficients
    dynamic = np.isin(transform.names, [coefficient.name for coefficient in coefficients])
    own = np.isin(transform.names, [c.name for c in coefficients if c.lag == 1 and c.series == c.other])

    def persistent(point: np.ndarray) -> np.ndarray:
        white = np.allclose(transform.bounded(point)[dynamic], 0)
        return np.where(own & white, transform.unbounded(np.full(len(point), _PERSISTENCE)), point)

    points = {"defaults": persistent(defaults)} if count > 1 or np.array_equal(given, defaults) else {}
    if not np.array_equal(given, defaults):
        points["given"] = persistent(given)
    if (wanted := count - len(points)) > 0:
        drawn = np.where(dynamic, persistent(defaults), _scattered(evaluator, defaults, _CANDIDATES * (count - 1)))
        if scoring:
            drawn = drawn[np.argsort(-scoring.values(drawn, defaults), kind="stable")]
        points.update({f"random {k + 1}": drawn[k] for k in range(wanted)})
    return points


def _scattered(evaluator: Evaluator, defaults: np.ndarray, count: int) -> np.ndarray:
    transform, rng = evaluator.objective.transform, np.random.default_rng(0)
    points = defaults + _SCATTER * transform.scales(defaults) * rng.standard_normal((count, len(defaults)))
    which = [j for j, parameter in enumerate(transform.parameters) if parameter.prior is not None]
    if chosen := [transform.parameters[j] for j in which]:
        points[:, which] = Priors(chosen, {p.name: record_of(p.name, p.prior) for p in chosen}).draw(rng, count)
    return points


def climb(evaluator: Evaluator, scoring: Scoring, state: State, iterations: int, known: list[Peak]) -> Climb:
    """Go on until the search settles, reaches a known peak, or has no hope of beating the best of them."""
    states, history = [state], [(evaluator.evaluations, state.value)]
    best = max((peak.climb.state.value for peak in known), default=-np.inf)
    failures = evaluator.failures.total()
    fate = STALLED if state.value == -np.inf else ""
    while not fate:
        state = scoring.step(state)
        states.append(state)
        history.append((evaluator.evaluations, state.value))
        evaluator.level = max(best, state.value)
        gain = state.value - states[-1 - _MEMORY].value if len(states) > _MEMORY else np.inf
        last_gain, tolerance = state.value - states[-2].value, scoring.tolerance
        if (peak := _peak_at(state, known)) and state.value <= peak.climb.state.value:
            fate = JOINED
        elif max(state.promise, last_gain) < tolerance / 10:
            fate = SETTLED
        elif gain < tolerance or (last_gain == 0 and states[-2].central):
            # A rough surface always promises a little. Much more means that the differences mislead.
            fate = SETTLED if state.promise < tolerance * max(len(state.point), 10) or state.promise < 0.1 else STALLED
        elif best - state.value > CLOSE + _OPTIMISM * gain / _MEMORY:
            fate = BEHIND
        elif len(states) > iterations:
            fate = UNFINISHED
    return Climb(
        state, fate, history, (evaluator.failures.total() - failures) / max(evaluator.evaluations - history[0][0], 1)
    )


def over_ripples(evaluator: Evaluator, scoring: Scoring, found: Climb, iterations: int) -> Climb:
    """Coast on from a peak that still promises more, as one on a rough ridge does, and climb from the best point."""
    if found.fate != SETTLED or found.state.promise < _ROUGH:
        return found._replace(history=[])
    best, state, before, history = found.state, found.state, found.state.point, []
    for step in range(iterations):
        state, before = scoring.coast(state, before, (-1) ** step), state.point
        best = max(best, state, key=lambda other: other.value)
        history.append((evaluator.evaluations, state.value))
        evaluator.level = best.value
        values = [found.state.value, *(value for _, value in history)]
        if len(values) > _PATIENCE and best.value < max(values[:-_PATIENCE]) + scoring.tolerance:
            break
    if best is found.state:
        return found._replace(history=history)
    again = climb(evaluator, scoring, best, 1, [])
    values = [found.state.value, *(value for _, value in history), again.state.value]
    rising = again.state.value - max(values[:-_MEMORY] or values[:1]) >= max(scoring.tolerance, _ROUGH)
    return found._replace(state=again.state, fate=UNFINISHED if rising else SETTLED, history=history + again.history)


def steadied(evaluator: Evaluator, point: np.ndarray, iterations: int) -> np.ndarray:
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
    return scoring.outer(climb(evaluator, scoring, scoring.init(start), iterations, []).state.point)


def _peak_at(state: State, known: list[Peak]) -> Peak | None:
    for peak in known:
        gap = state.point - peak.climb.state.point
        near = gap @ peak.climb.state.information @ gap < _SAME * len(gap)
        if peak.climb.fate == SETTLED and near:
            return peak
    return None


def find_peaks(
    evaluator: Evaluator, scoring: Scoring, points: dict[str, np.ndarray], iterations: int
) -> tuple[list[Peak], list[tuple[int, float]]]:
    """Where the starts lead, the highest first, and the history of all the searches."""
    peaks: list[Peak] = []
    history = []
    for name, point in points.items():
        evaluator.stage = f"searching from {name}"
        found = climb(evaluator, scoring, scoring.init(point), iterations, peaks)
        history += found.history
        if found.state.value == -np.inf:
            continue
        if (peak := _peak_at(found.state, peaks)) is None:
            peaks.append(Peak(found, [name]))
        else:
            peak.starts.append(name)
            if found.state.value > peak.climb.state.value:
                fate = found.fate if found.fate in (UNFINISHED, BEHIND) else SETTLED  # those two were still rising
                peaks[[other is peak for other in peaks].index(True)] = Peak(found._replace(fate=fate), peak.starts)
        peaks.sort(key=lambda peak: -peak.climb.state.value)
    return peaks, history
