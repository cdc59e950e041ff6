"""The figures that the paper's calibration matches."""

import numpy as np

from .. import equations as eq
from .cross_section import annual_growth
from .steady import Steady, neighbours

QUARTER = 12


def elasticities(steady: Steady) -> dict[str, float]:
    """Across steady states, with respect to output per worker."""
    low, high = neighbours(steady)
    names = "f", "s", "u", "theta", "hiring_wage", "p", "output_per_worker"
    changes = {name: float(np.log(getattr(high, name) / getattr(low, name))) for name in names}
    changes["vacancies"] = changes["theta"] + changes["u"]
    return {name: change / changes["output_per_worker"] for name, change in changes.items()}


def steady_moments(steady: Steady) -> dict[str, float]:
    """Rates are weekly and growth is annual. Wages and output per worker are means over firms."""
    e = steady.economy
    growth = annual_growth(steady)
    responses = elasticities(steady)
    return {
        "job_finding": steady.f,
        "separation": steady.s,
        "unemployment": steady.u,
        "tightness": steady.theta,
        "sd_x": e.sd_x,
        "labor_share": steady.wage / steady.output_per_worker,
        "hiring_cost": eq.hiring_cost(e, steady.theta, e.mu) / (QUARTER * steady.wage),
        "wage_elasticity": responses["hiring_wage"],
        "inaction": growth.inaction,
        "growth_sd": growth.sd,
        "binned_inaction": growth.binned_inaction,
        "binned_growth_sd": growth.binned_sd,
        "finding_elasticity": responses["f"],
        "separation_elasticity": responses["s"],
    }
