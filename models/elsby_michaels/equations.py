"""The model of Elsby and Michaels (NBER working paper 13777, revised 2011). Numbers in brackets are the paper's.

A firm with n workers produces p x n^α a week. With probability λ it draws a new x from G, a Pareto with mean one.
Firing is free and a hire costs c/q, so it fires if x < R(n), hires if x > Rv(n), and otherwise stays as it is.
H(n) is the share of firms with at most n workers. As in (28) and (31), only a firm with a new x adjusts.

The paper's fixed effect φ multiplies a firm's size by φ^(1/(1−α)) and changes no wage or rate, so here it is one.
Every function takes numbers or arrays, with firm size along the last axis.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .parameters import Calibration


class Economy(Calibration):
    @cached_property
    def k(self) -> float:
        """The shape of G."""
        return 1 + (1 + self.sd_x**-2) ** 0.5

    @cached_property
    def x_min(self) -> float:
        return 1 - 1 / self.k

    @cached_property
    def gamma(self) -> float:
        """A firm that hires lowers the wage of all its workers. Bargaining thus turns α into γ."""
        return self.alpha / (1 - self.eta * (1 - self.alpha))


# Idiosyncratic productivity


def above(e: Economy, y: Any) -> Any:
    """1 − G(y)."""
    return (e.x_min / np.maximum(y, e.x_min)) ** e.k


def mean_above(e: Economy, y: Any) -> Any:
    """E[x; x > y]."""
    return (e.x_min / np.maximum(y, e.x_min)) ** (e.k - 1)


def excess(e: Economy, y: Any, chance: Any) -> Any:
    """E max(x − y, 0), given the `chance` that x is `above` y."""
    return np.maximum(y, e.x_min) * chance / e.x_min - y * chance


# Matching and wages


def finding_rate(e: Economy, theta: Any, mu: Any) -> Any:
    return mu * theta ** (1 - e.psi)


def hiring_cost(e: Economy, theta: Any, mu: Any) -> Any:
    """c/q."""
    return e.c / (mu * theta**-e.psi)


def base_wage(e: Economy, next_theta: Any) -> Any:
    """The part of the wage (10) that is the same at all firms."""
    return e.eta * e.beta * e.c * next_theta + (1 - e.eta) * e.b


def wage(e: Economy, output_per_worker: Any, next_theta: Any) -> Any:
    """(10)."""
    return e.eta * e.gamma * output_per_worker + base_wage(e, next_theta)


# The firm. Between its thresholds the marginal worker is worth J = K(x − R), from 0 at R (14) to c/q at Rv (13).


def marginal_revenue(e: Economy, n: Any) -> Any:
    """What the marginal worker adds to output less the wage bill, per unit of p x and before the base wage."""
    return (1 - e.eta) * e.gamma * n ** (e.alpha - 1)


def slope(e: Economy, revenue: Any, next_slope: Any, next_lam: Any) -> Any:
    """K. Today's x lasts until the next draw."""
    return revenue + e.beta * (1 - next_lam) * next_slope


def cost_of_keeping(e: Economy, base: Any, next_slope: Any, next_r: Any, next_lam: Any, option: Any) -> Any:
    """K R, from (14) to (16). A new draw makes J worth K times the `option`, the `excess` over R less that over Rv."""
    return base + e.beta * next_slope * ((1 - next_lam) * next_r - next_lam * option)


# Aggregation. At each n, `larger` is 1 − H, which keeps its digits far up the tail where H would not. `down` = λG(R) is
# the chance that a larger firm falls below n, and `up` = λ(1 − G(Rv)) the chance that a smaller one passes it.


def separations(larger_before: Any, down: Any) -> Any:
    """The integrand of S in (28)."""
    return larger_before * down


def hires(larger_before: Any, up: Any) -> Any:
    """The integrand of M in (28)."""
    return (1 - larger_before) * up


def next_larger(larger_before: Any, down: Any, up: Any) -> Any:
    """(31)."""
    return larger_before + hires(larger_before, up) - separations(larger_before, down)


def steady_larger(down: Any, up: Any) -> Any:
    """(19)."""
    return up / (down + up)


def drawn_productivity(e: Economy, larger_before: Any, r: Any, rv: Any) -> Any:
    """E[x; size > n] among the firms that have just drawn and adjusted."""
    return (1 - larger_before) * mean_above(e, rv) + larger_before * mean_above(e, r)
