"""A fit in words and tables, for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..likelihood.checks import Failure
from ..likelihood.estimate import penalty_in_words
from ..optimize.maximize import UNSETTLED
from ..optimize.starts import SETTLED
from ..runs.folder import Run

_POOR_QUADRATIC = 0.7
_LARGE_GAIN = 2.0
_RIVAL = 5.0  # log points, within which another peak fits the data about as well
_APART = 2.0  # standard errors
_DIGITS = {"stderr": 2, "slice_stderr": 2, "sd": 2, "rhat": 3, "ess_bulk": 0, "mean_stderr": 2, "objective": 7}


def number(value: float | None, digits: int = 5) -> str:
    """So many significant digits, or none after the point for zero."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:#.{digits}g}".rstrip(".") if digits else f"{value:.0f}"


def measured(record: Mapping[str, Any]) -> str:
    """An objective with its Monte Carlo error."""
    return f"{record['objective']:.2f}" + (f" ± {record['error']:.2f}" if record["error"] else "")


def estimates(run: Run) -> pd.DataFrame:
    """A row per free parameter."""
    assert run.results is not None
    results, names = run.results, run.header["settings"]["free"]
    columns = {
        "estimate": results["params"],
        "stderr": results["stderr"],
        "slice_stderr": {name: cut["stderr"] for name, cut in results["slices"].items()},
        "published": run.header["model"]["published"],
    }
    table = pd.DataFrame(
        {key: [column.get(name) for name in names] for key, column in columns.items()}, names, dtype=float
    )
    table["note"] = [results["notes"].get(name, "") for name in names]
    return table if columns["published"] else table.drop(columns="published")


def peaks(run: Run) -> pd.DataFrame:
    """A row for each place where searches ended, the highest first, with its free parameters."""
    assert run.results is not None
    names = [name for name in run.header["settings"]["free"] if name not in ("objective", "fate", "starts")]
    rows = [
        [peak["objective"], peak["fate"], ", ".join(peak["starts"]), *(peak["params"][name] for name in names)]
        for peak in run.results["peaks"]
    ]
    return pd.DataFrame(rows, range(1, len(rows) + 1), ["objective", "fate", "starts", *names])


def moments_table(run: Run) -> pd.DataFrame:
    """A row per series."""
    assert run.results is not None
    return pd.DataFrame.from_dict(run.results["moments"], orient="index", dtype=float)


def objective_in_words(run: Run) -> str:
    choices, lags = run.choices, run.choices["error_lags"]
    law = "white" if choices["errors"] == "white" else f"{choices['errors'].upper()}({lags})"
    parts = [f"{law} errors", *["long-run means"] * choices["long_run"]]
    return ", ".join([*parts, *["priors (so this is the posterior's mode)"] * choices.get("with_priors", False)])


def shown(table: pd.DataFrame, digits: int = 5) -> pd.DataFrame:
    """Numbers as text, with two digits for a standard error."""
    text = table.astype(object)
    for name in table.select_dtypes("number").columns:
        text[name] = [number(value, _DIGITS.get(name, digits)) for value in table[name]]
    return text


def headline(run: Run) -> dict[str, str]:
    assert run.results is not None
    results = run.results
    rows = {"estimated with": objective_in_words(run), "objective": measured(results)}
    rows["log-likelihood"] = f"{results['loglik']:.2f}"
    if results["penalty"]:
        parts = {"long-run means": results["long_run_penalty"], "priors": results["prior_penalty"]}
        rows["penalty"] = penalty_in_words(results["penalty"], parts)
    for rank, peak in enumerate(results["peaks"], 1):
        below = results["peaks"][0]["objective"] - peak["objective"]
        place = f"{below:.1f} below the first, " if rank > 1 else ""
        rows[f"{'peak' if peak['fate'] == SETTLED else 'end'} {rank}"] = (
            f"{place}{peak['fate']}, from {', '.join(peak['starts'])}"
        )
    unpublished = set(run.header["settings"]["free"]) - set(run.header["model"]["published"])
    whole = all(name.startswith(("error_ar", "error_corr")) for name in unpublished)  # which are zero in a paper
    published = "at the published values" if whole else "with the paper's calibration"
    for key, label in (("published", published), ("start", "at the start")):
        if (other := results[key]) and (key == "published" or other != results["published"]):
            rows[label] = f"{measured(other)}; the estimate is {results['objective'] - other['objective']:+.2f} from it"
    if results["under_converged_solution"]:
        rows["under the converged solution"] = measured(results["under_converged_solution"])
    if results["solver_error"] is not None:
        rows["with a finer solution"] = f"the objective moves by {results['solver_error']:+.2f}"
    return rows


