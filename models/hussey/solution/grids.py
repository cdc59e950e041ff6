"""The nodes for a job's productivity and for its wage, and the distributions of productivity on them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from estim import SolveError

from ..equations import Economy, net_output, rental_rate

_PADDING = 8  # nodes beyond each end, which catch the draws that fall outside


class Size(NamedTuple):
    """Counts of nodes, the length of a path, and the relative width of the band in which firms mix over a raise."""

    jobs: int
    wages: int
    months: int
    mixing: float


USUAL, FINER = Size(36, 32, 144, 0.5), Size(72, 64, 360, 0.25)


def economy(p: Mapping[str, float], size: Size, prospects: float) -> Economy:
    """The nodes are placed by `prospects`, a guess of what search is worth to the unemployed in a month."""
    a = _productivities(p, size.jobs, p["b"] + min(prospects, p["kappa"]))
    density = np.exp(-0.5 * ((a - 1) / p["sigma_h"]) ** 2) / (p["sigma_h"] * np.sqrt(2 * np.pi) * (2 * ndtr(4) - 1))
    entrants = density * np.gradient(a)
    entrants[-1] /= 2
    entrants[0] += 1 - entrants.sum()  # the draws below the nodes, which are thrown away as the lowest node is
    scalars = (float(p[name]) for name in Economy._fields[6:])
    move = _transitions(a, p["rho_a"], p["sigma_a"])
    wages = _wages(p["b"] + prospects, prospects / p["pi"], size.wages)
    return Economy(a, a ** (1 / (1 - p["alpha"])), move, entrants, wages, size.mixing, *scalars)


def _productivities(p: Mapping[str, float], count: int, needed: float) -> np.ndarray:
    """From a level at which no match can survive to the paper's upper end, closest together at the bottom."""
    even = (needed / net_output(p["alpha"], 1.0, rental_rate(p))) ** (1 - p["alpha"])  # a match breaks even
    drift = (1 - p["rho_a"]) * even
    variance = p["sigma_a"] ** 2
    discount = 1 - p["beta"] * (1 - p["p"])
    patience = variance / (drift + np.sqrt(drift**2 + 2 * variance * discount))  # how far below that a match waits
    low, high = even - patience - p["sigma_a"], 1 + 4 * p["sigma_h"]
    if not even < high - p["sigma_h"]:
        raise SolveError("hardly any new job produces more than b, so none is created: lower b or raise sigma_h")
    if low <= 0:
        raise SolveError("the least productive match would have a productivity below zero: raise b or lower sigma_a")
    u = np.linspace(0, 1, count)
    even_part = (high - low) / np.hypot(1, (high - low) / (13 * p["sigma_a"]))
    return np.asarray(low + even_part * u + (high - low - even_part) * u**4)


def _wages(outside: float, unit: float, count: int) -> np.ndarray:
    """Closest together round the flow value of unemployment, near which the marginal matches pay.

    Values are linear in a wage that is sure to be renegotiated, so the two end nodes can lie far out.
    """
    inner = 0.1 * unit * (0.2 + np.sinh(np.linspace(-2.8, 2.1, count - 2)))
    return outside + np.r_[-outside - unit, inner, outside + unit]


def _transitions(a: np.ndarray, rho: float, sigma: float) -> np.ndarray:
    """Equation (42). A normal draw is split between its two nearest nodes, which keeps its mean.

    The split adds variance, so each row's draw is narrowed until the variance is right too.
    """
    steps = np.arange(1, _PADDING + 1)
    below, above = max(a[1] - a[0], sigma), max(a[-1] - a[-2], sigma)
    nodes = np.r_[a[0] - below * steps[::-1], a, a[-1] + above * steps]
    gaps = rho * a[:, None] - nodes
    variance = np.full((len(a), 1), sigma**2)
    for _ in range(8):
        sd = np.sqrt(variance)
        excess = gaps * ndtr(gaps / sd) + sd * np.exp(-0.5 * (gaps / sd) ** 2) / np.sqrt(2 * np.pi)
        weights = np.diff(np.diff(excess) / np.diff(nodes), prepend=-1.0, append=0.0)
        variance = np.maximum(variance + sigma**2 - (weights * gaps**2).sum(axis=1, keepdims=True), 0.01 * sigma**2)
    weights = np.where(weights > 1e-12, weights, 0.0)
    move = np.add.reduceat(weights, np.r_[0, _PADDING + np.arange(1, len(a))], axis=1)
    return np.ascontiguousarray(move / move.sum(axis=1, keepdims=True))
