"""From one period of a nonlinear solution to the model's step: for one particle, for a block of them, and in NumPy."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from ..numerics.draws import BLOCK
from .code import ARRAYS, IN_LANES, SCALARS, Function, Printer, indented, of_arrays, shared
from .polynomials import INPUTS, Policy
from .symbols import Constant, Endogenous, Expr, FirstOf, Steady
from .system import NORMAL, System

_MOST_LINES = 400  # of a block's step. A longer one would take minutes to compile
_IMPORTS = "from estim.equations.polynomials import polynomials, table\n"
_ROOM = "{first} + len(policy.centre) + len(policy.products)"

_STEP = """
def function(state, shocks, season, policy, outputs):
    c = policy.constants
    work, results = np.empty(({room}, 1)), np.empty(({results}, 1))
{body}"""
_PERIOD = """
def function(state, shocks, policy, outputs):
    c = policy.constants
    work, results = np.empty(({room}, state.shape[1])), np.empty(({results}, state.shape[1]))
{body}"""
_BLOCK = """
import numpy as np
from numpy import inf, nan
from estim.equations.vectors import exceeds, exp, log, polynomials, power, table, whole
from estim.numerics.caching import cached_njit
from estim.numerics.lanes import load, maximum as Larger, sqrt, store
from estim.numerics.memory import borrowed


@cached_njit(nogil=True, error_model="numpy")
def function(given, before, ancestors, shocks, after, outputs, first, last):
    owned = np.zeros(({states} + {results} + len(given.centre) + len(given.products) + {inputs}, {block}), np.float32)
    policy, rows = borrowed(given), borrowed(owned)
    state, results, work = rows[:{states}], rows[{states} : {states} + {results}], rows[{states} + {results} :]
    c, zero = policy.constants, load(rows, 0, {block})
    for block in range(first, last, {block}):
        for i in range({block}):
            row = np.uint32(ancestors[np.uint64(block + i)])
            for j in range({states}):
                state[j, i] = before[row, j]
{body}
        for i in range({block}):
            for j in range({states}):
                after[np.uint64(block + i), j] = state[j, i]
