import math

import numpy as np
import pytest
from scipy import stats

from estim.likelihood.priors import Priors, record_of
from estim.parameters import Parameter, Prior
from estim.sampling.adaptation.design import DesignPoints, bounded_gaps, fit_surrogate, likely_gaps
from estim.sampling.adaptation.surrogate import KNOTS
from estim.sampling.adaptation.transport import fit_transport

FREE = [Parameter(name, 1.0, (0, math.inf)) for name in "abc"]
PRIORS = Priors(FREE, {p.name: record_of(p.name, Prior("lognormal", 1.0, 0.4)) for p in FREE})
DATA = np.random.default_rng(0).standard_normal(256)


def design(rng, count):
    """The data pin down a + b + c² to within 0.02, which is a thin and curved ridge."""
    a, c = np.exp(0.25 * rng.standard_normal((2, count)))
    b = 4 - a - c**2 + 0.05 * rng.standard_normal(count)
    points = np.log(np.c_[a, b, c][b > 0.3])
    a, b, c = np.exp(points.T)
    terms = -0.5 * (DATA - (a + b + c**2 - 4)[:, None] / 0.32) ** 2
    blocks = terms.reshape(len(points), 64, 4).sum(axis=2)
    return DesignPoints(points, blocks.sum(axis=1) + PRIORS.log_density(points), blocks, np.zeros(len(points)))


@pytest.fixture(scope="module")
def fitted():
    exact = design(rng := np.random.default_rng(1), 400)
    noise = 0.06 * rng.standard_normal(exact.coordinates.shape)  # an sd of 0.5 in all
    noisy = exact._replace(values=exact.values + noise.sum(axis=1), coordinates=exact.coordinates + noise)
    return fit_surrogate(noisy, noisy.values > noisy.values.max() - 12, PRIORS, exact=False)


def test_the_surrogate_follows_a_curved_ridge_more_closely_than_the_noise(fitted):
    fresh = design(np.random.default_rng(2), 300)
    near = fresh.values > fresh.values.max() - 10
    errors = fresh.values[near] - fitted.log_density(fresh.points[near])
    assert np.quantile(np.abs(errors), 0.9) < 0.5


@pytest.mark.parametrize("temperature", [1.0, 1.5])
def test_a_walk_samples_the_surrogate_own_density(fitted, temperature):
    flat = fitted._replace(squares=0 * fitted.squares, rest=0 * fitted.rest, limits=np.array([1e9, 1e9]))
    flat = flat._replace(prior=PRIORS.log_densities(flat.frame.centre + flat.frame.sd * KNOTS[:, None]).T)
    flat = flat._replace(frame=flat.frame._replace(root=3 * np.eye(3)), stride=np.eye(3) / 3)
    draws = flat.random_walk(np.tile(flat.frame.centre, (3000, 1)), 20, np.random.default_rng(3), temperature)
    # Only the prior is left, under which each log is normal.
    variance = math.log(1.16)
    assert np.mean(draws, axis=0) == pytest.approx([-variance / 2] * 3, abs=0.04)
    assert np.var(draws, axis=0) == pytest.approx([temperature * variance] * 3, rel=0.12)


def test_a_transport_draws_from_its_own_density_and_bends():
    rng = np.random.default_rng(4)
    x, z = rng.standard_normal((2, 5000))
    transport = fit_transport(np.c_[x, (x**2 - 1) / 2 + 0.1 * z], np.eye(2))
    draws = transport.draw(50_000, rng)
    exact = stats.norm.logpdf(draws[:, 0]) + stats.norm.logpdf(draws[:, 1], (draws[:, 0] ** 2 - 1) / 2, 0.1)
    weights = np.exp(exact - transport.log_density(draws))
    assert weights.mean() == pytest.approx(1, abs=0.01)
    assert weights.std() < 0.4


def test_a_walk_along_the_ridge_agrees_with_importance_sampling_and_can_hold_parameters(fitted):
    rng, exact = np.random.default_rng(5), design(np.random.default_rng(6), 400)
    starts = np.tile(exact.points[exact.values.argmax()], (2000, 1))
    walked = fitted.random_walk(starts, 3 * fitted.long_walk, rng)
    tries = PRIORS.draw(rng, 2_000_000)
    weights = np.exp(fitted.log_density(tries) - PRIORS.log_density(tries) - fitted.level)
    mean = np.average(tries, axis=0, weights=weights)
    assert walked.mean(axis=0) == pytest.approx(mean, abs=0.035)
    assert walked.var(axis=0) == pytest.approx(np.average((tries - mean) ** 2, axis=0, weights=weights), rel=0.2)
    held = fitted.random_walk(walked, 5, rng, held=2)
    assert (held[:, :2] == walked[:, :2]).all()
    assert (held[:, 2] != walked[:, 2]).mean() > 0.9


def test_the_gap_is_carried_to_points_where_it_was_not_measured():
    found = design(rng := np.random.default_rng(7), 400)
    truth = 3 * (found.coordinates[:, 0] - found.coordinates[:, 0].mean()) / found.coordinates[:, 0].std()
    gaps = np.where(np.arange(len(truth)) < 100, truth + 0.4 * rng.standard_normal(len(truth)), np.nan)
    assert np.median(np.abs(likely_gaps(found._replace(gaps=gaps)) - truth)[100:]) < 0.3


def test_passes_that_lose_the_data_do_not_spoil_the_other_gaps():
    found = design(np.random.default_rng(7), 400)
    truth = 9 + 4 * found.points[:, 0]
    gaps = np.where(np.arange(len(truth)) % 2, truth, np.nan)
    gaps[1::80] = -1e11

    def error(gaps):
        return np.median(np.abs(likely_gaps(found._replace(gaps=gaps)) - truth))

    assert error(bounded_gaps(gaps)) < 0.5 < 1e6 < error(gaps)
