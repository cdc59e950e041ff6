"""What a user gets without asking is about their data, in published units, and today."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import estim
from data_pipelines import files, recipes
from data_pipelines.store import Store
from estim.reporting import result as results

SMALL = ["--paths", 256, "--horizon", 3, "--variable", "ur", "--json"]
ESTIMATION = "loglik", "smooth", "fit", "sample", "check"
ANALYSES = "irf", "forecast", "counterfactual", "backtest", "compare", "replicate"
ONE = {"errors": "white", "long_run": False, "quick": True, "starts": 1, "threads": 1}


def record(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def quantiles(done):
    return pd.DataFrame(record(done)["rows"]).set_index("date")[["q05", "q50", "q95"]]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(results.Result, "_write_report", lambda *_: None)
        estim.fit("akl-linear", recipes.worker_flows("2000", "2012"), free=["sigma_jsr"], out=folder / "flows", **ONE)
        ladder = recipes.build("job-ladder", "2005", "2012")
        estim.fit("morales-jimenez", ladder, free=["level_output"], out=folder / "ladder", **ONE)
    return folder


def test_a_forecast_starts_from_the_latest_data_in_published_units(cli, runs):
    found = record(cli("forecast", runs / "flows", *SMALL, "--out", "out"))
    assert [row["date"][:7] for row in found["rows"]] == ["2026-10", "2026-11", "2026-12"]
    assert found["rows"][0]["q50"] == pytest.approx(0.042, abs=0.004)
    assert "A crisis, with larger shocks and errors: 2020-02:2020-12" in found["notes"]["data"]


def test_a_runs_data_keep_their_scale_when_they_are_extended(cli, runs):
    fit, longer = estim.load(runs / "ladder"), recipes.build("job-ladder", "2005", "latest")
    assert longer["log_output"].mean() - fit.data["log_output"].mean() > 0.1
    record(cli("loglik", "morales-jimenez", "--params", runs / "ladder", "--end", "latest", "--out", "a.csv", "--json"))
    in_python = estim.loglik("morales-jimenez", longer, params=fit).filtered
    for filtered in (pd.read_csv("a.csv"), in_python):
        assert filtered["log_output"].mean() == pytest.approx(fit.data["log_output"].mean(), abs=0.01)
        assert filtered["tfp"].mean() == pytest.approx(fit.filtered["tfp"].mean(), abs=0.02)


def test_a_models_defaults_see_output_at_their_own_level_and_are_not_called_published():
    data = recipes.build("job-ladder", "2015", "latest")
    found = estim.forecast("morales-jimenez", 3, data=data, variables=["tfp", "output"], paths=64)
    tfp, output = found.table().groupby("variable", sort=False)["mean"].first()
    assert abs(tfp) < 0.05
    assert output == pytest.approx(Store().load("GDPC1").iloc[-1], rel=0.03)
    assert found.notes["parameters"] == "the model's defaults"
    assert found.notes["units"] == "Detrended: tfp. The others are as published."


def test_a_run_brings_its_data_and_a_recipe_says_where_it_stops(cli, runs):
    own = record(cli("smooth", "akl-linear", "--params", runs / "flows", "--paths", 2, "--out", "s.csv", "--json"))
    assert (own["data"]["start"], own["data"]["end"]) == ("2000-01", "2012-12")
    last = pd.read_csv("s.csv").query("kind == 'output' and name == 'ur'").iloc[-1]
    assert estim.load(runs / "flows").data["ur"].iloc[-1] + last["trend"] == pytest.approx(0.079, abs=0.0005)
    assert len(estim.loglik("akl-linear", params=runs / "flows").by_date) == 156
    assert "ends in 2018-12 by default" in cli("loglik", "akl-linear").stderr


def test_a_file_saved_again_or_cut_gives_the_recipes_forecast(cli):
    cli("data", "build", "--end", "latest", "--out", "us.csv")
    table = pd.read_csv("us.csv")
    table.to_csv("copy.csv", index=False, float_format="%.8f", sep=";", decimal=",")
    table[table["date"] < "1975"].to_csv("rows.csv", index=False)
    recipe = quantiles(cli("forecast", "akl-linear", "--end", "1974-12", *SMALL))
    for flags in (["us.csv", "--end", "1974-12"], ["copy.csv", "--end", "1974-12"], ["rows.csv"]):
        pd.testing.assert_frame_equal(
            quantiles(cli("forecast", "akl-linear", "--data", *flags, *SMALL)), recipe, atol=1e-5
        )
    assert recipe["q50"].iloc[0] == pytest.approx(0.072, abs=0.01)

    table.iloc[:, :4].to_csv("us.csv", index=False)
    lost = cli("forecast", "akl-linear", "--data", "us.csv", *SMALL)
    assert lost.returncode == 2
    assert "no way back to published units" in lost.stderr


def test_a_mask_on_a_file_a_run_or_a_recipe_is_the_same_mask(cli, runs):
    cli("data", "build", "--start", "2000", "--end", "2012", "--out", "us.csv")
    (params := runs / "params.json").write_text(json.dumps(estim.load(runs / "flows").params))
    common = ["loglik", "akl-linear", "--mask", "2008-09:2009-06", "--json", "--errors", "white"]
    values = [
        record(cli(*common, "--params", params, *flags))["loglik"]
        for flags in (["--data", "us.csv"], ["--start", "2000", "--end", "2012"])
    ]
    python = estim.loglik("akl-linear", recipes.worker_flows("2000", "2012"), params=params, mask="2008-09:2009-06")
    assert values == pytest.approx([python.value] * 2, abs=1e-4)
    assert python.by_date["loglik"]["2008-09":"2009-06"].eq(0).all()
    assert "Masked: 2008-09:2009-06" in record(cli(*common, "--params", runs / "flows"))["data"]["note"]


@pytest.mark.parametrize("command", [*ESTIMATION, *ANALYSES])
def test_every_command_that_takes_data_takes_a_mask(cli, command):
    assert "--mask" in cli(command, "--help").stdout


def test_reports_and_counterfactuals_are_in_published_units(runs):
    published = Store().load("UNRATE")["2005":"2012"].to_numpy() / 100
    fit = estim.load(runs / "ladder")
    panel = fit.plot().axes[2]
    assert (panel.get_ylabel(), panel.lines[0].get_label()) == ("ur", "observed")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), published, atol=0.0006)
    np.testing.assert_allclose(panel.lines[1].get_ydata(), published, rtol=0.15)
    history = estim.counterfactual(fit, variables=["ur"], paths=8).table()
    assert set(history["variable"]) == {"ur"}
    np.testing.assert_allclose(history["history"], published, rtol=0.15)
    assert np.abs(np.exp(fit.data["log_ur"]) / published - 1).max() > 0.25


def test_a_run_on_a_users_series_is_not_extended_with_ours(cli, tmp_path):
    stocks = pd.DataFrame({name: Store().load(name)["2010":"2022"] / 7 for name in ("CE16OV", "UNEMPLOY", "UEMPLT5")})
    files.write(stocks.drop(pd.period_range("2020-03", "2020-12", freq="M")), tmp_path / "mine.csv")
    cli("data", "build", "--input", tmp_path / "mine.csv", "--out", "built.csv")
    estim.fit("akl-linear", files.read("built.csv"), free=["sigma_jsr"], out="run", **ONE)
    assert quantiles(cli("forecast", "run", *SMALL)).index[0].startswith("2023-01")
    files.write(pd.concat([stocks, stocks[-2:].shift(2, "M")]), tmp_path / "mine.csv")
    shutil.move("run", "moved")
    assert quantiles(cli("forecast", "moved", "--end", "latest", *SMALL)).index[0].startswith("2023-03")


@pytest.mark.parametrize("heading", ["ur", "Unemployment rate", "vacancies"])
def test_data_are_not_taken_for_shocks(heading):
    with pytest.raises(estim.InputError, match="not a shock"):
        estim.simulate("akl", shocks=pd.DataFrame({heading: np.full(9, 0.05)}))


def test_shocks_are_matched_by_name_or_else_refused():
    model = estim.get_model("morales-jimenez-common")
    draws = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 3)), columns=model.shocks)
    assert estim.simulate(model, shocks=draws.iloc[:, ::-1].rename(columns=str.upper)).equals(
        estim.simulate(model, shocks=draws.to_numpy())
    )
    with pytest.raises(estim.InputError, match="out of its place"):
        estim.simulate(model, shocks=draws.set_axis(["separation", "productivity", "recruiting"], axis=1))


def test_an_empty_row_among_several_shocks_is_skipped_and_a_lone_shocks_blank_is_refused(cli, tmp_path):
    (tmp_path / "three.csv").write_text("tfp,separation,recruiting\n1,0,0\n,,\n0,-1,0.5\n")
    cli("simulate", "morales-jimenez-common", "--shocks", "three.csv", "--out", "y.csv")
    expected = estim.simulate("morales-jimenez-common", shocks=[[1, 0, 0], [0, -1, 0.5]])
    np.testing.assert_allclose(pd.read_csv("y.csv")["ur"], expected["ur"])
    (tmp_path / "one.csv").write_text("e\n1\n\n0.5\n")
    assert "row 2 of the shocks" in cli("simulate", "akl-linear", "--shocks", "one.csv", "--out", "z.csv").stderr


def test_every_table_goes_through_the_one_reader(cli, tmp_path):
    (tmp_path / "e.csv").write_bytes(";e\r\n0;0,5\r\n1;-1,25\r\n".encode("utf-16"))
    cli("simulate", "akl-linear", "--shocks", "e.csv", "--out", "y.csv")
    np.testing.assert_allclose(pd.read_csv("y.csv")["ur"], estim.simulate("akl-linear", shocks=[0.5, -1.25])["ur"])
    data = recipes.worker_flows("2000", "2003")
    data.rename(columns={"ur": "Rate"}).to_csv("undated.csv", index=False)
    flags = ["--first-date", "2000-01", "--series", "jfr", "--series", "jsr", "--series", "ur=rate", "--json"]
    found = record(cli("loglik", "akl-linear", "--data", "undated.csv", *flags))
    assert found["loglik"] == pytest.approx(estim.loglik("akl-linear", data).value)

    (tmp_path / "a.csv").write_text("E,U\n" + "2000,150\n" * 9)
    (tmp_path / "b.csv").write_text("new\n" + "30\n" * 9)
    names = [flag for name in ("employed=E", "unemployed=U", "short_term=new") for flag in ("--series", name)]
    build = [
        "data",
        "build",
        "--input",
        "a.csv",
        "--input",
        "b.csv",
        "--first-date",
        "2001-01",
        *names,
        "--out",
        "o.csv",
    ]
    assert cli(*build).returncode == 0
    np.testing.assert_allclose(pd.read_csv("o.csv")["jfr"][:-1], 0.2)
    assert "in no --input file" in cli(*build, "--series", "vacancies=V").stderr
