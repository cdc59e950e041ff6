from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import estim
from estim.solver.histogram import lottery
from models.fujita_nakajima import common, kernel, model
from models.fujita_nakajima.equations import Economy
from models.fujita_nakajima.measurement import (
    by_month,
    by_quarter,
    growth_shares,
    persistence,
    reallocation,
    worker_flows,
)
from models.fujita_nakajima.solution import histogram_loops
from models.fujita_nakajima.solution.dynamics import after_shock
from models.fujita_nakajima.solution.histogram import Grid, adda_cooper_chain, even_chain
from models.fujita_nakajima.solution.linear import responses
from models.fujita_nakajima.solution.steady import SteadyState, basis

PAPER = Economy()
DEFAULTS = {p.name: p.default for p in model.parameters}
ECONOMIES = st.builds(
    Economy,
    alpha=st.floats(0.4, 0.7),
    eta=st.floats(0.3, 0.8),
    psi=st.floats(0.3, 0.7),
    mu=st.floats(0.1, 0.3),
    kappa=st.floats(0.003, 0.1),
    tau=st.floats(0.02, 0.15),
    p_d=st.floats(0.01, 0.1),
    d=st.floats(0.1, 0.3),
    rho_x=st.floats(0.96, 0.985),
    sigma_x=st.floats(0.03, 0.06),
    **{name: st.just(getattr(PAPER, name)) for name in ("beta", "b", "theta", "rho_z", "sigma_z")},
)


def steady(e):
    return SteadyState(e, e.theta, basis())


@cache
def foreseen(shock):
    """Under perfect foresight on the histogram, which shares only the equations with the fast solutions."""
    return after_shock(Grid(PAPER), shock, 24)


