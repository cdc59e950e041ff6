"""Projection: find functions f of the states x for which E residual(x, f(x), x′, f(x′)) = 0 at a basis's nodes.

Newton's matrix has two parts. The own part is what a node's unknowns do to its residuals, with tomorrow's functions
held. The other is what all nodes do to them through those functions. A step with both is Newton's method. A step
with the own part alone is time iteration, which is slow, but follows the economics to the solution from afar.
Giving the own part a little extra weight makes a stride of many such steps.

An unknown with bounds gives a complementarity condition: its residual may be positive at its lower bound, and
negative at its upper. That is the one equation median(f − upper, residual, f − lower) = 0.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ..errors import SolveError
from .bases import Basis
from .functions import Polynomial, Table, evaluate
from .quadrature import Rule, referee

TOLERANCE = 1e-10  # on the last Newton step, relative to the size of each unknown
_BUMP, _TIE = 1e-8, 1e-11
_NEWTON_STEPS, _WARM_STEPS = 25, 8
# Before each try of Newton's method: so many steps of time iteration, which with a drag are strides of 1/drag periods.
_ROUNDS = ((0, 0), (10, 0), (10, 0.1), (10, 0.03), (40, 0), (20, 0.2), (20, 0.05), (20, 0.01), (100, 0), (300, 0))
_TEST_POINTS = 600

_libraries = cache(ThreadpoolController)


@dataclass(frozen=True)
class Problem:
    """Every array has a row per variable, and a column per point.

    `move(x, f, e)` gives x′, and `residual(x, f, x′, f′)` a row per unknown. `bounds` is (unknown, lower and upper).
    """

    move: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    residual: Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    bounds: np.ndarray
    basis: Basis
    rule: Rule

    @property
    def nodes(self) -> np.ndarray:
        return self.from_cube(self.basis.nodes)

    def from_cube(self, points: np.ndarray) -> np.ndarray:
        return (self.low + (points + 1) / 2 * (self.high - self.low)).T

    def cut(self, values: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(values, self.bounds[:, :1]), self.bounds[:, 1:])

    def complementary(self, values: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        return np.maximum(np.minimum(residuals, values - self.bounds[:, :1]), values - self.bounds[:, 1:])

    def functions(self, values: np.ndarray) -> list[Polynomial | Table]:
        return [self.basis.function(row, self.low, self.high, b) for row, b in zip(values, self.bounds, strict=True)]


class Projected(NamedTuple):
    """`values` is (unknown, node), and `residual` the largest there. `sweeps` counts the steps of time iteration."""

    values: np.ndarray
    residual: float
    sweeps: int


def project(problem: Problem, guess: np.ndarray, near: np.ndarray | None = None) -> Projected:
    """Solve from `guess`. The solution `near` of a similar problem is used only if full Newton steps lead from it."""
    # The matrices are small: threads gain nothing, and make a solve ten times slower when another core is busy.
    with np.errstate(all="ignore"), _libraries().limit(limits=1):
        found = None if near is None else _newton(_Point(problem, near), _WARM_STEPS, (1.0,))
        point, done = found or _Point(problem, guess), 0
        if not np.isfinite(point.size):
            raise SolveError("a residual is not a finite number at the first guess: check the guess and the bounds")
        for sweeps, drag in _ROUNDS:
            for _ in range(sweeps):
                point, done = _stride(point, drag) if drag else _sweep(point), done + 1
            if found := found or _newton(point, _NEWTON_STEPS, (1.0, 0.5, 0.25, 0.06)):
                return Projected(found.values, float(np.abs(found.gaps).max()), done)
    raise SolveError(f"the solver did not converge: the largest residual is {np.abs(point.gaps).max():.2g}")


def euler_errors(problem: Problem, values: np.ndarray) -> np.ndarray:
    """Absolute residuals (unknown, point), at points that fill the box and are no nodes."""
    from scipy.stats.qmc import Halton

    x = problem.from_cube(2 * Halton(problem.low.size, seed=0).random(_TEST_POINTS) - 1)
    functions, (shocks, weights) = problem.functions(values), referee(problem.rule.shocks.shape[1])
    f = np.array([evaluate(function, *x) for function in functions])
    today = x.repeat(weights.size, axis=1), f.repeat(weights.size, axis=1)
    with np.errstate(all="ignore"):
        x_next = problem.move(*today, np.tile(shocks.T, _TEST_POINTS))
        residuals = problem.residual(*today, x_next, np.array([evaluate(function, *x_next) for function in functions]))
    return np.abs(problem.complementary(f, residuals.reshape(*f.shape, -1) @ weights))


class _Point:
    """The equations at these values of the unknowns, with tomorrow's functions through the values `later`."""

    def __init__(self, problem: Problem, values: np.ndarray, later: np.ndarray | None = None) -> None:
        self.problem, self.values, (shocks, weights) = problem, problem.cut(values), problem.rule
        self.later = self.values if later is None else later
        self._today = problem.nodes.repeat(weights.size, axis=1), self.values.repeat(weights.size, axis=1)
        self._x_next = problem.move(*self._today, np.tile(shocks.T, values.shape[1]))
        self._spread = problem.basis.weights(2 * (self._x_next.T - problem.low) / (problem.high - problem.low) - 1)
        self._uncut = (self._spread @ self.later.T).T
        self._each = problem.residual(*self._today, self._x_next, problem.cut(self._uncut))
        self.expected = self._each.reshape(*values.shape, -1) @ weights
        self.gaps = problem.complementary(self.values, self.expected)
        # On a bound with a residual of zero, the bound holds: a step that ignored it could lead outside for ever.
        lower, upper = problem.bounds.T[..., None]
        tied = ((self.values == lower) | (self.values == upper)) & (np.abs(self.expected) < _TIE)
        self._held = tied | (self.gaps != self.expected)
        self.size = float(np.linalg.norm(self.gaps)) if np.isfinite(self.expected).all() else np.inf
        self.scales = np.abs(self.values).max(axis=1, keepdims=True) + 1e-3

    def own_part(self) -> np.ndarray:
        """(node, residual, unknown)"""
        count = len(self.values)
        slopes = np.empty((self.values.shape[1], count, count))
        for k in range(count):
            bump, moved = _BUMP * self.scales[k], self.values.copy()
            bump = np.where(moved[k] + bump > self.problem.bounds[k, 1], -bump, bump)
            moved[k] += bump
            slopes[:, :, k] = ((_Point(self.problem, moved, self.later).expected - self.expected) / bump).T
        return np.where(self._held.T[..., None], np.eye(count), slopes)

    def newton_step(self, own: np.ndarray) -> np.ndarray:
        (count, nodes), weights = self.values.shape, self.problem.rule.weights
        through = np.empty((count, count, nodes, weights.size))  # residual, unknown, node, shock
        for k in range(count):
            bump, moved = _BUMP * self.scales[k], self._uncut.copy()
            moved[k] += bump
            change = self.problem.residual(*self._today, self._x_next, self.problem.cut(moved)) - self._each
            through[:, k] = change.reshape(count, nodes, -1) * (weights / bump)
        through *= ~self._held[:, None, :, None]
        solve = _solve_dense if isinstance(self._spread, np.ndarray) else _solve_sparse
        return solve(own, through, self._spread, self.gaps.ravel()).reshape(count, nodes)


