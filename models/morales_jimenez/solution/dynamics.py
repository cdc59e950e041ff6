"""The first-order solution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estim import Rules, first_order

from ..equations import completed, residual
from ..parameters import Economy
from .steady import Steady


def first_order_rules(e: Economy, ss: Steady, persistence: Mapping[str, float]) -> Rules:
    """With a unit innovation for each shock that has a `persistence`.

    What is posted is a state, and the other of the wage and the value is free to jump.
    """
    wage, value = {"log_w": np.log(ss.w[:, 0])}, {"W": ss.W[:, 0]}  # W and J vanish at the threshold, so no logs
    posted, implied = (wage, value) if e.posts_wages else (value, wage)
    states = {"log_n": np.log(ss.n[:, 0]), **posted, "log_k": np.log(ss.capital or 1), **dict.fromkeys(persistence, 0)}
    jumps = {**implied, "J": ss.J[:, 0], "log_h": np.log(ss.h[:, 0]), "log_c": np.log(ss.consumption)}
    if e.phi:
        jumps["g"] = np.ones(e.nodes)

    def equations(now: Any, later: Any) -> dict[str, Any]:
        processes = {name: getattr(later, name) - rho * getattr(now, name) for name, rho in persistence.items()}
        return residual(completed(now), completed(later), e, ss) | processes

    return first_order(equations, states=states, jumps=jumps, shocks=[{name: 1.0} for name in persistence])
