"""Solve a model."""

import time
from dataclasses import dataclass
from typing import Any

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
    """

    policy: Any
    steady_state: dict[str, float]
    max_residual: float
    euler_errors: dict[str, float] | None
    domain: dict[str, tuple[float, float]]
    seconds: float

    def __repr__(self) -> str:
        rows = {f"steady {name}": f"{value:.6g}" for name, value in self.steady_state.items()}
        rows["largest residual"] = f"{self.max_residual:.2g} at the nodes"
        if self.euler_errors:
            rows["Euler errors"] = "mean {mean:.2g}, largest {max:.2g}, off the nodes".format(**self.euler_errors)
        rows.update({f"domain of {name}": f"{low:.4g} to {high:.4g}" for name, (low, high) in self.domain.items()})
        rows["seconds"] = f"{self.seconds:.3f}"
        return "\n".join(f"{name:<21} {text}" for name, text in rows.items())


def solve(model: Model | str, *, params: Params = None, accuracy: str = "converged") -> Solved:
    """Solve a model, or raise `SolveError`."""
    space = solved(model, params, accuracy)  # compiles, so the solve that is timed comes second
    began = time.perf_counter()
    solution = StateSpace(space.model, space.params, accuracy).solution
    seconds = time.perf_counter() - began
    errors = solution.euler_errors() if solution.euler_errors else None
    return Solved(
        policy=solution.policy,
        steady_state=dict(zip(space.model.outputs, settle(space)[1].tolist(), strict=True)),
        max_residual=solution.residual,
        euler_errors=None if errors is None else {"mean": float(errors.mean()), "max": float(errors.max())},
        domain=dict(solution.domain),
        seconds=seconds,
    )
