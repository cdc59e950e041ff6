import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import estim
from benchmarks.hussey import response_errors
from data_pipelines import recipes
from estim.parameters import resolve
from models.hussey import RECALIBRATED, common, model
from models.hussey.equations import net_output, rental_rate
from models.hussey.equations.beliefs import beliefs, outlook
from models.hussey.equations.masses import TOTALS, flow
from models.hussey.measurement import measured
from models.hussey.replication import cycles
from models.hussey.solution import dynamics
from models.hussey.solution.grids import USUAL, Size
from models.hussey.solution.steady import steady_state

ESTIMATE = Path(__file__).parents[2] / "benchmarks/starts/hussey.json"
PRINTED = resolve(model.parameters)
SEARCHING = PRINTED | RECALIBRATED
WINDING = PRINTED | {"ell": 0.4028, "psi": 0.2554, "rho_a": 0.9975, "kappa": 0.2436}


def output_of(p, a):
    return net_output(p["alpha"], 1.0, rental_rate(p)) * a ** (1 / (1 - p["alpha"]))


@pytest.mark.slow
def test_productivity_moves_with_the_right_mean_and_variance():
    e = steady_state(PRINTED, USUAL).economy
    inner, mean = (e.a > e.a[0] + 0.04) & (e.a < 1.2), e.move @ e.a
    assert mean[inner] == pytest.approx(0.9973 * e.a[inner], abs=1e-8)
    assert np.sqrt(e.move @ e.a**2 - mean**2)[inner] == pytest.approx(0.0076, rel=0.01)


def test_without_search_on_the_job_it_is_the_textbook_surplus_equation():
    """No wages, even nodes, hard thresholds and a root finder: nothing of the model's own method."""
    p, a = PRINTED, np.linspace(0.98, 1.3, 321)
    move = stats.norm.pdf(a, p["rho_a"] * a[:, None], p["sigma_a"])
    move /= move.sum(axis=1, keepdims=True)
    draws = stats.norm.pdf(a, 1, p["sigma_h"]) * (a[1] - a[0])
    most, later, vacancies = np.zeros(len(a)), np.zeros(len(a)), draws * (a > 1.03)
    matches = 0.8 * vacancies / vacancies.sum()

    def residuals(unknowns):
        nonlocal most, later, vacancies, matches
        finding, outside = unknowns
        meeting = p["ell"] * (finding / p["ell"]) ** (-p["psi"] / (1 - p["psi"]))
        for _ in range(350):
            empty = np.maximum(later + meeting * (1 - p["pi"]) * most - p["nu"], 0)
            surplus = np.maximum(output_of(p, a) - outside + most + later - empty, 0)
            most, later = p["beta"] * (1 - p["p"]) * move @ surplus, p["beta"] * move @ empty
        lasts, posts = np.diag((1 - p["p"]) * (surplus > 0)) @ move.T, np.diag(1.0 * (empty > 0)) @ move.T
        unit = np.eye(len(a))
        after = np.block([[unit, meeting * unit], [0 * unit, (1 - meeting) * unit]])
        transition = np.block([[lasts, 0 * unit], [p["p"] * posts, posts]]) @ after
        matches, vacancies = np.split(
            np.linalg.solve(np.eye(len(transition)) - transition, np.r_[0 * a, draws * (empty > 0)]), 2
        )
        return draws @ empty - p["chi"], p["b"] + p["pi"] * finding * vacancies @ most / vacancies.sum() - outside

    found = optimize.root(residuals, [0.29, 5.27], options={"xtol": 1e-4, "eps": 1e-8})
    assert np.abs(found.fun).max() < 2e-3
    finding = found.x[0]
    unemployed = vacancies.sum() / (finding / p["ell"]) ** (1 / (1 - p["psi"]))
    ours = steady_state(p | {"kappa": 50.0}, USUAL).moments()
    assert ours["finding"] == pytest.approx(finding, rel=0.005)
    assert ours["U"] == pytest.approx(unemployed / (unemployed + matches.sum()), rel=0.02)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))])
