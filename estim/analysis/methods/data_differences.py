"""Whether two runs saw the same observations, and if not, what differs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_ROUNDING = 1e-9


def observed(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the optional columns that are empty."""
    return frame.dropna(axis=1, how="all")


def differences(first: pd.DataFrame, second: pd.DataFrame, names: tuple[str, str]) -> list[str]:
    first, second = observed(first), observed(second)
    found = [
        f"only {name} observes {', '.join(own)}"
        for name, mine, other in ((names[0], first, second), (names[1], second, first))
        if (own := [str(column) for column in mine if column not in other])
    ]
    if not first.index.equals(second.index):
        spans = (f"{name} covers {f.index[0]} to {f.index[-1]}" for name, f in zip(names, (first, second), strict=True))
        found.append(", and ".join(spans))
    if first.index.dtype == second.index.dtype:
        dates = first.index.intersection(second.index)
        for column in first.columns.intersection(second.columns):
            found += _in_values(first[column][dates], second[column][dates], names)
    return found


def _in_values(a: pd.Series, b: pd.Series, names: tuple[str, str]) -> list[str]:
    found, both = [], a.notna() & b.notna()
    if (holes := a.isna() != b.isna()).any():
        date = holes.idxmax()
        found.append(f"{a.name} is missing in one of them at {holes.sum()} dates, first in {date}")
    a, b = a[both], b[both]
    if (unequal := (a - b).abs() > _ROUNDING * a.abs().max()).any():
        for level, log, name in ((a, b, names[1]), (b, a, names[0])):
            # Detrending in logs and in levels differ a little, so the match need not be exact.
            if (level > 0).mean() > 0.9 and (np.exp(log.clip(upper=700)) / level - 1).abs().median() < 0.1:
                return [*found, f"{name} has {a.name} in logs, and the other in levels"]
        date = unequal.idxmax()
        found.append(f"{a.name} differs at {unequal.sum()} dates, first in {date} ({a[date]:.6g} and {b[date]:.6g})")
    return found


def in_recipes(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[str]:
    """How the recipes behind two tables differ, where both are known."""
    if "recipe" not in first or "recipe" not in second:
        return []
    a, b = ({"recipe": made["recipe"], **made.get("options", {})} for made in (first, second))
    return [f"{key} is {a[key]} in one and {b[key]} in the other" for key in a if key in b and a[key] != b[key]]
