"""The deterministic Gaussian filter, as the warm-up's cheap objective."""

from functools import partial
from itertools import chain, groupby
from typing import Any

import numpy as np

from ...likelihood.evaluator import Evaluator
from ...likelihood.objective import Objective, Residuals
from .design import DesignPoints

_COMPONENTS, _SPARE = 3, 8  # for each parameter, and beyond those
_BATCH = 144  # evaluations between two checkpoints


class GaussianObjective:
    """Its coordinates are the principal components of the residuals, as these vary over the first round's points."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._basis: np.ndarray | None = None

    def values(self, points: np.ndarray, anchor: np.ndarray) -> np.ndarray:
        """The log posterior alone."""
        return self._design(points, self._rows([(point, anchor, 0, 0) for point in points]), 0).values

    def __call__(self, points: np.ndarray, anchor: np.ndarray, particles: np.ndarray) -> DesignPoints:
        """The gap is measured too at each point that has some `particles`."""
        evaluator = self._evaluator
        tasks = [(x, anchor, evaluator.rng.integers(2**62), count) for x, count in zip(points, particles, strict=True)]
        if self._basis is not None:
            return self._design(points, self._rows(tasks), self._basis.shape[1])
        basis, rows = evaluator.workers.recorded("first design", tasks, partial(self._with_basis, tasks))
        evaluator.count(len(rows), [row for row in rows if isinstance(row, str)])
        self._basis = np.array(basis)
        return self._design(points, rows, self._basis.shape[1])

    def _compute(self, tasks: list[Any]) -> list[tuple[Residuals, float] | str]:
        """Neighbours that need one solve go to one worker."""
        solved = ~self._evaluator.objective.errors_only
        groups = [[list(group)] for _, group in groupby(tasks, lambda task: task[0][solved].tobytes())]
        apart = groups if solved.any() else [[[task]] for task in tasks]
        return list(chain.from_iterable(self._evaluator.workers.compute(_passes, apart)))

    def _rows(self, tasks: list[Any]) -> list[Any]:
        rows, workers = [], self._evaluator.workers

        def compute(batch: list[Any]) -> list[Any]:
            return [_row(found, self._basis) for found in self._compute(batch)]

        for first in range(0, len(tasks), _BATCH):
            batch = tasks[first : first + _BATCH]
            rows += (found := workers.recorded("design", batch, partial(compute, batch)))
            self._evaluator.count(len(found), [row for row in found if isinstance(row, str)])
        return rows

    def _with_basis(self, tasks: list[Any]) -> list[Any]:
        results = self._compute(tasks)
        if not (possible := [found[0] for found in results if not isinstance(found, str)]):
            return [np.zeros((1, 0)), results]
        moves = np.array([found.stacked for found in possible])
        moves -= np.median(moves, axis=0)
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-300  # or a few far points would set the directions
        basis = np.linalg.svd(moves, full_matrices=False)[2][: _COMPONENTS * len(tasks[0][0]) + _SPARE].T.round(6)
        return [basis, [_row(found, basis) for found in results]]

    def _design(self, points: np.ndarray, rows: list[Any], width: int) -> DesignPoints:
        values, coordinates = np.full(len(rows), -np.inf), np.zeros((len(rows), width))
        gaps = np.full(len(rows), np.nan)
        for k, row in enumerate(rows):
            if not isinstance(row, str):
                values[k], coordinates[k], gaps[k] = row[0], row[1][:width], row[2]
        return DesignPoints(points, values + self._evaluator.log_prior(points), coordinates, gaps)


def _row(result: tuple[Residuals, float] | str, basis: np.ndarray | None) -> Any:
    if isinstance(result, str):
        return result
    found, gap = result
    return found.objective, [] if basis is None else (found.stacked @ basis).round(5), gap


def _passes(objective: Objective, tasks: list[Any]) -> list[tuple[Residuals, float] | str]:
    """A task: at each point the Gaussian filter's pass, and the particle filter's gap from it."""
    results: list[tuple[Residuals, float] | str] = []
    for point, anchor, seed, particles in tasks:
        if isinstance(found := objective.residuals(point, anchor), str):
            results.append(found)
        else:
            gap = objective.value(point, seed, particles, anchor).objective - found.objective if particles else np.nan
            results.append((found, gap))
    return results
