"""The markets of the converged solution: their places, the interpolation between them, and the warm start."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import estim
from estim.parameters import resolve
from estim.statespace.simulation import follow
from estim.statespace.space import StateSpace
from models import akl
from models.akl import solution
from models.akl.solution import CONVERGED, RULE
from models.akl.solution.abilities import markets
from models.akl.solution.interpolation import interpolate

ECONOMIC = "rho sigma gamma zeta w_min s nu kappa ability_a ability_b y_min phi eta".split()
# Where a search with white errors once stopped, and where one with VAR errors ends.
STOPPED = dict(zip(ECONOMIC, [
    0.99745474, 0.0029999, 0.4595229, 0.99828164, 0.96598898, 0.00969395, 0.88498699, 0.37070398, 3.1440312,
    2.72742457, 0.86783931, 3.29014198, 1.04089342,
], strict=True), sigma_jfr=0.03553002, sigma_jsr=0.00175307, sigma_ur=0.00087112)  # fmt: skip
WITH_VAR = dict(zip(ECONOMIC, [
    0.9953024, 0.0023474, 0.7882493, 0.1439517, 0.9425987, 0.0068334, 0.7062672, 0.2491967, 2.2931581, 3.5811175,
    0.8916279, 1.3847664, 1.9166145,
], strict=True))  # fmt: skip
RIDGE = json.loads((Path(__file__).parents[2] / "benchmarks/starts/ridge.json").read_text())
SCALES = {parameter.name: parameter.scale for parameter in akl.benchmark.parameters}


def given(found, model=akl.benchmark):
    return replace(model, solve=lambda *_: found)


def flows(found):
    """Ten years of one deep cycle, in the published measurement errors."""
    space, weeks = StateSpace(given(found)), np.arange(520)
    shocks = 0.5 * np.random.default_rng(0).standard_normal(520) - 0.4 * np.sin(weeks / 40)
    first = space.plain.start(np.zeros((len(space.states), 1)))
    return follow(space, first, shocks[None, :, None], tuple(range(12)) * 10)[1][12:, 0, :3] / [0.033, 0.0019, 0.0011]


@pytest.mark.parametrize("shape", [(2.0, 5.5), (1.0, 1.0), (2.8, 0.37), (0.6, 3.0)])
def test_the_markets_integrate_the_beta_distribution(shape):
    (places, weights), beta = markets(shape, RULE), stats.beta(*shape)
    below = np.cumsum(weights)
    assert below[[RULE.cells - 1, -1]] == pytest.approx([RULE.cut, 1])
    assert places[20] * weights[20] == pytest.approx(quad(beta.ppf, below[19], below[20])[0])
    for power in (1, 4, 2 * RULE.nodes - 1):
        exact = quad(lambda q, k=power: np.log(beta.ppf(q)) ** k, RULE.cut, 1)[0]
        assert (weights * np.log(places) ** power)[RULE.cells :].sum() == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("shape", [(0.003, 5.0), (5.0, 0.003), (400.0, 400.0)])
def test_a_distribution_that_is_nearly_a_point_still_has_markets(shape):
    places, weights = markets(shape, RULE)
    assert ((places >= 0) & (places < 1 + 1e-9) & (weights >= 0)).all()
    assert weights @ places == pytest.approx(shape[0] / sum(shape), abs=0.002)
    assert np.isfinite(estim.solve(akl.benchmark, params=dict(zip(ECONOMIC[8:], shape, strict=False))).policy[3]).all()


def test_only_the_distribution_of_abilities_moves_the_markets():
    others = {name: x for name, x in WITH_VAR.items() if name not in ("ability_a", "ability_b", "y_min")}
    before, after = (StateSpace(akl.benchmark, params).solution.policy for params in ({}, others))
    np.testing.assert_array_equal([before.ability, before.weight], [after.ability, after.weight])


def test_a_cubic_in_ability_about_a_moving_point_is_interpolated_exactly():
    def pieces(place):
        height, gap = 1 + place - 0.1 * place**3, np.arange(30) - 1.3 * place
        return height * np.stack([gap**2, 2 * gap, np.ones(30)], axis=1)[:, None]

    solved, places = np.arange(6.0), np.array([0.0, 0.4, 2.7, 4.5, 5.0])
    found = interpolate(np.array([pieces(x) for x in solved]), 1.3 * solved, places, 1.3 * places)
    np.testing.assert_allclose(found[:, 1:-1], [pieces(x)[1:-1] for x in places], atol=1e-9)


def test_interpolated_markets_move_as_solved_ones_do():
    params = resolve(akl.benchmark.parameters)
    usual, solved = (
        flows(solution.solve(params, "converged", r)) for r in (CONVERGED, CONVERGED._replace(stride=None))
    )
    assert usual[:, 2].max() > 0.07 / 0.0011
    assert np.abs(usual - solved).max() < 0.5


@pytest.mark.parametrize("steps", [1e-3, 0.3, 30])
def test_a_warm_start_gives_what_a_fresh_solve_gives(steps):
    params = resolve(akl.benchmark.parameters, WITH_VAR)
    moved = params | {name: params[name] - steps * SCALES[name] for name in ("sigma", "gamma", "w_min")[steps > 1 :]}
    warm, cold = solution.solve(params, "converged").nearby(moved), solution.solve(moved, "converged")
    assert np.abs(flows(warm) - flows(cold)).max() < 1e-3


def test_nothing_jumps_where_another_ability_is_solved():
    params = resolve(akl.benchmark.parameters, WITH_VAR)
    lowest = solution.solve(params, "converged").policy.ability[0]
    floor = lowest * np.exp(4 * CONVERGED.stride * CONVERGED.spacing * params["sigma"])
    below, above = (solution.solve(params | {"w_min": floor * x}, "converged") for x in (1 - 1e-9, 1 + 1e-9))
    assert np.abs(flows(below) - flows(above)).max() < 1e-3


def test_nothing_jumps_where_the_grid_gains_a_node():
    params = resolve(akl.benchmark.parameters, WITH_VAR)
    edge = -solution.solve(params, "converged").policy.a_range[0] / params["sigma"] - CONVERGED.spacing / 2
    below, above = (solution.solve(params | {"sigma": 0.12 / edge * x}, "converged") for x in (1 - 1e-9, 1 + 1e-9))
    assert below.policy.coefficients.shape[1] == above.policy.coefficients.shape[1] + 1
    assert np.abs(flows(below) - flows(above)).max() < 0.01


@pytest.mark.parametrize("model", [akl.benchmark, akl.no_floor, akl.no_firing_cost, akl.uniform], ids=lambda m: m.name)
def test_the_paper_and_the_first_release_have_30_markets(model):
    (earlier,) = model.earlier
    paper, released = StateSpace(model, accuracy="paper"), StateSpace(earlier)
    assert (earlier.name, earlier.parameters) == (model.name, model.parameters)
    assert paper.states == released.states == tuple(earlier.states)
    assert (len(paper.states), len(StateSpace(model).states)) == (61, len(model.states))


def test_a_refinement_has_many_more_markets_and_a_finer_grid():
    usual = StateSpace(akl.no_floor).solution
    finer = StateSpace(given(usual.refine(), akl.no_floor))
    assert len(finer.states) > 2.5 * len(usual.states)
    assert finer.solution.policy.coefficients.shape[1] > 1.5 * usual.policy.coefficients.shape[1]


def error(model, data, params, finer):
    usual, refined = (
        estim.loglik(version, data, params=params, particles=2048, repeat=2) for version in (model, given(finer, model))
    )
    return usual.value - refined.value


@pytest.mark.slow
@pytest.mark.parametrize(("params", "expected"), [({}, 9353.1), (STOPPED, 9730.5), (RIDGE, 9977.1)])
def test_the_likelihood_is_that_of_120_even_cells(us_data, params, expected):
    """The figures are of an independent placement: the paper's, with four times as many cells."""
    found = estim.loglik(akl.benchmark, us_data, params=params, particles=4096, repeat=3)
    assert found.value == pytest.approx(expected, abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("model", [akl.no_floor, akl.no_firing_cost, akl.uniform], ids=lambda m: m.name)
def test_a_variant_is_converged(us_data, model):
    assert abs(error(model, us_data, {}, StateSpace(model).solution.refine())) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_it_is_converged_around_the_estimate(us_data, seed):
    rng = np.random.default_rng(seed)
    params = {name: x + SCALES[name] * rng.uniform(-1, 1) for name, x in WITH_VAR.items()}
    assert abs(error(akl.benchmark, us_data, params, StateSpace(akl.benchmark, params).solution.refine())) < 1.5


@pytest.mark.slow
def test_the_refinement_shows_the_error_of_30_markets(us_data):
    (earlier,) = akl.benchmark.earlier
    assert error(earlier, us_data, STOPPED, StateSpace(earlier, STOPPED).solution.refine()) < -30
