"""What a fit and a posterior both say."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..runs.folder import Run

_DIGITS = {"stderr": 2, "slice_stderr": 2, "sd": 2, "rhat": 3, "ess_bulk": 0, "mean_stderr": 2, "objective": 7}


def number(value: float | None, digits: int = 5) -> str:
    """So many significant digits, or none after the point for zero."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:#.{digits}g}".rstrip(".") if digits else f"{value:.0f}"


def shown(table: pd.DataFrame, digits: int = 5) -> pd.DataFrame:
    """Numbers as text, with two digits for a standard error."""
    text = table.astype(object)
    for name in table.select_dtypes("number").columns:
        text[name] = [number(value, _DIGITS.get(name, digits)) for value in table[name]]
    return text


def moments_table(run: Run) -> pd.DataFrame:
    """A row per series."""
    assert run.results is not None
    return pd.DataFrame.from_dict(run.results["moments"], orient="index", dtype=float)


def objective_in_words(run: Run) -> str:
    choices, lags = run.choices, run.choices["error_lags"]
    law = "white" if choices["errors"] == "white" else f"{choices['errors'].upper()}({lags})"
    parts = [f"{law} errors", *["long-run means"] * choices["long_run"]]
    if solution := choices.get("solution"):
        parts.insert(0, "the global solution" if solution == "global" else f"the solution of order {solution}")
    parts += [f"a crisis in {dates}" for dates in choices.get("crisis", ())]
    return ", ".join([*parts, *["priors (so this is the posterior's mode)"] * choices.get("with_priors", False)])


def solver_warnings(results: Mapping[str, Any], failed: float) -> list[str]:
    """`failed` is the share of impossible points among those that shaped the result."""
    found = []
    if abs(change := results["solver_error"] or 0) > 1:
        found.append(
            f"A finer solution moves the objective by {change:+.1f} here, so the solver's error matters at these "
            "values. Do not trust differences of that size."
        )
    if results["finer_solution_failed"]:
        found.append(
            "A finer solution was not found at these values, so the solver's error is unknown and may be large."
        )
    if results["failures"]:
        causes = ", ".join(f"{count} because {cause}" for cause, count in results["failures"].items())
        found.append(f"Of {results['evaluations']:,} points tried, some were impossible: {causes}.")
        if failed > 0.02:
            found[-1] += " That is many: the result may be shaped by where the model fails, and not by the data alone."
    return found
