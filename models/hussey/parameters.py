"""The parameters. Their defaults are the paper's Table 1, and time is in months."""

from typing import Any

from estim.parameters import Parameter, Prior

from ..declared import POSITIVE, UNIT

ECONOMY = (
    Parameter("rho_p", 0.975, (0, 0.995), scale=0.005, prior=Prior("beta", 0.96, 0.02),
              meaning="persistence of the persistent part of log productivity"),
    Parameter("sigma_p", 0.005, UNIT, scale=0.001, prior=Prior("gamma", 0.005, 0.003),
              meaning="sd of its innovation"),
    Parameter("rho_s", -0.5, (-0.9, 0.9), fixed=True, prior=Prior("normal", -0.3, 0.3),
              meaning="persistence of the transitory part"),
    Parameter("sigma_s", 0.007, UNIT, scale=0.003, prior=Prior("gamma", 0.004, 0.004), meaning="sd of its innovation"),
    Parameter("b", 5.15, POSITIVE, fixed=True, scale=0.03, prior=Prior("normal", 5.1, 0.06),
              meaning="home production"),
    Parameter("ell", 0.36, UNIT, scale=0.02, prior=Prior("beta", 0.39, 0.04), meaning="efficiency of matching"),
    Parameter("psi", 0.7, (0.1, 0.95), scale=0.06, prior=Prior("beta", 0.55, 0.13),
              meaning="elasticity of matches to searchers"),  # no path is found much below its bound
    Parameter("p", 0.01, UNIT, fixed=True, scale=0.002, prior=Prior("gamma", 0.013, 0.005),
              meaning="exogenous separation rate"),
    Parameter("rho_a", 0.9973, (0.98, 1), scale=0.0003, prior=Prior("beta", 0.9978, 0.0004),
              meaning="persistence of a job's productivity, which decays towards zero"),
    Parameter("kappa", 0.31, POSITIVE, scale=0.08, prior=Prior("gamma", 0.55, 0.17),
              meaning="cost of search on the job"),
    Parameter("chi", 1.98, POSITIVE, fixed=True, scale=0.1, prior=Prior("gamma", 2, 0.4),
              meaning="cost of an entrant's draw"),
    Parameter("nu", 0.2, POSITIVE, fixed=True, prior=Prior("gamma", 0.2, 0.05), meaning="cost of a vacancy"),
    Parameter("pi", 0.3, UNIT, fixed=True, prior=Prior("beta", 0.3, 0.08), meaning="workers' share of a rent"),
    Parameter("sigma_a", 0.0076, (0.002, 0.05), fixed=True, meaning="sd of the innovation to a job's productivity"),
    Parameter("sigma_h", 0.075, (0.01, 0.25), fixed=True, meaning="sd of an entrant's draw"),
    Parameter("alpha", 0.36, UNIT, fixed=True, meaning="elasticity of output to capital"),
    Parameter("beta", 1.06 ** (-1 / 12), UNIT, fixed=True, meaning="discount factor"),
    Parameter("delta", 1 - 0.95 ** (1 / 12), UNIT, fixed=True, meaning="depreciation rate"),
    Parameter("gamma", 1.0, POSITIVE, fixed=True, meaning="relative risk aversion"),
)  # fmt: skip

# These meet the benchmarks of Table 2, but with a job-to-job rate of 0.020. docs/hussey.md says why.
RECALIBRATED = {"b": 4.6688, "chi": 1.8786, "kappa": 0.4832, "ell": 0.367}


def error(series: str, size: float, **more: Any) -> Parameter:
    prior, meaning = Prior("gamma", size, 0.7 * size), f"sd of the error on {series}"
    return Parameter(f"sigma_{series}", size, POSITIVE, scale=0.2 * size, prior=prior, meaning=meaning, **more)


def level(series: str, default: float, **more: Any) -> Parameter:
    meaning = f"steady value of log_{series}, in the data's units"
    return Parameter(f"level_{series}", default, scale=0.01, prior=Prior("normal", default, 1), meaning=meaning, **more)
