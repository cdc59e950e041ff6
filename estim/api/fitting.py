"""Penalized maximum likelihood."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import FilterError, SolveError
from ..likelihood.estimate import Likelihood
from ..likelihood.probe import Probe
from ..optimize.maximize import FULL, QUICK, maximize
from ..reporting import fit_text
from ..runs.files import plain
from ..runs.folder import Run
from ..statespace.model import Model
from ..statespace.observations import Data
from .common import Folder, Params
from .progress import Meter
from .results import Result
from .session import Machine, Session, carry_out, plan


class Fit(Result):
    """An estimate. `objective` is `loglik` less `penalty`, all from fresh seeds, and `error` its Monte Carlo error.

    `stderr` has an entry for each free parameter: None where `notes` says why there is no number.
    """

    def __init__(self, run: Run, folder: Path | None = None) -> None:
        super().__init__(run, folder)
        self.stderr: dict[str, float | None] = dict(self._results["stderr"])
        self.notes: dict[str, str] = dict(self._results["notes"])
        self.loglik: float = self._results["loglik"]
        self.penalty: float = self._results["penalty"]
        self.objective: float = self._results["objective"]
        self.error: float = self._results["error"]

    def table(self) -> pd.DataFrame:
        return fit_text.estimates(self._run)

    def _headline(self) -> dict[str, str]:
        return fit_text.headline(self._run)

    def _page(self) -> str:
        from ..reporting.page import fit_page

        return fit_page(self._run)

    def _summary(self) -> dict[str, Any]:
        keys = (
            "params",
            "stderr",
            "loglik",
            "penalty",
            "objective",
            "error",
            "notes",
            "published",
            "converged",
        )
        return {key: self._results[key] for key in keys}


def fit(
    model: Model | str,
    data: Data,
    *,
    params: Params = None,
    free: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    quick: bool = False,
    filter: str = "auto",
    particles: int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
    out: Folder | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Fit:
    """Maximize the log-likelihood less the model's penalty, starting from `params`.

    `free` names the parameters to estimate, and `fix` those to hold. With `out`, the run is checkpointed in that
    folder, and `resume` can finish it.
    """
    machine = Machine(workers, threads, scheduler, progress)
    settings = {"quick": quick, "filter": filter, "particles": particles, "accuracy": accuracy, "seed": seed}
    return carry_out(compute_fit, *plan("fit", model, data, params, free, fix, settings), machine, out)


def compute_fit(session: Session) -> Fit:
    settings, objective, run = session.settings, session.objective, session.run
    effort = QUICK if settings["quick"] else FULL
    particles = settings["particles"] or (
        effort.particles if settings["filter"] == "guided" else objective.filter.particles
    )
    with Meter(session.machine.progress) as meter, session.workers() as workers:
        results = maximize(Probe(workers, settings["seed"], meter), effort, particles)

    def elsewhere(params: Mapping[str, float], stream: int, accuracy: str | None = None) -> dict[str, float] | None:
        try:
            return _record(session.afresh(params, stream, accuracy))
        except (SolveError, FilterError):
            return None

    found, start = session.afresh(results["params"], 0), _record(session.afresh(settings["params"], 1))
    published = {**settings["params"], **objective.model.published} if objective.model.published else None
    results.update(
        _record(found),
        start=start,
        **session.solver_check(found, results["params"], 0),
        published=published and (start if published == settings["params"] else elsewhere(published, 2)),
        converged=elsewhere(results["params"], 3, "converged") if settings["accuracy"] != "converged" else None,
    )
    results["warnings"] = [
        *run.header["data"]["warnings"],
        *found.warnings,
        *fit_text.fit_warnings(results, settings["quick"]),
    ]
    run.results, run.tables = plain(results), {"filtered": found.filtered, "by_date": found.by_date}
    return Fit(run)


def _record(found: Likelihood) -> dict[str, float]:
    objectives = np.subtract(found.runs, found.penalties)
    error = float(objectives.std(ddof=1)) / math.sqrt(len(objectives)) if len(objectives) > 1 else 0.0
    return {"loglik": found.value, "penalty": found.penalty, "objective": found.objective, "error": error}
