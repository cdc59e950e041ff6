"""From a parsed expression to SymPy's. What a name means is up to the caller."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from ...errors import InputError
from ..symbols import Exceeds, Expr, maximum, minimum

Meaning = Callable[[str, list[Expr]], Expr | None]
"""Of a name with these arguments, if it has any. None leaves it to the usual functions."""

_SMALL = 64  # whole numbers up to this stay exact, as powers need
_PLAIN = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf"
_CONSTANTS = {"inf": math.inf, "nan": math.nan, "pi": math.pi, "eps": 2.0**-52}
_COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    ">": Exceeds,
    "<": lambda a, b: Exceeds(b, a),
    ">=": lambda a, b: 1 - Exceeds(b, a),
    "<=": lambda a, b: 1 - Exceeds(a, b),
    "!=": lambda a, b: Exceeds(a, b) + Exceeds(b, a),
    "==": lambda a, b: 1 - Exceeds(a, b) - Exceeds(b, a),
}
_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **{name: getattr(sympy, name) for name in _PLAIN.split()},
    "ln": sympy.log,
    "log10": lambda x: sympy.log(x) / math.log(10),
    "cbrt": lambda x: maximum(x, 0) ** (1 / 3) - maximum(-x, 0) ** (1 / 3),
    "abs": lambda x: maximum(x, -x),
    "sign": lambda x: Exceeds(x, 0) - Exceeds(0, x),
    "max": maximum,
    "min": minimum,
    "erfc": lambda x: 1 - sympy.erf(x),
    "normcdf": lambda x, mean=0, sd=1: (1 + sympy.erf((x - mean) / sd / math.sqrt(2))) / 2,
    "normpdf": lambda x, mean=0, sd=1: sympy.exp(-(((x - mean) / sd) ** 2) / 2) / sd / math.sqrt(2 * math.pi),
}
_COUNTS = {"max": (2,), "min": (2,), "normcdf": (1, 3), "normpdf": (1, 3)}


def number(value: float) -> Expr:
    return sympy.Integer(int(value)) if abs(value) <= _SMALL and value == int(value) else sympy.Float(value)


def as_float(expression: Expr) -> float:
    """NaN for anything but a real number."""
    try:
        return float(expression)
    except TypeError:
        return math.nan


def whole_number(expression: Expr) -> int:
    if not expression.is_Number or not as_float(expression).is_integer():
        raise InputError(f"a lead or a lag must be a whole number, not {expression}")
    return int(expression)


def expression_of(tree: Any, meaning: Meaning) -> Expr:
    found = _built(tree, meaning)
    return found if found.free_symbols else number(as_float(found))


def _built(tree: Any, meaning: Meaning) -> Expr:
    parts: list[Any] = [expression_of(part, meaning) if hasattr(part, "data") else str(part) for part in tree.children]
    match tree.data:
        case "number":
            return number(float(parts[0].lower().replace("d", "e")))
        case "signed":
            return -parts[1] if parts[0] == "-" else parts[1]
        case "sum":
            return sympy.Add(
                parts[0], *(-x if sign == "-" else x for sign, x in zip(parts[1::2], parts[2::2], strict=True))
            )
        case "product":
            factors = [
                _power(x, number(-1)) if sign == "/" else x for sign, x in zip(parts[1::2], parts[2::2], strict=True)
            ]
            return sympy.Mul(parts[0], *factors)
        case "power":
            return _power(*parts)
        case "comparison":
            return _COMPARISONS[parts[1]](parts[0], parts[2])
    name, *arguments = parts
    if (found := meaning(name, arguments)) is not None:
        return found
    key = name.lower()
    if not arguments and key in _CONSTANTS:
        return number(_CONSTANTS[key])
    if not arguments:
        raise InputError(f"{name} is not declared, or has no value that can be worked out without MATLAB")
    if key not in _FUNCTIONS:
        raise InputError(
            f"{name}(...) is no variable, and no function that is supported. MATLAB's own cannot be called"
        )
    if len(arguments) not in _COUNTS.get(key, (1,)):
        raise InputError(f"{name} does not take {len(arguments)} arguments")
    if key in ("exp", "sinh", "cosh") and arguments[0].is_Number:
        with np.errstate(all="ignore"):
            return number(getattr(np, key)(as_float(arguments[0])))
    return _FUNCTIONS[key](*arguments)


def _power(base: Expr, exponent: Expr) -> Expr:
    """Numbers are left to NumPy, because SymPy would take for ever over a tower of them."""
    if base.is_Number and exponent.is_Number:
        with np.errstate(all="ignore"):
            return number(np.power(as_float(base), as_float(exponent)))
    scale, rest = base.as_coeff_Mul()
    return (base if abs(scale) == 1 else sympy.Float(scale) * rest) ** exponent
