"""Where the markets lie in the Beta distribution of abilities.

Placement depends on that distribution alone, and smoothly. So a likelihood is smooth in its parameters, and a
counterfactual that changes other parameters can carry each market's state over.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss
from scipy.special import betainc, betaincinv

from ..parameters import ABSENT

PAPER_MARKETS = 30
_PAPER_LOW_MARKETS = 20  # they share the first decile, where the regimes change (appendix C.3)
_POINTS = 96  # stand for the distribution above the cut, and far outnumber its Gauss nodes


class Rule(NamedTuple):
    """Narrow `cells` up to the quantile `cut`, where regimes change, and Gauss `nodes` above, where markets hire.

    The cells' edges are the quantiles cut × (k / cells)^`power`, so they are lightest where layoffs are most common.
    """

    cells: int
    nodes: int
    cut: float
    power: float

    @property
    def markets(self) -> int:
        return self.cells + self.nodes


def ability_shape(params: Mapping[str, float]) -> tuple[float, float]:
    params = {**ABSENT, **params}
    return params["ability_a"], params["ability_b"]


def mean_ability(params: Mapping[str, float]) -> float:
    first, second = ability_shape(params)
    return params["y_min"] + first / (first + second)


def market_abilities(params: Mapping[str, float], rule: Rule | None) -> tuple[np.ndarray, np.ndarray]:
    """Each market's ability and weight. Without a rule, they are the paper's."""
    places, weight = markets(ability_shape(params), rule) if rule else paper_markets(ability_shape(params))
    return params["y_min"] + places, weight


def paper_markets(shape: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Each market's place in [0, 1], the middle of its cell, and its weight, the cell's probability."""
    decile = betaincinv(*shape, 0.1)
    low = np.linspace(0, decile, _PAPER_LOW_MARKETS, endpoint=False)
    edges = np.concatenate([low, np.linspace(decile, 1, PAPER_MARKETS - _PAPER_LOW_MARKETS + 1)])
    return (edges[1:] + edges[:-1]) / 2, np.diff(betainc(*shape, edges))


def markets(shape: tuple[float, float], rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """Each market's place in [0, 1], in rising order, and its weight. A cell's place is its mean."""
    first, second = shape
    quantiles = rule.cut * np.linspace(0, 1, rule.cells + 1) ** rule.power
    edges, masses = betaincinv(first, second, quantiles), np.diff(quantiles)
    means = first / (first + second) * np.diff(betainc(first + 1, second, edges)) / masses
    nodes, weights = _gauss(shape, rule.cut, rule.nodes)
    return np.r_[np.clip(means, edges[:-1], edges[1:]), nodes], np.r_[masses, weights]


def _gauss(shape: tuple[float, float], cut: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule above a quantile. It is exact for polynomials in the log, as rates curve most low down.

    The nodes are the eigenvalues of multiplication by the variable, among the orthonormal polynomials.
    """
    shares, masses = _unit_rule()
    logs = np.log(np.maximum(betaincinv(*shape, cut + (1 - cut) * shares), np.finfo(float).tiny))
    unit = 2 * (logs - logs[0]) / max(logs[-1] - logs[0], np.finfo(float).eps) - 1
    basis = np.linalg.qr(np.sqrt(masses)[:, None] * chebvander(unit, count - 1))[0]
    nodes, vectors = np.linalg.eigh(basis.T * logs @ basis)
    return np.exp(nodes), (1 - cut) * vectors[0] ** 2


@cache
def _unit_rule() -> tuple[np.ndarray, np.ndarray]:
    """Points and weights on [0, 1] that crowd at its ends, where a quantile function is steep."""
    points, weights = leggauss(_POINTS)
    masses = weights * np.cos(np.pi / 2 * points)
    return (1 + np.sin(np.pi / 2 * points)) / 2, masses / masses.sum()
