"""A model's `solve`, written as equations for the projection solver."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..errors import InputError, SolveError, check_count
from ..parameters import as_identifier, check_name
from ..solver import quadrature
from ..solver.bases import BASES
from ..solver.functions import MOST_STATES
from ..solver.projection import Problem, euler_errors, project
from .model import Solution, named

Intervals = Mapping[str, tuple[float, float]]

_USUAL_NODES = {"chebyshev": 9, "smolyak": 9, "piecewise": 41}


@dataclass(frozen=True, kw_only=True)
class Projection:
    """Equations whose solution is a model's policy. That holds the parameters, and a function for each unknown.

    Its functions work on NumPy arrays. `now` and `later` hold the states and the unknowns as attributes, and `p` the
    parameters.

    Args:
        states: Each state's lowest and highest value, or a function of `p` that returns them. Give each the name of an
            output, and a run reports when the filter leaves the box.
        unknowns: Each function's first guess: a number, or a function of `(now, p)`.
        move: `move(now, e, p)` returns next period's states. `e[0]`, `e[1]` and so on are independent standard normals.
        residual: `residual(now, later, p)` returns one expression for each unknown, in a dict or in their order.
        shocks: How many there are.
        bounds: Lower and upper bounds of unknowns, which make complementarity conditions.
        basis: "chebyshev", "smolyak" or "piecewise".
        nodes: One number, or one for each state.
        expectation: "gauss-hermite", "monomial" (2d² + 1 points for d shocks, exact to degree 5) or "unscented" (2d + 1
            points, exact to degree 3).
        points: The Gauss-Hermite points for each shock.
    """

    states: Intervals | Callable[[Any], Intervals]
    unknowns: Mapping[str, float | Callable[[Any, Any], Any]]
    move: Callable[[Any, np.ndarray, Any], Any]
    residual: Callable[[Any, Any, Any], Any]
    shocks: int = 1
    bounds: Intervals = field(default_factory=dict)
    basis: str = "chebyshev"
    nodes: int | Mapping[str, int] | None = None
    expectation: str = "gauss-hermite"
    points: int = 5

    def __post_init__(self) -> None:
        check_name(self.basis, BASES, "basis")
        check_name(self.expectation, ("gauss-hermite", "unscented", "monomial"), "expectation")
        check_count("shocks", self.shocks, 1, 1000)
        check_count("points", self.points, 1, 100)
        if not (isinstance(self.unknowns, Mapping) and self.unknowns):
            raise InputError('`unknowns` maps each unknown function to a first guess, as in {"c": 1.0}')
        for name, (lower, upper) in self.bounds.items():
            check_name(name, self.unknowns, "unknown")
            if not lower < upper:
                raise InputError(f"the bounds of {name} must be a lower and then an upper one, not {lower} and {upper}")

    def __call__(self, params: Mapping[str, float], accuracy: str = "converged") -> Solution:
        return self._solve(params, None, refinable=True)

    def _solve(self, params: Mapping[str, float], near: np.ndarray | None, refinable: bool) -> Solution:
        p = named(params)
        states = self._box(p)
        counts = self._counts(states)
        problem = self._problem(p, states, counts)
        now = _attributes(states, problem.nodes)
        with np.errstate(all="ignore"):
            guesses = {name: guess(now, p) if callable(guess) else guess for name, guess in self.unknowns.items()}
        found = project(problem, _rows(guesses, self.unknowns, len(problem.basis.nodes), "a first guess"), near)

        def finer() -> Solution:
            more = [n + 1 + n // 3 if self.basis == "chebyshev" else 2 * n - 1 for n in counts]
            rule = "gauss-hermite" if self.shocks <= 2 else "monomial"
            try:
                refined = replace(self, nodes=dict(zip(states, more, strict=True)), expectation=rule)
                return replace(refined, points=min(self.points + 4, 100))._solve(params, None, refinable=False)
            except InputError as error:  # a basis beyond the limits, say
                raise SolveError(str(error)) from error

        return Solution(
            named({**params, **dict(zip(self.unknowns, problem.functions(found.values), strict=True))}),
            residual=found.residual,
            domain=states,
            euler_errors=lambda: euler_errors(problem, found.values).ravel(),
            refine=finer if refinable else None,
            nearby=lambda others: self._solve(others, found.values, refinable),
        )

    def _box(self, p: Any) -> Intervals:
        states = self.states(p) if callable(self.states) else self.states
        if not (isinstance(states, Mapping) and all(np.shape(ends) == (2,) for ends in states.values())):
            raise InputError('`states` maps each state to its lowest and highest value, as in {"k": (0.5, 2.0)}')
        check_count("the number of states", len(states), 1, MOST_STATES)
        for name, (low, high) in states.items():
            if not -math.inf < low < high < math.inf:
                raise SolveError(f"the state {name} needs a finite range, from low to high, not {low:g} to {high:g}")
        for name in self.unknowns:
            if as_identifier(name) in (*map(as_identifier, states), *p._fields):
                raise InputError(f"the unknown {name!r} has the name of a state or a parameter: rename one")
        return {name: (float(low), float(high)) for name, (low, high) in states.items()}

    def _counts(self, states: Intervals) -> tuple[int, ...]:
        usual = _USUAL_NODES[self.basis] if self.nodes is None or isinstance(self.nodes, Mapping) else self.nodes
        counts = dict.fromkeys(states, usual)
        for name, count in self.nodes.items() if isinstance(self.nodes, Mapping) else ():
            counts[check_name(name, states, "state")] = count
        return tuple(check_count(f"the nodes of {name}", count, 2) for name, count in counts.items())

    def _problem(self, p: Any, states: Intervals, counts: tuple[int, ...]) -> Problem:
        names = (*states, *self.unknowns)

        def at(x: np.ndarray, f: np.ndarray) -> SimpleNamespace:
            # Copies, so that a user's `now.k += ...` cannot reach the solver's arrays.
            return _attributes(names, np.concatenate([x, f]))

        def move(x: np.ndarray, f: np.ndarray, e: np.ndarray) -> np.ndarray:
            return _rows(self.move(at(x, f), e, p), states, x.shape[1], "`move`")

        def residual(x: np.ndarray, f: np.ndarray, x_next: np.ndarray, f_next: np.ndarray) -> np.ndarray:
            return _rows(self.residual(at(x, f), at(x_next, f_next), p), self.unknowns, x.shape[1], "`residual`")

        if self.expectation == "gauss-hermite":
            rule = quadrature.gauss_hermite(self.shocks, self.points)
        else:
            rule = (quadrature.unscented if self.expectation == "unscented" else quadrature.monomial)(self.shocks)
        bounds = np.array([self.bounds.get(name, (-np.inf, np.inf)) for name in self.unknowns], float)
        low, high = np.array(list(states.values())).T
        return Problem(move, residual, low, high, bounds, BASES[self.basis](counts), rule)


def _attributes(names: Iterable[str], values: np.ndarray) -> SimpleNamespace:
    return SimpleNamespace(**dict(zip(map(as_identifier, names), values, strict=True)))


def _rows(given: Any, names: Mapping[str, Any], size: int, source: str) -> np.ndarray:
    """What a user's function returned, as an array (name, point)."""
    if isinstance(given, Mapping):
        found, wanted = {as_identifier(str(key)): part for key, part in given.items()}, list(map(as_identifier, names))
        parts = [found[name] for name in wanted] if found.keys() == set(wanted) else []
    else:
        parts = list(given) if isinstance(given, tuple | list) or np.ndim(given) == 2 else [given]
    if given is None or len(parts) != len(names):
        raise InputError(f"{source} must return one value for each of {', '.join(names)}: in that order, or in a dict")
    rows = np.empty((len(names), size))
    for name, row, part in zip(names, rows, parts, strict=True):
        if np.shape(part) not in ((), (size,), (1, size)):
            raise InputError(
                f"{source} gave {name} the shape {np.shape(part)}, and it needs that of a state, ({size},)"
            )
        row[:] = part
    return rows
