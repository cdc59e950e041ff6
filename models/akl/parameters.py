"""The parameters. Their defaults are the paper's estimates, and the priors are ours: the paper has none."""

import math

from estim import Parameter, Prior

from ..common.parameters import POSITIVE, UNIT, parameter

# Table 1. The prior of nu ends at 1, beyond which the finding rate rises vertically where hiring starts.
ESTIMATED = (
    parameter("rho", 0.97874, UNIT, Prior("beta", 0.98, 0.01), "weekly persistence of log productivity", scale=0.002),
    parameter("sigma", 0.00292, (0.0, 0.1), Prior("gamma", 0.003, 0.001), "sd of its weekly innovation", scale=1e-4),
    parameter("gamma", 0.64074, UNIT, Prior("beta", 0.5, 0.2), "workers' bargaining power", scale=0.01),
    parameter("zeta", 0.65, UNIT, Prior("beta", 0.65, 0.2), "indexation of home production to ability", scale=0.03),
    parameter("w_min", 0.92653, POSITIVE, Prior("normal", 0.93, 0.05), "wage floor", scale=0.001),
    parameter("s", 0.00691, UNIT, Prior("gamma", 0.007, 0.003), "weekly exogenous separation rate", scale=1e-4),
    parameter("nu", 0.68425, (0.1, 10.0), Prior("beta", 0.6, 0.2), "curvature of the matching function", scale=0.01),
    parameter("kappa", 0.43385, POSITIVE, Prior("gamma", 0.45, 0.25), "cost of a vacancy", scale=0.01),
    parameter("ability_a", 2.0, POSITIVE, Prior("gamma", 2.0, 1.0), "first Beta shape of abilities", scale=0.03),
    parameter("ability_b", 5.5, POSITIVE, Prior("gamma", 5.5, 2.5), "second Beta shape of abilities", scale=0.15),
    parameter("y_min", 0.89922, POSITIVE, Prior("normal", 0.9, 0.05), "lowest ability", scale=0.001),
    parameter("phi", 0.55117, POSITIVE, Prior("lognormal", 1.0, 1.0), "scale of the marginal firing cost", scale=0.15),
    parameter(
        "eta", 1.50535, (0.1, 10.0), Prior("gamma", 1.5, 0.5), "elasticity of the marginal firing cost", scale=0.2
    ),
    parameter("sigma_jfr", 0.03329, UNIT, Prior("gamma", 0.03, 0.02), "sd of the error on jfr", scale=0.001),
    parameter("sigma_jsr", 0.00193, UNIT, Prior("gamma", 0.002, 0.0015), "sd of the error on jsr", scale=7e-5),
    parameter("sigma_ur", 0.00107, UNIT, Prior("gamma", 0.001, 0.0007), "sd of the error on ur", scale=5e-5),
)
PENALTY = (
    Parameter("penalty_weight", 2000.0, (-5e-324, math.inf), fixed=True, meaning="weight of the penalty"),
    Parameter("target_rho", 0.954945, (-1.0, 1.0), fixed=True, meaning="quarterly persistence it aims at"),
    Parameter("target_variance", 0.424741e-4, POSITIVE, fixed=True, meaning="innovation variance it aims at"),
)

# Near the second peak on US data, where workers have most of the bargaining power. Few other starts lead there.
STRONG_BARGAINING = {
    "rho": 0.996, "sigma": 0.0024, "gamma": 0.8, "zeta": 0.1, "w_min": 0.95, "s": 0.007, "nu": 0.85, "kappa": 0.15,
    "ability_a": 3.3, "ability_b": 3.8, "y_min": 0.84, "phi": 3.0, "eta": 1.2, "sigma_jfr": 0.05, "sigma_jsr": 0.0023,
    "sigma_ur": 0.0027,
}  # fmt: skip

# Table 8. Each variant has these parameters alone, and `ABSENT` says what a missing one amounts to.
Z0 = parameter("z0", 0.78073, POSITIVE, Prior("gamma", 0.6, 0.25), "level of home production", scale=0.003)
ABSENT = {"w_min": 0.0, "phi": 0.0, "eta": 1.0, "ability_a": 1.0, "ability_b": 1.0}
NO_FLOOR = {
    "rho": 0.97868, "sigma": 0.00292, "gamma": 0.64536, "zeta": 0.6825, "z0": 0.78073, "s": 0.00597, "nu": 0.83893,
    "kappa": 0.43385, "ability_a": 2.16154, "ability_b": 5.65763, "y_min": 0.90643, "sigma_jfr": 0.03366,
    "sigma_jsr": 0.00177, "sigma_ur": 0.00095,
}  # fmt: skip
NO_FIRING_COST = {
    "rho": 0.98867, "sigma": 0.00298, "gamma": 0.64075, "zeta": 0.6825, "w_min": 0.92521, "s": 0.00686, "nu": 0.68913,
    "kappa": 0.44088, "ability_a": 2.0, "ability_b": 5.44107, "y_min": 0.89923, "sigma_jfr": 0.03306,
    "sigma_jsr": 0.00216, "sigma_ur": 0.00119,
}  # fmt: skip
UNIFORM = {
    "rho": 0.981, "sigma": 0.00281, "gamma": 0.69866, "zeta": 0.695, "w_min": 0.91547, "s": 0.00691, "nu": 0.69891,
    "kappa": 0.43695, "y_min": 0.9006, "phi": 1.29503, "eta": 0.99916, "sigma_jfr": 0.0333, "sigma_jsr": 0.00193,
    "sigma_ur": 0.00107,
}  # fmt: skip

# The first column of Table 10.
LINEAR_ESTIMATED = (
    parameter("rho", 0.9648, UNIT, Prior("beta", 0.92, 0.04), "monthly persistence of log productivity", scale=0.005),
    parameter("sigma", 0.0296, UNIT, Prior("gamma", 0.02, 0.015), "sd of its monthly innovation", scale=0.001),
    parameter("gamma", 0.3408, UNIT, Prior("beta", 0.5, 0.2), "workers' bargaining power", scale=0.02),
    parameter("zeta", 0.9189, UNIT, Prior("beta", 0.65, 0.2), "indexation of home production to ability", scale=0.02),
    parameter("s", 0.025, UNIT, Prior("gamma", 0.025, 0.01), "monthly separation rate", scale=1e-4),
    parameter("nu", 0.7462, (0.1, 10.0), Prior("gamma", 1.0, 0.5), "curvature of the matching function", scale=0.02),
    parameter("kappa", 0.5648, POSITIVE, Prior("gamma", 0.45, 0.25), "cost of a vacancy", scale=0.03),
    parameter("sigma_ur", 0.0065, UNIT, Prior("gamma", 0.005, 0.003), "sd of the error on ur", scale=2e-4),
    parameter("sigma_jsr", 0.0029, UNIT, Prior("gamma", 0.002, 0.0015), "sd of the error on jsr", scale=1e-4),
)
LINEAR_CALIBRATED = (
    Parameter("z_ratio", 0.75, UNIT, fixed=True, meaning="mean home production over mean ability"),
    Parameter("ability_a", 2.0, POSITIVE, fixed=True, meaning="first Beta shape of abilities"),
    Parameter("ability_b", 5.5, POSITIVE, fixed=True, meaning="second Beta shape of abilities"),
)
