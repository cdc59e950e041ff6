"""The reference figures here come from an independent implementation of the paper's equations."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import estim
from data_pipelines import recipes
from estim.filters.base import choose_filter
from estim.likelihood.objective import Objective
from estim.optimize import fit as fitting
from estim.parameters import Transform, choose_free, resolve
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from models.akl import benchmark, equations, solution
from models.akl.penalty import productivity_process
from models.akl.solution import lookup

POINTS = [(0.9, 0.0), (0.5, -0.03), (0.5, 0.03)]
FREE = Transform(choose_free(benchmark.parameters, None, ()))
PUBLISHED = FREE.unbounded(np.array([parameter.default for parameter in FREE.parameters]))
# Near the maximum on US data: the finding rate has an infinite slope at Θ = κ, firing costs are nearly linear, and
# productivity is very persistent.
ESTIMATE = json.loads((Path(__file__).parents[2] / "benchmarks/starts/estimate.json").read_text())
FAR = {
    "rho": 0.99816, "sigma": 0.0026745, "gamma": 0.46663, "zeta": 0.99969, "w_min": 0.96869, "s": 0.011627,
    "nu": 1.9077, "kappa": 0.65824, "ability_a": 2.0193, "ability_b": 1.6571, "y_min": 0.86201, "phi": 0.10317,
    "eta": 0.13635, "sigma_jfr": 0.030067, "sigma_jsr": 0.0015213, "sigma_ur": 0.0010266,
}  # fmt: skip
nearby = st.lists(st.floats(-4, 4), min_size=16, max_size=16).map(
    lambda steps: dict(zip(FREE.names, FREE.bounded(PUBLISHED + FREE.scales(PUBLISHED) * steps), strict=True))
)


def value(policy, market, n, a):
    return equations.expected_value(policy, market, n, a)


@pytest.mark.parametrize(
    ("market", "ability", "paper", "converged"),
    [
        (2, 0.909864, [-0.07099, -0.11767, 0.31533], [-0.0753, -0.0865, 0.1867]),
        (8, 0.935411, [0.66612, 0.16608, 0.77218], [0.5997, -0.014, 0.7282]),
        (20, 1.030116, [0.7342, 0.70637, 0.76213], [0.7342, 0.70637, 0.76213]),
    ],
)
def test_job_values(market, ability, paper, converged):
    space = StateSpace(benchmark.earlier[0])  # the reference has the paper's abilities
    # Seven nodes in employment leave an error of 0.004 beside the kink at closure, which nineteen remove.
    finest = solution.solve(space.params, "converged", solution.PAPER_CELLS._replace(spacing=0.5, n_order=19))
    cases = [(StateSpace(benchmark, accuracy="paper").solution, paper, 1e-5), (space.solution, converged, 4e-3)]
    for found, expected, tolerance in [*cases, (finest, converged, 1e-3)]:
        policy = found.policy
        assert [value(policy, market, *point) for point in POINTS] == pytest.approx(expected, abs=tolerance)
    assert policy.ability[market] == pytest.approx(ability, abs=1e-6)
    assert (policy.weight[20], policy.weight.sum(), policy.economy.z0) == pytest.approx(
        (0.223065, 1, 0.33311), abs=1e-5
    )


def test_the_four_regimes():
    e = StateSpace(benchmark).solution.policy.economy
    stayers, theta = 0.8 * (1 - e.s), equations.tightness(0.7, e)
    filling = (1 + theta**e.nu) ** (-1 / e.nu)
    hiring, hoarding, firing, closing = (equations.next_employment(0.8, v, e) for v in (0.7, 0.2, -0.05, -0.5))
    assert e.kappa / filling == pytest.approx(0.7)
    assert hiring == pytest.approx(stayers + theta * filling * 0.2)
    assert hoarding == stayers
    assert e.phi * (stayers - firing) ** e.eta == pytest.approx(0.05)
    assert closing == 0


def worst_gap(space, months):
    """Between the tuned and the plain step, in measurement errors. Some paths go far beyond the lookup tables."""
    rng, own = np.random.default_rng(1), np.arange(64, dtype=np.int32)
    normals, worst = rng.standard_normal((len(space.states), 64)), 0.0
    states = [kernel.start(normals) for kernel in (space.kernel, space.plain)]
    for month in range(months):
        shocks = rng.standard_normal((space.shock_count(month % 12), 64)) * np.where(own < 32, 0.7, 1.3)
        outputs = np.zeros((2, 6, 64))
        for kernel, state, found, count in zip((space.kernel, space.plain), states, outputs, (64, 40), strict=True):
            kernel.advance(state.copy(), own, shocks, month % 12, state, found, 0, count)
        worst = max(worst, (np.abs(outputs[0] - outputs[1])[:, :40].T / [*space.errors.sd, 1e-3, 1e-3, 1e-2]).max())
    return worst


@pytest.mark.parametrize(("params", "accuracy"), [({}, "paper"), ({}, "converged"), (FAR, "converged")])
def test_the_tuned_step_follows_the_plain_one_for_4000_weeks(params, accuracy):
    assert worst_gap(StateSpace(benchmark, params, accuracy), 924) < 0.01


@settings(max_examples=15)
@given(nearby)
def test_it_does_so_at_other_parameters(params):
    assert worst_gap(StateSpace(benchmark, params), 60) < 0.01


@pytest.mark.parametrize("params", [{"eta": 9.0}, {"phi": 1e-40}])
def test_it_lays_nobody_off_from_a_job_worth_keeping_however_flat_the_firing_cost(params):
    assert worst_gap(StateSpace(benchmark, params), 12) < 0.01


def test_it_would_not_without_the_error_bound(monkeypatch):
    monkeypatch.setattr(lookup, "TOLERANCE", 1.0)
    assert worst_gap(StateSpace(benchmark, {"nu": 3.0}), 60) > 0.01


@settings(max_examples=15)
@given(nearby, st.sampled_from(["paper", "converged"]))
def test_the_lookup_tables_keep_their_bound_between_the_checked_points(params, accuracy):
    try:
        policy = StateSpace(benchmark, params, accuracy).solution.policy
    except estim.SolveError:
        assert accuracy == "paper"  # its nine equations do not always have a root
        reject()
    markets, e, rng = policy.ability.size, policy.economy, np.random.default_rng(2)
    fitted = lookup.fit_tables(policy, markets // lookup.GROUP + 1)
    (low, high), possible = fitted.a_range, np.diff(fitted.counts, axis=0) > 0
    for share, n, market in zip(rng.random(600), rng.random(600), rng.integers(markets, size=600), strict=True):
        theta, position = value(policy, market, n, low + share * (high - low)), share * len(possible)
        piece, (group, lane) = int(position), divmod(market, lookup.GROUP)
        exact, may = equations.finding_rate(theta, e), possible[piece, group]
        assert may[lookup.HIRES] or theta <= e.kappa
        assert may[lookup.FIRES] or theta >= 0
        if not may[lookup.UNTABULATED]:
            table = np.polyval(fitted.rates[piece, group, ::-1, lane], position % 1 - 0.5)
            assert table == pytest.approx(exact, rel=lookup.TOLERANCE)
        elif theta > e.kappa and not may[lookup.OFF_CURVE]:
            root = np.sqrt(theta / e.kappa - 1)
            curve = root * np.polyval(fitted.curve, fitted.stretch * root - 1)
            assert curve == pytest.approx(exact, abs=lookup.TOLERANCE)


def test_the_published_point_under_the_papers_solution(us_data):
    def run(threads):
        return estim.loglik(benchmark, us_data, accuracy="paper", filter="bootstrap", particles=8192, threads=threads)

    found = run(2)
    assert found.value == run(1).value
    assert found.value == pytest.approx(9342, abs=7)
    assert productivity_process(found.filtered) == pytest.approx((0.9274, 4.95e-5), rel=0.015)
    assert [us_data[name].corr(found.filtered[name]) ** 2 for name in us_data] == pytest.approx(
        [0.78, 0.58, 0.997], abs=0.01
    )
    assert 0.03 < found.by_date["outside"].mean() < 0.09
    assert any("'converged'" in text for text in found.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bootstrap", "guided"])
def test_the_published_point_with_40000_particles(us_data, name):
    """A run that takes the polynomial's false branch in early 1983 has a larger penalty, and no other run has."""
    how = {"accuracy": "paper", "filter": name, "particles": 40_000, "long_run": False}
    runs = [estim.loglik(benchmark, us_data, seed=k, **how) for k in range(8)]
    penalties, slumps = np.transpose([(run.penalty, run.filtered["a"]["1983-03"]) for run in runs])
    print(penalties.round(1), slumps.round(3))
    assert np.mean([run.value for run in runs]) == pytest.approx(9342, abs=3)
    assert penalties[slumps > -0.06].mean() == pytest.approx(11.3, abs=0.5)
    assert (penalties[slumps > -0.06] < 14).all()


