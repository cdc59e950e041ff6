import json
import logging
import traceback
from datetime import date

import numpy as np
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from data_pipelines import recipes
from data_pipelines.errors import DataError
from data_pipelines.sources import refresh
from data_pipelines.store import Store
from tests.data_pipelines.mirror import BREAK_OFF, GAINS, HANG, LOSSES, contents, served, values_in

KEY = "s3cret-key/of the user"
PAGE = "<!DOCTYPE html><html><body><p>Down for maintenance<br></body></html>"


@pytest.fixture(params=["keyless", "with key"])
def route(request, monkeypatch):
    if request.param == "with key":
        monkeypatch.setenv("FRED_API_KEY", KEY)
        monkeypatch.setenv("BLS_API_KEY", KEY)
    return request.param


def test_everything_that_the_recipes_use_is_stored(mirror, route):
    done = refresh(**mirror.urls)
    needed = {"CE16OV", "UNEMPLOY", "UEMPLT5", "GDPC1", "JTSJOL", "LNS17100000", "LNS17400000", GAINS, LOSSES}
    assert {change.series for change in done.changes} >= needed
    for change in done.changes:
        np.testing.assert_array_equal(Store().load(change.series), served(mirror, change.series))
        assert Store().find(change.series).vintage == date.today().isoformat()
    paths = {path for path, _ in mirror.requests} - {"/publicAPI/v2/timeseries/data/"}
    assert paths == {"/graph/fredgraph.csv" if route == "keyless" else "/fred/series/observations"}
    assert all((KEY in asked.values()) == (route == "with key") for _, asked in mirror.requests)


def test_what_is_new_revised_and_withdrawn_and_the_old_vintage_stays(mirror):
    refresh("unemploy", **mirror.urls)
    old = Store().find("UNEMPLOY")
    series = mirror.series["UNEMPLOY"]
    series |= {"2026-10-01": "7000", "2026-11-01": "7100", "1948-02-01": "2340", "1950-01-01": ""}
    done = refresh("UNEMPLOY", **mirror.urls)
    (change,) = done.changes
    assert (change.new, change.revised, change.withdrawn) == (["2026-10:2026-11"], ["1948-02"], ["1950-01"])
    assert change.largest_revision == 12
    assert "1950-01" in done.warnings[0]
    assert (Store().load(old)["1948-02"], Store().load("UNEMPLOY")["1948-02"]) == (2328, 2340)
    count = len(Store().vintages())
    assert refresh("UNEMPLOY", **mirror.urls).changes[0].new == []
    assert len(Store().vintages()) == count


def test_a_past_vintage_is_used_only_when_asked_for(mirror, route):
    today = recipes.worker_flows()
    mirror.series["UNEMPLOY"]["2000-01-01"] = "6000"
    done = refresh(as_of="2019-02-15", **mirror.urls)
    assert GAINS in done.warnings[0]
    past = recipes.worker_flows(end="latest", as_of="2019-02-15", detrend="none")
    assert str(past.index[-1]) == "2019-01"
    assert past.loc["2000-01", "ur"] == pytest.approx(6000 / (6000 + 136559))
    assert_frame_equal(recipes.worker_flows(), today)
    assert "refresh --as-of 2022-01-01" in recipes.worker_flows(as_of="2022-01-01").attrs["warnings"][0]
    with pytest.raises(DataError, match="refresh CE16OV --as-of 2010-01-01"):
        recipes.worker_flows(as_of="2010-01-01")


@pytest.mark.parametrize("body", ["DATE,UNRATE_20260101\n2000-01-01,4\n", "DATE,UNRATE\n2020-01-01,4\n"])
def test_a_later_vintage_does_not_pass_for_the_one_asked_for(mirror, body):
    mirror.script = [(200, body)]
    with pytest.raises(DataError, match="later --as-of"):
        refresh("UNRATE", as_of="2010-01-01", **mirror.urls)


