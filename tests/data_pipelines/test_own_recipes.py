"""Another country: a quarterly survey, and a recipe in a file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from data_pipelines import recipes, transforms
from data_pipelines.errors import DataError
from data_pipelines.store import Store

QUARTERS = pd.period_range("2000Q1", periods=60, freq="Q")


def survey(months, f=0.12, s=0.008):
    """Stocks in continuous time, on their way down from a high level."""

    def rate(t):
        return s / (f + s) + 0.03 * np.exp(-(f + s) * t)

    t = 3.0 * np.arange(len(QUARTERS))
    short = rate(t) - rate(t - months) * np.exp(-f * months)
    return 5000 * pd.DataFrame({"employed": 1 - rate(t), "unemployed": rate(t), "short_term": short}, QUARTERS)


@pytest.mark.parametrize(("months", "tolerance"), [(3, 1e-9), (6, 1e-9), (1, 0.05)])
def test_a_quarterly_survey_gives_the_monthly_rates(months, tolerance):
    found = transforms.survey_flows(*(stock for _, stock in survey(months).items()), months).dropna()
    assert len(found) >= 58
    np.testing.assert_allclose(found[["f", "s"]], np.tile([0.12, 0.008], (len(found), 1)), rtol=tolerance)
    monthly = survey(1).iloc[-1]
    assert found["jsr"].iloc[-1] == pytest.approx(monthly["short_term"] / monthly["employed"], rel=1e-6)


def test_us_quarters_give_nearly_the_flows_of_its_months(tmp_path):
    stocks = {name: transforms.quarterly_means(Store().load(name)) for name in ("CE16OV", "UNEMPLOY", "UEMPLT5")}
    pd.DataFrame(stocks).to_csv(tmp_path / "us.csv", index_label="date")
    quarterly = recipes.worker_flows("1951", "2018", inputs=tmp_path / "us.csv", detrend="none")
    monthly = recipes.worker_flows(detrend="none").rolling(3, center=True).mean()
    assert set(quarterly.dropna().index.month) == {3, 6, 9, 12}
    assert (quarterly.mean() / monthly.mean()).to_numpy() == pytest.approx(1, abs=0.01)
    assert quarterly.corrwith(monthly).min() > 0.92


RECIPE = """
inputs = ["lfs.csv"]
columns = ["jfr", "jsr", "ur"]
short_term_months = 3
detrend = "none"
start = 2001

[series]
employed = "In work"
unemployed = "Out of work"
short_term = "Under 3 months"
V = "Posts"

[formulas]
growth = "-diff(log(V / (employed + unemployed))) * 100"
"""


@pytest.fixture
def recipe(tmp_path):
    (folder := tmp_path / "country").mkdir()
    table = survey(3).set_axis(["In work", "Out of work", "Under 3 months"], axis=1)
    table.assign(Posts=100 * 1.02 ** np.arange(60)).to_csv(folder / "lfs.csv", index_label="quarter")
    (folder / "own.toml").write_text(RECIPE)
    return folder / "own.toml"


def test_a_recipe_in_a_file_is_run_and_can_be_run_again_without_it(recipe):
    built = recipes.build(recipe)
    assert (str(built.index[0]), list(built)) == ("2001-01", ["jfr", "jsr", "ur", "growth"])
    assert built.loc["2005-03", ["jfr", "growth"]].tolist() == pytest.approx([-np.expm1(-0.12), -100 * np.log(1.02)])
    assert str(recipes.build(recipe, "2003").index[0]) == "2003-01"
    recipe.unlink()
    assert recipes.rebuild(json.loads(json.dumps(built.attrs["provenance"]))).equals(built)


def test_formulas_alone_need_no_stocks(recipe):
    recipe.write_text('inputs = "lfs.csv"\nlogs = true\ndetrend = "none"\n[formulas]\nv = "Posts / 100"')
    assert recipes.build(recipe)["log_v"].dropna().to_numpy() == pytest.approx(np.log(1.02) * np.arange(60))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("detrend =", "trend =", "has the key 'trend'"),
        ("= 3", '= "3"', "short_term_months cannot be '3'"),
        ("= 3", "= 30", "up to 12"),
        ("[series]", "[series", "not valid TOML"),
        ('"ur"]', '"unemp"]', "'unemp' needs a formula"),
        ("log(V", "log(W", "uses W, which no input has"),
        ("-diff(", "__import__(", "formula of growth cannot be read"),
        ("* 100", "** 100", "formula of growth cannot be read"),
    ],
)
def test_a_mistake_in_a_recipe_is_explained(recipe, old, new, message):
    recipe.write_text(RECIPE.replace(old, new))
    with pytest.raises(DataError, match=message):
        recipes.build(recipe)


def test_the_command_builds_quarters_that_a_model_takes_and_spares_the_recipes_inputs(recipe, cli):
    before = Path("country/lfs.csv").read_bytes()
    assert cli("data", "build", "--recipe", recipe, "--out", "country/lfs.csv", "--force").returncode == 2
    assert Path("country/lfs.csv").read_bytes() == before
    assert cli("data", "build", "--recipe", recipe, "--detrend", "hp", "--out", "flows.csv").returncode == 0
    done = cli("loglik", "akl-linear", "--data", "flows.csv", "--json")
    assert np.isfinite(json.loads(done.stdout)["loglik"])
