"""A banded linear system in float32, for Newton steps, which need not be exact.

Each row keeps a window of columns that starts at a multiple of the vector width, so elimination is whole vectors
at fixed places. There is no pivoting: the solvers' matrices are an identity less a discounted transition, and a
bad step would show in the caller's residual.
"""

import numpy as np

from ...numerics.caching import cached_njit
from ...numerics.lanes import fma, load, store

_WIDTH = 16


@cached_njit()
def empty_band(size: int, below: int, above: int) -> np.ndarray:
    """Zeros, for a matrix with so many diagonals below and above the main one."""
    length = ((below + above) // _WIDTH + 3) * _WIDTH
    raw = np.zeros(size * length + _WIDTH, np.float32)
    start = (-np.int64(raw.ctypes.data) // 4) % _WIDTH
    return raw[start : start + size * length].reshape(size, length)


@cached_njit(forceinline=True)
def first_column(row: int, below: int) -> int:
    """Entry (row, column) of the matrix is band[row, column − first_column(row, below)]."""
    return (row - below) & -_WIDTH


@cached_njit(fastmath={"contract", "reassoc"}, error_model="numpy")
def solve_band(band: np.ndarray, below: int, above: int, right: np.ndarray) -> np.ndarray:
    """The solution. `band` is destroyed."""
    size, length = band.shape
    x, flat = right.copy(), band.reshape(-1)
    for c in range(size):
        pivot = c * length - first_column(c, below)
        scale = np.float32(-1) / flat[np.uint64(pivot + c)]
        for r in range(c + 1, min(c + below + 1, size)):
            row = r * length - first_column(r, below)
            factor = flat[np.uint64(row + c)] * scale
            if abs(factor) > 1e-9:  # smaller ones change nothing, and would breed slow denormals
                x[np.uint64(r)] += factor * x[c]
                for k in range(c & -_WIDTH, c + above + 1, _WIDTH):
                    store(flat, row + k, fma(load(flat, pivot + k, _WIDTH), factor, load(flat, row + k, _WIDTH)))
    for r in range(size - 1, -1, -1):
        entries, known = band[r, r - first_column(r, below) :], x[r : r + above + 1]
        total = 0.0
        for k in range(1, known.size):
            total += entries[k] * known[k]
        x[r] = (x[r] - total) / entries[0]
    return x
