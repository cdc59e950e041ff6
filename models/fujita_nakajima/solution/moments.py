"""The steady-state figures that the paper calibrates to."""

from functools import cache

import numpy as np

from ..equations import WEEKS_A_MONTH, WEEKS_A_QUARTER
from ..measurement import follow_firms, persistence, reallocation, worker_flows
from .steady import SteadyState

_BURN_IN, _QUARTERS = 2, 4


@cache
def _draws(weeks: int, firms: int) -> tuple[np.ndarray, np.ndarray]:
    """The same for all parameters, so that the figures move smoothly with them."""
    rng = np.random.default_rng(0)
    return rng.standard_normal((weeks + 1, firms)), rng.random((weeks, firms))


def panel(steady: SteadyState, firms: int) -> np.ndarray:
    """Sizes (date, firm) of simulated firms, a quarter apart."""
    e = steady.economy
    normals, uniforms = _draws((_BURN_IN + _QUARTERS) * WEEKS_A_QUARTER, firms)
    x = e.sigma_x * normals
    x[0] = e.sd_x * normals[0]
    for week in range(1, len(x)):
        x[week] += e.rho_x * x[week - 1]
    highest, lowest = (x - steady.edges_at(x)) / (1 - e.alpha)
    quits = (uniforms < e.p_d) * np.log(1 - e.d)
    return follow_firms((lowest[0] + highest[0]) / 2, quits, lowest[1:], highest[1:])[_BURN_IN:]


def steady_moments(steady: SteadyState, firms: int = 40_000) -> dict[str, float]:
    """Worker flows are monthly and exact. Job flows are quarterly, and come from a panel of firms."""
    e = steady.economy
    sizes = panel(steady, firms)
    finding = e.finding(steady.theta)
    productivity = steady.output / steady.employment
    monthly = worker_flows(np.full(WEEKS_A_MONTH, finding), np.full(WEEKS_A_MONTH, steady.layoff_rate), e.quit_rate)
    wage = e.wage(productivity, e.base_wage(steady.theta))
    return {
        **{name: float(rates[0]) for name, rates in monthly.items()},
        "unemployment_rate": steady.layoff_rate / (steady.layoff_rate + finding),
        "job_flow_rate": reallocation(sizes[:-1], sizes[1:]),
        "job_flow_persistence": persistence(sizes[:-2], sizes[1:-1], sizes[2:]),
        "b_to_productivity": e.b / productivity,
        "tau_to_wage": e.tau / wage,
        "weekly_finding": finding,
        "weekly_filling": e.filling(steady.theta),
        "weekly_layoffs": steady.layoff_rate,
        "weekly_quits": e.quit_rate,
        "labour_force": steady.employment + steady.seekers,
    }
