"""The model block and the steady state's block, as a statement of equations."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sympy

from ...errors import InputError
from ..declaration import Equations
from ..symbols import Constant, Endogenous, Expr, Shock, at_rest, shifted
from ..system import Equation, Statement
from .contents import PARAMETER, SHOCK, VARIABLE, Contents
from .expressions import expression_of, number, whole_number
from .source import Piece

_REFUSED_TAGS = "mcp", "bind", "relax"


def name_of(key: Sequence[str]) -> str:
    """Of the parameter that is a size or a correlation."""
    return "_".join(key)


class Translation:
    """With `logs`, each variable stands for the log of the file's. `sized` has the keys of the sizes in use."""

    def __init__(self, contents: Contents, logs: bool) -> None:
        self._contents, self._logs, self.statement = contents, logs, Statement()
        self.sized = [key for key in {**contents.sizes, **contents.estimated} if len(key) > 1]
        self.sized = [key for key in self.sized if key in contents.estimated or contents.sizes[key]]
        self._locals: dict[str, Expr] = {}
        self._expected: dict[Expr, Endogenous] = {}
        statement, names = self.statement, contents.kinds
        statement.variables = [Endogenous(name) for name, kind in names.items() if kind == VARIABLE]
        statement.constants = [Constant(name) for name, kind in names.items() if kind == PARAMETER]
        statement.constants += [Constant(name_of(key)) for key in self.sized]
        self._disturbances = self.disturbances([name for name, kind in names.items() if kind == SHOCK])
        self._steady_state()
        self._model()

    def disturbances(self, names: Sequence[str], suffix: str = "") -> dict[str, Expr]:
        """Each as a sum of standard normals, by the Cholesky factor of the correlations in their declared order."""
        names = [name for name in names if ("stderr", name) in self.sized]
        self.statement.shocks += (normals := [Shock(name + suffix) for name in names])
        factor: list[list[Expr]] = []
        for name in names:
            row: list[Expr] = []
            for other, above in zip(names, factor, strict=False):
                key = ("corr", *sorted([name, other]))
                rest = (Constant(name_of(key)) if key in self.sized else 0) - sum(
                    a * b for a, b in zip(row, above, strict=False)
                )
                row.append(self._derived(rest / above[-1]))
            factor.append([*row, self._derived(sympy.sqrt(1 - sum(x**2 for x in row)))])
        return {
            name: Constant(f"stderr_{name}") * sum(x * e for x, e in zip(row, normals, strict=False))
            for name, row in zip(names, factor, strict=True)
        }

    def _derived(self, expression: Expr) -> Expr:
        if not expression.args:
            return expression
        self.statement.constants.append(constant := Constant(f"factor {len(self.statement.constants)}"))
        self.statement.assignments.append((constant, expression))
        return constant

    def _steady_state(self) -> None:
        """A variable that the block leaves out keeps its first value, which is zero unless `initval` gives one."""
        contents, statement = self._contents, self.statement
        levels = {y.name: number(contents.first_values.get(y.name, 0.0)) for y in statement.variables}
        known: dict[str, Expr] = {}

        def meaning(name: str, arguments: list[Expr]) -> Expr | None:
            exogenous = number(contents.first_values.get(name, 0.0)) if contents.kinds.get(name) == SHOCK else None
            own = Constant(name) if contents.kinds.get(name) == PARAMETER else levels.get(name, exogenous)
            return None if arguments else known.get(name, own)

        for piece in contents.blocks["steady_state_model"]:
            with piece.blamed():
                if piece.text.startswith("["):
                    raise InputError(
                        "this calls a MATLAB function for the steady state. Give guesses in initval instead"
                    )
                name, _, tree = piece.parsed("assignment").children
                value = expression_of(tree, meaning)
            target = Constant(str(name)) if contents.kinds.get(name) == PARAMETER else sympy.Dummy()
            if isinstance(target, Constant) and all(target != earlier for earlier, _ in statement.assignments):
                statement.assignments.insert(0, (target, number(contents.values.get(name, math.nan))))
            known[name] = target
            statement.assignments.append((target, value))
        pairs = statement.assignments if contents.blocks["steady_state_model"] else statement.guesses
        for y in statement.variables:
            if pairs is statement.assignments or y.name in contents.first_values:
                level = known.get(y.name, levels[y.name])
                pairs.append((y, sympy.log(level) if self._logs else level))
            elif not self._logs:
                statement.guesses.append((y, levels[y.name]))

    def _meaning(self, name: str, arguments: list[Expr]) -> Expr | None:
        contents, kind = self._contents, self._contents.kinds.get(name)
        if kind is None and name not in self._locals:
            match name.lower(), arguments:
                case "steady_state", [inner]:
                    return Equations.steady(inner)
                case "diff", [inner]:
                    return inner - shifted(inner, -1)
                case "expectation", [lead, inner]:
                    return self._expectation(whole_number(lead), inner)
            return None
        if len(arguments) > 1:
            raise InputError(f"{name} takes one lead or lag")
        lead = whole_number(arguments[0]) if arguments else 0
        if kind == PARAMETER:
            return Constant(name)
        if kind == VARIABLE:
            dated = Endogenous(name)(lead - (name in contents.lists["predetermined_variables"]))
            return sympy.exp(dated) if self._logs else dated
        if kind == SHOCK:
            return number(contents.first_values.get(name, 0.0)) + shifted(
                self._disturbances.get(name, sympy.S.Zero), lead
            )
        return shifted(self._locals[name], lead)

    def _expectation(self, lead: int, inner: Expr) -> Expr:
        """As it was, or will be, expected at another date."""
        if (seen := shifted(inner, -lead)) not in self._expected:
            new = self._expected[seen] = Endogenous(f"expectation.{len(self._expected) + 1}")
            self.statement.variables.append(new)
            self.statement.equations.append(Equation(new, seen, f"the expectation of {inner}"))
            self.statement.assignments.append((new, at_rest(seen)))
        return self._expected[seen](lead)

    def expression(self, piece: Piece, tree: Any) -> Expr:
        with piece.blamed():
            return expression_of(tree, self._meaning)

    def _model(self) -> None:
        static, dynamic, equations = [], [], self.statement.equations
        for piece in self._contents.blocks["model"]:
            if piece.text.startswith("#"):
                name, tree = piece.parsed("local").children
                self._locals[str(name)] = self.expression(piece, tree)
                continue
            pairs, *trees = piece.parsed("equation").children
            tags = {name.lower(): value for name, value in (pair.children for pair in pairs.children)}
            if refused := [tag for tag in _REFUSED_TAGS if tag in tags]:
                raise piece.refusal(f"the tag {refused[0]} is not supported: write the constraint with max or min")
            left, right = (sympy.S.Zero if tree is None else self.expression(piece, tree) for tree in trees)
            label = f"the equation {tags.get('name') or ''} on line {piece.line} of {Path(piece.file).name}"
            if "static" in tags:
                static.append(left - right)
            else:
                dynamic += [len(equations)] * ("dynamic" in tags)
                equations.append(Equation(left, right, label.replace("  ", " ")))
        if len(static) != len(dynamic):
            raise piece.refusal(f"{len(static)} equations are tagged static, and {len(dynamic)} dynamic: pair them")
        for k, residual in zip(dynamic, static, strict=True):
            equations[k] = equations[k]._replace(static=residual)