def test_workers_jobs_and_value_are_conserved(seed):
    rng = np.random.default_rng(seed)
    ranges = {"b": (4.6, 5.1), "kappa": (0.1, 0.5), "pi": (0.25, 0.4), "p": (0.005, 0.02), "psi": (0.5, 0.75)}
    p = PRINTED | {name: rng.uniform(*span) for name, span in ranges.items()}
    steady = steady_state(p, USUAL)
    e, t, n = steady.economy, steady.totals, USUAL.wages
    assert steady.masses.min() > -1e-12
    assert t["separations"] == pytest.approx(t["finding"] * t["U"], rel=1e-8)

    # Away from the steady state too, matching only pairs workers with jobs.
    market, totals = np.empty_like(steady.market), np.empty(len(TOTALS))
    after = flow(e, steady.masses * rng.uniform(0.9, 1, steady.masses.shape), steady.plans, 0, market, totals)
    moved = dict(zip(TOTALS, totals, strict=True))
    assert after[:, :n].sum() == pytest.approx(moved["N"] + moved["finding"] * moved["U"], abs=1e-12)
    assert after.sum() == pytest.approx(moved["N"] + moved["V"], abs=1e-12)

    # Values come from the backward step and flows from the forward one. Each side's claims must earn the interest rate.
    matches, interest = steady.masses[:, :n], 1 / p["beta"] - 1
    earned = t["wage_bill"] - p["kappa"] * t["Q"] + p["b"] * t["U"] - steady.outside
    assert interest * (matches * steady.values[:, :n]).sum() == pytest.approx(earned, abs=1e-7)
    firms = (matches * steady.values[:, n:-1]).sum() + steady.masses.sum(axis=1) @ steady.values[:, -1]
    profit = output_of(p, 1.0) * t["efficiency"] - t["wage_bill"] - p["nu"] * t["V"] - p["chi"] * t["L"]
    assert interest * firms == pytest.approx(
        profit, abs=0.02 * p["chi"] * t["L"]
    )  # an empty job's value is a cell's mean


def test_the_recalibration_meets_its_targets():
    found = model.solve(SEARCHING, "paper").moments()
    targets = {"U": 0.089, "separation": 0.036, "finding": 0.37, "filling": 0.28, "job_to_job": 0.020}
    assert {name: found[name] for name in targets} == pytest.approx(targets, rel=0.01)


def test_beliefs_solve_the_riccati_equation():
    p = PRINTED | {"rho_s": 0.3, "sigma_s": 0.02}
    transition, noise = np.diag([p["rho_p"], p["rho_s"]]), np.diag([p["sigma_p"], p["sigma_s"]]) ** 2
    prior = linalg.solve_discrete_are(transition, np.ones((2, 1)), noise, np.zeros((1, 1)))
    gain = prior[0].sum() / prior.sum()
    assert beliefs(p) == pytest.approx((gain, np.sqrt(prior[0, 0] - gain**2 * prior.sum()), np.sqrt(prior.sum())))


def impulse(matrices, shock, months):
    return np.array([matrices.loading @ np.linalg.matrix_power(matrices.transition, t) @ matrices.impact[:, shock]
                     for t in range(months)])  # fmt: skip


