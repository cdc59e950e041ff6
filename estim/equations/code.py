"""Turn expressions into Python source, for NumPy, for one particle, or for vectors of particles.

Symbols are printed as the places that hold their values, so no name of a user's ever enters the source.
"""

import hashlib
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import Any

import platformdirs
import sympy
from sympy.printing.str import StrPrinter

from ..errors import InputError
from .symbols import Expr

NUMPY = """
import numpy as np
from numpy import arccos as acos, arcsin as asin, arctan as atan, arccosh as acosh, arcsinh as asinh, arctanh as atanh
from numpy import cos, cosh, exp, inf, log, maximum as Larger, nan, power, sin, sinh, sqrt, tan, tanh
from numpy import greater as exceeds, power as whole
"""
ARRAYS = NUMPY + "from scipy.special import erf\n"
SCALARS = NUMPY + "from math import erf\n"
IN_LANES = {"exp", "log", "Larger", "Exceeds"}
_FUNCTIONS = IN_LANES | {
    "erf",
    *(f"{a}{name}{h}" for name in ("sin", "cos", "tan") for a in ("", "a") for h in ("", "h")),
}
_MOST_WHOLE = 64  # the largest power that is taken by multiplying


class Printer(StrPrinter):
    def __init__(self, places: Mapping[Any, str]) -> None:
        super().__init__({"order": "none"})
        self.places = dict(places)

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sympy.Symbol):
            if expr not in self.places:
                raise InputError(f"{expr} has no value there: use the model's own symbols, after they are set")
            return self.places[expr]
        if isinstance(expr, sympy.Atom):
            return repr(float(expr) if expr.is_extended_real else math.nan)
        if not isinstance(expr, sympy.Add | sympy.Mul | sympy.Pow):
            if (name := type(expr).__name__) not in _FUNCTIONS:
                raise InputError(f"{name} cannot be used in equations. Write them with exp, log, maximum and minimum")
            arguments = ", ".join(map(self._print, expr.args))
            return f"(1.0 * exceeds({arguments}))" if name == "Exceeds" else f"{name}({arguments})"
        return str(super()._print(expr, **settings))

    def _print_Pow(self, expr: Any, rational: bool = False) -> str:
        base, power = self._print(expr.base), float(expr.exp) if expr.exp.is_Number else math.nan
        if abs(power) == 0.5 or (abs(power) <= _MOST_WHOLE and power == int(power)):
            text = f"sqrt({base})" if abs(power) == 0.5 else f"whole({base}, {abs(int(power))})"
            return text if power >= 0 else f"(1.0 / {text})"
        return f"power({base}, {self._print(expr.exp)})"

    def assignments(self, pairs: Iterable[tuple[Any, Expr]]) -> list[str]:
        """In their order. A symbol that has no place gets a local variable."""
        lines = []
        for target, expression in pairs:
            text = self.doprint(expression)
            lines.append(f"{self.places.setdefault(target, f't{len(self.places)}')} = {text}")
        return lines


def shared(expressions: Sequence[Expr]) -> tuple[list[tuple[Any, Expr]], list[Expr]]:
    """The parts that occur more than once, and the expressions in terms of those."""
    parts, reduced = sympy.cse(list(expressions), sympy.numbered_symbols("part", sympy.Dummy), order="none")
    return parts, reduced


def indented(lines: Iterable[str], depth: int = 1) -> str:
    return "".join(f"{'    ' * depth}{line}\n" for line in lines)


class Function:
    """Generated source, which is all that a worker is sent. `on_disk` lets numba keep what it compiles from it."""

    def __init__(self, source: str, name: str = "function", on_disk: bool = False) -> None:
        self._key = source, name, on_disk

    @property
    def loaded(self) -> Callable[..., Any]:
        return _load(*self._key)

    def __call__(self, *arguments: Any) -> Any:
        return _load(*self._key)(*arguments)


def of_arrays(expressions: Sequence[Expr], places: Mapping[Any, str], arguments: str) -> Function:
    """A function that writes the expressions into the rows of its last argument, `out`."""
    printer, (parts, reduced) = Printer(places), shared(expressions)
    lines = [*printer.assignments(parts), *(f"out[{k}] = {printer.doprint(x)}" for k, x in enumerate(reduced))]
    return Function(f"{ARRAYS}def function({arguments}, out):\n{indented([*lines, 'return out'])}")


@cache
def _load(source: str, name: str, on_disk: bool) -> Callable[..., Any]:
    module = ModuleType(f"estim_generated_{hashlib.sha256(source.encode()).hexdigest()[:20]}")
    path = platformdirs.user_cache_path("labor-estim") / "generated" / f"{module.__name__}.py"
    if on_disk:
        with suppress(OSError):  # it then compiles each time
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with path.open("x") as file:
                file.write(source)
        sys.modules[module.__name__] = module
    exec(compile(source, str(path), "exec"), vars(module))
    return vars(module)[name]
