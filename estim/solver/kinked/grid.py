"""A solver for policies with kinks: a spline in the shock, on a grid as fine as one innovation.

However kinked the payoff, its expectation is smooth at the scale of the innovation's standard deviation. So the
nodes in a lie about that far apart, and the expectation is the trapezoid rule on the same nodes. The payoff is
then needed at the nodes alone, and each node sees only its neighbours: Newton's matrix is banded, and the cost
grows linearly with the width of the domain. In x the function is a polynomial through the Chebyshev extrema.
Beyond the grid it continues as a straight line in a, so it cannot turn round there.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from ...errors import SolveError
from ...numerics.caching import cached_njit
from .banded import empty_band, first_column, solve_band
from .equation import Equation
from .newton import find_fixed_point
from .surface import Surface, evaluate_many, from_unit, to_unit

_REACH = 4.5  # standard deviations of the innovation that an expectation covers
_BUMP = 1e-10
_PARTS, _REFINEMENTS = np.arange(1.0, 7.0), 5  # a step is cut in six, five times over
_NEAR = 0.01
_NEGLIGIBLE = 2e-4


class ShockGrid:
    """Nodes and expectation weights for one AR(1), shared by all the equations that it drives.

    The nodes cover `a_range`, which contains zero, and lie `spacing` (at most 1) innovations apart.
    """

    def __init__(self, rho: float, sigma: float, a_range: tuple[float, float], spacing: float = 1.0) -> None:
        step = spacing * sigma
        counts = np.arange(min(np.floor(a_range[0] / step), -1), max(np.ceil(a_range[1] / step), 1) + 1)
        self.nodes = step * counts
        self.a_range = (float(self.nodes[0] - step / 2), float(self.nodes[-1] + step / 2))
        self._sharp = False  # once a full step has failed close to a solution, it is not worth trying again
        self._first, self._weights = _transitions(counts, rho, spacing, True)
        self._level_ends: np.ndarray | None = _transitions(counts, rho, spacing, False)[1]

    def solve(
        self,
        equation: Equation,
        x_range: tuple[float, float],
        x_order: int,
        guess: Surface | float | list[Surface | float],
        tolerance: float = 3e-6,
    ) -> tuple[Surface, float]:
        """Returns the solution and its largest residual at the nodes. One node in x stands at its lower end.

        Of several guesses, it starts from the one with the smallest residuals.
        """
        u = chebpts2(x_order) if x_order > 1 else np.array([-1.0])
        to_powers = np.linalg.solve(np.vander(u, increasing=True), np.eye(x_order))
        x, a = np.tile(from_unit(u, x_range), self.nodes.size), np.repeat(self.nodes, x_order)
        row = np.repeat(np.arange(self.nodes.size), x_order)

        def system(values: np.ndarray) -> tuple[np.ndarray, Callable[[float], Iterator[np.ndarray]]]:
            payoffs, u_next = equation.payoff(x, a, values), to_unit(equation.move(x, a, values), x_range)
            expected = _expect(self._first, self._weights, to_powers, payoffs)
            implied = _at(expected, row, u_next)

            def changes(at: Any, step: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
                """What their own steps do to some nodes' payoffs, and to their expectations through x′."""
                moved = values[at] - step
                u_moved = to_unit(equation.move(x[at], a[at], moved), x_range)
                return equation.payoff(x[at], a[at], moved) - payoffs[at], _at(expected, row[at], u_moved) - implied[at]

            def steps(drag: float) -> Iterator[np.ndarray]:
                slopes, own = (change / _BUMP for change in changes(..., -_BUMP))
                own = np.minimum(own, 0.3)  # more is a wiggle of the polynomial at a kink, and misleads the step
                step = _newton_step(self._first, self._weights, to_powers, u_next, slopes, own - drag, values - implied)
                if not self._sharp:
                    yield step
                    self._sharp = x_order > 1 and np.abs(values - implied).max() < _NEAR
                # Near a kink the slope can be infinite. Cut each node's step to where its own equation has
                # moved as far as the linear prediction said.
                predicted = 1.05 * np.abs(step * (1 - slopes / 2 - own)) + 1e-12

                def overshoots(at: Any, tried: np.ndarray) -> np.ndarray:
                    payoff, through_x = changes(at, tried)
                    return np.abs(tried + payoff / 2 + through_x) > predicted[at]

                nodes = np.flatnonzero(overshoots(..., step))
                safe, gap = np.zeros(nodes.size), step[nodes]
                for _ in range(_REFINEMENTS if nodes.size else 0):
                    gap = gap / _PARTS.size
                    tried = safe[:, None] + gap[:, None] * _PARTS
                    beyond = overshoots(nodes.repeat(_PARTS.size), tried.ravel()).reshape(tried.shape)
                    safe += gap * beyond.argmax(axis=1)
                cut = step.copy()
                cut[nodes] = safe + gap
                yield cut

            return values - implied, steps

        guesses = guess if isinstance(guess, list) else [guess]
        starts = [evaluate_many(g, x, a) if isinstance(g, Surface) else np.full(x.size, g) for g in guesses]
        start = min(starts, key=lambda values: np.linalg.norm(system(values)[0])) if starts[1:] else starts[0]
        try:
            values, residual = find_fixed_point(system, start, tolerance)
        except SolveError:
            if self._level_ends is None:
                raise
            # Extrapolation has negative weights, on which the steps can cycle where a kink lies at an end of the
            # grid. From here on, payoffs stay level beyond the ends.
            self._weights, self._level_ends = self._level_ends, None
            values, residual = find_fixed_point(system, start, tolerance)
        return Surface(_spline(values.reshape(-1, x_order) @ to_powers.T), x_range, self.a_range), residual