@pytest.mark.slow
def test_the_guided_filter_agrees_with_the_bootstrap_and_is_far_more_precise(us_data):
    sample = us_data["1978":"1986"]
    plain, guided = (
        estim.loglik(benchmark, sample, filter=name, particles=4096, repeat=10) for name in ("bootstrap", "auto")
    )
    assert abs(plain.value + plain.sd**2 / 2 - guided.value) < 4 * plain.error
    assert guided.sd < plain.sd / 4
    assert guided.by_date["outside"].max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("params", [{}, FAR], ids=["published", "far"])
def test_refining_the_converged_solution_changes_little(us_data, params):
    fine = StateSpace(benchmark, params).solution.refine()
    finer = replace(benchmark, solve=lambda *_: fine)
    usual, refined = (
        estim.loglik(model, us_data, params=params, particles=2048, repeat=3) for model in (benchmark, finer)
    )
    assert abs(usual.value - refined.value) < 1


@pytest.mark.slow
def test_a_sample_that_leaves_the_papers_domain_is_warned_of_and_converges_on_the_grid():
    """The reference saw 806, −2,648 and −2,545 under 3×3, and 867 to 882 on a grid. Our 3×3 runs stay near 806."""
    data, params = recipes.worker_flows("2003-01", "2014-12"), {"sigma_ur": 0.002, "w_min": 0.925}
    paper, plain, default = (
        estim.loglik(benchmark, data, params=params, particles=3000, repeat=8, **how)
        for how in ({"accuracy": "paper", "filter": "bootstrap"}, {"filter": "bootstrap"}, {})
    )
    assert any("outside the domain" in text for text in paper.warnings)
    assert 867 < plain.value < 882 < default.value < 900
    assert np.ptp(default.runs) < 1
    assert not default.warnings


