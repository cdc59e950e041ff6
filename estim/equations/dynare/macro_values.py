"""The value of an expression of the macro processor: a number, a truth value, a string, a tuple or an array."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

from lark import Tree

from ...errors import InputError

MOST_STEPS = 2_000_000  # lines written, parts of expressions evaluated, and entries made, in all
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(math, name)
        for name in "exp log log10 sqrt sin cos tan asin acos atan erf erfc gamma lgamma".split()
    },
    **{name: getattr(math, name) for name in ("floor", "ceil", "trunc", "cbrt")},
    **{"ln": math.log, "abs": abs, "min": min, "max": max, "mod": math.fmod, "length": len, "sum": math.fsum},
    **{"round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x), "sign": lambda x: (x > 0) - (x < 0)},
    **{"normcdf": NormalDist().cdf, "normpdf": NormalDist().pdf, "isempty": lambda x: len(x) == 0},
    **{
        f"is{name}": lambda x, kind=kind: type(x) is kind
        for name, kind in {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}.items()
    },
}


class Function(NamedTuple):
    names: list[str]
    body: Tree


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(as_text, value)))
    return (
        str(value).lower() if isinstance(value, bool) else f"{value:.15g}" if isinstance(value, float) else str(value)
    )


def _size(value: Any) -> int:
    return (
        sum(map(_size, value)) + 1 if isinstance(value, list | tuple) else len(value) if isinstance(value, str) else 1
    )


class Values:
    """`names` holds what has been defined. All work is counted, so that no file can run for ever."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {"true": True, "false": False}
        self._steps = 0.0

    def spend(self, steps: float) -> None:
        self._steps += steps
        if not self._steps <= MOST_STEPS:
            raise InputError(f"the macros take more than {MOST_STEPS:,} steps, which is the limit")

    def of(self, tree: Tree, names: Mapping[str, Any] | None = None) -> Any:
        try:
            return self._of(tree, names or self.names)
        except InputError:
            raise
        except (TypeError, ValueError, ArithmeticError, IndexError, AttributeError) as error:
            raise InputError(f"this macro expression has no value ({error})") from None

    def holds(self, tree: Tree) -> bool:
        if not isinstance(value := self.of(tree), bool | float):
            raise InputError("a macro condition must be a number or a truth value")
        return bool(value)

    def rounds(self, loop: Any, names: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """What a loop's names stand for, in each of its rounds."""
        targets, over, condition = loop.children
        if not isinstance(values := self.of(over, names), list):
            raise InputError("a macro loop runs over an array")
        for value in values:
            bound = _bound([str(name) for name in targets.children], value)
            if condition is None or self.of(condition, {**names, **bound}):
                yield bound

    def _of(self, tree: Any, names: Mapping[str, Any]) -> Any:
        found = self._value(tree, names)
        self.spend(_size(found))
        return float(found) if type(found) is int else found

    def _value(self, tree: Any, names: Mapping[str, Any]) -> Any:
        parts = tree.children

        def values(trees: list[Any]) -> list[Any]:
            return [self._of(part, names) for part in trees]

        match tree.data:
            case "number":
                return float(parts[0].lower().replace("d", "e"))
            case "string":
                return parts[0][1:-1]
            case "name":
                if isinstance(names.get(parts[0], Function([], tree)), Function):
                    raise InputError(
                        f"the macro variable {parts[0]} has no value: define it, or add -D {parts[0]}=VALUE"
                    )
                return names[parts[0]]
            case "either" | "both" | "chain" if len(parts) == 1:
                return self._value(parts[0], names)
            case "either" | "both":
                return (any if tree.data == "either" else all)(self._of(part, names) for part in parts)
            case "chain":
                found = self._of(parts[0], names)
                for sign, other in zip(parts[1::2], values(parts[2::2]), strict=True):
                    found = self._combined(found, sign, other)
                return found
            case "within":
                return operator.contains(*values(parts[::-1]))
            case "span":
                first, *step, last = values(parts)
                self.spend(count := max(math.floor((last - first) / (step or [1])[0] + 1e-9) + 1, 0))
                return [first + k * (step or [1])[0] for k in range(count)]
            case "prefix":
                casts: dict[str, Any] = {
                    "!": operator.not_,
                    "-": operator.neg,
                    "+": operator.pos,
                    "bool": bool,
                    "real": float,
                }
                casts |= {"string": as_text, "array": _as_list, "tuple": lambda x: tuple(_as_list(x))}
                return casts[parts[0].strip("() \t")](*values(parts[1:]))
            case "array":
                return values(parts[0].children)
            case "tuple":
                return tuple(values([parts[0], *parts[1].children]))
            case "index":
                return _picked(
                    self._of(parts[0], names), [k for part in values(parts[1].children) for k in _as_list(part)]
                )
            case "comprehension":
                return [self._of(parts[0], {**names, **bound}) for bound in self.rounds(parts[1], names)]
            case "selection":
                targets, over = _bare(parts[0]).children
                keys = [name.children[0] for name in targets.find_data("name")]
                return [x for x in self._of(over, names) if self._of(parts[1], {**names, **_bound(keys, x)})]
        name, given = parts[0], parts[1].children
        if name == "defined":
            return all(_bare(part).children[0] in names for part in given)
        if isinstance(own := names.get(name), Function):
            return self._of(own.body, {**names, **dict(zip(own.names, values(given), strict=True))})
        if name not in _FUNCTIONS:
            raise InputError(f"there is no macro function {name}")
        return _FUNCTIONS[name](*values(given))

    def _combined(self, left: Any, sign: str, right: Any) -> Any:
        if sign in _COMPARISONS:
            return _COMPARISONS[sign](left, right)
        if isinstance(left, list) and sign != "+":
            self.spend(len(left) ** right if sign == "^" else len(left) * len(right))
            if sign in "*^":
                self.spend(right if sign == "^" else 0)
                factors = [left, right] if sign == "*" else [left] * int(right)
                return [tuple(x for part in row for x in _as_list(part)) for row in itertools.product(*factors)]
            inside = [x for x in left if (x in right) == (sign == "&")]
            return left + [x for x in right if x not in left] if sign == "|" else inside
        if sign not in _ARITHMETIC or (sign == "*" and not isinstance(left, float) and not isinstance(right, float)):
            raise TypeError(f"{sign} does not take these")
        return _ARITHMETIC[sign](left, right)


def _bare(tree: Any) -> Any:
    while tree.data in ("either", "both", "chain") and len(tree.children) == 1:
        tree = tree.children[0]
    return tree


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _bound(names: list[str], value: Any) -> dict[str, Any]:
    if len(names) > 1 and len(_as_list(value)) != len(names):
        raise InputError(f"{as_text(value)} does not have an entry for each of {', '.join(names)}")
    return dict(zip(names, _as_list(value) if len(names) > 1 else [value], strict=True))


def _picked(whole: Any, places: list[Any]) -> Any:
    if not all(k == int(k) and 1 <= k <= len(whole) for k in places):
        raise IndexError("an index is out of range")
    found = [whole[int(k) - 1] for k in places]
    return "".join(found) if isinstance(whole, str) else found[0] if len(found) == 1 else found
