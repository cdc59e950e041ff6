import io
import socket
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from data_pipelines import files
from data_pipelines.sources import _http
from estim.cli import main
from tests.data_pipelines.mirror import Mirror

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    """An empty store, no keys, and no host but this one."""
    monkeypatch.setenv("ESTIM_STORE", str(tmp_path / "store"))
    for name in ("FRED_API_KEY", "BLS_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    connect = socket.create_connection

    def local_only(address, *args, **kwargs):
        if address[0] != "127.0.0.1":
            pytest.fail(f"a test tried to reach {address[0]}")
        return connect(address, *args, **kwargs)

    monkeypatch.setattr(socket, "create_connection", local_only)
    return tmp_path / "store"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference files are not part of the repository, and are not beside it")
    return SHARED


@pytest.fixture
def read(tmp_path):
    def from_content(content, reader=files.read, **options):
        (tmp_path / "in.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(tmp_path / "in.csv", **options)

    return from_content


@pytest.fixture
def waits(monkeypatch):
    """The pauses between retries, recorded in place of being slept."""
    recorded = []
    monkeypatch.setattr(_http, "time", SimpleNamespace(sleep=recorded.append, monotonic=_http.time.monotonic))
    return recorded


@pytest.fixture
def mirror(waits):
    with Mirror() as server:
        yield server


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def table(self):
        return pd.read_csv(io.StringIO(self.out), index_col="date", dtype=str).map(float)


@pytest.fixture
def estim(monkeypatch, capsys):
    """Run the command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["estim", *map(str, arguments)])
        try:
            main()
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
        return Outcome(status, *capsys.readouterr())

    return run
