"""Many polynomials of a few inputs, for any number of paths at a time. Pruned rules and global ones are both such.

`work` has a column per particle. Its rows are zero, one, the inputs, and then each product of two earlier rows.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.caching import cached_njit

INPUTS = 2  # the first row of the inputs


class Policy(NamedTuple):
    """`constants` are what the step reads. An input is shifted by `centre`, and then multiplied by `scale`.

    A row of `products` (a, b, c) makes a b, or 2 a b − c if c is not the row of zeros. `weights` (result, row) add the
    rows up or, in a table, are the results at evenly spaced nodes. The first state is `first_mean` + `first_root` z.
    """

    constants: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    products: np.ndarray
    weights: np.ndarray
    first_mean: np.ndarray
    first_root: np.ndarray


class Terms:
    """The rows of `work`, which grow as they are asked for."""

    def __init__(self, inputs: int) -> None:
        self._first = INPUTS + inputs
        self._rows: dict[tuple[int, int, int], int] = {}

    def __len__(self) -> int:
        return self._first + len(self._rows)

    def times(self, *rows: int) -> int:
        found = 1
        for row in rows:
            found = found * row if 1 in (found, row) else self._rows.setdefault((found, row, 0), len(self))
        return found

    def chebyshev(self, input: int, degree: int) -> int:
        pair = 1, INPUTS + input
        for _ in range(degree - 1):
            pair = pair[1], self._rows.setdefault((INPUTS + input, pair[1], pair[0]), len(self))
        return pair[degree > 0]

    @property
    def products(self) -> np.ndarray:
        return np.array(list(self._rows), np.int64).reshape(-1, 3)


@cached_njit(nogil=True, fastmath={"contract"}, error_model="numpy", _nrt=False)
def polynomials(policy: Policy, work: np.ndarray, results: np.ndarray) -> None:
    """The first results, as many as there is room for. The inputs are used up."""
    width, first, number = np.uint64(work.shape[1]), INPUTS + len(policy.centre), work.dtype.type
    for i in range(width):
        work[0, i], work[1, i] = 0, 1
    for j in range(len(policy.centre)):
        centre, scale = number(policy.centre[j]), number(policy.scale[j])
        for i in range(width):
            work[INPUTS + j, i] = (work[INPUTS + j, i] - centre) * scale
    for k in range(len(policy.products)):
        a, b, c = policy.products[k, 0], policy.products[k, 1], policy.products[k, 2]
        factor = number(2 if c else 1)
        for i in range(width):
            work[first + k, i] = factor * work[a, i] * work[b, i] - work[c, i]
    for k in range(len(results)):
        for i in range(width):
            results[k, i] = 0
        for row in range(policy.weights.shape[1] - 1, 0, -1):  # the small terms first
            weight = number(policy.weights[k, row])
            for i in range(width if weight != 0 else np.uint64(0)):
                results[k, i] += weight * work[row, i]


@cached_njit(nogil=True, fastmath={"contract"}, error_model="numpy", _nrt=False)
def table(policy: Policy, work: np.ndarray, results: np.ndarray) -> None:
    """The same for functions of one input that are linear between nodes, and beyond the outermost."""
    number = work.dtype.type
    centre, scale, last = number(policy.centre[0]), number(policy.scale[0]), number(policy.weights.shape[1] - 2)
    for k in range(len(results)):
        for i in range(np.uint64(work.shape[1])):
            position = (work[INPUTS, i] - centre) * scale
            cell = np.floor(position if position > 0 else number(0))  # NaN goes to the first
            cell = cell if cell < last else last
            place = np.uint64(np.int32(cell))
            low, high = number(policy.weights[k, place]), number(policy.weights[k, place + np.uint64(1)])
            results[k, i] = low + (position - cell) * (high - low)
