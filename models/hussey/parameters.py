"""The parameters. Their defaults are the paper's Table 1, and time is in months."""

from dataclasses import replace
from typing import Any

from estim import Parameter, Prior

from ..common.parameters import POSITIVE, UNIT, error, level, parameter

ECONOMY = (
    parameter("rho_p", 0.975, (0, 0.995), Prior("beta", 0.96, 0.02),
              "persistence of the persistent part of log productivity", scale=0.005),
    parameter("sigma_p", 0.005, UNIT, Prior("gamma", 0.005, 0.003), "sd of its innovation", scale=0.001),
    parameter("rho_s", -0.5, (-0.9, 0.9), Prior("normal", -0.3, 0.3), "persistence of the transitory part", fixed=True),
    parameter("sigma_s", 0.007, UNIT, Prior("gamma", 0.004, 0.004), "sd of its innovation", scale=0.003),
    parameter("b", 5.15, POSITIVE, Prior("normal", 5.1, 0.06), "home production", fixed=True, scale=0.03),
    parameter("ell", 0.36, UNIT, Prior("beta", 0.39, 0.04), "efficiency of matching", scale=0.02),
    # No path is found much below the lower bound of psi.
    parameter("psi", 0.7, (0.1, 0.95), Prior("beta", 0.55, 0.13), "elasticity of matches to searchers", scale=0.06),
    parameter("p", 0.01, UNIT, Prior("gamma", 0.013, 0.005), "exogenous separation rate", fixed=True, scale=0.002),
    parameter("rho_a", 0.9973, (0.98, 1), Prior("beta", 0.9978, 0.0004),
              "persistence of a job's productivity, which decays towards zero", scale=0.0003),
    # The flows cannot tell any two costs apart that stop all search. A prior's mode among the lower ones would pull a
    # search to where the solver refuses the economy, and stall it there.
    parameter("kappa", 0.31, POSITIVE, Prior("gamma", 1.0, 0.4), "cost of search on the job", scale=0.08),
    parameter("chi", 1.98, POSITIVE, Prior("gamma", 2, 0.4), "cost of an entrant's draw", fixed=True, scale=0.1),
    parameter("nu", 0.2, POSITIVE, Prior("gamma", 0.2, 0.05), "cost of a vacancy", fixed=True),
    parameter("pi", 0.3, UNIT, Prior("beta", 0.3, 0.08), "workers' share of a rent", fixed=True),
    Parameter("sigma_a", 0.0076, (0.002, 0.05), fixed=True, meaning="sd of the innovation to a job's productivity"),
    Parameter("sigma_h", 0.075, (0.01, 0.25), fixed=True, meaning="sd of an entrant's draw"),
    Parameter("alpha", 0.36, UNIT, fixed=True, meaning="elasticity of output to capital"),
    Parameter("beta", 1.06 ** (-1 / 12), UNIT, fixed=True, meaning="discount factor"),
    Parameter("delta", 1 - 0.95 ** (1 / 12), UNIT, fixed=True, meaning="depreciation rate"),
    Parameter("gamma", 1.0, POSITIVE, fixed=True, meaning="relative risk aversion"),
)  # fmt: skip

# These meet the benchmarks of Table 2, but with a job-to-job rate of 0.020. docs/hussey.md says why.
RECALIBRATED = {"b": 4.6688, "chi": 1.8786, "kappa": 0.4832, "ell": 0.367}
# The printed values fit the flows badly, so a search of `hussey-common` starts nearer the data.
_START = {"sigma_p": 0.003, "sigma_s": 0.0003, "ell": 0.38, "psi": 0.3, "rho_a": 0.998, "kappa": 0.8}


def _error(series: str, sd: float, **more: Any) -> Parameter:
    return error(series, sd, scale=0.2 * sd, **more)


IN_LOGS = [
    *ECONOMY,
    level("output", 9.0, prior_sd=1, scale=0.01),
    level("vr", -3.5, prior_sd=1, scale=0.01, needs="log_vr"),
    level("wage", 4.4, prior_sd=1, scale=0.01, needs="log_wage"),
    _error("jfr", 0.1),
    _error("jsr", 0.1),
    _error("ur", 0.02),
    _error("output", 0.015),
    _error("vr", 0.15, needs="log_vr"),
    _error("ee", 0.15, needs="log_ee"),
    _error("wage", 0.015, needs="log_wage"),
]
IN_LEVELS = [
    *(replace(p, default=_START.get(p.name, p.default)) for p in ECONOMY),
    _error("jfr", 0.03),
    _error("jsr", 0.002),
    _error("ur", 0.001),
]
