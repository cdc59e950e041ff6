"""The ability markets, and Θ(n, a) in each of them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.np.unsafe.ndarray import to_fixed_tuple
from scipy.special import betainc, betaincinv

from estim.solver import Equation, ShockGrid, Surface, collocate, euler_errors
from estim.statespace import Solution

from .equations import (
    BETA,
    EMPLOYMENT_RANGE,
    MARKETS,
    TINY,
    Economy,
    Policy,
    job_value,
    next_employment,
    opportunity_cost,
)

_LOW_MARKETS = 20  # they share the first decile of abilities, where the regimes change (appendix C.3)
_MEAN_OPPORTUNITY_COST = 0.75  # of mean ability (section 3.3)
# What a parameter amounts to in a variant that lacks it: no floor, free firing, uniform abilities.
_ABSENT = {"w_min": 0.0, "phi": 0.0, "eta": 1.0, "ability_a": 1.0, "ability_b": 1.0}
_SIZE = len(Economy._fields)
_FURTHEST = 250  # weekly standard deviations: bounds the grid when productivity is nearly a random walk


class Refinement(NamedTuple):
    """How fine the converged solution is."""

    spacing: float = 0.75  # between the nodes in a, in weekly standard deviations
    n_order: int = 7  # nodes in employment
    width: float = 1.0  # of the range of a, relative to the default


_FINER = Refinement(spacing=0.5, n_order=11, width=1.25)  # much higher powers would strain the float32 step


def ability_shape(params: Mapping[str, float]) -> tuple[float, float]:
    params = {**_ABSENT, **params}
    return params["ability_a"], params["ability_b"]


def mean_ability(params: Mapping[str, float]) -> float:
    first, second = ability_shape(params)
    return params["y_min"] + first / (first + second)


def abilities(params: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """Each market's ability, the middle of its cell, and its weight, the cell's Beta probability."""
    shape = ability_shape(params)
    decile = betaincinv(*shape, 0.1)
    low = np.linspace(0, decile, _LOW_MARKETS, endpoint=False)
    edges = np.concatenate([low, np.linspace(decile, 1, MARKETS - _LOW_MARKETS + 1)])
    return params["y_min"] + (edges[1:] + edges[:-1]) / 2, np.diff(betainc(*shape, edges))


def economy(params: Mapping[str, float]) -> Economy:
    z0 = (_MEAN_OPPORTUNITY_COST - params["zeta"]) / (1 - params["zeta"]) * mean_ability(params)
    return Economy(*(float({**_ABSENT, "z0": z0, **params}[name]) for name in Economy._fields))


def solve(params: Mapping[str, float], accuracy: str, refinement: Refinement | None = None) -> Solution:
    e = economy(params)
    ability, weight = abilities(params)
    rooted = accuracy != "paper"
    equations = [_equation(y, e, rooted) for y in ability]
    found = _collocated(equations, e) if accuracy == "paper" else _on_grid(equations, ability, e, refinement)
    surfaces, residuals = zip(*reversed(list(found)), strict=True)

    pieces, _, a_order = surfaces[0].coefficients.shape
    coefficients = np.zeros((MARKETS, pieces, max(s.coefficients.shape[1] for s in surfaces), a_order))
    for market, surface in enumerate(surfaces):
        coefficients[market, :, : surface.coefficients.shape[1]] = surface.coefficients
    policy = Policy(e, ability, weight, coefficients, surfaces[0].a_range, rooted)
    return Solution(
        policy,
        residual=max(residuals),
        domain={"a": policy.a_range},
        euler_errors=lambda: np.concatenate(list(map(euler_errors, equations, surfaces))),
        refine=None if accuracy == "paper" or refinement else lambda: solve(params, accuracy, _FINER),
    )


def _stationary_sd(e: Economy) -> float:
    return e.sigma / (1 - e.rho**2) ** 0.5


def _collocated(equations: list[Equation], e: Economy) -> Iterator[tuple[Surface, float]]:
    """The paper's solution (appendix B), from the highest ability down, each market starting from the last."""
    a_range = (-3 * _stationary_sd(e), 3 * _stationary_sd(e))
    guess: Surface | float = 2 * e.kappa
    for equation in reversed(equations):
        guess, residual = collocate(equation, EMPLOYMENT_RANGE, a_range, (3, 3), guess)
        yield guess, residual


def _on_grid(
    equations: list[Equation], ability: np.ndarray, e: Economy, refinement: Refinement | None
) -> Iterator[tuple[Surface, float]]:
    """The converged solution, in the same order.

    The range covers a's own law, and the −0.09 to 0.04 to which US data take it. At the published values that is
    five stationary standard deviations down.
    """
    spacing, n_order, width = refinement or Refinement()
    sd = _stationary_sd(e)
    low, high = (width * min(reach, _FURTHEST * e.sigma) for reach in (max(3.5 * sd, 0.12), max(2.5 * sd, 0.07)))
    grid = ShockGrid(e.rho, e.sigma, (-low, high), spacing)
    guess: Surface | float = 2 * e.kappa
    lowest_wage = np.maximum([opportunity_cost(y, e) for y in ability], max(e.w_min, TINY))
    break_even = np.log(lowest_wage / ability)
    order = 1  # a market that never pays to fire has a Θ that does not depend on employment
    for market in reversed(range(MARKETS)):
        surface, residual = grid.solve(equations[market], EMPLOYMENT_RANGE, order, guess)
        if order == 1 and e.phi > 0 and surface.coefficients[:, 0, 0].min() < 0:
            order = n_order
            surface, residual = grid.solve(equations[market], EMPLOYMENT_RANGE, order, surface)
        yield surface, residual
        # The kinks lie near where a job breaks even, so the next market looks like this one shifted in a.
        kinked = order > 1 or surface.coefficients[:, 0, 0].min() < 0
        shift = break_even[market - 1] - break_even[market] if kinked else 0.0
        guess = surface._replace(a_range=(grid.a_range[0] + shift, grid.a_range[1] + shift))


def _equation(y: float, e: Economy, rooted: bool) -> Equation:
    """Its first state x is n, or √n."""
    economy = np.array(e)  # numba takes an array much faster than a named tuple
    return Equation(
        move=lambda x, a, value: _next_states(x, value, economy, rooted),
        payoff=lambda x, a, value: _discounted_job_values(x, a, value, y, economy, rooted),
        rho=e.rho,
        sigma=e.sigma,
    )


@njit(cache=True)
def _next_states(x: np.ndarray, value: np.ndarray, economy: np.ndarray, rooted: bool) -> np.ndarray:
    e, result = Economy(*to_fixed_tuple(economy, _SIZE)), np.empty(x.size)
    for k in range(x.size):
        result[k] = next_employment(x[k] ** 2 if rooted else x[k], value[k], e)
    return np.sqrt(np.maximum(result, 0)) if rooted else result


@njit(cache=True)
def _discounted_job_values(
    x: np.ndarray, a: np.ndarray, value: np.ndarray, y: float, economy: np.ndarray, rooted: bool
) -> np.ndarray:
    e, result = Economy(*to_fixed_tuple(economy, _SIZE)), np.empty(x.size)
    for k in range(x.size):
        result[k] = BETA * job_value(x[k] ** 2 if rooted else x[k], a[k], value[k], y, e)
    return result
