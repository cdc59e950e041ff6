"""Θ(n, a) = β E J(n′, a′) in one market, over arrays, as the solvers take it."""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from estim.numerics import cached_njit
from estim.solver.kinked import Equation

from ..equations import BETA, Economy, job_value, next_employment

_SIZE = len(Economy._fields)


def market_equation(y: float, e: Economy, rooted: bool) -> Equation:
    """Its first state x is n, or √n."""
    economy = np.array(e)  # numba takes an array much faster than a named tuple
    return Equation(
        move=lambda x, a, value: _next_states(x, value, economy, rooted),
        payoff=lambda x, a, value: _discounted_job_values(x, a, value, y, economy, rooted),
        rho=e.rho,
        sigma=e.sigma,
    )


@cached_njit()
def _next_states(x: np.ndarray, value: np.ndarray, economy: np.ndarray, rooted: bool) -> np.ndarray:
    e, result = Economy(*to_fixed_tuple(economy, _SIZE)), np.empty(x.size)
    for k in range(x.size):
        result[k] = next_employment(x[k] ** 2 if rooted else x[k], value[k], e)
    return np.sqrt(np.maximum(result, 0)) if rooted else result


@cached_njit()
def _discounted_job_values(
    x: np.ndarray, a: np.ndarray, value: np.ndarray, y: float, economy: np.ndarray, rooted: bool
) -> np.ndarray:
    e, result = Economy(*to_fixed_tuple(economy, _SIZE)), np.empty(x.size)
    for k in range(x.size):
        result[k] = BETA * job_value(x[k] ** 2 if rooted else x[k], a[k], value[k], y, e)
    return result
