"""The commands, and the files that they write."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import estim
from data_pipelines import files, recipes
from tests.toys import ar1_data, noisy_ar1

DATA = ar1_data(30, seed=1)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis") / "run"
    data = recipes.worker_flows("2005-01", "2014-12")
    estim.fit("akl-linear", data, free=["sigma_jsr"], quick=True, out=folder, threads=1)
    return folder


def answer(cli, *arguments):
    done = cli(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_forecast_has_the_trend_of_its_own_data(cli, run):
    for flags, end in ((("--end", "2012-05"), "2012-05"), (("--end", "2019-06"), "2019-06")):
        rows = answer(
            cli, "forecast", run, "--horizon", 2, "--trend", "flat", "--variable", "ur", "--above", "ur=6%", *flags
        )["rows"]
        raw, seen = (recipes.worker_flows("2005-01", end, detrend=way)["ur"].iloc[-1] for way in ("none", "hp"))
        seen += estim.load(run).data["ur"].mean() - recipes.worker_flows("2005-01", end)["ur"].mean()
        assert rows[0]["date"] == f"{pd.Period(end) + 1}-01"
        assert rows[0]["trend"] == pytest.approx(raw - seen, abs=1e-7)
    stored = pd.read_csv(run / "analysis/forecast.csv")
    pd.testing.assert_frame_equal(stored, pd.DataFrame(rows))
    assert set(pd.read_csv(run / "analysis/forecast-probabilities.csv")["threshold"]) == {0.06}
    assert (run / "analysis/forecast.pdf").read_bytes().startswith(b"%PDF")
    assert (run / "analysis/forecast.png").read_bytes().startswith(b"\x89PNG")


def test_a_backtest_detrends_one_sidedly_and_scores_the_published_series(cli, run):
    files.write(recipes.worker_flows("2005-01", "2016-12"), "us.csv")
    found = answer(cli, "backtest", run, "--data", "us.csv", "--horizon", 1, "--variable", "ur", "--out", "b")
    table = pd.DataFrame(found["tables"]["forecasts"]).query("forecaster == 'akl-linear'")
    np.testing.assert_allclose(table["actual"], recipes.worker_flows("2015-02", "2016-12", detrend="none")["ur"])
    shorter = answer(cli, "backtest", run, "--end", "2015-12", "--horizon", 1, "--variable", "ur", "--out", "b")
    first = (pd.DataFrame(own["tables"]["forecasts"][:11]) for own in (shorter, found))
    pd.testing.assert_frame_equal(*first, rtol=1e-12, atol=0)


def test_the_other_commands_pass_on_their_flags(cli, run):
    rows = answer(cli, "irf", run, "--date", "2009-10", "--size", "-2", "--horizon", 2, "--variable", "a")["rows"]
    assert [row["response"] for row in rows] == pytest.approx([-2 * 0.0296, -2 * 0.0296 * 0.9648])
    rows = answer(cli, "counterfactual", run, "--set", "s=0.03", "--since", "2014-12", "--variable", "jsr")["rows"]
    assert [row["difference"] for row in rows[-2:]] == pytest.approx([0, 0.005])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast", "--horizon", "-1"], "from 1 to 600"),
        (["forecast", "--above", "ur=6"], "write 0.06 or 6%"),
        (["forecast", "--above", "ur"], "name=value"),
        (["forecast", "--shocks", "none.csv"], "does not exist"),
        (["irf", "--variable", "urr"], "jfr, jsr, ur"),
        (["irf", "--size", "big"], "numbers"),
        (["backtest", "--horizon", "soon"], "from 1 to 600"),
        (["backtest", "--first", "2005-03"], "from 2011-01 to 2014-11"),
        (["counterfactual", "--set", "kappa=500"], "cannot be solved"),
    ],
)
def test_bad_input_gets_a_remedy(cli, run, arguments, message):
    done = cli(arguments[0], run, *arguments[1:])
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_saving_replaces_its_own_files_and_no_others(tmp_path):
    with_odds, without = (estim.forecast(noisy_ar1, 2, data=DATA, above=above, paths=8) for above in ({"y": 1}, None))
    (tmp_path / "notes.txt").write_text("mine")
    with_odds.save(tmp_path)
    (tmp_path / "forecast-probabilities.tex").write_text("edited")
    without.save(tmp_path)
    assert not (tmp_path / "forecast-probabilities.csv").exists()
    with pytest.raises(estim.InputError, match="would overwrite"):
        with_odds.save(tmp_path)
    with pytest.raises(estim.InputError, match="not a folder"):
        without.save(tmp_path / "notes.txt")
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "forecast-probabilities.tex")] == ["mine", "edited"]


def test_a_users_names_stay_text(tmp_path):
    name = r"=a_$\input{x}$<b>"
    model = replace(noisy_ar1, name="<script>", observables=[estim.Observable(name, "noise")])
    found = estim.irf(model, data=DATA.set_axis([name], axis=1), horizon=2, paths=4)
    for page in (found.save(tmp_path).read_text(), found._repr_html_()):
        assert "<script>" not in page
        assert "$&lt;b&gt;" in page
    assert set(pd.read_csv(tmp_path / "irf.csv")["variable"]) == {f"'{name}"}
    assert r"=a\_\$\textbackslash{}input\{x\}\$\textless{}b\textgreater{} &" in (tmp_path / "irf.tex").read_text()
