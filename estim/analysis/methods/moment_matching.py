"""Choose parameters so that named moments meet their targets.

A moment is one of the figures that the model's solution names, or a statistic of its outputs. Every simulation uses
the same random numbers, so the residuals are smooth in the parameters and a Gauss-Newton search can close them.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import skew

from ...errors import InputError, SolveError
from ...numerics.capacity import require_memory
from ...parameters import Transform
from ...statespace.model import STEPS_A_YEAR
from ...statespace.simulation import follow, settle
from ...statespace.space import StateSpace

_PATHS, _BURN_IN = 64, 240
_NUDGE = 0.01  # of a parameter's scale, for differences
_FIRST_RADIUS, _TRIALS = 3.0, 60
_POLISH = 0.01  # of the tolerance
_FLAT = 1e-7  # a change in a relative miss, for a move of one scale, that is only rounding
_NEAR_BOUND = 5.0  # on the unbounded line: 150 times nearer than at the start


def _correlation(x: np.ndarray, y: np.ndarray) -> float:
    return float(np.corrcoef(x.ravel(), y.ravel())[0, 1])


def _sd(x: np.ndarray) -> float:
    return float((x - x.flat[0]).std())  # exactly zero for a constant


_STATISTICS: dict[str, Callable[..., float]] = {
    "mean": lambda x: float(x.mean()),
    "sd": _sd,
    "skew": lambda x: float(skew(x, axis=None)) if _sd(x) else np.nan,
    "autocorr": lambda x: _correlation(x[1:], x[:-1]) if _sd(x) else np.nan,
    "corr": lambda x, y: _correlation(x, y) if _sd(x) and _sd(y) else np.nan,
}


class Moments:
    """The moments of one solved model, each computed when it is asked for."""

    def __init__(self, space: StateSpace, periods: int, seed: int) -> None:
        self._space, self._periods, self._seed = space, periods, seed
        outputs = list(enumerate(space.model.outputs))
        self._steady = {f"steady_{name}": j for j, name in outputs}
        self._simulated: dict[str, tuple[str, tuple[int, ...]]] = {
            **{f"{kind}_{name}": (kind, (j,)) for kind in _STATISTICS if kind != "corr" for j, name in outputs},
            **{f"corr_{a}_{b}": ("corr", (i, j)) for (i, a), (j, b) in permutations(outputs, 2)},
        }

    @cached_property
    def own(self) -> Mapping[str, float]:
        """The model's own figures, which take precedence."""
        compute = self._space.solution.moments
        return compute() if compute else {}

    def names(self, pairs: bool = True) -> list[str]:
        simulated = [name for name, (kind, _) in self._simulated.items() if pairs or kind != "corr"]
        return list(dict.fromkeys([*self.own, *self._steady, *simulated]))

    def value(self, name: str) -> float:
        if name in self.own:
            return float(self.own[name])
        if name in self._steady:
            return float(self._settled[self._steady[name]])
        return self._statistic(name, slice(None))

    def error(self, name: str) -> float:
        """The Monte Carlo error, by leaving out each path. It is NaN for a moment that is not simulated here."""
        if name in self.own or name in self._steady:
            return np.nan
        others = [self._statistic(name, np.arange(_PATHS) != path) for path in range(_PATHS)]
        return float(np.std(others) * np.sqrt(_PATHS - 1))

    def _statistic(self, name: str, paths: np.ndarray | slice) -> float:
        kind, columns = self._simulated[name]
        with np.errstate(all="ignore"):
            return _STATISTICS[kind](*(self._paths[:, paths, j] for j in columns))

    @cached_property
    def _settled(self) -> np.ndarray:
        return settle(self._space)[1]

    @cached_property
    def _paths(self) -> np.ndarray:
        """Outputs (step, path, output)."""
        model, rng = self._space.model, np.random.default_rng(self._seed)
        seasons = tuple(t % STEPS_A_YEAR[model.frequency] for t in range(_BURN_IN + self._periods))
        first = self._space.plain.start(rng.standard_normal((len(self._space.states), _PATHS)))
        shocks = rng.standard_normal((_PATHS, sum(map(model.periods_in, seasons)), len(model.shocks)))
        numbers = len(seasons) * len(first) * (len(self._space.states) + len(self._space.model.outputs))
        require_memory(8 * (numbers + shocks.size), f"paths of {self._periods:,} periods", "use fewer --periods")
        return follow(self._space, first, shocks, seasons)[1][_BURN_IN:]


class Match(NamedTuple):
    """The nearest point found. `remarks` say what held the search back, or why the answer is not the only one."""

    params: dict[str, float]
    moments: Moments
    solves: int
    remarks: list[str]


class _Met(Exception):
    pass


def relative_residuals(values: Sequence[float], targets: Sequence[float]) -> np.ndarray:
    """As shares of the targets. The miss of a target of zero is absolute."""
    return np.subtract(values, targets) / np.where(np.equal(targets, 0), 1, np.abs(targets))


