"""Published figures beside ours, under one rule for every paper.

A figure is reproduced if ours is within half a unit of its last printed digit, plus two Monte Carlo errors of the gap.
Otherwise it is within 5% of the published value, or it is missed. Nothing is allowed for revised data or for rounded
parameters. A calibration target, or a figure that anything was tuned to, is listed apart and not scored.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...reporting.analysis import Findings

_ERRORS = 2.0
_CLOSE = 0.05
_CLEAR = 3.0  # standard errors of a slice's curvature
VERDICTS = REPRODUCED, CLOSE, MISSED = "reproduced", f"within {_CLOSE:.0%}", "missed"
_RULE = (
    "A figure is reproduced if ours is within half a unit of its last printed digit, plus two Monte Carlo errors. "
    "Calibration targets, tuned figures and statements in words are in the table not-scored."
)

TARGET = "It was a calibration target."
IN_WORDS = "The paper says this in words, and prints no figure."


@dataclass(frozen=True)
class Paper:
    """What a model's `replication` returns.

    `compute(data, seed, quick, threads, say)` gives findings whose first tables come from `scorecard`. `recipe`
    builds its data, and is None for a paper that needs none. `say` reports progress.
    """

    recipe: str | None
    compute: Callable[[pd.DataFrame, int, bool, int, Callable[[str], None]], Findings]


class Row(NamedTuple):
    """`ok` says whether it is reproduced, and is None if it was not computed. `apart` says why it is not scored."""

    table: str
    name: str
    published: float
    ours: float | None
    tolerance: float
    ok: bool | None
    note: str
    apart: str = ""

    @property
    def verdict(self) -> str:
        close = self.ours is not None and abs(self.ours - self.published) <= _CLOSE * abs(self.published)
        return REPRODUCED if self.ok else CLOSE if close else MISSED


def half_unit(printed: str) -> float:
    """How far a number may lie from its printed form, such as "5.0878e-3"."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def compare(
    table: str,
    name: str,
    printed: str,
    runs: float | Sequence[float] | np.ndarray,
    why: str = "",
    *,
    error: float = 0.0,
    theirs: float = 1,
    apart: str = "",
) -> Row:
    """One figure under the rule.

    Args:
        table: Where the paper has it.
        name: What it is.
        printed: The figure as text, because its digits set the rounding.
        runs: Our value, or its values in independent runs. With none, it counts as not computed.
        why: What is known about a miss, or how to get the figure if it was not computed.
        error: The Monte Carlo error of a lone run that has one.
        theirs: How many such runs the published figure is the mean of.
        apart: Why it is not to be scored, such as `TARGET`.
    """
    published, tolerance, values = float(printed), half_unit(printed), np.atleast_1d(np.asarray(runs, float))
    if values.size == 0:
        return Row(table, name, published, None, tolerance, None, why, apart)
    why = why or "No cause is known."
    if not np.isfinite(values).all() or math.isnan(error):
        return Row(table, name, published, None, tolerance, False, f"Not measurable. {why}", apart)
    ours, sd = float(values.mean()), float(values.std(ddof=1)) if values.size > 1 else error
    tolerance += _ERRORS * sd * math.sqrt(1 / theirs + 1 / values.size)
    ok, gap = abs(ours - published) <= tolerance, float(f"{ours - published:.2g}")
    return Row(table, name, published, ours, tolerance, ok, "" if ok else f"Off by {gap:+g}. {why}", apart)


def scorecard(rows: Sequence[Row]) -> tuple[dict[str, pd.DataFrame], str]:
    """The tables `replication`, `score`, `not-scored` and `not-computed`, and the score in words."""
    table = pd.DataFrame(rows).astype({"ours": float})
    table.insert(len(table.columns) - 2, "verdict", [row.verdict for row in rows])
    left = table[table["ok"].isna()]
    table = table.drop(left.index).astype({"ok": bool})
    apart = table[table["apart"] != ""]
    scored = table.drop(apart.index).drop(columns="apart")
    counts = {name: (scored["verdict"] == name).groupby(scored["table"], sort=False).sum() for name in VERDICTS}
    tables = {
        "replication": scored,
        "score": pd.DataFrame(counts).reset_index(),
        "not-scored": apart,
        "not-computed": left[["table", "name", "published", "note"]],
    }
    reproduced, close, missed = (count.sum() for count in counts.values())
    score = (
        f"Of {len(scored)} figures, {reproduced} are {REPRODUCED}, {close} more are {CLOSE}, and {missed} are {MISSED}."
    )
    if len(apart):
        score += f" Another {len(apart)} are not scored."
    if len(left):
        score += f" {len(left)} were not computed. " + " ".join(dict.fromkeys(left["note"]))
    kept = {name: found.reset_index(drop=True) for name, found in tables.items() if len(found) or found is scored}
    return kept, f"{score} {_RULE}"


class Parabola(NamedTuple):
    """Fitted to a slice of a log-likelihood. `stderr` and `peak` are NaN without a clear downward curvature."""

    coefficients: np.ndarray
    r2: float
    stderr: float
    stderr_error: float
    peak: float
    peak_error: float


def parabola(gaps: np.ndarray, values: np.ndarray) -> Parabola:
    """Values that are NaN are left out."""
    gaps, values = gaps[~np.isnan(values)], values[~np.isnan(values)]
    if gaps.size <= 3:
        return Parabola(np.full(3, np.nan), *[math.nan] * 5)
    coefficients, covariance = np.polyfit(gaps, values, 2, cov=True)
    curvature, slope, _ = coefficients
    r2 = 1 - np.var(values - np.polyval(coefficients, gaps)) / np.var(values)
    if -curvature <= _CLEAR * math.sqrt(covariance[0, 0]):
        return Parabola(coefficients, r2, *[math.nan] * 4)
    stderr, peak = (-2 * curvature) ** -0.5, -slope / (2 * curvature)
    gradient = np.array([-peak / curvature, -0.5 / curvature, 0])
    errors = stderr**3 * math.sqrt(covariance[0, 0]), math.sqrt(gradient @ covariance @ gradient)
    return Parabola(coefficients, r2, stderr, errors[0], peak, errors[1])