def test_fred_pages(mirror, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    mirror.page_size = 100
    refresh("GDPC1", fred_url=mirror.url + "/fred")
    assert [asked["offset"] for _, asked in mirror.requests] == ["0", "100", "200", "300"]
    np.testing.assert_array_equal(Store().load("GDPC1"), served(mirror, "GDPC1"))
    mirror.script = [None, (200, '<observations count="318"/>')]
    with pytest.raises(DataError, match="100 of 318"):
        refresh("GDPC1", **mirror.urls)


@pytest.mark.parametrize("years", [10, 4])
def test_bls_is_asked_for_no_more_years_than_it_gives(mirror, years):
    mirror.bls_years = years
    refresh([GAINS, "bls:UNRATE"], **mirror.urls)
    for name in (GAINS, "UNRATE"):
        np.testing.assert_array_equal(Store().load(name), served(mirror, name))


def test_a_cut_that_bls_does_not_admit_is_caught(mirror, store):
    mirror.bls_years, mirror.bls_admits_cut = 5, False
    with pytest.raises(DataError, match="would be lost"):
        refresh(GAINS, **mirror.urls)
    assert not store.exists()


def test_passing_failures_are_retried_with_growing_waits(mirror, waits, route):
    mirror.script = [(503, PAGE), BREAK_OFF, (429, "", {"Retry-After": 17})]
    refresh("GDPC1", **mirror.urls)
    assert waits == [1, 2, 17]
    np.testing.assert_array_equal(Store().load("GDPC1"), served(mirror, "GDPC1"))


FAILURES = {
    "429": ([(429, "")] * 4, "429"),
    "come back tomorrow": ([(429, "", {"Retry-After": 86400})], "429"),
    "5xx": ([(500, PAGE), (502, ""), (503, ""), (504, PAGE)], "504"),
    "page under 200": ([(200, PAGE)], "web page"),
    "well-formed page": ([(200, "<html><body/></html>")], "web page"),
    "empty": ([(200, "")], "empty reply"),
    "cut off": ([BREAK_OFF] * 4, "broke off"),
    "forbidden": ([(403, f"no entry for {KEY}")], "403"),
}


@pytest.mark.parametrize("second", ["GDPC1", GAINS])
@pytest.mark.parametrize("failure", FAILURES)
def test_a_partial_refresh_leaves_the_store_as_it_was(mirror, store, route, second, failure):
    mirror.series["X"] = {"2020-01-01": "1"}
    refresh("X", **mirror.urls)
    before = contents(store)
    mirror.series["X"]["2020-02-01"] = "2"
    script, message = FAILURES[failure]
    mirror.script = [None, *script]
    with pytest.raises(DataError, match=f"{second}.*{message}"):
        refresh(["X", second], **mirror.urls)
    assert contents(store) == before


@pytest.mark.parametrize("name", ["NOSUCH", "bls:NOSUCH"])
def test_an_unknown_series(mirror, store, route, name):
    with pytest.raises(DataError, match=r"NOSUCH.*Check the series' name"):
        refresh(name, **mirror.urls)
    assert len(mirror.requests) == 1
    assert not store.exists()


@pytest.mark.parametrize("values", [{}, {"2020-01-01": ""}])
@pytest.mark.parametrize("name", ["X", "bls:X"])
def test_a_reply_with_no_values(mirror, store, route, name, values):
    mirror.series["X"] = values
    with pytest.raises(DataError, match="no values of X"):
        refresh(name, **mirror.urls)
    assert not store.exists()


def test_a_silent_server_times_out(mirror, route):
    mirror.script = [HANG] * 4
    with pytest.raises(DataError, match=r"did not answer within 0\.05 s"):
        refresh("GDPC1", timeout=0.05, **mirror.urls)


def test_no_key_reaches_a_message_a_log_or_a_file(mirror, store, monkeypatch, caplog):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    monkeypatch.setenv("BLS_API_KEY", KEY)
    caplog.set_level(logging.DEBUG)
    said = []
    refresh(["GDPC1", GAINS], progress=said.append, **mirror.urls)
    for name, script in [
        ("GDPC1", [(400, f'<error code="400" message="The api_key {KEY} is not registered"/>')]),
        ("GDPC1", [(400, json.dumps({"error_message": f"Bad {KEY}"}))]),
        ("GDPC1", [(200, f'<observations><observation date="2020-01-01" value="{KEY}"/></observations>')]),
        ("GDPC1", [(503, KEY, {"X-Echo": KEY})] * 4),
        ("GDPC1", [BREAK_OFF] * 4),
        (GAINS, [(200, json.dumps({"status": "REQUEST_NOT_PROCESSED", "message": [f"key {KEY} is spent"]}))]),
        (KEY, []),
    ]:
        mirror.script = script
        with pytest.raises(DataError) as caught:
            refresh(name, progress=said.append, **mirror.urls)
        assert caught.value.__context__ is None
        said += traceback.format_exception(caught.value)
    assert "api_key=[key]" in caplog.text
    assert "s3cret" not in "".join([*said, caplog.text, *map(bytes.decode, contents(store).values())])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": "A B&api_key=1"}, "not a series' name"),
        ({"series": "../x"}, "not a series' name"),
        ({"series": "V_hwi"}, "--input"),
        ({"series": GAINS, "as_of": "2020-01-01"}, "no past vintages"),
        ({"as_of": "2999-01-01"}, "future"),
        ({"as_of": "last year"}, "not a day"),
        ({"fred_url": "127.0.0.1"}, "--fred-url"),
        ({"bls_url": ""}, "--bls-url"),
        ({"timeout": 0}, "--timeout"),
    ],
)
def test_bad_arguments_send_nothing(mirror, arguments, message):
    with pytest.raises(DataError, match=message):
        refresh(**(mirror.urls | arguments))
    assert mirror.requests == []


