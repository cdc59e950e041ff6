"""The parameters of an economy, of its shocks and of the measurements."""

import math
from dataclasses import replace
from typing import Any

from estim.parameters import Parameter, Prior

from ..declared import POSITIVE, UNIT
from .economy import Economy

_OR_ZERO = (-1e-12, math.inf)  # bounds are open

# By shock: what it moves, its persistence and its sd. The paper prints the process of κ alone. The other persistences
# reproduce its tables, but for that of m, which no table shows. The other sizes are starting values, and the last four
# are too small to matter.
PROCESSES = {
    "tfp": ("productivity", 0.98, 0.004),
    "separation": ("the separation rate", 0.985, 0.015),
    "recruiting": ("the recruiting cost κ", 0.9, 0.01),
    "matching": ("matching efficiency", 0.9, 0.01),
    "search": ("search on the job", 0.985, 0.001),
    "disutility": ("the disutility of work", 0.985, 0.001),
    "discount": ("the discount factor", 0.888, 0.00001),
    "benefit": ("the benefit", 0.98, 0.001),
}
# The observable without which a shock is not estimated, and the mean of its size's prior. The rest stay fixed.
_ESTIMATED = {
    "tfp": (None, 0.005),
    "separation": (None, 0.03),
    "recruiting": (None, 0.2),
    "matching": ("log_vr", 0.02),
    "search": ("log_ee", 0.03),
    "disutility": ("log_wage", 0.01),
}


def structural(e: Economy) -> list[Parameter]:
    """Those of `Economy`, but for any that this economy has no use for."""

    def field(name: str, bounds: tuple[float, float], meaning: str, **more: Any) -> Parameter:
        return Parameter(name, getattr(e, name), bounds, meaning=meaning, **more)

    # Its median is the paper's. It rules out nearly linear costs, where the likelihood has a low peak of its own.
    convexity = {"scipy": "lognorm", "s": 0.8, "loc": 0.3 * e.chi, "scale": 0.7 * e.chi}
    found = [
        field("unemployment", UNIT, "steady unemployment rate", scale=0.002, prior=Prior("gamma", 0.055, 0.01)),
        field("finding", UNIT, "steady job-finding probability", scale=0.01, prior=Prior("beta", 0.33, 0.08)),
        field("intensity", UNIT, "search on the job, against that of the unemployed", scale=0.01, needs="log_ee",
              prior=Prior("beta", e.intensity, 0.3 * e.intensity)),
        field("filling", POSITIVE, "contacts per vacancy; it sets the units of vacancies", needs="log_vr",
              prior=Prior("lognormal", 3.0, 2.5)),
        field("ell", (0.0, 2.0), "elasticity of matches to vacancies", scale=0.02, needs="log_vr",
              prior=Prior("normal", e.ell, 0.15)),
        field("chi", POSITIVE, "convexity of the recruiting cost", prior=convexity),
        field("shape", POSITIVE, "Pareto shape of firms' productivity", fixed=True),
        field("beta", UNIT, "monthly discount factor", fixed=True),
    ]  # fmt: skip
    if e.z_ratio:
        found += [
            field("z_ratio", UNIT, "workers' mean opportunity cost over marginal product", scale=0.03,
                  prior=Prior("beta", 0.7, 0.1)),
            field("b_ratio", (-1e-12, 1.0), "benefit over output per member of the labour force", fixed=True),
            field("xi", POSITIVE, "elasticity of the disutility of work to a firm's size", fixed=True,
                  prior=Prior("gamma", 0.5, 0.15)),
            field("eta", _OR_ZERO, "inverse Frisch elasticity", fixed=True, prior=Prior("gamma", 1.5, 0.5)),
            field("sigma", _OR_ZERO, "risk aversion", fixed=True, prior=Prior("gamma", 1.0, 0.3)),
        ]  # fmt: skip
    if e.alpha:
        found += [
            field("alpha", UNIT, "capital's share", fixed=True),
            field("depreciation", UNIT, "monthly depreciation of capital", fixed=True),
        ]
    if e.posts_wages:
        found.append(field("phi", _OR_ZERO, "cost of adjusting a wage, in units of output", fixed=True))
    return found


def shock_processes(names: tuple[str, ...]) -> list[Parameter]:
    found = []
    for name in names:
        (what, rho, sd), (needs, size) = PROCESSES[name], _ESTIMATED.get(name, (None, 0.0))
        persistence = Parameter(f"rho_{name}", rho, UNIT, scale=0.01, prior=Prior("beta", 0.6, 0.25), needs=needs)
        innovation = Parameter(f"sd_{name}", sd, _OR_ZERO, prior=Prior("gamma", size or sd, 0.7 * (size or sd)))
        found += [
            replace(persistence, fixed=not size, meaning=f"monthly persistence of {what}"),
            replace(innovation, fixed=not size, needs=needs, meaning="sd of the innovation to its log"),
        ]
    meaning = "correlation of the innovations to productivity and separation"
    return [*found, Parameter("correlation", 0.0, (-1, 1), fixed=True, prior=Prior("normal", 0, 0.5), meaning=meaning)]


def error(series: str, size: float) -> Parameter:
    prior = Prior("gamma", size, 0.7 * size)
    return Parameter(f"sigma_{series}", size, POSITIVE, prior=prior, meaning=f"sd of the error on {series}")


def level(series: str, default: float, **more: Any) -> Parameter:
    """The model has no units for goods, so the data's mean is a parameter."""
    meaning = f"steady value of log_{series}, in the data's units"
    return Parameter(f"level_{series}", default, scale=0.02, prior=Prior("normal", default, 3), meaning=meaning, **more)
