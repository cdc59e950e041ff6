"""Bayesian estimation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_count
from ..filters.methods import METHODS, choose_filter
from ..likelihood.probe import Probe
from ..numerics.capacity import require_memory
from ..optimize.cma import population, search
from ..optimize.maximize import QUICK, heights, is_poor_guide
from ..optimize.polish import polish
from ..optimize.scoring import Scoring
from ..optimize.starts import find_peaks, first_points
from ..parameters import check_name
from ..runs import folder as layout
from ..runs.files import plain, write_bytes
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from .common import Folder, Params
from .progress import Meter
from .results import Result
from .session import Machine, Session, carry_out, complete, model_of, plan

if TYPE_CHECKING:
    import xarray as xr

    from ..likelihood.priors import Priors
    from ..sampling.target import Draws, Target

SAMPLERS = ("pmmh", "emcee", "smc")
_GENERATIONS, _PATIENCE = 400, 20
_FIRST_PARTICLES = 128
_SMC_DRAWS = 250
_MOST_DRAWS, _MOST_CHAINS = 5_000_000, 4096
_COPIES = 12  # of the draws, while they are summarized, stored and drawn


class Posterior(Result):
    """Draws from a posterior. `params` is the draw nearest to their centre.

    `draws` has a row per (chain, draw) and a column per free parameter. `converged` is true if every R-hat is at
    most 1.05 and every bulk effective sample size at least 100. Only the sampler "smc" gives `log_evidence`.
    """

    def __init__(self, run: layout.Run, folder: Path | None = None, tree: "xr.DataTree | None" = None) -> None:
        from ..sampling.inference_data import values_of

        super().__init__(run, folder)
        if tree is None:
            import xarray as xr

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

    def to_arviz(self) -> Any:
        """What `arviz.from_netcdf` gives for posterior.nc: InferenceData before ArviZ 1, and a DataTree since."""
        from ..sampling.convergence import import_arviz

        arviz = import_arviz()
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**{name: node.to_dataset() for name, node in self._tree.children.items()})
        return self._tree.copy()

    def table(self) -> pd.DataFrame:
        from ..reporting.posterior_text import summary

        return summary(self._run)

    def _headline(self) -> dict[str, str]:
        from ..reporting.posterior_text import headline

        return headline(self._run)

    def _page(self) -> str:
        from ..reporting.posterior_page import posterior_page

        return posterior_page(self._run, self._tree)

    def _summary(self) -> dict[str, Any]:
        keys = ("rhat", "ess_bulk", "log_evidence", "log_evidence_error", "converged", "summary", "unidentified")
        found = {key: self._results[key] for key in (*keys, "chains", "draws", "checks", "moments")}
        return found | {"pressed_bounds": self._results.get("pressed_bounds", {})} | self.choices

    def _store(self, folder: Path) -> None:
        from ..sampling.inference_data import as_netcdf

        write_bytes(folder / layout.POSTERIOR, as_netcdf(self._tree))
        super()._store(folder)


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
    from ..sampling.pmmh import SCREENS

    machine = Machine(workers, threads, scheduler, progress)
    long_run = long_run if penalty else bool(long_run)
    planned = plan(
        model, data, start, free, fix, accuracy, mask, errors=errors, error_lags=error_lags, long_run=long_run
    )
    if check_name(screen, SCREENS, "screen") in METHODS:
        choose_filter(planned.space.model, screen)
    if screen != "fitted" and sampler != "pmmh":
        raise InputError("only the sampler 'pmmh' takes a screen")
    settings: dict[str, Any] = {
        "sampler": check_name(sampler, SAMPLERS, "sampler"),
        "draws": None if draws is None else check_count("draws", draws, 4, _MOST_DRAWS),
        "chains": check_count("chains", chains, 2 if sampler == "smc" else 1, _MOST_CHAINS),
        "screen": screen,
        "penalty": penalty,
        "filter": filter,
        "particles": particles,
        "accuracy": accuracy,
        "seed": seed,
    }
    _check_memory(settings, settings["draws"], len(planned.free), planned.observations.frame.size)
    settings.update(planned.priors(planned.free, priors or {}))
    return carry_out(compute_posterior, *planned.run("sample", settings), machine, out)


def extend(
    folder: Folder,
    draws: int,
    *,
    model: Model | str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Posterior:
    """Lengthen a posterior's chains to `draws` each. The result is that of asking for so many at first.

    The stored draws of a chain are always kept, even if this version would no longer draw the same ones.
    """
    folder, machine = Path(folder), Machine(workers, threads, scheduler, progress)
    if layout.open_run(folder).header["kind"] != "sample":
        raise InputError(f"{folder} holds no posterior, so it has no draws to extend")
    with layout.locked(folder):
        run = layout.open_run(folder)
        check_count("the new number of draws", draws, max(4, (run.results or {}).get("draws", 0)))
        draws, settings = check_count("the new number of draws", draws, 4, _MOST_DRAWS), run.header["settings"]
        _check_memory(settings, draws, len(settings["free"]), run.data.size)
        found = model_of(run, model)
        layout.amend(folder, run, draws=draws)
        return complete(compute_posterior, run, found, machine, folder)


def _check_memory(settings: Mapping[str, Any], draws: int | None, parameters: int, cells: int) -> None:
    """Each chain has its draws, and at least one new sample with as many `cells` as the data."""
    from ..sampling.ensemble import ENSEMBLES, ensemble_size

    chains, draws = settings["chains"], draws or _SMC_DRAWS
    if settings["sampler"] == "emcee":
        chains = ENSEMBLES * ensemble_size(chains, parameters)
    size = 8 * chains * (_COPIES * draws * (parameters + 2) + 4 * cells)
    require_memory(size, f"{chains:,} chains of {draws:,} draws", "ask for fewer --draws or --chains")


def compute_posterior(session: Session) -> Posterior:
    from ..likelihood.priors import Priors
    from ..sampling.convergence import import_arviz
    from ..sampling.inference_data import assemble, keep_stored

    import_arviz()  # if it fails, then before the first draw
    settings, objective, run = session.settings, session.objective, session.run
    priors = Priors(objective.transform.parameters, settings["priors"])
    with Meter(session.machine.progress, "log posterior") as meter, session.workers() as workers:
        target, draws, tuning = _draw(Probe(workers, settings["seed"], meter, priors.log_density), priors, settings)
        tree = assemble(target, draws)
        if session.folder and run.results and settings["sampler"] != "smc":
            draws = keep_stored(Posterior(run, session.folder)._tree, tree, draws, objective.transform)
        results = {**_summarize(target, draws), **tuning, "asked": settings["draws"]}
        central, solver_check, _ = session.assess(workers, results["params"])

    from ..reporting import posterior_text as text

    failures, moments = session.check_fit(results["params"])
    results.update(solver_check, moments=moments, checks=[failure.check for failure in failures])
    results.update(loglik=central.value, penalty=central.penalty, long_run_penalty=central.long_run_penalty)
    results = plain(results)
    alarms = text.convergence_warnings(results)
    remarks = text.other_warnings(results, settings["filter"], central.unbiased)
    said = [*alarms, *(failure.warning for failure in failures), *run.header["data"]["warnings"], *central.warnings]
    results.update(converged=not alarms, warnings=[*said, *remarks])
    run.results, run.tables = results, {"filtered": central.filtered, "by_date": central.by_date}
    return Posterior(run, tree=tree)


def _draw(probe: Probe, priors: "Priors", settings: Mapping[str, Any]) -> tuple["Target", "Draws", dict[str, Any]]:
    from ..sampling import ensemble, pmmh, smc, warmup
    from ..sampling.convergence import until_converged
    from ..sampling.target import Target

    objective = probe.objective
    first = _FIRST_PARTICLES if settings["filter"] == "guided" else objective.filter.particles // 4
    particles = (settings["particles"] or first) if objective.filter.random else 0

    mode, shape = _mode(probe, priors, particles)
    probe.stage, adjust = "warming up", settings["particles"] is None
    warm, (particles, anchor, noise) = warmup.warm_up(probe, priors, mode, shape, particles, adjust)

    probe.stage, target = "sampling", Target(probe, priors, particles, anchor)
    asked, chains = settings["draws"], settings["chains"]
    ensembles = ensemble.ENSEMBLES if settings["sampler"] == "emcee" else None
    wanted = (lambda _: asked) if asked else until_converged(ensembles)
    if settings["sampler"] == "pmmh":
        draws = pmmh.sample(target, warm, chains, wanted, settings["screen"])
    elif settings["sampler"] == "emcee":
        draws = ensemble.sample(target, warm, chains, wanted)
    else:
        draws = smc.sample(target, warm, chains, asked or _SMC_DRAWS)
    return target, draws, {"particles": particles, "noise": noise, "misfit": warm.misfit}


def _mode(probe: Probe, priors: "Priors", particles: int) -> tuple[np.ndarray, np.ndarray]:
    """The posterior's mode on the unbounded scale, and a covariance of about its shape."""
    start = priors.supported(probe.objective.start)
    if probe.objective.has_residuals:
        scoring = Scoring(probe)
        points = {name: priors.supported(point) for name, point in first_points(probe, QUICK.starts, scoring).items()}
        probe.planned = 20 * len(points) * (len(probe.objective.start) + 8)
        if peaks := find_peaks(probe, scoring, points, QUICK.iterations)[0]:
            state = peaks[int(heights(probe, peaks, max(particles, QUICK.particles)).argmax())].climb.state
            start, gap = state.point, 0.0
            if probe.objective.is_approximate:
                state, _, gap, _ = polish(probe, state, max(particles, QUICK.particles), QUICK.rounds)
            if not is_poor_guide(probe, gap):
                axes = scoring.axes(state.point, state.information)
                return state.point, axes @ axes.T
    probe.stage, probe.planned = "finding the mode", _GENERATIONS * population(len(start))
    found = search(probe, start, particles, _GENERATIONS, _PATIENCE, gain=0.5)
    return found.point, found.covariance


