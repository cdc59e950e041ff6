"""A posterior, as an object, as text and as a page."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..likelihood.priors import in_words
from ..reporting.filtered import filter_sections
from ..reporting.page import Section, run_page
from ..reporting.result import Result
from ..reporting.text import number, objective_in_words, shown
from ..runs import folder as layout
from ..runs.files import write_bytes
from . import figures
from .convergence import import_arviz
from .inference_data import as_netcdf, values_of
from .verdicts import prior_dependent

_IN_JSON = (
    "rhat", "ess_bulk", "log_evidence", "log_evidence_error", "converged", "summary", "unidentified", "pressed_bounds",
    "prior_shift", "modes", "chains", "draws", "checks", "moments",
)  # fmt: skip


class Posterior(Result):
    """Draws from a posterior. `params` is the draw nearest to the centre of the heaviest mode.

    `draws` has a row per (chain, draw) and a column per free parameter. `modes` has each mode's weight and central
    draw. `converged` is true if the chains agree in every parameter, in each mode's weight and in the `log_evidence`.
    """

    def __init__(self, run: layout.Run, folder: Path | None = None, tree: xr.DataTree | None = None) -> None:
        super().__init__(run, folder)
        if tree is None:
            assert folder is not None
            try:
                tree = xr.load_datatree(folder / layout.POSTERIOR, engine="h5netcdf")
            except (OSError, ValueError) as error:
                raise InputError(f"cannot read {folder / layout.POSTERIOR} ({error}): restore it") from error
        self._tree = tree
        names = run.header["settings"]["free"]
        values = values_of(tree, "posterior", names)
        index = pd.MultiIndex.from_product([range(len(values)), range(values.shape[1])], names=["chain", "draw"])
        self.draws = pd.DataFrame(np.concatenate(values), index, names)
        self.rhat: dict[str, float | None] = dict(self._results["rhat"])
        self.ess_bulk: dict[str, float | None] = dict(self._results["ess_bulk"])
        self.converged: bool = self._results["converged"]
        self.log_evidence: float | None = self._results["log_evidence"]
        self.log_evidence_error: float | None = self._results["log_evidence_error"]
        modes = self._results["modes"]
        self.modes = pd.DataFrame(
            [[m["weight"], m["error"], len(m["starts"]), *(m["params"][name] for name in names)] for m in modes],
            pd.Index([mode["mode"] for mode in modes], name="mode"),
            ["weight", "error", "starts", *names],
        )

    def to_arviz(self) -> Any:
        """What `arviz.from_netcdf` gives for posterior.nc: InferenceData before ArviZ 1, and a DataTree since."""
        arviz = import_arviz()
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**{name: node.to_dataset() for name, node in self._tree.children.items()})
        return self._tree.copy()

    def table(self) -> pd.DataFrame:
        results, names = self._results, self._settings["free"]
        columns = {**results["summary"], "rhat": results["rhat"], "ess_bulk": results["ess_bulk"]}
        table = pd.DataFrame(columns, dtype=float).loc[names]
        notes = dict.fromkeys(prior_dependent(results), "depends on the prior")
        notes.update(dict.fromkeys(results["unidentified"], "not identified"))
        notes.update({name: f"presses on its {side} bound" for name, side in results["pressed_bounds"].items()})
        table["note"] = [notes.get(name, "") for name in names]
        return table

    def _headline(self) -> dict[str, str]:
        results, settings = self._results, self._settings
        rows = {
            "verdict": "converged" if results["converged"] else "NOT CONVERGED",
            "estimated with": objective_in_words(self._run),
            "sampler": f"{settings['sampler']}, {results['chains']} chains of {results['draws']:,} draws",
            "accepted": f"{sum(results['acceptance']) / results['chains']:.0%} of the moves",
            "likelihood": f"{settings['filter']} filter, {results['evaluations']:,} evaluations",
        }
        if ensembles := results["ensembles"]:
            rows["sampler"] += f", the walkers of {ensembles} independent ensembles"
        if results["particles"]:
            rows["likelihood"] += f" with {results['particles']:,} particles, sd {results['noise'] or float('inf'):.2f}"
        if results["mean_lp"] is not None:
            rows["log posterior"] = f"{results['mean_lp']:.1f} on average"
        for mode in results["modes"]:
            weight = f"weight {mode['weight']:.3f} ± {mode['error']:.3f}"
            rows[f"mode {mode['mode']}"] = f"{weight}, from {len(mode['starts'])} of the starts"
        if results["log_evidence"] is not None:
            rows["log evidence"] = f"{results['log_evidence']:.2f} ± {number(results['log_evidence_error'], 2)}"
        return rows

    def _page(self) -> str:
        names, table = self._settings["free"], shown(self.table())
        posterior, prior = (
            dict(zip(names, np.moveaxis(values_of(self._tree, group, names), -1, 0), strict=True))
            for group in ("posterior", "prior")
        )
        table["prior"] = [in_words(self._settings["priors"][name]) for name in table.index]
        sections = [
            Section("Posterior", "R-hat and the bulk effective sample size are ArviZ's, on ranks.", table=table),
            Section("Traces", "Converged chains overlap, and show no trend.", figure=figures.traces(posterior)),
            Section(
                "Prior and posterior",
                "Where the two are alike, the data say little.",
                figure=figures.densities(posterior, prior),
            ),
        ]
        if len(self.modes) > 1:
            text = "Each mode's share of the draws, with its Monte Carlo error, and its central draw."
            sections.insert(1, Section("Modes", text, table=shown(self.modes, 4).T))
        if shifts := self._results["prior_shift"]:
            text = (
                "How far each posterior mean would move if the priors counted twice, in posterior sd. Beyond a half, "
                "the conclusion depends on the prior."
            )
            sections.append(Section("What depends on the prior", text, figure=figures.prior_shifts(shifts)))
        if len(names) > 1:
            draws = pd.DataFrame({name: values.ravel() for name, values in posterior.items()})
            sections.append(
                Section("Pairs", "The most strongly related pairs of parameters.", figure=figures.pairs(draws))
            )
        return run_page(self._run, "posterior", self._headline(), sections + filter_sections(self._run))

    def _summary(self) -> dict[str, Any]:
        return {key: self._results[key] for key in _IN_JSON} | self.choices

    def _store(self, folder: Path) -> None:
        write_bytes(folder / layout.POSTERIOR, as_netcdf(self._tree))
        super()._store(folder)