"""
_FIRST = """
def function(normals, policy, state):
    c = policy.constants
    for j in range(len(state)):
        state[j] = policy.first_mean[j]
        for k in range(len(state)):
            state[j] += policy.first_root[j, k] * normals[k]
{body}"""


class Period(NamedTuple):
    """One period, from the `states` and the system's shocks.

    The assignments `before` lead to the `inputs` of the policy, whose `results` lead by those `after` to every variable
    and to the `next_states`. `evaluation` names the function that evaluates the policy.
    """

    states: Sequence[Any]
    before: Sequence[tuple[Any, Expr]]
    inputs: Sequence[Expr]
    results: Sequence[Any]
    after: Sequence[tuple[Any, Expr]]
    next_states: Sequence[Expr]
    evaluation: str = "polynomials"


class _Syntax(NamedTuple):
    """How a row of a scratch array is read and written, a shock is read, and an output is written."""

    get: str
    put: str
    state: str
    put_state: str
    shock: str
    output: str
    constant: str = "{}"


_ONE = _Syntax("{}[{}, 0]", "{}[{}, 0] = {}", "state[{}]", "state[{}] = {}", "shocks[period, {j}]", "outputs[{}] = {}")
_ROWS = _Syntax("{}[{}]", "{}[{}] = {}", "state[{}].copy()", "state[{}] = {}", "shocks[{j}]", "outputs[{}] = {}")
_LANES = _Syntax(
    f"load({{}}, {{}} * {BLOCK}, {BLOCK})",
    f"store({{}}, {{}} * {BLOCK}, {{}})",
    f"load(state, {{}} * {BLOCK}, {BLOCK})",
    f"store(state, {{}} * {BLOCK}, {{}})",
    f"load(shocks, (period * {{count}} + {{j}}) * shocks.shape[1] + block, {BLOCK})",
    "store(outputs, {} * outputs.shape[1] + block, {})",
    "zero + ({})",
)


class Steps:
    """What depends on the parameters alone is worked out once, in float64, and read from the policy's constants."""

    def __init__(
        self, system: System, period: Period, extras: Sequence[Endogenous], details: Sequence[Endogenous]
    ) -> None:
        self._system = system
        self._hoisted: dict[Expr, Any] = {}
        self._totals = {aggregate: sympy.Dummy() for aggregate in system.aggregates}
        self._period = period._replace(before=self._prepared(period.before), after=self._prepared(period.after))
        self._outputs = [self._hoist(x.xreplace(self._totals)) for x in system.observed.values()] + list(extras)
        self._first = {system.states.index(y): self._hoist(x) for y, x in system.statement.first.items()}
        self._details, self._constants = list(details), of_arrays(list(self._hoisted), system.places, "c")
        self._places = {symbol: f"c[{k}]" for k, symbol in enumerate(self._hoisted.values())}

    def constants(self, c: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._constants(c, np.zeros(len(self._hoisted)))

    def _prepared(self, pairs: Sequence[tuple[Any, Expr]]) -> list[tuple[Any, Expr]]:
        found = []
        for target, expression in pairs:
            parts, (reduced,) = (
                shared([self._hoist(expression)]) if expression.args else ([], [self._hoist(expression)])
            )
            found += [*parts, (target, reduced)]
        return found

    def _hoist(self, x: Expr) -> Expr:
        """A power of a constant becomes an exponential, so that its log is taken once too."""
        if _is_constant(x):
            return x if x.is_Number else self._hoisted.setdefault(x, sympy.Dummy())
        if x.is_Add or x.is_Mul:
            fixed = x.func(*filter(_is_constant, x.args))
            return x.func(self._hoist(fixed), *(self._hoist(part) for part in x.args if not _is_constant(part)))
        if x.is_Pow and _is_constant(x.base):
            return sympy.exp(self._hoist(x.exp * sympy.log(x.base)), evaluate=False)
        return x.func(*map(self._hoist, x.args)) if x.args else x

    def _body(self, syntax: _Syntax, outputs: Sequence[Expr], looped: bool = True) -> tuple[list[str], int]:
        """The lines, and how many of the policy's results they need."""
        period, system, printer = self._period, self._system, Printer(self._places)
        totals = self._totals if looped else {}
        wanted = [*outputs, *period.next_states, *period.inputs, *(aggregate.args[0] for aggregate in totals)]
        needed = set().union(*(x.free_symbols for x in wanted))
        after, before = _needed(period.after, needed), _needed(period.before, needed)
        rows = tuple(k for k, symbol in enumerate(period.results) if symbol in needed)

        def value(expression: Expr) -> str:
            varies = not expression.free_symbols <= self._places.keys()
            return ("{}" if varies else syntax.constant).format(printer.doprint(expression))

        def assign(target: Any, text: str) -> str:
            return f"{printer.places.setdefault(target, f't{len(printer.places)}')} = {text}"

        starts = [assign(total, syntax.constant.format(aggregate.start)) for aggregate, total in totals.items()]
        lines = [assign(symbol, syntax.state.format(k)) for k, symbol in enumerate(period.states)]
        lines += [assign(e, syntax.shock.format(j=j, count=len(system.shocks))) for j, e in enumerate(system.shocks)]
        lines += [assign(target, value(x)) for target, x in before]
        if rows:
            lines += [syntax.put.format("work", INPUTS + k, value(x)) for k, x in enumerate(period.inputs)]
            lines.append(f"{period.evaluation}(policy, work, results{f', {rows}' * (syntax is _LANES)})")
        lines += [assign(s, syntax.get.format("results", k)) for k, s in enumerate(period.results) if s in needed]
        lines += [assign(target, value(x)) for target, x in after]
        lines += [syntax.put_state.format(k, value(x)) for k, x in enumerate(period.next_states)]
        for aggregate, total in totals.items():
            update = assign(total, value(aggregate.updated(total, system.statement.periods)))
            lines.append(f"if period == 0: {update}" if isinstance(aggregate, FirstOf) else update)
        written = [syntax.output.format(k, value(x)) for k, x in enumerate(outputs)]
        count = max(rows, default=-1) + 1
        if not looped:
            return lines + written, count
        last = system.statement.periods - 1
        lines += [f"if period == {last}:", *(f"    {line}" for line in written)]
        return [*starts, f"for period in range({last + 1}):", *(f"    {line}" for line in lines)], count

    def _function(self, template: str, header: str, *how: Any) -> Function:
        lines, count = self._body(*how)
        return Function(
            header + _IMPORTS + template.format(room=_ROOM.format(first=INPUTS), results=count, body=indented(lines))
        )

    @cached_property
    def _advance(self) -> Function:
        return self._function(_PERIOD, ARRAYS, _ROWS, self._system.variables, False)

    def advance(self, policy: Policy, state: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """One period of many paths, which are columns. It moves `state` on, and returns every variable."""
        variables = np.empty((len(self._system.variables), state.shape[1]))
        with np.errstate(all="ignore"):
            self._advance(state, shocks, policy, variables)
        return variables

    @cached_property
    def first_state(self) -> Function:
        """It takes one particle or, in NumPy, a column for each."""
        printers = {k: Printer(self._places | {NORMAL: f"normals[{k}]"}) for k in self._first}
        lines = [f"state[{k}] += {printers[k].doprint(x)}" for k, x in self._first.items()]
        return Function(SCALARS + _FIRST.format(body=indented(lines)))

    def start(self, policy: Policy, normals: np.ndarray) -> np.ndarray:
        state = np.empty(normals.shape)
        self.first_state(normals, policy, state)
        return state

    def fields(self) -> dict[str, Any]:
        """Those of a `Model`."""
        block = self._block()
        return {
            "first_state": self.first_state.loaded,
            "step": self._function(_STEP, SCALARS, _ONE, self._outputs).loaded,
            "detail_step": self._function(_STEP, SCALARS, _ONE, self._details).loaded if self._details else None,
            "kernel": block and partial(_Kernel, block, self.start),
        }

    def _block(self) -> Function | None:
        """None if the model is large, or uses a function that vectors lack."""
        period = self._period
        expressions = [*self._outputs, *(x for _, x in (*period.before, *period.after))]
        used = {type(call).__name__ for x in expressions for call in x.atoms(sympy.Function)}
        lines, count = self._body(_LANES, self._outputs)
        if len(lines) > _MOST_LINES or not used <= IN_LANES:
            return None
        sizes = {"states": len(period.states), "results": count, "inputs": INPUTS, "block": BLOCK}
        return Function(_BLOCK.format(**sizes, body=indented(lines, 2)), on_disk=True)


def _is_constant(expression: Expr) -> bool:
    return all(isinstance(symbol, Constant | Steady) for symbol in expression.free_symbols)


def _needed(pairs: Sequence[tuple[Any, Expr]], needed: set[Any]) -> list[tuple[Any, Expr]]:
    """The assignments that lead to what is `needed`, to which their own symbols are added."""
    kept = []
    for target, expression in reversed(pairs):
        if target in needed:
            needed |= expression.free_symbols
            kept.append((target, expression))
    return kept[::-1]


class _Kernel:
    def __init__(self, block: Function, start: Callable[[Policy, np.ndarray], np.ndarray], policy: Policy) -> None:
        self._block, self._start, self._policy = block.loaded, start, policy
        self._single = policy._replace(weights=policy.weights.astype(np.float32))

    def start(self, normals: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self._start(self._policy, normals).T, np.float32)

    def advance(self, before: np.ndarray, ancestors: np.ndarray, shocks: np.ndarray, season: int, *rest: Any) -> None:
        self._block(self._single, before, ancestors, shocks, *rest)
