"""Services that fail while they claim success, the user's network settings, and disks that fail."""

import errno
import json
import os
import socket
import socketserver
import threading

import httpx
import numpy as np
import pandas as pd
import pytest

from data_pipelines import cps, recipes
from data_pipelines.core import disk
from data_pipelines.errors import DataError
from data_pipelines.sources import _network, refresh
from data_pipelines.store import Store
from tests.data_pipelines import panel
from tests.data_pipelines.mirror import GAINS, HANG, contents, served

NO_LENGTH = {"Content-Length": None}


def bls_says(message, status="REQUEST_SUCCEEDED"):
    return 200, json.dumps({"status": status, "message": [message], "Results": {"series": []}})


def test_a_locked_bls_series_is_asked_for_again_and_never_stored_short(mirror, store):
    locked = bls_says("Database is locked for Series UNRATE")
    mirror.script = [None, *[locked] * 4]
    with pytest.raises(DataError, match=r"locked.*few minutes"):
        refresh("bls:UNRATE", allow_shorter=True, **mirror.urls)
    mirror.script = [None, bls_says("Unable to get data for Series UNRATE")]
    with pytest.raises(DataError, match="Unable to get data"):
        refresh("bls:UNRATE", allow_shorter=True, **mirror.urls)
    assert not store.exists()
    mirror.script = [None, locked]
    refresh("bls:UNRATE", **mirror.urls)
    np.testing.assert_array_equal(Store().load("UNRATE"), served(mirror, "UNRATE"))


@pytest.mark.parametrize(
    ("months", "hole"),
    [(range(1, 13, 2), ()), (range(2, 13, 2), ()), ((6, 7, 8), ()), (range(1, 13), range(25, 34))],
    ids=["odd months", "even months", "summers", "a gap of years"],
)
def test_a_bls_series_that_skips_periods_keeps_all_its_years(mirror, months, hole):
    now = pd.Timestamp.today().year
    days = [f"{now - ago}-{month:02}-01" for ago in range(42, 0, -1) if ago not in hole for month in months]
    mirror.series["X"] = {day: str(i) for i, day in enumerate(days)}
    refresh("bls:X", **mirror.urls)
    assert Store().load("X").dropna().to_dict() == {pd.Period(day, "M"): i for i, day in enumerate(days)}


@pytest.mark.parametrize("headers", [NO_LENGTH, {}])
def test_a_reply_cut_in_a_number_is_not_stored(mirror, store, headers):
    mirror.series["X"] = {"2020-03-01": "4.4", "2020-04-01": "14.7"}
    cut = (200, "observation_date,X\n2020-03-01,4.4\n2020-04-01,1", headers)
    mirror.script = [cut] * 4
    with pytest.raises(DataError, match="broke off"):
        refresh("X", **mirror.urls)
    assert not store.exists()
    mirror.script = [cut]
    refresh("X", **mirror.urls)
    assert Store().load("X").tolist() == [4.4, 14.7]


def test_cut_replies_in_xml_and_json_are_asked_for_again(mirror, waits, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "k3y")
    mirror.script = [(200, '<observations count="2"><observation date="2', NO_LENGTH), None, (200, '{"status": "RE')]
    refresh(["GDPC1", GAINS], **mirror.urls)
    assert waits == [1, 1]


@pytest.mark.parametrize("lost", [slice(-1, None), slice(0, 40), slice(100, 120)], ids=["end", "start", "middle"])
def test_a_shorter_download_is_stored_only_if_allowed(mirror, store, estim, lost):
    refresh("GDPC1", **mirror.urls)
    before = contents(store)
    for day in list(mirror.series["GDPC1"])[lost]:
        del mirror.series["GDPC1"][day]
    command = ("data", "refresh", "GDPC1", "--fred-url", mirror.url)
    refused = estim(*command)
    assert (refused.status, contents(store)) == (2, before)
    assert "--allow-shorter" in refused.err
    assert "lacks" in estim(*command, "--allow-shorter").err
    assert Store().load("GDPC1").count() == len(mirror.series["GDPC1"])


@pytest.mark.parametrize(
    "message",
    ["The key:k3y provided by the User is invalid. Please provide a proper key.", "Your API key has expired."],
)
def test_a_bad_bls_key_is_to_be_renewed_and_not_waited_for(mirror, monkeypatch, message):
    monkeypatch.setenv("BLS_API_KEY", "k3y")
    mirror.script = [bls_says(message, "REQUEST_NOT_PROCESSED")]
    with pytest.raises(DataError, match="register again and set BLS_API_KEY") as caught:
        refresh(GAINS, **mirror.urls)
    assert "later" not in str(caught.value)
    assert "k3y" not in str(caught.value)


def test_a_locked_fred_is_asked_again(mirror, waits):
    mirror.script = [(423, '<error code="423" message="Locked"/>')] * 3
    refresh("GDPC1", **mirror.urls)
    assert waits == [1, 2, 4]


@pytest.mark.parametrize("key", ["", "k3y"])
@pytest.mark.parametrize("reply", [HANG, (504, "")])
def test_a_slow_fred_suggests_a_key_to_those_without_one(mirror, monkeypatch, key, reply):
    monkeypatch.setenv("FRED_API_KEY", key)
    mirror.script = [reply] * 4
    with pytest.raises(DataError) as caught:
        refresh("GDPC1", timeout=0.02 if reply == HANG else 30, **mirror.urls)
    assert ("FRED_API_KEY" in str(caught.value)) == (not key)


