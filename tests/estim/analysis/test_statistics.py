import numpy as np
import pytest
from scipy.signal import lfilter

from estim.analysis.methods.hac import newey_west, var_hac
from estim.analysis.replication import moments, skewness_test
from estim.analysis.replication.scoring import compare, half_unit, parabola, scorecard


def test_the_moments_of_a_gamma():
    x = np.random.default_rng(0).gamma(4, size=400_000)
    assert moments(x) == pytest.approx({"mean": 4, "variance": 4, "skewness": 1, "kurtosis": 4.5}, rel=0.03)


@pytest.mark.parametrize("estimator", [newey_west, var_hac])
def test_the_long_run_covariance_of_a_var(estimator):
    first, second = np.random.default_rng(1).standard_normal((2, 50_000))
    x = lfilter([1], [1, -0.5], first)
    z = np.c_[x, np.r_[0, x[:-1]] + second]  # its long-run parts are 2 e₁ and 2 e₁ + e₂
    np.testing.assert_allclose(estimator(z), [[4, 4], [4, 5]], rtol=0.1)


@pytest.mark.parametrize("method", ["NW", "HAC"])
def test_the_skewness_test_has_its_size_and_power(method):
    rng = np.random.default_rng(2)
    symmetric = [skewness_test(lfilter([1], [1, -0.7], rng.normal(size=800)), method)[0] for _ in range(150)]
    assert np.std(symmetric) == pytest.approx(1, abs=0.2)
    assert skewness_test(lfilter([1], [1, -0.7], rng.exponential(size=800)), method)[1] < 0.01


def test_the_rule_is_rounding_plus_two_errors_and_then_five_percent():
    assert [half_unit(text) for text in ("3.59", "5.0878e-3", "0.0250", "4")] == pytest.approx([5e-3, 5e-8, 5e-5, 0.5])
    hit, miss = (compare("1", "x", printed, [1.0, 1.1, 1.2], "Why.") for printed in ("1.33", "1.34"))
    assert hit.tolerance == pytest.approx(0.005 + 0.2 * (4 / 3) ** 0.5)
    assert (hit.ok, hit.note, miss.ok, miss.note) == (True, "", False, "Off by -0.24. Why.")
    assert compare("1", "x", "1.33", [1.0, 1.1, 1.2], theirs=3).tolerance == pytest.approx(0.005 + 0.2 * (2 / 3) ** 0.5)
    close, target = compare("1", "c", "2.00", 2.09), compare("1", "t", "2", 2.0, apart="Tuned.")
    assert close.note == "Off by +0.09. No cause is known."
    left, failed = compare("1", "y", "2", [], "Get the data."), compare("1", "z", "2", np.nan)
    tables, score = scorecard([hit, miss, close, target, left, failed])
    assert list(tables["replication"]["verdict"]) == ["reproduced", "missed", "within 5%", "missed"]
    assert score.startswith("Of 4 figures, 1 are reproduced, 1 more are within 5%, and 2 are missed.")
    assert [list(tables[name]["name"]) for name in ("not-scored", "not-computed")] == [["t"], ["y"]]


def test_a_parabola_finds_the_peak_and_the_standard_error_with_honest_errors():
    rng, x = np.random.default_rng(3), np.linspace(-2, 2, 21)
    fits = [parabola(x, -0.5 * ((x - 0.3) / 0.5) ** 2 + rng.normal(0, 0.4, x.size)) for _ in range(300)]
    for scores in ([(f.peak - 0.3) / f.peak_error for f in fits], [(f.stderr - 0.5) / f.stderr_error for f in fits]):
        assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=0.2)
    assert parabola(x, np.where(x > 1, np.nan, -2 * x**2)).stderr == pytest.approx(0.5)
    assert np.isnan(parabola(x, x + rng.normal(0, 0.4, x.size)).stderr)
