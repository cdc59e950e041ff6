"""A model solved at given parameters: all that a filter or a simulation needs."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numba import njit

from ..errors import InputError, SolveError
from ..parameters import check_name, resolve
from .blame import explain
from .lifting import lift_density, lift_first_state, lift_step
from .model import ACCURACIES, STEPS_A_YEAR, Kernel, Model, Solution


def block_step(space: "StateSpace", step: Callable[..., None], outputs: int) -> Callable[..., None]:
    """One of the model's one-particle steps, with the arguments of `Kernel.advance`."""
    model = space.model
    periods = model.periods if isinstance(model.periods, int) else None
    lifted = lift_step(step, model.compiled, len(space.states), periods, len(model.shocks), outputs)
    return lifted.given(space.solution.policy)


class PlainKernel:
    """The model's own one-particle step, in float64. A row of its states is the model's state vector."""

    def __init__(self, space: "StateSpace") -> None:
        model, policy = space.model, space.solution.policy
        self._size, self._step = len(space.states), block_step(space, model.step, len(model.outputs))
        self._first_state = lift_first_state(model.first_state, model.compiled).given(policy)

    def start(self, normals: np.ndarray) -> np.ndarray:
        states = np.zeros((normals.shape[1], self._size))
        self._first_state(normals, states)
        return states

    def advance(self, *arguments: Any) -> None:
        self._step(*arguments)


class StateSpace:
    """`near` is the model's solution at other parameters, from which its solver may start."""

    def __init__(
        self,
        model: Model,
        params: Mapping[str, Any] | None = None,
        accuracy: str = "converged",
        near: Solution | None = None,
    ) -> None:
        self.model, self.params = model, resolve(model.parameters, params)
        self.accuracy = check_name(accuracy, ACCURACIES, "accuracy")
        try:
            found = near.nearby(self.params) if near and near.nearby else model.solve(self.params, accuracy)
        except SolveError as error:
            raise type(error)(f"{model.name} cannot be solved at these parameters: {error}") from error
        except InputError:
            raise
        except (ArithmeticError, ValueError, RuntimeError) as error:  # as `math` and scipy's root finders raise
            raise SolveError(f"{model.name} cannot be solved at these parameters: {explain(error)}") from error
        except Exception as error:
            raise InputError(f"the `solve` of {model.name} failed with {explain(error)}") from error
        self.solution = found if isinstance(found, Solution) else Solution(found)
        sizes = [(observable.error, observable.freedom) for observable in model.observables]
        values = [[self.params[size] if isinstance(size, str) else size for size in pair] for pair in sizes]
        self.error_sd, self.freedom = np.array(values, float).reshape(-1, 2).T.copy()
        self.states = tuple(self.solution.states or model.states)
        self.plain = PlainKernel(self)
        self.most_shocks = max(map(self.shock_count, range(STEPS_A_YEAR[model.frequency])))
        self.summary = np.array([model.outputs.index(name) for name in model.summary or model.outputs])

        self.domain = np.tile([-np.inf, np.inf], (len(model.outputs), 1))  # (output, low and high)
        for name, interval in self.solution.domain.items():
            if name in model.outputs:  # `estim check` watches the states too, and names what is neither
                self.domain[model.outputs.index(name)] = interval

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
            _densities(self.error_sd, self.freedom, observed, outputs, result, first, last)
        elif np.isnan(observed).all():
            result[first:last] = 0
        else:
            self._own_density(observed, outputs, result, first, last)

    @cached_property
    def _own_density(self) -> Callable[..., None]:
        return lift_density(self.model.log_density, self.model.compiled).given(self.solution.policy)

    def measured(self, outputs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """From outputs (..., output) to the observables as they would be measured, for a drawable model."""
        count, draw = len(self.model.observables), self.model.draw
        if draw is not None:
            rows = [draw(row, rng, self.solution.policy) for row in outputs.reshape(-1, outputs.shape[-1])]
            return np.array(rows, float).reshape(*outputs.shape[:-1], count)
        return outputs[..., :count] + self.errors(outputs.shape[:-1], rng)

    def errors(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Normal and Student errors (*shape, observable)."""
        errors = self.error_sd * rng.standard_normal((*shape, self.error_sd.size))
        for j in np.flatnonzero(np.isfinite(self.freedom)):
            errors[..., j] /= np.sqrt(rng.chisquare(self.freedom[j], shape) / self.freedom[j])
        return errors


@njit(cache=True, nogil=True, error_model="numpy")
def _densities(
    sd: np.ndarray,
    freedom: np.ndarray,
    observed: np.ndarray,
    outputs: np.ndarray,
    result: np.ndarray,
    first: int,
    last: int,
) -> None:
    mine = result[first:last]
    mine[:] = 0
    for j in range(observed.size):
        y, predicted, nu = observed[j], outputs[j, first:last], freedom[j]
        if math.isnan(y):
            continue
        if math.isfinite(nu):
            constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.sqrt(nu * math.pi) * sd[j])
            for i in range(mine.size):
                mine[i] += constant - (nu + 1) / 2 * math.log1p(((y - predicted[i]) / sd[j]) ** 2 / nu)
        else:
            constant, curvature = -math.log(math.sqrt(2 * math.pi) * sd[j]), 0.5 / sd[j] ** 2
            for i in range(mine.size):
                mine[i] += constant - curvature * (y - predicted[i]) ** 2
