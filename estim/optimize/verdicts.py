"""What a fit warns of."""

from collections.abc import Mapping
from typing import Any

from ..likelihood.checks import Failure
from ..reporting.text import solver_warnings
from .curvature import UNSETTLED

_POOR_QUADRATIC = 0.7
_LARGE_GAIN = 2.0
_RIVAL = 5.0  # log points, within which another peak fits the data about as well
_APART = 2.0  # standard errors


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
    found += solver_warnings(results, results["search"]["failed"])
    if (other := results["under_converged_solution"]) and abs(other["objective"] - results["objective"]) > 1:
        found.append(
            f"The objective is {other['objective']:.1f} under the converged solution and {results['objective']:.1f} "
            "under the paper's, so the estimate reflects the solver's error too."
        )
    return found
