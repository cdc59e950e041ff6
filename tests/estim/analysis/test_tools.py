"""Responses, forecasts and counterfactuals of an AR(1), against its joint normal law."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import estim
from tests.toys import ar1_data, noisy_ar1, volatility

DATA = ar1_data(60, seed=1)
DATA.iloc[20] = np.nan
BY_PARTICLES = replace(noisy_ar1, linear=False)
both_filters = pytest.mark.parametrize("model", [noisy_ar1, BY_PARTICLES], ids=["kalman", "particles"])


def law_of_x(y, ahead=0):
    """The mean and sd of the state at every date, given all of y."""
    t = np.arange(len(y) + ahead)
    seen, prior = np.flatnonzero(y.notna()), 0.25 / 0.36 * 0.8 ** np.abs(t[:, None] - t)
    gain = np.linalg.solve(prior[np.ix_(seen, seen)] + 0.16 * np.eye(seen.size), prior[seen]).T
    return gain @ (y.dropna() - 0.5), np.sqrt(np.diag(prior - gain @ prior[seen]))


@both_filters
def test_a_linear_response_decays_at_rho(model):
    table = estim.irf(model, data=DATA, sizes=[1, -3], horizon=6, paths=16).table()
    np.testing.assert_allclose(table["response"], table["size"] * 0.5 * 0.8 ** (table["horizon"] - 1), atol=1e-12)


def _with_level(state, shocks, season, p, details):
    details[0] = np.exp(p.rho * state[0] + p.sigma * shocks[0, 0])


def test_a_nonlinear_response_depends_on_the_date_and_the_sign_as_a_lognormal_does():
    model = replace(BY_PARTICLES, details={"level": "exp of x"}, detail_step=_with_level)
    for date in (DATA["y"].idxmax(), DATA["y"].idxmin()):
        found = estim.irf(model, data=DATA, date=date, sizes=[2, -2], horizon=3, variables="level", paths=20_000)
        mean, sd = (part[-3:] for part in law_of_x(DATA["y"][:date], 3))
        exact = [np.exp(mean + sd**2 / 2) * np.expm1(size * 0.5 * 0.8 ** np.arange(3)) for size in (2, -2)]
        np.testing.assert_allclose(found.table()["response"], np.ravel(exact), rtol=0.03)


@both_filters
def test_a_forecast_has_the_exact_quantiles_and_chances(model):
    found = estim.forecast(model, 4, data=DATA, above={"y": 1.0}, below={"y": 0.0}, paths=40_000, particles=4096)
    mean, sd = (part[-4:] for part in law_of_x(DATA["y"], 4))
    law, table = norm(mean + 0.5, np.hypot(sd, 0.4)), found.table()
    assert list(table["date"]) == list(pd.period_range("2005-01", periods=4, freq="M"))
    for name in ("q05", "q50", "q90"):
        np.testing.assert_allclose(table[name], law.ppf(int(name[1:]) / 100), atol=0.035)
    odds = found.table("probabilities")
    np.testing.assert_allclose(odds["at_date"], np.r_[law.sf(1), law.cdf(0)], atol=0.012)
    above = odds[odds["side"] == "above"]
    assert above["at_date"].max() + 0.1 < above["by_date"].iloc[-1] < above["at_date"].sum()


def test_a_scenario_fixes_the_first_shocks_and_leaves_the_rest_random():
    table = estim.forecast(noisy_ar1, 3, data=DATA, shocks=[-2.0], paths=40_000).table().set_index("case")
    np.testing.assert_allclose(table.loc["scenario", "mean"] - table.loc["baseline", "mean"].values, [-1, -0.8, -0.64])
    now, steps = law_of_x(DATA["y"])[1][-1], np.arange(1, 4)
    variance = (now * 0.8**steps) ** 2 + 0.25 * (1 - 0.64 ** (steps - 1)) / 0.36 + 0.16
    width = table.loc["scenario", "q95"] - table.loc["scenario", "q05"]
    np.testing.assert_allclose(width, 2 * norm.ppf(0.95) * np.sqrt(variance), rtol=0.02)


@pytest.mark.parametrize(
    ("trend", "added"), [("flat", [5.9, 5.9]), ("linear", [6.0, 6.1]), ("auto", [6.0, 6.1]), ("none", [0, 0])]
)
def test_the_trend_is_put_back(trend, added):
    raw = DATA.add(0.1 * np.arange(60), axis=0)
    plain, quoted = (estim.forecast(noisy_ar1, 2, data=DATA, raw=r, trend=trend, paths=8).table() for r in (None, raw))
    np.testing.assert_allclose(quoted["mean"] - plain["mean"], added, atol=1e-12)


def test_a_series_in_logs_is_forecast_in_levels():
    model = replace(noisy_ar1, observables=[estim.Observable("log_y", "noise")])
    data = DATA.add_prefix("log_")
    logs = estim.forecast(model, 2, data=data, trend="none", paths=101).table()
    levels = estim.forecast(model, 2, data=data, raw=data + 1, above={"y": 3}, paths=101).table()
    assert set(levels["variable"]) == {"y"}
    np.testing.assert_allclose(levels["q50"], np.exp(logs["q50"] + 1))


def test_with_nothing_changed_a_counterfactual_is_the_smoothed_history():
    table = estim.counterfactual(BY_PARTICLES, data=DATA, paths=9, seed=3).table()
    smoothed = estim.smooth(BY_PARTICLES, DATA, paths=9, seed=3).outputs["y"].groupby("date").mean()
    np.testing.assert_allclose(table["counterfactual"], smoothed, atol=1e-12)
    assert not table[["difference", "low", "high"]].to_numpy().any()


@pytest.mark.parametrize(("model", "paths"), [(noisy_ar1, 4000), (BY_PARTICLES, 300)], ids=["kalman", "particles"])
def test_a_counterfactual_replays_the_smoothed_shocks_from_its_date(model, paths):
    table = estim.counterfactual(model, {"rho": 0.3}, since="2002-07", data=DATA, paths=paths, particles=128).table()
    x = law_of_x(DATA["y"])[0]
    other = x.copy()
    for t in range(30, 60):
        other[t] = 0.3 * other[t - 1] + x[t] - 0.8 * x[t - 1]
    np.testing.assert_allclose(table["history"], x + 0.5, atol=2 / paths**0.5)
    np.testing.assert_allclose(table["counterfactual"], other + 0.5, atol=2 / paths**0.5)
    assert not table["difference"][:30].any()


def test_a_posterior_gives_bands_from_its_draws():
    posterior = estim.sample(noisy_ar1, DATA, free=["sigma"], draws=100, chains=2, starts=1, seed=1, threads=1)
    shared = {"model": noisy_ar1, "draws": 200, "paths": 400}
    first = estim.irf(posterior, sizes=[1], horizon=1, level=0.8, **shared).table().iloc[0]
    sigma = posterior.draws["sigma"]  # the response on impact
    np.testing.assert_allclose(
        [first["low"], first["high"], first["response"]], [*sigma.quantile([0.1, 0.9]), sigma.mean()]
    )
    shared["draws"] = 4
    assert "the parameters" in estim.forecast(posterior, 2, **shared).notes["bands"]
    np.testing.assert_allclose(estim.counterfactual(posterior, {"mean": 2}, **shared).table()["difference"], 1.5)


def test_a_model_with_its_own_density_forecasts_its_other_outputs():
    found = estim.forecast(volatility, 40, data=DATA, variables=["log_variance"], paths=8000)
    last = found.table().iloc[-1]
    np.testing.assert_allclose([last["q05"], last["q95"]], norm(0.5, 0.5 / 0.6).ppf([0.05, 0.95]), atol=0.07)


@pytest.mark.parametrize(
    ("tool", "arguments", "message"),
    [
        (estim.irf, {"date": "1999-12"}, "from 2000-01 to 2004-12"),
        (estim.irf, {"date": "May"}, "from 2000-01 to 2004-12"),
        (estim.irf, {"horizon": 0}, "months from 1 to 600"),
        (estim.irf, {"shock": "demand"}, "Choose from: e"),
        (estim.irf, {"sizes": [0]}, "other than zero"),
        (estim.irf, {"level": 90}, "such as 0.9"),
        (estim.forecast, {"horizon": 2.5}, "months from 1 to 600"),
        (estim.forecast, {"variables": ["gdp"]}, "Choose from: y"),
        (estim.forecast, {"above": {"gdp": 1}}, "Choose from: y"),
        (estim.forecast, {"above": {"y": "high"}}, "must be a number"),
        (estim.forecast, {"horizon": 2, "shocks": [1, 1, 1]}, "from 1 to 2"),
        (estim.forecast, {"trend": "cubic"}, "flat, linear, none"),
        (estim.counterfactual, {"changes": {"rho": 2}}, "out of bounds"),
        (estim.counterfactual, {"changes": {"rhoo": 0.1}}, "Did you mean 'rho'"),
        (estim.counterfactual, {"since": "2030"}, "from 2000-01 to 2004-12"),
        (estim.backtest, {}, "longer sample"),
    ],
)
def test_what_does_not_exist_is_refused_with_what_does(tool, arguments, message):
    with pytest.raises(estim.InputError, match=message):
        tool(noisy_ar1, data=DATA, **arguments)
