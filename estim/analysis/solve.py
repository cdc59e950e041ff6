"""Solve a model."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..runs.arguments import Params, solved
from ..statespace.model import Model
from ..statespace.simulation import settle
from ..statespace.space import StateSpace


@dataclass(frozen=True, repr=False)
class Solved:
    """A model's solution.

    `steady_state` has the outputs that are reached when agents expect shocks but none comes. `max_residual` is
    the largest residual at the solver's nodes. `euler_errors` has the `mean` and `max` absolute error away from
    them, if the model computes any. `domain` is where the policy is valid.

    A model that is given by equations has `rules`: from a mapping of lagged states and shocks, such as "k(-1)" and "e",
    to every variable. `calibrated` has the parameters that its steady state sets. Under a perturbation, `steady_state`
    is the deterministic one of every variable, and `coefficients` has the rules' polynomials.
    """

    policy: Any
    steady_state: dict[str, float]
    max_residual: float
    euler_errors: dict[str, float] | None
    domain: dict[str, tuple[float, float]]
    seconds: float
    rules: Callable[[Mapping[str, Any]], dict[str, np.ndarray]] | None
    coefficients: pd.DataFrame | None
    calibrated: dict[str, float]

    def __repr__(self) -> str:
        rows = {f"steady {name}": f"{value:.6g}" for name, value in self.steady_state.items()}
        rows.update({f"calibrated {name}": f"{value:.6g}" for name, value in self.calibrated.items()})
        rows["largest residual"] = f"{self.max_residual:.2g} at the nodes"
        if self.euler_errors:
            rows["Euler errors"] = "mean {mean:.2g}, largest {max:.2g}, off the nodes".format(**self.euler_errors)
        rows.update({f"domain of {name}": f"{low:.4g} to {high:.4g}" for name, (low, high) in self.domain.items()})
        rows["seconds"] = f"{self.seconds:.3f}"
        return "\n".join(f"{name:<21} {text}" for name, text in rows.items())


def solve(
    model: Model | str, *, params: Params = None, solution: str | int | None = None, accuracy: str = "converged"
) -> Solved:
    """Solve a model, or raise `SolveError`."""
    space = solved(model, params, accuracy, solution=solution)  # compiles, so the solve that is timed comes second
    began = time.perf_counter()
    found = StateSpace(space.model, space.params, accuracy).solution
    seconds = time.perf_counter() - began
    errors, steady = found.euler_errors() if found.euler_errors else None, dict(found.steady_state or {})
    if not steady:
        steady = dict(zip(space.model.outputs, settle(space)[1].tolist(), strict=True))
    elif space.model.linear:
        steady = (
            dict(zip(space.model.outputs, found.policy.mean[: len(space.model.observables)].tolist(), strict=False))
            | steady
        )
    return Solved(
        policy=found.policy,
        steady_state=steady,
        max_residual=found.residual,
        euler_errors=None if errors is None else {"mean": float(errors.mean()), "max": float(errors.max())},
        domain=dict(found.domain),
        seconds=seconds,
        rules=found.rules,
        coefficients=found.coefficients() if found.coefficients else None,
        calibrated=dict(found.moments()) if found.rules and found.moments else {},
    )
