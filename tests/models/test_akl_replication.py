"""The replication's machinery, at a small size. docs/replication.md has what it finds at full size."""

import json
from pathlib import Path

import pandas as pd
import pytest

import estim
from data_pipelines import recipes
from models.akl import replication
from models.akl.replication.study import Effort
from tests.toys import noisy_ar1

SHARED = Path(__file__).parents[3] / "shared/data/us"


@pytest.fixture(scope="module")
def found():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replication, "QUICK", Effort(2, 1024, 512, 2, 4, 64, 8, fits=False))
        return estim.replicate("akl", recipes.build("worker-flows-wide"), quick=True, threads=1)


@pytest.mark.slow
def test_every_table_is_there_and_every_miss_is_explained(found):
    table = found.table()
    assert list(table) == ["table", "name", "published", "ours", "tolerance", "ok", "verdict", "note"]
    assert set(table["table"]) == {"2", "3", "4", "5", "7", "8", "9", "10", "11", "text"}
    assert table["name"].is_unique
    assert table.loc[~table["ok"], "note"].str.fullmatch(r"(Off by|Not measurable).*\. .{18,}").all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published", "tolerance"),
    [
        ("jfr mean, levels, data", 0.40889, 5e-6),
        ("ur variance, levels, data", 1.7527e-4, 5e-9),
        ("ur before the peak of 1958-06 (%)", 4.987, 5e-5),
        ("z0, akl", 0.33311, 5e-6),
    ],
)
def test_a_figure_without_noise_may_miss_by_half_its_last_printed_digit(found, name, published, tolerance):
    row = found.table().set_index("name").loc[name]
    assert (row["published"], row["tolerance"]) == pytest.approx((published, tolerance))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "count", "within"),
    [
        ("(mean|variance|kurtosis|sd of log), levels, data", 12, 0.005),
        ("(variance|kurtosis), differences, data", 6, 0.03),
        ("skewness test, .*, HAC", 6, 0.1),
        ("productivity persistence, akl", 4, 0.01),
        ("log-likelihood, (akl|akl-no-floor|akl-uniform)$", 3, 0.008),
        ("log-likelihood, akl-no-firing-cost", 1, 0.018),
        ("log-likelihood, z/y", 2, 0.011),
        ("^z0", 3, 2e-5),
        ("R2 of (jfr|ur)|hiring markets", 3, 0.01),
        ("job losers, data", 1, 0.002),
    ],
)
def test_these_figures_stay_near_the_published_ones(found, names, count, within):
    """A guard against regressions, with limits taken from the gaps that are documented. It is not the score."""
    rows = found.table()[found.table()["name"].str.count(names) > 0]
    assert len(rows) == count
    assert rows["ours"].to_numpy() == pytest.approx(rows["published"].to_numpy(), rel=within)


@pytest.mark.slow
def test_without_other_series_it_shows_the_model_alone_and_says_how_to_get_them(found):
    missing = found.table("not-computed").set_index("name")["note"]
    assert "estim data refresh" in missing["vacancies, correlation"]
    assert "LNS14027659" in missing["sensitivity of ur_dropout"]
    assert [line.get_label() for line in found.plot("figure-9").axes[0].lines] == ["model"]


@pytest.mark.slow
def test_every_figure_has_labelled_axes(found):
    assert len(found.figures) == 18
    for figure in map(found.plot, found.figures):
        assert figure.get_supxlabel() or figure.axes[-1].get_xlabel()
        assert figure.get_supylabel() or figure.axes[0].get_ylabel()


def test_another_sample_or_a_model_without_a_paper_is_refused(us_data):
    with pytest.raises(estim.InputError, match="1951-01 to 2018-12"):
        estim.replicate("akl", us_data["1990":])
    with pytest.raises(estim.InputError, match="no published results"):
        estim.replicate(noisy_ar1, us_data)


@pytest.mark.skipif(not SHARED.exists(), reason="the reference data are not beside the repository")
def test_recessions_are_the_nbers():
    flags = pd.read_csv(SHARED / "USREC.csv", index_col=0)["USREC"]["1948":]
    spans = estim.get_model("akl").recessions
    ours = [f"{month}-01" for peak, trough in spans for month in pd.period_range(peak, trough, freq="M")[1:]]
    assert ours == list(flags.index[flags == 1])


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.exists(), reason="the reference data are not beside the repository")
def test_the_command_takes_other_series_and_writes_everything(cli):
    inputs = [part for name in ("BARNICHON_V", "LNS14027659") for part in ("--input", SHARED / f"{name}.csv")]
    done = cli("replicate", "akl", "--quick", "--threads", 1, "--out", "paper", "--json", *inputs)
    rows = {row["name"]: row for row in json.loads(done.stdout)["rows"]}
    assert rows["Beveridge correlation, data"]["ours"] < -0.5
    assert rows["sensitivity of ur_dropout"]["ours"] > 1
    assert len(list(Path("paper").glob("*.pdf"))) == Path("paper/replication.html").read_text().count("<img") == 18
