from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import estim
from data_pipelines import transforms
from estim.parameters import resolve
from estim.solver.histogram import stationary
from models.elsby_michaels import common, model
from models.elsby_michaels.equations import Economy
from models.elsby_michaels.replication import one_worker, study
from models.elsby_michaels.solution import accuracy, cross_section, economy_at, step
from models.elsby_michaels.solution.dynamics import Dynamics
from models.elsby_michaels.solution.reduction import decaying
from models.elsby_michaels.solution.steady import shifted, steady_state

TABLE_1, DEFAULTS = Economy(), resolve(model.parameters)
STEADY = steady_state(TABLE_1)
US = {"mu": 0.138, "c": 0.029, "s": 0.0072, "rho_p": 0.981, "sigma_p": 0.0065, "rho_lam": 0.87, "sigma_lam": 0.031}
LARGE = {"rho_p": 0.983, "rho_mu": 0.97, "rho_lam": 0.95, "sigma_p": 0.012, "sigma_mu": 0.03, "sigma_lam": 0.04}

economies = st.builds(
    Economy,
    psi=st.floats(0.4, 0.75),
    alpha=st.floats(0.5, 0.7),
    b=st.floats(0.3, 0.45),
    c=st.floats(0.03, 0.2),
    eta=st.floats(0.2, 0.7),
    lam=st.floats(0.025, 0.07),
    sd_x=st.floats(0.15, 0.3),
)


def draws_of_x(count):
    """The middles of equally likely cells."""
    return TABLE_1.x_min * ((np.arange(count) + 0.5) / count) ** (-1 / TABLE_1.k)


def marginal_value(n, x, later, p, mu, theta, next_theta, next_lam):
    """A week of the Bellman equation on a grid of x, written out. `later` is next week's value, between 0 and c/q."""
    e = TABLE_1
    product = p * x * e.alpha * n ** (e.alpha - 1) / (1 - e.eta * (1 - e.alpha))
    flow = (1 - e.eta) * (product - e.b) - e.eta * e.beta * e.c * next_theta
    return flow + e.beta * ((1 - next_lam) * later + next_lam * later.mean()), e.c * theta**e.psi / mu


@pytest.mark.parametrize("node", [170, 200, 230])
def test_thresholds_agree_with_iteration_on_the_bellman_equation(node):
    x, later = draws_of_x(4000), np.zeros(4000)
    for _ in range(500):
        value, cost = marginal_value(STEADY.grid.n[node], x, later, 1, 0.129, 0.72, 0.72, 0.043)
        later = value.clip(0, cost)
    assert np.interp([0, cost], value[::-1], x[::-1]) == pytest.approx([STEADY.r[node], STEADY.rv[node]], rel=2e-4)


def test_thresholds_along_a_path_agree_with_the_bellman_equation():
    """In a boom that fades, the band of inaction would move across a firm. Only a new draw lets it act."""
    shocks = decaying(np.array([0.9, 0.8, 0.85]), np.array([[0.05], [-0.2], [0.3]]), 80)
    path, node, x = Dynamics(STEADY, 80).solve(shocks), 200, draws_of_x(4000)
    p, mu, lam = np.c_[np.exp(shocks[..., 0]), np.ones(3)] * [[1], [0.129], [0.043]]
    theta, n = np.r_[path.theta[:, 0], 0.72], STEADY.grid.n[node]
    value, cost = STEADY.slope[node] * (x - STEADY.r[node]), STEADY.slope[node] * (STEADY.rv - STEADY.r)[node]
    for t in range(79, -1, -1):
        later = value + lam[t + 1] * (value.clip(0, cost).mean() - value)
        value, cost = marginal_value(n, x, later, p[t], mu[t], theta[t], theta[t + 1], 0)
    found = np.interp([0, cost], value[::-1], x[::-1])
    assert found == pytest.approx([path.r[0, 0, node], path.rv[0, 0, node]], rel=1e-4)


def test_the_size_distribution_is_the_stationary_distribution_of_the_firms_moves():
    steady = steady_state(TABLE_1, grid=60)
    nodes = np.arange(60)
    chances = np.diff(np.where(nodes[:, None] > nodes, steady.down, 1 - steady.up), prepend=0)  # from, to
    assert stationary(lambda mass: mass @ chances, np.ones(60), 1e-8).cumsum() == pytest.approx(steady.sizes, abs=1e-6)


