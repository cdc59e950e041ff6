"""Measurement errors that persist and move together, against the joint normal density of the whole sample."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import solve_discrete_lyapunov

import estim
from estim.filters.base import choose_filter
from estim.filters.sigma_pilot import sigma_guide
from estim.filters.smoother import draw_paths
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from tests.toys import ar1_data, factor, noisy_ar1, volatility

VAR = {"error_ar1_y": 0.7, "error_ar1_y_q": 0.3, "error_ar1_q_y": -0.4, "error_ar1_q": 0.5, "error_corr_y_q": 0.6}
MODEL = replace(factor, errors="var")


def with_gaps(periods=90, seed=1):
    data = estim.simulate(MODEL, periods, params=VAR, noise=True, seed=seed)
    data.iloc[[7, 30, 31, 32, 33], 0] = np.nan
    return data


def joint_covariance(periods):
    """Of (date, series), from the VAR's plain coefficients and no filter."""
    form = StateSpace(MODEL, VAR).errors.form
    stationary = solve_discrete_lyapunov(form.transition, form.impact @ form.impact.T)
    blocks = [[None] * periods for _ in range(periods)]
    for t in range(periods):
        for s in range(t + 1):
            errors = np.linalg.matrix_power(form.transition, t - s) @ stationary * np.outer([0.4, 0.6], [0.4, 0.6])
            blocks[t][s] = errors + np.outer([1, -0.5], [1, -0.5]) * 0.25 / 0.36 * 0.8 ** (t - s)
            blocks[s][t] = blocks[t][s].T
    return np.block(blocks)


def exact(data):
    y = (data.to_numpy() - [0.5, 0]).ravel()
    seen = ~np.isnan(y)
    return stats.multivariate_normal(cov=joint_covariance(len(data))[seen][:, seen]).logpdf(y[seen])


@pytest.mark.parametrize(
    ("name", "particles", "tolerance"),
    [
        ("kalman", None, 1e-8),
        ("unscented", None, 1e-8),
        ("ensemble", 20_000, 0.4),
        ("guided", 256, 0.15),
        ("bootstrap", 20_000, 0.4),
        ("tempered", 10_000, 0.4),
    ],
)
def test_every_filter_gives_the_joint_density_with_gaps_and_mixed_frequencies(name, particles, tolerance):
    data = with_gaps()
    found = estim.loglik(factor, data, params=VAR, errors="var", filter=name, particles=particles, seed=1)
    assert found.value == pytest.approx(exact(data), abs=tolerance)
    assert abs(estim.loglik(factor, data).value - exact(data)) > 5  # white errors would be noticed


def test_the_sigma_points_give_a_linear_model_the_guide_of_a_large_pilot():
    space, observations = StateSpace(MODEL, VAR), prepare(MODEL, data := with_gaps())
    own = sigma_guide(space, observations, np.ones(len(data)))
    learnt = choose_filter(MODEL, "guided", 32_768).learn(space, observations, 0)
    aim = own.mean + np.einsum("tjf,tf->tj", own.gain, learnt.centre - own.centre)  # at the pilot's states
    assert np.abs(aim - learnt.mean)[1:].mean() < 0.1 * learnt.mean.std()
    assert np.abs(own.sd / learnt.sd - 1)[1:].mean() < 0.05


def test_the_adapter_carries_the_errors():
    particles = pytest.importorskip("particles")
    np.random.seed(0)  # noqa: NPY002
    run = particles.SMC(fk=estim.feynman_kac(MODEL, with_gaps(), params=VAR), N=10_000)
    run.run()
    assert run.logLt == pytest.approx(exact(with_gaps()), abs=0.5)


def test_two_lags_are_the_autoregression_with_those_partial_autocorrelations():
    from statsmodels.tsa.arima_process import arma_acf

    data, first, second = ar1_data(60, 2), 0.6, -0.3
    lags = np.abs(np.subtract.outer(range(60), range(60)))
    errors = 0.16 * arma_acf([1, -first * (1 - second), -second], [1], 60)[lags]
    expected = stats.multivariate_normal(np.full(60, 0.5), 0.25 / 0.36 * 0.8**lags + errors).logpdf(data["y"])
    how = {"params": {"error_ar1_y": first, "error_ar2_y": second}, "errors": "ar", "error_lags": 2}
    assert estim.loglik(noisy_ar1, data, **how).value == pytest.approx(expected)
    assert estim.loglik(noisy_ar1, data, filter="guided", **how).value == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("name", ["kalman", "guided"])
def test_the_default_coefficients_give_white_errors(name):
    white, var = (estim.loglik(factor, with_gaps(), errors=law, filter=name).value for law in ("white", "var"))
    assert white == var


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(-0.98, 0.98), min_size=9, max_size=9).filter(any))
def test_any_coefficients_are_stationary_and_keep_the_declared_sd(values):
    model = replace(MODEL, error_lags=2)
    form = StateSpace(model, dict(zip([c.name for c in model.error_coefficients], values, strict=True))).errors.form
    assert np.abs(np.linalg.eigvals(form.transition)).max() < 1
    assert np.linalg.norm(form.loading @ form.root, axis=1) == pytest.approx([0.4, 0.6])


