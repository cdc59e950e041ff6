"""The parameters, their published values and our priors."""

from typing import Any, NamedTuple

from estim import Parameter, Prior

from ..common.parameters import POSITIVE, UNIT, Bounds, error, parameter

OPTIONAL = ("vr", "ue", "eu", "jc", "jd")  # the series that the data may lack


class Calibration(NamedTuple):
    """The defaults are Table 2. `theta` is steady-state tightness, from which the labour force L follows."""

    alpha: float = 0.67
    beta: float = 0.999
    eta: float = 0.72
    b: float = 0.4
    psi: float = 0.5
    mu: float = 0.1492
    theta: float = 0.2045
    kappa: float = 0.0073
    tau: float = 0.0894
    p_d: float = 0.0406
    d: float = 0.2155
    rho_x: float = 0.98
    sigma_x: float = 0.03
    rho_z: float = 0.9957
    sigma_z: float = 0.0025


def _structural(name: str, bounds: Bounds, prior: Prior | None, meaning: str, **more: Any) -> Parameter:
    return parameter(name, Calibration._field_defaults[name], bounds, prior, meaning, **more)


def _level(name: str) -> Parameter:
    meaning = f"log of measured over modelled {name}"
    prior = Prior("normal", 0.0, 0.5)
    return Parameter(f"level_{name}", 0.0, scale=0.05, prior=prior, meaning=meaning, needs=f"log_{name}")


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
IN_LOGS = [*_ECONOMY, *(error(name, size) for name, size in _LOG_ERRORS.items()), *map(_level, OPTIONAL)]
IN_LEVELS = [*_ECONOMY, error("jfr", 0.04), error("jsr", 0.003), error("ur", 0.0015)]
