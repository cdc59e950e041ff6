"""A run in progress: its objective, its workers and its folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ..catalog import get_model, reference_to
from ..errors import FilterError, InputError, MachineError, SolveError, check_seed
from ..filters.base import choose_filter
from ..likelihood.checks import Failure, failed_checks, moments_beside_data
from ..likelihood.estimate import Likelihood, estimate
from ..likelihood.objective import Objective
from ..likelihood.priors import Priors, in_words, record_of, within_priors
from ..likelihood.workers import Workers
from ..numerics.draws import child_seed
from ..numerics.threads import share_cores
from ..parameters import Parameter, check_name, choose_free
from ..runs import folder as layout
from ..runs.identity import describe, what_changed
from ..statespace.dataset import Dataset, Mask
from ..statespace.model import Model
from ..statespace.observations import Data, Observations, prepare
from ..statespace.space import StateSpace
from .arguments import Folder, Params, configured, dataset_of, free_parameters, read_params, unpenalized
from .checkpoint import FileCheckpoint

_FRESH_RUNS = 8


class Storable(Protocol):
    def _store(self, folder: Path) -> None: ...


R = TypeVar("R", bound=Storable)


@dataclass(frozen=True)
class Machine:
    """Where a run is computed. None of this changes its results."""

    workers: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        share_cores(self.workers, self.threads)


class Plan(NamedTuple):
    """What the user typed, checked. `reference` is how the model can be found again."""

    space: StateSpace
    observations: Observations
    free: list[Parameter]
    reference: str | None
    dataset: Dataset

    def priors(self, parameters: Sequence[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that record these parameters' priors: the `given` ones, or else the model's."""
        for name in given:
            check_name(name, self.space.params, "parameter")
        records = {p.name: record_of(p.name, given.get(p.name, p.prior)) for p in parameters}
        Priors(parameters, records)
        return {"priors": records, "replaced_priors": [name for name in records if name in given]}

    def run(self, kind: str, settings: Mapping[str, Any]) -> tuple[layout.Run, Model]:
        """The run that is still to be computed, after a trial of its filter. No folder is touched."""
        space, observations, model = self.space, self.observations, self.space.model
        chosen = choose_filter(model, settings["filter"], settings["particles"])
        description = describe(space, observations, self.reference)
        if not settings.get("penalty", True):
            space = StateSpace(unpenalized(model, model.long_run), space.params, space.accuracy)
        estimate(space, observations, replace(chosen, particles=min(chosen.particles, 256)), 0, 1)
        full = {
            **settings,
            "seed": check_seed(settings["seed"]),
            "filter": chosen.name,
            "errors": model.errors,
            "error_lags": model.error_lags,
            "long_run": model.long_run,
            **({"crisis": list(model.crisis)} if model.crisis else {}),
            **({"solution": model.solution} if model.solution else {}),
            **({"frequency": model.frequency} if model.dynare else {}),
            "params": space.params,
            "free": [parameter.name for parameter in self.free],
        }
        return layout.new_run(kind, description, full, self.dataset), model


def plan(
    model: Model | str,
    data: Data | None,
    params: Params,
    free: Sequence[str] | None,
    fix: Sequence[str],
    accuracy: str,
    mask: Mask = (),
    **choices: Any,
) -> Plan:
    """A crisis, and a law of errors that is asked for, are estimated even with `free`, but for given values."""
    params = read_params(params)
    found, values = configured(model, params, data, **choices)
    dataset = dataset_of(found, data, mask, params.run if data is None else None)  # other data get their own scale
    space, observations = StateSpace(found, values, accuracy), prepare(found, dataset.frame)
    asked: list[Any] = [*found.error_coefficients] if choices.get("errors") else []
    asked += found.crisis_scales
    chosen = free_parameters(found, observations, free, fix, [c.name for c in asked if c.name not in values])
    return Plan(space, observations, chosen, reference_to(model), dataset)


def model_of(run: layout.Run, model: Model | str | None) -> Model:
    """The run's model, found again and checked to be the same. It may be one of the model's earlier versions."""
    found = model or run.model_reference()
    if found is None:
        raise InputError("this run's model was built in Python, and cannot be found again: pass it as `model`")
    latest, settings, refusals = get_model(found), run.header["settings"], []
    for version in (latest, *latest.earlier):
        model = version.with_choices(**run.choices)
        space = StateSpace(model, settings["params"], settings["accuracy"])
        if change := what_changed(run.header["model"], space, prepare(model, run.data)):
            refusals.append(f"the model has changed since the run began ({change}): restore it, or start a new run")
            continue
        try:
            replaced = settings.get("replaced_priors", ())
            check_priors(run, {p.name: p.prior for p in model.all_parameters if p.name not in replaced})
            return model
        except InputError as error:
            refusals.append(str(error))
    raise InputError(refusals[0])


