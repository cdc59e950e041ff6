"""Rules for an expectation over independent standard normals."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ..errors import InputError

_MOST_POINTS = 20_000


class Rule(NamedTuple):
    shocks: np.ndarray  # (point, shock)
    weights: np.ndarray


def unscented(size: int) -> Rule:
    """2d + 1 points. Exact to degree 3, and for each shock's fourth power."""
    axes = 3**0.5 * np.eye(size)
    return Rule(np.vstack([-axes, np.zeros((1, size)), axes]), np.r_[[1 / 6] * size, 1 - size / 3, [1 / 6] * size])


@cache
def gauss_hermite(size: int, points: int) -> Rule:
    """The product rule. Exact to degree 2 × points − 1 in each shock."""
    if points**size > _MOST_POINTS:
        raise InputError(f"{points} points in each of {size} shocks are too many: use the expectation 'monomial'")
    nodes, weights = hermegauss(points)
    which = np.array(list(itertools.product(range(points), repeat=size)), int)
    return Rule(nodes[which], (weights / weights.sum())[which].prod(axis=1))


def monomial(size: int) -> Rule:
    """2d² + 1 points. Exact to degree 5 (Stroud, 1971)."""
    axes, spread = np.vstack([np.eye(size), -np.eye(size)]), size + 2
    pairs = [a + b for a, b in itertools.combinations(axes, 2) if a @ b == 0]
    shocks = np.vstack([np.zeros((1, size)), spread**0.5 * axes, *((spread / 2) ** 0.5 * pair for pair in pairs)])
    weights = np.r_[2 * spread, [(4 - size) / 2] * len(axes), [1.0] * len(pairs)] / spread**2
    return Rule(shocks, weights)


def referee(size: int) -> Rule:
    """The rule for Euler errors. It is finer than a solver's, so that the error of the solver's own counts too."""
    if size == 1:  # the trapezoid rule, which copes best with a kink
        shocks = np.linspace(-7, 7, 113)
        return Rule(shocks[:, None], np.exp(-(shocks**2) / 2) / np.exp(-(shocks**2) / 2).sum())
    return gauss_hermite(size, {2: 15, 3: 7, 4: 5}.get(size, 4)) if size <= 5 else monomial(size)
