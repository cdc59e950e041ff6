"""The model on flow rates in logs, and on the worker flows that all models share."""

from dataclasses import replace
from functools import partial

from estim import Model, Observable

from ..common.observables import FLOW_UNITS, WORKER_FLOWS
from ..nber import RECESSIONS
from .kernel import TunedKernel
from .parameters import IN_LEVELS, IN_LOGS, TABLE_1
from .solution import solve
from .solution.step import first_state, step_in_levels, step_in_logs

_EXTRAS = {
    "u": "next month's unemployment rate",
    "z_p": "log productivity, at the month's end",
    "z_mu": "log deviation of matching efficiency",
    "z_lam": "log deviation of lam",
    "tightness": "vacancies per unemployed worker",
}
_LOGS = (-15.0, 3.0)

model = Model(
    name="elsby-michaels",
    description="Elsby and Michaels: large firms that bargain with their workers, and hire, fire or stand still",
    parameters=IN_LOGS,
    solve=solve,
    states=["u", "z_p", "z_mu", "z_lam", "past_p", "past_mu", "past_lam"],
    shocks=["productivity", "matching", "reallocation"],
    first_state=first_state,
    step=step_in_logs,
    kernel=partial(TunedKernel, in_logs=True),
    observables=[
        Observable("log_f", "sigma_f", meaning="log of the monthly job-finding rate", bounds=_LOGS, delay=1),
        Observable("log_s", "sigma_s", meaning="log of the monthly separation rate", bounds=_LOGS, delay=1),
        Observable("log_ur", "sigma_ur", meaning="log of the unemployment rate", bounds=(-15.0, 0.0)),
        Observable("log_vr", "sigma_vr", meaning="log of the vacancy rate", bounds=(-15.0, 0.0), optional=True),
    ],
    extras=_EXTRAS,
    summary=["z_p", "z_lam", "u", "z_mu"],
    state_bounds={"u": (1e-4, 0.99)},
    learning_steps=12,
    errors="var",
    long_run=True,
    recipe="flow-rates",
    published=TABLE_1,
    units={"u": "fraction", **dict.fromkeys(("z_p", "z_mu", "z_lam"), "log points")},
    recessions=RECESSIONS,
    replication=f"{__package__}.replication:PAPER",
)

common = replace(
    model,
    name="elsby-michaels-common",
    description="Elsby and Michaels, on the worker flows that all models share",
    parameters=IN_LEVELS,
    step=step_in_levels,
    kernel=partial(TunedKernel, in_logs=False),
    observables=WORKER_FLOWS,
    learning_steps=36,
    recipe="worker-flows",
    units={**model.units, **FLOW_UNITS},
    replication=None,
)
