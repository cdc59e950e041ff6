"""The functional equation that the solvers take, and how far a solution is from satisfying it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .surface import Surface, evaluate_many, from_unit

Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Equation(NamedTuple):
    """f(x, a) = E payoff(x′, a′, f(x′, a′)), with x′ = move(x, a, f(x, a)) and a′ = rho a + sigma e.

    `move` and `payoff` take three flat arrays of one length and return a fourth. `payoff` includes the discount.
    """

    move: Rule
    payoff: Rule
    rho: float
    sigma: float


def euler_errors(equation: Equation, surface: Surface) -> np.ndarray:
    """|f − E payoff| at 600 points that fill the surface's domain and are no solver's nodes.

    The expectation is a dense trapezoid rule, so the error of a solver's own quadrature counts too.
    """
    spread = np.outer(np.arange(1, 601), [2**0.5, 3**0.5]) % 1 * 2 - 1
    x, a = from_unit(spread[:, 0], surface.x_range), from_unit(spread[:, 1], surface.a_range)
    shocks = np.linspace(-6, 6, 97)
    weights = np.exp(-(shocks**2) / 2)
    f = evaluate_many(surface, x, a)
    x_next = np.repeat(equation.move(x, a, f), shocks.size)
    a_next = np.add.outer(equation.rho * a, equation.sigma * shocks).ravel()
    payoffs = equation.payoff(x_next, a_next, evaluate_many(surface, x_next, a_next))
    return np.abs(f - payoffs.reshape(x.size, -1) @ weights / weights.sum())