def test_aggregates_and_growth_agree_with_a_panel_of_firms():
    first, last, x = cross_section.draw_firms(STEADY, 100_000, 52, np.random.default_rng(1))
    growth, exact = last - first, cross_section.annual_growth(STEADY)
    assert np.exp(last).mean() == pytest.approx(STEADY.employment, rel=0.01)
    assert (x * np.exp(-0.41 * last)).mean() == pytest.approx(STEADY.output_per_worker, rel=0.002)
    measured = [np.mean(growth == 0), growth.std(), np.mean(abs(growth) < 0.05), growth[abs(growth) < 2].std()]
    assert measured == pytest.approx(list(exact), abs=0.006)

    first, last, x = cross_section.draw_firms(STEADY, 1_000_000, 1, np.random.default_rng(2))
    change, wages = np.exp(last) - np.exp(first), 0.443 * TABLE_1.gamma * x * np.exp(-0.41 * last)
    assert -change.clip(None, 0).sum() / np.exp(first).sum() == pytest.approx(STEADY.s, rel=0.1)
    base = 0.443 * 0.999 * 0.12 * 0.72 + 0.557 * 0.385
    assert np.average(wages, weights=change.clip(0)) + base == pytest.approx(STEADY.hiring_wage, rel=0.003)


def test_the_fixed_effect_gives_the_sizes_that_it_was_chosen_for():
    effect, sizes = cross_section.fixed_effect_from_sizes(STEADY, 17.25), np.geomspace(1e-3, 1e60, 4000)
    larger = cross_section.share_larger(STEADY, effect, sizes)
    assert np.trapezoid(larger * sizes, np.log(sizes)) == pytest.approx(17.25, rel=0.003)
    at_one, above_one = cross_section.share_larger(STEADY, effect, np.array([0.99, 1.3]))
    assert at_one == pytest.approx(1)
    assert above_one < 0.95


@settings(max_examples=15)
@given(economies, st.tuples(st.floats(-0.03, 0.03), st.floats(-0.1, 0.1), st.floats(-0.2, 0.2)))
def test_firms_are_conserved_and_flows_balance(economy, start):
    steady = steady_state(economy, grid=32)
    assert steady.s * (1 - steady.u) == pytest.approx(steady.f * steady.u, rel=1e-10)
    path = Dynamics(steady, 60).solve(decaying(np.full(3, 0.9), np.array(start)[:, None], 60))
    assert np.diff(path.larger).max() < 1e-12
    assert path.larger[..., 0] == pytest.approx(1, abs=1e-9)
    assert path.larger[..., -1] == pytest.approx(0, abs=1e-5)
    assert np.diff(path.u, axis=0) == pytest.approx(path.s * (1 - path.u[:-1]) - path.f * path.u[:-1], abs=1e-9)


def test_the_jacobians_give_the_response_to_small_shocks():
    steady = steady_state(TABLE_1, grid=32)
    dynamics, shocks = Dynamics(steady, 100), decaying(np.array([0.95, 0.9, 0.8]), 1e-4 * np.eye(3), 100)
    larger = steady.larger + 1e-3 * (shifted(steady, 1.01).larger - steady.larger)
    exact = np.log(dynamics.solve(shocks, larger, tolerance=1e-12).theta / 0.72)
    assert dynamics.linear(shocks, larger) == pytest.approx(exact, abs=1e-3 * abs(exact).max())


def test_a_transition_ends_in_the_new_steady_state():
    steady = steady_state(TABLE_1, grid=100)
    last, end = study.permanent_change(Dynamics(steady, 400), 0.97).iloc[300], shifted(steady, 0.97)
    for name in ("u", "theta", "s", "output_per_worker"):
        assert last[name] == pytest.approx(getattr(end, name), rel=1e-4)
    assert end.u > 1.1 * steady.u


def test_one_worker_firms_match_the_closed_form():
    found, selection = one_worker.given_inflow(TABLE_1, 0.1, 0.01, -2.0), 2.0 * 0.01 / (0.043 - 0.01)
    theta = (1 + selection) / 0.6
    f = 0.4 * theta + selection
    expected = {"f": f, "s": -2.0, "theta": theta, "vacancies": theta - 0.1 / 0.11 * (f + 2.0), "inflow": 0.01}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-5)


def test_the_replication_misses_only_the_known_figures():
    found = estim.replicate(model, quick=True)
    table, apart = found.table(), found.table("not-scored")
    assert (len(table), len(apart)) == (15, 24)
    missed = pd.concat([table, apart]).query("verdict == 'missed'")
    assert set(missed["name"]) <= {
        "mean size, from the moments of φ",
        "annual inaction",
        "sd of annual growth",
        "elasticity of new hires' wage",
        "elasticity of vacancies",
        "wage gap between ±1 sd of log size",
    }


def test_the_moments_are_the_papers_targets():
    moments = model.solve(DEFAULTS, "converged").moments()
    published = {"job_finding": 0.1125, "sd_x": 0.25, "labor_share": 0.72, "hiring_cost": 0.14}
    assert {name: moments[name] for name in published} == pytest.approx(published, rel=0.02)


