"""Lift a model's one-particle functions over a block of particles."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import njit
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from ..errors import InputError


def _inner(function: Callable[..., Any], compiled: bool) -> Any:
    if not compiled:
        return getattr(function, "py_func", function)
    return function if is_jitted(function) else njit(function, error_model="numpy", boundscheck=True)


def _outer(function: Callable[..., Any], loop: Callable[..., None], compiled: bool) -> Callable[..., None]:
    """Compile the loop, and report a failure as the user's function's."""
    if not compiled:
        return loop
    fast = njit(loop, nogil=True, error_model="numpy")

    def call(*arguments: Any) -> None:
        try:
            fast(*arguments)
        except NumbaError as error:
            raise InputError(
                f"numba cannot compile the model's function {function.__name__!r}. Use only numbers, NumPy arrays "
                f"and compiled functions in it, or debug it with Model(..., compiled=False). numba says:\n{error}"
            ) from None

    return call


@cache
def lift_first_state(function: Callable[..., None], compiled: bool) -> Callable[..., None]:
    first_state = _inner(function, compiled)

    def loop(normals: np.ndarray, policy: Any, states: np.ndarray) -> None:
        for i in range(len(states)):
            first_state(normals[:, i].copy(), policy, states[i])

    return _outer(function, loop, compiled)


@cache
def lift_step(function: Callable[..., None], compiled: bool) -> Callable[..., None]:
    step = _inner(function, compiled)

    def loop(
        policy: Any,
        shock_count: int,
        before: np.ndarray,
        ancestors: np.ndarray,
        shocks: np.ndarray,
        season: int,
        after: np.ndarray,
        outputs: np.ndarray,
        first: int,
        last: int,
    ) -> None:
        own, found = np.empty(len(shocks)), np.empty(len(outputs))
        by_period = own.reshape(-1, shock_count)
        for i in range(first, last):
            for j in range(before.shape[1]):
                after[i, j] = before[ancestors[i], j]
            for j in range(own.size):
                own[j] = shocks[j, i]
            found[:] = np.nan  # an output that the step forgets must not pass for a number
            step(after[i], by_period, season, policy, found)
            for j in range(found.size):
                outputs[j, i] = found[j]

    return _outer(function, loop, compiled)


@cache
def lift_density(function: Callable[..., float], compiled: bool) -> Callable[..., None]:
    log_density = _inner(function, compiled)

    def loop(policy: Any, observed: np.ndarray, outputs: np.ndarray, result: np.ndarray, first: int, last: int) -> None:
        own = np.empty(len(outputs))
        for i in range(first, last):
            for j in range(own.size):
                own[j] = outputs[j, i]
            result[i] = log_density(observed, own, policy)

    return _outer(function, loop, compiled)
