"""A model's equations in one form, E F(y′, y, y₋, e) = 0, and the derivatives of F at the steady state.

Longer leads and lags, and those of shocks, become auxiliary variables. So does whatever is observed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from ..errors import InputError, SolveError
from .code import Function, of_arrays
from .jets import jet_of
from .symbols import Aggregate, Constant, Dated, Endogenous, Expr, LastOf, Shock, Steady, at_rest, dated_in, shifted


class Equation(NamedTuple):
    """`static` replaces its residual in the steady state."""

    left: Expr
    right: Expr
    label: str
    static: Expr = None

    @property
    def residual(self) -> Expr:
        return self.left - self.right


@dataclass
class Statement:
    """What was declared. `assignments` and `guesses` are in order, and `targets` pair a constant with its condition.

    `first` gives a state's first value from a standard normal. With `closed`, the assignments are the steady state.
    """

    variables: list[Endogenous] = field(default_factory=list)
    shocks: list[Shock] = field(default_factory=list)
    constants: list[Constant] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    observed: dict[str, Expr] = field(default_factory=dict)
    trends: dict[str, Expr] = field(default_factory=dict)
    assignments: list[tuple[Any, Expr]] = field(default_factory=list)
    guesses: list[tuple[Any, Expr]] = field(default_factory=list)
    targets: list[tuple[Constant, Equation]] = field(default_factory=list)
    first: dict[Endogenous, Expr] = field(default_factory=dict)
    periods: int = 1


NORMAL = sympy.Symbol("standard normal")


class System:
    """The values of `constants`, and then the steady values of `variables`, make one vector c.

    `states` are the variables that have a lag. `observed` are functions of aggregates of single variables.
    """

    def __init__(self, statement: Statement) -> None:
        self.statement, self.shocks, self.constants = statement, statement.shocks, statement.constants
        _check(statement)
        self.variables = list(statement.variables)
        self.equations: list[Equation] = []
        self.auxiliaries: dict[Endogenous, Expr] = {}  # and their steady values, in terms of earlier variables
        self._standing_for: dict[Expr, Endogenous] = {}
        for equation in statement.equations:
            self._add(equation)
        self.observed = {name: self._measured(name, expression) for name, expression in statement.observed.items()}
        self.symbols = [dated_in(equation.residual) for equation in self.equations]
        lagged = {s.now for own in self.symbols for s in own if s.lead < 0}
        self.states = [y for y in self.variables if y in lagged] or self.variables[:1]
        self.index = {y: k for k, y in enumerate(self.variables)}
        self.state_rows = np.array([self.index[y] for y in self.states])
        if others := [y for y in statement.first if y not in lagged]:
            raise InputError(f"{others[0]} has no lag in any equation, so it needs no first value")

    def _add(self, equation: Equation) -> None:
        left, right = (self._short(side, equation.label) for side in equation[:2])
        self.equations.append(equation._replace(left=left, right=right))

    def _auxiliary(self, expression: Expr, name: str, label: str) -> Endogenous:
        if expression not in self._standing_for:
            taken = sum(y.name.partition(".")[0] == name for y in self.auxiliaries)
            new = self._standing_for[expression] = Endogenous(f"{name}.{taken + 1}")
            self.variables.append(new)
            self.auxiliaries[new] = at_rest(expression)
            self._add(Equation(new, expression, label))
        return self._standing_for[expression]

    def _short(self, expression: Expr, label: str) -> Expr:
        """With leads and lags of one period at most, and shocks of this period alone."""
        expression, replaced = self._short_leads(expression, label), {}
        for s in dated_in(expression):
            if s.lead < -1 or (s.lead and isinstance(s, Shock)):
                step = 1 if s.lead > 0 else -1
                replaced[s] = self._auxiliary(s(-step), s.base.partition(".")[0], label)(step)
        return expression.xreplace(replaced)

    def _short_leads(self, expression: Expr, label: str) -> Expr:
        """Next period's expectation may replace a term, or a factor of what is known by then, and nothing smaller."""

        def is_far(part: Expr) -> bool:
            return any(s.lead > 1 for s in dated_in(part))

        if not is_far(expression):
            return expression
        if expression.is_Add:
            return sympy.Add(*(self._short_leads(term, label) for term in expression.args))
        far = [factor for factor in sympy.Mul.make_args(expression) if is_far(factor)]
        near = sympy.Mul(*(factor for factor in sympy.Mul.make_args(expression) if factor not in far))
        if len(far) == 1 and far[0].is_Add:
            return near * self._short_leads(far[0], label)
        return near * self._auxiliary(shifted(sympy.Mul(*far), -1), "expected", label)(1)

    def _measured(self, name: str, expression: Expr) -> Expr:
        if not dated_in(expression):
            return expression
        if isinstance(expression, Aggregate) or not expression.has(Aggregate):
            kind, inner = (
                (type(expression), expression.args[0]) if isinstance(expression, Aggregate) else (LastOf, expression)
            )
            if inner.has(Aggregate):
                raise InputError(f"the observable {name} has one aggregate of periods within another")
            plain = isinstance(inner, Endogenous) and not inner.lead
            return kind(inner if plain else self._auxiliary(inner, "observed", f"the observable {name}"))
        return expression.func(*(self._measured(name, part) for part in expression.args))

    @cached_property
    def aggregates(self) -> list[Aggregate]:
        return sorted({part for x in self.observed.values() for part in x.atoms(Aggregate)}, key=str)

    @cached_property
    def places(self) -> dict[Any, str]:
        """Of the constants and the steady values, in c."""
        steady = [Steady(y.name) for y in self.variables]
        return {symbol: f"c[{k}]" for k, symbol in enumerate([*self.constants, *steady])}

    def steady_values(self, c: np.ndarray) -> np.ndarray:
        return c[len(self.constants) :]

    @cached_property
    def columns(self) -> list[np.ndarray]:
        """By equation, where its symbols stand in (y′, y, y₋, e)."""
        size = len(self.variables)

        def column(s: Dated) -> int:
            return 3 * size + self.shocks.index(s) if isinstance(s, Shock) else (1 - s.lead) * size + self.index[s.now]

        return [np.array([column(s) for s in own], int) for own in self.symbols]

    def derivatives(self, order: int, c: np.ndarray) -> list[list[np.ndarray]]:
        """By order and by equation, the tensor of its derivatives with respect to its own symbols."""
        with np.errstate(all="ignore"):
            if order == 1:  # a search asks for these most often, so they are written out
                ends = np.cumsum([len(own) for own in self.symbols])
                found = [np.split(self._slopes(c, np.zeros(ends[-1])), ends[:-1])]
            else:
                values = dict(zip(self.places, c, strict=True))

                def value_of(s: Any) -> float:
                    return (
                        np.float64(0) if isinstance(s, Shock) else values[Steady(s.base) if isinstance(s, Dated) else s]
                    )

                jets = [
                    jet_of(e.residual, own, value_of, order)
                    for e, own in zip(self.equations, self.symbols, strict=True)
                ]
                found = [[jet[k + 1] for jet in jets] for k in range(order)]
        for k, tensors in enumerate(found, 1):
            if not np.isfinite(np.concatenate(tensors, axis=None)).all():
                label = next(e.label for e, x in zip(self.equations, tensors, strict=True) if not np.isfinite(x).all())
                raise SolveError(f"{label} has no finite derivative of order {k} at the steady state")
        return found

    def jacobian(self, slopes: Sequence[np.ndarray]) -> np.ndarray:
        """Each equation's first derivatives, in the columns of (y′, y, y₋, e)."""
        found = np.zeros((len(self.variables), 3 * len(self.variables) + len(self.shocks)))
        for row, columns, own in zip(found, self.columns, slopes, strict=True):
            row[columns] = own
        return found

    @cached_property
    def _slopes(self) -> Function:
        pairs = zip(self.equations, self.symbols, strict=True)
        places = self.places | {
            s: "0.0" if isinstance(s, Shock) else self.places[Steady(s.base)] for own in self.symbols for s in own
        }
        return of_arrays([e.residual.diff(s, simplify=False) for e, own in pairs for s in own], places, "c")

    def residuals(self) -> Function:
        """Of (later, now, before, shocks, c), each with a row per variable."""
        arrays, places = {1: "later", 0: "now", -1: "before"}, dict(self.places)
        for s in {s for own in self.symbols for s in own}:
            places[s] = (
                f"e[{self.shocks.index(s)}]" if isinstance(s, Shock) else f"{arrays[s.lead]}[{self.index[s.now]}]"
            )
        return of_arrays([equation.residual for equation in self.equations], places, "later, now, before, e, c")


