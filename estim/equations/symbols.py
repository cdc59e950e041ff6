"""The SymPy symbols and functions that equations are written with."""

from functools import reduce
from typing import Any, ClassVar

import sympy

from ..errors import InputError

Expr = Any
MOST_SHIFT = 200  # periods. Each is one more variable
exp, log, sqrt = sympy.exp, sympy.log, sympy.sqrt


class Dated(sympy.Symbol):
    """`x(-1)` is x a period earlier, and `x(+1)` a period later."""

    __slots__ = ()

    @property
    def base(self) -> str:
        return str(self.name.partition("(")[0])

    @property
    def lead(self) -> int:
        return int(self.name.partition("(")[2].rstrip(")") or 0)

    @property
    def now(self) -> "Dated":
        return type(self)(self.base)

    def __call__(self, shift: int) -> "Dated":
        if not hasattr(shift, "__index__") or abs(lead := self.lead + int(shift)) > MOST_SHIFT:
            raise InputError(f"the lead or lag of {self.base} must be a whole number up to {MOST_SHIFT}, not {shift!r}")
        return type(self)(f"{self.base}({lead:+d})" if lead else self.base)


class Endogenous(Dated):
    __slots__ = ()


class Shock(Dated):
    """A standard normal."""

    __slots__ = ()


class Constant(sympy.Symbol):
    """A parameter, or a number that is worked out from them."""

    __slots__ = ()


class Steady(sympy.Symbol):
    """The steady value of the variable of this name."""

    __slots__ = ()


class Exceeds(sympy.Function):
    """One if the first argument is the larger, and else zero."""

    nargs = 2

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr:
        return sympy.Integer(float(a) > float(b)) if a.is_Number and b.is_Number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Larger(sympy.Function):
    """SymPy's own Max tries to order its arguments, which is slow."""

    nargs = 2

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr:
        return (b if float(b) > float(a) else a) if a.is_Number and b.is_Number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return Exceeds(*self.args) if argindex == 1 else 1 - Exceeds(*self.args)


def maximum(a: Expr, b: Expr) -> Expr:
    """The larger of two expressions, as for a constraint that binds only at times.

    Args:
        a: One expression.
        b: The other.
    """
    return Larger(a, b)


def minimum(a: Expr, b: Expr) -> Expr:
    """The smaller of two expressions.

    Args:
        a: One expression.
        b: The other.
    """
    return -Larger(-a, -b)


class Aggregate(sympy.Function):
    """Over the model periods of one step."""

    nargs = 1
    start: ClassVar[float] = 0.0

    def updated(self, total: Expr, periods: int) -> Expr:
        """The total after one more period. The first is `start`."""
        return self.args[0]


class FirstOf(Aggregate):
    """It is updated in the first period alone."""


class LastOf(Aggregate):
    pass


class MeanOf(Aggregate):
    def updated(self, total: Expr, periods: int) -> Expr:
        return total + self.args[0] / periods


class ProductOf(Aggregate):
    start = 1.0

    def updated(self, total: Expr, periods: int) -> Expr:
        return total * self.args[0]


def dated_in(expression: Expr) -> list[Dated]:
    """In an order that does not depend on the process."""
    return sorted((s for s in expression.free_symbols if isinstance(s, Dated)), key=lambda s: s.name)


def shifted(expression: Expr, shift: int) -> Expr:
    return expression.xreplace({s: s(shift) for s in dated_in(expression)})


def at_rest(expression: Expr) -> Expr:
    """With no shocks, and each variable at one value for all dates."""
    values = {s: sympy.S.Zero if isinstance(s, Shock) else s.now for s in dated_in(expression)}
    return expression.xreplace(values | {s: Endogenous(s.name) for s in expression.atoms(Steady)})


def as_expression(given: Any, where: str) -> Expr:
    """A number or a SymPy expression, with our own kinks in place of SymPy's. Text is never evaluated."""
    try:
        found = sympy.sympify(given, strict=True)
    except sympy.SympifyError:
        found = None
    if not isinstance(found, sympy.Expr):
        raise InputError(f"{where} must be a number or an expression of the model's symbols, not {given!r}")
    if found.has(sympy.Max, sympy.Min, sympy.Abs):
        found = found.replace(sympy.Abs, lambda x: Larger(x, -x))
        found = found.replace(sympy.Max, lambda *args: reduce(maximum, args))
        found = found.replace(sympy.Min, lambda *args: reduce(minimum, args))
    return found
