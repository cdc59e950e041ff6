import numpy as np
import pytest
from numba import njit
from scipy import stats

from estim.filters.ordering import _hilbert, sort_particles
from estim.filters.weights import normalize, systematic
from estim.numerics import elementary
from estim.numerics.draws import fill_normals, make_keys, uniform
from estim.numerics.lanes import load, store


def apply(function, values):
    @njit
    def loop(x):
        for j in range(0, x.size, 16):
            store(x, j, function(load(x, j, 16)))
        return x

    return loop(values.astype(np.float32)).astype(float)


def exactly_float32(values):
    return values.astype(np.float32).astype(float)


@pytest.mark.parametrize(("function", "error"), [(elementary.log2, 3e-7), (elementary.rough_log2, 5e-6)])
def test_logarithm(function, error):
    x = exactly_float32(np.geomspace(1e-30, 1e30, 2**16))
    assert np.allclose(apply(function, x), np.log2(x), rtol=1.2e-7, atol=error)


@pytest.mark.parametrize(("function", "error"), [(elementary.exp2, 2e-7), (elementary.rough_exp2, 4e-6)])
def test_exponential(function, error):
    x = exactly_float32(np.linspace(-60, 120, 2**16))
    assert np.allclose(apply(function, x), 2**x, rtol=error, atol=0)


def test_normal_quantile_into_the_far_tail():
    tails = exactly_float32(np.geomspace(2.0**-33, 0.5, 2**14))
    found = apply(elementary.normal_quantile, np.r_[tails, -tails])
    assert np.abs(found - np.r_[stats.norm.isf(tails), stats.norm.ppf(tails)]).max() < 1e-5


def normals(key, quasi, rows=3, count=2**16):
    out = np.empty((rows, count))
    fill_normals(key, quasi, out, 0, count)
    return out


def test_normals_are_normal_and_independent():
    draws = np.vstack([normals(key, False) for key in make_keys(1, 2)])
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    shifted = np.vstack([draws[:, 1:], draws[:, :-1], draws[:, 1:] ** 2])
    assert np.abs(np.corrcoef(shifted) - np.eye(len(shifted))).max() < 0.025


def test_a_quasi_random_column_is_a_vector_of_independent_normals():
    columns = np.array([normals(key, True, 14, 64)[:, 5] for key in make_keys(2, 4000)])
    assert stats.kstest(columns.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(columns.T) - np.eye(14)).max() < 0.07


def test_quasi_random_normals_integrate_better():
    def scatter(quasi):
        return np.std([np.cos(normals(key, quasi, 2, 1024).sum(axis=0)).mean() for key in make_keys(3, 50)])

    assert scatter(True) < scatter(False) / 3


@pytest.mark.parametrize("quasi", [False, True])
def test_draws_do_not_depend_on_how_the_array_is_cut(quasi):
    key, parts = make_keys(4, 1)[0], np.empty((3, 256))
    fill_normals(key, quasi, parts, 192, 256)
    fill_normals(key, quasi, parts, 0, 192)
    assert np.array_equal(parts, normals(key, quasi, 3, 256))


def test_uniforms_are_uniform():
    assert stats.kstest([uniform(key, 1) for key in make_keys(5, 3000)], "uniform").pvalue > 0.001


def test_normalize_survives_huge_logs_and_nan():
    weights = np.ones(64)
    total, ess = normalize(np.array([-1e6, np.nan, -1e6 + np.log(3), -np.inf]), 4, weights)
    assert total == pytest.approx(-1e6 + np.log(4), abs=1e-6)
    assert weights == pytest.approx([0.25, 0, 0.75] + [0] * 61, abs=1e-6)
    assert ess == pytest.approx(1.6, rel=1e-5)


@pytest.mark.parametrize(("before", "after"), [(50, 50), (50, 173), (173, 7)])
def test_systematic_resampling_equals_inverting_the_distribution(before, after):
    rng = np.random.default_rng(6)
    for offset in rng.random(30):
        weights = rng.exponential(size=before) * (rng.random(before) < 0.6)
        weights /= weights.sum()
        order, ancestors = rng.permutation(before).astype(np.int32), np.empty(after, np.int32)
        systematic(weights, order, offset, ancestors)
        expected = order[np.searchsorted(np.cumsum(weights[order]), (np.arange(after) + offset) / after)]
        assert np.array_equal(ancestors, expected)


def test_the_hilbert_curve_moves_one_cell_at_a_time():
    cells = np.array(np.unravel_index(_hilbert(5).argsort(axis=None), (32, 32)))
    assert (np.abs(np.diff(cells)).sum(axis=0) == 1).all()


@pytest.mark.parametrize("spread", [1.0, 0.0])
def test_sorting_makes_neighbours_alike(spread):
    x, y = np.random.default_rng(7).standard_normal((2, 1000)) * [[1], [spread]]
    order = np.empty(1000, np.int32)
    sort_particles(x, y, np.empty(1000, np.int32), np.empty(2000, np.int32), order)
    assert sorted(order) == list(range(1000))
    assert np.hypot(np.diff(x[order]), np.diff(y[order])).mean() < 0.3 * np.hypot(np.diff(x), np.diff(y)).mean()
