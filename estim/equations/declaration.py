"""What a user writes: variables, parameters, shocks, equations and observables."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy

from ..errors import InputError, check_count
from ..parameters import Parameter, as_identifier, check_name
from ..statespace.model import MOST_PERIODS, SOLUTIONS, Model, Observable
from .collocation import Grid
from .linearized import Start
from .solutions import Solutions
from .symbols import (
    Constant,
    Endogenous,
    Expr,
    FirstOf,
    MeanOf,
    ProductOf,
    Shock,
    Steady,
    as_expression,
    at_rest,
    dated_in,
)
from .system import NORMAL, Equation, Statement, System

_LONGEST_LABEL = 70


class Parameters:
    """A model's parameters, as attributes."""

    def __getattr__(self, name: str) -> Constant:
        if name.startswith("__"):
            raise AttributeError(name)
        return vars(self)[check_name(name, vars(self), "parameter")]


class Equations:
    """A model, stated once.

    Args:
        name: What results call it.
        frequency: That of the data: "M", "Q" or "Y".
        periods: The model periods from one observation to the next.
    """

    def __init__(self, name: str, frequency: str = "M", periods: int = 1) -> None:
        self.name, self.frequency = name, frequency
        self._statement = Statement(periods=check_count("periods", periods, 1, MOST_PERIODS))
        self._parameters: dict[str, Parameter] = {}
        self._attributes = Parameters()
        self._observables: list[Observable] = []

    def _new(self, name: str) -> str:
        statement = self._statement
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{name!r} cannot be a name: use letters, digits and underscores")
        if any(name == str(symbol) for symbol in (*statement.variables, *statement.shocks, *statement.constants)):
            raise InputError(f"{name} is declared twice: rename one")
        return name

    def parameters(self, *declared: Parameter, **values: Any) -> Parameters:
        """A number is fixed. (default, low, high) is estimated, and a prior may follow. Or give `Parameter`s."""
        for parameter in (*declared, *(_parameter(name, value) for name, value in values.items())):
            symbol = vars(self._attributes)[as_identifier(parameter.name)] = Constant(self._new(parameter.name))
            self._statement.constants.append(symbol)
            self._parameters[parameter.name] = parameter
        return self._attributes

    def variables(self, names: str = "", **guesses: Any) -> list[Endogenous]:
        """By their names, or each with a guess of its steady value."""
        first = len(self._statement.variables)
        for name in (*names.replace(",", " ").split(), *guesses):
            self._statement.variables.append(Endogenous(self._new(name)))
        self.guess(**guesses)
        return self._statement.variables[first:]

    def shock(self, name: str) -> Shock:
        """A standard normal, drawn afresh in each period."""
        self._statement.shocks.append(Shock(self._new(name)))
        return self._statement.shocks[-1]

    def eq(self, left: Any, right: Any = 0, name: str | None = None) -> None:
        """left = right, in expectation if there are leads."""
        number = f"equation {len(self._statement.equations) + 1}"
        sides = [as_expression(side, f"each side of {number}") for side in (left, right)]
        text = " = ".join(sympy.sstr(side, full_prec=False, order="none") for side in sides)
        label = name or (text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}...")
        self._statement.equations.append(Equation(sides[0], sides[1], f"{number} [{label}]"))

    def _by_variable(self, values: Mapping[str, Any]) -> list[tuple[Endogenous, Expr]]:
        known = {as_identifier(y.name): y for y in self._statement.variables}
        return [(known[check_name(name, known, "variable")], as_expression(x, name)) for name, x in values.items()]

    def guess(self, **values: Any) -> None:
        """Rough steady values, in order. Each may use the parameters, and the variables before it."""
        self._statement.guesses += self._by_variable(values)

    def steady_state(self, **values: Any) -> None:
        """Exact steady values, given as guesses are. They are checked, and those of other variables are solved for."""
        self._statement.assignments += self._by_variable(values)

    def calibrate(self, parameter: Constant, **target: Any) -> None:
        """Set a parameter so that a variable has this steady value. Its declared value is then only a guess."""
        if parameter not in self._statement.constants or len(target) != 1:
            raise InputError("calibrate takes one parameter and one target, as in m.calibrate(p.kappa, u=0.058)")
        ((variable, value),) = self._by_variable(target)
        self._statement.targets.append((parameter, Equation(variable, value, f"the target for {variable}")))

    def initial(self, variable: Endogenous, value: Any | Callable[[Expr], Any]) -> None:
        """A state's value before the first step, or a function that makes it from a standard normal."""
        given = value(NORMAL) if callable(value) and not isinstance(value, sympy.Basic) else value
        if dated_in(found := as_expression(given, f"the first value of {variable}")):
            raise InputError(f"the first value of {variable} may use parameters and steady values, but no variable")
        self._statement.first[variable] = found

    @staticmethod
    def steady(expression: Any) -> Expr:
        """An expression's value in the steady state."""
        rest = at_rest(as_expression(expression, "a steady value"))
        return rest.xreplace({y: Steady(y.name) for y in dated_in(rest)})

    @staticmethod
    def first(expression: Expr) -> Expr:
        """For an observable: the value in a step's first period. A bare variable has that of the last."""
        return FirstOf(expression)

    @staticmethod
    def mean(expression: Expr) -> Expr:
        """For an observable: the mean over a step's periods."""
        return MeanOf(expression)

    @staticmethod
    def product(expression: Expr) -> Expr:
        """For an observable: the product over a step's periods."""
        return ProductOf(expression)

    def observe(self, name: str, expression: Any, error: float | str | Constant = 0.0, **fields: Any) -> None:
        """The data's column `name` is the expression plus an error of this sd. `fields` go to `Observable`."""
        if name in self._statement.observed:
            raise InputError(f"{name} is observed twice: rename one")
        if isinstance(error, sympy.Basic) and not isinstance(error, Constant):
            raise InputError(f"the error of {name} must be a number or a single parameter, not {error}")
        self._statement.observed[name] = as_expression(expression, f"the observable {name}")
        self._observables.append(Observable(name, error.name if isinstance(error, Constant) else error, **fields))

    def build(
        self,
        solution: str | int = "global",
        *,
        basis: str | None = None,
        nodes: int | None = None,
        width: float = Grid.width,
        meanings: Mapping[str, str] | None = None,
        **fields: Any,
    ) -> Model:
        """The `Model`.

        Args:
            solution: The default method: "global", 1, 2 or 3.
            basis: That of the global solution: "chebyshev", "smolyak" or "piecewise".
            nodes: The number of its nodes along each argument.
            width: How many standard deviations its box reaches to each side.
            meanings: A few words on each variable, for reports.
            **fields: Any other fields of `Model`.
        """
        parameters, grid = list(self._parameters.values()), Grid(basis, nodes, width)
        if not self._observables:
            raise InputError(f"{self.name} observes nothing: call `observe` for each series of the data")
        fields = {"name": self.name, "frequency": self.frequency, "observables": list(self._observables), **fields}
        return build_model(self._statement, parameters, str(solution), meanings or {}, grid, Start(), **fields)