def failures_of_the_search(results: Mapping[str, Any], quick: bool) -> list[Failure]:
    found = [
        Failure("on a bound", f"{name} is {note}, so it has no standard error, and the others hold it fixed.")
        for name, note in results["notes"].items()
        if note.endswith("bound")
    ]
    if not results["search"]["settled"]:
        remedy = "Fit again without --quick" if quick else "Fit again"
        said = f"The search stopped before it settled, so a higher point may exist. {remedy}, starting from this run"
        found.append(Failure("unsettled search", f"{said} with --params."))
    return found


def _rivals(results: Mapping[str, Any]) -> list[str]:
    """The parameters that another peak, nearly as high, puts far from the estimate."""
    close = [peak for peak in results["peaks"][1:] if results["peaks"][0]["objective"] - peak["objective"] < _RIVAL]
    return [
        name
        for name, stderr in results["stderr"].items()
        if any(abs(peak["params"][name] - results["params"][name]) > _APART * stderr for peak in close)
    ]


def fit_warnings(results: Mapping[str, Any]) -> list[str]:
    found = []
    if rivals := _rivals(results):
        found.append(
            f"Another peak is within {_RIVAL:g} log points, and over {_APART:g} standard errors away in "
            f"{', '.join(rivals)}. The standard errors describe one peak alone: the report lists the others."
        )
    if UNSETTLED in results["notes"].values():
        found.append(
            "Short of a peak there are no standard errors. The slices hold all else fixed, and understate them."
        )
    elif flat := [name for name, note in results["notes"].items() if not note.endswith("bound")]:
        directions = "; ".join(" with ".join(names) for names in results["flat_directions"])
        cause = f"The objective has no measurable curvature along: {directions}." if directions else ""
        found.append(
            f"There is no standard error for {', '.join(flat)}. "
            f"{cause or 'Too many points near the estimate are impossible.'} Fix some of them to pin down the rest, "
            "or add --with-priors."
        )
    if (shape := results["quadratic"]) and (shape["r2"] or 1) < _POOR_QUADRATIC:
        found.append(
            f"A quadratic describes the objective poorly near the estimate (R² {shape['r2']:.2f}), so the standard "
            "errors are rough."
        )
    if shape and shape["gain"] > _LARGE_GAIN:
        found.append(
            f"The fitted quadratic peaks {shape['gain']:.1f} above the estimate, which may not be the maximum."
        )
    found += solver_warnings(results)
    if (other := results["under_converged_solution"]) and abs(other["objective"] - results["objective"]) > 1:
        found.append(
            f"The objective is {other['objective']:.1f} under the converged solution and {results['objective']:.1f} "
            "under the paper's, so the estimate reflects the solver's error too."
        )
    return found


def solver_warnings(results: Mapping[str, Any]) -> list[str]:
    found = []
    if abs(change := results["solver_error"] or 0) > 1:
        found.append(
            f"A finer solution moves the objective by {change:+.1f} here, so the solver's error matters at these "
            "values. Do not trust differences of that size."
        )
    if results.get("finer_solution_failed"):
        found.append(
            "A finer solution was not found at these values, so the solver's error is unknown and may be large."
        )
    failed = results.get("search", {}).get("failed")  # other starts, far from the estimate, do not shape it
    if results["failures"]:
        causes = ", ".join(f"{count} because {cause}" for cause, count in results["failures"].items())
        found.append(f"Of {results['evaluations']:,} points tried, some were impossible: {causes}.")
        if (sum(results["failures"].values()) / results["evaluations"] if failed is None else failed) > 0.02:
            found[-1] += " That is many: the result may be shaped by where the model fails, and not by the data alone."
    return found
