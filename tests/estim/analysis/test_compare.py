import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import estim
from data_pipelines import recipes
from estim.analysis.methods.autoregression import fit_autoregression, minnesota_evidence
from tests.toys import ar1_data, ar1_loglik, noisy_ar1, volatility


def fitted(data, free=("rho",), **options):
    return estim.fit(noisy_ar1, data, free=free, workers=1, **options)


def compared(runs, **options):
    return estim.compare(runs, models=[noisy_ar1, volatility], **options)


@pytest.fixture(scope="module")
def data():
    return ar1_data(150, 0)


@pytest.fixture(scope="module")
def rivals(data):
    return fitted(data), fitted(data, ("sigma", "noise"), params={"rho": 0.0})


def test_the_criteria_and_scores_are_those_of_the_joint_normal_density(data, rivals):
    table = compared(rivals).table().set_index("run")
    for name, run, size in (("noisy-ar1 (1)", rivals[0], 1), ("noisy-ar1 (2)", rivals[1], 2)):
        exact, row = ar1_loglik(data, **run.params), table.loc[name]
        assert row["loglik"] == pytest.approx(exact)
        assert row["aic"] == pytest.approx(2 * size - 2 * exact)
        assert row["bic"] == pytest.approx(math.log(150) * size - 2 * exact)
        assert row["score"] == pytest.approx(exact - ar1_loglik(data[:12], **run.params))
        assert row["loglik_error"] == row["score_error"] == 0
    assert table["behind"]["noisy-ar1 (2)"] > 2 * table["behind_error"]["noisy-ar1 (2)"] > 0


def test_later_data_are_scored_on_the_unseen_dates_alone(data, rivals):
    longer = ar1_data(200, 0)
    found = compared(rivals, data=longer)
    expected = ar1_loglik(longer, **rivals[0].params) - ar1_loglik(data, **rivals[0].params)
    scores = found.table().set_index("run")["score"]
    assert scores["noisy-ar1 (1)"] == pytest.approx(expected)
    assert "saw none" in found.notes["log score"]
    ends = found.table("by_date").groupby("run")["cumulative"].last()
    assert ends.to_dict() == pytest.approx((scores - scores.filter(like="VAR").item()).to_dict())


@pytest.mark.slow
@pytest.mark.parametrize("truth", [noisy_ar1, volatility], ids=lambda model: model.name)
def test_the_true_model_wins(truth):
    params = {"mean": 0.0, "rho": 0.9, "sigma": 0.7}
    data = estim.simulate(truth, 200, params=params, seed=1)[["y"]]
    runs = [
        estim.fit(model, data, params=params, free=["sigma"], quick=True, particles=64, workers=1)
        for model in (noisy_ar1, volatility)
    ]
    ranks = compared(runs, repeat=4).table("ranks")
    ranks = ranks[~ranks["run"].str.startswith("VAR")]
    assert ranks.groupby("criterion")["run"].first().to_dict() == dict.fromkeys(["AIC", "BIC", "log score"], truth.name)
    assert (ranks["error"][ranks["run"] == "volatility"] > 0).all()


@pytest.mark.slow
def test_the_evidence_ranks_posteriors_unless_it_holds_a_penalty(data):
    penalized = replace(noisy_ar1, name="penalized", penalty=lambda filtered, params: 3.0)
    options = {"free": ["mean"], "draws": 30, "chains": 2, "starts": 1, "workers": 1}
    runs = [
        estim.sample(noisy_ar1, data[:40], start={"rho": -0.5}, **options),
        estim.sample(noisy_ar1, data[:40], **options),
        estim.sample(penalized, data[:40], **options),
    ]
    found = estim.compare(runs, models=[noisy_ar1, penalized])
    ranks = found.table("ranks").query("criterion == 'log evidence'")
    yardstick = ranks["run"].str.startswith("VAR")
    assert 0 < found.table().set_index("run").filter(like="VAR", axis=0).eval("loglik - log_evidence").item() < 15
    ranks = ranks[~yardstick]
    assert ranks["run"].tolist() == ["noisy-ar1 (2)", "noisy-ar1 (1)"]
    assert ranks[["value", "error"]].iloc[0].tolist() == [runs[1].log_evidence, runs[1].log_evidence_error]
    assert any("evidence of penalized includes its penalty" in text for text in found.warnings)
    assert found.table()["aic"].notna().sum() == 1  # only the autoregression is a maximum

    again = estim.compare([runs[1], estim.sample(noisy_ar1, data[:40], seed=1, **options)], models=[noisy_ar1])
    ranks = again.table("ranks").query("criterion == 'log evidence'")
    assert ranks["rank"][ranks["run"].str.startswith("noisy")].diff().tolist()[1:] == [0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (np.exp, r"\(1\) has y in logs, and the other in levels.*Jacobian"),
        (lambda y: y[:-1], r"covers 2000-01 to 2012-06, and .* covers 2000-01 to 2012-05"),
        (lambda y: y.drop(y.index[5]), "y is missing in one of them at 1 dates, first in 2000-06"),
        (lambda y: y + 0.001, "y differs at 150 dates, first in 2000-01"),
    ],
)
def test_other_observations_are_refused_with_what_differs(data, rivals, change, said):
    with pytest.raises(estim.InputError, match=said):
        compared([rivals[0], fitted(change(data))])


