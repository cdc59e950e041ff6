"""The maximum of a linear model's likelihood. It has no noise, so a quasi-Newton search is quick."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize

from ..filters.methods import choose_filter
from ..likelihood.objective import Objective
from ..parameters import choose_free, resolve
from ..statespace.model import Model
from ..statespace.observations import Data, idle_parameters, prepare

_IMPOSSIBLE = 1e4  # log points below the start: a finite wall, from which a line search can step back


def exact_fit(model: Model, data: Data, start: Mapping[str, float] | None = None) -> tuple[dict[str, float], float]:
    """All the parameters at the maximum, and the objective there."""
    observations, chosen = prepare(model, data), choose_filter(model, "kalman")
    free = choose_free(model.parameters, None, (), idle_parameters(model, observations))
    objective = Objective(model, observations, resolve(model.parameters, start), free, "converged", chosen)
    origin, scales = objective.start, objective.transform.scales(objective.start)

    def value(steps: np.ndarray) -> float:
        return objective.value((origin + scales * steps).tolist(), 0, 0, origin.tolist()).objective

    wall = value(np.zeros(origin.size)) - _IMPOSSIBLE
    options = {"eps": 1e-5, "ftol": 1e-7, "maxiter": 100}
    found = minimize(lambda x: -max(value(x), wall), np.zeros(origin.size), method="L-BFGS-B", options=options)
    return objective.params_at(origin + scales * found.x), -float(found.fun)
