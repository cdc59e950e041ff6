from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, optimize, stats

import estim
from data_pipelines import recipes
from estim.analysis.replication import cycle_table
from models import morales_jimenez as package
from models.morales_jimenez import equations, parameters
from models.morales_jimenez.replication import printed, study
from models.morales_jimenez.solution.dynamics import first_order_rules, linearization_errors
from models.morales_jimenez.solution.moments import steady_moments
from models.morales_jimenez.solution.steady import steady_state

FOUR = {
    "value/vacancy": parameters.VALUE_VACANCY,
    "value/hiring": parameters.VALUE_HIRING,
    "wage/vacancy": parameters.WAGE_VACANCY,
    "wage/hiring": parameters.WAGE_HIRING,
}
MODELS = [getattr(package, name) for name in package.__all__]


def paths(e, persistence, function, months=60):
    """The steady values of `function(now, steady state)`, and their responses (month, value, shock)."""
    ss = steady_state(e)
    rules = first_order_rules(e, ss, persistence)
    mean, loading = rules.linearize(lambda now: function(now, ss))
    return mean, np.array([loading @ np.linalg.matrix_power(rules.transition, t) @ rules.impact for t in range(months)])


@pytest.mark.parametrize(
    ("name", "b", "psi"),
    [
        ("value/vacancy", 6.75, 0.146),
        ("value/hiring", 6.75, 0.185),
        ("wage/vacancy", 6.901, 0.162),
        ("wage/hiring", 6.388, 0.195),
    ],
)
def test_the_defaults_give_the_published_parameters_and_distributions(name, b, psi):
    found = study.cross_section(FOUR[name])
    assert (found["b"], found["psi"]) == pytest.approx((b, psi), abs=5e-4)
    wages, sizes = ([x for key, x in found.items() if key.startswith(start)] for start in ("wage_", "size_"))
    assert wages == pytest.approx(printed.TABLE_2[name], abs=0.002)
    assert sizes == pytest.approx(printed.TABLE_3[name], rel=0.01)