def test_other_series_are_refused(data, rivals):
    renamed = replace(noisy_ar1, name="renamed", observables=[estim.Observable("z", "noise")])
    other = estim.fit(renamed, data.rename(columns={"y": "z"}), free=["rho"], workers=1)
    with pytest.raises(estim.InputError, match="only noisy-ar1 observes y; only renamed observes z"):
        compared([rivals[0], other])


@pytest.mark.parametrize(
    ("options", "said"),
    [({"first": "1990-01"}, "cover 2000-01"), ({"first": "soon"}, "'soon'"), ({"first": "2012-05"}, "there are 2")],
)
def test_dates_that_cannot_be_scored_are_refused(rivals, options, said):
    with pytest.raises(estim.InputError, match=said):
        compared(rivals, **options)


def test_the_yardstick_agrees_with_statsmodels(us_data):
    model, size, _ = fit_autoregression(us_data, "M")
    peer = VAR(us_data.to_numpy()).fit(12, ic="bic")
    assert (model.name, size) == (f"VAR({peer.k_ar})", peer.params.size + 6)
    assert estim.loglik(model, us_data).by_date["loglik"][peer.k_ar :].sum() == pytest.approx(peer.llf)
    assert fit_autoregression(us_data.assign(twice=2 * us_data["ur"]), "M") is None
    assert fit_autoregression(us_data[:10], "M") is None


@pytest.mark.slow
def test_the_command_writes_the_recessions(cli, us_data, tmp_path):
    for name, free in (("a", ["rho"]), ("b", ["sigma_ur"])):
        estim.fit("akl-linear", us_data["2000":], free=free, workers=1, out=tmp_path / name)
    done = cli("compare", "a", "b", "--out", "ranking", "--json")
    assert {row["run"] for row in json.loads(done.stdout)["rows"]} > {"a", "b"}
    by_date = pd.read_csv(tmp_path / "ranking/compare-by_date.csv").query("run == 'a'").set_index("date")
    recessions = pd.read_csv(tmp_path / "ranking/compare-recessions.csv").query("run == 'a'").set_index("peak")
    assert recessions["gain"]["2007-12"] == pytest.approx(by_date["gain"]["2007-12-01":"2009-06-01"].sum())
    assert "not a run folder" in cli("compare", "a", "dmp").stderr


def test_the_minnesota_evidence_is_a_product_of_student_predictions():
    """By Bayes' rule, one row at a time."""
    rng, scales, tightness = np.random.default_rng(0), np.array([0.5, 2.0]), 0.7
    rows = rng.standard_normal((9, 6))
    mean, spread = np.eye(5, 2), np.diag(np.r_[tightness / scales, tightness / scales / 2, 1] ** 2)
    scatter, freedom, total = np.diag(scales**2), 4, 0.0
    for y, x in zip(rows[:, :2], np.c_[rows[:, 2:], np.ones(9)], strict=True):
        error, inflation = y - x @ mean, 1 + x @ spread @ x
        total += stats.multivariate_t(shape=inflation * scatter / (freedom - 1), df=freedom - 1).logpdf(error)
        gain = spread @ x / inflation
        mean, spread = mean + np.outer(gain, error), spread - np.outer(gain, x @ spread)
        scatter, freedom = scatter + np.outer(error, error) / inflation, freedom + 1
    assert minnesota_evidence(rows, scales, tightness) == pytest.approx(total)


@pytest.mark.slow
def test_a_nonlinear_model_follows_later_data_whose_trends_no_longer_add_up():
    """Detrended in real time, the flows of 2016 imply 4.7% unemployment where the series has 3.4%."""
    run = estim.fit("dmp", recipes.worker_flows("1951-01", "1995-12"), quick=True, starts=1, workers=1)
    found = estim.compare([run], data=recipes.worker_flows("1951-01", "2018-12"), repeat=2)
    assert found.table()["behind"].max() < 150
    assert not any("more particles" in text for text in found.warnings)
