"""Models that are stated by equations, against closed forms and against other methods."""

import math
import pickle
import re
import runpy
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import estim
from data_pipelines import files
from estim import exp, log
from estim.statespace.simulation import follow
from estim.statespace.space import StateSpace
from tests.toys import ar1_data, ar1_loglik

ROOT = Path(__file__).parents[2]
RBC, RBC_DATA = ROOT / "docs/examples/search_rbc.py", ROOT.parent / "shared/cases/search-rbc/us_q.csv"
DEFAULTS = {"alpha": 0.3, "beta": 0.95, "rho": 0.8, "sigma": 0.05}


def growth(**guesses):
    """With log utility and full depreciation, k = αβy (Brock and Mirman, 1972)."""
    m = estim.Equations("growth", "Q")
    p = m.parameters(**DEFAULTS)
    a, k, c, y = m.variables("a k c y")
    m.guess(**guesses)
    m.eq(a, p.rho * a(-1) + p.sigma * m.shock("e"))
    m.eq(y, exp(a) * k(-1) ** p.alpha)
    m.eq(k, y - c)
    m.eq(1 / c, p.beta * p.alpha * y(+1) / k / c(+1), "saving")
    m.observe("log_c", log(c), 0.01)
    return m, p


def test_the_global_solution_is_the_closed_form_and_each_order_comes_nearer():
    model, errors = growth()[0].build(), {}
    k, e = 0.285 ** (1 / 0.7) * np.linspace(0.85, 1.15, 7)[:, None], np.array([-2.0, 1.0])
    for name in ("global", 1, 2, 3):
        solution = model.with_choices(name).solve(DEFAULTS)
        found = solution.rules({"k(-1)": k, "a(-1)": 0.05, "e": e})
        errors[name] = np.abs(found["k"] / (0.285 * np.exp(0.04 + 0.05 * e) * k**0.3) - 1).max()
        assert errors[name] / 100 < solution.euler_errors().max() < 1000 * errors[name]
    assert errors["global"] < 1e-6 < errors[3] < errors[2] / 5 < errors[1] / 25


def test_the_coefficients_are_those_of_the_rules():
    solved = estim.solve(ROOT / "tests/estim/mod/hiring.mod")
    gaps = {"n(-1)": 0.01, "z(-1)": -0.02, "w(-1)": 0.005, "ez": 1.5, "ei": -1.0}
    terms = np.array([math.prod(gaps.get(name, 1) for name in term.split("*")) for term in solved.coefficients.index])
    found = solved.rules({name: x + solved.steady_state.get(name.removesuffix("(-1)"), 0) for name, x in gaps.items()})
    assert (terms @ solved.coefficients).to_dict() == pytest.approx({name: float(x) for name, x in found.items()})


def test_a_floor_binds_in_the_global_solution_and_is_expected():
    """y = E max(x′, 0), for x′ normal round 0.8 x."""
    m = estim.Equations("floor")
    x, y, held = m.variables("x y held")
    m.eq(x, 0.8 * x(-1) + 0.1 * m.shock("e"))
    m.eq(held, estim.maximum(x, 0))
    m.eq(y, held(+1))
    m.observe("y", y, 0.1)
    now = np.linspace(-0.3, 0.3, 13)
    found = m.build().solve({}).rules({"e": now / 0.1})
    assert found["held"] == pytest.approx(now.clip(0))
    assert found["y"] == pytest.approx(0.8 * now * norm.cdf(8 * now) + 0.1 * norm.pdf(8 * now), abs=1e-3)


def test_a_target_sets_a_parameter_and_a_closed_form_is_checked():
    m, p = growth(c=0.5)
    m.calibrate(p.beta, k=0.15)
    assert estim.solve(m.build(1)).calibrated == pytest.approx({"beta": 0.15**0.7 / 0.3})
    m, p = growth()
    m.steady_state(a=0, k=(p.alpha * p.beta) ** (1 / (1 - p.alpha)))
    assert estim.solve(m.build(1)).steady_state["c"] == pytest.approx(0.715 * 0.285 ** (3 / 7))
    m.steady_state(k=0.2, y=0.2**p.alpha, c=0.2**p.alpha - 0.2)
    with pytest.raises(estim.SolveError, match=r"is no steady state: equation 4 \[saving\] is off by [-\d.]+$"):
        estim.solve(m.build(1))


def small(*equations):
    m = estim.Equations("small")
    symbols, e = m.variables("x y"), m.shock("e")
    for equation in equations:
        m.eq(*equation(*symbols, e))
    m.observe("x", symbols[0], 0.1)
    return m.build(1)


AR, DOUBLE = (lambda x, y, e: (x, 0.5 * x(-1) + e)), (lambda x, y, e: (y, 2 * x))


@pytest.mark.parametrize(
    ("equations", "said"),
    [
        ([AR], "no equation has the variable y"),
        ([lambda x, y, e: (x, y + e)], "1 equations for 2 variables.*too few equations: x; y"),
        ([AR, DOUBLE, lambda x, y, e: (x, 0)], r"too many for their variables: equation 1 \[.*; equation 3 \[x = 0\]$"),
        ([AR, lambda x, y, e: (y**2 + 1, 0)], r"no steady state was found: equation 2 \["),
        ([AR, lambda x, y, e: (y, 1.6 * y(+1) + x)], r"indeterminate.*Look at equation 2 \[.*at the variables y$"),
        ([lambda x, y, e: (x, 1.1 * x(-1) + e), DOUBLE], r"explosive.*Look at equation 1"),
        ([lambda x, y, e: (x + y, e), lambda x, y, e: (2 * x, -2 * y)], "repeat another. Look at equation .*; equat"),
        ([AR, lambda x, y, e: (y, x + estim.sqrt(e))], "equation 2 .* has no finite derivative"),
        ([AR, lambda x, y, e: (y, "x")], "must be a number or an expression"),
        ([AR, lambda x, y, e: (y, x(0.5))], "must be a whole number"),
    ],
)
def test_a_mistake_is_named(equations, said):
    with pytest.raises(estim.InputError, match=said):
        estim.solve(small(*equations))