def _check(statement: Statement) -> None:
    variables, equations = statement.variables, statement.equations
    own = {*variables, *statement.shocks, *statement.constants, *(Steady(y.name) for y in variables)}
    sides = [(e.label, e.residual) for e in equations] + [
        (f"the observable {k}", x) for k, x in statement.observed.items()
    ]
    for label, expression in sides:
        if foreign := [s for s in expression.free_symbols if (s.now if isinstance(s, Dated) else s) not in own]:
            raise InputError(f"{label} has the symbol {foreign[0]}, which this model did not declare")
    for equation in equations:
        if equation.residual.has(Aggregate):
            raise InputError(f"{equation.label} aggregates over periods, which only an observable may")
        if not any(isinstance(s, Endogenous) for s in dated_in(equation.residual)):
            raise InputError(f"{equation.label} has no variable")
    held = np.zeros((len(equations), len(variables)), bool)
    for row, equation in zip(held, equations, strict=True):
        used = {s.now for s in dated_in(equation.residual)}
        row[:] = [y in used for y in variables]
    if unused := [y.name for y, column in zip(variables, held.T, strict=True) if not column.any()]:
        raise InputError(f"no equation has the variable {', '.join(unused)}: add one, or drop the variable")
    if not variables:
        raise InputError("the model has no variable: declare some, with an equation for each")
    _check_matching(held, statement)


def _check_matching(held: np.ndarray, statement: Statement) -> None:
    """Each variable needs an equation of its own. Dulmage and Mendelsohn's parts have too many or too few."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    def surplus(held: np.ndarray) -> list[int]:
        """The rows that some largest matching leaves out."""
        row_of = maximum_bipartite_matching(csr_array(held), perm_type="row")
        found = [row for row in range(len(held)) if row not in row_of]
        for row in found:
            found += [other for other in row_of[held[row]].tolist() if other not in found]
        return sorted(found)

    said = []
    if rows := surplus(held):
        said.append(
            f"these equations are too many for their variables: {listed([statement.equations[k].label for k in rows])}"
        )
    if columns := surplus(held.T):
        said.append(f"these variables have too few equations: {listed([statement.variables[k].name for k in columns])}")
    if said:
        raise InputError(
            f"there are {held.shape[0]} equations for {held.shape[1]} variables, and {'; and '.join(said)}"
        )


def listed(names: Sequence[str], most: int = 6) -> str:
    return "; ".join(names[:most]) + f"; and {len(names) - most} more" * (len(names) > most)
