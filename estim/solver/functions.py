"""A solved function of any number of states, in a form that both NumPy and a compiled step can evaluate."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload

from ..errors import InputError
from ..numerics.caching import cached_njit
from ..numerics.memory import on_stack

MOST_STATES, MOST_DEGREES = 32, 128
_SCRATCH = MOST_STATES * MOST_DEGREES


class Polynomial(NamedTuple):
    """Σ coefficients[term] Π T_degrees[term, state], in states mapped to [−1, 1]. The result is cut to `bounds`.

    A last row of `degrees`, beyond the terms, holds each state's largest.
    """

    coefficients: np.ndarray
    degrees: np.ndarray
    low: tuple[float, ...]
    width: tuple[float, ...]
    bounds: tuple[float, float]


class Table(NamedTuple):
    """Multilinear between evenly spaced nodes, and beyond the outermost. `values` is flat, in C order."""

    values: np.ndarray
    counts: tuple[int, ...]
    low: tuple[float, ...]
    density: tuple[float, ...]  # cells in a unit of each state
    bounds: tuple[float, float]


def evaluate(function: Polynomial | Table, *states: Any) -> Any:
    """A solved function's value.

    Args:
        function: One of the functions in the policy of a `Projection`.
        *states: The states, in their declared order. Outside a step they may be arrays.
    """
    if not isinstance(function, Polynomial | Table):
        raise InputError(f"evaluate takes a solved function, such as policy.c, not a {type(function).__name__}")
    if len(states) != len(function.low):
        raise InputError(f"the function has {len(function.low)} states, and evaluate was given {len(states)}")
    points = np.stack(np.broadcast_arrays(*states), axis=-1).astype(float)
    flat = points.reshape(-1, len(states))
    found = _polynomials(function, flat) if isinstance(function, Polynomial) else _tables(function, flat)
    return found.reshape(points.shape[:-1])[()]


@overload(evaluate, jit_options={"forceinline": True})
def _evaluate_compiled(function, *states):  # type: ignore[no-untyped-def]  # numba compares the signatures
    kind = getattr(function, "instance_class", None)
    given = states[0] if len(states) == 1 and isinstance(states[0], types.BaseTuple) else states
    if kind not in (Polynomial, Table) or len(given) != len(function[2]):
        raise TypingError("evaluate takes a solved function, such as policy.c, and then one number for each state")
    at, size = _polynomial if kind is Polynomial else _table, len(given)

    def compiled(function, *states):  # type: ignore[no-untyped-def]
        return at(function, _as_floats(states), on_stack(size, np.float64))

    return compiled


@intrinsic
def _as_floats(_: Any, numbers: Any) -> Any:
    result = types.UniTuple(types.float64, len(numbers))
    return result(numbers), lambda context, builder, _, values: context.cast(builder, values[0], numbers, result)


@cached_njit(forceinline=True, error_model="numpy")
def _cut(value: float, bounds: tuple[float, float]) -> float:
    value = bounds[0] if value < bounds[0] else value  # NaN stays NaN
    return bounds[1] if value > bounds[1] else value


@cached_njit(forceinline=True, error_model="numpy", fastmath={"contract"})
def _table(f: Table, states: Any, shares: np.ndarray) -> float:
    size, first = len(f.low), 0
    for j in range(size):
        position = (states[j] - f.low[j]) * f.density[j]
        cell = int(_cut(position if position > 0 else 0.0, (0.0, f.counts[j] - 2.0)))  # NaN goes to the first
        shares[j], first = position - cell, first * f.counts[j] + cell
    total = 0.0
    for corner in range(1 << size):
        weight, offset = 1.0, 0
        for j in range(size):
            upper = corner >> j & 1
            weight, offset = weight * (shares[j] if upper else 1 - shares[j]), offset * f.counts[j] + upper
        total += weight * f.values[np.uint64(first + offset)]
    return _cut(total, f.bounds)


@cached_njit(error_model="numpy", fastmath={"contract"})
def _polynomial(f: Polynomial, states: Any, _: np.ndarray) -> float:
    size, chebyshev = len(f.low), on_stack(_SCRATCH, np.float64)
    for j in range(size):
        u, row = 2 * (states[j] - f.low[j]) / f.width[j] - 1, j * MOST_DEGREES
        chebyshev[row], chebyshev[row + 1] = 1.0, u
        for k in range(row + 2, row + f.degrees[-1, j] + 1):
            chebyshev[k] = 2 * u * chebyshev[k - 1] - chebyshev[k - 2]
    total = 0.0
    for term in range(f.coefficients.size):
        product = f.coefficients[term]
        for j in range(size):
            product *= chebyshev[np.uint64(j * MOST_DEGREES + f.degrees[term, j])]
        total += product
    return _cut(total, f.bounds)


@cached_njit()
def _tables(f: Table, points: np.ndarray) -> np.ndarray:
    found, scratch = np.empty(len(points)), np.empty(points.shape[1])
    for k in range(len(points)):
        found[k] = _table(f, points[k], scratch)
    return found


@cached_njit()
def _polynomials(f: Polynomial, points: np.ndarray) -> np.ndarray:
    found = np.empty(len(points))
    for k in range(len(points)):
        found[k] = _polynomial(f, points[k], found)
    return found
