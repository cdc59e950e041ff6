"""The deterministic Gaussian filter, as the warm-up's cheap objective."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...likelihood.evaluator import Evaluator
from ...likelihood.objective import Objective
from ...optimize.scoring.steps import Scoring

_SKETCH = 32  # random directions, for what the residuals do outside their tangent space
_BATCH = 128  # evaluations between two checkpoints


class GaussianObjective:
    """Its coordinates are the residuals along their tangent space at the mode, and a sketch of the rest."""

    def __init__(self, evaluator: Evaluator, point: np.ndarray, covariance: np.ndarray) -> None:
        self._evaluator = evaluator
        slopes = Scoring(evaluator).slopes(point, np.linalg.inv(covariance), central=False)
        assert slopes is not None
        tangents = np.linalg.qr(slopes.jacobian)[0]
        sketch = np.random.default_rng(0).standard_normal((len(tangents), _SKETCH)) / math.sqrt(_SKETCH)
        self._basis = np.c_[tangents, sketch - tangents @ (tangents.T @ sketch)]

    def __call__(self, points: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log posterior, and the coordinates."""
        evaluator, impossible = self._evaluator, [-np.inf, *np.zeros(self._basis.shape[1])]
        rows = []
        for first in range(0, len(points), _BATCH):
            tasks = [(point, anchor) for point in points[first : first + _BATCH]]
            found = evaluator.workers.recorded("design", tasks, partial(self._compute, tasks))
            evaluator.count(len(found), [row for row in found if isinstance(row, str)])
            rows += [impossible if isinstance(row, str) else row for row in found]
        table = np.array(rows)
        return table[:, 0] + evaluator.log_prior(points), table[:, 1:]

    def _compute(self, tasks: list[Any]) -> list[Any]:
        results = self._evaluator.workers.compute(Objective.residuals, tasks)
        return [r if isinstance(r, str) else [r.objective, *(r.stacked @ self._basis).round(5)] for r in results]
