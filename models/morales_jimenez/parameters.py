"""The five economies of the paper's Table 1, and the parameters of an economy and of its shocks."""

import math
from dataclasses import dataclass, replace
from typing import Any

from estim import Parameter, Prior

from ..common.parameters import POSITIVE, UNIT, Bounds

_OR_ZERO = (-1e-12, math.inf)  # bounds are open


@dataclass(frozen=True, kw_only=True)
class Economy:
    """The steady state's rates and ratios replace δ, κ, m, b and Ψ, which are backed out from them."""

    posts_wages: bool  # or else values
    costly_hires: bool  # or else vacancies
    nodes: int
    intensity: float
    chi: float
    xi: float
    b_ratio: float
    z_ratio: float
    unemployment: float = 0.055
    finding: float = 0.27
    filling: float = 0.9
    ell: float = 0.5
    phi: float = 0.0
    alpha: float = 0.33
    beta: float = 1.04 ** (-1 / 12)
    depreciation: float = 1 - 0.9 ** (1 / 12)
    sigma: float = 1.0
    eta: float = 1.5
    shape: float = 0.125

    @property
    def delta(self) -> float:
        return self.finding * self.unemployment / (1 - self.unemployment)


# Each `b_ratio` and `z_ratio` is the one at which b and Ψ take their printed values.
WAGE_HIRING = Economy(
    posts_wages=True, costly_hires=True, nodes=12, intensity=0.356, chi=1.692, xi=0.539, b_ratio=0.05999, z_ratio=0.7138
)
WAGE_VACANCY = Economy(
    posts_wages=True, costly_hires=False, nodes=40, intensity=0.356, chi=7.76, xi=0.462, b_ratio=0.05999, z_ratio=0.7145
)
VALUE_HIRING = Economy(
    posts_wages=False, costly_hires=True, nodes=12, intensity=0.35, chi=1.5, xi=0.4, b_ratio=0.05811, z_ratio=0.6955
)
VALUE_VACANCY = Economy(
    posts_wages=False, costly_hires=False, nodes=16, intensity=0.35, chi=1.5, xi=0.5, b_ratio=0.05795, z_ratio=0.6989
)
# Moscarini and Postel-Vinay: linear utility, no capital, and no opportunity cost of work.
MPV = replace(
    VALUE_HIRING, intensity=0.13, chi=49.0, xi=0.0, b_ratio=0.0, z_ratio=0.0, ell=1.0, alpha=0.0, sigma=0.0, eta=0.0,
    shape=2.5,
)  # fmt: skip
# These give the volatilities of productivity and separations, and their correlation, that the paper targets.
MPV_SHOCKS = {"rho_tfp": 0.95, "rho_separation": 0.95, "sd_tfp": 0.0078, "sd_separation": 0.0625, "correlation": -0.906}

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

    def field(name: str, bounds: Bounds, meaning: str, prior: Any = None, **more: Any) -> Parameter:
        return Parameter(name, getattr(e, name), bounds, prior=prior, meaning=meaning, **more)

    convexity = {"scipy": "lognorm", "s": 0.8, "scale": e.chi}  # its median is the paper's
    found = [
        field("unemployment", UNIT, "steady unemployment rate", Prior("gamma", 0.055, 0.01), scale=0.002),
        field("finding", UNIT, "steady job-finding probability", Prior("beta", 0.33, 0.08), scale=0.01),
        field("intensity", UNIT, "search on the job, against that of the unemployed",
              Prior("beta", e.intensity, 0.3 * e.intensity), scale=0.01, needs="log_ee"),
        field("filling", POSITIVE, "contacts per vacancy; it sets the units of vacancies",
              Prior("lognormal", 3.0, 2.5), needs="log_vr"),
        field("ell", (0.0, 2.0), "elasticity of matches to vacancies",
              Prior("normal", e.ell, 0.15), scale=0.02, needs="log_vr"),
        field("chi", POSITIVE, "convexity of the recruiting cost", convexity),
        field("shape", POSITIVE, "Pareto shape of firms' productivity", fixed=True),
        field("beta", UNIT, "monthly discount factor", fixed=True),
    ]  # fmt: skip
    if e.z_ratio:
        found += [
            field("z_ratio", UNIT, "workers' mean opportunity cost over marginal product",
                  Prior("beta", 0.7, 0.1), scale=0.03),
            field("b_ratio", (-1e-12, 1.0), "benefit over output per member of the labour force", fixed=True),
            field("xi", POSITIVE, "elasticity of the disutility of work to a firm's size",
                  Prior("gamma", 0.5, 0.15), fixed=True),
            field("eta", _OR_ZERO, "inverse Frisch elasticity", Prior("gamma", 1.5, 0.5), fixed=True),
            field("sigma", _OR_ZERO, "risk aversion", Prior("gamma", 1.0, 0.3), fixed=True),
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