def test_wages_are_those_of_burdett_and_mortensen():
    """Without discounting or disutility, value posting with vacancy costs gives (p − w) l(p) = π + ∫ l(x) dx.

    Here l is a firm's size per offer, and π is the lowest firm's profit per offer. The offer distribution and the
    reservation wage are taken from the solution.
    """
    e = replace(parameters.MPV, costly_hires=False, beta=1 - 1e-9, chi=8.0, unemployment=0.3, nodes=40)
    ss, points = steady_state(e), 4001
    rate, u, iota = (1 - e.delta) * e.intensity * e.finding, e.unemployment, (1 - e.delta) * e.intensity
    offers = ss.ladder.below_between_nodes(ss.h / (e.finding * (u + iota * ss.ladder.below(ss.n))), points)
    p, size = np.exp(np.linspace(0, np.log(10), points)), (e.delta + rate * (1 - offers)) ** -2
    profit = (1 - ss.reservation_wage) * size[0] + integrate.cumulative_trapezoid(size, p, initial=0)
    assert ss.ladder.threshold == 0
    assert ss.ladder.between_nodes(ss.w, points) == pytest.approx(p - profit / size, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_workers_and_jobs_are_conserved(seed):
    """None of these identities is among the equations that are solved."""
    rng = np.random.default_rng(seed)
    ranges = {"chi": (1, 4), "xi": (0.3, 0.9), "z_ratio": (0.5, 0.85), "finding": (0.2, 0.5), "intensity": (0.1, 0.6)}
    draws = {name: rng.uniform(*ends) for name, ends in {**ranges, "unemployment": (0.04, 0.09)}.items()}
    e = replace(list(FOUR.values())[seed % 4], nodes=12, **draws)
    e = replace(e, phi=rng.uniform(0, 500) * e.posts_wages)

    def accounts(now, ss):
        f, total = equations.flows(now, e, ss), ss.ladder.total
        arrivals = f.q * f.u + total(f.poached * f.n)
        return [f.u, (1 - f.q) * f.u + f.delta * (1 - f.u), total(f.h), arrivals, total(f.h / f.fill), f.vacancies]

    mean, moves = paths(e, dict(zip(equations.SHOCKS, rng.uniform(0.5, 0.99, 8), strict=True)), accounts, 24)
    assert mean[0] == pytest.approx(e.unemployment, abs=1e-10)
    assert mean[::2] == pytest.approx(mean[1::2], abs=1e-10)
    assert np.abs(moves[:, 0]).max() > 0.01
    assert moves[1:, 0] == pytest.approx(moves[:-1, 1], abs=1e-8)
    assert moves[:, 2::2] == pytest.approx(moves[:, 3::2], abs=1e-8)


@pytest.mark.parametrize("name", ["wage/hiring", "value/vacancy"])
def test_a_lasting_shock_leads_to_the_next_steady_state(name):
    """The dynamics hold the entry threshold fixed, and share no equation with the steady state, in which it moves."""
    e = replace(FOUR[name], nodes=24)
    base = steady_state(e)

    def moved(logs):
        keys = "finding", "b_ratio", "z_ratio"
        new = replace(e, **{key: getattr(e, key) * np.exp(x) for key, x in zip(keys, logs, strict=True)})
        filling = e.filling * (new.finding / e.finding) ** (1 - 1 / e.ell)
        new = replace(new, unemployment=e.delta / (e.delta + new.finding), filling=filling)
        return new, steady_state(new, base.unknowns)

    def residuals(logs, change):
        ss = moved(logs)[1]
        return [np.log(ss.b / base.b) - change, np.log(ss.psi / base.psi), ss.log_kappa - base.log_kappa]

    ends = [moved(optimize.fsolve(residuals, np.zeros(3), (change,), epsfcn=1e-12)) for change in (-1e-3, 1e-3)]
    levels = [[new.unemployment, steady_moments(new, ss)["job_to_job"], ss.output] for new, ss in ends]
    rules = first_order_rules(e, base, {"benefit": 1.0})
    _, loading = rules.linearize(lambda now: [equations.outputs(now, e, base)[key] for key in ("ur", "ee", "output")])
    lasting = loading @ np.linalg.matrix_power(rules.transition, 2**13) @ rules.impact[:, 0]
    assert lasting == pytest.approx(np.diff(np.log(levels), axis=0)[0] / 2e-3, rel=0.005)


def test_higher_productivity_cuts_the_wage_at_first_unless_wages_are_posted():
    wage = printed.SERIES.index("wage")
    values, wages = (study.responses(FOUR[name], {"tfp": 0.98})["tfp"] for name in ("value/hiring", "wage/hiring"))
    assert values[0, wage] < -1 < 0.5 < values[1, wage]
    assert wages[0, wage] == pytest.approx(0, abs=1e-10)


def test_sticky_wages_calm_the_wage_as_in_table_7():
    normals = np.random.default_rng(0).standard_normal((1, study.MONTHS, 50))
    ratios = []
    for phi in (0, 500):
        found = study.responses(replace(parameters.WAGE_HIRING, phi=phi), {"discount": 0.888})
        sd = cycle_table(study.cycles([found["discount"]], normals)).loc["sd"]
        ratios.append(sd["wage"] / sd["output"])
        assert (sd / sd["output"])[list(printed.SERIES)].tolist() == pytest.approx(printed.TABLE_7[phi][3], 0.1, 0.05)
    assert ratios[1] / ratios[0] == pytest.approx(4.7 / 5.5, abs=0.03)


def test_the_likelihood_of_months_and_quarters_is_their_joint_normal_density():
    """The covariance is built from monthly responses, without the lagged states and without a filter."""
    model, months = package.model, 18
    p = {x.name: x.default for x in model.parameters} | {"correlation": -0.5, "rho_tfp": 0.9, "sd_search": 0.01}
    data = estim.simulate(model, months, params=p, noise=True, seed=1)
    data.iloc[4, 0] = data.iloc[:7, 5] = np.nan
    names, e = [column.removeprefix("log_") for column in data], parameters.WAGE_HIRING
    persistence = {shock: p[f"rho_{shock}"] for shock in equations.SHOCKS}
    mean, moves = paths(e, persistence, lambda now, ss: [equations.outputs(now, e, ss)[x] for x in names], 900)
    for column in map(names.index, ("output", "wage")):
        mean[column] = p[f"level_{names[column]}"]
        moves[:, column] = np.apply_along_axis(np.convolve, 0, moves[:, column], np.ones(3) / 3)[:-2]
    correlations = linalg.block_diag([[1, -0.5], [-0.5, 1]], np.eye(6))
    moves = moves * [p[f"sd_{shock}"] for shock in equations.SHOCKS] @ np.linalg.cholesky(correlations)
    rows = np.vstack([np.hstack(np.pad(moves, ((months - t, t), (0, 0), (0, 0)))) for t in range(months)])
    covariance = rows @ rows.T + np.diag(np.tile([p[f"sigma_{x}"] ** 2 for x in names], months))
    seen = data.notna().to_numpy().ravel()
    joint = stats.multivariate_normal(np.tile(mean, months)[seen], covariance[np.ix_(seen, seen)])
    assert data["log_output"].count() == months // 3
    expected = joint.logpdf(data.to_numpy().ravel()[seen])
    assert estim.loglik(model, data, params=p).value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rho", [0.9, 1 - 1e-7])
def test_a_nearby_start_and_more_nodes_change_little(rho):
    model, data = package.model, recipes.build("job-ladder", "1990-01", "2010-12")
    p = {x.name: x.default for x in model.parameters} | {"finding": 0.38, "sd_recruiting": 0.1, "rho_separation": rho}
    solution = model.solve(p | {"chi": 2.5}, "converged").nearby(p)
    cold, warm, fine = (
        estim.loglik(replace(model, solve=lambda *_, found=found: found), data, params=p).value
        for found in (model.solve(p, "converged"), solution, solution.refine())
    )
    assert warm == pytest.approx(cold, abs=1e-4)
    assert fine == pytest.approx(cold, abs=0.05)
    assert len(solution.refine().policy.transition) > len(solution.policy.transition)


def test_the_common_model_is_the_same_economy_in_levels():
    shocks = np.random.default_rng(0).standard_normal((24, 3))
    logs = estim.simulate(package.model, shocks=np.pad(shocks, ((0, 0), (0, 5))))
    levels, steady = estim.simulate(package.common, shocks=shocks), pd.Series([0.27, 0.27 * 0.055 / 0.945, 0.055])
    assert list(levels) == ["jfr", "jsr", "ur"]
    assert levels.to_numpy() / steady.values - 1 == pytest.approx(logs.to_numpy()[:, :3] - np.log(steady.values))


@pytest.mark.parametrize(
    ("model", "params", "said"),
    [
        (package.model, {"z_ratio": 0.02}, "z_ratio"),
        (package.model, {"unemployment": 0.9}, "separation rate above one"),
        (package.mpv, {"finding": 0.6, "unemployment": 0.02}, "entry matters"),
    ],
)
def test_an_impossible_economy_is_refused(model, params, said):
    with pytest.raises(estim.SolveError, match=said):
        estim.solve(model, params=params)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=package.__all__)
