import gzip
import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from data_pipelines import cps, files, recipes
from data_pipelines.cps import _census, _fixed_width, _ipums
from data_pipelines.errors import DataError
from tests.data_pipelines import panel
from tests.data_pipelines.mirror import BREAK_OFF

GROUPS = {"": None, "_no_diploma": 0, "_high_school": 1, "_some_college": 2, "_bachelor": 3}


def census_series(folder, months, **options):
    return cps.monthly_series([panel.write_census(folder, *month) for month in months], **options)


def adults(people):
    return people[(people.age >= 16) & ~people.military].assign(weight=lambda p: p.weight / 1e7)


def truth(before, now):
    """The series from the true identities, with no key and no check of links."""
    now = adults(now)
    pairs = now.merge(before[(before.age >= 15)][["who", "state"]], on="who", suffixes=("", "_before"))
    pairs["weight"] *= now.weight.sum() / pairs.weight.sum()
    expected = {"link_rate": len(pairs) / (~now.rotation.isin((1, 5))).sum(), "records": len(now)}
    for suffix, code in GROUPS.items():
        group, linked = (t if code is None else t[t.education == code] for t in (now, pairs))
        stocks = group.groupby("state").weight.sum()
        row = dict(zip(("employed", "unemployed", "inactive"), stocks, strict=True))
        row["short_term"] = group.weight[(group.state == 1) & (group.weeks < 5)].sum()
        incoming = group[(group.state == 1) & group.rotation.isin((1, 5))]
        row["short_term_incoming"] = stocks[1] * np.average(incoming.weeks < 5, weights=incoming.weight)
        flows = linked.groupby(["state_before", "state"]).weight.sum()
        for (a, b), flow in flows.items():
            row[f"flow_{'eun'[a]}{'eun'[b]}"], row[f"rate_{'eun'[a]}{'eun'[b]}"] = flow, flow / flows[a].sum()
        answered = linked[linked.moved >= 0]
        row["rate_job_to_job"] = row["rate_ee"] * np.average(answered.moved, weights=answered.weight)
        expected |= {name + suffix: value for name, value in row.items()}
    return pd.Series(expected)


@pytest.mark.parametrize("first", ["1994-02", "1997-12", "2002-12", "2004-04", "2024-12"])
def test_series_equal_those_of_the_true_identities_across_each_change_of_layout(tmp_path, first):
    months = list(panel.simulate(first, 2, 5000))
    found = census_series(tmp_path, months[::-1])
    expected = truth(months[0][1], months[1][1])
    assert list(found.index) == [month for month, _ in months]
    np.testing.assert_allclose(found.iloc[1][expected.index], expected, rtol=1e-10)
    assert found.filter(regex="^(flow|rate|link)_").iloc[0].isna().all()


def test_flows_recover_the_probabilities_that_made_the_panel(tmp_path):
    found = census_series(tmp_path, panel.simulate("2015-01", 4, 20_000)).iloc[1:].mean()
    rates = np.array([[found[f"rate_{a}{b}"] for b in "eun"] for a in "eun"])
    persons = 3 * 20_000 * 0.86 * 0.75 * 0.88 * np.array([[0.5], [0.08], [0.38]]) / 1.25  # 1.25 for the weights
    assert (abs(rates - panel.TRANSITIONS) < 4 * np.sqrt(panel.TRANSITIONS * (1 - panel.TRANSITIONS) / persons)).all()
    assert found["rate_job_to_job"] == pytest.approx(0.9 * panel.MOVING, abs=0.008)
    assert found["match_rate"] == pytest.approx(1 - panel.ABSENT, abs=0.005)
    assert found["link_rate"] == pytest.approx((1 - panel.ABSENT) * (1 - panel.REPLACED), abs=0.005)


@pytest.mark.parametrize(("column", "change"), [("age", 2), ("age", -1), ("race", 1), ("sex", 1), ("rotation", 1)])
def test_a_match_that_is_somebody_else_is_no_link(tmp_path, column, change):
    month, people = next(panel.simulate("2015-01", 1, 800))
    people = people.assign(age=40, race=1, sex=1, military=False, rotation=1)
    later = people.assign(rotation=2)
    later.iloc[:100, later.columns.get_loc(column)] += change
    found = census_series(tmp_path, [(month, people), (month + 1, later)])
    assert found["link_rate"].iloc[1] == pytest.approx(1 - 100 / len(people))


