"""The model on worker and job flows in logs, and on the worker flows that all models share."""

import math
from dataclasses import replace
from typing import Any

from estim import Model, Observable

from ..common.observables import FLOW_UNITS, WORKER_FLOWS
from ..nber import RECESSIONS
from . import kernel
from .equations import WEEKS_A_MONTH
from .parameters import IN_LEVELS, IN_LOGS, OPTIONAL, Calibration
from .solution import solve

_STATES = ["z", "employed", "laid_off", "memory"]
_LOGS = [*(f"log_{name}" for name in ("jfr", "jsr", "ur", *OPTIONAL)), "z"]
_LAGS = ["employed_1", "employed_2", "employed_3"]


def _logged(name: str, meaning: str, **more: Any) -> Observable:
    more |= {"meaning": f"log {meaning}", "optional": name in OPTIONAL}
    return Observable(f"log_{name}", f"sigma_{name}", bounds=(-math.inf, 0.0), **more)


model = Model(
    name="fujita-nakajima",
    description="Fujita and Nakajima (2009): large firms with quits and layoffs, weekly",
    parameters=IN_LOGS,
    solve=solve,
    states=_STATES + _LAGS,
    state_bounds={"laid_off": (1e-6, 1.0)} | dict.fromkeys(["employed", *_LAGS], (1e-3, 1 - 1e-6)),
    shocks=["productivity"],
    periods=WEEKS_A_MONTH,
    first_state=kernel.first_state,
    step=kernel.step,
    observables=[
        _logged("jfr", "job-finding probability", delay=1),
        _logged("jsr", "separation probability", delay=1),
        _logged("ur", "unemployment rate"),
        _logged("vr", "vacancy rate", delay=1),
        _logged("ue", "U-to-E probability", delay=1),
        _logged("eu", "E-to-U probability", delay=1),
        _logged("jc", "job creation rate", quarterly=True, delay=7),
        _logged("jd", "job destruction rate", quarterly=True, delay=7),
    ],
    extras={
        "z": "log productivity",
        "u": "next month's unemployment rate",
        "n": "next month's employment, as a share of all workers",
        "theta": "vacancies per seeker",
    },
    summary=["z", "u", "n"],
    learning_steps=36,
    errors="var",
    long_run=True,
    recipe="job-flows",
    published=Calibration()._asdict(),
    units=dict.fromkeys(_LOGS, "log points") | {"u": "fraction", "n": "fraction", "theta": "ratio"},
    recessions=RECESSIONS,
    replication=f"{__package__}.replication:PAPER",
)

common = replace(
    model,
    name="fujita-nakajima-common",
    description="Fujita and Nakajima (2009), on the worker flows that all models share",
    parameters=IN_LEVELS,
    states=_STATES,
    state_bounds={name: bounds for name, bounds in model.state_bounds.items() if name in _STATES},
    step=kernel.step_in_levels,
    observables=WORKER_FLOWS,
    recipe="worker-flows",
    units={**model.units, **FLOW_UNITS},
    replication=None,
)