def test_every_variant_passes_its_check(model):
    assert {finding.status for finding in estim.check(model).findings} == {"ok"}


@pytest.mark.slow
def test_the_replication_scores_no_tuned_figure_and_finds_the_mislabelled_shocks():
    found = estim.replicate(package.model)
    rows, labels = found.tables["replication"], found.tables["labels"]
    assert (rows.query("table == 'Table 2'")["ours"] - rows["published"]).abs().max() < 0.002
    assert not {"Table 3", "Table 4", "Table 5"} & set(rows["table"])  # something was tuned to each
    assert not rows["note"].str.contains("Mislabelled").any()
    tuned = found.tables["not-scored"].query("table == 'Table 4'")
    assert (tuned["verdict"] != "missed").mean() > 0.75
    assert set(labels[labels["mislabelled"]]["label"]) == set(printed.LABELS[2:])
    assert (labels["distance_next"] > 3 * labels["distance_closest"]).all()
    assert len(found.warnings) == 4
    assert all(found.plot(name).axes for name in found.figures)


def test_the_linearization_error_is_of_second_order_and_small():
    e = replace(parameters.WAGE_HIRING, finding=0.43, chi=3.1, z_ratio=0.8)
    ss, names = steady_state(e), ["ur", "jfr", "output"]
    half, tenth = (linearization_errors(e, ss, "separation", 0.93, size, names) for size in (0.016, 0.0032))
    assert 0.001 < max(half.values()) < 0.01
    assert half == pytest.approx({name: 5 * error for name, error in tenth.items()}, rel=0.1)