def test_months_that_cannot_be_linked_are_missing_and_never_zero(tmp_path):
    months = list(panel.simulate("2025-08", 6, 1500))
    months[5][1]["dwelling"] += 10**6 * (np.arange(len(months[5][1])) > 30)  # a new sample, but for a few
    found = census_series(tmp_path, months[:2] + months[3:])
    assert found["rate_eu"].notna().tolist() == [False, True, False, False, True, False]
    assert found.filter(regex="^(flow|rate)_").iloc[[2, 3, 5]].isna().all(axis=None)
    assert found["employed"].isna().tolist() == [False, False, True, False, False, False]
    assert 0 < found["link_rate"].iloc[5] < 0.05
    assert [date in text for date, text in zip(("2025-10", "2026-01"), found.attrs["warnings"], strict=True)] == [
        True
    ] * 2


@pytest.mark.parametrize("as_csv", [False, True])
def test_ipums_gives_what_census_gives(tmp_path, monkeypatch, as_csv):
    monkeypatch.setattr(_fixed_width, "_BLOCK", 50_000)  # so that months and records straddle blocks
    months = list(panel.simulate("2010-02", 3, 1500))
    data = panel.write_ipums(tmp_path, months, as_csv)
    expected = census_series(tmp_path, months)
    for given in ([data], [tmp_path / "cps_00001.xml"], [tmp_path / "cps_00001.xml", data]):
        assert_frame_equal(cps.monthly_series(given), expected)


def test_an_extract_that_went_through_a_spreadsheet(tmp_path):
    data = panel.write_ipums(tmp_path, panel.simulate("2010-04", 2, 100), as_csv=True)
    expected = cps.monthly_series(data)
    text = gzip.decompress(data.read_bytes()).decode().replace(",", "; ").replace(".", ",").replace("AGE", "Age ")
    data.write_text(f"My extract\r\n\r\n{text};;;\n")
    assert_frame_equal(cps.monthly_series(data), expected)


def test_what_an_extract_lacks_is_missing_and_named(tmp_path):
    data = panel.write_ipums(tmp_path, panel.simulate("2010-04", 2, 1500), without=("DURUNEMP", "EMPSAME", "EDUC"))
    found = cps.monthly_series(data)
    assert found[["short_term", "rate_job_to_job", "employed_bachelor"]].isna().all(axis=None)
    assert found["rate_ue"].iloc[1] > 0
    assert all(f"lacks {name}" in " ".join(found.attrs["warnings"]) for name in ("DURUNEMP", "EMPSAME", "EDUC"))
    data = panel.write_ipums(tmp_path, panel.simulate("2010-04", 2, 1500), without=("CPSIDP",))
    assert cps.monthly_series(data)["rate_ue"].isna().all()


@pytest.mark.parametrize(
    "resave",
    [
        gzip.compress,
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: b"\xef\xbb\xbf" + text[:-1],
        lambda text: text.replace(b"-1\n", b"\n", 5) + b"\n\x1a",
    ],
)
def test_a_resaved_census_file_gives_the_same(tmp_path, resave):
    month = next(panel.simulate("2010-02", 1, 300))
    (tmp_path / "other").write_bytes(resave(panel.census_bytes(*month)))
    zipped = panel.write_census(tmp_path, *month, zipped=True)
    assert_frame_equal(cps.monthly_series(tmp_path / "other"), cps.monthly_series(zipped))


@pytest.mark.parametrize("source", ["census", "ipums"])
def test_those_aged_15_have_no_composite_weight_and_are_counted_with_the_final_one(tmp_path, source):
    month, people = next(panel.simulate("2010-04", 1, 1500))
    path = panel.write_ipums(tmp_path, [(month, people)]) if source == "ipums" else None
    path = path or panel.write_census(tmp_path, month, people)
    added = cps.monthly_series(path, min_age=15) - cps.monthly_series(path)
    young = people[(people.age == 15) & ~people.military]
    assert added["records"].item() == len(young) > 0
    assert added["employed"].item() == pytest.approx(2 * young.weight[young.state == 0].sum() / 1e7)