def test_the_state_space_has_the_responses_of_a_long_path():
    matrices, months = model.solve(SEARCHING, "paper").policy, np.arange(240)
    persistent, transitory = (pd.DataFrame(impulse(matrices, k, 240), columns=model.outputs) for k in (0, 1))
    for name in ("log_z", "persistent"):
        assert persistent[name].to_numpy() == pytest.approx(0.005 * 0.975**months, abs=2e-6)
    assert transitory["log_z"].to_numpy() == pytest.approx(0.007 * (-0.5) ** months, abs=2e-6)
    assert transitory["persistent"].abs().max() < 2e-6
    held = matrices.transition @ matrices.transition.T + matrices.impact @ matrices.impact.T
    assert held == pytest.approx(np.eye(len(held)), abs=1e-10)

    long = dynamics.first_order(SEARCHING, steady_state(SEARCHING, USUAL), 360).series
    surprises = linalg.solve_triangular(
        linalg.toeplitz(outlook(SEARCHING, 240), 0 * months), 0.005 * 0.975**months, lower=True
    )
    for name in ("log_jfr", "log_jsr", "log_ur", "log_output", "log_vr", "log_ee", "log_wage"):
        exact = np.convolve(surprises, long[name][1:])[:240]
        assert np.linalg.norm(persistent[name] - exact) < 0.06 * np.linalg.norm(exact), name
        assert np.linalg.norm((persistent[name] - exact)[:60]) < 0.005 * np.linalg.norm(exact), name


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{"psi": 0.65, "rho_p": 0.96, "kappa": 2.0}, {"level_output": 8.0}])
def test_a_nearby_solve_gives_what_a_fresh_one_gives(changes):
    near = model.solve(SEARCHING, "paper").nearby(SEARCHING | changes).policy
    fresh = model.solve(SEARCHING | changes, "paper").policy
    assert near.mean == pytest.approx(fresh.mean, abs=1e-12)
    assert near.loading == pytest.approx(fresh.loading, abs=1e-3 * np.abs(fresh.loading).max())


@pytest.mark.slow
def test_at_the_estimate_both_bounds_hold():
    p, data = resolve(model.all_parameters, json.loads(ESTIMATE.read_text())), recipes.build("job-ladder")
    assert max(max(row.values()) for row in response_errors(p).values()) < 0.02
    finer = model.solve(p, "converged").refine()
    usual, fine = (estim.loglik(m, data, params=p).value for m in (model, replace(model, solve=lambda *_: finer)))
    assert 0 < abs(usual - fine) < 2


def test_the_usual_solution_is_nearer_to_the_nonlinear_paths_than_the_first_order():
    steady, size = steady_state(PRINTED, USUAL), beliefs(PRINTED).surprise_sd
    paths = {x: measured(dynamics.path(PRINTED, steady, x * outlook(PRINTED, 120)).series) for x in (size, -size)}
    usual, rough = (
        max(dynamics.distance(respond(PRINTED, steady, 120).series["U"], path["U"], x) for x, path in paths.items())
        for respond in (dynamics.secant, dynamics.first_order)
    )
    assert usual < 0.02 < rough


def test_a_nonlinear_path_clears_every_market():
    p = PRINTED
    x = dynamics.path(p, steady_state(p, USUAL), 0.01 * outlook(p, 120)).series
    goods = x["Y"] + p["b"] * x["U"] - p["nu"] * x["V"] - p["chi"] * x["L"] + (1 - p["delta"]) * x["K"] - x["C"]
    assert goods[:-1] == pytest.approx(x["K"][1:], rel=1e-10)
    gross = 1 + p["alpha"] * x["Y"] / x["K"] - p["delta"]
    assert x["C"][2:] / x["C"][1:-1] == pytest.approx(p["beta"] * gross[2:], abs=1e-10)
    assert np.diff(x["U"]) == pytest.approx(x["separations"][1:] - (x["finding"] * x["U"])[:-1], abs=1e-9)
    assert x["U"][6] < 0.99 * x["U"][0] < x["U"][-1] / 0.99