def _summarize(target: "Target", draws: "Draws") -> dict[str, Any]:
    from ..sampling.convergence import diagnose
    from ..sampling.identification import pressed_bounds, unidentified

    probe, transform = target.probe, target.probe.objective.transform
    points = draws.points.reshape(-1, len(transform.names))
    values = pd.DataFrame(transform.bounded(points), columns=transform.names)
    summary = {"mean": values.mean(), "sd": values.std(), **{f"{q:.0%}": values.quantile(q) for q in (0.05, 0.5, 0.95)}}
    diagnostics = diagnose(draws.points, draws.ensembles)
    # On a curved ridge the vector of medians can be a poor point, so the run's `params` are a draw.
    distances = (((points - np.median(points, axis=0)) / (points.std(axis=0) + 1e-300)) ** 2).sum(axis=1)
    evidence, error = draws.log_evidence or (None, None)
    return {
        "params": probe.objective.params_at(points[distances.argmin()]),
        "summary": {key: column.to_dict() for key, column in summary.items()},
        **{key: dict(zip(transform.names, found, strict=True)) for key, found in diagnostics.items()},
        "unidentified": unidentified(values.to_numpy(), target.priors),
        "pressed_bounds": pressed_bounds(values.to_numpy(), target.priors),
        "log_evidence": evidence,
        "log_evidence_error": error,
        "chains": len(draws.points),
        "ensembles": draws.ensembles,
        "draws": draws.points.shape[1],
        "mean_lp": draws.stats["lp"].mean(),
        "acceptance": draws.stats["accepted"].mean(axis=1),
        "covariance": np.atleast_2d(np.cov(points.T)),
        "evaluations": probe.evaluations,
        "failures": dict(probe.failures),
    }
