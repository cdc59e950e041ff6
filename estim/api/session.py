"""A run in progress: its objective, its workers and its folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ..catalog import get_model, reference_to
from ..errors import InputError, SolveError
from ..filters.methods import METHODS, choose_filter
from ..likelihood.estimate import Likelihood, estimate
from ..likelihood.objective import Objective
from ..likelihood.workers import Workers
from ..numerics.draws import child_seed
from ..parameters import choose_free
from ..runs import folder as layout
from ..runs.identity import describe, what_changed
from ..runs.journal import FileJournal
from ..statespace.model import Model
from ..statespace.observations import Data, idle_parameters, prepare
from ..statespace.space import StateSpace
from .common import Folder, Params, check_seed, share_cores, solved
from .results import Result

_FRESH_RUNS = 8
R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Machine:
    """Where a run is computed. None of this changes its results."""

    workers: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        share_cores(self.workers, self.threads)


def plan(
    kind: str,
    model: Model | str,
    data: Data,
    params: Params,
    free: Sequence[str] | None,
    fix: Sequence[str],
    settings: Mapping[str, Any],
) -> tuple[layout.Run, Model]:
    """Check everything that the user typed, before any folder is touched."""
    space = solved(model, params, settings["accuracy"])
    observations = prepare(space.model, data)
    chosen = choose_filter(space.model, settings["filter"], settings["particles"])
    idle = idle_parameters(space.model, observations)
    names = [parameter.name for parameter in choose_free(space.model.parameters, free, fix, idle)]
    description = describe(space, observations, reference_to(model))
    if not settings.get("penalty", True):
        space = StateSpace(replace(space.model, penalty=None), space.params, space.accuracy)
    estimate(space, observations, replace(chosen, particles=min(chosen.particles, 256)), 0, 1)
    full = {
        **settings,
        "seed": check_seed(settings["seed"]),
        "filter": chosen.name,
        "params": space.params,
        "free": names,
    }
    return layout.new_run(kind, description, full, observations.frame, getattr(data, "attrs", {})), space.model


def model_of(run: layout.Run, model: Model | str | None) -> Model:
    """The run's model, found again and checked to be the same. It may be one of the model's earlier versions."""
    found = model or run.header["model"]["reference"]
    if found is None:
        raise InputError("this run's model was built in Python, and cannot be found again: pass it as `model`")
    latest, settings = get_model(found), run.header["settings"]
    for model in (latest, *latest.earlier):
        space = StateSpace(model, settings["params"], settings["accuracy"])
        change = what_changed(run.header["model"], space, prepare(model, run.data))
        if change is None:
            break
    else:
        raise InputError(f"the model has changed since the run began ({change}): restore it, or start a new run")
    if "priors" in settings:
        own = {p.name: p.prior for p in model.parameters if p.name not in settings["replaced_priors"]}
        check_priors(run, own)
    return model


def check_priors(run: layout.Run, priors: Mapping[str, Any]) -> None:
    from ..sampling.priors import in_words, record_of

    for name, recorded in run.header["settings"].get("priors", {}).items():
        if name in priors and record_of(name, priors[name]) != recorded:
            raise InputError(
                f"the prior of {name} has changed since the run began, when it was {in_words(recorded)}: "
                "restore it, or start a new run"
            )


class Session:
    def __init__(self, run: layout.Run, model: Model, machine: Machine, folder: Path | None) -> None:
        self.run, self.settings, self.machine, self.folder = run, run.header["settings"], machine, folder
        self._count, threads = share_cores(machine.workers, machine.threads)
        chosen = choose_filter(model, self.settings["filter"], self.settings["particles"], threads=threads)
        free = choose_free(model.parameters, self.settings["free"], ())
        if "priors" in self.settings:
            from ..sampling.priors import within_priors

            free = within_priors(free, self.settings["priors"])
        model = model if self.settings.get("penalty", True) else replace(model, penalty=None)
        self.objective = Objective(
            model, prepare(model, run.data), self.settings["params"], free, self.settings["accuracy"], chosen
        )

    def workers(self, checkpoint: str = layout.CHECKPOINT) -> Workers:
        return Workers(
            self.objective,
            self._count,
            self.machine.scheduler,
            FileJournal(self.folder / checkpoint) if self.folder else None,
        )

    def afresh(self, params: Mapping[str, float], stream: int, accuracy: str | None = None) -> Likelihood:
        """A careful evaluation, with seeds that the run has not used."""
        return self._evaluate(StateSpace(self.objective.model, params, accuracy or self.objective.accuracy), stream)

    def solver_check(self, found: Likelihood, params: Mapping[str, float], stream: int) -> dict[str, Any]:
        """How far a finer solution moves the objective that `afresh` found with this stream, if the model has one."""
        space = StateSpace(self.objective.model, params, self.objective.accuracy)
        try:
            finer = space.solution.refine() if space.solution.refine else None
        except SolveError:
            return {"solver_error": None, "finer_solution_failed": True}
        if finer is None:
            return {"solver_error": None}
        refined = StateSpace(replace(space.model, solve=lambda *_: finer), params, space.accuracy)
        return {"solver_error": self._evaluate(refined, stream).objective - found.objective}

    def _evaluate(self, space: StateSpace, stream: int) -> Likelihood:
        objective, chosen = self.objective, self.objective.filter
        size = max(chosen.particles, METHODS[chosen.name].particles)
        seed, repeat = child_seed(self.settings["seed"], 1, stream), _FRESH_RUNS if chosen.random else 1
        return estimate(space, objective.observations, replace(chosen, particles=size), seed, repeat)


def carry_out(
    compute: Callable[[Session], R], run: layout.Run, model: Model, machine: Machine, out: Folder | None
) -> R:
    if out is None:
        with threadpool_limits(1):
            return compute(Session(run, model, machine, None))
    folder = Path(out)
    if folder.is_file():
        raise InputError(f"{folder} is a file, and a run needs a folder: choose another name")
    with layout.locked(folder):
        layout.begin(folder, run)
        return complete(compute, run, model, machine, folder)


def complete(compute: Callable[[Session], R], run: layout.Run, model: Model, machine: Machine, folder: Path) -> R:
    """Compute, or go on computing, in a folder whose lock the caller holds."""
    with threadpool_limits(1):
        result = compute(Session(run, model, machine, folder))
    result._store(folder)
    return result
