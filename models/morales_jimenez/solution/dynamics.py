"""The first-order solution, and its error."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from estim import Rules, first_order
from estim.solver.foresight import perfect_foresight

from ..equations import completed, outputs, residual
from ..parameters import Economy
from .steady import Steady

_MONTHS, _COMPARED = 180, 60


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
    shocks = [{name: 1.0} for name in persistence]
    return first_order(partial(_equations, e, ss, persistence), states=states, jumps=jumps, shocks=shocks)


def _equations(e: Economy, ss: Steady, persistence: Mapping[str, float], now: Any, later: Any) -> dict[str, Any]:
    processes = {name: getattr(later, name) - rho * getattr(now, name) for name, rho in persistence.items()}
    return residual(completed(now), completed(later), e, ss) | processes


def linearization_errors(
    e: Economy, ss: Steady, shock: str, persistence: float, size: float, names: Sequence[str]
) -> dict[str, float]:
    """The distance of the nonlinear path after an innovation from the linear one, as a share of that one's norm."""
    rules = first_order_rules(e, ss, {shock: persistence})
    start = size * rules.impact[:, 0]
    path = outputs(perfect_foresight(partial(_equations, e, ss, {shock: persistence}), rules, start, _MONTHS), e, ss)
    steady, loading = rules.linearize(lambda now: [outputs(now, e, ss)[name] for name in names])
    linear = np.array([loading @ np.linalg.matrix_power(rules.transition, t) @ start for t in range(_COMPARED)])
    gaps = np.array([path[name][:_COMPARED] for name in names]).T - steady - linear
    return dict(zip(names, np.linalg.norm(gaps, axis=0) / np.linalg.norm(linear, axis=0), strict=True))
