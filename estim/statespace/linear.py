"""A linear Gaussian model, given as matrices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ExplosiveError, InputError, SolveError
from ..numerics.caching import cached_njit
from ..parameters import Parameter
from .model import Model, Observable, Solution


@dataclass(frozen=True, kw_only=True)
class Linear:
    """x′ = transition x + impact e in each model period, and outputs = mean + loading x′ after a step's last.

    Args:
        transition: A matrix (state, state).
        impact: A matrix (state, shock), for standard normal shocks.
        loading: A matrix (output, state).
        mean: The outputs' means.
        first_covariance: That of the state before the first step, whose mean is zero. By default it is the stationary
            one.
    """

    transition: ArrayLike
    impact: ArrayLike
    loading: ArrayLike
    mean: ArrayLike = 0.0
    first_covariance: ArrayLike | None = None


class Matrices(NamedTuple):
    """`details` (detail, 1 and state and shock) gives any further variables from the state before a period."""

    transition: np.ndarray
    impact: np.ndarray
    loading: np.ndarray
    mean: np.ndarray
    first_root: np.ndarray
    first_mean: np.ndarray
    details: np.ndarray


@cached_njit(error_model="numpy")
def linear_first_state(normals: np.ndarray, policy: Matrices, state: np.ndarray) -> None:
    state[:] = policy.first_mean + policy.first_root @ normals


@cached_njit(error_model="numpy")
def linear_step(state: np.ndarray, shocks: np.ndarray, season: int, policy: Matrices, outputs: np.ndarray) -> None:
    for period in range(len(shocks)):
        state[:] = policy.transition @ state + policy.impact @ shocks[period]
    outputs[:] = policy.mean + policy.loading @ state


def linear_model(
    matrices: Callable[[Mapping[str, float]], Linear | Solution],
    *,
    name: str,
    parameters: Sequence[Parameter],
    states: Sequence[str],
    shocks: Sequence[str],
    observables: Sequence[Observable],
    **fields: Any,
) -> Model:
    """A linear Gaussian model, which gets the exact Kalman likelihood.

    Args:
        matrices: From the parameters to a `Linear`, or to a `Solution` that holds one. The matrices of its `refine` may
            have more states than the model.
        name: The model's name.
        parameters: Its parameters.
        states: The names of its states.
        shocks: The names of its shocks.
        observables: The series that the data may hold.
        **fields: Any other fields of `Model`.
    """
    sizes = len(states), len(shocks), len(observables) + len(fields.get("extras", ()))

    def solve(params: Mapping[str, float], accuracy: str) -> Solution:
        return checked(matrices(params))

    def checked(found: Linear | Solution, refined: bool = False) -> Solution:
        solution = found if isinstance(found, Solution) else Solution(found)
        if not isinstance(solution.policy, Linear):
            raise InputError(f"the matrices of {name} must be an estim.Linear, not a {type(solution.policy).__name__}")
        finer, nearby, size = solution.refine, solution.nearby, len(np.atleast_2d(solution.policy.transition))
        larger = refined and size > sizes[0]
        return replace(
            solution,
            policy=_arrays(solution.policy, size if larger else sizes[0], *sizes[1:]),
            states=[f"state_{k + 1}" for k in range(size)] if larger else None,
            refine=finer and (lambda: checked(finer(), refined=True)),
            nearby=nearby and (lambda params: checked(nearby(params), refined)),
        )

    return Model(
        name=name,
        parameters=parameters,
        states=states,
        shocks=shocks,
        observables=observables,
        solve=solve,
        first_state=linear_first_state,
        step=linear_step,
        linear=True,
        **fields,
    )


def _arrays(given: Linear, states: int, shocks: int, outputs: int) -> Matrices:
    from scipy.linalg import solve_discrete_lyapunov

    def array(name: str, *shape: int) -> np.ndarray:
        value = np.array(getattr(given, name), float, order="C")
        if name == "mean" and value.ndim == 0:
            value = np.full(shape, value)
        if np.squeeze(value).shape != tuple(size for size in shape if size != 1):
            raise InputError(f"`{name}` has the shape {value.shape}, but the model's names ask for {shape}")
        if not np.isfinite(value).all():
            raise SolveError(f"`{name}` is not finite")
        return value.reshape(shape)

    transition, impact = array("transition", states, states), array("impact", states, shocks)
    if given.first_covariance is not None:
        covariance = array("first_covariance", states, states)
    elif (radius := np.abs(np.linalg.eigvals(transition)).max()) < 1 - 1e-9:
        covariance = solve_discrete_lyapunov(transition, impact @ impact.T)
    else:
        raise ExplosiveError(f"the transition has a root of size {radius:.4g}, so it needs a `first_covariance`")
    loading, mean = array("loading", outputs, states), array("mean", outputs)
    return Matrices(transition, impact, loading, mean, symmetric_root(covariance), np.zeros(states), np.zeros((0, 0)))


def symmetric_root(covariance: np.ndarray) -> np.ndarray:
    """Symmetric, so it moves smoothly with the parameters."""
    variances, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    if variances[0] < -1e-6 * abs(variances[-1]):
        raise SolveError("the first covariance has a negative eigenvalue")
    return (axes * np.sqrt(variances.clip(0))) @ axes.T
