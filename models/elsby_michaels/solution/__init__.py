"""From parameters to the rules that the filter steps with."""

from collections.abc import Mapping

import numpy as np

from estim import Solution

from ..equations import Economy
from ..parameters import TABLE_1
from .accuracy import errors
from .dynamics import Dynamics
from .moments import steady_moments
from .reduction import SHOCKS, fit_rules
from .steady import NODES, steady_state, with_separations

_SIZES = 32  # nodes of firm size
_WEEKS = 160  # of a fitted path
_DOMAIN = 4.5  # standard deviations of a shock


def economy_at(params: Mapping[str, float], nodes: int) -> Economy:
    given = Economy(**{name: float(params[name]) for name in TABLE_1 if name != "s"})
    return with_separations(given, params["s"], nodes)


def solve(params: Mapping[str, float], accuracy: str = "converged", fineness: int = 1) -> Solution:
    """Both accuracies give the same solution, because the paper has no state space to imitate."""
    with np.errstate(all="ignore"):
        economy = economy_at(params, _SIZES * fineness)
        dynamics = Dynamics(steady_state(economy, grid=_SIZES * fineness), _WEEKS * fineness)
        rules, residual = fit_rules(dynamics, params, 1e-4 / fineness**4)
    return Solution(
        rules,
        residual=residual,
        domain={f"z_{name}": (-_DOMAIN * sd, _DOMAIN * sd) for name, sd in zip(SHOCKS, rules.spread, strict=True)},
        euler_errors=lambda: np.abs(errors(dynamics, rules, months=36, paths=4)).ravel(),
        refine=lambda: solve(params, accuracy, 2 * fineness),
        moments=lambda: steady_moments(steady_state(economy_at(params, NODES))),
    )
