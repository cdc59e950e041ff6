import os
import subprocess
import sys

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws numbers that it finds in imported source, so its examples would depend on the tests' order.
providers._get_local_constants = providers.Constants


@pytest.fixture(scope="session", autouse=True)
def _own_store(tmp_path_factory):
    """No test reads or writes the user's data store, or the record of where their files are."""
    os.environ["ESTIM_STORE"] = str(tmp_path_factory.mktemp("store"))
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session")
def us_data():
    from data_pipelines import recipes

    return recipes.worker_flows("1951-01", "2018-12")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs `estim ...` in this process and in an empty folder, and returns what a subprocess would."""
    from estim.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["estim", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    return run