@pytest.mark.parametrize("first", ["1990-01", "1990-02", "1990-06", "1990-12"])
def test_any_first_month_and_a_missing_first_row(us_data, first):
    """Once the start is forgotten, the terms are those of a longer sample, which needs the right calendar."""
    data = us_data[first:"1995"].copy()
    data.iloc[0] = np.nan
    data.iloc[1, 2] = np.nan
    found, longer = (
        estim.loglik(benchmark, sample, particles=8000).by_date["loglik"] for sample in (data, us_data["1985":"1995"])
    )
    assert found.iloc[0] == pytest.approx(0, abs=0.1)
    assert found["1994":].to_numpy() == pytest.approx(longer["1994":], abs=0.15)


def test_an_outlier_is_finite_and_named(us_data):
    data = us_data["1990":"1999"].copy()
    data.loc["1995-06", "ur"] += 50 * 0.00107
    found = estim.loglik(benchmark, data)
    assert np.isfinite([found.value, found.penalty]).all()
    assert "1995-06" in found.warnings[0]


@pytest.mark.parametrize("name", ["tempered", "unscented", "ensemble"])
def test_the_other_filters_come_near(us_data, name):
    data = us_data["1990":"1995"]
    assert estim.loglik(benchmark, data, filter=name).value == pytest.approx(
        estim.loglik(benchmark, data).value, abs=10
    )


@pytest.mark.slow
def test_a_fit_in_the_papers_mode_reports_the_converged_objective(us_data, monkeypatch):
    monkeypatch.setattr(fitting, "QUICK", fitting.QUICK._replace(generations=4, densities=(1,)))
    data = us_data["2005":"2010"]
    fit = estim.fit(benchmark, data, free=["sigma_jfr"], accuracy="paper", quick=True, workers=1)
    converged = estim.loglik(benchmark, data, params=fit, repeat=4)
    assert fit._results["under_converged_solution"]["loglik"] == pytest.approx(converged.value, abs=0.5)
    assert "under the converged solution" in repr(fit)


@pytest.mark.slow
def test_intervals_cover_the_truth_on_simulated_data():
    """The truth is drawn from the prior, so a right posterior's intervals cover it at exactly their level."""
    rng, ranks = np.random.default_rng(3), []
    priors = {
        p.name: estim.Prior("normal", p.default, p.scale * 2)
        for p in FREE.parameters
        if p.name in ("rho", "sigma", "s", "sigma_ur")
    }
    for seed in range(10):
        truth = {name: rng.normal(prior.mean, prior.sd) for name, prior in priors.items()}
        data = estim.simulate(benchmark, 180, params=truth, noise=True, seed=seed)[60:]
        how = {"free": list(priors), "priors": priors, "penalty": False, "draws": 100, "chains": 2, "workers": 1}
        draws = estim.sample(benchmark, data, seed=seed, **how).draws
        ranks += list((draws < [truth[name] for name in draws]).mean())
    distances = np.abs(np.array(ranks) - 0.5)
    print(f"of {len(ranks)} intervals, {(distances < 0.45).sum()} at 90% and {(distances < 0.25).sum()} at 50% cover")
    assert (distances < 0.45).sum() >= 31
    assert 12 <= (distances < 0.25).sum() <= 28