@pytest.mark.parametrize(
    ("arguments", "ceiling"),
    [(("refresh", "--timeout", "1e5"), "86,400"), (("cps", "x", "--min-age", 10**30), "80")],
)
def test_numeric_flags_state_their_ceilings(estim, arguments, ceiling):
    done = estim("data", *arguments)
    assert done.status == 2
    assert ceiling in done.err


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("ALL_PROXY", "socks5://127.0.0.1:9"),
        ("ALL_PROXY", "socks://127.0.0.1:9"),
        ("NO_PROXY", "localhost,[::1],fd00::/8,10.0.0.0/8"),
        ("SSL_CERT_FILE", "/no/such/file.pem"),
    ],
)
def test_settings_that_a_request_does_not_need_do_not_stop_it(mirror, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    assert refresh("GDPC1", **mirror.urls).changes[0].series == "GDPC1"


class Socks5(socketserver.StreamRequestHandler):
    """Accepts any target, and answers the request itself."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\x05\x00")
        self.rfile.read(self.rfile.read(5)[4] + 2)
        self.wfile.write(b"\x05\x00\x00\x01" + bytes(6))
        while self.rfile.readline().strip():
            pass
        self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\nDATE,X\n2020-01-01,7\n")


def test_requests_go_through_the_proxy(mirror, monkeypatch):
    """The host has no address, so only the proxy can answer for it."""
    monkeypatch.setenv("NO_PROXY", "[::1],fd00::/8")
    with socketserver.TCPServer(("127.0.0.1", 0), Socks5) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        refresh("X", fred_url="http://fred.invalid")
    assert Store().load("X").tolist() == [7]
    monkeypatch.setenv("HTTP_PROXY", mirror.url.removeprefix("http://"))
    refresh("GDPC1", fred_url="http://fred.invalid")
    assert len(mirror.requests) == 1
    monkeypatch.setenv("NO_PROXY", "[::1],.invalid")
    assert _network.proxy_setting(httpx.URL("http://fred.invalid")) is None


def test_a_wrong_setting_is_named(mirror, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks4://user:s3cret@127.0.0.1:9")
    with pytest.raises(DataError, match="ALL_PROXY is not a usable proxy") as caught:
        refresh("X", fred_url="http://fred.invalid")
    assert "s3cret" not in str(caught.value)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{unheard.getsockname()[1]}")
        with pytest.raises(DataError, match="Check the proxy in ALL_PROXY"):
            refresh("X", fred_url="http://fred.invalid")
    monkeypatch.setenv("SSL_CERT_FILE", "/no/such/file.pem")
    with pytest.raises(DataError, match=r"SSL_CERT_FILE=/no/such/file\.pem.*unset"):
        refresh("X", fred_url=mirror.url.replace("http", "https"))


def failing(code, after=0):
    """A system call that does nothing `after` times, and then fails."""
    calls = iter(range(after))

    def call(*_):
        if next(calls, None) is None:
            raise OSError(code, os.strerror(code))

    return call


@pytest.mark.parametrize(
    ("code", "after", "remedy"),
    [(errno.ENOSPC, 0, "Free some space"), (errno.EDQUOT, 1, "Free some space"), (errno.EROFS, 0, "Name a folder")],
)
def test_a_disk_that_fails_leaves_the_store_as_it_was(mirror, store, monkeypatch, code, after, remedy):
    refresh("GDPC1", **mirror.urls)
    before = contents(store)
    monkeypatch.setattr(os, "fsync", failing(code, after))
    with pytest.raises(DataError, match=f"{remedy}.*--store"):
        refresh(["GDPC1", "OPHNFB"], **mirror.urls)
    assert contents(store) == before


def test_a_full_disk_keeps_the_months_already_fetched(mirror, store, tmp_path, monkeypatch):
    for month, people in panel.simulate("2020-01", 2, 20):
        path = panel.write_census(tmp_path, month, people, zipped=True)
        mirror.files[f"/2020/basic/{path.name}"] = path.read_bytes()
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC, 1))
    with pytest.raises(DataError, match="Free some space"):
        cps.download("2020-01", "2020-02", census_url=mirror.url)
    assert [path.name for path in (store / "cps").iterdir()] == ["jan20pub.zip"]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_file_system_with_no_locks(mirror, store, monkeypatch, code):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(code))
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    monkeypatch.setattr(disk, "_LOCK_WAIT", 0)
    refresh("GDPC1", **mirror.urls)
    with disk.locked(store / "index.lock"), pytest.raises(DataError, match=r"Another process.*delete"):
        refresh("OPHNFB", **mirror.urls)
    refresh("OPHNFB", **mirror.urls)
    assert [v.series for v in Store().vintages() if v.retrieved] == ["GDPC1", "OPHNFB"]


def test_without_a_usable_home_the_snapshot_serves_and_a_refresh_says_why_it_cannot(mirror, tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # no folder can be made in a file, even by root
    monkeypatch.delenv("ESTIM_STORE")
    for variable in ("HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert len(recipes.worker_flows()) == 816
    with pytest.raises(DataError, match=r"Cannot write.*--store or ESTIM_STORE"):
        refresh("GDPC1", **mirror.urls)
