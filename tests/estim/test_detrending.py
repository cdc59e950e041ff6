"""The engine detrends again as the recipes did, from a table alone."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

import estim
from data_pipelines import recipes
from estim.runs.migrations import with_recorded_trend
from estim.statespace.dataset import Dataset
from estim.statespace.detrending import Method

LADDER, FLOWS = estim.get_model("morales-jimenez"), estim.get_model("akl-linear")


@pytest.fixture(scope="module")
def ladder():
    return Dataset.of(LADDER, recipes.build("job-ladder", end="latest"))


def test_first_estimates_are_the_ends_of_statsmodels_trends(ladder):
    for name, stride in (("log_ur", 1), ("log_output", 3)):
        method, raw = ladder.methods[name], ladder.raw[name]
        found = method.first_estimates(raw)
        for date in ("1953-06", "1982-12", "2019-12"):
            trend = hpfilter(raw[:date].dropna().to_numpy(), method.smoothing)[1]
            np.testing.assert_allclose(found.loc[date], [trend[-1], (trend[-1] - trend[-2]) / stride], atol=1e-6)


@pytest.mark.parametrize("detrend", ["hp", "hp-one-sided", "hamilton"])
def test_cut_and_masked_data_are_those_that_the_recipe_builds(detrend):
    whole = Dataset.of(LADDER, recipes.build("job-ladder", end="latest", detrend=detrend))
    again = whole.between(pd.period_range("1970-02", "2023-08", freq="M")).masked("2008-09:2009-04")
    built = recipes.build("job-ladder", "1970-02", "2023-08", detrend=detrend, mask="2008-09:2009-04")
    assert_frame_equal(again.frame[built.columns], built, atol=1e-7, rtol=0, check_names=False)
    assert (again.frame["log_ur"] - whole.frame["log_ur"]).abs().max() > 0.02


def test_the_raw_series_are_the_published_ones(ladder):
    assert np.exp(ladder.raw.loc["2026-09", "log_ur"]) == pytest.approx(0.042, abs=0.0005)
    assert ladder.trend.loc["2020-06"].notna().all()  # masked, and so only the trend is known


def test_an_edit_in_python_reaches_the_raw_series_and_a_transformation_cuts_it_loose(us_data):
    edited = us_data.copy()
    edited.loc["2018-12", "ur"] += 0.01
    change = Dataset.of(FLOWS, edited).raw["ur"] - Dataset.of(FLOWS, us_data).raw["ur"]
    assert (change.iloc[-1], change.iloc[:-1].abs().max()) == pytest.approx((0.01, 0))
    with pytest.raises(estim.InputError, match="no way back to published"):
        estim.forecast(FLOWS, 1, data=us_data * 0.9)


@pytest.mark.parametrize("date", ["1980-05", "2018-12"])
def test_an_edit_to_one_column_of_a_file_is_not_undone_in_silence(us_data, date):
    table = Dataset.of(FLOWS, us_data).table().round(5)
    Dataset.of(FLOWS, table).detrended_again()
    table.loc[date, "ur"] += 0.002
    with pytest.raises(estim.InputError, match=f"ur does not fit ur_before_hp_20250000 near {date[:4]}"):
        Dataset.of(FLOWS, table).detrended_again()


def test_the_releases_five_years_of_trend_give_all_of_it(ladder):
    last = (ladder.raw - ladder.frame[ladder.raw.columns]).iloc[-60:].round(7)
    record = {"start": str(last.index[0]), "columns": last.replace(np.nan, None).to_dict("list")}
    old = Dataset(ladder.frame, ladder.raw[[]], provenance={**ladder.provenance, "trend": record})
    found = with_recorded_trend(old)
    assert found.methods == ladder.methods
    assert_frame_equal(found.raw, ladder.raw, atol=1e-5, rtol=0)
    cut = with_recorded_trend(old.between(ladder.frame.index[100:]))
    assert set(cut.methods.values()) == {Method()}
    assert cut.raw["log_ur"].first_valid_index() == last.index[0]


@pytest.mark.parametrize("mask", ["2009:2008", "May", "2008-13", "1951:2018"])
def test_a_bad_mask_is_refused(us_data, mask):
    with pytest.raises(estim.InputError, match="--mask"):
        estim.loglik(FLOWS, us_data, mask=mask)
