"""Histograms and paths, against dense matrices and brute force."""

import numpy as np
import pytest

from estim import InputError, SolveError
from estim.solver.histogram import lottery, stationary
from estim.solver.paths import expectations, jacobian, newton_step, transition

GRID = np.geomspace(1, 20, 30)
CHAIN = np.array([[0.9, 0.1], [0.3, 0.7]])


@pytest.mark.parametrize("seed", range(5))
def test_a_lottery_keeps_each_rows_mass_and_mean_and_pull_is_its_transpose(seed):
    rng = np.random.default_rng(seed)
    mass, values, targets = rng.random((3, 30)), rng.random((3, 30)), rng.uniform(0, 22, (3, 30))
    move = lottery(GRID, targets)
    moved = move.push(mass)
    assert moved.min() >= 0
    assert moved.sum(axis=1) == pytest.approx(mass.sum(axis=1))
    assert moved @ GRID == pytest.approx((mass * targets.clip(1, 20)).sum(axis=1))
    assert (moved * values).sum() == pytest.approx((mass * move.pull(values)).sum())


def test_a_lottery_refuses_bad_input():
    with pytest.raises(InputError, match="increasing"):
        lottery(GRID[::-1], GRID)
    with pytest.raises(InputError, match="30 nodes"):
        lottery(GRID, np.ones((30, 2)))
    with pytest.raises(SolveError, match="not a number"):
        lottery(GRID, GRID * np.nan)


def choice(value):
    return lottery(GRID, 0.8 * GRID + np.array([[0.5], [3.0]]) * value)


def forward(mass, value=1.0):
    return choice(value).push(CHAIN.T @ mass)


def test_the_stationary_distribution_is_the_limit_of_moves():
    limit = np.full((2, 30), 1 / 60)
    for _ in range(400):
        limit = forward(limit)
    assert stationary(forward, np.ones((2, 30))) == pytest.approx(limit, abs=1e-10)
    with pytest.raises(SolveError, match="no stationary"):
        stationary(lambda mass: 0.9 * forward(mass), np.ones((2, 30)))


def test_the_jacobian_matches_brute_force():
    """Firms act on a discounted mean of future prices. The aggregate is the mean squared size."""
    length, h, steady = 12, 1e-6, stationary(forward, np.ones((2, 30)), 1e-13)
    squares = np.tile(GRID**2, (2, 1))

    def aggregate(prices):
        values, mass, path = [1.0], steady, []
        for price in prices[::-1]:
            values.append(0.4 * price + 0.6 * values[-1])
        for value in values[:0:-1]:
            mass = forward(mass, value)
            path.append((mass * squares).sum())
        return np.array(path)

    brute = np.array([aggregate(1 + h * e) - aggregate(np.ones(length)) for e in np.eye(length)]).T / h
    shifts = np.array([forward(steady, 1 + h * 0.4 * 0.6**s) - forward(steady) for s in range(length)]) / h

    def pull(values):
        return CHAIN @ choice(1.0).pull(values)

    fast = jacobian((shifts * squares).sum(axis=(1, 2)), shifts, expectations(pull, pull(squares), length))
    assert fast == pytest.approx(brute, abs=1e-4)


def test_a_transition_converges_where_plain_steps_diverge():
    target, step = np.linspace(3, 0, 20), newton_step(np.eye(20))
    assert transition(lambda x: np.expm1(x) - target, step, np.zeros(20)) == pytest.approx(np.log1p(target), abs=1e-8)


def test_a_transition_backs_out_of_an_impossible_path():
    def residual(x):
        return np.log1p(x) + 2 if x.min() > -1 else x * np.nan

    assert transition(residual, newton_step(np.eye(3)), np.zeros(3)) == pytest.approx(np.full(3, np.expm1(-2)))


def test_a_transition_that_does_not_exist_is_an_error():
    with pytest.raises(SolveError, match="no transition"):
        transition(lambda x: np.tanh(x) + 2, newton_step(np.eye(3)), np.zeros(3))
    with pytest.raises(SolveError, match="not finite"):
        newton_step(np.full((2, 2), np.nan))
