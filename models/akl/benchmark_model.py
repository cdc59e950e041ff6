"""The paper's benchmark model, as the engine sees it. Defaults are the estimates of its Table 1."""

import math
from dataclasses import replace
from functools import partial

from estim.parameters import Parameter, Prior
from estim.statespace import Model

from ..declared import POSITIVE, UNIT, WORKER_FLOWS
from ..nber import RECESSIONS
from . import equations
from .abilities import PAPER_MARKETS
from .details import DETAILS, detail_step
from .kernel import TunedKernel
from .linear_model import linear
from .penalty import penalty
from .shared import paper
from .solution import PAPER_CELLS, RULE, solve, state_names

# The priors are ours, and wide: the paper has none. That of nu ends at 1, beyond which the finding rate rises
# vertically where hiring starts.
ESTIMATED = (
    Parameter("rho", 0.97874, UNIT, scale=0.002, prior=Prior("beta", 0.98, 0.01),
              meaning="weekly persistence of log productivity"),
    Parameter("sigma", 0.00292, (0.0, 0.1), scale=0.0001, prior=Prior("gamma", 0.003, 0.001),
              meaning="sd of its weekly innovation"),
    Parameter("gamma", 0.64074, UNIT, scale=0.01, prior=Prior("beta", 0.5, 0.2),
              meaning="workers' bargaining power"),
    Parameter("zeta", 0.65, UNIT, scale=0.03, prior=Prior("beta", 0.65, 0.2),
              meaning="indexation of home production to ability"),
    Parameter("w_min", 0.92653, POSITIVE, scale=0.001, prior=Prior("normal", 0.93, 0.05),
              meaning="wage floor"),
    Parameter("s", 0.00691, UNIT, scale=0.0001, prior=Prior("gamma", 0.007, 0.003),
              meaning="weekly exogenous separation rate"),
    Parameter("nu", 0.68425, (0.1, 10.0), scale=0.01, prior=Prior("beta", 0.6, 0.2),
              meaning="curvature of the matching function"),
    Parameter("kappa", 0.43385, POSITIVE, scale=0.01, prior=Prior("gamma", 0.45, 0.25),
              meaning="cost of a vacancy"),
    Parameter("ability_a", 2.0, POSITIVE, scale=0.03, prior=Prior("gamma", 2.0, 1.0),
              meaning="first shape of the Beta law of abilities"),
    Parameter("ability_b", 5.5, POSITIVE, scale=0.15, prior=Prior("gamma", 5.5, 2.5),
              meaning="second shape of the Beta law of abilities"),
    Parameter("y_min", 0.89922, POSITIVE, scale=0.001, prior=Prior("normal", 0.9, 0.05),
              meaning="lowest ability"),
    Parameter("phi", 0.55117, POSITIVE, scale=0.15, prior=Prior("lognormal", 1.0, 1.0),
              meaning="scale of the marginal firing cost"),
    Parameter("eta", 1.50535, (0.1, 10.0), scale=0.2, prior=Prior("gamma", 1.5, 0.5),
              meaning="elasticity of the marginal firing cost"),
    Parameter("sigma_jfr", 0.03329, UNIT, scale=0.001, prior=Prior("gamma", 0.03, 0.02),
              meaning="sd of the measurement error on jfr"),
    Parameter("sigma_jsr", 0.00193, UNIT, scale=0.00007, prior=Prior("gamma", 0.002, 0.0015),
              meaning="sd of the measurement error on jsr"),
    Parameter("sigma_ur", 0.00107, UNIT, scale=0.00005, prior=Prior("gamma", 0.001, 0.0007),
              meaning="sd of the measurement error on ur"),
)  # fmt: skip

PENALTY = (
    Parameter("penalty_weight", 2000.0, (-5e-324, math.inf), fixed=True, meaning="weight of the penalty"),
    Parameter("target_rho", 0.954945, (-1.0, 1.0), fixed=True, meaning="quarterly persistence it aims at"),
    Parameter("target_variance", 0.424741e-4, POSITIVE, fixed=True, meaning="innovation variance it aims at"),
)

_STATES, _PAPER_STATES = state_names(RULE.markets), state_names(PAPER_MARKETS)

benchmark = Model(
    name="akl",
    description="Adjemian, Karamé and Langot (2021): unequal abilities, a wage floor and convex firing costs",
    parameters=ESTIMATED + PENALTY,
    states=_STATES,
    state_bounds=dict.fromkeys(_STATES[1:], UNIT),
    shocks=["productivity"],
    observables=WORKER_FLOWS,
    extras={
        "a": "log productivity shock",
        "employment": "employment rate",
        "productivity": "output per worker",
    },
    summary=["a", "employment"],
    periods=(4, 5, 4, 4, 4, 5, 4, 5, 4, 5, 4, 4),  # weeks between the surveys of weeks 2, 7, 11 … 50
    learning_steps=36,
    recipe="worker-flows",
    solve=solve,
    first_state=equations.first_state,
    step=equations.step,
    kernel=TunedKernel,
    penalty=penalty,
    errors="var",
    long_run=True,
    with_priors=True,  # the likelihood alone rises all the way to zeta = 0
    published={parameter.name: parameter.default for parameter in ESTIMATED},
    details=DETAILS,
    detail_step=detail_step,
    units={
        **dict.fromkeys(("jfr", "jsr", "ur", "employment", *DETAILS), "fraction"),
        **dict.fromkeys(("productivity", "wage"), "output a week"),
        "a": "log points",
        "tightness": "ratio",
    },
    recessions=RECESSIONS,
    linearized=linear,
    replication=paper,
)
# Runs of the first release had the paper's cells at either accuracy.
_first_release = replace(
    benchmark,
    states=_PAPER_STATES,
    state_bounds=dict.fromkeys(_PAPER_STATES[1:], UNIT),
    solve=partial(solve, refinement=PAPER_CELLS),
)
benchmark = replace(benchmark, earlier=[_first_release])