@pytest.mark.parametrize("name", ["kalman", "unscented", "guided"])
def test_learning_steps_leave_no_trace_in_the_errors(name):
    """With a state that has no memory either, they change nothing at all."""
    data, how = with_gaps(36), {"params": {**VAR, "rho": 0.0}, "filter": name}
    learnt = estim.loglik(replace(MODEL, learning_steps=6), data, **how).value
    assert learnt == pytest.approx(estim.loglik(MODEL, data, **how).value, abs=0.05 if name == "guided" else 1e-9)


def test_simulated_noise_has_the_laws_covariances():
    data = estim.simulate(factor, 60_000, params=VAR, errors="var", noise=True, seed=3).to_numpy()
    windows = data.reshape(-1, 6)[:, [0, 2, 4, 5]]
    assert np.cov(windows.T) == pytest.approx(joint_covariance(3)[[0, 2, 4, 5]][:, [0, 2, 4, 5]], abs=0.04)


def conditional(data, target):
    """Mean and sd of one cell (date, series) of the data or beyond, given all that are seen."""
    y = np.r_[(data.to_numpy() - [0.5, 0]).ravel(), np.full(6, np.nan)]
    covariance, seen, k = joint_covariance(len(data) + 3), ~np.isnan(y), 2 * target[0] + target[1]
    slopes = np.linalg.solve(covariance[seen][:, seen], covariance[seen, k])
    return slopes @ y[seen] + [0.5, 0][target[1]], np.sqrt(covariance[k, k] - slopes @ covariance[seen, k])


@pytest.mark.parametrize("linear", [True, False])
def test_a_forecast_carries_the_last_errors_forward(linear):
    data = with_gaps(42)
    data.iloc[-1] = [2.0, 1.0]  # the state cannot explain both
    model = replace(MODEL, linear=linear)
    fit = estim.fit(model, data, params=VAR, free=["mean"], starts=1, workers=1)
    fit.params["mean"] = 0.5
    table = estim.forecast(fit, 3, model=model, variables=["y"], paths=40_000, particles=4096).table()
    for horizon, row in enumerate(table.itertuples()):
        mean, sd = conditional(data, (len(data) + horizon, 0))
        assert (row.mean, row.q95 - row.q05) == pytest.approx((mean, 3.29 * sd), abs=0.04)


def test_both_smoothers_allow_for_the_errors():
    from estim.statespace.observations import prepare
    from estim.statespace.simulation import follow

    data, space = with_gaps(36), StateSpace(MODEL, VAR)
    y = (data.to_numpy() - [0.5, 0]).ravel()
    seen, lags = ~np.isnan(y), np.abs(np.subtract.outer(range(36), range(36)))
    cross = np.kron(0.25 / 0.36 * 0.8**lags, [1, -0.5])[:, seen]
    expected = cross @ np.linalg.solve(joint_covariance(36)[seen][:, seen], y[seen])
    drawn = estim.smooth(
        replace(factor, linear=False), data, params=VAR, errors="var", paths=400, particles=128
    ).states["x"]
    assert drawn.groupby("date").mean().to_numpy() == pytest.approx(expected, abs=0.08)
    observations = prepare(MODEL, data)
    normals, shocks = draw_paths(space, observations, choose_filter(space.model), 0, 4000)
    states = follow(space, space.plain.start(normals), shocks, observations.seasons)[0]
    assert states.mean(axis=1)[:, 0] == pytest.approx(expected, abs=0.025)


def test_student_errors_keep_their_tails_and_follow_a_gaussian_copula():
    model = replace(noisy_ar1, observables=[estim.Observable("y", "noise", freedom=4.0)], errors="ar")
    params = {"sigma": 1e-9, "error_ar1_y": 0.7}
    data = estim.simulate(model, 20_000, params=params, noise=True, seed=1)
    errors = (data["y"].to_numpy() - 0.5) / 0.4
    assert np.quantile(errors, [0.01, 0.75]) == pytest.approx(stats.t(4).ppf([0.01, 0.75]), rel=0.1)
    normal = stats.norm.ppf(stats.t(4).cdf(errors[:40]))
    copula = stats.multivariate_normal(cov=0.7 ** np.abs(np.subtract.outer(range(40), range(40)))).logpdf(normal)
    expected = copula - stats.norm.logpdf(normal).sum() + stats.t(4, scale=0.4).logpdf(0.4 * errors[:40]).sum()
    assert estim.loglik(model, data[:40], params=params).value == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("model", "how", "message"),
    [
        (noisy_ar1, {"errors": "arma"}, "Did you mean 'ar'"),
        (noisy_ar1, {"errors": "ar", "error_lags": 0}, "from 1 to 12"),
        (noisy_ar1, {"error_lags": 2}, "white errors have no lags"),
        (noisy_ar1, {"params": {"error_ar1_y": 0.5}}, "--errors"),
        (volatility, {"errors": "ar"}, "own `log_density`"),
    ],
)
def test_a_law_that_cannot_be_is_refused(model, how, message):
    with pytest.raises(estim.InputError, match=message):
        estim.loglik(model, pd.DataFrame(ar1_data(20, 0)), **how)
