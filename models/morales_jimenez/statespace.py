"""From an economy to a linear Gaussian model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from estim.parameters import Parameter
from estim.statespace import Model, Observable, Solution
from estim.statespace.linear import Linear, linear_model

from ..declared import JOB_LADDER, WORKER_FLOWS
from ..nber import RECESSIONS
from . import distributions, equations
from .economy import Economy
from .equations import SHOCKS
from .parameters import error, level, shock_processes, structural
from .steady import steady_state

_EXTRAS = {
    "log_hires": "log hires",
    "log_productivity": "log output per worker",
    "wage_sd": "sd of log wages",
    "tfp": "log total factor productivity",
    "recruiting": "log recruiting cost",
}
_RATES = ("jfr", "jsr", "ur", "ee", "vr")


def _paper() -> Any:
    from .replication import PAPER

    return PAPER


def _with_lags(rules: Linear, rows: Sequence[int]) -> Linear:
    """These outputs become means over three months, for which each needs two more states."""
    more, size = 2 * len(rows), len(np.asarray(rules.transition))
    transition = np.pad(rules.transition, (0, more))
    loading = np.pad(rules.loading, ((0, 0), (0, more)))
    for last, row in zip(range(size, size + more, 2), rows, strict=True):
        transition[last], transition[last + 1, last] = loading[row], 1
        loading[row, last : last + 2] = 1
        loading[row] /= 3
    return replace(rules, transition=transition, impact=np.pad(rules.impact, ((0, more), (0, 0))), loading=loading)


def _solver(
    base: Economy, shocks: Sequence[str], names: Sequence[str], quarterly: Sequence[int]
) -> Callable[[Mapping[str, float]], Solution]:
    def solve(params: Mapping[str, float], start: np.ndarray | None = None, nodes: int = base.nodes) -> Solution:
        given: dict[str, Any] = {field.name: params[field.name] for field in fields(base) if field.name in params}
        e = replace(base, nodes=nodes, **given)
        ss = steady_state(e, start)
        rules = equations.dynamics(e, ss, {name: params[f"rho_{name}"] for name in shocks})

        def measured(now: Any) -> list[Any]:
            found = equations.outputs(now, e, ss)
            return [np.exp(found[name]) if name in _RATES else found[name.removeprefix("log_")] for name in names]

        mean, loading = rules.linearize(measured)
        for row in quarterly:
            mean[row] = params[names[row].replace("log", "level")]
        mixing = np.eye(len(shocks))  # productivity comes first, and separation second
        mixing[1, :2] = params["correlation"], np.sqrt(1 - params["correlation"] ** 2)
        impact = rules.impact * [params[f"sd_{name}"] for name in shocks] @ mixing
        return Solution(
            _with_lags(Linear(transition=rules.transition, impact=impact, loading=loading, mean=mean), quarterly),
            residual=max(ss.residual, rules.residual),
            moments=lambda: distributions.moments(e, ss),
            nearby=lambda others: solve(others, ss.unknowns, nodes),
            refine=(lambda: solve(params, None, nodes + 12)) if nodes == base.nodes else None,
        )

    return solve


def _model(
    name: str,
    description: str,
    e: Economy,
    shocks: Sequence[str],
    parameters: Sequence[Parameter],
    observables: Sequence[Observable],
    extras: Mapping[str, str],
    **more: Any,
) -> Model:
    names = [*(observable.name for observable in observables), *extras]
    quarterly = [row for row, observable in enumerate(observables) if observable.quarterly]
    firms = [f"{x}_{node + 1}" for x in ("log_n", "log_w" if e.posts_wages else "W") for node in range(e.nodes)]
    return linear_model(
        _solver(e, shocks, names, quarterly),
        name=name,
        description=description,
        parameters=parameters,
        states=[*firms, "log_k", *shocks, *(f"{names[row]}_lag_{lag}" for row in quarterly for lag in (1, 2))],
        shocks=shocks,
        observables=observables,
        extras=extras,
        units=dict.fromkeys(names, "log points") | dict.fromkeys(_RATES, "fraction"),
        recessions=RECESSIONS,
        errors="var",
        long_run=True,
        replication=_paper,
        **more,
    )


def in_logs(
    name: str,
    description: str,
    e: Economy,
    shocks: tuple[str, ...] = SHOCKS,
    changes: Mapping[str, Mapping[str, Any]] | None = None,
) -> Model:
    """The model of the recipe "job-ladder". `changes` has other fields for some parameters, by name."""
    sizes = {"jfr": 0.05, "jsr": 0.03, "ur": 0.01, "output": 0.004, "vr": 0.04, "ee": 0.05, "wage": 0.005}
    parameters = [
        *structural(e),
        *shock_processes(shocks),
        level("output", 9.0),
        level("wage", 4.0, needs="log_wage"),
        *(error(series, size) for series, size in sizes.items()),
    ]
    parameters = [replace(p, **(changes or {}).get(p.name, {})) for p in parameters]
    published = {p.name: p.default for p in structural(e)}
    summary = ["log_ur", "log_jfr", "log_jsr", "tfp"]
    return _model(
        name, description, e, shocks, parameters, JOB_LADDER, _EXTRAS, recipe="job-ladder", published=published,
        summary=summary,
    )  # fmt: skip


def in_levels(name: str, description: str, e: Economy) -> Model:
    """The model of the worker flows that all models share.

    Without output the flows cannot tell a shock's size from its amplification, so `chi` and `z_ratio` stay fixed.
    A free `correlation` lets job finding and separations move together.
    """
    shocks, held = SHOCKS[:3], ("intensity", "filling", "ell", "z_ratio", "chi")
    errors = error("jfr", 0.03), error("jsr", 0.002), error("ur", 0.001)
    parameters = [*structural(e), *shock_processes(shocks), *errors]
    parameters = [replace(p, fixed=True, needs=None) if p.name in held else p for p in parameters]
    parameters = [replace(p, fixed=False) if p.name == "correlation" else p for p in parameters]
    extras = {"ee": "job-to-job probability", **{shock: _EXTRAS[shock] for shock in ("tfp", "recruiting")}}
    return _model(
        name, description, e, shocks, parameters, WORKER_FLOWS, extras, recipe="worker-flows", learning_steps=36
    )
