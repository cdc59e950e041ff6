"""The model on the job ladder's series, and on the worker flows that all models share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from estim import Model, Observable, Parameter, Prior, Solution, linear_model

from ..common.observables import JOB_LADDER, WORKER_FLOWS
from ..common.parameters import defaults
from ..nber import RECESSIONS
from .parameters import ECONOMY, IN_LEVELS, IN_LOGS
from .solution import STATES, solve
from .solution.dynamics import first_order

_EXTRAS = {
    "U": "unemployed before matching, the paper's U",
    "vr": "vacancies over the labour force",
    "ee": "job-to-job probability",
    "searching": "share of the employed who search",
    "entry": "entrants' draws",
    "log_consumption": "log consumption",
    "log_capital": "log capital",
    "log_z": "log productivity",
    "believed": "agents' estimate of its persistent part",
    "persistent": "its true persistent part",
}


def _model(name: str, parameters: Sequence[Parameter], observables: Sequence[Observable], **fields: Any) -> Model:
    names = [*(observable.name for observable in observables), *_EXTRAS]
    logs = [name for name in names if name.startswith("log_")]
    build = partial(
        linear_model,
        name=name,
        states=STATES,
        shocks=["persistent", "transitory"],
        observables=observables,
        extras=_EXTRAS,
        units=dict.fromkeys(names, "fraction") | dict.fromkeys([*logs, "believed", "persistent"], "log points"),
        published=defaults(ECONOMY),
        recessions=RECESSIONS,
        errors="var",
        long_run=True,
        with_priors=True,  # the likelihood alone puts parameters on their bounds
        replication=f"{__package__}.replication:PAPER",
        **fields,
    )
    # The first release was of first order, and had another prior and the levels last.
    released = [replace(p, prior=Prior("gamma", 0.55, 0.17)) if p.name == "kappa" else p for p in parameters]
    released.sort(key=lambda p: p.name.startswith("level_"))
    rough = build(matrices=partial(solve, names, respond=first_order), parameters=released)
    usual = build(matrices=partial(solve, names), parameters=parameters)

    def by_accuracy(params: Mapping[str, float], accuracy: str) -> Solution:
        return (rough if accuracy == "paper" else usual).solve(params, accuracy)

    return replace(usual, solve=by_accuracy, earlier=[rough])


model = _model(
    "hussey",
    IN_LOGS,
    JOB_LADDER,
    description="Hussey (2005): long-term contracts, offer matching and search on the job, with capital; linear",
    recipe="job-ladder",
)
common = _model(
    "hussey-common",
    IN_LEVELS,
    WORKER_FLOWS,
    description="Hussey (2005), on the monthly worker flows that all the models share",
    recipe="worker-flows",
    learning_steps=36,
)
