"""The parameters, their published values and our priors."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from estim import Parameter, Prior

from ..common.parameters import POSITIVE, UNIT, Bounds, error, parameter


@dataclass(frozen=True)
class Calibration:
    """Table 1. `theta` is tightness in the steady state at p = 1, and the labour force is whatever delivers it."""

    psi: float = 0.6
    mu: float = 0.129
    alpha: float = 0.59
    beta: float = 0.999
    b: float = 0.385
    c: float = 0.12
    eta: float = 0.443
    lam: float = 0.043
    sd_x: float = 0.25
    theta: float = 0.72


# The data pin down the separation rate, which ties sd_x to c along a narrow, curved ridge. So `s` replaces sd_x.
TABLE_1 = {name: value for name, value in asdict(Calibration()).items() if name != "sd_x"} | {"s": 0.0078}
# Nearer to a unit root, p and μ stray beyond the reach of the fitted rules, and a search would exploit their error.
_MOST_PERSISTENCE = {"p": 0.99, "mu": 0.99, "lam": 0.999}
_error = partial(error, bounds=UNIT, spread=0.6)


def _structural(name: str, meaning: str, bounds: Bounds, prior: Prior | None, **more: Any) -> Parameter:
    return parameter(name, TABLE_1[name], bounds, prior, meaning, **more)


def _shock(name: str, what: str, rho: float, sigma: float, prior: Prior, **more: Any) -> list[Parameter]:
    bounds = 0.0, _MOST_PERSISTENCE[name]
    size = Prior("gamma", sigma, 0.6 * sigma)
    return [
        parameter(f"rho_{name}", rho, bounds, prior, f"monthly persistence of {what}", scale=0.01, **more),
        parameter(f"sigma_{name}", sigma, (0, 0.5), size, "sd of its monthly innovation, in logs", **more),
    ]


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
IN_LOGS = [
    *_ECONOMY,
    Parameter("vacancy_level", 0.0, prior=Prior("normal", 0, 0.5), scale=0.03, needs="log_vr",
              meaning="log of measured vacancies over the model's"),
    # An identity ties these three series, so errors that are free go to zero. These are the survey's noise.
    _error("f", 0.07, fixed=True),
    _error("s", 0.04, fixed=True),
    _error("ur", 0.02, fixed=True),
    _error("vr", 0.05, needs="log_vr"),
]  # fmt: skip
IN_LEVELS = [
    *(replace(each, fixed=True, needs=None) if each.needs else each for each in _ECONOMY),
    _error("jfr", 0.03),
    _error("jsr", 0.001),
    _error("ur", 0.001),
]
