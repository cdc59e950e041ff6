"""Published figures beside ours.

Every tolerance is set before any result is seen. That of `compare` is half a unit of the last printed digit, plus three
standard deviations of the gap that chance would leave between one run, the paper's, and the mean of ours. Our runs
differ in their seeds and in how the printed parameters are unrounded, so that gap covers both.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...reporting.analysis import Findings

_SIGMAS = 3.0
_CLOSE = 0.05


@dataclass(frozen=True)
class Paper:
    """What a model's `replication` returns.

    `compute(data, seed, quick, threads, say)` gives findings whose first tables come from `scorecard`. `recipe`
    builds its data, and is None for a paper that needs none. `say` reports progress.
    """

    recipe: str | None
    compute: Callable[[pd.DataFrame, int, bool, int, Callable[[str], None]], Findings]


class Row(NamedTuple):
    """`ours` and `ok` are None if the figure could not be computed."""

    table: str
    name: str
    published: float
    ours: float | None
    tolerance: float
    ok: bool | None
    note: str


def half_unit(printed: str) -> float:
    """How far a number may lie from its printed form, such as "5.0878e-3"."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def compare(table: str, name: str, printed: str, runs: Sequence[float], why: str, error: float = 0.0) -> Row:
    """`why` is what is known about a miss. `error` is the standard error of a lone run that has one."""
    published, tolerance = float(printed), half_unit(printed)
    if len(runs) == 0:
        return Row(table, name, published, None, tolerance, None, why)
    ours, sd = float(np.mean(runs)), float(np.std(runs, ddof=1)) if len(runs) > 1 else error
    if not math.isfinite(ours + sd):
        return within(table, name, published, math.nan, tolerance, why)
    return within(table, name, published, ours, tolerance + _SIGMAS * sd * math.sqrt(1 + 1 / len(runs)), why)


def within(table: str, name: str, published: float, ours: float, tolerance: float, why: str = "") -> Row:
    """A figure whose tolerance was set beforehand. `why` is what is known about a miss."""
    if not math.isfinite(ours):
        return Row(table, name, published, None, tolerance, False, f"Miss: not measurable. {why}".strip())
    ok, gap = bool(abs(ours - published) <= tolerance), float(f"{ours - published:.2g}")
    return Row(table, name, published, float(ours), tolerance, ok, "" if ok else f"Miss by {gap:+g}. {why}".strip())


def unround(params: Mapping[str, float], decimals: int, rng: np.random.Generator) -> dict[str, float]:
    """Values that would print as these."""
    return {name: value + rng.uniform(-0.5, 0.5) * 10.0**-decimals for name, value in params.items()}


def scorecard(rows: Sequence[Row]) -> tuple[dict[str, pd.DataFrame], str]:
    """The comparison, any figures that were not computed, and the score in words."""
    table = pd.DataFrame([row for row in rows if row.ok is not None]).astype({"ours": float})
    misses = table[~table["ok"]]
    close = ((misses["ours"] / misses["published"] - 1).abs() <= _CLOSE).sum()
    score = f"{table['ok'].sum()} of {len(table)} figures are within tolerance"
    score += (
        f", and {close} of the {len(misses)} misses are within {_CLOSE:.0%} of the published value."
        if len(misses)
        else "."
    )
    if not (left := [row for row in rows if row.ok is None]):
        return {"replication": table}, score
    missing = pd.DataFrame(left)[["table", "name", "published", "note"]]
    remedies = " ".join(dict.fromkeys(missing["note"]))
    return {"replication": table, "not-computed": missing}, f"{score} {len(left)} more were not computed. {remedies}"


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
    if -curvature <= _SIGMAS * math.sqrt(covariance[0, 0]):
        return Parabola(coefficients, r2, *[math.nan] * 4)
    stderr, peak = (-2 * curvature) ** -0.5, -slope / (2 * curvature)
    gradient = np.array([-peak / curvature, -0.5 / curvature, 0])
    errors = stderr**3 * math.sqrt(covariance[0, 0]), math.sqrt(gradient @ covariance @ gradient)
    return Parabola(coefficients, r2, stderr, errors[0], peak, errors[1])
