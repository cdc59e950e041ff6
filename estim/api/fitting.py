"""Penalized maximum likelihood."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_count
from ..likelihood.estimate import Likelihood
from ..likelihood.priors import relative_log_prior
from ..likelihood.probe import Probe
from ..optimize.maximize import FULL, QUICK, maximize
from ..reporting import fit_text
from ..runs.files import plain
from ..runs.folder import Run
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from .common import Folder, Params
from .progress import Meter
from .results import Result
from .session import Machine, Point, Session, carry_out, plan

_MOST_STARTS = 1000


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
        self.peaks = fit_text.peaks(run)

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
            "under_converged_solution",
            "long_run_penalty",
            "prior_penalty",
            "solver_error",
            "peaks",
            "checks",
            "moments",
        )
        return {
            **{key: self._results[key] for key in keys},
            **self.choices,
        }


def fit(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    params: Params = None,
    free: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    errors: str | None = None,
    error_lags: int | None = None,
    long_run: bool | None = None,
    with_priors: bool | None = None,
    priors: Mapping[str, Any] | bool | None = None,
    starts: int | None = None,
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
    """Maximize the log-likelihood less the penalties, searching from the defaults, `params` and further `starts`.

    `free` names the parameters to estimate, and `fix` those to hold. `errors`, `error_lags`, `long_run` and
    `with_priors` default to those of a run that is given as `params`, or else to the model's own. `priors` replaces
    the model's priors by name, and implies `with_priors`. With `out`, the run is checkpointed in that folder, and
    `resume` can finish it. Without `data`, those of the run in `params` are used.
    """
    machine, effort = Machine(workers, threads, scheduler, progress), QUICK if quick else FULL
    if with_priors is None and (priors or priors is False):
        with_priors = bool(priors)
    choices = {"errors": errors, "error_lags": error_lags, "long_run": long_run, "with_priors": with_priors}
    planned = plan(model, data, params, free, fix, accuracy, mask, **choices)
    settings = {
        "quick": quick,
        "filter": filter,
        "particles": particles,
        "accuracy": accuracy,
        "seed": seed,
        "starts": effort.starts if starts is None else check_count("starts", starts, 1, _MOST_STARTS),
        "with_priors": planned.space.model.with_priors,
    }
    if settings["with_priors"]:
        given = dict(priors) if isinstance(priors, Mapping) else {}
        known = [p for p in planned.free if p.name in given or p.prior is not None]
        if not known:
            raise InputError("none of the free parameters has a prior: give them priors, or fit with --no-priors")
        settings.update(planned.priors(known, given))
    return carry_out(compute_fit, *planned.run("fit", settings), machine, out)


def compute_fit(session: Session) -> Fit:
    settings, objective, run = session.settings, session.objective, session.run
    effort, transform = QUICK if settings["quick"] else FULL, objective.transform
    particles = settings["particles"] or (
        effort.particles if settings["filter"] == "guided" else objective.filter.particles
    )
    log_prior = relative_log_prior(transform.parameters, settings["priors"]) if settings["with_priors"] else None
    with Meter(session.machine.progress) as meter, session.workers() as workers:
        probe = Probe(workers, settings["seed"], meter, log_prior)
        results = maximize(probe, effort, particles, settings["starts"])
        others = _other_points(session, results["params"])
        found, solver_check, elsewhere = session.assess(workers, results["params"], list(others.values()))

    def record(found: Likelihood, params: Mapping[str, float]) -> dict[str, float]:
        point = transform.unbounded(np.array([params[name] for name in transform.names]))
        return _record(found, -float(probe.log_prior(point[None])[0]))

    results.update(record(found, results["params"]), **solver_check, converged=results["search"]["settled"])
    results.update(start=None, published=None, under_converged_solution=None)
    for (key, point), other in zip(others.items(), elsewhere, strict=True):
        results[key] = other and record(other, point.params)
        results[key] = results[key] if other and math.isfinite(results[key]["objective"]) else None
    if objective.model.published and "published" not in others:
        results["published"] = results["start"]

    failures, results["moments"] = session.check_fit(results["params"])
    failures += fit_text.failures_of_the_search(results, settings["quick"])
    results["checks"] = [failure.check for failure in failures]
    results["warnings"] = [
        *(failure.warning for failure in failures),
        *run.header["data"]["warnings"],
        *found.warnings,
        *fit_text.fit_warnings(results),
    ]
    run.results, run.tables = plain(results), {"filtered": found.filtered, "by_date": found.by_date}
    return Fit(run)


def _other_points(session: Session, estimate: Mapping[str, float]) -> dict[str, Point]:
    """Those that the estimate is set beside."""
    start, published = session.settings["params"], session.objective.model.published
    points = {"start": Point(start, 1)}
    if {**start, **published} != start:
        points["published"] = Point({**start, **published}, 2)
    if session.settings["accuracy"] != "converged":
        points["under_converged_solution"] = Point(estimate, 3, "converged")
    return points


def _record(found: Likelihood, prior_penalty: float) -> dict[str, float]:
    objectives = np.subtract(found.runs, found.penalties)
    return {
        "loglik": found.value,
        "penalty": found.penalty + prior_penalty,
        "long_run_penalty": found.long_run_penalty,
        "prior_penalty": prior_penalty + 0.0,
        "objective": found.objective - prior_penalty,
        "error": float(objectives.std(ddof=1)) / math.sqrt(len(objectives)) if len(objectives) > 1 else 0.0,
    }
