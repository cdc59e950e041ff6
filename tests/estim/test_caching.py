"""Compiled kernels on disk: renewed with their sources, and never a reason to fail."""

import errno
import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from estim.numerics import caching

ROOT = Path(__file__).parents[2]
OUTER = """
from estim.numerics.caching import cached_njit
{}

@cached_njit()
def outer(x):
    return {}(x)
"""
INNER = """
from numba import njit
from .constants import FACTOR

@njit
def inner(x):
    return FACTOR * x
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "kernels"
    folder.mkdir()
    files = {"__init__": "", "constants": "FACTOR = 2", "middle": INNER, "unrelated": ""}
    for name, text in {**files, "top": OUTER.format("from .middle import inner", "inner")}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return folder


def called():
    """outer(1) as a new process would find it, and whether it came from the disk."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
        del sys.modules[name]
    caching._read.cache_clear()
    caching._digest_of_sources.cache_clear()
    outer = importlib.import_module("kernels.top").outer
    return outer(1), bool(outer.stats.cache_hits)


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("from .middle import inner", "inner"),
        ("from . import (\n    middle as m,\n)", "m.inner"),
        ("import kernels.middle", "kernels.middle.inner"),
    ],
)
def test_a_change_two_files_away_renews_a_kernel_and_no_other_change_does(package, statement, name):
    (package / "top.py").write_text(OUTER.format(statement, name))
    assert called() == (2, False)
    (package / "unrelated.py").write_text("x = 1")
    assert called() == (2, True)
    (package / "constants.py").write_text("FACTOR = 3")
    assert called() == (3, False)
    assert len(list(package.glob("__pycache__/*.nb?"))) == 2  # the outdated ones are gone


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_written_again(package, kind):
    called()
    (file,) = package.glob(f"__pycache__/*.{kind}")
    file.write_bytes(file.read_bytes()[:60])
    assert [called(), called()] == [(2, False), (2, True)]


def test_a_full_disk_costs_only_the_cache(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert [called(), called()] == [(2, False), (2, False)]


def test_without_a_writable_installation_or_home_only_a_private_temporary_folder_serves(package, tmp_path, monkeypatch):
    (package / "__pycache__").touch()  # a file in a folder's place stops root too
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(package / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert [called(), called()] == [(2, False), (2, True)]
    (tmp_path / f"labor-estim-{os.getuid()}").chmod(0o777)
    assert called() == (2, False)


def test_no_kernel_uses_numbas_own_cache():
    sources = [path for name in ("estim", "models") for path in (ROOT / name).rglob("*.py")]
    assert [path.name for path in sources if "cache=True" in path.read_text()] == ["caching.py"]


@pytest.mark.slow
def test_an_upgrade_in_place_gives_the_numbers_of_a_fresh_installation(tmp_path):
    packages = ("estim", "models", "data_pipelines")
    release = subprocess.run(["git", "archive", "a53ca92", *packages], cwd=ROOT, capture_output=True)
    if release.returncode:
        pytest.skip("the release's commit is not in this checkout")

    def install(site):
        """As pip does: the old sources go, and what numba wrote beside them stays."""
        for path in [*site.rglob("*.py"), *site.rglob("*.pyc")]:
            path.unlink()
        for name in packages:
            shutil.copytree(ROOT / name, site / name, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)

    def runs(site):
        environment = {**os.environ, "PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-m", "estim", "loglik", "akl", "--end", "1960-12", "--json"]
        done = subprocess.run(command, cwd=site, env=environment, capture_output=True, check=True)
        return json.loads(done.stdout)["runs"]

    upgraded, fresh = tmp_path / "upgraded", tmp_path / "fresh"
    upgraded.mkdir()
    subprocess.run(["tar", "x"], input=release.stdout, cwd=upgraded, check=True)
    old = runs(upgraded)
    assert list(upgraded.rglob("*.nbi"))
    install(upgraded)
    install(fresh)
    assert runs(upgraded) == runs(fresh) != old
