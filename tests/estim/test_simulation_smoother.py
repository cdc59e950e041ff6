"""The smoother of linear models, against the regression of all the normals on all the data."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag, toeplitz

import estim
from estim.filters.base import choose_filter
from estim.filters.smoother import draw_paths
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace

TRANSITION, IMPACT = np.array([[0.8, 0.2], [-0.1, 0.5]]), np.array([[0.5, 0.0], [0.2, 0.3]])
LOADING, MEAN, FIRST_SD = np.array([[1.0, 0.5], [0.3, -1.0]]), np.array([1.0, -2.0]), np.array([2.0, 0.7])
PERIODS, LEARNING, NOISE = (1, 2, 1, 3), 2, 0.4
MODEL = estim.linear_model(
    lambda p: estim.Linear(
        transition=TRANSITION, impact=IMPACT, loading=LOADING, mean=MEAN, first_covariance=np.diag(FIRST_SD**2)
    ),
    name="m",
    parameters=[estim.Parameter("noise", NOISE)],
    states=["a", "b"],
    shocks=["e", "f"],
    observables=[estim.Observable("exact"), estim.Observable("noisy", "noise")],
    frequency="Q",
    periods=PERIODS,
    learning_steps=LEARNING,
    errors="ar",
)


def sample(dates):
    values = MEAN + np.random.default_rng(1).standard_normal((dates, 2))
    values[[3, 4, 4, 7], [0, 0, 1, 1]], values[5, 0] = np.nan, 0.0
    return pd.DataFrame(values, pd.period_range("2000Q1", periods=dates, freq="Q"), ["exact", "noisy"])


@pytest.mark.parametrize("persistence", [0.0, 0.8])
def test_draws_have_the_exact_mean_and_covariance(persistence):
    observations, count = prepare(MODEL, sample(9)), 40_000
    lengths = [PERIODS[season] for season in observations.seasons]
    normals = np.eye(2 + 2 * sum(lengths))
    state, rows, used = FIRST_SD[:, None] * normals[:2], [], 2
    for length in lengths:
        for _ in range(length):
            state, used = TRANSITION @ state + IMPACT @ normals[used : used + 2], used + 2
        rows.append(LOADING @ state)
    errors = np.kron(block_diag(np.eye(LEARNING), toeplitz(persistence ** np.arange(9))), np.diag([0, NOISE**2]))
    y = (observations.values - MEAN).ravel()
    seen = ~np.isnan(y)
    slopes = np.vstack(rows)[seen]
    gain = np.linalg.solve(slopes @ slopes.T + errors[seen][:, seen], slopes).T

    first, shocks = draw_paths(
        StateSpace(MODEL, {"error_ar1_noisy": persistence}), observations, choose_filter(MODEL), 0, count
    )
    drawn = np.hstack([first.T, shocks.reshape(count, -1)])
    assert drawn.mean(axis=0) == pytest.approx(gain @ y[seen], abs=0.02)
    assert np.cov(drawn.T) == pytest.approx(normals - gain @ slopes, abs=0.03)


def test_smoothed_paths_pass_through_a_series_without_error():
    data = sample(40)
    paths = estim.smooth(MODEL, data, paths=5).outputs["exact"].unstack("path")
    seen = data["exact"].notna()
    assert paths[seen].sub(data["exact"][seen], axis=0).abs().max(axis=None) < 1e-10
    assert (paths[~seen].std(axis=1) > 0.05).all()


def test_memory_is_linear_in_the_dates():
    def peak(dates):
        space, observations = StateSpace(MODEL), prepare(MODEL, sample(dates))
        tracemalloc.start()
        draw_paths(space, observations, choose_filter(MODEL), 0, 20)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(10)  # which compiles
    assert peak(400) < 11 * peak(40)


def test_akl_linear_is_smoothed_through_its_error_free_series(us_data):
    data = us_data["1990-01":"1999-12"]
    paths = estim.smooth("akl-linear", data, paths=3).outputs["jfr"].unstack("path")
    assert paths.sub(data["jfr"], axis=0).abs().max(axis=None) < 1e-9
