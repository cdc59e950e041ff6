"""From parameters to the policy that the state space steps with."""

from collections.abc import Mapping

import numpy as np

from estim import Solution

from ..equations import Economy
from ..measurement import reallocation
from ..parameters import OPTIONAL
from .moments import panel, steady_moments
from .reduction import Policy, neighbours, rules
from .steady import SteadyState, basis

_FIRMS = 2000  # their noise shifts both job flows alike at every date, which `level_jc` and `level_jd` take up
_FINER = (9, 14, 28)


def _job_flows(states: list[SteadyState]) -> tuple[float, float]:
    roots = np.sqrt([state.theta for state in states])
    panels = [panel(state, _FIRMS) for state in states]
    slope, constant = np.polyfit(roots, np.log([reallocation(sizes[:-1], sizes[1:]) for sizes in panels]), 1)
    return float(constant), float(slope)


def solve(params: Mapping[str, float], accuracy: str = "converged", nodes: tuple[int, ...] = ()) -> Solution:
    """Both accuracies give this solution."""
    e = Economy(*(params[name] for name in Economy._fields))
    with np.errstate(all="ignore"):
        steady = SteadyState(e, e.theta, basis(*nodes))
        states = neighbours(steady)
        found = rules(states)
    levels = tuple(params.get(f"level_{name}", 0.0) for name in OPTIONAL)
    job_flows = _job_flows(states[1::2]) if "level_jc" in params else (0.0, 0.0)
    return Solution(
        Policy(found, e.quit_rate, e.rho_z, e.sigma_z, job_flows, levels),
        residual=max(state.residual for state in states),
        domain={"theta": (float(found.table[1, 0]), float(found.table[-2, 0]))},
        euler_errors=steady.euler_errors,
        refine=None if nodes else lambda: solve(params, accuracy, _FINER),
        moments=lambda: steady_moments(steady),
    )
