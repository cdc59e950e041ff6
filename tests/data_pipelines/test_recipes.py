import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

from data_pipelines import files, recipes, sources
from data_pipelines.errors import DataError
from data_pipelines.store import Store
from tests.data_pipelines.mirror import GAINS

STOCKS = ("CE16OV", "UNEMPLOY", "UEMPLT5")


def stocks():
    return pd.DataFrame({name: Store().load(name) for name in STOCKS})


def test_the_papers_observations(store):
    data = recipes.worker_flows()
    assert data.index.equals(pd.period_range("1951-01", "2018-12", freq="M"))
    assert (data.index.name, list(data)) == ("date", ["jfr", "jsr", "ur"])
    np.testing.assert_allclose(data.mean(), [0.40889, 0.024182, 0.057972], rtol=3e-5)  # as published
    np.testing.assert_allclose(data.var(), [3.4654e-3, 7.880e-6, 1.7527e-4], rtol=3e-3)
    expected = [
        [0.433030, 0.022197, 0.057317],
        [0.399944, 0.024304, 0.063319],
        [0.487848, 0.024008, 0.040301],
    ]
    np.testing.assert_allclose(data.loc[["1951-01", "1984-05", "2018-12"]], expected, atol=5e-7)
    assert data.attrs["warnings"] == []
    provenance = json.loads(json.dumps(data.attrs["provenance"]))
    assert [(s["series"], s["source"]) for s in provenance["series"]] == [(n, "bundled snapshot") for n in STOCKS]
    assert not store.exists()


