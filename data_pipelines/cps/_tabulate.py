"""One month's weighted totals, and its flows from the month before. Counts are in thousands of persons."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._persons import EDUCATION, STATES, UNKNOWN

LEAST_LINK_RATE = 0.5  # usual months link over 90%, and those at a change of sample almost none

_E, _U = STATES.index("e"), STATES.index("u")
_CONTINUING = (2, 3, 4, 6, 7, 8)  # households are in for four months, out for eight, and in for four
_KEY = ["household", "line"]


def tabulate(persons: pd.DataFrame, before: pd.DataFrame | None, min_age: int) -> dict[str, float]:
    """Every series' value this month. `before` is last month's persons, if there is a last month."""
    persons = persons[persons["age"] >= min_age]
    pairs, row = _link(persons, before)
    row["records"] = len(persons)
    if not row["link_rate"] >= LEAST_LINK_RATE:
        pairs = pairs.iloc[:0]
    # The linked persons stand for everybody: their weights are scaled up to this month's population.
    pairs = pairs.assign(weight=pairs["weight"] * _ratio(persons["weight"].sum(), pairs["weight"].sum()))
    for (suffix, group), (_, linked) in zip(_groups(persons), _groups(pairs), strict=True):
        row |= {name + suffix: value for name, value in (_stocks(group) | _flows(linked)).items()}
    return row


def _groups(persons: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "", persons
    for code, name in enumerate(EDUCATION):
        yield f"_{name}", persons[persons["education"] == code]


def _link(persons: pd.DataFrame, before: pd.DataFrame | None) -> tuple[pd.DataFrame, dict[str, float]]:
    """The persons found in both months, with last month's state as `origin`, and the shares found."""
    due = persons[persons["rotation"].isin(_CONTINUING)]
    if before is None:
        return due.iloc[:0].assign(origin=0), {"match_rate": math.nan, "link_rate": math.nan}
    earlier = _identifiable(before.assign(rotation=before["rotation"] + 1))
    earlier = earlier[[*_KEY, "rotation", "age", "sex", "race", "state"]].rename(columns={"state": "origin"})
    found = _identifiable(due).merge(earlier, on=[*_KEY, "rotation"], suffixes=("", "_before"))
    # An identifier names a place in a dwelling, which somebody else may have taken.
    older = found["age"] - found["age_before"]
    top_coded = (found["age"] >= 80) & (found["age_before"] >= 80)  # 80 stands for 80 to 84, and 85 for more
    same = (found["sex"] == found["sex_before"]) & (found["race"] == found["race_before"])
    linked = found[same & (older.between(0, 1) | top_coded)]
    return linked, {"match_rate": _ratio(len(found), len(due)), "link_rate": _ratio(len(linked), len(due))}


def _identifiable(persons: pd.DataFrame) -> pd.DataFrame:
    return persons[(persons["household"] != 0) & ~persons.duplicated([*_KEY, "rotation"], keep=False)]


def _stocks(persons: pd.DataFrame) -> dict[str, float]:
    state, weeks, weight = (persons[name].to_numpy() for name in ("state", "weeks", "weight"))
    totals = np.bincount(state, weight, len(STATES)) / 1000 if len(persons) else np.full(len(STATES), math.nan)
    employed, unemployed, inactive = totals
    timed = (state == _U) & (weeks != UNKNOWN)
    # Since 1994, only the households that enter the sample are asked afresh how long they have looked.
    asked = timed & persons["rotation"].isin((1, 5)).to_numpy()
    return {
        "employed": employed,
        "unemployed": unemployed,
        "inactive": inactive,
        "ur": _ratio(unemployed, employed + unemployed),
        "short_term": unemployed * _share(weeks < 5, timed, weight),
        "short_term_incoming": unemployed * _share(weeks < 5, asked, weight),
    }


def _flows(pairs: pd.DataFrame) -> dict[str, float]:
    origin, state, moved, weight = (pairs[name].to_numpy() for name in ("origin", "state", "moved", "weight"))
    counts = np.bincount(3 * origin + state, weight, 9).reshape(3, 3) / 1000
    counts[counts.sum(axis=1) == 0] = math.nan  # nobody was seen in that state, so nothing is known of its flows
    moves = [(a + b, i, j) for i, a in enumerate(STATES) for j, b in enumerate(STATES)]
    row = {f"flow_{name}": counts[i, j] for name, i, j in moves}
    row |= {f"rate_{name}": counts[i, j] / counts[i].sum() for name, i, j in moves}
    # Those who did not say whether their employer is the same are taken to move as often as those who did.
    stayed = (origin == _E) & (state == _E)
    movers = _share(moved == 1, stayed & (moved != UNKNOWN), weight)
    row["flow_job_to_job"], row["rate_job_to_job"] = movers * row["flow_ee"], movers * row["rate_ee"]
    row["job_to_job_unanswered"] = _share(moved == UNKNOWN, stayed, weight)
    return row


def _share(which: np.ndarray, among: np.ndarray, weight: np.ndarray) -> float:
    return _ratio(weight[which & among].sum(), weight[among].sum())


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
