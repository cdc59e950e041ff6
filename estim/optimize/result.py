"""An estimate, as an object, as text and as a page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..likelihood.estimate import penalty_in_words
from ..reporting.filtered import filter_sections
from ..reporting.page import Section, run_page
from ..reporting.result import Result
from ..reporting.text import objective_in_words, shown
from ..runs.folder import Run
from . import figures
from .base import SETTLED

_IN_JSON = (
    "params", "stderr", "loglik", "penalty", "objective", "error", "notes", "published", "converged",
    "under_converged_solution", "long_run_penalty", "prior_penalty", "solver_error", "peaks", "checks", "moments",
)  # fmt: skip
_STDERR = {
    "sandwich": "stderr is a sandwich estimate, which holds if the model is wrong and its errors are autocorrelated.",
    "quadratic": "stderr comes from a full quadratic fitted to the objective, and takes the model to be true.",
}


class Fit(Result):
    """An estimate. `objective` is `loglik` less `penalty`, all from fresh seeds, and `error` its Monte Carlo error.

    `stderr` has an entry for each free parameter: None where `notes` says why there is no number. `peaks` has a row
    for each place where searches ended, and `converged` says whether the best one settled.
    With priors, `penalty` includes how far their log density is below its mode.
    """

    def __init__(self, run: Run, folder: Path | None = None) -> None:
        super().__init__(run, folder)
        self.stderr: dict[str, float | None] = dict(self._results["stderr"])
        self.notes: dict[str, str] = dict(self._results["notes"])
        self.loglik: float = self._results["loglik"]
        self.penalty: float = self._results["penalty"]
        self.objective: float = self._results["objective"]
        self.error: float = self._results["error"]
        self.converged: bool = self._results["converged"]
        self.peaks = self._peaks()

    def table(self) -> pd.DataFrame:
        """A row per free parameter."""
        results, names = self._results, self._settings["free"]
        columns = {
            "estimate": results["params"],
            "stderr": results["stderr"],
            "slice_stderr": {name: cut["stderr"] for name, cut in results["slices"].items()},
            "published": self._run.header["model"]["published"],
        }
        table = pd.DataFrame(
            {key: [column.get(name) for name in names] for key, column in columns.items()}, names, dtype=float
        )
        table["note"] = [results["notes"].get(name, "") for name in names]
        return table if columns["published"] else table.drop(columns="published")

    def _peaks(self) -> pd.DataFrame:
        """A row for each place where searches ended, the highest first, with its free parameters."""
        names = [name for name in self._settings["free"] if name not in ("objective", "fate", "starts")]
        rows = [
            [peak["objective"], peak["fate"], ", ".join(peak["starts"]), *(peak["params"][name] for name in names)]
            for peak in self._results["peaks"]
        ]
        return pd.DataFrame(rows, range(1, len(rows) + 1), ["objective", "fate", "starts", *names])

    def _headline(self) -> dict[str, str]:
        results = self._results
        rows = {"estimated with": objective_in_words(self._run), "objective": _measured(results)}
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
        unpublished = set(self._settings["free"]) - set(self._run.header["model"]["published"])
        whole = all(name.startswith(("error_ar", "error_corr")) for name in unpublished)  # which are zero in a paper
        published = "at the published values" if whole else "with the paper's calibration"
        for key, label in (("published", published), ("start", "at the start")):
            if (other := results[key]) and (key == "published" or other != results["published"]):
                rows[label] = (
                    f"{_measured(other)}; the estimate is {results['objective'] - other['objective']:+.2f} from it"
                )
        if results["under_converged_solution"]:
            rows["under the converged solution"] = _measured(results["under_converged_solution"])
        if results["solver_error"] is not None:
            rows["with a finer solution"] = f"the objective moves by {results['solver_error']:+.2f}"
        return rows

    def _page(self) -> str:
        meanings = [self._run.header["model"]["parameters"][name]["meaning"] for name in self._settings["free"]]
        sections = [
            Section(
                "Estimates",
                f"{_STDERR[self._results['stderr_method']]} slice_stderr moves one parameter with all others fixed, "
                "and so understates the uncertainty of correlated ones.",
                table=shown(self.table()).assign(meaning=meanings),
            ),
            *filter_sections(self._run),
            Section(
                "The search", f"{self._results['evaluations']:,} evaluations in all.", figure=figures.search(self._run)
            ),
        ]
        if len(self.peaks) > 1:
            text = "Where the searches from the different starts ended."
            sections.append(Section("Peaks", text, table=shown(self.peaks, 4).T))
        if self._results["slices"]:
            text = "The objective along each parameter, with all others at their estimates."
            sections.append(Section("Slices", text, figure=figures.slices(self._run)))
        return run_page(self._run, "maximum likelihood", self._headline(), sections)

    def _summary(self) -> dict[str, Any]:
        return {key: self._results[key] for key in _IN_JSON} | self.choices


def _measured(record: Mapping[str, Any]) -> str:
    """An objective with its Monte Carlo error."""
    return f"{record['objective']:.2f}" + (f" ± {record['error']:.2f}" if record["error"] else "")
