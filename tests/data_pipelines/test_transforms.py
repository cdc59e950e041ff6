import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from data_pipelines import files, transforms
from data_pipelines.errors import DataError
from data_pipelines.store import Store

NAN = np.nan


def monthly(values, first="2000-01"):
    return pd.Series(values, pd.period_range(first, periods=len(values), freq="M"), dtype=float)


def stocks():
    return [Store().load(name) for name in ("CE16OV", "UNEMPLOY", "UEMPLT5")]


def test_flow_probabilities_by_hand_and_across_a_skipped_month():
    given = [monthly(v).drop(pd.Period("2000-03")) for v in ([100, 90, 1, 80], [10, 12, 1, 9], [3, 5, 1, 2])]
    flows = transforms.flow_probabilities(*given)
    np.testing.assert_allclose(flows, [[0.3, 0.05], [NAN, NAN], [NAN, NAN], [NAN, NAN]])


def test_continuous_rates_recover_those_of_a_markov_chain():
    f, s = np.random.default_rng(0).uniform([0.2, 0.01], [0.9, 0.06], (30, 2)).T
    states, short = [np.array([95.0, 5.0])], [0.0]
    for finding, losing in zip(f, s, strict=True):
        states.append(states[-1] @ expm(np.array([[-losing, losing], [finding, -finding]])))
        short.append(states[-1][1] - states[-2][1] * np.exp(-finding))
    rates = transforms.continuous_rates(*map(monthly, (*np.transpose(states), short)))
    np.testing.assert_allclose(rates[:-1], np.c_[f, s], rtol=1e-10)


def test_shimers_published_series(shared):
    probabilities = transforms.quarterly_means(1 - np.exp(-transforms.continuous_rates(*stocks())))[:"1993Q3"]
    for column, name in (("f", "SHIMER_FIND"), ("s", "SHIMER_EXIT")):
        published = files.read(shared / "us" / f"{name}.csv")[name][:"1993Q3"]
        np.testing.assert_allclose(probabilities[column], published, atol=1e-12)


def test_march_2020_has_no_continuous_rate():
    assert transforms.continuous_rates(*stocks()).loc["2020-02":"2020-04", "s"].isna().tolist() == [
        False,
        True,
        False,
    ]


def test_short_term_correction():
    series = monthly([10, 10, 10], "1993-12")
    np.testing.assert_allclose(transforms.correct_short_term(series), [10, 11, 11])
    np.testing.assert_allclose(transforms.correct_short_term(series, 1.1549, "1994-02"), [10, 10, 11.549])


def test_a_quarter_needs_its_three_months():
    means = transforms.quarterly_means(monthly([9, 1, 2, 6, 1, NAN, 1, 5], "2000-03"))
    assert list(means.index.astype(str)) == ["2000Q1", "2000Q2", "2000Q3", "2000Q4"]
    np.testing.assert_array_equal(means, [NAN, 3, NAN, NAN])


def test_splice_scales_the_old_series_and_keeps_the_new():
    spliced = transforms.splice(monthly([1, 2, 3, 5, 100]), monthly([NAN, 5, 11, 7, 8], "2000-02"), overlap=2)
    np.testing.assert_array_equal(spliced, [2, 4, 5, 11, 7, 8])
    with pytest.raises(DataError, match="overlap"):
        transforms.splice(monthly([1]), monthly([1], "2010-01"))


def test_mask_hides_every_period_that_it_touches():
    series = monthly(range(9))
    assert transforms.mask(series, "2000-02:2000-03", "2000Q3").dropna().tolist() == [0, 3, 4, 5]
    assert transforms.mask(transforms.quarterly_means(series), "2000-04").dropna().tolist() == [1, 7]
    assert series.notna().all()
