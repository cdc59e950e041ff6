from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

import estim
from estim.analysis.methods.forecast_scores import Targets, pooled
from tests.toys import ar1_data, noisy_ar1

DATA = ar1_data(130, seed=2)
SCORED = ["mean", "low", "high"]


def late(model, delay):
    return replace(model, observables=[replace(model.observables[0], delay=delay)])


def forecasts(run, data=DATA, **options):
    found = estim.backtest(run, data=data, **{"first": "2008-05", "horizons": [1, 3], "paths": 64, **options})
    return found.table("forecasts").set_index(["forecaster", "horizon", "origin"]).sort_index()


@pytest.mark.parametrize("linear", [True, False])
@pytest.mark.parametrize("delay", [0, 1])
def test_the_models_forecasts_and_their_crps_are_the_kalman_filters(linear, delay):
    ours = forecasts(late(replace(noisy_ar1, linear=linear), delay), paths=10_000).loc["noisy-ar1", 3]
    oracle = sm.tsa.SARIMAX(DATA["y"] - 0.5, order=(1, 0, 0), measurement_error=True).filter([0.8, 0.16, 0.25])
    mean, variance = oracle.filtered_state[0], oracle.filtered_state_cov[0, 0]
    rows, decay = DATA.index.get_indexer(ours.index) - delay, 0.8 ** (3 + delay)
    mean, sd = 0.5 + decay * mean[rows], np.sqrt(decay**2 * variance[rows] + 0.25 * (1 - decay**2) / 0.36 + 0.16)
    z = (DATA["y"].shift(-3)[ours.index].to_numpy() - mean) / sd
    np.testing.assert_allclose(ours["mean"], mean, atol=0.03)
    np.testing.assert_allclose(ours["high"], mean + norm.ppf(0.95) * sd, atol=0.08)
    np.testing.assert_allclose(
        ours["crps"], sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5), atol=0.04
    )


@pytest.mark.parametrize("delay", [0, 2])
def test_no_forecast_uses_a_value_before_it_is_published(delay):
    model, changed = late(replace(noisy_ar1, linear=False), delay), DATA.copy()
    changed.loc["2009-06"] += 1
    before, after = (forecasts(model, d, raw=2 * d, particles=256)[SCORED] for d in (DATA, changed))
    moved = (before != after).any(axis=1)
    first_moved = moved[moved].reset_index().groupby("forecaster")["origin"].min()
    assert list(first_moved) == [pd.Period("2009-06") + delay] * 4


def test_the_rivals_are_least_squares_and_the_last_value():
    table, y = forecasts(noisy_ar1), DATA["y"]
    np.testing.assert_allclose(table.loc["random walk", 3]["mean"], y["2008-05":].iloc[:-3])
    oracle = sm.tsa.AutoReg(y[:"2009-01"], 12).fit().forecast(1).iloc[0]
    assert table.loc[("autoregression", 1, "2009-01"), "mean"] == pytest.approx(oracle)


def test_a_steady_trend_is_put_back_with_its_slope():
    trend = pd.Series(0.1 * np.arange(130), DATA.index)
    plain, quoted = (forecasts(noisy_ar1, raw=raw).loc["noisy-ar1", 3] for raw in (None, DATA.add(trend, axis=0)))
    np.testing.assert_allclose(quoted["mean"] - plain["mean"], trend[plain.index] + 0.3, atol=0.05)
    np.testing.assert_allclose(quoted["actual"] - plain["actual"], trend[plain.index] + 0.3)


def test_the_scores_favour_the_true_model_and_its_bands_cover():
    data = ar1_data(700, seed=3)
    data.iloc[300] = np.nan
    found = estim.backtest(noisy_ar1, data=data, first="2010-01", horizons=[6])
    scores, tests = found.table().set_index("forecaster"), found.table("tests").set_index(["forecaster", "against"])
    errors = found.table("forecasts").eval("error = actual - mean").pivot(index="origin", columns="forecaster")["error"]
    gaps = (errors["noisy-ar1"] ** 2 - errors["random walk"] ** 2).to_numpy()
    oracle = sm.OLS(gaps, np.ones(len(gaps))).fit(cov_type="HAC", cov_kwds={"maxlags": 12})
    assert tests.loc[("noisy-ar1", "random walk"), "statistic"] == pytest.approx(oracle.tvalues[0], rel=0.15)
    assert tests.loc[("noisy-ar1", "random walk"), "p_value"] < 0.01
    assert set(scores["forecasts"]) == {700 - 120 - 6 - 1}
    assert scores["rmse"].drop("pool").idxmin() == scores["crps"].drop("pool").idxmin() == "noisy-ar1"
    assert scores["coverage"]["noisy-ar1"] == pytest.approx(0.9, abs=0.05)
    changes = data["y"].ffill().rsub(data["y"].shift(-6))["2010-01":]
    assert scores["rmse"]["random walk"] == pytest.approx(np.sqrt((changes**2).mean()))


