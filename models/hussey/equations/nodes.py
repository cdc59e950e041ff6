"""Functions and masses that are held at nodes: interpolation, roots and lotteries. There is no economics here."""

from typing import Any

import numpy as np
from numba import njit

from estim.numerics import cached_njit

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
compiled = cached_njit(no_cfunc_wrapper=True, **_OPTIONS)
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)  # quicker to compile. Python cannot call it


@inner
def share_above(u: float) -> float:
    """The part of a node's cell that lies above a threshold u steps below the node. Neighbouring cells overlap."""
    u = min(max(u, -1.0), 1.0)
    return 0.5 + u - 0.5 * u * abs(u)


@inner
def local_slope(gains: np.ndarray, i: int) -> float:
    """How much a gain changes from one productivity to the next."""
    down, up = gains[i] - gains[max(i - 1, 0)], gains[min(i + 1, len(gains) - 1)] - gains[i]
    return np.sqrt(0.5 * (down * down + up * up) + 1e-18)


@inner
def root_place(table: np.ndarray, i: int, sign: float) -> float:
    """Where row i first reaches zero: from below if the sign is 1, and from above if it is −1."""
    if sign * table[i, 0] >= 0:
        return 0.0
    for k in range(1, table.shape[1]):
        if sign * table[i, k] >= 0:
            return k - table[i, k] / (table[i, k] - table[i, k - 1])
    return table.shape[1] - 1.0


@inner
def value_at(table: np.ndarray, i: int, place: float) -> float:
    k = max(min(int(place), table.shape[1] - 2), 0)
    return table[i, k] + (place - k) * (table[i, k + 1] - table[i, k])


@inner
def add_mass(table: np.ndarray, i: int, place: float, mass: float) -> None:
    k = max(min(int(place), table.shape[1] - 2), 0)
    table[i, k] += mass * (k + 1 - place)
    table[i, k + 1] += mass * (place - k)


@inner
def clamp_values(table: np.ndarray, limits: np.ndarray, column: int) -> None:
    """Give each wage beyond the limits in this column and the next the value at that limit."""
    for i in range(len(table)):
        low, high = limits[i, column], limits[i, column + 1]
        at_low, at_high = value_at(table, i, low), value_at(table, i, high)
        for k in range(table.shape[1]):
            table[i, k] = at_low if k < low else at_high if k > high else table[i, k]


@inner
def clamp_masses(table: np.ndarray, limits: np.ndarray, column: int) -> None:
    """Move the mass beyond the limits in this column and the next to those limits."""
    for i in range(len(table)):
        low, high = limits[i, column], limits[i, column + 1]
        under = over = 0.0
        for k in range(table.shape[1]):
            under += table[i, k] if k < low else 0.0
            over += table[i, k] if k > high else 0.0
            table[i, k] = table[i, k] if low <= k <= high else 0.0
        add_mass(table, i, low, under)
        add_mass(table, i, high, over)


@inner
def apply_transition(move: np.ndarray, table: np.ndarray, sign: float) -> np.ndarray:
    """`move @ table` if the sign is 1, and `move.T @ table` if it is −1. Most of `move` is zero."""
    found = np.zeros(table.shape)
    for i in range(len(table)):
        for m in range(len(table)):
            if weight := move[i, m] if sign > 0 else move[m, i]:
                for k in range(table.shape[1]):
                    found[i, k] += weight * table[m, k]
    return found