def _solve_dense(own: np.ndarray, through: np.ndarray, spread: np.ndarray, right: np.ndarray) -> np.ndarray:
    count, _, nodes, shocks = through.shape
    by_node = through.transpose(2, 0, 1, 3).reshape(nodes, -1, shocks) @ spread.reshape(nodes, shocks, nodes)
    matrix = by_node.reshape(nodes, count, count, nodes)
    matrix[np.arange(nodes), :, :, np.arange(nodes)] += own
    return np.linalg.solve(matrix.transpose(1, 0, 2, 3).reshape(right.size, -1), right)


def _solve_sparse(own: np.ndarray, through: np.ndarray, spread: Any, right: np.ndarray) -> np.ndarray:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    (count, _, nodes, _), parts = through.shape, []
    index = np.arange(nodes)
    rows, columns = np.r_[index.repeat(spread.nnz // nodes), index], np.r_[spread.indices, index]
    for i, k in np.ndindex(count, count):
        entries = np.r_[through[i, k].repeat(spread.nnz // spread.shape[0]) * spread.data, own[:, i, k]]
        used = entries != 0
        parts.append((entries[used], rows[used] + i * nodes, columns[used] + k * nodes))
    entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    try:
        return np.asarray(splu(csc_array((entries, (rows, columns)), shape=(right.size, right.size))).solve(right))
    except RuntimeError as error:
        raise np.linalg.LinAlgError(error) from None


def _newton(point: _Point, steps: int, lengths: tuple[float, ...]) -> _Point | None:
    """None if it fails. It ends on a negligible step, which it takes, so that the start leaves no trace."""
    for _ in range(steps if np.isfinite(point.size) else 0):
        try:
            step = point.newton_step(point.own_part())
        except np.linalg.LinAlgError:
            return None
        negligible = np.abs(step / point.scales).max() < TOLERANCE
        for length in lengths:
            trial = _Point(point.problem, point.values - length * step)
            if negligible or trial.size < point.size:
                break
        else:  # at the floor of rounding errors, no step helps
            return point if np.abs(step / point.scales).max() < 100 * TOLERANCE else None
        if negligible:
            return trial if trial.size < point.size else point
        point = trial
    return None


def _stride(point: _Point, drag: float) -> _Point:
    """An implicit step of time iteration over many periods, or a plain one where that leads nowhere."""
    with suppress(np.linalg.LinAlgError):
        moved = _Point(point.problem, point.values - point.newton_step(point.own_part() * (1 + drag)))
        if moved.size < 2 * point.size:
            return moved
    return _sweep(point)


def _sweep(point: _Point) -> _Point:
    """One step of time iteration: each node moves to solve its own equations, as far as that is safe."""
    problem, own = point.problem, np.nan_to_num(point.own_part(), posinf=0, neginf=0)
    step = (np.linalg.pinv(own) @ point.gaps.T[..., None])[..., 0].T
    before = np.linalg.norm(point.gaps, axis=0)
    for _ in range(8):
        trial = _Point(problem, point.values - step, point.values)
        worse = ~(np.linalg.norm(trial.gaps, axis=0) <= before + 1e-14) | ~np.isfinite(trial.expected).all(axis=0)
        if not worse.any():
            break
        step[:, worse] /= 2
    for length in (1.0, 0.3, 0.1, 0.01):
        if np.isfinite((moved := _Point(problem, point.values - length * step)).size):
            return moved
    raise SolveError("time iteration led to a residual that is not a finite number: check the guess and the bounds")