def test_it_says_which_parameters_saw_later_data_and_fits_the_linear_rival_to_the_same_sample():
    rival = replace(
        noisy_ar1, name="rival", parameters=[replace(p, fixed=p.name != "mean") for p in noisy_ar1.parameters]
    )
    model = replace(noisy_ar1, linearized=rival)
    fit = estim.fit(model, DATA[:"2008-12"], free=["rho"], quick=True, threads=1)
    for first, hindsight in ((None, 0), ("2008-07", 5)):
        table = estim.backtest(fit, model=model, data=DATA, first=first, refit=0, paths=8).table("information")
        assert list(table["forecaster"]) == ["noisy-ar1", "rival", "autoregression", "random walk"]
        assert list(table["origins_with_hindsight"]) == [hindsight, hindsight, 0, 0]
        assert table["parameters"][1] == "an estimate from 2000-01 to 2008-12"


def test_data_that_were_detrended_with_later_dates_are_detrended_again_at_each_origin():
    def built(raw):
        return pd.DataFrame({"y": sm.tsa.filters.hpfilter(raw, 1600)[0] + raw.mean(), "y_before_hp_1600": raw})

    changed = DATA["y"] + 3 * (DATA.index >= "2009-06")
    before, after = (forecasts(noisy_ar1, built(raw))[SCORED] for raw in (DATA["y"], changed))
    moved = ((before - after).abs() > 1e-6).any(axis=1)
    assert list(moved[moved].reset_index().groupby("forecaster")["origin"].min()) == [pd.Period("2009-06")] * 4


def test_a_refit_sees_only_the_data_of_its_time():
    changed = DATA + 3 * (DATA.index >= "2009-06")[:, None]
    fits = [estim.fit(noisy_ar1, data, free=["mean"], starts=1, workers=1) for data in (DATA, changed)]
    for refit, hindsight in ((1, False), (0, True)):
        before, after = (forecasts(f, f.data, model=noisy_ar1, refit=refit).loc["noisy-ar1", 3]["mean"] for f in fits)
        assert ((before - after).abs()[:"2009-05"].max() > 0.01) == hindsight
    later = estim.fit(noisy_ar1, changed[:"2010-05"], free=["mean"], starts=1, workers=1)
    expected = estim.forecast(later, 3, model=noisy_ar1).table()["mean"].iloc[-1]
    assert forecasts(fits[1], changed, model=noisy_ar1, refit=1, paths=4096).loc["noisy-ar1", 3]["mean"][
        "2010-05"
    ] == pytest.approx(expected, abs=0.02)


def test_the_var_and_the_flows_use_what_the_other_series_know(us_data):
    data, names = us_data.copy()[:"1962"], ["jfr", "jsr", "ur"]
    data.attrs = {}
    table = estim.backtest("dmp", data=data, first="1961-01", horizons=[3], variables=["ur"], paths=8, particles=64)
    table = table.table("forecasts").set_index(["forecaster", "origin"])["mean"]
    known = data[names].assign(jfr=data["jfr"].shift(), jsr=data["jsr"].shift())[1:][:"1961-06"].to_numpy()
    oracle = sm.tsa.VAR(known).fit(6).forecast(known[-6:], 3)[-1, 2]
    assert table["VAR", "1961-06"] == pytest.approx(oracle, rel=1e-6)

    logs = np.c_[np.diff(np.log(data["ur"][:"1961-06"])), np.log(known[:, :2])]
    u = known[-1, 2]
    for _, f, s in np.exp(sm.tsa.VAR(logs).fit(2).forecast(logs[-2:], 3)):
        u += s * (1 - u) - f * u
    assert table["flows", "1961-06"] == pytest.approx(u, rel=0.01)


def test_the_pool_learns_from_the_outcomes_that_are_known():
    targets = Targets(DATA, ["y"], [], {"y": 1}, range(60, 100), [2], 0.9)
    near, far = (targets.outcomes[..., None] + np.full(3, miss) for miss in (0.1, 0.3))
    misses = (pooled([near, far], targets)[..., 0] - targets.outcomes).ravel()
    np.testing.assert_allclose(misses, [0.2] * 3 + [0.9 * 0.1 + 0.1 * 0.3] * 37)
