"""Bayesian estimation."""

from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_count
from ..filters import FILTERS
from ..filters.base import choose_filter
from ..likelihood.evaluator import Evaluator
from ..likelihood.priors import Priors
from ..numerics.capacity import require_memory
from ..optimize.base import QUICK
from ..optimize.driver import search_modes
from ..parameters import check_name
from ..runs.arguments import Folder, Params
from ..runs.files import plain
from ..runs.progress import Meter
from ..runs.session import Machine, Session, carry_out, plan
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from . import SAMPLERS
from .adaptation.particles import choose_particles
from .base import Draws, Sampler, Target
from .convergence import FIRST_CHECK, diagnose, import_arviz
from .identification import pressed_bounds, unidentified
from .inference_data import assemble, keep_stored
from .pmmh import SCREENS
from .result import Posterior
from .verdicts import convergence_warnings, other_warnings

_FIRST_PARTICLES = 128
MOST_DRAWS, _MOST_CHAINS = 5_000_000, 4096
_COPIES = 12  # of the draws, while they are summarized, stored and drawn


def sample(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    start: Params = None,
    free: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    priors: Mapping[str, Any] | None = None,
    penalty: bool = True,
    errors: str | None = None,
    error_lags: int | None = None,
    long_run: bool | None = None,
    sampler: str = "pmmh",
    draws: int | None = None,
    chains: int = 4,
    screen: str = "fitted",
    filter: str = "auto",
    particles: int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
    out: Folder | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Posterior:
    """Draw from prior × likelihood × exp(−penalty).

    `start` gives the fixed parameters' values, and the point from which the mode is sought. `priors` replaces the
    model's, by name. Without `draws` (per chain) the run goes on until it has converged. `errors`, `error_lags` and
    `long_run` are as for `fit`. Without `penalty` the long-run means are free too, unless `long_run` is True.
    """
    machine = Machine(workers, threads, scheduler, progress)
    long_run = long_run if penalty else bool(long_run)
    planned = plan(
        model, data, start, free, fix, accuracy, mask, errors=errors, error_lags=error_lags, long_run=long_run
    )
    if check_name(screen, SCREENS, "screen") in FILTERS:
        choose_filter(planned.space.model, screen)
    kind = _sampler(sampler)
    if screen != "fitted" and not kind.takes_screen:
        raise InputError("only the sampler 'pmmh' takes a screen")
    settings: dict[str, Any] = {
        "sampler": sampler,
        "draws": None if draws is None else check_count("draws", draws, 4, MOST_DRAWS),
        "chains": check_count("chains", chains, kind.fewest_chains, _MOST_CHAINS),
        "screen": screen,
        "penalty": penalty,
        "filter": filter,
        "particles": particles,
        "accuracy": accuracy,
        "seed": seed,
    }
    check_draws(settings, settings["draws"], len(planned.free), planned.observations.frame.size)
    settings.update(planned.priors(planned.free, priors or {}))
    return carry_out(compute_posterior, *planned.run("sample", settings), machine, out)


def check_draws(settings: Mapping[str, Any], draws: int | None, parameters: int, cells: int) -> None:
    """Each chain has its draws, and at least one new sample with as many `cells` as the data."""
    chains = _sampler(settings["sampler"]).count_chains(settings["chains"], parameters)
    draws = draws or FIRST_CHECK
    size = 8 * chains * (_COPIES * draws * (parameters + 2) + 4 * cells)
    require_memory(size, f"{chains:,} chains of {draws:,} draws", "ask for fewer --draws or --chains")


def compute_posterior(session: Session) -> Posterior:
    import_arviz()  # if it fails, then before the first draw
    settings, objective, run = session.settings, session.objective, session.run
    priors = Priors(objective.transform.parameters, settings["priors"])
    with Meter(session.machine.progress, "log posterior") as meter, session.workers() as workers:
        target = _target(Evaluator(workers, settings["seed"], meter, priors.log_density), priors, settings)
        sampler = _sampler(settings["sampler"])(target, settings)
        draws = sampler.run()
        tree = assemble(target, draws)
        if session.folder and run.results and sampler.extends:
            draws = keep_stored(Posterior(run, session.folder)._tree, tree, draws, objective.transform)
        results = {**_summarize(target, draws), "asked": settings["draws"]}
        central, solver_check, _ = session.assess(workers, results["params"])

    failures, moments = session.check_fit(results["params"])
    results.update(solver_check, moments=moments, checks=[failure.check for failure in failures])
    results.update(loglik=central.value, penalty=central.penalty, long_run_penalty=central.long_run_penalty)
    results = plain(results)
    alarms = convergence_warnings(results)
    remarks = other_warnings(results, settings["filter"], central.unbiased)
    said = [*alarms, *(failure.warning for failure in failures), *run.header["data"]["warnings"], *central.warnings]
    results.update(converged=not alarms, warnings=[*said, *remarks])
    run.results, run.tables = results, {"filtered": central.filtered, "by_date": central.by_date}
    return Posterior(run, tree=tree)


def _sampler(name: str) -> type[Sampler]:
    return resolve_name(SAMPLERS[check_name(name, SAMPLERS, "sampler")])


def _target(evaluator: Evaluator, priors: Priors, settings: Mapping[str, Any]) -> Target:
    chosen = evaluator.objective.filter
    particles = chosen.random * (
        settings["particles"] or (_FIRST_PARTICLES if chosen.looks_ahead else chosen.particles // 4)
    )
    found = search_modes(evaluator, QUICK, max(particles, QUICK.particles), QUICK.starts)
    state = found.modes[0].state
    covariance = found.search.covariance(state)
    target = Target(evaluator, priors, state.point, covariance, state.point, particles, settings["particles"] is None)
    choose_particles(target, state.point[None])
    return target


def _summarize(target: Target, draws: Draws) -> dict[str, Any]:
    evaluator, transform = target.evaluator, target.evaluator.objective.transform
    points = draws.points.reshape(-1, len(transform.names))
    values = pd.DataFrame(transform.bounded(points), columns=transform.names)
    summary = {"mean": values.mean(), "sd": values.std(), **{f"{q:.0%}": values.quantile(q) for q in (0.05, 0.5, 0.95)}}
    diagnostics = diagnose(draws.points, draws.ensembles)
    # On a curved ridge the vector of medians can be a poor point, so the run's `params` are a draw.
    distances = (((points - np.median(points, axis=0)) / (points.std(axis=0) + 1e-300)) ** 2).sum(axis=1)
    evidence, error = draws.log_evidence or (None, None)
    return {
        "params": evaluator.objective.params_at(points[distances.argmin()]),
        "summary": {key: column.to_dict() for key, column in summary.items()},
        **{key: dict(zip(transform.names, found, strict=True)) for key, found in diagnostics.items()},
        "unidentified": unidentified(values.to_numpy(), target.priors),
        "pressed_bounds": pressed_bounds(values.to_numpy(), target.priors),
        "particles": target.particles,
        "noise": target.noise,
        "log_evidence": evidence,
        "log_evidence_error": error,
        "chains": len(draws.points),
        "ensembles": draws.ensembles,
        "draws": draws.points.shape[1],
        "mean_lp": draws.stats["lp"].mean(),
        "acceptance": draws.stats["accepted"].mean(axis=1),
        "covariance": np.atleast_2d(np.cov(points.T)),
        "evaluations": evaluator.evaluations,
        "failures": dict(evaluator.failures),
    }
