"""Decompositions, conditional forecasts and crises, against the joint normal distribution."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estim
from data_pipelines import files
from estim.analysis.methods import flows
from estim.analysis.methods.assumptions import paths_given, read_assumptions
from estim.analysis.methods.revisions import Revisions, autocorrelation
from estim.analysis.methods.shapley import attribute
from estim.analysis.methods.subject import subject_of
from estim.analysis.methods.trends import Outlook
from estim.filters.base import choose_filter

RHO, SD, LOADING, NOISE = np.array([0.9, 0.4]), np.array([0.3, 0.5]), np.array([[1.0, 1.0], [0.5, -1.0]]), 0.2
MODEL = estim.linear_model(
    lambda p: estim.Linear(transition=np.diag(RHO), impact=np.diag(SD), loading=LOADING, mean=[p["mean"], 0.0]),
    name="two",
    parameters=[estim.Parameter("mean", 1.0)],
    states=["slow", "fast"],
    shocks=["supply", "demand"],
    observables=[estim.Observable("y", NOISE), estim.Observable("z", NOISE)],
)
DATES = pd.period_range("2000-01", periods=24, freq="M")
DATA = pd.DataFrame(0.6 * np.random.default_rng(0).standard_normal((20, 2)) + [1, 0], DATES[:20], ["y", "z"])
DATA.iloc[7, 0] = np.nan
MEAN = np.tile([1.0, 0.0], len(DATES))
CRISIS = "2000-09:2000-11"


def roots(scales=(1.0, 1.0), persistence=0.0):
    """By source, how its standard normals move the observables, stacked by date."""
    t = np.arange(len(DATES))
    shocks, errors = (np.where((t >= 8) & (t <= 10), scale, 1) for scale in scales)
    found = {
        name: np.kron(np.tril(RHO[k] ** np.subtract.outer(t, t).clip(0)) * SD[k] * shocks, LOADING[:, [k]])
        for k, name in enumerate(MODEL.shocks)
    }
    first = [np.kron(RHO[k] ** (t + 1), LOADING[:, k]) * SD[k] / np.sqrt(1 - RHO[k] ** 2) for k in range(2)]
    innovations = NOISE * errors * np.where(t > 0, np.sqrt(1 - persistence**2), 1)
    noise = np.tril(persistence ** np.subtract.outer(t, t).clip(0)) * innovations
    return {**found, "first state": np.transpose(first), "measurement error": np.kron(noise, np.eye(2))}


def conditioned(data, sources):
    """The log density of the data, each source's mean given them, and the covariance of the observables."""
    values, total = data.reindex(DATES).to_numpy().ravel() - MEAN, sum(root @ root.T for root in sources.values())
    seen = ~np.isnan(values)
    weights = np.linalg.inv(total[np.ix_(seen, seen)])
    means = {name: (root @ root.T)[:, seen] @ weights @ values[seen] for name, root in sources.items()}
    density = stats.multivariate_normal(cov=total[np.ix_(seen, seen)]).logpdf(values[seen])
    return density, means, total - total[:, seen] @ weights @ total[seen]


def sources_of(found, variable):
    return found.table().query("variable == @variable").pivot(index="date", columns="source", values="value")


def test_a_linear_decomposition_is_the_conditional_mean_of_each_source():
    found, means = estim.decompose(MODEL, data=DATA), conditioned(DATA, roots())[1]
    for j, name in enumerate(DATA):
        parts = sources_of(found, name)
        for source, expected in means.items():
            np.testing.assert_allclose(parts[source], expected[j:40:2], atol=1e-9)
        np.testing.assert_allclose(parts["total"][DATA[name].notna()], DATA[name].dropna(), atol=1e-12)


def test_the_shares_of_variance_are_sums_of_squared_responses():
    model = replace(MODEL, errors="ar")
    table = estim.decompose(model, data=DATA, horizons=[5], variables=["z"]).table("variance")
    parts = np.r_[(LOADING[1] * SD) ** 2 * (1 - RHO**10) / (1 - RHO**2), NOISE**2]
    assert list(table["source"]) == ["supply", "demand", "measurement error"]
    np.testing.assert_allclose(table["share"], parts / parts.sum())


