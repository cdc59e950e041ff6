"""The parameters, the priors and the observables."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from estim.parameters import Parameter, Prior
from estim.statespace.model import Model, Observable, Solution

from ..declared import POSITIVE, UNIT, WORKER_FLOWS
from ..nber import RECESSIONS
from .accuracy import errors
from .dynamics import Dynamics
from .equations import Economy
from .kernel import Kernel
from .months import first_state, step_in_levels, step_in_logs
from .rules import SHOCKS, fit_rules
from .steady import NODES, steady_state, with_separations
from .targets import targets

# The data pin down the separation rate, which ties sd_x to c along a narrow, bent ridge. So `s` stands in for sd_x.
_TABLE_1 = {name: value for name, value in asdict(Economy()).items() if name != "sd_x"} | {"s": 0.0078}
# Nearer to a unit root, p and μ stray beyond the reach of the fitted rules, and a search would exploit their error.
_MOST_PERSISTENCE = {"p": 0.99, "mu": 0.99, "lam": 0.999}
_DOMAIN = 4.5  # standard deviations of a shock


def economy_at(params: Mapping[str, float], nodes: int) -> Economy:
    given = Economy(**{name: float(params[name]) for name in _TABLE_1 if name != "s"})
    return with_separations(given, params["s"], nodes)


def solve(params: Mapping[str, float], accuracy: str = "converged", fineness: int = 1) -> Solution:
    """Both accuracies give the same solution, because the paper has no state space to imitate."""
    with np.errstate(all="ignore"):
        economy = economy_at(params, 32 * fineness)
        dynamics = Dynamics(steady_state(economy, grid=32 * fineness), 160 * fineness)
        rules, residual = fit_rules(dynamics, params, 1e-4 / fineness**4)
    return Solution(
        rules,
        residual=residual,
        domain={f"z_{name}": (-_DOMAIN * sd, _DOMAIN * sd) for name, sd in zip(SHOCKS, rules.spread, strict=True)},
        euler_errors=lambda: np.abs(errors(dynamics, rules, months=36, paths=4)).ravel(),
        refine=lambda: solve(params, accuracy, 2 * fineness),
        moments=lambda: targets(steady_state(economy_at(params, NODES))),
    )


def _structural(name: str, meaning: str, bounds: tuple[float, float], prior: Prior | None, **more: Any) -> Parameter:
    return Parameter(name, _TABLE_1[name], bounds, meaning=meaning, prior=prior, **more)


def _shock(name: str, what: str, rho: float, sigma: float, prior: Prior, **more: Any) -> list[Parameter]:
    bounds = 0.0, _MOST_PERSISTENCE[name]
    size = Prior("gamma", sigma, 0.6 * sigma)
    return [
        Parameter(
            f"rho_{name}", rho, bounds, prior=prior, meaning=f"monthly persistence of {what}", scale=0.01, **more
        ),
        Parameter(
            f"sigma_{name}", sigma, (0, 0.5), prior=size, meaning="sd of its monthly innovation, in logs", **more
        ),
    ]


def _error(series: str, sd: float, **more: Any) -> Parameter:
    prior = Prior("gamma", sd, 0.6 * sd)
    return Parameter(f"sigma_{series}", sd, UNIT, prior=prior, meaning=f"sd of the error on {series}", **more)


def _paper() -> Any:
    from .replication import PAPER

    return PAPER


_ECONOMY = [
    _structural("psi", "elasticity of matches to unemployment", UNIT, Prior("beta", 0.6, 0.08), needs="log_vr"),
    _structural("mu", "matching efficiency", UNIT, Prior("gamma", 0.13, 0.02), scale=0.004),
    _structural("alpha", "returns to labour", UNIT, Prior("beta", 0.59, 0.04), fixed=True),
    _structural("beta", "weekly discount factor", UNIT, None, fixed=True),
    _structural("b", "flow value of unemployment", POSITIVE, Prior("gamma", 0.385, 0.04), fixed=True),
    _structural("c", "weekly cost of a vacancy", POSITIVE, Prior("gamma", 0.1, 0.05)),
    _structural("eta", "workers' bargaining power", UNIT, Prior("beta", 0.443, 0.1), fixed=True),
    _structural("lam", "weekly chance that a firm draws a new x", UNIT, Prior("gamma", 0.043, 0.012), fixed=True),
    _structural("s", "steady separation rate, which sets sd_x", UNIT, Prior("gamma", 0.0078, 0.0015), scale=3e-4),
    _structural("theta", "steady-state tightness, which sets the labour force", POSITIVE, None, fixed=True),
    *_shock("p", "productivity", 0.97, 0.01, Prior("beta", 0.95, 0.03)),
    *_shock("mu", "matching efficiency", 0.9, 0.01, Prior("beta", 0.85, 0.1), needs="log_vr"),
    *_shock("lam", "lam", 0.9, 0.02, Prior("beta", 0.85, 0.1)),
]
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
    parameters=[
        *_ECONOMY,
        Parameter("vacancy_level", 0.0, (-math.inf, math.inf), prior=Prior("normal", 0, 0.5), scale=0.03,
                  needs="log_vr", meaning="log of measured vacancies over the model's"),
        # An identity ties these three series, so errors that are free go to zero. These are the survey's noise.
        _error("f", 0.07, fixed=True),
        _error("s", 0.04, fixed=True),
        _error("ur", 0.02, fixed=True),
        _error("vr", 0.05, needs="log_vr"),
    ],
    solve=solve,
    states=["u", "z_p", "z_mu", "z_lam", "past_p", "past_mu", "past_lam"],
    shocks=["productivity", "matching", "reallocation"],
    first_state=first_state,
    step=step_in_logs,
    kernel=partial(Kernel, in_logs=True),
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
    published=_TABLE_1,
    units={"u": "fraction", **dict.fromkeys(("z_p", "z_mu", "z_lam"), "log points")},
    recessions=RECESSIONS,
    replication=_paper,
)  # fmt: skip

common = replace(
    model,
    name="elsby-michaels-common",
    description="Elsby and Michaels, on the worker flows that all models share",
    parameters=[
        *(replace(each, fixed=True, needs=None) if each.needs else each for each in _ECONOMY),
        _error("jfr", 0.03),
        _error("jsr", 0.001),
        _error("ur", 0.001),
    ],
    step=step_in_levels,
    kernel=partial(Kernel, in_logs=False),
    observables=WORKER_FLOWS,
    learning_steps=36,
    recipe="worker-flows",
    units={**model.units, **dict.fromkeys(("jfr", "jsr", "ur"), "fraction")},
    replication=None,
)
