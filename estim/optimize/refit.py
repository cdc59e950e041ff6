"""Estimates that an analysis needs on its way, with no standard errors and no folder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ..filters.base import choose_filter, gaussian_filter
from ..likelihood.evaluator import Evaluator
from ..likelihood.objective import Objective
from ..likelihood.priors import record_of, relative_log_prior, within_priors
from ..likelihood.workers import Workers
from ..runs.arguments import free_parameters, unpenalized
from ..statespace.observations import Observations, idle_parameters
from ..statespace.space import StateSpace
from .base import QUICK
from .driver import search_modes

_NEARBY = QUICK._replace(momentum_steps=0, rounds=1)


def refit(
    space: StateSpace, observations: Observations, settings: Mapping[str, Any], workers: int, seed: int
) -> dict[str, float]:
    """One search from the space's parameters, with the free ones and the priors of a run's `settings`, if any."""
    model = space.model if settings.get("penalty", True) else unpenalized(space.model, space.model.long_run)
    asked = [p.name for p in model.all_parameters if p.name in settings["free"]] if settings else None
    idle = idle_parameters(model, observations)
    free = free_parameters(model, observations, asked and [name for name in asked if name not in idle], ())
    own = {p.name: record_of(p.name, p.prior) for p in free if p.prior is not None and model.with_priors}
    priors = settings.get("priors", {}) if settings else own
    free, chosen = within_priors(free, priors), choose_filter(model)
    objective = Objective(model, observations, space.params, free, space.accuracy, chosen)
    log_prior = relative_log_prior(free, priors) if any(p.name in priors for p in free) else None
    with Workers(objective, workers) as pool:
        found = search_modes(Evaluator(pool, seed, log_prior=log_prior), _NEARBY, _NEARBY.particles_for(chosen), 1)
    return objective.params_at(found.modes[0].state.point)


def crisis_scales(space: StateSpace, observations: Observations) -> dict[str, float]:
    """The parameters, with the scales of a crisis at their posterior mode under the Gaussian filter."""
    model, idle = unpenalized(space.model), idle_parameters(space.model, observations)
    free = [scale for scale in model.crisis_scales if scale.name not in idle]
    if not free or model.log_density is not None:
        return space.params
    objective = Objective(model, observations, space.params, free, space.accuracy, gaussian_filter(model))
    log_prior = relative_log_prior(free, {scale.name: record_of(scale.name, scale.prior) for scale in free})

    def loss(point: np.ndarray) -> float:
        return -objective.with_keys(point, np.zeros(0), 0, objective.start).loglik - log_prior(point[None])[0]

    simplex = objective.start + np.eye(len(free) + 1, len(free))
    options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.05, "maxfev": 60}
    with np.errstate(invalid="ignore"):
        return objective.params_at(minimize(loss, objective.start, method="Nelder-Mead", options=options).x)
