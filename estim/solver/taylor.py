"""Decision rules of orders two and three (Schmitt-Grohé and Uribe, 2004; Andreasen, 2012).

The model is E F(y′, y, y₋, e) = 0, and its rule is y = g(z). z is the states x among y₋, the shocks e, and the scale σ
of future shocks. Each order's derivatives of g solve a linear equation, whose known part comes from the chain rule.
Tensors have the function's axis first. w is z followed by next period's shocks, times σ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, SolveError

_MOST_NUMBERS = 60_000_000  # in one tensor


class Derivatives(NamedTuple):
    """Of F. `tensors[k][i]` has order k + 1, for equation i and its `columns` of the `jacobian`."""

    jacobian: np.ndarray
    columns: Sequence[np.ndarray]
    tensors: Sequence[Sequence[np.ndarray]]


def taylor_rules(f: Derivatives, first: np.ndarray, states: np.ndarray) -> list[np.ndarray]:
    """The derivatives of g, up to the order of those of F. `first` has the slopes in x and e."""
    from scipy.linalg import schur

    (size, known), count = first.shape, len(states)
    shocks = known - count
    if 3 * size * (known + 1 + shocks) ** len(f.tensors) > _MOST_NUMBERS:
        raise InputError(f"{count} states and {shocks} shocks are too many for order {len(f.tensors)}: use a lower one")
    g, later = [np.c_[first, np.zeros(size)]], f.jacobian[:, :size]
    today = f.jacobian[:, size : 2 * size].copy()
    today[:, states] += later @ first[:, :count]
    forward = np.flatnonzero(later.any(axis=0))
    triangle, basis = schur(first[states, :count], output="complex")

    def solved(known_part: np.ndarray) -> np.ndarray:
        """X (variable, x and e, …), for which `today` X + `later` X(h, …, h) + the known part = 0."""
        power = known_part.ndim - 1
        right = -np.linalg.solve(today, known_part.reshape(size, -1)).reshape(known_part.shape)
        ahead = np.linalg.solve(today, later[:, forward])
        own = _contract(right[forward][(slice(None), *[slice(count)] * power)], *[basis] * power)
        own = _contract(_sylvester(ahead[forward], triangle, own), *[basis.conj().T @ first[states]] * power).real
        return right - np.tensordot(ahead, own, 1)

    for order in range(2, len(f.tensors) + 1):
        g.append(np.zeros((size, *[known + 1] * order)))
        block = (slice(None), *[slice(known)] * order)
        try:
            g[-1][block] = solved(_chain(f, g, states, shocks)[block])
            found, risk = _chain(f, g, states, shocks), block[:-2]
            correction = solved(
                found[(*risk, known, known)] + np.trace(found[risk][..., known + 1 :, known + 1 :], 0, -2, -1)
            )
        except np.linalg.LinAlgError:
            raise SolveError(f"the equations of order {order} are singular") from None
        for place in range(1, order + 1) if order == 3 else [1]:
            np.moveaxis(g[-1], place, 1)[(*risk, known, known)] = correction
    return g


def _contract(tensor: np.ndarray, *inner: np.ndarray) -> np.ndarray:
    for part in inner:
        tensor = np.tensordot(tensor, part, (1, 0))
    return tensor


def _composed(outer: Sequence[np.ndarray], inner: Sequence[np.ndarray], order: int) -> np.ndarray:
    """Faà di Bruno's formula."""
    found = _contract(outer[0], inner[order - 1])
    if order == 3:
        mixed = _contract(outer[1], inner[1], inner[0])
        found += mixed + mixed.transpose(0, 1, 3, 2) + mixed.transpose(0, 3, 1, 2)
    return found + _contract(outer[order - 1], *[inner[0]] * order) if order > 1 else found


def _chain(f: Derivatives, g: Sequence[np.ndarray], states: np.ndarray, shocks: int) -> np.ndarray:
    """The highest derivatives of F with respect to w, under the rule as far as it is known."""
    (size, width), count, order = g[0].shape, len(states), len(g)
    now = [np.pad(tensor, [(0, 0)] + [(0, shocks)] * (k + 1)) for k, tensor in enumerate(g)]
    next_z = [np.concatenate([tensor[states], np.zeros((shocks + 1, *tensor.shape[1:]))]) for tensor in now]
    next_z[0][count:-1, width:], next_z[0][-1, width - 1] = np.eye(shocks), 1
    arguments = [
        np.concatenate([_composed(g, next_z, k + 1), tensor, np.zeros((size + shocks, *tensor.shape[1:]))])
        for k, tensor in enumerate(now)
    ]
    arguments[0][np.r_[2 * size + states, 3 * size + np.arange(shocks)], np.arange(width - 1)] = 1
    return np.concatenate([
        _composed([tensors[i][None] for tensors in f.tensors], [part[columns] for part in arguments], order)
        for i, columns in enumerate(f.columns)
    ])  # fmt: skip


def _sylvester(matrix: np.ndarray, triangle: np.ndarray, right: np.ndarray) -> np.ndarray:
    """X + `matrix` X(T, …, T) = `right`, for an upper triangular T, by substitution along one axis at a time."""
    if right.ndim == 1:
        return np.linalg.solve(np.eye(len(matrix)) + matrix, right)
    found = np.zeros(right.shape, complex)
    for j in range(len(triangle)):
        earlier = _contract(np.tensordot(found[:, :j], triangle[:j, j], (1, 0)), *[triangle] * (right.ndim - 2))
        found[:, j] = _sylvester(triangle[j, j] * matrix, triangle, right[:, j] - np.tensordot(matrix, earlier, 1))
    return found
