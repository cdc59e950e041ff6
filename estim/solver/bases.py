"""Families of functions on the cube [−1, 1]ᵈ. A member is known by its values at the family's nodes."""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..errors import InputError
from .functions import MOST_DEGREES, Polynomial, Table

_MOST_TERMS, _MOST_CELLS = 4000, 200_000


class Basis(Protocol):
    nodes: np.ndarray  # (node, state)

    def weights(self, points: np.ndarray) -> Any:
        """The matrix, dense or sparse, that takes the values at the nodes to those at the points."""

    def function(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, bounds: Any) -> Polynomial | Table:
        """The member with these values, on the box from `low` to `high`."""


def _product(axes: list[np.ndarray]) -> np.ndarray:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _floats(values: Any) -> tuple[Any, ...]:
    return tuple(map(float, values))


class Polynomials:
    """Products of Chebyshev polynomials, with the `degrees` (term, state)."""

    def __init__(self, nodes: np.ndarray, degrees: np.ndarray) -> None:
        self.nodes, self.degrees = nodes, np.vstack([degrees, degrees.max(axis=0)])
        self.to_coefficients = np.linalg.solve(self._terms(nodes), np.eye(len(nodes)))

    def _terms(self, points: np.ndarray) -> np.ndarray:
        each, found = chebvander(points, self.degrees.max()), np.ones(1)
        for j, degrees in enumerate(self.degrees[:-1].T):
            found = found * each[:, j, degrees]
        return found

    def weights(self, points: np.ndarray) -> np.ndarray:
        return self._terms(points) @ self.to_coefficients

    def function(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, bounds: Any) -> Polynomial:
        coefficients = self.to_coefficients @ values
        return Polynomial(coefficients, self.degrees, _floats(low), _floats(high - low), _floats(bounds))


def _check_size(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"the basis would have {count:,} nodes, and the limit is {most:,}: use fewer, or 'smolyak'")


@cache
def chebyshev(counts: tuple[int, ...]) -> Polynomials:
    """The tensor product, with nodes at the Chebyshev roots (Judd, 1992)."""
    _check_size(math.prod(counts), _MOST_TERMS)
    if max(counts) > MOST_DEGREES:
        raise InputError(f"a polynomial takes at most {MOST_DEGREES} nodes in a state: use the basis 'piecewise'")
    return Polynomials(_product([chebpts1(n) for n in counts]), _product([np.arange(n) for n in counts]))


@cache
def smolyak(counts: tuple[int, ...]) -> Polynomials:
    """A sparse grid on nested Chebyshev extrema, in the anisotropic form of Judd, Maliar, Maliar and Valero (2014).

    Each state has 2ᵏ + 1 nodes along its own axis, and the largest k is the grid's level.
    """
    if any(n not in (3, 5, 9, 17, 33, 65) for n in counts):
        raise InputError(f"a Smolyak grid has 3, 5, 9, 17, 33 or 65 nodes along a state, not {counts}")
    levels = [(n - 1).bit_length() - 1 for n in counts]
    new_nodes = [np.zeros(1), np.array([-1.0, 1.0])]
    new_nodes += [np.cos(np.pi * np.arange(1, 2**k, 2) / 2**k) for k in range(2, max(levels) + 1)]
    new_degrees = np.split(np.arange(max(counts)), np.cumsum([len(nodes) for nodes in new_nodes])[:-1])
    blocks: list[tuple[int, ...]] = [()]
    for most in levels:
        blocks = [(*block, k) for block in blocks for k in range(min(most, max(levels) - sum(block)) + 1)]
    _check_size(sum(math.prod(len(new_nodes[k]) for k in block) for block in blocks), _MOST_TERMS)
    nodes, degrees = (
        np.vstack([_product([new[k] for k in block]) for block in blocks]) for new in (new_nodes, new_degrees)
    )
    return Polynomials(nodes, degrees)


class Piecewise:
    """Multilinear on an even grid. A kink spoils only its own cell."""

    def __init__(self, counts: tuple[int, ...]) -> None:
        _check_size(math.prod(counts), _MOST_CELLS)
        self._counts, self.nodes = counts, _product([np.linspace(-1, 1, n) for n in counts])
        self._corners = np.array(list(itertools.product((0, 1), repeat=len(counts))))

    def weights(self, points: np.ndarray) -> Any:
        from scipy.sparse import csr_array

        counts, corners = np.array(self._counts), self._corners
        position = (points + 1) / 2 * (counts - 1)
        cell = np.clip(np.nan_to_num(position), 0, counts - 2).astype(int)
        shares = (position - cell)[:, None]
        weights = np.where(corners, shares, 1 - shares).prod(axis=2)
        columns = np.add.outer(np.ravel_multi_index(cell.T, counts), np.ravel_multi_index(corners.T, counts))
        rows = len(corners) * np.arange(len(points) + 1)
        return csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(points), len(self.nodes)))

    def function(self, values: np.ndarray, low: np.ndarray, high: np.ndarray, bounds: Any) -> Table:
        density = (np.array(self._counts) - 1) / (high - low)
        return Table(values.copy(), self._counts, _floats(low), _floats(density), _floats(bounds))


BASES: dict[str, Callable[[tuple[int, ...]], Basis]] = {
    "chebyshev": chebyshev,
    "smolyak": smolyak,
    "piecewise": cache(Piecewise),
}