def months(policy, shocks):
    """The state space in plain Python, from its steady state."""
    state, outputs = np.zeros(len(model.states)), np.zeros((len(shocks) // 4, len(model.outputs)))
    kernel.first_state(np.zeros(len(state)), policy, state)
    for t, row in enumerate(outputs):
        kernel.step(state, shocks[4 * t : 4 * t + 4, None], 0, policy, row)
    return dict(zip(model.outputs, outputs.T, strict=True))


def test_the_wage_solves_the_bargaining_equation_and_gives_the_marginal_profit():
    e, n, h = PAPER, 7.0, 1e-5
    f, c = 0.1492 * 0.2045**0.5, 0.0073 / (0.1492 * 0.2045**-0.5)
    wage = [e.wage(1.1 * size ** (e.alpha - 1), e.base_wage(e.theta)) for size in (n - h, n, n + h)]
    surplus = 1.1 * e.alpha * n ** (e.alpha - 1) - n * (wage[2] - wage[0]) / (2 * h)
    outside = e.tau * (1 - e.beta + e.beta * e.p_d * e.d) + e.beta * f * (e.tau + c)
    assert wage[1] == pytest.approx((1 - e.eta) * e.b + e.eta * (surplus + outside))  # the paper's (21)
    assert e.marginal_profit(1.1 * n ** (e.alpha - 1), e.base_wage(e.theta)) == pytest.approx(surplus - wage[1])


def test_without_frictions_the_steady_state_has_its_closed_form():
    e = PAPER._replace(tau=0.0, kappa=1e-7, p_d=0.0)
    found, scale = steady(e), 1 / (1 - e.alpha)
    size = (e.alpha / (1 - e.eta * (1 - e.alpha)) / e.b) ** scale * np.exp((scale * e.sd_x) ** 2 / 2)
    gap = scale * e.sd_x * np.sqrt(2 * (1 - e.rho_x))  # the sd of a week's growth, so layoffs are an exchange option
    assert found.employment == pytest.approx(size, rel=1e-4)
    assert found.layoff_rate == pytest.approx(2 * stats.norm.cdf(gap / 2) - 1, rel=1e-3)


def test_table_3_comes_back():
    found = model.solve(DEFAULTS, "converged").moments()
    published = {
        "separation_rate": (0.014, 0.001),
        "finding_rate": (0.242, 0.005),
        "unemployment_rate": (0.053, 0.002),
        "total_separation_rate": (0.045, 0.001),
        "job_flow_rate": (0.081, 0.002),
        "job_flow_persistence": (0.730, 0.03),
        "b_to_productivity": (0.830, 0.003),
    }
    assert {name: found[name] for name in published} == {k: pytest.approx(x, abs=t) for k, (x, t) in published.items()}


@settings(max_examples=6)
@given(ECONOMIES, st.integers(0, 99))
def test_the_histogram_keeps_its_firms_and_workers_and_agrees_with_collocation(e, seed):
    grid, smooth, rng = Grid(e), steady(e), np.random.default_rng(seed)
    assert grid.labour_force == pytest.approx(smooth.employment + smooth.seekers, rel=0.005)
    assert grid.unemployment * e.finding(e.theta) == pytest.approx(smooth.layoffs, rel=0.03)
    firms = []

    def decide(week, employment, mass):
        firms.append(mass.sum())
        return e.theta, grid.band + 0.05 * rng.standard_normal()

    weeks = grid.run(np.zeros(12), decide, jobs=False)
    net = weeks.hires - weeks.layoffs - e.quit_rate * weeks.employment[:-1]
    assert firms == pytest.approx([1] * 12, abs=1e-12)
    assert np.diff(weeks.employment) == pytest.approx(net, abs=1e-6 * grid.employment)


@settings(max_examples=15)
@given(ECONOMIES, st.integers(0, 99))
def test_flows_balance_in_the_steady_state_and_along_any_path(e, seed):
    s = steady(e)
    assert s.transition.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert s.hires == pytest.approx(s.layoffs + e.quit_rate * s.employment, rel=1e-4)
    policy = common.solve(e._asdict(), "converged").policy
    calm = months(policy, np.zeros(400))
    assert calm["theta"][-1] == pytest.approx(e.theta, rel=1e-3)
    assert calm["u"][-1] == pytest.approx(s.layoff_rate / (s.layoff_rate + e.finding(e.theta)), rel=1e-3)

    path = months(policy, 3 * np.random.default_rng(seed).standard_normal(120))
    n, u = path["n"], path["n"] * path["u"] / (1 - path["u"])
    jfr, jsr = np.exp(path["log_jfr"][1:]), np.exp(path["log_jsr"][1:])
    assert u[1:] == pytest.approx((1 - jfr) * u[:-1] + jsr * n[:-1])
    assert (u > 0).all()
    assert (n + u < 1).all()
    net = np.exp(path["log_jc"]) - np.exp(path["log_jd"])
    assert net[4:] == pytest.approx(2 * (n[3:-1] - n[:-4]) / (n[3:-1] + n[:-4]))


def test_the_compiled_loops_are_a_lottery():
    rng, n = np.random.default_rng(0), np.geomspace(1, 9, 30)
    mass, sizes = rng.random((6, 30)), np.sort(rng.uniform(1, 9, (2, 6)), axis=0)
    sizes[:, 0] = n[0], n[-1]
    targets, moved = np.clip(n, *sizes[..., None]), mass.copy()
    assert histogram_loops.hiring(mass, n, sizes[0])[0] == pytest.approx((mass * np.maximum(targets - n, 0)).sum())
    assert histogram_loops.adjust(moved, n, sizes) == pytest.approx((mass * np.maximum(n - targets, 0)).sum())
    assert moved == pytest.approx(lottery(n, targets).push(mass))


@pytest.mark.parametrize("chain", [even_chain(PAPER), adda_cooper_chain(PAPER, 201)])
def test_a_chain_has_the_moments_of_its_process(chain):
    variance = chain.shares @ chain.x**2
    assert variance == pytest.approx(PAPER.sd_x**2, rel=0.003)
    assert chain.shares * chain.x @ chain.chances @ chain.x / variance == pytest.approx(PAPER.rho_x, abs=0.001)


def test_the_measured_flows_on_cases_worked_by_hand():
    f, s, q = 0.2, 0.03, 0.05
    month = np.linalg.matrix_power([[1 - s - q, s, q], [f, 1 - f, 0], [f, 0, 1 - f]], 4)
    found = [rates[0] for rates in worker_flows(np.full(4, f), np.full(4, s), q).values()]
    assert found == pytest.approx([month[0, 1], month[1, 0], 1 - month[0, 0]])
    first, second, third = np.array([[10.0, 10, 10, 10], [14, 11, 9.7, 10], [12, 20, 15, 1]])
    assert reallocation(first, second) == pytest.approx((5 + 0.3) / 2 / 42.35)
    assert persistence(first, second, third) == pytest.approx((2 + 1) / 5)
    assert growth_shares(first, second).tolist() == [0, 0, 0.25, 0, 0.25, 0, 0, 0.25, 0.25]


def test_the_linear_solution_agrees_with_perfect_foresight():
    """Half the gap between a rise and a fall has no second-order term."""
    rise, fall, linear = foreseen(0.01), foreseen(-0.01), responses(steady(PAPER))
    for name in ("theta", "employment", "output", "hires", "layoffs"):
        found = np.log(getattr(rise, name) / getattr(fall, name))[name == "employment" :][:24] / 0.02
        expected = getattr(linear, name)[:24]
        assert found == pytest.approx(expected, abs=0.03 * np.abs(expected).max()), name


def test_the_reduced_model_agrees_with_perfect_foresight():
    """The responses are about 0.1 at their peaks."""
    policy, shocks = model.solve(DEFAULTS, "converged").policy, np.zeros(28)
    calm = months(policy, shocks)
    shocks[0] = -0.01 / PAPER.sigma_z
    reduced = {name: path - calm[name] for name, path in months(policy, shocks).items()}
    before, after = ({**by_quarter(weeks), **by_month(weeks)} for weeks in map(foreseen, (0.0, -0.01)))
    for name, path, tolerance in [
        ("finding_rate", reduced["log_ue"][:6], 0.002),
        ("vacancy_rate", reduced["log_vr"][:6], 0.004),
        ("separation_rate", reduced["log_eu"][:6], 0.006),
        ("unemployment_rate", reduced["log_ur"][1:], 0.003),
        ("creation_rate", reduced["log_jc"][3::3], 0.006),
        ("destruction_rate", reduced["log_jd"][3::3], 0.006),
    ]:
        assert path == pytest.approx(np.log(after[name] / before[name])[: len(path)], abs=tolerance), name


def test_a_finer_solution_changes_little():
    solution = model.solve(DEFAULTS, "converged")
    assert solution.euler_errors().max() < 1e-4
    assert solution.refine().policy.rules.table == pytest.approx(solution.policy.rules.table, abs=1e-3)


@pytest.mark.parametrize(
    ("params", "message"), [({"mu": 2}, "lower mu or theta"), ({"sigma_x": 0.5}, "sigma_x"), ({"tau": 1e4}, "tau")]
)
def test_an_impossible_economy_fails_with_a_remedy(params, message):
    with pytest.raises(estim.SolveError, match=message):
        estim.solve(model, params=params)


def test_the_common_model_is_the_same_economy_in_levels():
    levels = estim.simulate(common, 12, seed=1)
    logs = months(model.solve(DEFAULTS, "converged").policy, np.random.default_rng(1).standard_normal(48))
    for name in ("jfr", "jsr", "ur"):
        assert np.log(levels[name].to_numpy()) == pytest.approx(logs[f"log_{name}"], abs=1e-3)