def test_shapley_values_share_a_product_equally_and_too_many_causes_show_their_interaction():
    def value(on):
        return np.array(1.0 + 6 * on[:3].all() + 2 * on[0])

    assert attribute(value, "abcd", False) == (1, pytest.approx({"a": 4, "b": 2, "c": 2, "d": 0}))
    parts = attribute(value, "abcdefg", False)[1]
    assert (parts["a"], parts["b"], parts["interaction"]) == (2, 0, 6)


def test_a_particle_smoother_gives_the_linear_decomposition():
    exact = estim.decompose(MODEL, data=DATA)
    drawn = estim.decompose(replace(MODEL, linear=False), data=DATA, paths=400, particles=256)
    np.testing.assert_allclose(drawn.table()["value"], exact.table()["value"], atol=0.12)
    np.testing.assert_allclose(drawn.table("variance")["share"], exact.table("variance")["share"], atol=0.03)


def test_the_parts_of_a_detrended_log_add_up_to_the_published_level():
    model = replace(MODEL, observables=[estim.Observable("log_y", NOISE), MODEL.observables[1]])
    data = DATA.rename(columns={"y": "log_y"}).assign(log_y_before_detrending=DATA["y"] + 0.01 * np.arange(20))
    parts = sources_of(estim.decompose(model, data=data), "y").drop(DATES[7])
    np.testing.assert_allclose(parts.drop(columns="total").sum(axis=1), np.exp(data.iloc[:, -1].dropna()))
    assert (parts["trend"].iloc[1:] > 0).all()


@pytest.mark.parametrize("moving", ["jfr", "jsr"])
def test_a_flow_that_alone_moves_accounts_for_all_of_unemployment(moving):
    table = pd.DataFrame({"jfr": 0.4, "jsr": 0.025}, pd.period_range("2000-01", periods=240, freq="M"))
    table[moving] *= 1 + 0.1 * np.sin(np.arange(240) * np.pi / 20)
    u = [0.025 / 0.425]
    for f, s in table.to_numpy()[:-1]:
        u.append(u[-1] * (1 - f) + s * (1 - u[-1]))
    shares = flows.variance_shares(flows.split(flows.find_flows(["ur", *table]), table.assign(ur=u)))
    assert shares.to_numpy() == pytest.approx([1, 0, 0] if moving == "jfr" else [0, 1, 0], abs=1e-9)


GIVEN = pd.DataFrame({"y": [2.5, np.nan], "z": [np.nan, -0.5]}, DATES[[21, 23]])


@pytest.mark.parametrize(("linear", "tolerance"), [(True, 1e-9), (False, 0.06)])
def test_a_conditional_forecast_is_the_conditional_normal(linear, tolerance):
    found = estim.forecast(replace(MODEL, linear=linear), 4, data=DATA, given=GIVEN, paths=40_000, particles=4096)
    _, means, covariance = conditioned(pd.concat([DATA, GIVEN]), roots())
    rows = found.table().query("case == 'given'").sort_values(["date", "variable"])
    mean, sd = (MEAN + sum(means.values()))[40:], np.sqrt(covariance.diagonal()[40:].clip(0))
    np.testing.assert_allclose(rows["mean"], mean, atol=tolerance)
    np.testing.assert_allclose(rows["q90"], mean + stats.norm.ppf(0.9) * sd, atol=0.04 + tolerance)

    _, means, covariance = conditioned(DATA, roots())
    gaps = [2.5, -0.5] - (MEAN + sum(means.values()))[[42, 47]]
    distance = gaps @ np.linalg.solve(covariance[np.ix_([42, 47], [42, 47])], gaps)
    assert found.table("assumptions")["as_unusual"][0] == pytest.approx(stats.chi2(2).sf(distance), abs=0.015)


