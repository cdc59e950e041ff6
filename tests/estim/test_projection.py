"""The general solver against closed forms and second methods."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import estim
from estim.solver import projection, quadrature

GROWTH = {"alpha": 0.36, "beta": 0.96, "rho": 0.9, "sigma": 0.01}


def output(x, p):
    return np.exp(x.z) * x.k**p.alpha


BROCK_MIRMAN = estim.Projection(
    states={"k": (0.13, 0.27), "z": (-0.15, 0.15)},
    unknowns={"c": lambda now, p: output(now, p) - 0.19},
    move=lambda now, e, p: (output(now, p) - now.c, p.rho * now.z + p.sigma * e[0]),
    residual=lambda now, later, p: 1 - p.beta * now.c / later.c * p.alpha * output(later, p) / later.k,
    nodes={"k": 13, "z": 7},
)


def miss_of_brock_mirman(solution, params=GROWTH):
    k, z = np.random.default_rng(0).uniform([0.13, -0.15], [0.27, 0.15], (500, 2)).T
    exact = (1 - params["alpha"] * params["beta"]) * np.exp(z) * k ** params["alpha"]
    return np.abs(estim.evaluate(solution.policy.c, k, z) / exact - 1).max()


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({}, 1e-8),
        ({"expectation": "monomial"}, 1e-8),
        ({"expectation": "unscented"}, 1e-8),
        ({"basis": "smolyak", "nodes": 17}, 1e-8),
        ({"basis": "piecewise", "nodes": 31}, 1e-3),
    ],
)
def test_brock_mirman_has_its_closed_form(changes, tolerance):
    assert miss_of_brock_mirman(replace(BROCK_MIRMAN, **changes)(GROWTH)) < tolerance


def test_euler_errors_expose_a_basis_that_is_too_coarse():
    solution = replace(BROCK_MIRMAN, nodes=3)(GROWTH)
    assert solution.residual < 1e-12
    assert 0.2 < solution.euler_errors().max() / miss_of_brock_mirman(solution) < 5
    assert miss_of_brock_mirman(solution.refine()) < miss_of_brock_mirman(solution) / 10


def test_time_iteration_alone_reaches_the_solution(monkeypatch):
    calls = itertools.count()
    monkeypatch.setattr(projection, "_ROUNDS", ((0, 0), (60, 0)))
    monkeypatch.setattr(projection, "_newton", lambda point, *_: point if next(calls) else None)
    assert miss_of_brock_mirman(replace(BROCK_MIRMAN, nodes={"k": 9, "z": 5})(GROWTH)) < 1e-5


@pytest.mark.parametrize("changes", [{"beta": 0.955}, {"alpha": 0.33, "rho": 0.5}])
def test_a_warm_start_gives_the_cold_answer(changes):
    params = {**GROWTH, **changes}
    k, z = np.linspace(0.13, 0.27, 9), np.linspace(-0.1, 0.1, 9)
    warm, cold = BROCK_MIRMAN(GROWTH).nearby(params), BROCK_MIRMAN(params)
    assert estim.evaluate(warm.policy.c, k, z) == pytest.approx(estim.evaluate(cold.policy.c, k, z), rel=1e-11)
    assert miss_of_brock_mirman(warm, params) < 1e-7


def test_two_countries_with_four_states_on_a_smolyak_grid():
    def consumption(x, p):
        made = np.exp(x.z1) * x.k1**p.alpha + np.exp(x.z2) * x.k2**p.alpha
        return (p.level * made + (1 - p.delta) * (x.k1 + x.k2) - x.next1 - x.next2) / 2

    def residual(now, later, p):
        discount = p.beta * (consumption(now, p) / consumption(later, p)) ** 2
        pairs = ((later.k1, later.z1), (later.k2, later.z2))
        return [1 - discount * (1 - p.delta + p.alpha * p.level * np.exp(z) * k ** (p.alpha - 1)) for k, z in pairs]

    equations = estim.Projection(
        states={"k1": (0.8, 1.2), "k2": (0.8, 1.2), "z1": (-0.08, 0.08), "z2": (-0.08, 0.08)},
        unknowns=dict.fromkeys(["next1", "next2"], lambda now, p: 0.1 + 0.45 * (now.k1 + now.k2)),
        move=lambda now, e, p: (now.next1, now.next2, p.rho * now.z1 + p.sigma * e[0], p.rho * now.z2 + p.sigma * e[1]),
        residual=residual,
        shocks=2,
        basis="smolyak",
        expectation="monomial",
    )
    solution = equations({**GROWTH, "delta": 0.1, "level": (1 / 0.96 - 0.9) / 0.36})
    assert solution.euler_errors().max() < 1e-4
    # Capital moves freely, so expected marginal products are equal.
    first, second = (estim.evaluate(f, 1.0, 1.0, 0.05, -0.05) for f in (solution.policy.next1, solution.policy.next2))
    assert np.log(first / second) == pytest.approx(0.9 * 0.1 / (1 - 0.36), abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_option_to_stop_agrees_with_value_iteration(sign):
    """V = max(0, x + β E V′), and its mirror image with an upper bound."""
    solution = estim.Projection(
        states={"x": (-4, 4)},
        unknowns={"value": sign * 1.0},
        bounds={"value": (0, np.inf) if sign > 0 else (-np.inf, 0)},
        move=lambda now, e, p: 0.7 * now.x + 0.5 * e[0],
        residual=lambda now, later, p: now.value - sign * now.x - 0.9 * later.value,
        basis="piecewise",
        nodes=401,
        points=41,
    )({})
    x = np.linspace(-6, 6, 1201)
    chances, value = stats.norm.pdf(x, 0.7 * x[:, None], 0.5), np.zeros_like(x)
    for _ in range(200):
        value = np.maximum(0, x + 0.9 * chances @ value / chances.sum(axis=1))
    ours = sign * estim.evaluate(solution.policy.value, x[400:800])
    assert ours == pytest.approx(value[400:800], abs=0.02)
    assert ours[0] == 0


@pytest.mark.parametrize(
    ("rule", "degree"), [(quadrature.unscented(3), 3), (quadrature.monomial(3), 5), (quadrature.gauss_hermite(3, 4), 7)]
)
def test_a_rule_integrates_polynomials_up_to_its_degree(rule, degree):
    points, weights = rule
    misses = np.zeros(degree + 2)
    for powers in itertools.product(range(degree + 2), repeat=3):
        if sum(powers) <= degree + 1:
            exact = np.prod([stats.norm.moment(power) for power in powers])
            misses[sum(powers)] += abs(weights @ np.prod(points**powers, axis=1) - exact)
    assert misses[:-1].max() < 1e-11 < 0.1 < misses[-1]


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"residual": lambda now, later, p: 1 + now.c**2}, estim.SolveError, "did not converge"),
        ({"residual": lambda now, later, p: np.log(-now.c)}, estim.SolveError, "not a finite number"),
        ({"residual": lambda now, later, p: now.c[:3]}, estim.InputError, "shape"),
        ({"move": lambda now, e, p: {"k": now.k}}, estim.InputError, "each of k, z"),
        ({"nodes": {"kk": 5}}, estim.InputError, "kk"),
        ({"basis": "chebychev"}, estim.InputError, "chebyshev"),
        ({"states": {"k": (1, 0), "z": (0, 1)}}, estim.SolveError, "from low to high"),
    ],
)
def test_a_mistake_is_named(changes, kind, message):
    with pytest.raises(kind, match=message):
        replace(BROCK_MIRMAN, **changes)(GROWTH)