def test_months_of_2000_to_2002_take_their_revised_weights(tmp_path):
    month, people = next(panel.simulate("2001-05", 1, 600))
    revised = people.assign(weight=people.weight + 1000 * people.who)
    basic, weights = panel.write_census(tmp_path, month, people), tmp_path / "rw0105.dat"
    weights.write_bytes(panel.revised_bytes(month, revised[::-1]))
    found, original = cps.monthly_series([weights, basic]), cps.monthly_series(basic)
    assert found["employed"].item() == pytest.approx(adults(revised).query("state == 0").weight.sum())
    assert found.attrs["warnings"] == []
    assert len(found.attrs["provenance"]["microdata"]) == 2
    assert "NWCMPWGT" in original.attrs["warnings"][0]
    with pytest.raises(DataError, match="only revised weights"):
        cps.monthly_series(weights)
    weights.write_bytes(panel.revised_bytes(month, revised[:300]))
    with pytest.raises(DataError, match="no revised weight"):
        cps.monthly_series([weights, basic])


def test_bad_microdata_are_refused(tmp_path):
    (month, people), later = panel.simulate("2010-02", 2, 300)
    good, path = panel.census_bytes(month, people), tmp_path / "bad.dat"
    zipped = panel.write_census(tmp_path, month, people, zipped=True)
    for content, message in [
        (good[:-400], "cut short"),
        (good + panel.census_bytes(*later), "one month"),
        (good[:1180] + b"x" + good[1181:], "PEMLR"),
        (b"date,x\n2020-01-01,1\n", "not a Census"),
        (b"", "not a Census"),
        (zipped.read_bytes()[:-50], "unpacked"),
        (good, "each month once"),
    ]:
        path.write_bytes(content)
        with pytest.raises(DataError, match=message):
            cps.monthly_series([zipped, path])


def test_memory_does_not_grow_with_the_months(tmp_path):
    paths = [panel.write_census(tmp_path, *month) for month in panel.simulate("2010-01", 12, 6000)]

    def peak(count):
        tracemalloc.start()
        cps.monthly_series(paths[:count])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(12) - peak(3) < 500_000  # nine more months of persons would be 1,800,000


def test_the_real_census_excerpt(shared):
    path = shared / "forms" / "cps_census_jan08pub_excerpt.dat"
    raw = pd.read_fwf(path, colspecs=[(121, 123), (179, 181), (845, 855)], names=["age", "pemlr", "weight"])
    (month,) = _census.CensusFile(path, {}).months()
    assert month.period == pd.Period("2008-01")
    assert month.persons["age"].tolist() == [41, 40, 85, 51, 40, 38]
    assert month.persons["sex"].tolist() == [1, 2, 1, 2, 1, 2]
    assert month.persons["education"].tolist() == [1, 3, 1, 1, 3, 3]
    assert month.persons["household"].nunique() == 4
    found = cps.monthly_series(path).iloc[0]
    assert found["employed"] == pytest.approx(raw.weight[raw.pemlr.isin((1, 2))].sum() / 1e7)
    assert found["inactive"] == pytest.approx(raw.weight[raw.pemlr >= 5].sum() / 1e7)
    assert 1500 < month.persons["weight"].min() < month.persons["weight"].max() < 4000  # persons per record


@pytest.mark.parametrize("name", ["cps_00097.dat.gz", "cps_00158.csv.gz", "cps_00361.dat.gz"])
def test_the_real_ipums_excerpts_read_as_pandas_reads_them(shared, name):
    data = shared / "forms" / name
    places = _ipums.layout(_ipums.ddi_beside(data))
    places = {variable: place for variable, place in places.items() if variable != "HRSERSUF"}
    found = pd.concat(map(pd.DataFrame, _ipums.columns(data, places, places)), ignore_index=True)
    if ".csv" in name:
        expected = pd.read_csv(data)
    else:
        expected = pd.read_fwf(
            io.BytesIO(gzip.decompress(data.read_bytes())),
            colspecs=[(a - 1, b) for a, b, _ in places.values()],
            names=list(places),
        )
        expected /= [10**decimals for _, _, decimals in places.values()]
    assert_frame_equal(found, expected.fillna(-1), check_dtype=False)
    assert found["YEAR"].iloc[0] == {"00097": 2011, "00158": 1962, "00361": 2004}[name[4:9]]
    assert 1000 < found.filter(regex="^(WTFINL|ASECWT)$").median().item() < 3000
    with pytest.raises(DataError, match="basic monthly"):  # two are ASEC, and the third has no EMPSTAT
        cps.monthly_series(data)