def test_a_changed_file_is_noticed_and_a_refresh_mends_it(mirror, store):
    refresh("GDPC1", **mirror.urls)
    good = Store().load("GDPC1")
    (path,) = (store / "series").iterdir()
    path.write_text(path.read_text().replace("2182.68", "2182.69"))
    with pytest.raises(DataError, match="was changed"):
        Store().load("GDPC1")
    assert "damaged" in refresh("GDPC1", **mirror.urls).warnings[0]
    assert_series_equal(Store().load("GDPC1"), good)


@pytest.mark.parametrize(("index", "message"), [('{"format": 2}', "Upgrade"), ("{", "damaged"), ("[]", "damaged")])
def test_an_index_that_we_cannot_read_is_not_overwritten(mirror, store, index, message):
    store.mkdir()
    (store / "index.json").write_text(index)
    with pytest.raises(DataError, match=message):
        refresh("GDPC1", **mirror.urls)
    assert (store / "index.json").read_text() == index


def test_recorded_replies(mirror, shared, monkeypatch):
    def replay(form, name, status=200, times=1):
        mirror.script = [(status, (shared / "forms" / form).read_bytes())] * times
        return Store().load(refresh(name, allow_shorter=True, **mirror.urls).changes[0].series)

    assert replay("fred_old_DATE.csv", "CE16OV")["2023-08"] == 161484
    assert np.isnan(replay("fred_new_empty_missing.csv", "UNEMPLOY")["2025-10"])
    assert np.isnan(replay("fred_old_dot_missing.csv", "DGS10")["2002-02-18"])
    with pytest.raises(DataError, match="something else"):
        replay("fred_old_DATE.csv", "UNEMPLOY")
    with pytest.raises(DataError, match=r"daily threshold.*BLS_API_KEY"):
        replay("bls_api_quota_error.json", GAINS)
    with pytest.raises(DataError, match="cut a request"):
        replay("bls_api_years_truncated.json", "bls:LNS11000000", times=3)
    assert replay("bls_api_v2_cpi.json", "bls:CUUR0000SA0")["2023-04"] == 303.363
    monkeypatch.setenv("FRED_API_KEY", KEY)
    assert replay("fred_api_observations.xml", "SP500").tolist() == [2002.28, 2000.72, 1997.65, 2007.71]
    with pytest.raises(DataError, match="series does not exist"):
        replay("fred_api_error.xml", "SP500", 400)
    with pytest.raises(DataError, match="Correct or unset FRED_API_KEY"):
        replay("fred_api_error.json", "SP500", 400)


def test_real_series_through_the_mirror(mirror, shared):
    mirror.series = {path.stem: values_in(path) for path in (shared / "us").glob("*.csv")}
    refresh(**mirror.urls)
    means = np.exp(recipes.build("job-flows", detrend="none")).mean()
    np.testing.assert_allclose(means[["log_ue", "log_eu", "log_jc", "log_jd"]], [0.25, 0.014, 0.072, 0.068], rtol=0.06)
