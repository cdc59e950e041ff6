"""A function of two states: a polynomial in x, and a piecewise polynomial in a. Both solvers return one."""

from typing import NamedTuple

import numpy as np

from ...numerics.caching import cached_njit


class Surface(NamedTuple):
    """f(x, a) = Σ coefficients[piece, i, j] uⁱ tʲ.

    u is x mapped from its range to [−1, 1]. The range of a is cut into equal pieces, and t is the distance
    from the middle of the piece, in pieces. The first and last pieces continue beyond the range.
    """

    coefficients: np.ndarray
    x_range: tuple[float, float]
    a_range: tuple[float, float]


@cached_njit()
def evaluate(
    coefficients: np.ndarray, x_range: tuple[float, float], a_range: tuple[float, float], x: float, a: float
) -> float:
    """The value at one point, as `evaluate(*surface, x, a)`."""
    pieces, x_order, a_order = coefficients.shape
    position = (a - a_range[0]) / (a_range[1] - a_range[0]) * pieces
    piece = int(min(max(0.0, position), pieces - 1))
    t = position - piece - 0.5
    u = 2 * (x - x_range[0]) / (x_range[1] - x_range[0]) - 1
    total = 0.0
    for i in range(x_order - 1, -1, -1):
        term = 0.0
        for j in range(a_order - 1, -1, -1):
            term = term * t + coefficients[piece, i, j]
        total = total * u + term
    return total


@cached_njit()
def evaluate_many(surface: Surface, x: np.ndarray, a: np.ndarray) -> np.ndarray:
    values = np.empty(x.size)
    for k in range(x.size):
        values[k] = evaluate(surface.coefficients, surface.x_range, surface.a_range, x[k], a[k])
    return values


def from_unit(u: np.ndarray, interval: tuple[float, float]) -> np.ndarray:
    """Map [−1, 1] to an interval."""
    return interval[0] + (u + 1) / 2 * (interval[1] - interval[0])


def to_unit(x: np.ndarray, interval: tuple[float, float]) -> np.ndarray:
    return 2 * (x - interval[0]) / (interval[1] - interval[0]) - 1