@pytest.mark.slow
def test_it_solves_where_the_hiring_kink_lies_at_the_grids_end():
    near_the_optimum = {
        "rho": 0.998892,
        "sigma": 0.00286161,
        "gamma": 0.840851,
        "zeta": 0.999748,
        "w_min": 0.945083,
        "s": 0.00902167,
        "nu": 2.86653,
        "kappa": 0.160169,
        "ability_a": 1.75139,
        "ability_b": 1.02231,
        "y_min": 0.871787,
        "phi": 2.66897,
        "eta": 1.45871,
    }
    for factor in np.linspace(0.99, 1.01, 12):
        params = {**near_the_optimum, "kappa": factor * near_the_optimum["kappa"]}
        assert estim.solve(benchmark, params=params).max_residual < 1e-4


def test_a_borrowed_guide_serves_parameters_that_shift_the_state(us_data):
    """A higher floor puts the same data at another productivity."""
    params, sample = resolve(benchmark.all_parameters), us_data["1970":"1989"]
    free, chosen = choose_free(benchmark.parameters, ["w_min"], ()), choose_filter(benchmark)
    objective = Objective(benchmark, prepare(benchmark, sample), params, free, "converged", chosen)
    point = objective.transform.unbounded(np.array([0.935]))
    own, borrowed = (
        [objective.value(point, s, 256, anchor).loglik for s in range(6)] for anchor in (point, objective.start)
    )
    assert np.mean(borrowed) == pytest.approx(np.mean(own), abs=1)


@pytest.mark.slow
def test_the_guided_filter_is_precise_with_var_errors_through_the_jumps_of_1953(us_data):
    """A guide from too few pilots misses February 1953 on about one seed in eight."""
    sample = us_data[:"1954"]
    found = estim.loglik(benchmark, sample, params=ESTIMATE, particles=256, repeat=24)
    assert found.sd < 0.4
    assert found.value == pytest.approx(
        estim.loglik(benchmark, sample, params=ESTIMATE, filter="unscented").value, abs=8
    )


def test_a_borrowed_guide_serves_persistent_errors(us_data):
    """Followed as it is, it would be hundreds of log points off."""
    params, sample = resolve(benchmark.all_parameters, ESTIMATE), prepare(benchmark, us_data["1970":"1989"])
    free = choose_free(benchmark.parameters, ["w_min"], ())
    objective = Objective(benchmark, sample, params, free, "converged", choose_filter(benchmark))
    point = objective.transform.unbounded(np.array([params["w_min"] + 0.01]))
    own, borrowed = ([objective.value(point, s, 256, at).loglik for s in range(3)] for at in (point, objective.start))
    assert borrowed == pytest.approx(own, abs=1.5)


def test_the_estimate_is_an_economy_like_the_datas(us_data):
    found = estim.loglik(benchmark, us_data, params=ESTIMATE, particles=256)
    assert found.value > 11_050
    assert found.long_run_penalty < 2 < estim.loglik(benchmark, us_data, filter="unscented").long_run_penalty
    assert estim.simulate(benchmark, 24_000, params=ESTIMATE)["ur"].mean() == pytest.approx(0.058, abs=0.005)


@pytest.mark.slow
def test_a_search_from_the_defaults_ends_on_an_economy_like_the_datas(us_data):
    fit = estim.fit(benchmark, us_data, starts=1, quick=True, seed=7, workers=1)
    assert fit.loglik > 11_050
    assert all(fit.stderr.values())
    assert fit.moments.loc["ur", "mean_model"] == pytest.approx(0.058, abs=0.005)


@pytest.mark.slow
def test_a_search_lists_the_peaks_with_weak_and_with_strong_bargaining(us_data):
    peaks = estim.fit(benchmark, us_data, params=ESTIMATE, quick=True, workers=1).peaks
    (strong,) = peaks.index[peaks["starts"].str.contains("declared")]
    assert peaks["gamma"].iloc[0] < 0.25 < 0.6 < peaks["gamma"][strong]
    assert peaks["objective"].iloc[0] - peaks["objective"][strong] < 8