def build_model(
    statement: Statement,
    parameters: list[Parameter],
    solution: str,
    meanings: Mapping[str, str],
    grid: Grid,
    start: Start,
    **fields: Any,
) -> Model:
    """`parameters` has a default for each constant that needs one. Those that the steady state sets are left out."""
    statement = Statement(
        **{key: value if key == "periods" else value.copy() for key, value in vars(statement).items()}
    )
    derived = {
        target.name for target, _ in (*statement.targets, *statement.assignments) if isinstance(target, Constant)
    }
    statement.shocks = statement.shocks or [Shock("none")]
    solutions = Solutions(System(statement), {p.name: p.default for p in parameters}, meanings, grid, start)
    return Model(
        parameters=[p for p in parameters if p.name not in derived] or [Parameter("none", 0.0, fixed=True)],
        shocks=[shock.name for shock in statement.shocks],
        periods=statement.periods,
        solutions=solutions,
        **(solutions(check_name(solution, SOLUTIONS, "solution")) | fields),
    )


def _parameter(name: str, value: Any) -> Parameter:
    try:
        if not isinstance(value, tuple | list):
            return Parameter(name, float(value), fixed=True)
        default, low, high, *prior = value
        (prior,) = prior or [None]
        return Parameter(name, float(default), (float(low), float(high)), prior=prior)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number, or (default, low, high) with perhaps a prior, not {value!r}"
        ) from None
