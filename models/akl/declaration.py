"""The benchmark, its three variants and the linearized model, as the engine sees them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from estim import Model

from ..common.observables import FLOW_UNITS, JFR, JSR, UR, WORKER_FLOWS
from ..common.parameters import UNIT, defaults
from ..nber import RECESSIONS
from . import equations, parameters
from .kernel import TunedKernel
from .measurement import DETAILS, detail_step
from .parameters import ESTIMATED, LINEAR_CALIBRATED, LINEAR_ESTIMATED, PENALTY, Z0
from .penalty import penalty
from .solution import PAPER_CELLS, RULE, linearized, linearized_step, solve, state_names
from .solution.abilities import PAPER_MARKETS

_AUTHORS = "Adjemian, Karamé and Langot (2021)"
_REPLICATION = f"{__package__}.replication:PAPER"
_STATES = state_names(RULE.markets)
_PAPER_STATES = state_names(PAPER_MARKETS)

linear = Model(
    name="akl-linear",
    description=f"{_AUTHORS}, linearized: monthly, 10 abilities, no floor and no layoffs",
    parameters=LINEAR_ESTIMATED + LINEAR_CALIBRATED,
    states=["a", *(f"u_gap_{market + 1}" for market in range(linearized.MARKETS))],
    shocks=["productivity"],
    observables=[replace(JFR, error=0.0), JSR, UR],
    extras={"a": "log productivity shock", "vacancies": "vacancy rate"},
    recipe="worker-flows",
    solve=linearized.solve,
    first_state=linearized_step.first_state,
    step=linearized_step.step,
    linear=True,
    errors="var",
    long_run=True,
    published=defaults(LINEAR_ESTIMATED),
    units={"a": "log points", **FLOW_UNITS, "vacancies": "fraction"},
    recessions=RECESSIONS,
    replication=_REPLICATION,
)

benchmark = Model(
    name="akl",
    description=f"{_AUTHORS}: unequal abilities, a wage floor and convex firing costs",
    parameters=ESTIMATED + PENALTY,
    states=_STATES,
    state_bounds=dict.fromkeys(_STATES[1:], UNIT),
    shocks=["productivity"],
    observables=WORKER_FLOWS,
    extras={"a": "log productivity shock", "employment": "employment rate", "productivity": "output per worker"},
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
    starts={"strong bargaining": parameters.STRONG_BARGAINING},
    published=defaults(ESTIMATED),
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
    replication=_REPLICATION,
)
# Runs of the first release had the paper's cells at either accuracy.
_first_release = replace(
    benchmark,
    states=_PAPER_STATES,
    state_bounds=dict.fromkeys(_PAPER_STATES[1:], UNIT),
    solve=partial(solve, refinement=PAPER_CELLS),
    starts={},
)
benchmark = replace(benchmark, earlier=[_first_release])


def _variant(name: str, how: str, published: Mapping[str, float], base: Model = benchmark) -> Model:
    """The benchmark with one ingredient taken out."""
    kept = tuple(replace(p, default=published[p.name]) for p in (*ESTIMATED, Z0) if p.name in published)
    earlier = [_variant(name, how, published, version) for version in base.earlier]
    variant = replace(base, name=name, description=f"{_AUTHORS} {how}", starts={}, earlier=earlier)
    return replace(variant, parameters=kept + PENALTY, published=published)


_WITHOUT_FLOOR = "without the wage floor, and so without firing costs; home production is free (M1)"
no_floor = _variant("akl-no-floor", _WITHOUT_FLOOR, parameters.NO_FLOOR)
no_firing_cost = _variant("akl-no-firing-cost", "without firing costs (M2)", parameters.NO_FIRING_COST)
uniform = _variant("akl-uniform", "with uniform abilities (M3)", parameters.UNIFORM)
