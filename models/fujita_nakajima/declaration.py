"""The parameters, priors and observables."""

import math
from dataclasses import replace
from typing import Any

from estim.parameters import Parameter, Prior
from estim.statespace import Model, Observable

from ..declared import POSITIVE, UNIT, WORKER_FLOWS
from ..nber import RECESSIONS
from . import steps
from .equations import WEEKS_A_MONTH, Economy
from .solution import OPTIONAL, solve


def _paper() -> Any:
    from .replication import PAPER

    return PAPER


def _structural(name: str, bounds: tuple[float, float], prior: Prior | None, meaning: str, **more: Any) -> Parameter:
    return Parameter(name, Economy._field_defaults[name], bounds, prior=prior, meaning=meaning, **more)


def _error(name: str, size: float) -> Parameter:
    prior = Prior("gamma", size, 0.7 * size)
    return Parameter(f"sigma_{name}", size, POSITIVE, prior=prior, meaning=f"sd of the error on {name}")


def _level(name: str) -> Parameter:
    meaning, prior = f"log of measured over modelled {name}", Prior("normal", 0.0, 0.5)
    return Parameter(f"level_{name}", 0.0, scale=0.05, prior=prior, meaning=meaning, needs=f"log_{name}")


def _logged(name: str, meaning: str, **more: Any) -> Observable:
    more |= {"meaning": f"log {meaning}", "optional": name in OPTIONAL}
    return Observable(f"log_{name}", f"sigma_{name}", bounds=(-math.inf, 0.0), **more)


_ECONOMY = [
    _structural("rho_z", (0.5, 1), Prior("beta", 0.992, 0.005), "weekly persistence of aggregate productivity"),
    _structural("sigma_z", (0, 0.05), Prior("gamma", 0.003, 0.0015), "sd of its innovation"),
    _structural("mu", POSITIVE, Prior("gamma", 0.22, 0.07), "efficiency of matching"),
    _structural("kappa", POSITIVE, Prior("lognormal", 0.05, 0.08), "weekly cost of a vacancy"),
    _structural("sigma_x", UNIT, Prior("gamma", 0.04, 0.012), "sd of the innovation to a firm's productivity"),
    _structural("rho_x", (0.85, 1), Prior("beta", 0.98, 0.005), "weekly persistence of that", fixed=True),
    _structural("tau", POSITIVE, Prior("gamma", 0.09, 0.05), "cost of a layoff", fixed=True),
    _structural("p_d", UNIT, Prior("beta", 0.04, 0.02), "weekly chance that a firm has quits", fixed=True),
    _structural("d", UNIT, Prior("beta", 0.22, 0.05), "share of its workers who then quit", fixed=True),
    _structural("psi", UNIT, Prior("beta", 0.5, 0.1), "elasticity of matches to seekers", fixed=True),
    _structural("eta", UNIT, Prior("beta", 0.65, 0.12), "workers' bargaining power", fixed=True),
    _structural("alpha", UNIT, Prior("beta", 0.64, 0.06), "returns to labour", fixed=True),
    _structural("theta", POSITIVE, None, "steady-state tightness, which sets the labour force", fixed=True),
    _structural("b", POSITIVE, None, "weekly value of searching, which sets the units", fixed=True),
    _structural("beta", UNIT, None, "weekly discount factor", fixed=True),
]
_LOG_ERRORS = {"jfr": 0.1, "jsr": 0.1, "ur": 0.03} | dict.fromkeys(OPTIONAL, 0.1)
_STATES = ["z", "employed", "laid_off", "memory"]
_LAGS = ["employed_1", "employed_2", "employed_3"]

model = Model(
    name="fujita-nakajima",
    description="Fujita and Nakajima (2009): large firms with quits and layoffs, weekly",
    parameters=[*_ECONOMY, *(_error(name, size) for name, size in _LOG_ERRORS.items()), *map(_level, OPTIONAL)],
    solve=solve,
    states=_STATES + _LAGS,
    state_bounds={"laid_off": (1e-6, 1.0)} | dict.fromkeys(["employed", *_LAGS], (1e-3, 1 - 1e-6)),
    shocks=["productivity"],
    periods=WEEKS_A_MONTH,
    first_state=steps.first_state,
    step=steps.step,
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
    published=Economy()._asdict(),
    units={
        **{f"log_{name}": "log points" for name in _LOG_ERRORS},
        **{"z": "log points", "u": "fraction", "n": "fraction", "theta": "ratio"},
    },
    recessions=RECESSIONS,
    replication=_paper,
)

common = replace(
    model,
    name="fujita-nakajima-common",
    description="Fujita and Nakajima (2009), on the worker flows that all models share",
    parameters=[*_ECONOMY, _error("jfr", 0.04), _error("jsr", 0.003), _error("ur", 0.0015)],
    states=_STATES,
    state_bounds={name: bounds for name, bounds in model.state_bounds.items() if name in _STATES},
    step=steps.step_in_levels,
    observables=WORKER_FLOWS,
    recipe="worker-flows",
    units={**model.units, **dict.fromkeys(("jfr", "jsr", "ur"), "fraction")},
    replication=None,
)
