"""Chebyshev collocation with unscented expectations (Judd, 1992).

The unknown function is a tensor polynomial, and the equation holds exactly at the Chebyshev roots. This is very
accurate for a smooth function and poor for one with kinks. Outside its box the polynomial means nothing.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from .equation import Equation
from .newton import find_fixed_point
from .surface import Surface, evaluate_many, from_unit, to_unit

_SHOCKS = np.array([-(3**0.5), 0.0, 3**0.5])
_WEIGHTS = np.array([1, 4, 1]) / 6
_BUMP = 1e-9


def collocate(
    equation: Equation,
    x_range: tuple[float, float],
    a_range: tuple[float, float],
    order: tuple[int, int],
    guess: Surface | float,
    tolerance: float = 1e-10,
) -> tuple[Surface, float]:
    """Solve on `order` = (nodes in x, nodes in a). Returns the solution and its largest residual at the nodes."""
    u, v = chebpts1(order[0]), chebpts1(order[1])
    x, a = np.repeat(from_unit(u, x_range), v.size), np.tile(from_unit(v, a_range), u.size)
    vandermonde = np.kron(np.vander(u, increasing=True), np.vander(v / 2, increasing=True))
    a_next = np.add.outer(equation.rho * a, equation.sigma * _SHOCKS)
    a_powers = (to_unit(a_next, a_range)[..., None] / 2) ** np.arange(v.size)

    def residuals(values: np.ndarray) -> np.ndarray:
        """For several candidates at once: values and result are (candidate, node)."""
        count = len(values)
        coefficients = np.linalg.solve(vandermonde, values.T).T.reshape(count, *order)
        x_next = equation.move(np.tile(x, count), np.tile(a, count), values.ravel())
        x_powers = np.vander(to_unit(x_next, x_range), u.size, increasing=True).reshape(count, x.size, -1)
        f_next = np.einsum("cnj,nkj->cnk", x_powers @ coefficients, a_powers)
        payoffs = equation.payoff(np.repeat(x_next, 3), np.tile(a_next.ravel(), count), f_next.ravel())
        return values - payoffs.reshape(f_next.shape) @ _WEIGHTS

    bumps = _BUMP * np.eye(x.size + 1, x.size, k=-1)

    def system(values: np.ndarray) -> tuple[np.ndarray, Callable[[float], Iterator[np.ndarray]]]:
        found = residuals(values + bumps)

        def steps(drag: float) -> Iterator[np.ndarray]:
            jacobian = np.nan_to_num((found[1:] - found[0]).T / _BUMP, posinf=0, neginf=0)
            step = np.linalg.lstsq(jacobian + drag * np.eye(x.size), found[0])[0]
            return (length * step for length in (1, 0.5, 0.25, 0.06))

        return found[0], steps

    start = evaluate_many(guess, x, a) if isinstance(guess, Surface) else np.full(x.size, guess)
    values, residual = find_fixed_point(system, start, tolerance)
    return Surface(np.linalg.solve(vandermonde, values).reshape(1, *order), x_range, a_range), residual