class _Search:
    """Points are moves from the start on the unbounded line, in units of `_FIRST_RADIUS` scales."""

    def __init__(self, start: StateSpace, free: Transform, targets: Mapping[str, float], periods: int, seed: int):
        self.start, self.free, self.targets = start, free, targets
        self.measure = partial(Moments, periods=periods, seed=seed)
        self.origin = free.unbounded(np.array([start.params[name] for name in free.names]))
        self.units = _FIRST_RADIUS * free.scales(self.origin)
        self.seen: dict[bytes, np.ndarray] = {}
        self.failures: list[str] = []

    def space(self, point: np.ndarray) -> StateSpace:
        values = dict(zip(self.free.names, self.free.bounded(self.origin + self.units * point).tolist(), strict=True))
        return StateSpace(self.start.model, self.start.params | values, self.start.accuracy, self.start.solution)

    def residuals(self, point: np.ndarray) -> np.ndarray:
        """NaN where the model has no solution, which makes the search shorten its step."""
        if (key := point.tobytes()) not in self.seen:
            self.seen[key] = np.full(len(self.targets), np.nan)
            values = self.free.bounded(self.origin + self.units * point)
            if ((self.free.low < values) & (values < self.free.high)).all():
                try:
                    moments = self.measure(self.space(point))
                    found = [moments.value(name) for name in self.targets]
                    self.seen[key] = relative_residuals(found, list(self.targets.values()))
                except SolveError as error:
                    self.failures.append(str(error))
        return self.seen[key].copy()

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """(target, parameter). Beside an impossible point, the difference is taken on the other side."""
        here, slopes = self.residuals(point), np.zeros((len(self.targets), point.size))
        for j, direction in enumerate(np.eye(point.size)):
            for step in np.array([1, -1]) * _NUDGE / _FIRST_RADIUS:
                if np.isfinite(there := self.residuals(point + step * direction)).all():
                    slopes[:, j] = (there - here) / step
                    break
        return np.where(np.abs(slopes) > _FLAT * _FIRST_RADIUS, slopes, 0.0)


def match(
    start: StateSpace, free: Transform, targets: Mapping[str, float], tolerance: float, periods: int, seed: int
) -> Match:
    """Minimize the sum of the squared relative residuals, within a trust region."""
    search, best = _Search(start, free, targets, periods, seed), np.zeros(len(free.names))
    if not (known := np.isfinite(search.residuals(best))).all():
        raise InputError(
            f"{list(targets)[known.argmin()]} is not a number at the starting parameters: "
            "start elsewhere, or choose another moment. A constant output has no correlation or skewness"
        )
    first_slopes = search.slopes(best)

    def residuals(point: np.ndarray) -> np.ndarray:
        nonlocal best
        found = search.residuals(point)
        if np.linalg.norm(found) < np.linalg.norm(search.residuals(best)):
            best = point.copy()
        if (np.abs(found) <= _POLISH * tolerance).all():
            best = point.copy()
            raise _Met
        return found

    with suppress(_Met), np.errstate(all="ignore"):
        if first_slopes.any():
            least_squares(residuals, best, search.slopes, ftol=1e-6, xtol=1e-7, gtol=1e-12, max_nfev=_TRIALS)
    met = bool((np.abs(search.residuals(best)) <= tolerance).all())
    remarks = _redundancies(first_slopes, free.names, list(targets)) + ([] if met else _obstacles(search, best))
    space = search.space(best)
    return Match(space.params, search.measure(space), len(search.seen), remarks)


def _redundancies(slopes: np.ndarray, free: list[str], targets: list[str]) -> list[str]:
    remarks = [
        f"{name} moves no target: free another parameter."
        for name, s in zip(free, slopes.T, strict=True)
        if not s.any()
    ]
    remarks += [f"No free parameter moves {name}." for name, s in zip(targets, slopes, strict=True) if not s.any()]
    if not remarks:
        scaled = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
        _, sizes, directions = np.linalg.svd(scaled / np.linalg.norm(scaled, axis=0))
        if sizes[-1] < 1e-3 * sizes[0]:
            tied = ", ".join(name for name, weight in zip(free, directions[-1], strict=True) if abs(weight) > 0.1)
            remarks.append(f"The targets hardly tell {tied} apart: fix one of them, or add a target.")
    return remarks


def _obstacles(search: _Search, point: np.ndarray) -> list[str]:
    free, remarks = search.free, []
    for name, move, low, high in zip(free.names, search.units * point, free.low, free.high, strict=True):
        bound = high if move > 0 else low
        if abs(move) > _NEAR_BOUND and np.isfinite(bound):
            remarks.append(f"{name} ran to its bound, {bound:g}.")
    if search.failures:
        remarks.append(f"{len(search.failures)} points had no solution. At the last, {search.failures[-1]}")
    return remarks
