"""The global solution: collocation on a box that a simulation of the second-order solution fills."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, SolveError, check_count
from ..numerics.draws import opposite_normals
from ..parameters import check_name
from ..solver import quadrature
from ..solver.bases import BASES
from ..solver.projection import Problem, project
from .code import ARRAYS, Function, Printer, indented
from .expansion import Expansion
from .polynomials import Policy, Terms
from .pruned import Pruned, first_state
from .roles import roles_in
from .steps import Period, Steps
from .symbols import Dated, Endogenous, Larger, Shock, dated_in
from .system import System

_TENSOR_NODES = {1: 15, 2: 9}  # by the number of arguments. With more, the grid is sparse
_KINKED_NODES = {1: 41, 2: 15}
_TABLE_NODES = 301
_MOST_UNKNOWNS = 5000  # functions times nodes: Newton's matrix is dense
_PATHS, _PERIODS = 256, 60
_SHRINKING = 1.0, 0.75, 0.5  # of the box, where the equations have no solution in its corners


@dataclass(frozen=True)
class Grid:
    """`basis` is "chebyshev", "smolyak" or "piecewise", with so many `nodes` along each argument.

    The box reaches `width` standard deviations to each side.
    """

    basis: str | None = None
    nodes: int | None = None
    width: float = 3.5

    def __post_init__(self) -> None:
        check_name(self.basis or "chebyshev", BASES, "basis")
        check_count("nodes", 2 if self.nodes is None else self.nodes, 2)
        if not 0 < self.width < 100:
            raise InputError(f"the width of the box must be a positive number of sd, not {self.width!r}")


class Collocated(NamedTuple):
    policy: Policy
    values: np.ndarray
    residual: float
    domain: dict[str, tuple[float, float]]


class Collocation:
    def __init__(self, system: System, grid: Grid, extras: Sequence[Endogenous], details: Sequence[Endogenous]) -> None:
        self._system, self._width, roles = system, grid.width, roles_in(system)
        self._roles, self.state_names = roles, [x.name for x in system.states]
        self._arguments = roles.arguments or [system.states[0](-1)]
        size, kinked = len(self._arguments), any(equation.residual.has(Larger) for equation in system.equations)
        self._kind = grid.basis or ("chebyshev" if size in _TENSOR_NODES else "smolyak")
        if self._kind == "piecewise" and size > 1:
            raise InputError(f"a piecewise basis takes one argument, and the unknowns depend on {self._arguments}")
        ahead = [s.now for k in roles.conditions for s in system.symbols[k] if s.lead > 0]
        for y in ahead:
            ahead += [s for s in dated_in(roles.definitions.get(y, y)) if s not in ahead and not s.lead]
        kinks = [kink for k in roles.conditions for kink in system.equations[k].residual.atoms(Larger)]
        self._kink_ahead = any(s.lead > 0 for kink in kinks for s in dated_in(kink)) or any(
            roles.definitions.get(y, y).has(Larger) for y in ahead
        )
        usual = {"piecewise": _TABLE_NODES, "smolyak": 9 if size <= 3 else 5}
        self._nodes = grid.nodes or usual.get(self._kind) or (_KINKED_NODES if kinked else _TENSOR_NODES).get(size, 5)
        period = Period(
            [x(-1) for x in system.states],
            list(roles.exogenous.items()),
            self._arguments,
            roles.unknowns,
            list(roles.definitions.items()),
            system.states,
            "table" if self._kind == "piecewise" else "polynomials",
        )
        self.steps, self._guide = Steps(system, period, extras, details), Pruned(system, 2, [], [])
        self._move, self._residual = self._equations()

    def _equations(self) -> tuple[Function, Function]:
        """Of the arguments x and the unknowns f. `move` gives x′, and `residual` takes both periods."""
        system, roles, arguments = self._system, self._roles, self._arguments
        defined = [(y, x) for y, x in roles.definitions.items() if y in roles.needed]

        def period(x: str, f: str, prefix: str) -> tuple[list[str], dict[Any, str]]:
            places = {s: f"{x}[{k}]" for k, s in enumerate(arguments)} | {
                y: f"{f}[{k}]" for k, y in enumerate(roles.unknowns)
            }
            printer = Printer(system.places | places | {y: f"{prefix}{k}" for k, (y, _) in enumerate(defined)})
            return printer.assignments(defined), printer.places

        (today, now), (tomorrow, later) = period("x", "f", "y"), period("x_next", "f_next", "z")
        lagged = {y(-1): place for y, place in now.items() if isinstance(y, Endogenous) and not y.lead}
        printer = Printer(system.places | lagged | {e: f"e[{j}]" for j, e in enumerate(system.shocks)})
        moves = printer.assignments((y, x) for y, x in roles.exogenous.items() if y in arguments)
        moves += [f"out[{k}] = {printer.places.get(s, f'x[{k}]')}" for k, s in enumerate(arguments)]
        printer = Printer(now | {y(1): place for y, place in later.items() if isinstance(y, Endogenous) and not y.lead})
        gaps = [f"out[{k}] = {printer.doprint(system.equations[j].residual)}" for k, j in enumerate(roles.conditions)]
        return (
            Function(f"{ARRAYS}def function(c, out, x, f, e):\n{indented([*today, *moves])}"),
            Function(
                f"{ARRAYS}def function(c, out, x, f, x_next, f_next):\n{indented([*today, *tomorrow, *gaps, 'pass'])}"
            ),
        )

    def solve(self, expansion: Expansion, near: np.ndarray | None = None, finer: bool = False) -> Collocated:
        """`expansion` is of second order. `near` has the values at the nodes under other parameters."""
        system, roles = self._system, self._roles
        more = self._nodes + 1 + self._nodes // 3 if self._kind == "chebyshev" else 2 * self._nodes - 1
        counts = (more if finer else self._nodes,) * len(self._arguments)
        basis = BASES[self._kind](counts)
        if self._kind != "piecewise" and len(basis.nodes) * len(roles.unknowns) > _MOST_UNKNOWNS:
            raise (SolveError if finer else InputError)(
                f"a global solution would have {len(roles.unknowns)} unknown functions of {len(self._arguments)} "
                f"arguments, at {len(basis.nodes)} nodes. That is too many: write equations as `variable = ...` where "
                "you can, or use --solution 2"
            )
        shocks, centre = len(system.shocks), self._centre(expansion)
        rule = quadrature.gauss_hermite(shocks, 9 if finer else 5) if shocks == 1 else quadrature.monomial(shocks)
        if self._kink_ahead and shocks <= 2:
            rule = quadrature.referee(shocks)
        reach, sizes = self._reach(expansion), residual_sizes(expansion)[roles.conditions, None]
        move = partial(_filled, self._move, expansion.c, np.ones((len(centre), 1)))
        residual, free = (
            partial(_filled, self._residual, expansion.c, sizes),
            np.tile([-np.inf, np.inf], (len(sizes), 1)),
        )
        for share in _SHRINKING:
            problem = Problem(move, residual, centre - share * reach[0], centre + share * reach[1], free, basis, rule)
            guess = self._guess(expansion, problem.nodes - centre[:, None])
            try:
                values, largest, _ = project(problem, guess, near) if roles.unknowns else (guess, 0.0, 0)
                break
            except SolveError:
                if share == _SHRINKING[-1]:
                    raise
        ends = zip(self._arguments, problem.low.tolist(), problem.high.tolist(), strict=True)
        domain = {s.base: (low, high) for s, low, high in ends if not isinstance(s, Shock) and roles.unknowns}
        return Collocated(self._policy(expansion, problem, counts, values), values, largest, domain)

    def _centre(self, expansion: Expansion) -> np.ndarray:
        index = self._system.index
        return np.array([0.0 if isinstance(s, Shock) else expansion.steady[index[s.now]] for s in self._arguments])

    def _loadings(self, expansion: Expansion) -> np.ndarray:
        """Of the arguments on the states and the shocks, to first order."""
        system, slopes = self._system, expansion.rules[0][:, :-1]
        given: list[Dated] = [*(x(-1) for x in system.states), *system.shocks]
        return np.array(
            [np.eye(len(given))[given.index(s)] if s in given else slopes[system.index[s]] for s in self._arguments]
        )

    def _reach(self, expansion: Expansion) -> np.ndarray:
        """(below and above, argument): the first-order sd, stretched to each side as the second order stretches it."""
        system, loadings, count = self._system, self._loadings(expansion), len(self._system.states)
        variances = np.einsum("ij,jk,ik->i", loadings[:, :count], expansion.covariance, loadings[:, :count])
        sd = np.sqrt(variances.clip(0) + (loadings[:, count:] ** 2).sum(axis=1))
        reach = np.tile(self._width * np.maximum(sd, 1e-6 * np.maximum(np.abs(self._centre(expansion)), 1)), (2, 1))
        held = [k for k, s in enumerate(self._arguments) if s.now in system.states and sd[k] > 0]
        rows = [system.states.index(self._arguments[k].now) for k in held]
        if np.abs(expansion.rules[1][system.state_rows[rows]]).max(initial=0) < 1e-14:
            return reach
        policy, (first, shocks) = self._guide.policy(expansion), _normals(2 * count, len(system.shocks))
        state, paths = self._guide.steps.start(policy, first), []
        for own in shocks:
            self._guide.steps.advance(policy, state, own)
            paths.append(state.copy())
        linear, second = np.split(np.hstack(paths[_PERIODS // 3 :]), 2)
        linear = (linear - expansion.steady[system.state_rows, None])[rows]
        for side, sign in enumerate((-1, 1)):
            wide, plain = (((sign * x).clip(0) ** 4).mean(axis=1) for x in (linear + second[rows], linear))
            reach[side, held] *= np.clip((wide / plain) ** 0.25, 0.5, 2)
        return reach

    def _guess(self, expansion: Expansion, gaps: np.ndarray) -> np.ndarray:
        """The first-order rule. It depends on the states and the shocks through the arguments alone."""
        rows = [self._system.index[y] for y in self._roles.unknowns]
        slopes = expansion.rules[0][rows, :-1] @ np.linalg.pinv(self._loadings(expansion))
        return expansion.steady[rows, None] + slopes @ gaps

    def _policy(self, expansion: Expansion, problem: Problem, counts: tuple[int, ...], values: np.ndarray) -> Policy:
        low, high = problem.low, problem.high
        if self._kind == "piecewise":
            parts = low, (values.shape[1] - 1) / (high - low), Terms(1).products, np.ascontiguousarray(values)
        else:
            terms, rows, to_coefficients = _terms(BASES[self._kind], counts)
            weights = np.zeros((len(values), len(terms)))
            weights[:, rows] = values @ to_coefficients.T
            parts = (low + high) / 2, 2 / (high - low), terms.products, weights
        return Policy(self.steps.constants(expansion.c), *parts, *first_state(expansion))


def residual_sizes(expansion: Expansion) -> np.ndarray:
    """By equation: the most that it moves if one variable changes by its steady value, or by one if that is zero."""
    sizes = np.where(np.abs(expansion.steady) > 1e-8, np.abs(expansion.steady), 1)
    return np.abs(expansion.jacobian[:, : 3 * len(sizes)] * np.tile(sizes, 3)).max(axis=1) + 1e-300


def _filled(function: Callable[..., None], c: np.ndarray, sizes: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
    out = np.empty((len(sizes), arrays[0].shape[1]))
    function(c, out, *arrays)
    return out / sizes


@cache
def _normals(states: int, shocks: int) -> tuple[np.ndarray, np.ndarray]:
    """They never change, so the box is smooth in the parameters."""
    rng = np.random.default_rng(0)
    return opposite_normals(rng, (states, _PATHS)), opposite_normals(rng, (_PERIODS, shocks, _PATHS))


@cache
def _terms(family: Callable[[tuple[int, ...]], Any], counts: tuple[int, ...]) -> tuple[Terms, list[int], np.ndarray]:
    basis, terms = family(counts), Terms(len(counts))
    rows = [terms.times(*map(terms.chebyshev, range(len(own)), own)) for own in basis.degrees[:-1].tolist()]
    return terms, rows, basis.to_coefficients
