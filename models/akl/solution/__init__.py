"""Θ(n, a) in each ability market."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estim import Solution, SolveError
from estim.solver.kinked import Equation, ShockGrid, Surface, collocate, euler_errors

from ..equations import EMPLOYMENT_RANGE, GRID_ORDER, PAPER_ORDER, TINY, Economy, Policy, opportunity_cost
from ..parameters import ABSENT
from .abilities import Rule, market_abilities, mean_ability
from .functional_equation import market_equation
from .interpolation import interpolate

_MEAN_OPPORTUNITY_COST = 0.75  # of mean ability (section 3.3)
_FURTHEST = 250  # weekly standard deviations: bounds the grid when productivity is nearly a random walk
_TIGHT = 1e-7  # a residual at which the start leaves no trace in a finite difference of the likelihood
_FROM_ABOVE = 20.0  # weeks of output: a last guess at Θ, for when the steps cycle on their way up to it
_NEAR = 2.0  # weekly standard deviations: once break-even has moved further, the next ability is the better start

# 95 markets and productivity fill 12 of the tuned step's vectors. With 63, layoffs are lumpy enough for a search to
# gain up to four log points from where the cells fall. The cut is about the highest unemployment rate in US data.
RULE = Rule(cells=89, nodes=6, cut=0.1, power=1.25)

Solved = tuple[Surface, float]  # one market's Θ, and its residual


class Refinement(NamedTuple):
    """How fine a solution on the grid is."""

    rule: Rule | None = RULE  # None is the paper's cells
    # Nodes in a from one solved ability to the next, with the cells interpolated between. None solves each cell. The
    # fraction is the golden one, which spreads the abilities' kinks evenly between the nodes.
    stride: float | None = 5.382
    spacing: float = 0.75  # between the nodes in a, in weekly standard deviations
    n_order: int = GRID_ORDER  # nodes in employment
    width: float = 1.0  # of the range of a, relative to the default
    tolerance: float = 3e-6  # on the residual of a market that cannot be solved tightly


CONVERGED = Refinement()
PAPER_CELLS = Refinement(rule=None, stride=None)
# Much higher powers of employment would strain the float32 step. Of so many markets, one may stall on a kink.
FINER = Refinement(
    Rule(cells=247, nodes=8, cut=0.25, power=1.6), stride=None, spacing=0.5, n_order=11, width=1.25, tolerance=3e-5
)


class _Start(NamedTuple):
    """The solved markets of other parameters."""

    surfaces: Sequence[Surface]
    break_even: np.ndarray

    def moved(self, break_even: float, e: Economy) -> Surface | None:
        """The nearest, shifted in a to where this job breaks even, unless it is too far off to help."""
        nearest = np.abs(self.break_even - break_even).argmin()
        shift = break_even - self.break_even[nearest]
        return _shifted(self.surfaces[nearest], shift) if abs(shift) < _NEAR * e.sigma else None


def _shifted(surface: Surface, shift: float) -> Surface:
    return surface._replace(a_range=(surface.a_range[0] + shift, surface.a_range[1] + shift))


def state_names(count: int) -> list[str]:
    """With so many markets."""
    return ["a", *(f"{name}_{market + 1}" for name in ("n", "unmatched") for market in range(count))]


def economy(params: Mapping[str, float]) -> Economy:
    z0 = (_MEAN_OPPORTUNITY_COST - params["zeta"]) / (1 - params["zeta"]) * mean_ability(params)
    return Economy(*(float({**ABSENT, "z0": z0, **params}[name]) for name in Economy._fields))


def solve(params: Mapping[str, float], accuracy: str, refinement: Refinement = CONVERGED) -> Solution:
    return collocated(params, *market_abilities(params, None)) if accuracy == "paper" else _on_grid(params, refinement)


def collocated(params: Mapping[str, float], ability: np.ndarray, weight: np.ndarray) -> Solution:
    """The paper's solution (appendix B), from the highest ability down, each market starting from the last."""
    e = economy(params)
    a_range = (-3 * _stationary_sd(e), 3 * _stationary_sd(e))
    found: list[Solved] = []
    for y in ability[::-1]:
        guess = found[-1][0] if found else 2 * e.kappa
        equation = market_equation(y, e, rooted=False)
        found.append(collocate(equation, EMPLOYMENT_RANGE, a_range, (PAPER_ORDER, PAPER_ORDER), guess))
    surfaces, residuals = zip(*reversed(found), strict=True)
    return _solution(Policy(e, ability, weight, _stacked(surfaces), a_range, False), max(residuals))


def _on_grid(params: Mapping[str, float], refinement: Refinement, start: _Start | None = None) -> Solution:
    """The converged solution."""
    e = economy(params)
    ability, weight = market_abilities(params, refinement.rule)
    piece = refinement.spacing * e.sigma
    anchors, places = np.zeros(0), np.zeros(0)
    if refinement.rule and refinement.stride:
        anchors, places = _anchors(ability[: refinement.rule.cells], e, refinement.stride * piece)
    solved = np.r_[anchors, ability[places.size :]]
    grid = _grid(e, refinement)
    break_even = _break_even(solved, e)
    surfaces, residuals = zip(*reversed(list(_descend(grid, solved, e, refinement, start))), strict=True)
    coefficients = _stacked(surfaces)
    if anchors.size:
        shifts = break_even / piece, _break_even(ability, e) / piece
        between = interpolate(coefficients[: anchors.size], shifts[0], places, shifts[1])
        coefficients = np.concatenate([between, coefficients[anchors.size :]])
    return replace(
        _solution(Policy(e, ability, weight, coefficients, grid.a_range, True), max(residuals)),
        refine=None if refinement == FINER else lambda: _on_grid(params, FINER),
        nearby=lambda others: _restarted(others, refinement, _Start(surfaces, break_even)),
    )


