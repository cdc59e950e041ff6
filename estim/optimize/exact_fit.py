"""The maximum of a linear model's likelihood, without a run around it."""

from collections.abc import Mapping

from ..filters.methods import choose_filter
from ..likelihood.evaluator import Evaluator
from ..likelihood.objective import Objective
from ..likelihood.workers import Workers
from ..optimize.maximize import FULL
from ..optimize.scoring import Scoring
from ..optimize.starts import climb, first_points
from ..parameters import choose_free, resolve
from ..statespace.model import Model
from ..statespace.observations import Data, idle_parameters, prepare


def exact_fit(model: Model, data: Data, start: Mapping[str, float] | None = None) -> tuple[dict[str, float], float]:
    """All the parameters at the maximum, and the objective there."""
    observations, chosen = prepare(model, data), choose_filter(model, "kalman")
    free = choose_free(model.all_parameters, None, (), idle_parameters(model, observations))
    objective = Objective(model, observations, resolve(model.all_parameters, start), free, "converged", chosen)
    evaluator = Evaluator(Workers(objective), 0, lambda *_: None)
    scoring, (point,) = Scoring(evaluator), first_points(evaluator, 1, None).values()
    peak = climb(evaluator, scoring, scoring.init(point), FULL.iterations, []).state
    return objective.params_at(peak.point), peak.value
