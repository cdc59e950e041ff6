"""Second and third derivatives at a point, by the chain rule on numbers. Written out, they would grow too long."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy

from .code import Function, of_arrays
from .symbols import Exceeds, Expr, Larger

Jet = list[Any]
"""A value, and then the tensor of each order of its derivatives. A constant has its value alone."""

_ORDERS = np.arange(4)


def jet_of(expression: Expr, symbols: Sequence[Any], value_of: Callable[[Any], float], order: int) -> Jet:
    """With respect to `symbols`. `value_of` gives theirs, and those of the constants."""
    zeros = [np.zeros((len(symbols),) * k) for k in range(1, order + 1)]
    rows = np.eye(len(symbols))
    known: dict[Any, Jet] = {s: [value_of(s), rows[k], *zeros[1:]] for k, s in enumerate(symbols)}

    def visit(x: Expr) -> Jet:
        if x not in known:
            leaf = None if x.args else [value_of(x) if x.is_Symbol else np.float64(x)]
            known[x] = leaf or _applied(x.func, [visit(part) for part in x.args])
        return known[x]

    found = visit(expression)
    return found if len(found) > 1 else [*found, *zeros]


def _applied(function: Any, parts: list[Jet]) -> Jet:
    if function in (sympy.Add, sympy.Mul):
        return reduce(_sum if function is sympy.Add else _product, parts)
    if function is Exceeds:
        return [np.float64(parts[0][0] > parts[1][0])]
    if function is Larger:
        return parts[0] if parts[0][0] > parts[1][0] else parts[1]
    if function is not sympy.Pow:
        return _composed(_slopes(function)(parts[0], np.empty(4)), parts[0])
    base, exponent = parts
    if len(exponent) > 1:
        return _applied(sympy.exp, [_product(exponent, _applied(sympy.log, [base]))])
    factors = np.cumprod([1, *(exponent[0] - _ORDERS[:-1])])
    return _composed(np.where(factors == 0, 0, factors * base[0] ** (exponent[0] - _ORDERS)), base)


@cache
def _slopes(function: Any) -> Function:
    """A function of one argument, and its first three derivatives."""
    x = sympy.Dummy()
    return of_arrays([function(x).diff(x, k) for k in _ORDERS.tolist()], {x: "at[0]"}, "at")


def _sum(a: Jet, b: Jet) -> Jet:
    a, b = sorted((a, b), key=len)
    return [x + y for x, y in zip(a, b, strict=False)] + b[len(a) :]


def _product(a: Jet, b: Jet) -> Jet:
    a, b = sorted((a, b), key=len)
    found = [a[0] * y for y in b]
    for k in range(1, len(a)):
        found[k] = found[k] + b[0] * a[k]
    if len(a) > 2:
        found[2] += np.outer(a[1], b[1]) + np.outer(b[1], a[1])
    if len(a) > 3:
        found[3] += _mixed(a[2], b[1]) + _mixed(b[2], a[1])
    return found


def _composed(slopes: np.ndarray, u: Jet) -> Jet:
    found = [slopes[0], *(slopes[1] * own for own in u[1:])]
    if len(u) > 2:
        found[2] += slopes[2] * np.outer(u[1], u[1])
    if len(u) > 3:
        found[3] += slopes[2] * _mixed(u[2], u[1]) + slopes[3] * np.multiply.outer(np.outer(u[1], u[1]), u[1])
    return found


def _mixed(second: np.ndarray, first: np.ndarray) -> np.ndarray:
    """The three ways in which a first derivative joins a second."""
    both = np.multiply.outer(second, first)
    return both + both.transpose(0, 2, 1) + both.transpose(2, 0, 1)
