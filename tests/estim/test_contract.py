"""The short ways to write a model, and errors that are not normal."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import estim
from estim.analysis.replication import cycle_table, hp_cycle, period_means
from tests.toys import POSITIVE, ar1_data, ar1_loglik, noisy_ar1, volatility


def ar2(**changes):
    def matrices(p):
        given = {"transition": [[p["a"], p["b"]], [1, 0]], "impact": [p["sigma"], 0], "loading": [[1, 0], [0, 2]]}
        return estim.Linear(**{**given, **changes})

    return estim.linear_model(
        matrices,
        name="ar2",
        parameters=[
            estim.Parameter("a", 0.9),
            estim.Parameter("b", -0.2),
            estim.Parameter("sigma", 0.5, POSITIVE),
            estim.Parameter("noise", 0.1, POSITIVE),
            estim.Parameter("slope", 1.0, needs="lagged"),
        ],
        states=["x", "lag"],
        shocks=["e"],
        observables=[estim.Observable("y"), estim.Observable("lagged", "noise", optional=True)],
    )


def test_matrices_give_the_likelihood_of_statsmodels():
    data = ar1_data(80, 1)
    expected = SARIMAX(data["y"].to_numpy(), order=(2, 0, 0)).loglike([0.9, -0.2, 0.25])
    assert estim.loglik(ar2(), data).value == pytest.approx(expected, abs=1e-7)


def test_what_only_an_absent_series_tells_is_not_estimated(tmp_path):
    fit = estim.fit(ar2(), ar1_data(60, 1), quick=True, out=tmp_path / "run", workers=1)
    assert list(fit.stderr) == ["a", "b", "sigma"]
    assert estim.load(tmp_path / "run").params == fit.params


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"loading": [1, 0]}, estim.InputError, r"`loading` has the shape \(2,\)"),
        ({"transition": np.eye(2)}, estim.SolveError, "root of size 1"),
        ({"first_covariance": -np.eye(2)}, estim.SolveError, "negative eigenvalue"),
        ({"mean": [0, np.nan]}, estim.SolveError, "`mean` is not finite"),
    ],
)
def test_wrong_matrices_are_named(changes, error, words):
    with pytest.raises(error, match=words):
        estim.solve(ar2(**changes))


def test_two_exact_copies_of_a_series_have_no_density():
    model = ar2(loading=[[1, 0], [2, 0]])
    model = replace(model, observables=[estim.Observable("y"), estim.Observable("lagged")])
    with pytest.raises(estim.FilterError, match="stochastic singularity"):
        estim.loglik(model, ar1_data(20, 1).assign(lagged=1.0))


def test_a_model_with_nothing_to_solve_reads_its_parameters():
    fields = {name: getattr(noisy_ar1, name) for name in ("name", "parameters", "states", "shocks", "observables")}
    model = estim.Model(**fields, first_state=noisy_ar1.first_state, step=noisy_ar1.step, linear=True)
    data = ar1_data(40, 2)
    assert estim.loglik(model, data, params={"rho": 0.3}).value == pytest.approx(ar1_loglik(data, rho=0.3))
    policy = estim.solve(model).policy
    assert pickle.loads(pickle.dumps(policy)) == policy


student = replace(noisy_ar1, observables=[estim.Observable("y", "noise", freedom=3)])


@pytest.mark.parametrize("name", ["bootstrap", "auto"])
def test_student_errors_match_a_filter_on_a_grid(name):
    data = ar1_data(40, 3)
    data.iloc[20] += 15
    grid = np.linspace(-6, 6, 1201)
    moves = stats.norm.pdf(grid, 0.8 * grid[:, None], 0.5) * 0.01
    belief, exact = stats.norm.pdf(grid, 0, 0.5 / 0.6) * 0.01, 0.0
    for y in data["y"]:
        belief = belief @ moves * stats.t.pdf(y, 3, 0.5 + grid, 0.4)
        exact, belief = exact + math.log(belief.sum()), belief / belief.sum()
    found = estim.loglik(student, data, filter=name, particles=4096, repeat=8, seed=1)
    assert found.value == pytest.approx(exact, abs=0.15)
    assert abs(ar1_loglik(data) - exact) > 100


def test_student_errors_are_drawn_as_such():
    errors = (estim.simulate(student, 4000, noise=True, seed=1) - estim.simulate(student, 4000, seed=1))["y"] / 0.4
    assert stats.kstest(errors, stats.t(3).cdf).pvalue > 0.01
    assert stats.kstest(errors, "norm").pvalue < 1e-6
    with pytest.raises(estim.InputError, match="needs normal errors"):
        estim.loglik(student, ar1_data(5, 1), filter="kalman")


def test_an_own_density_is_drawn_by_the_models_function():
    with pytest.raises(estim.InputError, match="`draw`"):
        estim.simulate(volatility, 10, noise=True)
    model = replace(volatility, draw=lambda outputs, rng, policy: [math.exp(outputs[1] / 2) * rng.normal()])
    squares = estim.simulate(model, 20_000, noise=True, seed=1)["y"] ** 2
    assert squares.mean() == pytest.approx(math.exp(0.5 + 0.25 / 0.36 / 2), rel=0.1)


def test_cycle_statistics_agree_with_statsmodels_and_pandas():
    weekly = np.random.default_rng(1).standard_normal((605, 2, 2)).cumsum(axis=0)
    quarterly = period_means(weekly, 12)
    assert quarterly.shape == (50, 2, 2)
    assert quarterly[1, 0, 1] == pytest.approx(weekly[12:24, 0, 1].mean())
    cycles = hp_cycle(quarterly, 1600)
    np.testing.assert_allclose(cycles[:, 1, 0], hpfilter(quarterly[:, 1, 0], 1600)[0], atol=1e-8)
    table = cycle_table({"u": cycles[..., 0], "v": cycles[..., 1]})
    frames = [pd.DataFrame(cycles[:, k], columns=["u", "v"]) for k in range(2)]
    assert table.loc["sd", "v"] == pytest.approx(np.mean([frame["v"].std() for frame in frames]))
    assert table.loc["u", "v"] == pytest.approx(np.mean([frame["u"].corr(frame["v"]) for frame in frames]))
    assert table.loc["autocorrelation", "u"] == pytest.approx(np.mean([frame["u"].autocorr() for frame in frames]))
