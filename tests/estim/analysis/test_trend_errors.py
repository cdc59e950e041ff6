"""Bands allow for the trend's errors, and for the model's own record."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.filters.hp_filter import hpfilter

import estim
from data_pipelines import recipes
from estim.analysis.methods.origins import last_states
from estim.analysis.methods.paths import Projector
from estim.analysis.methods.revisions import Revisions, with_revisions
from estim.analysis.methods.track_record import Record
from estim.filters.base import choose_filter
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from tests.toys import ar1_data, noisy_ar1, volatility


def detrended(raw, smoothing=129_600):
    return pd.DataFrame({"y": hpfilter(raw, smoothing)[0] + raw.mean(), f"y_before_hp_{smoothing}": raw})


@pytest.mark.parametrize("linear", [True, False], ids=["kalman", "particles"])
def test_a_forecast_with_revisions_is_the_conditional_normal(linear):
    model, data, rng = replace(noisy_ar1, linear=linear), ar1_data(60, seed=1) + 1.5, np.random.default_rng(0)
    space = with_revisions(StateSpace(model), Revisions(["y"], np.array([[1.0]]), 0.95))
    projector, seasons = Projector(space, ["y"]), (0,) * 12
    states, errors = last_states(projector, prepare(model, data), choose_filter(model, "auto", 4096), 0, 20_000)
    ours = projector.measure(states, projector.normals(rng, seasons, 20_000), seasons, errors, rng)[-1, 0]

    cycle, revision = 0.25 / 0.36 * 0.8 ** np.arange(72), arma_acf([1, -1.9, 0.9025], [1], 60)
    past = toeplitz(cycle[:60] + revision) + 0.16 * np.eye(60)
    across = cycle[12:][::-1] + revision[::-1]  # the last date's revision stays
    gain = np.linalg.solve(past, across)
    assert ours.mean() == pytest.approx(0.5 + gain @ (data["y"] - 0.5), abs=0.04)
    assert ours.std() == pytest.approx(np.sqrt(cycle[0] + 1 + 0.16 - gain @ across), rel=0.02)
    assert ours.mean() > 1.3  # the model alone would be back at 0.6


@pytest.mark.slow
def test_bands_cover_a_wandering_trend_that_the_model_alone_misses():
    rng = np.random.default_rng(4)
    raw = ar1_data(1500, seed=4)["y"] + np.cumsum(np.cumsum(0.004 * rng.standard_normal(1500)))
    options = {"first": "2040-01", "horizons": [24], "paths": 256}
    table = (
        estim.backtest(noisy_ar1, data=detrended(raw), **options).table("forecasts").query("forecaster == 'noisy-ar1'")
    )
    assert table["actual"].between(table["low"], table["high"]).mean() == pytest.approx(0.9, abs=0.05)
    alone = 1.645 * np.sqrt(0.25 / 0.36 + 0.16)
    assert ((table["actual"] - table["mean"]).abs() < alone).mean() < 0.82


def test_a_growing_series_keeps_growing_by_default():
    raw = ar1_data(400, seed=5)["y"] + 0.2 * (np.arange(400) - 200)
    table = estim.forecast(noisy_ar1, 24, data=detrended(raw), paths=2000).table()
    assert table["mean"].iloc[-1] == pytest.approx(0.5 + 0.2 * 223, abs=1.0)


def test_bands_are_widened_for_a_model_whose_shocks_are_too_small_and_hardly_for_the_true_one():
    y = ar1_data(600, seed=6)["y"]
    last = estim.forecast(noisy_ar1, 6, data=detrended(y), paths=4000).table().iloc[-1]
    assert (last["q95"] - last["q05"]) / 3.29 == pytest.approx(np.sqrt(0.25 / 0.36 + 0.16), rel=0.15)
    wild = detrended(0.5 + 3 * (y - 0.5))
    assert "band scaled by" in estim.forecast(noisy_ar1, 6, data=wild, paths=8).notes["record"]
    scores = estim.backtest(noisy_ar1, data=wild, horizons=[3], paths=256).table().set_index("forecaster")
    assert scores["coverage"]["noisy-ar1"] == pytest.approx(0.9, abs=0.06)


def test_the_record_holds_no_outcome_before_it_is_published():
    errors = np.r_[np.ones(50), np.sqrt(1000)].reshape(-1, 1, 1)
    record = Record(6 * np.arange(51), np.array([12]), np.array([1]), errors, errors**0, np.zeros((51, 1, 1, 2)))
    assert record.lessons(312, np.ones((1, 1, 2)))[1].item() == 1
    last_share = 1 / (0.5 ** (np.arange(51) / 40)).sum()  # the half-life is 20 horizons, or 40 origins
    assert record.lessons(313, np.ones((1, 1, 2)))[1].item() == pytest.approx(np.sqrt(1 + 999 * last_share), rel=0.01)


def test_a_models_own_density_is_drawn_from_or_else_its_observables_are_refused():
    data = ar1_data(30, seed=1)
    with pytest.raises(estim.InputError, match="`draw`"):
        estim.forecast(volatility, 1, data=data)
    model = replace(volatility, draw=lambda outputs, rng, p: [np.exp(outputs[1] / 2) * rng.normal()])
    last = estim.forecast(model, 30, data=data, paths=4000).table().iloc[-1]
    rng = np.random.default_rng(0)
    exact = np.quantile(np.exp(rng.normal(0.5, 0.5 / 0.6, 10**5) / 2) * rng.normal(size=10**5), 0.95)
    assert (-last["q05"], last["q95"]) == pytest.approx((exact, exact), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "recipe"), [("akl", "worker-flows"), ("morales-jimenez", "job-ladder")])
def test_unemployments_band_covers_1996_to_2018_with_parameters_from_before(name, recipe):
    model, how = (
        replace(estim.get_model(name), linearized=None),
        {"horizons": [3, 6, 9, 10, 11, 12], "variables": ["ur"]},
    )
    found = estim.backtest(model, data=recipes.build(recipe, end="2019-12"), first="1996-01", refit=10, **how)
    table = found.table("forecasts").query("forecaster == @name and horizon in (3, 6, 12)")
    table = table[table["origin"] <= pd.Period("2018-12")]
    coverage = table["actual"].between(table["low"], table["high"]).groupby(table["horizon"]).mean()
    assert coverage.round(2).between(0.85, 0.95).all(), coverage


@pytest.mark.slow
@pytest.mark.parametrize("name", ["akl", "morales-jimenez"])
def test_a_rise_of_a_point_within_a_year_is_no_freak_even_at_the_defaults(name):
    data = recipes.build(estim.get_model(name).recipe, end="2026-09")
    assert estim.forecast(name, 12, data=data, above={"ur": 0.052}).table("probabilities")["at_date"].iloc[-1] > 0.03


@pytest.mark.parametrize(("slope", "shift", "factor"), [(0.0, 0.0, 0.66), (0.8, 1.6, 0.66)])
def test_the_record_corrects_what_a_signal_foretold_and_nothing_by_chance(slope, shift, factor):
    """A half-life of 20 leaves 58 errors. So the garrote keeps 1 − 8 / 58 / 0.75² of the variance's excess, −0.75."""
    rng = np.random.default_rng(0)
    signals = rng.standard_normal((400, 1, 1, 2))
    errors = slope * signals[..., 0] + 0.5 * rng.standard_normal((400, 1, 1))
    record = Record(np.arange(400), np.array([1]), np.array([0]), errors, np.ones_like(errors), signals)
    found = record.lessons(400, np.array([[[2.0, 0.0]]]))
    assert (found[0].item(), found[1].item()) == (
        pytest.approx(shift, rel=0.08, abs=0.01),
        pytest.approx(factor, abs=0.05),
    )