def test_an_assumption_is_shared_with_persistent_errors_and_with_the_trend():
    subject = subject_of(replace(MODEL, errors="ar"), DATA, None, 2)[0]
    params = {**subject.params, "error_ar1_y": 0.6, "error_ar1_z": 0.6}
    subject = replace(subject, params=params, revisions=Revisions(["y"], np.array([[0.09]]), 0.8))
    drift, t = np.array([[0.1, 0.2, 0.3, 0.4], [0.0, 0.1, 0.3, 0.2]]), np.arange(24).clip(max=19)
    outlook = Outlook(["y"], np.full((4, 1), 0.7), drift[..., None], [0.0])
    assumed = read_assumptions(subject, GIVEN, DATES[20:])
    values = paths_given(subject, assumed, outlook, ["y", "z"], 8000, choose_filter(subject.model), 0)[0].reshape(8, -1)

    variances, axes = np.linalg.eigh(0.09 * autocorrelation(0.8, np.abs(np.subtract.outer(t, t))))
    trend = np.kron(np.c_[axes * np.sqrt(variances.clip(0)), np.pad(drift.T, ((20, 0), (0, 0)))], [[1], [0]])
    _, means, covariance = conditioned(pd.concat([DATA, GIVEN - [0.7, 0]]), {**roots(persistence=0.6), "trend": trend})
    np.testing.assert_allclose(values.mean(axis=1), (MEAN + sum(means.values()))[40:] + [0.7, 0] * 4, atol=1e-7)
    np.testing.assert_allclose(np.cov(values), covariance[40:, 40:], atol=0.03)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"x": {"2001-10": 1}}, "no observable 'x'"),
        ({"y": {"2001-08": 1}}, "assumption for 2001-08, and the forecast runs from 2001-09 to 2001-12"),
        ({"y": {"2001-10": "high"}}, "not a finite number"),
        ({"y": {"soon": 1}}, "need dates"),
        ({"y": {"2001-10": np.nan}}, "hold no value"),
    ],
)
def test_a_bad_assumption_is_explained(given, message):
    with pytest.raises(estim.InputError, match=message):
        estim.forecast(MODEL, 4, data=DATA, given=given)


@pytest.mark.parametrize("persistence", [0.0, 0.6])
@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("kalman", 1e-8), ("unscented", 1e-6), ("guided", 0.25), ("bootstrap", 1.0), ("ensemble", 2.0)],
)
def test_a_crisis_scales_the_shocks_and_the_errors_innovations(name, tolerance, persistence):
    params = {"crisis_shocks": 3.0, "crisis_errors": 8.0, "error_ar1_y": persistence, "error_ar1_z": persistence}
    data = estim.simulate(MODEL, 20, noise=True, start="2000-01", seed=1)
    data.iloc[8:11] *= 4
    how = {"errors": "ar", "crisis": CRISIS, "filter": name, "repeat": 4, "particles": 4096, "threads": 1}
    exact = conditioned(data, roots((3.0, 8.0), persistence))[0]
    assert estim.loglik(MODEL, data, params=params, **how).value == pytest.approx(exact, abs=tolerance)
    assert abs(exact - conditioned(data, roots((3.0, 1.0), persistence))[0]) > 2 * tolerance


def test_a_run_remembers_its_crisis_and_an_analysis_estimates_one_that_it_lacks(tmp_path):
    data = DATA.copy()
    data.iloc[8:11] += np.array([[9, -7], [-8, 10], [6, 6]])
    fit = estim.fit(MODEL, data, crisis=CRISIS, with_priors=True, starts=1, workers=1, out=tmp_path)
    scales = fit.params["crisis_shocks"], fit.params["crisis_errors"]
    exact, shifted = conditioned(data - [fit.params["mean"] - 1, 0], roots(scales))[:2]
    assert estim.loglik(MODEL, params=tmp_path).value == pytest.approx(exact)
    parts = sources_of(estim.decompose(tmp_path, model=MODEL), "y")
    np.testing.assert_allclose(parts["demand"], shifted["demand"][:40:2], atol=1e-8)
    found = subject_of(MODEL, data, None, 2, crisis=CRISIS)[0].params
    assert (found["crisis_shocks"], found["crisis_errors"]) == pytest.approx(scales, rel=0.15)


