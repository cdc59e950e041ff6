"""Fisher scoring on a Gaussian filter's prediction errors, with Levenberg-Marquardt damping.

The derivatives of each date's prediction error and of its variance give both the gradient and the information, for
one pass of the filter per parameter. They are differences along axes that the last information makes equally steep,
so that a long ridge and its narrow sides are measured equally well. A geodesic correction brings each trial back onto
the ridge (Transtrum and Sethna, 2012).
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import lsq_linear

from ...likelihood.evaluator import Evaluator
from ...likelihood.objective import Objective, Residuals
from ...likelihood.priors import relative_log_prior, within_priors
from ...parameters import Transform
from ..base import BEHIND, JOINED, SETTLED, STALLED, Mode, Search

# The length of a difference, in standard errors. A nonlinear model needs one that spans its kinks and its rounding.
_DIFFERENCE = {"exact": 1e-3, "approximate": 0.15}
_TOLERANCE = {"exact": 1e-4, "approximate": 0.5}  # log points. The second is the roughness that sigma points leave
_FIRST_DIFFERENCE = 0.3  # of the same, where a parameter's scale must stand for its standard error
_WIDEST = 20.0  # scales: the standard error that a difference assumes along a flat direction
_LONGEST = 1.0  # step of a bounded parameter on the unbounded scale. A longer one can strand it next to its bound
_DAMPINGS = np.array([0.03, 0.3, 3.0, 30.0])  # of the trials, relative to the last that was accepted
_CORRECTIONS = 3  # the most for one trial. Each costs one pass, where a new Jacobian costs one for each parameter
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e9
# A momentum step is stable where the curvature is up to ten times the information, as it can be on a ripple.
_PUSH = 0.35
_MOMENTUM = 0.75
MEMORY = 3  # iterations over which a search's pace is judged
_OPTIMISM = 10  # a search is given up when so many more iterations at its pace would not catch up with the best
CLOSE = 8.0  # log points behind the best, within which the particle filter may yet prefer a peak
_SAME = 0.5  # squared standard errors for each parameter, within which two points are one peak
_MOMENTUM_DAMPING = 0.003
_SLACK = 0.7  # log points that it may lose


class Slopes(NamedTuple):
    """The objective around a point, with the prior. `jacobian` is that of `Residuals.stacked`."""

    value: float
    residuals: Residuals
    jacobian: np.ndarray
    gradient: np.ndarray
    information: np.ndarray


class State(NamedTuple):
    """`information` is that of the point before. `promise` is the gain that an undamped step foresaw there."""

    point: np.ndarray
    value: float
    information: np.ndarray
    damping: float = 1.0
    promise: float = np.inf
    central: bool = False


class Scoring(Search):
    """Maximizes the Gaussian objective, plus the evaluator's prior, plus `tilt` times the distance from `origin`.

    `priors` are records that replace the evaluator's prior. Points are then on the scale that is unbounded within them.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        tilt: np.ndarray | None = None,
        origin: np.ndarray | float = 0.0,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(evaluator)
        self._log_prior = evaluator.log_prior
        self.transform = evaluator.objective.transform
        if priors:
            self.transform = Transform(within_priors(self.transform.parameters, priors))
            self._log_prior = relative_log_prior(self.transform.parameters, priors)
        self._tilt = np.zeros(len(self.transform.names)) if tilt is None else tilt
        self._origin = origin
        bounded = np.isfinite(self.transform.low) | np.isfinite(self.transform.high)
        self._longest = np.where(bounded, _LONGEST, np.inf)
        kind = "exact" if evaluator.objective.model.linear else "approximate"
        self._difference, self.tolerance = _DIFFERENCE[kind], _TOLERANCE[kind]
        self._evaluations, self._failures = 0, Counter[str]()

    def init(self, point: np.ndarray, information: np.ndarray | None = None) -> State:
        if information is None:
            information = np.diag((_FIRST_DIFFERENCE * self.transform.scales(point)) ** -2)
        return State(point, float(self.values(point[None], point)[0]), information)

    def step(self, state: State) -> State:
        """One iteration, which is one record of the checkpoint. The value never falls."""
        point, value, information, *rest = self._recorded("scoring", state, lambda: self._step(state))
        return State(np.array(point), value, np.array(information), *rest)

    def fate(self, states: list[State], known: Sequence[Mode]) -> str:
        """It goes on until it settles, reaches a known mode, or has no hope of beating the best of them."""
        state, tolerance = states[-1], self.tolerance
        if len(states) == 1:
            return STALLED if state.value == -np.inf else ""
        gain = state.value - states[-1 - MEMORY].value if len(states) > MEMORY else np.inf
        last_gain = state.value - states[-2].value
        if (mode := self.mode_at(state, known)) and state.value <= mode.height:
            return JOINED
        if max(state.promise, last_gain) < tolerance / 10:
            return SETTLED
        if gain < tolerance or (last_gain == 0 and states[-2].central):
            # A rough surface always promises a little. Much more means that the differences mislead.
            return SETTLED if state.promise < max(tolerance * max(len(state.point), 10), 0.1) else STALLED
        best = max((mode.height for mode in known), default=-np.inf)
        return BEHIND if best - state.value > CLOSE + _OPTIMISM * gain / MEMORY else ""

    def mode_at(self, state: State, known: Sequence[Mode]) -> Mode | None:
        for mode in known:
            gap = state.point - mode.state.point
            if mode.fate == SETTLED and gap @ mode.state.information @ gap < _SAME * len(gap):
                return mode
        return None

    def momentum_step(self, state: State, before: np.ndarray, side: int) -> State:
        """A short step that keeps most of the motion from the point `before`, and may lose a little.

        That carries a search over the ripples of a rough ridge. `side` is that of the differences, ±1, whose bias
        cancels if it alternates.
        """
        found = self._recorded("momentum", [state, before, side], lambda: self._momentum_step(state, before, side))
        return State(np.array(found[0]), found[1], np.array(found[2]), *found[3:])

    def values(self, points: np.ndarray, anchor: np.ndarray) -> np.ndarray:
        return np.array(self._recorded("guide", [points, anchor], lambda: self._evaluate(points, anchor)[0]))

    def outer(self, point: np.ndarray) -> np.ndarray:
        """On the objective's own unbounded scale."""
        own = self.evaluator.objective.transform
        return point if own is self.transform else own.unbounded(self.transform.bounded(point))

    def _recorded(self, name: str, arguments: Any, compute: Any) -> Any:
        def counted() -> list[Any]:
            self._evaluations, self._failures = 0, Counter()
            return [compute(), self._evaluations, self._failures]

        found, evaluations, failures = self.evaluator.workers.recorded(
            name, [arguments, self._tilt, self.transform is self.evaluator.objective.transform], counted
        )
        self.evaluator.count(evaluations, Counter(failures).elements())
        return found

    def _evaluate(self, points: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, list[Residuals | None]]:
        values = self._log_prior(points) + (points - self._origin) @ self._tilt
        results: list[Residuals | None] = [None] * len(points)
        possible = np.flatnonzero(np.isfinite(values))
        found = self.evaluator.workers.compute(
            Objective.residuals, [(self.outer(points[k]), self.outer(anchor)) for k in possible]
        )
        self._evaluations += len(found)
        for k, result in zip(possible, found, strict=True):
            if isinstance(result, str):
                values[k] = -np.inf
                self._failures[result] += 1
            else:
                values[k] += result.objective
                results[k] = result
        return values, results

    def axes(self, point: np.ndarray, information: np.ndarray) -> np.ndarray:
        """Columns of one standard error each. Those of the errors' parameters move no other, and so need no solve."""
        order = np.argsort(~self.evaluator.objective.errors_only, kind="stable")
        widest = np.minimum(_WIDEST * self.transform.scales(point), self._longest)[order]
        scaled = information[np.ix_(order, order)] * np.outer(widest, widest)
        axes = np.empty_like(scaled)
        axes[order] = widest[:, None] * solve_triangular(_root(scaled, 1.0).T, np.eye(len(point)))
        return axes

    def slopes(self, point: np.ndarray, information: np.ndarray, central: bool, length: float = 1.0) -> Slopes | None:
        """None at an impossible point. Where one side of a difference is impossible, the other serves."""
        steps = length * self._difference * self.axes(point, information).T
        values, (base, *ahead) = self._evaluate(np.vstack([point, point + steps]), point)
        if base is None:
            return None
        again = [k for k, found in enumerate(ahead) if central or found is None]
        behind = dict(zip(again, self._evaluate(point - steps[again], point)[1], strict=True)) if again else {}
        changes = np.zeros((len(steps), base.stacked.size))
        for k, up in enumerate(ahead):
            down = behind.get(k)
            changes[k] = ((up or base).stacked - (down or base).stacked) / (2 if up and down else 1)
        jacobian = np.linalg.solve(steps, changes).T
        pull, stiffness = self._prior_slopes(point)
        gradient = pull + self._tilt - base.weights @ jacobian
        return Slopes(values[0], base, jacobian, gradient, jacobian.T @ jacobian + np.diag(stiffness))

    def excess_curvature(self, point: np.ndarray, slopes: Slopes, axes: np.ndarray) -> np.ndarray:
        """What the residuals' second derivatives add to the information, along these rows of one standard error.

        It is zero on average if the model is true, and here if a point is impossible.
        """
        length, size = min(30 * self._difference, 0.5), len(axes)
        rows, columns = np.triu_indices(size)
        steps = length * (axes[rows] + axes[columns]) / 2
        results = self._evaluate(point + np.vstack([steps, -steps]), point)[1]
        base, second = slopes.residuals, np.zeros((size, size))
        changes = [(found.stacked - base.stacked) @ base.weights if found else np.nan for found in results]
        second[rows, columns] = second[columns, rows] = np.reshape(changes, (2, -1)).sum(axis=0) / length**2
        excess = 2 * second - np.add.outer(second.diagonal(), second.diagonal()) / 2
        # The information has the squared slopes of the log sds in place of what these second derivatives average.
        spreads = slopes.jacobian[base.errors.size : 2 * base.errors.size] @ axes.T
        excess -= spreads.T @ spreads
        return excess if np.isfinite(excess).all() else np.zeros_like(excess)

    def _prior_slopes(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log prior's gradient, and minus its second derivatives where they are negative."""
        lengths = 0.01 * self.transform.scales(point)
        values = self._log_prior(np.vstack([point, point + np.diag(lengths), point - np.diag(lengths)]))
        changes = (values[1:] - values[0]).reshape(2, -1)
        up, down = np.where(np.isfinite(changes).all(axis=0), changes, 0)
        return (up - down) / (2 * lengths), np.maximum(-(up + down) / lengths**2, 0)

    def _step(self, state: State) -> State:
        point = state.point
        here = self.slopes(point, state.information, state.central)
        if here is None or not np.isfinite(here.information).all():
            return state._replace(promise=0.0, central=True)
        undamped = self._move(point, here, here.gradient, _LEAST_DAMPING)
        promise = undamped @ (here.gradient - here.information @ undamped / 2)
        dampings = state.damping * _DAMPINGS
        while True:
            move, value, damping = self._best_trial(point, here, dampings)
            if value > here.value and self._stands(point + move):
                damping = max(damping, _LEAST_DAMPING)
                return State(point + move, max(value, state.value), here.information, damping, promise, state.central)
            if dampings[-1] > _MOST_DAMPING or move @ here.gradient < self.tolerance / 10:
                return State(point, state.value, here.information, state.damping, promise, central=True)
            dampings = dampings * 10 * _DAMPINGS[-1] / _DAMPINGS[0]

    def _momentum_step(self, state: State, before: np.ndarray, side: int) -> State:
        point, earlier = state.point, self._evaluate(before[None], state.point)[1][0]
        here = self.slopes(point, state.information, False, side)
        if here is None or earlier is None or not np.isfinite(here.information).all():
            return state
        # The ridge has turned since, so the last move is carried over through what it did to the residuals.
        motion = (here.residuals.stacked - earlier.stacked) @ here.jacobian
        motion += self._prior_slopes(point)[1] * (point - before)
        push = _PUSH * here.gradient + _MOMENTUM * motion
        planned = moves = np.array([self._move(point, here, share * push, _MOMENTUM_DAMPING) for share in (1.0, 0.4)])
        best = [(-np.inf, move) for move in moves]
        for _ in range(_CORRECTIONS):
            values, results = self._evaluate(point + moves, point)
            tried = zip(values, moves, strict=True)
            best = [max(old, new, key=lambda trial: trial[0]) for old, new in zip(best, tried, strict=True)]
            if values[0] > here.value:
                break
            moves = np.array([
                first + self._correction(point, here, move, found, _MOMENTUM_DAMPING) if found else move / 2
                for first, move, found in zip(planned, moves, results, strict=True)
            ])  # fmt: skip
        taken = (trial for trial in best if trial[0] > here.value - _SLACK and self._stands(point + trial[1]))
        value, move = next(taken, (here.value, 0 * point))
        return State(point + move, value, here.information, _MOMENTUM_DAMPING)

    def _stands(self, point: np.ndarray) -> bool:
        """Whether the model solves there by itself, and not only from a neighbour's solution."""
        return self.evaluator.objective.solves(self.outer(point))

    def _correction(
        self, point: np.ndarray, here: Slopes, move: np.ndarray, found: Residuals, damping: float
    ) -> np.ndarray:
        """The step that undoes what the Jacobian did not foresee of a move."""
        surprise = found.stacked - here.residuals.stacked - here.jacobian @ move
        return self._move(point, here, -surprise @ here.jacobian, damping)

    def _best_trial(self, point: np.ndarray, here: Slopes, dampings: np.ndarray) -> tuple[np.ndarray, float, float]:
        """The best move, its value and its damping. If none is better than staying, the shortest."""
        moves = np.array([self._move(point, here, here.gradient, damping) for damping in dampings])
        predicted = moves @ here.gradient - np.sum(moves @ here.information * moves, axis=1) / 2
        best, trials = (moves[-1], -np.inf, dampings[-1]), dict(enumerate(moves))
        reached = np.full(len(moves), -np.inf)
        for _ in range(1 + _CORRECTIONS):
            values, results = self._evaluate(point + np.array(list(trials.values())), point)
            corrected = {}
            for (k, move), value, found in zip(trials.items(), values, results, strict=True):
                if value > max(best[1], here.value):
                    best = move, value, dampings[k]
                short = here.value + 0.8 * predicted[k] - value
                if found is not None and short > 0 and value - reached[k] > short / 2:
                    corrected[k] = moves[k] + self._correction(point, here, move, found, dampings[k])
                reached[k] = value
            if not (trials := {k: move for k, move in corrected.items() if here.value + predicted[k] > best[1]}):
                break
        return best

    def _move(self, point: np.ndarray, here: Slopes, gradient: np.ndarray, damping: float) -> np.ndarray:
        """The top of the damped quadratic, among the steps that are not too long."""
        scales = self.transform.scales(point)
        root = _root(here.information * np.outer(scales, scales), damping)
        reach = self._longest / scales
        move = cho_solve((root, True), gradient * scales)
        if (np.abs(move) > reach).any():
            move = lsq_linear(root.T, root.T @ move, (-reach, reach), method="bvls").x
        return move * scales


def _root(information: np.ndarray, ridge: float) -> np.ndarray:
    """The Cholesky factor, with at least enough of a ridge to outweigh rounding."""
    return np.linalg.cholesky(information + np.diag(ridge + 1e-12 * information.diagonal()))
