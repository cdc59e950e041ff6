"""Penalized maximum likelihood."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, check_count
from ..likelihood.estimate import Likelihood
from ..likelihood.evaluator import Evaluator
from ..likelihood.priors import relative_log_prior
from ..runs.arguments import Folder, Params
from ..runs.files import plain
from ..runs.progress import Meter
from ..runs.session import Machine, Point, Session, carry_out, plan
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from .base import FULL, QUICK
from .driver import Found, search_modes
from .result import Fit
from .starts import MOST_STARTS
from .verdicts import failures_of_the_search, fit_warnings


def fit(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    crisis: Mask | None = None,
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
    solution: str | int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
    out: Folder | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Fit:
    """Maximize the log-likelihood less the penalties, from several starts.

    Args:
        params: The values of the fixed parameters, and one of the starts. A run brings its data and its objective too.
        with_priors: Whether the log priors count, which makes the estimate the posterior's mode. `priors` implies it.
            The default is that of a run in `params`, or else the model's own.
        starts: How many searches there are, besides those that the model declares: 3 by default, or 2 if `quick`.
        quick: Whether to search less long, with fewer particles.
    """
    machine, effort = Machine(workers, threads, scheduler, progress), QUICK if quick else FULL
    if with_priors is None and (priors or priors is False):
        with_priors = bool(priors)
    choices = {"errors": errors, "error_lags": error_lags, "long_run": long_run, "with_priors": with_priors}
    planned = plan(model, data, params, free, fix, accuracy, mask, crisis=crisis, solution=solution, **choices)
    settings = {
        "quick": quick,
        "filter": filter,
        "particles": particles,
        "accuracy": accuracy,
        "seed": seed,
        "starts": effort.starts if starts is None else check_count("starts", starts, 1, MOST_STARTS),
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
    particles = settings["particles"] or effort.particles_for(objective.filter)
    log_prior = relative_log_prior(transform.parameters, settings["priors"]) if settings["with_priors"] else None
    with Meter(session.machine.progress) as meter, session.workers() as workers:
        evaluator = Evaluator(workers, settings["seed"], meter, log_prior)
        results = _results(evaluator, search_modes(evaluator, effort, particles, settings["starts"], measure=True))
        others = _other_points(session, results["params"])
        found, solver_check, elsewhere = session.assess(workers, results["params"], list(others.values()))

    def record(found: Likelihood, params: Mapping[str, float]) -> dict[str, float]:
        point = transform.unbounded(np.array([params[name] for name in transform.names]))
        return _record(found, -float(evaluator.log_prior(point[None])[0]))

    results.update(record(found, results["params"]), **solver_check, converged=results["search"]["settled"])
    results.update(start=None, published=None, under_converged_solution=None)
    for (key, point), other in zip(others.items(), elsewhere, strict=True):
        results[key] = other and record(other, point.params)
        results[key] = results[key] if other and math.isfinite(results[key]["objective"]) else None
    if objective.model.published and "published" not in others:
        results["published"] = results["start"]

    failures, results["moments"] = session.check_fit(results["params"])
    failures += failures_of_the_search(results, settings["quick"])
    results["checks"] = [failure.check for failure in failures]
    results["warnings"] = [
        *(failure.warning for failure in failures),
        *run.header["data"]["warnings"],
        *found.warnings,
        *fit_warnings(results),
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


def _results(evaluator: Evaluator, found: Found) -> dict[str, Any]:
    """As JSON data, with None wherever a number could not be measured."""
    assert found.shape is not None
    objective, best = evaluator.objective, found.modes[0]
    point, shape, measured = best.state.point, found.shape, found.shape.curvature
    transform = objective.transform
    names = [name for name in transform.names if name not in shape.bounds]
    stderr = dict.fromkeys(transform.names, math.nan)
    if measured:
        slopes = transform.slope(point)[np.isin(transform.names, names)]
        stderr.update(zip(names, (measured.stderr * slopes).tolist(), strict=True))
    why = "no measurable curvature" if measured else shape.missing
    notes = {name: why for name in names if math.isnan(stderr[name])}
    notes.update({name: f"on its {side} bound" for name, side in shape.bounds.items()})
    return {
        "params": objective.params_at(point),
        "stderr": stderr,
        "stderr_method": "sandwich",
        "notes": notes,
        "flat_directions": [_describe(row / shape.widths, names) for row in (measured.flat if measured else [])],
        "slices": {name: cut._asdict() for name, cut in zip(names, shape.slices, strict=True)},
        "quadratic": measured
        and {"r2": measured.fit, "gain": measured.gain, "names": names, "covariance": measured.covariance},
        "peaks": [
            {"objective": m.height, "fate": m.fate, "starts": m.starts, "params": objective.params_at(m.state.point)}
            for m in found.modes
        ],
        "search": {"method": found.method, "settled": best.settled, "history": found.history, "failed": best.failed},
        "evaluations": evaluator.evaluations,
        "failures": dict(evaluator.failures),
    }


def _describe(direction: np.ndarray, names: list[str]) -> list[str]:
    """The parameters that move most along a direction, given in units that are alike for all."""
    sizes = np.abs(direction)
    return [names[j] for j in np.argsort(-sizes) if sizes[j] > 0.25 * sizes.max()]