def reduction_errors(params, months, paths):
    """Root mean squares for f, s, u and vacancies, and the largest error, against a finer full model."""
    values = DEFAULTS | params
    full = Dynamics(steady_state(economy_at(values, 64), grid=64), 240)
    errors = accuracy.errors(full, model.solve(values, "converged").policy, months, paths)
    return np.sqrt((errors**2).mean(axis=(0, 1))), abs(errors).max()


def test_seven_states_follow_the_full_model():
    typical, worst = reduction_errors(LARGE, 18, 3)
    assert typical.max() < 0.005
    assert worst < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(("params", "share"), [({}, 0.25), (US, 0.5), (LARGE, 1)])
def test_seven_states_follow_the_full_model_for_decades(params, share):
    """The error stays within a share of the smallest measurement error."""
    typical, _ = reduction_errors(params, 360, 4)
    assert typical.max() < share * DEFAULTS["sigma_ur"]


def test_flows_are_measured_as_the_recipes_measure_them():
    rules, shocks = model.solve(DEFAULTS | LARGE, "converged").policy, np.random.default_rng(3).normal(size=(60, 1, 3))
    state, levels, logs = np.r_[rules.u, np.zeros(6)], np.empty((60, 8)), np.empty((60, 9))
    for t in range(60):
        step.step_in_logs(state.copy(), shocks[t], 0, rules, logs[t])
        step.step_in_levels(state, shocks[t], 0, rules, levels[t])
    jfr, jsr, ur = (pd.Series(column, pd.period_range("2000-01", periods=60, freq="M")) for column in levels.T[:3])
    stocks = 1 - ur, ur, (jsr * (1 - ur)).shift()
    assert transforms.flow_probabilities(*stocks)["jfr"].to_numpy()[:-1] == pytest.approx(jfr.to_numpy()[:-1])
    assert np.log(transforms.continuous_rates(*stocks)).to_numpy()[:-1] == pytest.approx(logs[:-1, :2], abs=3e-4)


@pytest.mark.parametrize("sign", [-1, 1])
def test_unemployment_stays_a_share_under_absurd_shocks(sign):
    rules, outputs = model.solve(DEFAULTS, "converged").policy, np.empty(9)
    state = np.r_[rules.u, np.zeros(6)]
    for _ in range(100):
        step.step_in_logs(state, sign * np.array([[8.0, 8.0, -8.0]]), 0, rules, outputs)
        assert np.isfinite(outputs).all()
        assert 0 < state[0] < 1


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"s": 0.06}, "lower s"),
        ({"s": 1e-9}, "raise s"),
        ({"mu": 0.9, "theta": 3}, "lower mu"),
        ({"lam": 0.5, "sigma_lam": 0.4}, "lower lam"),
    ],
)
def test_an_impossible_economy_is_a_clear_error(params, cause):
    with pytest.raises(estim.SolveError, match=cause):
        estim.solve(model, params=params)


def test_firm_size_needs_a_finite_mean():
    with pytest.raises(estim.SolveError, match="lower alpha or sd_x"):
        steady_state(Economy(alpha=0.85))


def test_only_the_product_of_c_and_theta_over_b_matters():
    scaled = steady_state(replace(TABLE_1, b=0.77, c=0.48, theta=0.36, mu=0.129 * 2**0.4))
    assert (scaled.f, scaled.s) == pytest.approx((STEADY.f, STEADY.s), rel=1e-9)


@pytest.mark.parametrize("member", [model, common])
def test_the_kernel_is_the_plain_step(member):
    rules, rng = member.solve(DEFAULTS | LARGE | {"vacancy_level": -0.4}, "converged").policy, np.random.default_rng(4)
    kernel, normals, shocks = member.kernel(rules), rng.normal(size=(7, 128)), rng.normal(size=(3, 128))
    before, ancestors = kernel.start(normals), rng.integers(128, size=128, dtype=np.int32)
    after, outputs = np.zeros_like(before), np.zeros((len(member.outputs), 128))
    kernel.advance(before, ancestors, shocks, 0, after, outputs, 0, 128)
    state, plain = np.empty(7), np.empty(len(outputs))
    for i in range(128):
        member.first_state(normals[:, ancestors[i]], rules, state)
        member.step(state, shocks[None, :, i], 0, rules, plain)
        assert np.r_[after[i], outputs[:, i]] == pytest.approx(np.r_[state, plain], rel=1e-5, abs=1e-6)


@pytest.mark.slow
def test_the_compiled_step_is_the_plain_one():
    plain = estim.simulate(replace(model, compiled=False), 24, seed=1)
    assert estim.simulate(model, 24, seed=1).to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("member", [model, common])
def test_the_model_is_healthy_and_its_priors_solve(member):
    findings = estim.check(member, draws=200).findings
    assert [finding for finding in findings if finding.status != "ok"] == []
