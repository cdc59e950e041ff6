"""The maximum of a linear model's likelihood, without a run around it."""

from collections.abc import Mapping

from ..filters.base import choose_filter
from ..likelihood.evaluator import Evaluator
from ..likelihood.objective import Objective
from ..likelihood.workers import Workers
from ..parameters import choose_free, resolve
from ..statespace.model import Model
from ..statespace.observations import Data, idle_parameters, prepare
from .driver import climb
from .scoring.steps import Scoring


def exact_fit(model: Model, data: Data, start: Mapping[str, float] | None = None) -> tuple[dict[str, float], float]:
    """All the parameters at the maximum, and the objective there."""
    observations, chosen = prepare(model, data), choose_filter(model, "kalman")
    free = choose_free(model.all_parameters, None, (), idle_parameters(model, observations))
    objective = Objective(model, observations, resolve(model.all_parameters, start), free, "converged", chosen)
    scoring = Scoring(Evaluator(Workers(objective), 0))
    (point,) = scoring.first_points(1).values()
    peak = climb(scoring, scoring.init(point), scoring.iterations).state
    return objective.params_at(peak.point), peak.value
