"""A user's recipe, in a TOML file."""

import ast
import operator
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import transforms
from ..core import catalogue, periods
from ..errors import DataError
from ._definitions import MEASURES, MONTHLY_FACTOR, Measure, Recipe
from ._lookup import SeriesLookup

_TEXT, _NUMBER = (str,), (int, float)
_OPTIONS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("start", "end"), (str, int)),
    **dict.fromkeys(("detrend", "date_order", "decimal", "first_date"), _TEXT),
    **dict.fromkeys(("smoothing", "short_term_months"), _NUMBER),
    **dict.fromkeys(("inputs", "mask", "stored"), (str, list)),
}
_KEYS = {**_OPTIONS, "columns": (list,), "logs": (bool,), "series": (dict,), "formulas": (dict,)}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_FUNCTIONS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "log": lambda x: x.where(x > 0).transform(np.log),
    "exp": lambda x: x.transform(np.exp),
    "diff": pd.Series.diff,
    "lag": pd.Series.shift,
    "lead": lambda x: x.shift(-1),
}
_LONGEST = 500  # characters of a formula


def read(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the columns are, and the options of `build`. Paths are from the file's folder."""
    try:
        found = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise DataError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    for key, value in found.items():
        if key not in _KEYS:
            raise DataError(f"{path} has the key {key!r}. A recipe's keys are {', '.join(_KEYS)}.")
        parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        if type(value) not in _KEYS[key] or not all(isinstance(part, str) for part in parts):
            raise DataError(f"{path}: {key} cannot be {value!r}. Put text and dates in quotes, and lists in brackets.")
    options = {key: str(value) if key in ("start", "end") else value for key, value in found.items() if key in _OPTIONS}
    options["inputs"] = [path.parent / name for name in np.ravel(found.get("inputs", []))]
    options["series"] = [f"{name}={heading}" for name, heading in found.get("series", {}).items()]
    return {key: found[key] for key in ("columns", "logs", "formulas") if key in found}, options


def recipe_of(definition: Mapping[str, Any]) -> Recipe:
    formulas = {name: _measure(name, text) for name, text in definition.get("formulas", {}).items()}
    columns = definition.get("columns", [] if formulas else ["jfr", "jsr", "ur"])
    if unknown := [name for name in columns if name not in MEASURES and name not in formulas]:
        raise DataError(f"The column {unknown[0]!r} needs a formula. Those that need none are {', '.join(MEASURES)}.")
    if not (names := tuple(dict.fromkeys([*columns, *formulas]))):
        raise DataError("The recipe has no column. List some under `columns`, or give [formulas].")
    return Recipe(names, definition.get("logs", False), MONTHLY_FACTOR * 100_000, formulas=formulas)


def _measure(name: str, text: str) -> Measure:
    try:
        tree = ast.parse(text.strip(), mode="eval").body if len(text) <= _LONGEST else None
    except (SyntaxError, ValueError):
        tree = None
    calls = [node.func for node in ast.walk(tree or ast.Pass()) if isinstance(node, ast.Call)]
    used = [node.id for node in ast.walk(tree or ast.Pass()) if isinstance(node, ast.Name) and node not in calls]
    if tree is None or not used:
        raise _refusal(name)
    sources = {word: catalogue.identify(word) or word for word in used}

    def compute(_: Any, lookup: SeriesLookup) -> pd.Series:
        series = {word: lookup[source] for word, source in sources.items()}
        if len({periods.frequency(x) for x in series.values()}) > 1:
            series = {k: transforms.quarterly_means(x) if periods.frequency(x) == "M" else x for k, x in series.items()}
        return _value(tree, series, name)

    return Measure(name, compute, tuple(sources.values()), fraction=False, needs_stocks=False)


def _value(node: ast.expr, series: Mapping[str, pd.Series], name: str) -> Any:
    match node:
        case ast.Name():
            return series[node.id]
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.UnaryOp(op=ast.USub()):
            return -_value(node.operand, series, name)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            with np.errstate(all="ignore"):
                return _OPERATORS[type(node.op)](_value(node.left, series, name), _value(node.right, series, name))
        case ast.Call(func=ast.Name(id=function), args=[argument], keywords=[]) if function in _FUNCTIONS:
            if isinstance(found := _value(argument, series, name), pd.Series):
                return _FUNCTIONS[function](found)
    raise _refusal(name)


def _refusal(name: str) -> DataError:
    return DataError(
        f"The formula of {name} cannot be read. Write it with series, numbers, + - * /, brackets, and "
        f"{', '.join(_FUNCTIONS)} of a series, in at most {_LONGEST} characters."
    )