def test_a_crisis_is_kept_in_the_data_and_out_of_their_trend(cli):
    shared = "loglik", "akl-linear", "--start", "2015-01", "--end", "2026-09", "--json", "--out"
    assert "2020" not in cli(*shared, "kept.csv", "--crisis", "2020-02:2020-12").stderr.partition("warning")[2]
    cli(*shared, "masked.csv", "--mask", "2020-02:2020-12")
    cli(*shared, "usual.csv")
    assert Path("usual.csv").read_text() == Path("kept.csv").read_text()
    kept, masked = (pd.read_csv(name, index_col=0) for name in ("kept.csv", "masked.csv"))
    assert (masked["loglik"]["2020-04-01"], kept["loglik"]["2020-04-01"] != 0) == (0, True)
    np.testing.assert_allclose(kept["ur_trend"], masked["ur_trend"], atol=3e-4)
    assert "not a range of dates" in cli(*shared, "x.csv", "--crisis", "covid").stderr


@pytest.mark.slow
def test_the_commands_of_a_briefing(cli):
    assert (
        cli(
            "fit",
            "akl-linear",
            "--free",
            "rho,sigma_ur",
            "--start",
            "2005",
            "--starts",
            1,
            "--workers",
            1,
            "--out",
            "run",
        ).returncode
        == 0
    )
    Path("given.csv").write_text("date,ur\n2019-06-01,0.06\n")
    record = json.loads(
        cli("forecast", "run", "--end", "2018-12", "--given", "given.csv", "--paths", 500, "--json").stdout
    )
    (row,) = (r for r in record["rows"] if (r["case"], r["variable"], r["date"]) == ("given", "ur", "2019-06-01"))
    assert (row["q05"], row["q95"]) == pytest.approx((0.06, 0.06))
    assert record["tables"]["assumptions"][0]["baseline_below"] > 0.75
    assert list(json.loads(cli("decompose", "run", "--json").stdout)["rows"][0]) == [
        "variable",
        "date",
        "source",
        "value",
    ]

    assert cli("tables", "run").returncode == 0
    text = Path("run/analysis/tables-estimates.tex").read_text()
    assert r"$\sigma_{\mathrm{ur}}$ & sd of the error on ur" in text
    assert r"\toprule" in text
    table = pd.read_csv("run/analysis/tables-estimates.csv", index_col=0).loc["sigma_ur"]
    assert table["95%"] - table["5%"] == pytest.approx(2 * 1.645 * table["Std. error"], rel=0.05)


def test_responses_to_every_shock_come_in_one_call():
    found = estim.irf(MODEL, data=DATA, sizes=[1], horizon=3, variables=["z"], paths=4)
    np.testing.assert_allclose(
        found.table()["response"], ((LOADING[1] * SD)[:, None] * RHO[:, None] ** [0, 1, 2]).ravel()
    )
    assert [ax.get_title("left").split()[-1] for ax in found.plot().axes] == ["supply", "demand"]


@pytest.mark.slow
def test_akl_adds_up_and_its_likelihood_is_steady_through_the_pandemic(cli, us_data):
    found = estim.decompose("akl", data=us_data)
    parts = sources_of(found, "ur")
    np.testing.assert_allclose(parts.drop(columns="total").sum(axis=1), parts["total"], atol=1e-12)
    assert parts["measurement error"].std() < 0.002 < 0.01 < parts["productivity"].std()
    flags = "--start", "2015-01", "--end", "2026-09", "--errors", "var", "--crisis", "2020-02:2020-12"
    assert json.loads(cli("loglik", "akl", *flags, "--repeat", 8, "--json").stdout)["sd"] < 2


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("date,y\n2001-09,1\n2001-12,2\n", ["2001-09", "2001-12"]),
        ("date;y\r\n2001-09-01;1,0\r\n2002-09-01;2,0\r\n", ["2001-09", "2002-09"]),
        ("A scenario\n\ny,date,why\n1,2001-10,strike\n2,2002-01,\n", ["2001-10", "2002-01"]),
        ("quarter,y\n2001Q4,1\n2002Q2,2\n", ["2001-12", "2002-06"]),
    ],
)
def test_assumptions_a_quarter_or_a_year_apart_keep_their_months(text, months, tmp_path):
    (tmp_path / "given.csv").write_text(text)
    table = estim.forecast(MODEL, 13, data=DATA, given=files.read_points(tmp_path / "given.csv"), paths=64)
    found = table.table("assumptions")
    assert (found["date"].astype(str).tolist(), found["assumed"].tolist()) == (months, [1, 2])