def test_the_survey_flows_account_for_the_change_in_unemployment():
    matrices = common.solve(resolve(common.parameters) | SEARCHING, "paper").policy
    (jfr, jsr, ur), change = matrices.mean[:3], impulse(matrices, 0, 60)[:, :3]
    assert ur * jfr == pytest.approx((1 - ur) * jsr)
    following = change @ [-ur, 1 - ur, 1 - jfr - jsr]
    assert following[:-1] == pytest.approx(change[1:, 2], abs=1e-3 * np.abs(change[:, 2]).max())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"b": 7.5}, "hardly any new job"),
        ({"ell": 0.7}, "more than one worker"),
        (WINDING, "indeterminate or explosive"),
        (RECALIBRATED, "--accuracy paper"),
        (RECALIBRATED | {"sigma_p": 0.002, "sigma_s": 0.0005}, "misses the nonlinear paths"),
    ],
)
def test_an_impossible_economy_is_refused_with_its_cause(changes, words):
    with pytest.raises(estim.SolveError, match=words):
        estim.solve(model, params=changes)


def test_the_data_of_the_paper_come_back():
    data = recipes.build("job-ladder", end="2004-09", detrend="none", short_term_factor=1.1)
    means = cycles.observed(data).mean()
    assert means[["U", "separation", "finding"]].to_numpy() == pytest.approx([0.089, 0.036, 0.37], rel=0.02)
    with pytest.raises(estim.InputError, match="1951-01 to 2004-09"):
        cycles.observed(data.iloc[12:])


def winding(p, monkeypatch):
    """How often the determinant of the path's symbol circles zero, from the whole Jacobian at a middle month."""
    months, jobs, kept = 160, USUAL.jobs, []
    monkeypatch.setattr(dynamics, "transition", lambda residual, *_: kept.append(residual) or residual(_[1]))
    dynamics.path(p, steady_state(p, USUAL), np.full(months, 1e-12))
    monkeypatch.undo()
    places = np.column_stack([np.arange(months), months + np.arange(months * 2 * jobs).reshape(months, -1)])
    rest, columns = kept[0](np.zeros(places.size)), []
    for place in places[months // 2]:
        columns.append((kept[0](1e-8 * (np.arange(places.size) == place)) - rest)[places] / 1e-8)
    lags = np.roll(np.pad(np.stack(columns, axis=2), ((0, 3 * months), (0, 0), (0, 0))), -(months // 2), axis=0)
    circle = np.linalg.det(np.fft.fft(lags, axis=0))
    return round(np.angle(np.roll(circle, -1) / circle).sum() / (2 * np.pi))


@pytest.mark.slow
def test_the_refusal_agrees_with_the_winding_number(monkeypatch):
    assert winding(PRINTED, monkeypatch) == winding(SEARCHING, monkeypatch) == 0
    assert winding(WINDING, monkeypatch) != 0


@pytest.mark.slow
def test_the_steady_state_settles_as_the_nodes_multiply():
    usual, fine = (steady_state(SEARCHING, size).moments() for size in (USUAL, Size(108, 96, 0, 0.25)))
    assert usual == pytest.approx(fine, rel=0.04)


@pytest.mark.slow
def test_the_replication_covers_the_three_tables():
    found = estim.replicate(model, recipes.build("job-ladder"), quick=True)
    table = found.tables["replication"].set_index(["table", "name"])
    assert table.groupby("table").size().to_dict() == {"Table 2, data": 3, "Table 3": 14, "Table 4, printed": 27}
    assert table.loc["Table 3"]["ours"].to_numpy() == pytest.approx(table.loc["Table 3"]["published"], rel=0.1)
    ours = found.table("not-scored").query("table == 'Table 2, model'").set_index("name")["ours"].to_dict()
    steady = model.solve(PRINTED, "converged").moments()
    assert ours == pytest.approx({name: steady[name] for name in ours})
    assert len(found.tables["not-computed"]) == 13


@pytest.mark.slow
def test_the_optional_series_inform_the_cost_of_search():
    truth = SEARCHING | {"sigma_ee": 0.02}
    data = estim.simulate(model, 240, params=truth, seed=1, noise=True, accuracy="paper")
    assert {"log_vr", "log_ee", "log_wage"} <= set(data)
    values = [
        estim.loglik(model, data, params=truth | {"kappa": kappa}, accuracy="paper").value
        for kappa in (truth["kappa"], 0.55)
    ]
    assert values[0] > values[1] + 10