def _anchors(cells: np.ndarray, e: Economy, stride: float) -> tuple[np.ndarray, np.ndarray]:
    """The abilities to solve, and the cells' places among them. Both are empty if that would save nothing.

    They lie at fixed numbers of nodes from the wage floor. Kinks that slid past the nodes as the parameters move would
    put a ripple in the likelihood.
    """
    origin = e.w_min or 1.0
    places = np.log(cells / origin) / stride
    first, last = np.floor(places[0]) - 1, np.floor(places[-1]) + 2
    if last - first >= cells.size:
        return np.zeros(0), np.zeros(0)
    return origin * np.exp(stride * np.arange(first, last + 1)), places - first


def _restarted(params: Mapping[str, float], refinement: Refinement, start: _Start) -> Solution:
    with suppress(SolveError):
        return _on_grid(params, refinement, start)
    return _on_grid(params, refinement)


def _solution(policy: Policy, residual: float) -> Solution:
    def errors() -> np.ndarray:
        equations = (market_equation(y, policy.economy, policy.rooted) for y in policy.ability)
        surfaces = (Surface(own, EMPLOYMENT_RANGE, policy.a_range) for own in policy.coefficients)
        return np.concatenate(list(map(euler_errors, equations, surfaces)))

    states = state_names(policy.ability.size)
    return Solution(policy, residual=residual, domain={"a": policy.a_range}, euler_errors=errors, states=states)


def _stacked(surfaces: Sequence[Surface]) -> np.ndarray:
    pieces, _, a_order = surfaces[0].coefficients.shape
    coefficients = np.zeros((len(surfaces), pieces, max(s.coefficients.shape[1] for s in surfaces), a_order))
    for market, surface in enumerate(surfaces):
        coefficients[market, :, : surface.coefficients.shape[1]] = surface.coefficients
    return coefficients


def _stationary_sd(e: Economy) -> float:
    return e.sigma / (1 - e.rho**2) ** 0.5


def _grid(e: Economy, refinement: Refinement) -> ShockGrid:
    """The range covers a's stationary distribution, and where US data take it.

    That is five stationary standard deviations down at the published values, and three up in 2018 at our estimate.
    """
    reaches = max(3.5 * _stationary_sd(e), 0.12), max(4.5 * _stationary_sd(e), 0.07)
    low, high = (refinement.width * min(reach, _FURTHEST * e.sigma) for reach in reaches)
    return ShockGrid(e.rho, e.sigma, (-low, high), refinement.spacing)


def _break_even(ability: np.ndarray, e: Economy) -> np.ndarray:
    """The log productivity at which a worker makes the lowest wage that could be paid."""
    return np.log(np.maximum(opportunity_cost.py_func(ability, e), max(e.w_min, TINY)) / ability)


def _descend(
    grid: ShockGrid, ability: np.ndarray, e: Economy, refinement: Refinement, start: _Start | None
) -> Iterator[Solved]:
    """From the highest ability down. A market starts from the last one, or from its own start if that is nearer."""
    guess: Surface | float = 2 * e.kappa
    break_even = _break_even(ability, e)
    order = 1  # a market that never pays to fire has a Θ that does not depend on employment
    for market in reversed(range(ability.size)):
        equation = market_equation(ability[market], e, rooted=True)
        guesses = [guess]
        if start and (own := start.moved(break_even[market], e)):
            guesses.append(own)
            order = max(order, own.coefficients.shape[1])
        surface, residual = _solve_market(grid, equation, order, guesses, refinement.tolerance)
        if order == 1 and e.phi > 0 and surface.coefficients[:, 0, 0].min() < 0:
            order = refinement.n_order
            surface, residual = _solve_market(grid, equation, order, [surface], refinement.tolerance)
        yield surface, residual
        # The kinks lie near where a job breaks even, so the next market looks like this one shifted in a.
        kinked = order > 1 or surface.coefficients[:, 0, 0].min() < 0
        shift = break_even[market - 1] - break_even[market] if kinked else 0.0
        guess = _shifted(surface, shift)


def _solve_market(
    grid: ShockGrid, equation: Equation, order: int, guesses: list[Surface | float], tolerance: float
) -> Solved:
    """Tightly, unless Newton stalls on a kink. A grid remembers its failures, so each attempt has its own copy."""
    with suppress(SolveError):
        return copy(grid).solve(equation, EMPLOYMENT_RANGE, order, guesses, _TIGHT)
    with suppress(SolveError):
        return copy(grid).solve(equation, EMPLOYMENT_RANGE, order, guesses, tolerance)
    return copy(grid).solve(equation, EMPLOYMENT_RANGE, order, _FROM_ABOVE, tolerance)