def test_seasonal_adjustment_removes_a_known_pattern_and_keeps_gaps():
    index = pd.period_range("2000-01", periods=120, freq="M")
    level = 100 + np.arange(120) / 4 + np.random.default_rng(1).normal(0, 0.2, 120)
    pattern = np.exp(0.1 * np.tile([3, 1, 0, -1, -1, 2, 1, 0, -1, -2, -1, -1], 10))
    frame = pd.DataFrame({"employed": level * pattern, "link_rate": pattern, "brief": level}, index)
    frame.iloc[60, 0], frame.iloc[20:, 2] = np.nan, np.nan
    adjusted = cps.seasonally_adjust(frame)
    assert (adjusted["employed"] / level - 1).abs().max() < 0.008
    assert adjusted["employed"].isna().tolist() == frame["employed"].isna().tolist()
    assert adjusted["link_rate"].equals(frame["link_rate"])
    assert adjusted["brief"].isna().all()
    assert "brief" in adjusted.attrs["warnings"][0]
    with pytest.raises(DataError, match="3 years"):
        cps.seasonally_adjust(frame.iloc[:30])


def test_a_gap_does_not_distort_its_month_in_other_years():
    pattern = np.tile([1.3, 1, 1, 0.9, 0.9, 1, 1, 1, 1, 1, 1, 0.9], 4)
    noise = np.random.default_rng(2).normal(0, 0.002, 48)
    frame = pd.DataFrame({"x": pattern * np.exp(noise)}, pd.period_range("2000-01", periods=48, freq="M"))
    frame.iloc[24] = np.nan
    assert np.log(cps.seasonally_adjust(frame)["x"]).std() < 0.003


def test_download_then_series_then_recipe(tmp_path, mirror, estim, store):
    for month, people in panel.simulate("2025-06", 6, 1500):
        path = panel.write_census(tmp_path, month, people, zipped=True)
        mirror.files[f"/2025/basic/{path.name}"] = path.read_bytes()
    mirror.script = [None, BREAK_OFF, (503, "")]
    command = ("data", "cps", "--download", "2025-06:2025-11", "--census-url", mirror.url)
    done = estim(*command, "--out", tmp_path / "cps.csv", "--json")
    assert json.loads(done.out)["rows"] == 6
    assert "% linked" in done.err
    assert sorted(path.name[:3] for path in (store / "cps").iterdir()) == ["aug", "jul", "jun", "nov", "sep"]
    mirror.requests.clear()
    printed = estim(*command).table()
    assert mirror.requests == []
    np.testing.assert_array_equal(printed, files.read(tmp_path / "cps.csv"))
    built = recipes.build("job-ladder", inputs=tmp_path / "cps.csv", detrend="none")
    assert "not seasonally adjusted" in built.attrs["warnings"][0]
    assert built.loc["2025-06", "log_ur"] == pytest.approx(np.log(printed.loc["2025-06-01", "ur"]))
    assert built.loc["2025-06", "log_ee"] == pytest.approx(np.log(printed.loc["2025-07-01", "rate_job_to_job"]))


@pytest.mark.parametrize(("reply", "message"), [((404, ""), "no file for 2020-01"), ((200, "<html>"), "no usable")])
def test_a_failed_download_keeps_nothing(mirror, store, reply, message):
    mirror.script = [reply]
    with pytest.raises(DataError, match=message):
        cps.download("2020-01", "2020-01", census_url=mirror.url)
    assert list((store / "cps").iterdir()) == []
