"""A model solved at given parameters: all that a filter or a simulation needs."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit

from ..errors import SolveError
from ..parameters import check_name, resolve
from .lifting import lift_density, lift_first_state, lift_step
from .model import ACCURACIES, STEPS_A_YEAR, Kernel, Model, Solution


class PlainKernel:
    """The model's own one-particle step, in float64. A row of its states is the model's state vector."""

    def __init__(self, model: Model, policy: Any) -> None:
        self._model, self._policy = model, policy
        self._step = lift_step(model.step, model.compiled)

    def start(self, normals: np.ndarray) -> np.ndarray:
        states = np.zeros((normals.shape[1], len(self._model.states)))
        lift_first_state(self._model.first_state, self._model.compiled)(normals, self._policy, states)
        return states

    def advance(self, *arguments: Any) -> None:
        self._step(self._policy, len(self._model.shocks), *arguments)


class StateSpace:
    def __init__(self, model: Model, params: Mapping[str, Any] | None = None, accuracy: str = "converged") -> None:
        self.model, self.params = model, resolve(model.parameters, params)
        self.accuracy = check_name(accuracy, ACCURACIES, "accuracy")
        try:
            found = model.solve(self.params, accuracy)
        except (SolveError, ArithmeticError, np.linalg.LinAlgError) as error:
            raise SolveError(f"{model.name} cannot be solved at these parameters: {error}") from error
        self.solution = found if isinstance(found, Solution) else Solution(found)
        errors = [observable.error for observable in model.observables]
        self.error_sd = np.array([self.params[e] if isinstance(e, str) else e for e in errors], float)
        self.plain = PlainKernel(model, self.solution.policy)
        self.most_shocks = max(map(self.shock_count, range(STEPS_A_YEAR[model.frequency])))
        self.summary = np.array([model.outputs.index(name) for name in model.summary or model.outputs])

        self.domain = np.tile([-np.inf, np.inf], (len(model.outputs), 1))  # (output, low and high)
        for name, interval in self.solution.domain.items():
            self.domain[model.outputs.index(check_name(name, model.outputs, "output"))] = interval

    @cached_property
    def kernel(self) -> Kernel:
        """The fastest step that the model has."""
        tuned = self.model.kernel if self.model.compiled else None
        return tuned(self.solution.policy) if tuned else self.plain

    def shock_count(self, season: int) -> int:
        return self.model.periods_in(season) * len(self.model.shocks)

    def log_densities(
        self, observed: np.ndarray, outputs: np.ndarray, result: np.ndarray, first: int, last: int
    ) -> None:
        """The log density of one row of data given each particle's outputs. Missing cells are left out."""
        if self.model.log_density is None:
            _normal_densities(self.error_sd, observed, outputs, result, first, last)
        elif np.isnan(observed).all():
            result[first:last] = 0
        else:
            lifted = lift_density(self.model.log_density, self.model.compiled)
            lifted(self.solution.policy, observed, outputs, result, first, last)


@njit(cache=True, nogil=True, error_model="numpy")
def _normal_densities(
    sd: np.ndarray, observed: np.ndarray, outputs: np.ndarray, result: np.ndarray, first: int, last: int
) -> None:
    mine = result[first:last]
    mine[:] = 0
    for j in range(observed.size):
        if not math.isnan(observed[j]):
            y, predicted = observed[j], outputs[j, first:last]
            constant, curvature = -math.log(math.sqrt(2 * math.pi) * sd[j]), 0.5 / sd[j] ** 2
            for i in range(mine.size):
                mine[i] += constant - curvature * (y - predicted[i]) ** 2
