import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import estim
from estim.parameters import Parameter, Transform
from estim.statespace import Observable
from estim.statespace.observations import prepare
from tests.toys import ar1_data, ar1_loglik, noisy_ar1

DATA = ar1_data(24, seed=1)
KINDS = Transform([Parameter("p", 0.5, b) for b in [(-1, 3), (0, math.inf), (-math.inf, 2), (-math.inf, math.inf)]])


@given(st.lists(st.floats(-8, 8), min_size=4, max_size=4))
def test_transforms_invert_and_know_their_slopes(z):
    z = np.array(z)
    assert KINDS.unbounded(KINDS.bounded(z)) == pytest.approx(z, abs=1e-9)
    assert KINDS.slope(z) == pytest.approx((KINDS.bounded(z + 1e-5) - KINDS.bounded(z - 1e-5)) / 2e-5, rel=1e-5)


@pytest.mark.parametrize(
    "data",
    [
        DATA.to_timestamp(),
        DATA.to_timestamp(how="end"),
        DATA[::-1],
        DATA.rename(columns=str.upper),
        dict(DATA),
        DATA.assign(other="x"),
    ],
)
def test_other_spellings_of_the_same_data(data):
    assert estim.loglik(noisy_ar1, data).value == pytest.approx(ar1_loglik(DATA))


def test_an_absent_row_is_a_hole():
    holed = DATA.copy()
    holed.iloc[[3, 4, 10]] = np.nan
    assert estim.loglik(noisy_ar1, holed.dropna()).value == pytest.approx(ar1_loglik(holed))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.to_numpy(), "must be a DataFrame"),
        (DATA.reset_index(drop=True), "must have a date"),
        (DATA.rename(columns={"y": "z"}), "no column 'y'"),
        (pd.concat([DATA, DATA], axis=1), "more than one column"),
        (pd.concat([DATA, DATA[3:4]]), "more than one value for 2000-04"),
        (DATA.resample("Q").mean(), "is quarterly"),
        (DATA * np.nan, "no observation"),
        (DATA[:0], "no observation"),
        (DATA.astype(object).mask(DATA == DATA.iloc[2, 0], "n/a"), "'n/a' at 2000-03"),
        (DATA.mask(DATA == DATA.iloc[2, 0], np.inf), "inf at 2000-03"),
    ],
)
def test_unusable_data_are_refused(data, message):
    with pytest.raises(estim.InputError, match=message):
        estim.loglik(noisy_ar1, data)


def test_simulation_follows_given_shocks():
    path = estim.simulate(noisy_ar1, shocks=[2.0, 0.0, 0.0], start="1990-05")
    assert path["y"].to_dict() == pytest.approx(
        dict(zip(pd.period_range("1990-05", periods=3, freq="M"), [1.5, 1.3, 1.14], strict=True))
    )


def test_simulated_noise_has_the_declared_size():
    clean, noisy = (estim.simulate(noisy_ar1, 4000, noise=noise, seed=1)["y"] for noise in (False, True))
    assert (noisy - clean).std() == pytest.approx(0.4, rel=0.05)
    assert clean.std() == pytest.approx(0.5 / 0.6, rel=0.1)


def test_every_public_name_exists():
    assert all(hasattr(estim, name) for name in estim.__all__)
    assert all(callable(getattr(estim, name)) for name in estim.__all__)  # no submodule hides a function


def test_the_learning_steps_repeat_only_what_is_known_of_the_start():
    observables = [Observable("early"), Observable("late"), Observable("gdp", quarterly=True)]
    model = replace(noisy_ar1, observables=observables, learning_steps=3)
    data = pd.DataFrame(1.0, pd.period_range("2000-01", periods=24, freq="M"), ["early", "late", "gdp"])
    data.loc[:"2000-02", "early"] = data.loc[:"2001-01", "late"] = data.loc[data.index.month % 3 != 0, "gdp"] = np.nan
    expected = [[1, np.nan, np.nan], [1, np.nan, np.nan], [1, np.nan, 1]]
    assert np.array_equal(prepare(model, data).values[:3], expected, equal_nan=True)
