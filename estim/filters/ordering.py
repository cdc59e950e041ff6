"""Put particles in an order in which neighbours have similar states.

Systematic resampling in such an order picks nearly the same ancestors after a small change of the weights, and
gives quasi-random shocks something to be even over. Two features are ordered along a Hilbert curve.
"""

import math

import numpy as np

from ..numerics.caching import cached_njit
from .weights import SUMS


def _hilbert(bits: int) -> np.ndarray:
    """Each cell's position on the curve through a square of side 2**bits."""
    curve = np.zeros((1, 1), np.int32)
    for _ in range(bits):
        n = curve.size
        curve = np.block([[curve.T, curve + n], [curve.T[::-1, ::-1] + 3 * n, curve + 2 * n]])
    return curve


_BITS = 7
_CURVE = _hilbert(_BITS)
_SIDE = 2**_BITS


@cached_njit(nogil=True, fastmath=SUMS, error_model="numpy")
def sort_particles(x: np.ndarray, y: np.ndarray, cells: np.ndarray, tally: np.ndarray, order: np.ndarray) -> None:
    """Fill `order` by a counting sort. `cells` and `tally` are scratch arrays, as long as it and twice as long."""
    count = order.size
    x0, y0 = x[0], y[0]
    mx = my = xx = xy = yy = 0.0
    for i in range(count):
        dx, dy = x[i] - x0, y[i] - y0
        mx, my, xx, xy, yy = mx + dx, my + dy, xx + dx * dx, xy + dx * dy, yy + dy * dy
    mx, my = mx / count, my / count
    xx, xy, yy = xx / count - mx * mx + 1e-300, xy / count - mx * my, yy / count - my * my
    slope = xy / xx  # the second axis is the part of y that x does not explain
    x_scale = _SIDE / 5 / math.sqrt(xx)
    y_scale = _SIDE / 5 / math.sqrt(max(yy - slope * xy, 1e-6 * yy) + 1e-300)
    bits = min(int(math.log2(2 * count)), 2 * _BITS)
    for i in range(count):
        dx = x[i] - x0 - mx
        across, up = dx * x_scale + _SIDE / 2, (y[i] - y0 - my - slope * dx) * y_scale + _SIDE / 2
        across, up = min(across if across > 0 else 0.0, _SIDE - 1.0), min(up if up > 0 else 0.0, _SIDE - 1.0)
        cells[i] = np.int32(across) * _SIDE + np.int32(up)
    tally[: 2**bits] = 0
    curve = _CURVE.reshape(-1)
    for i in range(count):
        cells[i] = curve[np.uint32(cells[i])] >> (2 * _BITS - bits)
        tally[np.uint32(cells[i])] += 1
    total = 0
    for cell in range(2**bits):
        total, tally[cell] = total + tally[cell], total
    for i in range(count):
        own = np.uint32(cells[i])
        order[np.uint32(tally[own])] = i
        tally[own] += 1