def check_priors(run: layout.Run, priors: Mapping[str, Any]) -> None:
    for name, recorded in run.header["settings"].get("priors", {}).items():
        if name in priors and record_of(name, priors[name]) != recorded:
            raise InputError(
                f"the prior of {name} has changed since the run began, when it was {in_words(recorded)}: "
                "restore it, or start a new run"
            )


class Point(NamedTuple):
    """Where to evaluate afresh, with which stream of seeds, and with which solution if not the run's."""

    params: Mapping[str, float]
    stream: int
    accuracy: str | None = None
    finer: bool = False
    runs: int = 3


class Session:
    def __init__(self, run: layout.Run, model: Model, machine: Machine, folder: Path | None) -> None:
        self.run, self.settings, self.machine, self.folder = run, run.header["settings"], machine, folder
        self._count, threads = share_cores(machine.workers, machine.threads)
        chosen = choose_filter(model, self.settings["filter"], self.settings["particles"], threads=threads)
        free = choose_free(model.all_parameters, self.settings["free"], ())
        if "priors" in self.settings:
            free = within_priors(free, self.settings["priors"])
        model = model if self.settings.get("penalty", True) else unpenalized(model, model.long_run)
        self.objective = Objective(
            model, prepare(model, run.data), self.settings["params"], free, self.settings["accuracy"], chosen
        )

    def workers(self, checkpoint: str = layout.CHECKPOINT) -> Workers:
        return Workers(
            self.objective,
            self._count,
            self.machine.scheduler,
            FileCheckpoint(self.folder / checkpoint) if self.folder else None,
        )

    def afresh(self, workers: Workers, points: Sequence[Point]) -> list[Likelihood | None]:
        """Careful evaluations side by side, with seeds that the run has not used. None for an impossible point."""
        return workers.compute(_afresh, [(self.settings["seed"], *point) for point in points])

    def assess(
        self, workers: Workers, params: Mapping[str, float], others: Sequence[Point] = ()
    ) -> tuple[Likelihood, dict[str, Any], list[Likelihood | None]]:
        """The likelihood at the run's result, how far a finer solution moves its objective, and that at `others`."""
        refines = StateSpace(self.objective.model, params, self.objective.accuracy).solution.refine is not None
        points = [*[Point(params, 0, finer=True)] * refines, Point(params, 0, runs=_FRESH_RUNS), *others]
        results = self.afresh(workers, points)
        finer, found = results.pop(0) if refines else None, results.pop(0)
        if found is None:
            raise FilterError("the filter cannot follow the data at the point that was found: use more particles")
        check: dict[str, Any] = {"solver_error": None, "finer_solution_failed": refines and not finer}
        if finer:  # against the runs that share its seeds
            check["solver_error"] = finer.objective - np.subtract(found.runs, found.penalties)[: len(finer.runs)].mean()
        return found, check, results

    def check_fit(self, params: Mapping[str, float]) -> tuple[list[Failure], dict[str, dict[str, float]]]:
        """The checks that fail at these parameters, and the model's moments beside the data's."""
        space = StateSpace(self.objective.model, params, self.objective.accuracy)
        observations, free = self.objective.observations, len(self.settings["free"])
        return failed_checks(space, observations, free), moments_beside_data(space, observations)


def _afresh(
    objective: Objective, seed: int, params: dict[str, float], stream: int, accuracy: str | None, finer: bool, runs: int
) -> Likelihood | None:
    chosen = replace(objective.filter, particles=max(objective.filter.particles, objective.filter.default_particles))
    try:
        space = StateSpace(objective.model, params, accuracy or objective.accuracy)
        if finer and space.solution.refine:
            solution = space.solution.refine()
            space = StateSpace(replace(space.model, solve=lambda *_: solution), params, space.accuracy)
        return estimate(
            space, objective.observations, chosen, child_seed(seed, 1, stream), runs if chosen.random else 1
        )
    except (SolveError, FilterError):
        return None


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
    try:
        with threadpool_limits(1):
            result = compute(Session(run, model, machine, folder))
        result._store(folder)
    except (MachineError, OSError, MemoryError) as error:
        cause = "the memory ran out" if isinstance(error, MemoryError) else str(error).rstrip(".")
        raise MachineError(f"{cause}. The checkpoint is kept: finish the run with `estim resume {folder}`") from error
    return result
