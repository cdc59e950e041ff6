"""Bayesian estimation."""

from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

from ..errors import InputError, check_count
from ..filters import FILTERS
from ..filters.base import choose_filter
from ..likelihood.evaluator import Evaluator
from ..likelihood.priors import Priors
from ..numerics.capacity import require_memory
from ..optimize.starts import MOST_STARTS
from ..parameters import check_name
from ..runs.arguments import Folder, Params
from ..runs.files import plain
from ..runs.progress import Meter
from ..runs.session import Machine, Session, carry_out, plan
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from . import SAMPLERS
from .adaptation.target import Target
from .adaptation.warmup import warm_up
from .base import Sampler
from .convergence import FIRST_CHECK, import_arviz
from .evidence import bridge
from .inference_data import assemble, keep_stored
from .modes import find_modes, usual_starts
from .pmmh import SCREENS
from .result import Posterior
from .summary import summarize
from .verdicts import convergence_warnings, other_warnings

_FIRST_PARTICLES = 128
MOST_DRAWS, _MOST_CHAINS = 5_000_000, 4096
_COPIES = 12  # of the draws, while they are summarized, stored and drawn


def sample(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    crisis: Mask | None = None,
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
    starts: int | None = None,
    screen: str = "fitted",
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
) -> Posterior:
    """Draw from prior × likelihood × exp(−penalty).

    Args:
        start: The values of the fixed parameters, and one of the points from which modes are sought. It takes what
            `params` takes elsewhere.
        sampler: "pmmh", "emcee" or "smc".
        draws: The length of each chain. By default the run goes on until it has converged.
        chains: The number of chains, of walkers in each ensemble, or of islands.
        starts: From how many points modes are sought. The default falls from 32 to 4 as the parameters grow in number.
        screen: The cheap filter that a move of "pmmh" must pass first: "fitted", "unscented", "ensemble" or "none".
        particles: The number of particles. By default the warm-up chooses it.
    """
    machine = Machine(workers, threads, scheduler, progress)
    long_run = long_run if penalty else bool(long_run)
    choices = {"errors": errors, "error_lags": error_lags, "long_run": long_run, "crisis": crisis}
    planned = plan(model, data, start, free, fix, accuracy, mask, solution=solution, **choices)
    if check_name(screen, SCREENS, "screen") in FILTERS:
        choose_filter(planned.space.model, screen)
    kind = _sampler(sampler)
    if screen != "fitted" and not kind.takes_screen:
        raise InputError("only the sampler 'pmmh' takes a screen")
    settings: dict[str, Any] = {
        "sampler": sampler,
        "draws": None if draws is None else check_count("draws", draws, 4, MOST_DRAWS),
        "chains": check_count("chains", chains, kind.fewest_chains, _MOST_CHAINS),
        "starts": usual_starts(len(planned.free)) if starts is None else check_count("starts", starts, 1, MOST_STARTS),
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
        values = objective.transform.bounded(draws.points)
        if session.folder and run.results and sampler.extends:
            keep_stored(Posterior(run, session.folder)._tree, draws, values, objective.transform)
        draws.stats["mode"] = sampler.modes_of(draws)
        counts = {"evaluations": target.evaluator.evaluations, "failures": dict(target.evaluator.failures)}
        results = {**summarize(target, draws, bridge(target, draws)), **counts, "asked": settings["draws"]}
        tree = assemble(target, draws, values)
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
    modes, screened = find_modes(evaluator, priors, particles, settings["starts"])
    target = Target(evaluator, priors, modes, screened, particles, settings["particles"] is None)
    warm_up(target)
    return target
