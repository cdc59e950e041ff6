"""A model solved at given parameters: all that a filter or a simulation needs."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, SolveError
from ..parameters import check_name, resolve
from .lifting import lift_density, lift_first_state, lift_step
from .measurement import Errors, white_densities
from .model import ACCURACIES, STEPS_A_YEAR, Kernel, Model, Solution
from .tracebacks import explain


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
        self.model, self.params = model, resolve(model.all_parameters, params)
        self.accuracy = check_name(accuracy, ACCURACIES, "accuracy")
        try:
            own = self.own_params
            found = near.nearby(own) if near and near.nearby else model.solve(own, accuracy)
        except SolveError as error:
            raise type(error)(f"{model.name} cannot be solved at these parameters: {error}") from error
        except InputError:
            raise
        except (ArithmeticError, ValueError, RuntimeError) as error:  # as `math` and scipy's root finders raise
            raise SolveError(f"{model.name} cannot be solved at these parameters: {explain(error)}") from error
        except Exception as error:
            raise InputError(f"the `solve` of {model.name} failed with {explain(error)}") from error
        self.solution = found if isinstance(found, Solution) else Solution(found)
        self.errors = Errors(model, self.params)
        self.long_run_means: np.ndarray | None = None  # until they are simulated
        self.states = tuple(self.solution.states or model.states)
        self.plain = PlainKernel(self)
        self._shock_counts = [model.periods_in(k) * len(model.shocks) for k in range(STEPS_A_YEAR[model.frequency])]
        self.most_shocks = max(self._shock_counts)
        self.summary = np.array([model.outputs.index(name) for name in model.summary or model.outputs])

        self.domain = np.tile([-np.inf, np.inf], (len(model.outputs), 1))  # (output, low and high)
        for name, interval in self.solution.domain.items():
            if name in model.outputs:  # `estim check` watches the states too, and names what is neither
                self.domain[model.outputs.index(name)] = interval

    @property
    def own_params(self) -> dict[str, float]:
        """Those that the model declares, and so without the coefficients of the errors' law."""
        return {parameter.name: self.params[parameter.name] for parameter in self.model.parameters}

    def with_errors_of(self, params: Mapping[str, float]) -> "StateSpace":
        """The same solution, for parameters that differ from these in the measurement errors alone."""
        space = copy.copy(self)
        space.params, space.errors = dict(params), Errors(self.model, params)
        return space

    @cached_property
    def kernel(self) -> Kernel:
        """The fastest step that the model has."""
        tuned = self.model.kernel if self.model.compiled else None
        return tuned(self.solution.policy) if tuned else self.plain

    def shock_count(self, season: int) -> int:
        return self._shock_counts[season]

    def step_points(self, points: np.ndarray, season: int) -> np.ndarray:
        """From rows of (state, shocks) to rows of (outputs, new state). States are first held to their bounds."""
        count, size = len(points), len(self.states)
        before, shocks = np.clip(points[:, :size], *self.state_bounds, order="C"), points[:, size:].T.copy()
        after, outputs = np.empty_like(before), np.empty((len(self.model.outputs), count))
        self.plain.advance(before, np.arange(count, dtype=np.int32), shocks, season, after, outputs, 0, count)
        return np.hstack([outputs.T, after])

    @cached_property
    def state_bounds(self) -> np.ndarray:
        """(low and high, state)"""
        return np.array([self.model.state_bounds.get(name, (-np.inf, np.inf)) for name in self.states], float).T.copy()

    def log_densities(
        self, errors: Errors, observed: np.ndarray, outputs: np.ndarray, result: np.ndarray, first: int, last: int
    ) -> None:
        """The log density of one row of data given each particle's outputs, as if the errors were white.

        Missing cells are left out.
        """
        if self.model.log_density is None:
            white_densities(errors.sd, errors.freedom, observed, outputs, result, first, last)
        elif np.isnan(observed).all():
            result[first:last] = 0
        else:
            self._own_density(observed, outputs, result, first, last)

    @cached_property
    def _own_density(self) -> Callable[..., None]:
        return lift_density(self.model.log_density, self.model.compiled).given(self.solution.policy)

    def measured(self, outputs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """From outputs (step, …, output) to the observables as they would be measured, for a drawable model."""
        count, draw = len(self.model.observables), self.model.draw
        if draw is not None:
            rows = [draw(row, rng, self.solution.policy) for row in outputs.reshape(-1, outputs.shape[-1])]
            return np.array(rows, float).reshape(*outputs.shape[:-1], count)
        return outputs[..., :count] + self.errors.draw(outputs.shape[:-1], rng)
