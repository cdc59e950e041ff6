"""The five economies on the job ladder's series, and the first on the worker flows that all models share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from estim import Model, Observable, linear_model

from ..common.observables import JOB_LADDER, WORKER_FLOWS
from ..common.parameters import defaults, error, level
from ..nber import RECESSIONS
from .equations import SHOCKS
from .parameters import (
    MPV,
    MPV_SHOCKS,
    PROCESSES,
    VALUE_HIRING,
    VALUE_VACANCY,
    WAGE_HIRING,
    WAGE_VACANCY,
    Economy,
    shock_processes,
    structural,
)
from .solution import RATES, solver

_EXTRAS = {
    "log_hires": "log hires",
    "log_productivity": "log output per worker",
    "wage_sd": "sd of log wages",
    "tfp": "log total factor productivity",
    "recruiting": "log recruiting cost",
}


def _model(
    suffix: str,
    how: str,
    e: Economy,
    shocks: Sequence[str],
    observables: Sequence[Observable],
    extras: Mapping[str, str],
    **more: Any,
) -> Model:
    names = [*(observable.name for observable in observables), *extras]
    quarterly = [row for row, observable in enumerate(observables) if observable.quarterly]
    firms = [f"{x}_{node + 1}" for x in ("log_n", "log_w" if e.posts_wages else "W") for node in range(e.nodes)]
    return linear_model(
        solver(e, shocks, names, quarterly),
        name=f"morales-jimenez{suffix}",
        description=f"Morales-Jiménez (2022): a job ladder{how}",
        states=[*firms, "log_k", *shocks, *(f"{names[row]}_lag_{lag}" for row in quarterly for lag in (1, 2))],
        shocks=shocks,
        observables=observables,
        extras=extras,
        units=dict.fromkeys(names, "log points") | dict.fromkeys(RATES, "fraction"),
        recessions=RECESSIONS,
        errors="var",
        long_run=True,
        replication=f"{__package__}.replication:PAPER",
        **more,
    )


def _with_shocks(extras: Mapping[str, str], shocks: Sequence[str]) -> dict[str, str]:
    """The first release showed only two of them."""
    return {**extras, **{name: f"log deviation of {PROCESSES[name][0]}" for name in shocks if name not in extras}}


def _in_logs(suffix: str, how: str, e: Economy, shocks: tuple[str, ...] = SHOCKS, **freed: float) -> Model:
    """The model of the recipe "job-ladder". The `freed` parameters are estimated, from these defaults."""
    sizes = {"jfr": 0.05, "jsr": 0.03, "ur": 0.01, "output": 0.004, "vr": 0.04, "ee": 0.05, "wage": 0.005}
    parameters = [
        *structural(e),
        *shock_processes(shocks),
        level("output", 9.0, prior_sd=3, scale=0.02),
        level("wage", 4.0, prior_sd=3, scale=0.02, needs="log_wage"),
        *(error(series, size) for series, size in sizes.items()),
    ]
    parameters = [replace(p, default=freed[p.name], fixed=False) if p.name in freed else p for p in parameters]
    more = {
        "recipe": "job-ladder",
        "published": defaults(structural(e)),
        "summary": ["log_ur", "log_jfr", "log_jsr", "tfp"],
    }
    # The first release had a prior that begins at 30% of the paper's `chi`.
    cut = {"scipy": "lognorm", "s": 0.8, "loc": 0.3 * e.chi, "scale": 0.7 * e.chi}
    released = [replace(p, prior=cut) if p.name == "chi" else p for p in parameters]
    earlier = [_model(suffix, how, e, shocks, JOB_LADDER, _EXTRAS, parameters=released, **more)]
    extras = _with_shocks(_EXTRAS, shocks)
    return _model(suffix, how, e, shocks, JOB_LADDER, extras, parameters=parameters, earlier=earlier, **more)


def _in_levels(suffix: str, how: str, e: Economy) -> Model:
    """The model of the worker flows that all models share.

    Without output the flows cannot tell a shock's size from its amplification, so `chi` and `z_ratio` stay fixed.
    A free `correlation` lets job finding and separations move together.
    """
    shocks = SHOCKS[:3]
    held = ("intensity", "filling", "ell", "z_ratio", "chi")
    errors = error("jfr", 0.03), error("jsr", 0.002), error("ur", 0.001)
    parameters = [*structural(e), *shock_processes(shocks), *errors]
    parameters = [replace(p, fixed=True, needs=None) if p.name in held else p for p in parameters]
    parameters = [replace(p, fixed=False) if p.name == "correlation" else p for p in parameters]
    extras = {"ee": "job-to-job probability", **{shock: _EXTRAS[shock] for shock in ("tfp", "recruiting")}}
    more = {"parameters": parameters, "recipe": "worker-flows", "learning_steps": 36}
    earlier = [_model(suffix, how, e, shocks, WORKER_FLOWS, extras, **more)]
    return _model(suffix, how, e, shocks, WORKER_FLOWS, _with_shocks(extras, shocks), earlier=earlier, **more)


model = _in_logs("", " with wage posting and hiring costs", WAGE_HIRING)
wage_vacancy = _in_logs("-wage-vacancy", " with wage posting and vacancy costs", WAGE_VACANCY)
value_hiring = _in_logs("-value-hiring", " with value posting and hiring costs", VALUE_HIRING)
value_vacancy = _in_logs("-value-vacancy", " with value posting and vacancy costs", VALUE_VACANCY)
mpv = _in_logs("-mpv", ", calibrated as by Moscarini and Postel-Vinay", MPV, ("tfp", "separation"), **MPV_SHOCKS)
common = _in_levels("-common", ", on the worker flows that all models share", WAGE_HIRING)
