"""From an economy to a linear Gaussian model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from estim import Linear, Solution

from .. import equations
from ..parameters import Economy
from .dynamics import first_order_rules
from .moments import steady_moments
from .steady import steady_state

RATES = ("jfr", "jsr", "ur", "ee", "vr")  # the outputs that are in levels
_MORE_NODES = 12  # of a refined solution


def _with_lags(rules: Linear, rows: Sequence[int]) -> Linear:
    """These outputs become means over three months, for which each needs two more states."""
    more, size = 2 * len(rows), len(np.asarray(rules.transition))
    transition = np.pad(rules.transition, (0, more))
    loading = np.pad(rules.loading, ((0, 0), (0, more)))
    for last, row in zip(range(size, size + more, 2), rows, strict=True):
        transition[last], transition[last + 1, last] = loading[row], 1
        loading[row, last : last + 2] = 1
        loading[row] /= 3
    return replace(rules, transition=transition, impact=np.pad(rules.impact, ((0, more), (0, 0))), loading=loading)


def solver(
    base: Economy, shocks: Sequence[str], names: Sequence[str], quarterly: Sequence[int]
) -> Callable[[Mapping[str, float]], Solution]:
    def solve(params: Mapping[str, float], start: np.ndarray | None = None, nodes: int = base.nodes) -> Solution:
        given: dict[str, Any] = {field.name: params[field.name] for field in fields(base) if field.name in params}
        e = replace(base, nodes=nodes, **given)
        ss = steady_state(e, start)
        rules = first_order_rules(e, ss, {name: params[f"rho_{name}"] for name in shocks})

        def measured(now: Any) -> list[Any]:
            found = equations.outputs(now, e, ss)
            return [np.exp(found[name]) if name in RATES else found[name.removeprefix("log_")] for name in names]

        mean, loading = rules.linearize(measured)
        for row in quarterly:
            mean[row] = params[names[row].replace("log", "level")]
        mixing = np.eye(len(shocks))  # productivity comes first, and separation second
        mixing[1, :2] = params["correlation"], np.sqrt(1 - params["correlation"] ** 2)
        impact = rules.impact * [params[f"sd_{name}"] for name in shocks] @ mixing
        return Solution(
            _with_lags(Linear(transition=rules.transition, impact=impact, loading=loading, mean=mean), quarterly),
            residual=max(ss.residual, rules.residual),
            moments=lambda: steady_moments(e, ss),
            nearby=lambda others: solve(others, ss.unknowns, nodes),
            refine=(lambda: solve(params, None, nodes + _MORE_NODES)) if nodes == base.nodes else None,
        )

    return solve
