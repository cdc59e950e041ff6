"""Real files from FRED, BLS and others, each against what pandas or plain code makes of its known layout."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from data_pipelines import files
from data_pipelines.errors import DataError
from data_pipelines.store import Store

pytestmark = pytest.mark.filterwarnings("ignore:Workbook contains no default style", "ignore:The xlrd engine")


def dated(table, freq):
    return table.set_axis(pd.to_datetime(table.index).to_period(freq))


def csv(freq="M", **options):
    return lambda path: dated(pd.read_csv(path, index_col=0, na_values=".", **options), freq)


def excel(**options):
    return lambda path: dated(pd.read_excel(path, index_col=0, **options), "M")


def below(path, heading):
    sheet = pd.read_excel(path, header=None, index_col=0)
    at = list(sheet.index).index(heading)
    return sheet.iloc[at + 1 :].set_axis(sheet.iloc[at], axis=1).dropna(how="all").astype(float)


def year_by_period(name, freq, count):
    def read(path):
        table = below(path, "Year")
        values = table.iloc[:, :count].to_numpy().ravel()
        index = pd.period_range(f"{int(table.index[0])}-01", periods=len(values), freq=freq)
        return pd.DataFrame({name: values}, index).dropna()

    return read


def long(records):
    rows = [(name.strip(), year, period, float(value)) for name, year, period, value in records]
    table = pd.DataFrame(rows, columns=["name", "year", "period", "value"]).query("period not in ('M13', 'Q05')")
    dates = [
        pd.Period(f"{y}-{p[1:]}" if p[0] == "M" else f"{y}Q{p[2]}")
        for y, p in zip(table.year, table.period, strict=True)
    ]
    return table.assign(date=dates).pivot(index="date", columns="name", values="value")


def flat(separator):
    return lambda path: long(line.split(separator)[:4] for line in path.read_text().splitlines()[1:])


def bls_json(path):
    series = json.loads(path.read_text())["Results"]["series"]
    return long((s["seriesID"], d["year"], d["period"], d["value"]) for s in series for d in s["data"])


def across(table):
    return table.T.set_axis(pd.PeriodIndex([" ".join(name.split()) for name in table.columns], freq="M"))


def fred_reply(observations, freq):
    table = pd.DataFrame(observations).set_index("date")["value"].replace(".", "nan").astype(float)
    return dated(table.to_frame("fred_api_observations"), freq)


def barnichon(path):
    table = below(path, "year")
    return table.set_axis(pd.period_range("1951-01", periods=len(table), freq="M"))


FORMS = {
    "fred_old_DATE.csv": csv(),
    "fred_old_dot_missing.csv": csv("D"),
    "fred_new_empty_missing.csv": csv(),
    "fred_resaved_us_dates.csv": csv(),
    "fred_resaved_no_header.csv": csv(names=["date", "fred_resaved_no_header"]),
    "fredgraph_multi.csv": csv(),
    "fred_text.txt": csv(sep=r"\s+", skiprows=55, names=["date", "CPIAUCSL"]),
    "fred_old.xls": excel(skiprows=10),
    "fredgraph_multi_old.xls": excel(skiprows=14),
    "fred_new_text_dates.xlsx": excel(sheet_name="Monthly"),
    "fred_new_2026.xlsx": excel(sheet_name="Monthly"),
    "fred_api_observations.json": lambda path: fred_reply(json.loads(path.read_text())["observations"], "Q"),
    "fred_api_observations.xml": lambda path: fred_reply([o.attrib for o in ElementTree.parse(path).getroot()], "D"),
    "bls_viewer_year_by_month.xlsx": year_by_period("LNS14000000", "M", 12),
    "bls_viewer_cpi.xlsx": year_by_period("CUUR0000AA0", "M", 12),
    "bls_viewer_quarterly.xlsx": year_by_period("PRS85006092", "Q", 4),
    "bls_viewer_multi_series.xlsx": lambda path: across(below(path, "Series ID")),
    "bls_viewer_multi_series.txt": lambda path: across(
        pd.read_csv(path, index_col=0, dtype=str).replace(r"\(\d\)", "", regex=True)
    ),
    "bls_viewer_column_cr.txt": flat(","),
    "bls_flat_cu_excerpt.txt": flat("\t"),
    "bls_flat_pr_excerpt.txt": flat("\t"),
    "bls_api_v2_cpi.json": bls_json,
    "bls_api_multi_series.json": bls_json,
    "bls_api_years_truncated.json": bls_json,
    "barnichon_CompositeHWI.xlsx": barnichon,
    "../us/panels/FRED-MD_2026-02.csv": csv(skiprows=[1]),
    "../us/panels/FRED-QD_2026-02.csv": csv("Q", skiprows=[1, 2]),
}
NO_SERIES = {
    "bls_api_quota_error.json": "daily threshold",
    "fred_api_error.json": "not registered",
    "fred_api_error.xml": "does not exist",
    "fred_api_series.json": "no observations",
    "fred_api_series.xml": "no observations",
}


def test_no_form_is_forgotten(shared):
    assert {p.name for p in (shared / "forms").iterdir() if not p.name.startswith("cps_")} <= {
        *FORMS,
        *NO_SERIES,
    }


@pytest.mark.parametrize("name", FORMS)
def test_values(shared, name):
    path = shared / "forms" / name
    found, expected = files.read(path), FORMS[name](path).astype(float)
    assert sorted(found) == sorted(expected)
    assert found.index.equals(expected.index)
    np.testing.assert_allclose(found, expected[list(found)], rtol=1e-14)
    assert bool(found.attrs["warnings"]) == ("truncated" in name)


@pytest.mark.parametrize("name", NO_SERIES)
def test_replies_that_hold_no_series_say_why(shared, name):
    with pytest.raises(DataError, match=NO_SERIES[name]):
        files.read(shared / "forms" / name)


@pytest.mark.parametrize("name", [name for name in FORMS if ".xls" in name and "multi_series" not in name])
def test_a_workbook_saved_as_csv_with_decimal_commas(shared, tmp_path, name):
    sheet = pd.read_excel(shared / "forms" / name, header=None, sheet_name=-1, dtype=object)
    sheet = sheet.map(lambda cell: str(cell).replace(".", ",") if isinstance(cell, float) and cell == cell else cell)
    sheet.to_csv(tmp_path / "saved.csv", sep=";", header=False, index=False, encoding="utf-8-sig")
    assert_frame_equal(files.read(tmp_path / "saved.csv"), files.read(shared / "forms" / name))


def test_the_snapshot_equals_its_source(shared):

    for vintage in Store().vintages():
        source = files.read(shared / "us" / f"{vintage.series}.csv")
        assert_frame_equal(Store().load(vintage).to_frame(), source, check_exact=True)
