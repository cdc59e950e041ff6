import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.filters.hp_filter import hpfilter

from data_pipelines.errors import DataError
from data_pipelines.filters import hamilton_trend, hp_trend


def walk(n, gaps=()):
    values = np.random.default_rng(3).normal(size=n).cumsum()
    values[list(gaps)] = np.nan
    return pd.Series(values, pd.period_range("1950-01", periods=n, freq="M"))


def by_least_squares(series, smoothing):
    """The definition, as one dense regression."""
    seen, eye = series.notna().to_numpy(), np.eye(len(series))
    design = np.vstack([eye[seen], np.sqrt(smoothing) * np.diff(eye, 2, axis=0)])
    return np.linalg.lstsq(design, np.r_[series[seen], np.zeros(len(series) - 2)], rcond=None)[0]


@pytest.mark.parametrize("smoothing", [6.25, 1600, 81 * 250_000])
@pytest.mark.parametrize("n", [3, 4, 800])
def test_hp_matches_statsmodels(n, smoothing):
    np.testing.assert_allclose(hp_trend(walk(n), smoothing), hpfilter(walk(n), smoothing)[1], atol=1e-6)


def test_hp_runs_through_gaps():
    series = walk(120, gaps=[0, 1, 30, *range(60, 75), 119])
    np.testing.assert_allclose(hp_trend(series, 14400), by_least_squares(series, 14400), atol=1e-8)


def test_hp_stays_accurate_at_the_largest_smoothing():
    series = walk(600)
    np.testing.assert_allclose(hp_trend(series, 1e12), by_least_squares(series, 1e12), atol=1e-6)


def test_a_skipped_period_is_a_gap():
    series = walk(50, gaps=[7, 8, 30])
    np.testing.assert_allclose(hp_trend(series.dropna(), 100), hp_trend(series, 100)[series.notna()])


@pytest.mark.parametrize("one_sided", [False, True])
def test_hp_takes_a_length_that_no_dense_method_could(one_sided):
    line = pd.Series(np.arange(200_000) / 1000)
    np.testing.assert_allclose(hp_trend(line, 1600, one_sided=one_sided), line, atol=1e-8)
    zigzag = line + (-1) ** line.index.to_numpy()
    np.testing.assert_allclose(hp_trend(zigzag, 1600, one_sided=one_sided)[100:], line[100:], atol=0.15)


@pytest.mark.parametrize("smoothing", [10, 81 * 250_000])
def test_one_sided_hp_is_the_last_point_of_each_two_sided_trend(smoothing):
    series = walk(60, gaps=[0, 2, 3, 4, 20, 21])
    expected = [by_least_squares(series[: t + 1], smoothing)[-1] for t in range(5, 60)]
    np.testing.assert_allclose(hp_trend(series, smoothing, one_sided=True)[5:], expected, atol=1e-8)


def test_one_sided_past_does_not_change():
    series = walk(200, gaps=[50])
    for n in (1, 2, 51, 199):
        assert hp_trend(series[:n], 1600, one_sided=True).equals(hp_trend(series, 1600, one_sided=True)[:n])


def test_hamilton_is_his_regression():
    series = walk(150, gaps=[70])
    earlier = add_constant(pd.concat([series.shift(lag) for lag in (8, 9, 10, 11)], axis=1).to_numpy())
    fit = OLS(series.to_numpy(), earlier, missing="drop").fit()
    np.testing.assert_allclose(hamilton_trend(series, 8, 4), earlier @ fit.params)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hp_trend(walk(9), 0), "positive"),
        (lambda: hp_trend(walk(9), float("nan")), "positive"),
        (lambda: hp_trend(walk(9), 1e20), "up to 1e"),
        (lambda: hp_trend(walk(9) / 0, 1), "infinite"),
        (lambda: hamilton_trend(walk(16), 8, 4), "17 values"),
    ],
)
def test_bad_settings(call, message):
    with pytest.raises(DataError, match=message):
        call()