def test_the_default_recipe_and_the_help_import_nothing_that_they_do_not_need():
    script = """
import sys, estim.cli
assert not {"numpy", "pandas", "httpx"} & set(sys.modules)
from data_pipelines import recipes
recipes.worker_flows()
assert not {"httpx", "fredapi", "openpyxl", "xlrd", "statsmodels"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_through_2026_the_holes_stay_and_march_2020_is_flagged_if_it_is_kept():
    data = recipes.worker_flows(end="2026-09", keep_pandemic=True)
    assert list(data.index[data["jfr"].isna()].astype(str)) == ["2025-09", "2025-10", "2026-09"]
    assert data["jsr"].isna().equals(data["jfr"].isna())
    assert list(data.index[data["ur"].isna()].astype(str)) == ["2025-10"]
    flagged = [text for text in data.attrs["warnings"] if "--mask" in text]
    assert len(flagged) == 2
    assert "-0.224 in 2020-03" in flagged[0]
    assert "in 2020-03: 2.3 times" in flagged[1]
    assert_frame_equal(recipes.worker_flows(end="latest", keep_pandemic=True), data)


def test_the_pandemics_surveys_reach_no_observation(tmp_path):
    changed = stocks()
    changed.loc["2020-03":"2020-12"] *= 3
    changed.loc["2020-03":"2020-12", "CE16OV"] /= 5
    files.write(changed, tmp_path / "changed.csv")
    data = recipes.worker_flows(end="2024-12")
    assert_frame_equal(recipes.worker_flows("1951", "2024", inputs=tmp_path / "changed.csv"), data)
    assert list(data.index[data.isna().any(axis=1)]) == list(pd.period_range("2020-02", "2020-12", freq="M"))
    assert data.attrs["warnings"] == []
    assert "2020-02 to 2020-12" in data.attrs["provenance"]["notes"]["pandemic"]
    assert_frame_equal(recipes.worker_flows(end="2024", keep_pandemic=True, mask="2020-02:2020-12"), data)


def test_the_1994_break_is_corrected_but_for_the_papers_own_data():
    def finding(name, **options):
        first = recipes.build(name, "1994", detrend="none", **options).iloc[:, 0]
        return (first if name == "worker-flows" else np.exp(first)).mean()

    assert finding("job-ladder") == pytest.approx(finding("worker-flows", short_term_factor=1.1))
    assert finding("job-flows") - finding("worker-flows") == pytest.approx(0.033, abs=0.003)


def country(tmp_path, *headings):
    """Steady stocks, with a job-finding probability of 0.2, from 1945 to 2024."""
    dates = pd.period_range("1945-01", "2024-12", freq="M")
    table = pd.DataFrame(dict(zip(headings, (2e4, 1500.0, 300.0, 90.0), strict=False)), dates)
    files.write(table, tmp_path / "country.csv")
    return tmp_path / "country.csv"


@pytest.mark.parametrize(
    "headings",
    [
        ("Employed", "unemployed ", "short term"),
        ("Employment (000s)", "UNEMPLOYMENT", "Short-term unemployed"),
        ("CE16OV", "UNEMPLOY", "UEMPLT5"),
    ],
)
def test_a_users_stocks_are_used_whole_and_as_they_are(tmp_path, headings):
    data = recipes.build("job-ladder", inputs=country(tmp_path, *headings))
    assert list(data) == ["log_jfr", "log_jsr", "log_ur"]
    assert (str(data.index[0]), str(data.index[-1])) == ("1945-01", "2024-12")
    np.testing.assert_allclose(np.exp(data["log_jfr"][:-1]), 0.2)  # neither corrected for 1994, nor masked in 2020
    assert "--stored GDPC1" in data.attrs["warnings"][0]


def test_a_stored_series_joins_a_users_only_by_name(tmp_path):
    path = country(tmp_path, "employed", "unemployed", "under a month")
    with pytest.raises(DataError, match=r"lack short_term \(UEMPLT5\).*'under a month'.*--stored UEMPLT5"):
        recipes.worker_flows(inputs=path)
    with pytest.raises(DataError, match="lack employed"):
        recipes.build("flow-rates", inputs=country(tmp_path, "vacancies"))
    path = country(tmp_path, "employed", "unemployed", "short_term")
    assert "log_output" in recipes.build("job-ladder", inputs=path, stored="output")
    with pytest.raises(DataError, match="not a series of this recipe"):
        recipes.worker_flows(inputs=path, stored="GDPC1")


def test_one_sided_observations_do_not_change_when_the_sample_grows():
    short, long = (recipes.worker_flows(end=end, detrend="hp-one-sided") for end in ("1999-12", "2026-09"))
    assert_frame_equal(short, long[:"1999-12"], check_exact=True)


def test_options_reach_the_numbers():
    raw = recipes.worker_flows(detrend="none")
    corrected = recipes.worker_flows(detrend="none", short_term_factor=1.1)["jsr"] / raw["jsr"]
    np.testing.assert_allclose(corrected[["1993-11", "1993-12", "2018-12"]], [1, 1.1, 1.1])
    expected = hpfilter(raw["ur"], 14400)[0] + raw["ur"].mean()
    np.testing.assert_allclose(recipes.worker_flows(smoothing=14400)["ur"], expected, atol=1e-10)
    hamilton = recipes.worker_flows(detrend="hamilton")["ur"]
    assert hamilton.first_valid_index() == pd.Period("1953-12")
    assert hamilton.mean() == pytest.approx(raw["ur"].mean())


def test_a_quarterly_column_has_its_own_smoothing_and_stands_in_the_last_month():
    output = recipes.build("job-ladder")["log_output"].dropna()
    logs = np.log(Store().load("GDPC1")["1951Q1":"2018Q4"])
    assert set(output.index.month) == {3, 6, 9, 12}
    np.testing.assert_allclose(output, hpfilter(logs, 1e5)[0] + logs.mean(), atol=1e-8)


def test_optional_columns_enter_when_their_series_are_at_hand(mirror):
    bundled = {name: list(recipes.build(name)) for name in recipes.names()}
    assert bundled["flow-rates"] == ["log_f", "log_s", "log_ur"]
    assert bundled["job-flows"] == ["log_jfr", "log_jsr", "log_ur"]
    sources.refresh(**mirror.urls)
    found = np.exp(recipes.build("job-flows", detrend="none"))
    assert [name for name in found if name not in bundled["job-flows"]] == [
        f"log_{name}" for name in ("vr", "ue", "eu", "jc", "jd")
    ]
    e, u, _ = stocks().loc["2005-06"]
    published = {name: {day: float(v or "nan") for day, v in values.items()} for name, values in mirror.series.items()}
    expected = {
        "log_vr": published["JTSJOL"]["2005-06-01"] / (e + u),
        "log_ue": published["LNS17100000"]["2005-07-01"] / u,
        "log_eu": published["LNS17400000"]["2005-07-01"] / e,
        "log_jc": published[GAINS]["2005-04-01"] / 100,
    }
    assert found.loc["2005-06", list(expected)].to_dict() == pytest.approx(expected)
    early = recipes.build("flow-rates", end="1990")
    assert "log_vr" not in early
    assert "vacancy rate" in early.attrs["warnings"][0]


def test_real_files_as_inputs(shared):
    from_bls = recipes.worker_flows("1951", "2018", inputs=shared / "forms" / "bls_viewer_multi_series.txt")
    assert_frame_equal(from_bls, recipes.worker_flows(), check_exact=True)
    assert {s["column"][:3] for s in from_bls.attrs["provenance"]["series"]} == {"LNS"}
    given = [
        shared / "forms" / "barnichon_CompositeHWI.xlsx",
        shared / "us" / "JTSJOL.csv",
        shared / "us" / "FMPNSA.csv",
    ]
    ladder = np.exp(recipes.build("job-ladder", inputs=given, detrend="none"))
    published = files.read(shared / "us" / "BARNICHON_VRATE.csv").iloc[:, 0] / 100
    np.testing.assert_allclose(ladder["log_vr"][:"2016"], published[:"2016"], rtol=0.005)
    assert 0.02 < ladder["log_ee"].mean() < 0.03


def test_inputs_are_matched_by_heading_in_any_case_or_by_file_name(tmp_path):
    frame = stocks()["1990":"1999"]
    files.write(frame[["CE16OV"]].rename(columns=str.lower), tmp_path / "a.csv")
    files.write(frame[["UNEMPLOY"]].set_axis(["VALUE"], axis=1), tmp_path / "UNEMPLOY.csv")
    data = recipes.worker_flows(
        inputs=[tmp_path / "a.csv", tmp_path / "UNEMPLOY.csv"], stored="UEMPLT5", detrend="none"
    )
    assert_frame_equal(data[:-1], recipes.worker_flows("1990", "1999-11", detrend="none"))
    assert "UEMPLT5 from bundled snapshot" in data.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,UNRATE\n2000-01-01,4\n", r"this recipe uses employed \(CE16OV\)"),
        ("date,UNEMPLOY\n2000Q1,4\n2000Q2,4\n", "three monthly stocks, or three quarterly"),
        ("date,UNEMPLOY\n2000-01-01,4\n2000-02-01,-999\n", "-999 in 2000-02"),
        ("date,UNEMPLOY\n1900-01-01,4\n", "no month in common"),
        ("date,UNEMPLOY,LNS13000000\n2000-01-01,4,5\n", "both give UNEMPLOY"),
    ],
)
def test_bad_inputs(tmp_path, text, message):
    (tmp_path / "in.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        recipes.worker_flows(inputs=tmp_path / "in.csv", stored="all")


@pytest.mark.parametrize(
    ("start", "end", "first", "last", "warned"),
    [
        ("2003", None, "2003-01", "2018-12", False),
        ("2021Q2", "2022Q1", "2021-04", "2022-03", False),
        ("2021-01", None, "2021-01", "2026-09", False),
        (None, "1950", "1948-01", "1950-12", False),
        ("1900", "2030", "1948-01", "2026-09", True),
    ],
)
def test_the_sample(start, end, first, last, warned):
    data = recipes.worker_flows(start, end)
    assert (str(data.index[0]), str(data.index[-1])) == (first, last)
    assert any("so the sample is" in text for text in data.attrs["warnings"]) == warned
