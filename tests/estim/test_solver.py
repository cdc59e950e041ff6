import numpy as np
import pytest
from scipy.stats import norm

from estim import SolveError
from estim.solver.kinked import Equation, ShockGrid, collocate, euler_errors, newton
from estim.solver.kinked.banded import empty_band, first_column, solve_band
from estim.solver.kinked.surface import evaluate_many

BETA, RHO, SIGMA = 0.9, 0.8, 0.1
X, A = np.random.default_rng(1).uniform([0, -0.3], [1, 0.3], (50, 2)).T.copy()

# f = β E(x′ + a′² + f′), with x′ = x/2 + a/10 + 1/4, is a quadratic whose coefficients follow by matching terms.
SMOOTH = Equation(lambda x, a, f: x / 2 + a / 10 + 0.25, lambda x, a, f: BETA * (x + a**2 + f), RHO, SIGMA)


def smooth_solution(x, a):
    on_x, on_square = BETA / (2 - BETA), BETA * RHO**2 / (1 - BETA * RHO**2)
    on_a = BETA * (1 + on_x) / 10 / (1 - BETA * RHO)
    return BETA * ((1 + on_x) / 4 + (1 + on_square) * SIGMA**2) / (1 - BETA) + on_x * x + on_a * a + on_square * a**2


# A perpetual option on a, which is a sum of one-period options.
KINKED = Equation(lambda x, a, f: x, lambda x, a, f: BETA * (np.maximum(a, 0) + f), RHO, SIGMA)


def kinked_solution(a):
    k = np.arange(1, 400)[:, None]
    mean, sd = RHO**k * a, SIGMA * np.sqrt((1 - RHO ** (2 * k)) / (1 - RHO**2))
    return (BETA**k * (mean * norm.cdf(mean / sd) + sd * norm.pdf(mean / sd))).sum(axis=0)


def test_collocation_is_exact_for_a_polynomial():
    surface, residual = collocate(SMOOTH, (0.0, 1.0), (-0.5, 0.5), (3, 3), 0.0)
    assert residual < 1e-10
    assert evaluate_many(surface, X, A) == pytest.approx(smooth_solution(X, A), abs=1e-8)
    assert euler_errors(SMOOTH, surface).max() < 1e-8


def test_the_grid_matches_the_same_closed_form():
    surface, _ = ShockGrid(RHO, SIGMA, (-1.2, 1.2), 0.75).solve(SMOOTH, (0.0, 1.0), 3, 0.0)
    assert evaluate_many(surface, X, A) == pytest.approx(smooth_solution(X, A), abs=1e-4)


def test_the_grid_converges_on_a_kink_where_collocation_does_not():
    def error(surface):
        return np.abs(evaluate_many(surface, X, A) - kinked_solution(A)).max()

    coarse, fine = (ShockGrid(RHO, SIGMA, (-1.0, 1.0), h).solve(KINKED, (0.0, 1.0), 1, 0.0)[0] for h in (0.8, 0.1))
    polynomial, residual = collocate(KINKED, (0.0, 1.0), (-0.5, 0.5), (3, 3), 0.0)
    assert error(fine) < 3e-4
    assert error(fine) < error(coarse) / 30
    assert residual < 1e-10
    assert error(polynomial) > 0.02
    assert euler_errors(KINKED, polynomial).mean() > 10 * euler_errors(KINKED, fine).mean()


def test_the_grid_solves_across_an_infinite_slope():
    equation = KINKED._replace(payoff=lambda x, a, f: a + BETA * f - 2 * np.cbrt(np.maximum(f, 0)))
    surface, residual = ShockGrid(RHO, SIGMA, (-1.0, 1.0), 0.75).solve(equation, (0.0, 1.0), 1, 1.0)
    assert residual < 1e-5
    assert np.all(np.diff(surface.coefficients[:, 0, 0]) > -0.02)


@pytest.mark.parametrize("payoff", [lambda x, a, f: f**2 + 1, lambda x, a, f: np.full_like(f, np.nan)])
def test_an_equation_without_a_solution_raises(payoff):
    equation = KINKED._replace(payoff=payoff)
    with pytest.raises(SolveError):
        collocate(equation, (0.0, 1.0), (-0.5, 0.5), (3, 3), 0.0)
    with pytest.raises(SolveError):
        ShockGrid(RHO, SIGMA, (-1.0, 1.0)).solve(equation, (0.0, 1.0), 2, 0.0)


@pytest.mark.parametrize(("size", "below", "above"), [(5, 6, 6), (90, 0, 3), (200, 34, 41)])
def test_the_banded_solver_matches_a_dense_one(size, below, above):
    rng = np.random.default_rng(2)
    dense = np.triu(np.tril(rng.uniform(-1, 1, (size, size)), above), -below) + (below + above) * np.eye(size)
    band, right = empty_band(size, below, above), rng.standard_normal(size)
    for row, column in np.argwhere(dense):
        band[row, column - first_column(row, below)] = dense[row, column]
    assert solve_band(band, below, above, right) == pytest.approx(np.linalg.solve(dense, right), abs=1e-5)


def test_newton_regains_its_pace_after_a_step_that_failed_at_a_kink(monkeypatch):
    """x = 1 + 0.999 x above zero. Below it the slope is nearer to one, so the first step overshoots by far."""

    def system(x):
        discount = np.where(x < 0, 1e-6, 1e-3)
        return discount * x - 1, lambda drag: iter([(discount * x - 1) / (discount + drag)])

    assert newton.find_fixed_point(system, np.array([-1.0]), 1e-9)[0] == pytest.approx(1000)
    monkeypatch.setattr(newton, "_EASING", 1.0)
    with pytest.raises(SolveError, match="did not converge"):
        newton.find_fixed_point(system, np.array([-1.0]), 1e-9)
