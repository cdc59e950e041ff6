"""An `Equation` by the projection solver: a Chebyshev tensor basis, with unscented expectations.

This is very accurate for a smooth function and poor for one with kinks. Outside its box the polynomial means nothing.
"""

import numpy as np

from ..bases import chebyshev
from ..projection import Problem, project
from ..quadrature import unscented
from .equation import Equation
from .surface import Surface, evaluate_many


def collocate(
    equation: Equation,
    x_range: tuple[float, float],
    a_range: tuple[float, float],
    order: tuple[int, int],
    guess: Surface | float,
) -> tuple[Surface, float]:
    """Solve on `order` = (nodes in x, nodes in a). Returns the solution and its largest residual at the nodes."""

    def move(states: np.ndarray, f: np.ndarray, e: np.ndarray) -> np.ndarray:
        return np.array([equation.move(states[0], states[1], f[0]), equation.rho * states[1] + equation.sigma * e[0]])

    def residual(_: np.ndarray, f: np.ndarray, later: np.ndarray, f_next: np.ndarray) -> np.ndarray:
        return f - equation.payoff(later[0], later[1], np.ascontiguousarray(f_next[0]))

    (low, high), basis = np.transpose([x_range, a_range]), chebyshev(order)
    problem = Problem(move, residual, low, high, np.array([[-np.inf, np.inf]]), basis, unscented(1))
    x, a = problem.nodes.copy()
    found = project(
        problem, (evaluate_many(guess, x, a) if isinstance(guess, Surface) else np.full(x.size, guess))[None]
    )
    powers = (basis.nodes / [1, 2])[:, None] ** np.argwhere(np.ones(order))
    coefficients = np.linalg.solve(powers.prod(axis=2), found.values[0])
    return Surface(coefficients.reshape(1, *order), x_range, a_range), found.residual
