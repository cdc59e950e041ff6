import json
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from data_pipelines import recipes
from data_pipelines.recipes.observations import from_file
from tests.data_pipelines.mirror import SNAPSHOT


def test_refresh_then_build_then_load(estim, mirror, tmp_path):
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    assert estim("data", "build", "--out", old).status == 0
    before = from_file(old)
    mirror.series["UNEMPLOY"] |= {"2026-10-01": "7000", "2001-01-01": "6000"}
    done = estim("data", "refresh", "--fred-url", mirror.url, "--bls-url", mirror.url)
    assert done.status == 0
    assert next(line for line in done.out.splitlines() if line.startswith("UNEMPLOY")).split()[1:3] == [
        "2026-10",
        "2001-01",
    ]
    assert re.search(r"UNEMPLOY from FRED \(\d+ of \d+\)", done.err)

    built = estim("data", "build", "--end", "2026-09", "--out", new, "--json")
    assert json.loads(built.out)["rows"] == 909
    assert "2020-02 to 2020-12" in built.err
    loaded = from_file(new)
    assert_frame_equal(loaded.iloc[:, :3], recipes.worker_flows(end="2026-09"), check_exact=True)
    assert loaded.attrs["provenance"]["series"][1]["source"].startswith("FRED")
    assert any("2025-10" in text for text in loaded.attrs["warnings"])
    assert from_file(old).attrs == before.attrs
    assert before.attrs["provenance"]["series"][1]["source"] == "bundled snapshot"


def test_the_record_of_a_file_that_was_edited_is_not_used(estim, tmp_path):
    path = tmp_path / "obs.csv"
    estim("data", "build", "--out", path)
    path.write_text(path.read_text().replace("0.433", "0.434"))
    assert set(from_file(path).attrs["provenance"]) == {"file", "sha256", "options"}


def test_list(estim, mirror, tmp_path, store):
    estim("data", "refresh", "UNRATE", "--fred-url", mirror.url, "--store", tmp_path / "other")
    assert not store.exists()
    listed = json.loads(estim("data", "list", "--all", "--json", "--store", tmp_path / "other").out)["series"]
    rows = [(r["source"][:4], r["start"], r["end"], r["gaps"]) for r in listed if r["series"] == "UNRATE"]
    assert rows == [(source, "1948-01", "2026-09", ["2025-10"]) for source in ("bund", "FRED")]
    assert estim("data", "list").out.count("bundled snapshot") == len(list(SNAPSHOT.glob("*.csv")))


def test_read_prints_tidy_csv_or_json(estim, tmp_path):
    path = tmp_path / "q.txt"
    path.write_text("Quarter;[bold]x\n2020 Q3;1.234\n2020 Q1;2\n")
    assert (
        estim("data", "read", path, "--decimal", "comma").out
        == "date,[bold]x\n2020-01-01,2\n2020-04-01,\n2020-07-01,1234\n"
    )
    record = json.loads(estim("data", "read", path, "--decimal", "point", "--json").out)
    assert (record["dates"][1], record["series"]) == ("2020-04-01", {"[bold]x": [2, None, 1.234]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("build --out o.csv --recipe worker-flow", "Did you mean worker-flows"),
        ("build --out o.csv --start 2000-13", "--start '2000-13' is not a date"),
        ("build --out o.csv --start 2010 --end 2000", "Swap"),
        ("build --out o.csv --start 2040", "1948-01 to 2026-09"),
        ("build --out o.csv --start 2000-01 --end 2000-02", "longer sample"),
        ("build --out o.csv --mask 2020-12:2020-03", "ends before"),
        ("build --out o.csv --detrend linear", "hamilton"),
        ("build --out o.csv --detrend none --smoothing 5", "--smoothing"),
        ("build --out o.csv --short-term-factor 11", "1.1 is usual"),
        ("build --out o.csv --input nothing.csv", "does not exist"),
        ("build --out o.csv --input o.csv", "also an input"),
        ("build --out o.csv --store o.csv", "Cannot read the store"),
        ("build --out .", "not an ordinary file"),
        ("build --out o.csv/x.csv", "is not a folder"),
        ("read .", "Cannot read"),
        ("read o.csv --date-order european", "dmy"),
        ("cps", "--download"),
        ("cps o.csv", "not a Census"),
        ("cps o.csv --out o.csv", "also an input"),
    ],
)
def test_bad_input_gives_status_2_and_loses_nothing(estim, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "o.csv").write_text("mine")
    done = estim("data", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_observations_have_a_row_for_every_period(tmp_path):
    path = tmp_path / "obs.csv"
    path.write_text("date,x\n2020-01-04,1\n2020-01-11,2\n2020-01-25,3\n")
    weekly = from_file(path)
    assert weekly.index.freqstr == "W-SAT"
    np.testing.assert_array_equal(weekly["x"], [1, 2, np.nan, 3])
    path.write_text("date,x\n2020Q1,1\n2020Q2,2\n2020Q4,3\n2021Q1,4\n")
    cut = from_file(path, start="2020-05", end="2020")
    assert cut.index.equals(pd.period_range("2020Q2", "2020Q4", freq="Q"))


@pytest.mark.slow
def test_refreshed_data_reach_the_likelihood(estim, mirror, tmp_path):
    path = tmp_path / "us.csv"
    assert estim("data", "refresh", "--fred-url", mirror.url, "--bls-url", mirror.url).status == 0
    assert estim("data", "build", "--end", "2026-09", "--out", path).status == 0
    done = estim("loglik", "akl", "--data", path, "--particles", 512, "--json")
    assert np.isfinite(json.loads(done.out)["loglik"])
    assert "2020-02 to 2020-12" in done.err
