"""Θ in many markets, from Θ solved at a few abilities.

The kinks of Θ lie near the productivity at which a job breaks even. At a given distance from that productivity, Θ is
smooth in ability, and a cubic through the four nearest solved abilities gives it.
"""

import numpy as np

from estim.numerics import cached_njit

STENCIL = 4


@cached_njit(error_model="numpy", fastmath={"contract"})
def interpolate(solved: np.ndarray, solved_shifts: np.ndarray, places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Coefficients (market, piece, power of employment, power of the position in the piece), laid out as `solved` is.

    The solved abilities are evenly spaced, and `places` are the markets' among them, from 0. The shifts are the
    break-even productivities, in pieces.
    """
    count, pieces, order, _ = solved.shape
    result = np.zeros((places.size, pieces, order, 3))
    values = np.empty((2 * pieces + 1, order))  # at the pieces' ends and middles
    for market, place in enumerate(places):
        first = min(max(int(place) - 1, 0), count - STENCIL)
        values[:] = 0
        for k in range(first, first + STENCIL):
            weight = 1.0
            for other in range(first, first + STENCIL):
                weight *= 1.0 if other == k else (place - other) / (k - other)
            _add(values, weight, solved[k], solved_shifts[k] - shifts[market])
        for piece in range(pieces):
            curved = 0 < piece < pieces - 1  # the end pieces go on for ever
            for power in range(order):
                left, right = values[2 * piece, power], values[2 * piece + 2, power]
                middle = values[2 * piece + 1, power]
                result[market, piece, power, 0] = middle if curved else (left + right) / 2
                result[market, piece, power, 1] = right - left
                result[market, piece, power, 2] = 2 * (left + right - 2 * middle) if curved else 0.0
    return result


@cached_njit(error_model="numpy", fastmath={"contract"})
def _add(values: np.ndarray, weight: float, coefficients: np.ndarray, shift: float) -> None:
    for point in range(len(values)):
        position = point / 2 + shift
        piece = np.uint64(min(max(0.0, position), len(coefficients) - 1))
        t = position - piece - 0.5
        for power in range(np.uint64(values.shape[1])):
            c0, c1, c2 = coefficients[piece, power, 0], coefficients[piece, power, 1], coefficients[piece, power, 2]
            values[point, power] += weight * (c0 + t * (c1 + t * c2))