@cached_njit()
def _transitions(counts: np.ndarray, rho: float, spacing: float, linear: bool) -> tuple[np.ndarray, np.ndarray]:
    """Node j moves to node first[j] + k with weights[j, k]. Beyond the ends, payoffs are linear or else level."""
    size, reach = counts.size, int(_REACH / spacing)
    width = min(2 * reach + 1, size)
    first, weights = np.empty(size, np.int64), np.zeros((size, width))
    for j in range(size):
        centre = rho * counts[j] - counts[0]
        nearest = round(centre)
        first[j] = min(max(nearest - reach, 0), size - width)
        for k in range(nearest - reach, nearest + reach + 1):
            density = np.exp(-0.5 * (spacing * (k - centre)) ** 2)
            inside = min(max(k, 0), size - 1)
            beyond = abs(k - inside) * linear
            weights[j, inside - first[j]] += density * (1 + beyond)
            weights[j, inside - first[j] + np.sign(inside - k)] -= density * beyond
        weights[j] /= weights[j].sum()
    return first, weights


@cached_njit()
def _expect(first: np.ndarray, weights: np.ndarray, to_powers: np.ndarray, payoffs: np.ndarray) -> np.ndarray:
    """The expected payoff from each node in a, as a polynomial in next period's x: (node, power)."""
    order = len(to_powers)
    expected = np.zeros((first.size, order))
    for j in range(first.size):
        for i in range(order):
            mean = 0.0
            for k in range(weights.shape[1]):
                mean += weights[j, k] * payoffs[(first[j] + k) * order + i]
            for power in range(order):
                expected[j, power] += to_powers[power, i] * mean
    return expected


@cached_njit()
def _at(polynomials: np.ndarray, rows: np.ndarray, u: np.ndarray) -> np.ndarray:
    values = np.zeros(u.size)
    for power in range(polynomials.shape[1] - 1, -1, -1):
        for k in range(u.size):
            values[k] = values[k] * u[k] + polynomials[np.uint64(rows[k]), power]
    return values


@cached_njit(fastmath={"contract"}, error_model="numpy")
def _newton_step(
    first: np.ndarray,
    weights: np.ndarray,
    to_powers: np.ndarray,
    u_next: np.ndarray,
    slopes: np.ndarray,
    own: np.ndarray,
    residual: np.ndarray,
) -> np.ndarray:
    """Solve with the Jacobian. Transitions too unlikely to matter are left out of it, which narrows its band."""
    order, down, up = len(to_powers), 0, 0
    for j, k in np.argwhere(np.abs(weights) > _NEGLIGIBLE):
        down, up = max(down, j - first[j] - k), max(up, first[j] + k - j)
    below, above = (down + 1) * order - 1, (up + 1) * order - 1
    band, basis = empty_band(residual.size, below, above), np.empty(order)
    for r in range(residual.size):
        j, origin = r // order, first_column(r, below)
        for i in range(order):
            total = 0.0
            for power in range(order - 1, -1, -1):
                total = total * u_next[r] + to_powers[power, i]
            basis[i] = total
        for node in range(max(first[j], j - down), min(first[j] + weights.shape[1], j + up + 1)):
            weight, column = weights[j, node - first[j]], node * order
            for i in range(np.uint64(order)):
                band[r, np.uint64(column - origin) + i] = -basis[i] * weight * slopes[np.uint64(column) + i]
        band[r, r - origin] += 1 - own[r]
    return solve_band(band, below, above, residual)


@cached_njit()
def _spline(values: np.ndarray) -> np.ndarray:
    """The quadratic spline through each column, with straight end pieces: (piece, column, power)."""
    b, diagonal = values.copy(), np.ones(len(values))  # B-spline weights: (b₋ + 6b + b₊)/8 = value
    for j in range(1, len(b) - 1):
        factor = 0.125 / diagonal[j - 1]
        diagonal[j] = 0.75 - (factor * 0.125 if j > 1 else 0.0)
        b[j] -= factor * b[j - 1]
    for j in range(len(b) - 2, 0, -1):
        b[j] = (b[j] - 0.125 * b[j + 1]) / diagonal[j]
    pieces = np.zeros((*values.shape, 3))
    pieces[:, :, 0] = values
    pieces[0, :, 1], pieces[-1, :, 1] = b[1] - b[0], b[-1] - b[-2]
    pieces[1:-1, :, 1] = (b[2:] - b[:-2]) / 2
    pieces[1:-1, :, 2] = (b[2:] - 2 * b[1:-1] + b[:-2]) / 2
    return pieces