@pytest.mark.parametrize(("solution", "tolerance"), [(1, 1e-9), ("global", 0.05), (3, 0.05)])
def test_an_autoregression_has_its_exact_likelihood(solution, tolerance):
    m = estim.Equations("ar1")
    (x,) = m.variables("x")
    m.eq(x, 0.1 + 0.8 * x(-1) + 0.5 * m.shock("e"))
    m.observe("y", x, 0.4)
    data = ar1_data(30, seed=1)
    found = estim.loglik(m.build(), data, solution=solution, threads=1)
    assert found.value == pytest.approx(ar1_loglik(data), abs=tolerance)


@pytest.mark.parametrize("solution", [1, 2])
def test_observables_aggregate_the_periods_of_a_step(solution):
    m = estim.Equations("weeks", periods=3)
    x, z = m.variables("x z")
    m.eq(x, 0.5 + 0.5 * x(-1) + 0.001 * m.shock("e"))
    m.eq(z, 2 * x)
    for name, expression in {"a": m.first(x(-1)), "b": m.mean(z), "c": m.product(x) / x, "d": x(-2)}.items():
        m.observe(name, expression)
    shocks, path = np.random.default_rng(0).standard_normal((6, 1)), [1.0]
    for (e,) in shocks:
        path.append(0.5 + 0.5 * path[-1] + 0.001 * e)
    found = estim.simulate(m.build(solution), shocks=shocks).iloc[1]
    expected = path[3], 2 * np.mean(path[4:]), path[4] * path[5], path[4]
    assert found.tolist() == pytest.approx(expected, abs=1e-6 if solution == 1 else 1e-10)


@pytest.mark.parametrize("name", ["dmp", f"{RBC}:model"], ids=["table", "polynomials"])
def test_the_vector_step_is_the_plain_one(name):
    space, rng = StateSpace(estim.get_model(name)), np.random.default_rng(0)
    normals, own = rng.standard_normal((len(space.states), 128)), np.arange(128, dtype=np.int32)
    shocks = rng.standard_normal((space.most_shocks, 128))
    before, outputs = space.kernel.start(normals), np.empty((len(space.model.outputs), 128))
    space.kernel.advance(before, own[::-1].copy(), shocks, 0, after := np.empty_like(before), outputs, 0, 128)
    by_period = shocks.T.reshape(128, -1, len(space.model.shocks))
    states, expected = follow(space, space.plain.start(normals)[::-1].copy(), by_period, (0,))
    assert space.kernel is not space.plain
    np.testing.assert_allclose(after, states[0], rtol=2e-5, atol=1e-6)
    np.testing.assert_allclose(outputs.T, expected[0], rtol=2e-5, atol=2e-5)


def test_a_model_survives_the_way_to_a_worker():
    model = growth()[0].build()
    weights = model.solve(DEFAULTS).policy.weights
    assert np.array_equal(pickle.loads(cloudpickle.dumps(model)).solve(DEFAULTS).policy.weights, weights)


def test_a_hand_written_model_has_no_other_solution():
    with pytest.raises(estim.InputError, match="has its own solver"):
        estim.solve("akl-linear", solution=2)


@pytest.mark.skipif(not RBC_DATA.exists(), reason="the case's data are not beside the repository")
def test_the_business_cycle_example_has_the_likelihoods_of_its_hand_written_form():
    """That form starts its global solution with capital, employment and the wage at rest."""
    data, example = files.read(RBC_DATA), runpy.run_path(str(RBC))
    assert len(RBC.read_text().splitlines()) <= 50
    assert estim.loglik(example["model"], data, solution=1).value == pytest.approx(1239.17, abs=0.005)
    assert estim.loglik(example["model"], data, repeat=8, threads=1).value == pytest.approx(1239.17, abs=0.08)
    assert estim.loglik(example["from_rest"], data, repeat=8, threads=1).value == pytest.approx(1239.62, abs=0.08)


@pytest.mark.slow
def test_a_new_model_is_short_takes_every_solution_and_says_if_nonlinearity_matters(cli):
    assert cli("new", "m.py").returncode == 0
    text = Path("m.py").read_text()
    assert len(text.splitlines()) <= 50
    assert not re.search(r"\[\d", text)
    done = cli("check", "m.py:model")
    rows = (
        pd.Series(done.stdout.splitlines()).str.extract(r"^ +(global|\d) +(\S+) +\S+ +([\d.]+)").dropna().set_index(0)
    )
    errors, values = rows.astype(float).T.to_numpy()
    assert (done.returncode, list(rows.index)) == (0, ["global", "1", "2", "3"])
    assert errors[0] < errors[3] < errors[2] < errors[1]
    assert float(re.search(r"by ([-+\d.]+), which matters", done.stdout)[1]) == pytest.approx(
        values[0] - values[1], abs=0.1
    )
    assert cli("fit", "m.py:model", "--solution", 1, "--free", "s", "--starts", 1, "--out", "fit").returncode == 0
    assert estim.load("fit").choices["solution"] == "1"
    assert "kalman" in cli("loglik", "m.py:model", "--params", "fit").stdout


def test_the_tutorials_model_is_dmp(us_data):
    text = (Path(__file__).parents[2] / "docs/tutorial.md").read_text()
    made = {}
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[:2]), made)
    assert estim.loglik(made["model"], us_data).value == pytest.approx(8417.9, abs=0.5)
