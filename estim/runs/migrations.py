"""Bring a run of an earlier format up to date, in memory. Its folder stays as it is."""

from typing import Any

FORMAT = 2


def migrate(header: dict[str, Any], results: dict[str, Any] | None) -> None:
    """`results` is None for an unfinished run."""
    if header["format"] == 1:
        _add_choices(header, results)
    header["format"] = FORMAT


def _add_choices(header: dict[str, Any], results: dict[str, Any] | None) -> None:
    """Format 1 knew one objective and one search, and made no checks of fit."""
    header["settings"].update(errors="white", error_lags=1, long_run=False)
    if results is not None:
        results.update(long_run_penalty=0.0, checks=[], moments={})
    if header["kind"] == "fit":
        header["settings"].update(with_priors=False, starts=1)
        if results is not None:
            results.update(prior_penalty=0.0, peaks=[], stderr_method="quadratic")
            results["search"]["method"] = "cma"
