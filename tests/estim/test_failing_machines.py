"""Workers that die or never come, and disks that are full or read-only."""

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import estim
from estim.errors import MachineError
from estim.filters.base import choose_filter
from estim.likelihood import pools
from estim.likelihood.objective import Objective
from estim.likelihood.workers import Workers
from estim.runs.files import table_text
from estim.statespace.observations import prepare
from tests import toys

ROOT = Path(__file__).parents[2]
DATA = toys.ar1_data(30, seed=1)
SAMPLE = "-m estim sample toys.py:noisy_ar1 --data y.csv --free mean --draws 30 --workers 1"


@pytest.fixture
def objective():
    model = toys.noisy_ar1
    params = {parameter.name: parameter.default for parameter in model.parameters}
    return Objective(model, prepare(model, DATA), params, model.parameters, "converged", choose_filter(model))


def test_workers_have_one_thread_in_every_blas_and_a_killed_one_is_named(objective, monkeypatch):
    def threads(_):
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_info

        return {library["num_threads"] for library in threadpool_info()}

    monkeypatch.setattr(pools, "_ONE_THREAD", {"OPENBLAS_NUM_THREADS": "2"})  # as a cluster's worker may have it
    with Workers(objective, 2) as workers:
        assert workers.compute(threads, [()]) == [{1}]
        with pytest.raises(MachineError, match="worker process was killed"):
            workers.compute(lambda _: os.kill(os.getpid(), signal.SIGKILL), [()])


def test_memory_that_runs_out_in_a_task_is_named(objective):
    with pytest.raises(MachineError, match="memory ran out"):
        Workers(objective).compute(lambda _: bytearray(2**60), [()])


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler on this machine, without workers."""
    distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")
    monkeypatch.setattr(pools, "_LOOK_EVERY", 0.05)
    monkeypatch.setattr(pools, "threadpool_limits", lambda _: None)  # its workers are threads of this process
    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as started:
        yield started


def when_told(action, monkeypatch):
    def act(record):
        threading.Thread(target=action).start()
        return True

    monkeypatch.setattr(logging.getLogger("estim"), "filters", [act])


def test_a_scheduler_without_workers_says_so_and_waits_for_one(objective, cluster, monkeypatch, caplog):
    when_told(lambda: cluster.scale(1), monkeypatch)
    with Workers(objective, scheduler=cluster.scheduler_address) as workers:
        assert workers.compute(lambda _, x: x + 1, [(1,)]) == [2]
    assert caplog.text.count("has no workers") == 1


@pytest.mark.slow
def test_a_lost_scheduler_is_named(objective, cluster, monkeypatch):
    when_told(lambda: cluster.sync(cluster.scheduler.close), monkeypatch)
    with Workers(objective, scheduler=cluster.scheduler_address) as workers, pytest.raises(MachineError, match="lost"):
        workers.compute(lambda _, x: x + 1, [(1,)])


@pytest.mark.slow
def test_arviz_is_imported_without_a_writable_home(tmp_path):
    (tmp_path / "file").touch()  # a file in a folder's place stops root too
    environment = {**os.environ, "HOME": str(tmp_path / "file"), "XDG_CACHE_HOME": str(tmp_path / "file/cache")}
    code = "from estim.sampling.convergence import import_arviz; import_arviz().rhat"
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=ROOT, check=True, capture_output=True)


@pytest.fixture
def with_mounts(tmp_path):
    """Runs a script in a mount namespace of its own, where a disk can be small or read-only even for root."""
    private = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    trial = [*private, f"mount -t tmpfs none {tmp_path}"]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("this system gives no private mount namespace")
    shutil.copy(toys.__file__, tmp_path)
    (tmp_path / "y.csv").write_text(table_text(DATA))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "MPL"))}
    return lambda script: subprocess.run(
        [*private, script], cwd=tmp_path, env={**environment, "PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )


@pytest.mark.slow
def test_a_disk_that_fills_under_the_draws_loses_none(with_mounts, tmp_path):
    done = with_mounts(f"""
        mkdir disk; mount -t tmpfs -o size=4m none disk
        {sys.executable} {SAMPLE} --out whole >&2
        mount -o remount,size=$(( $(du -sk whole/checkpoint | cut -f1) + 40 ))k disk
        {sys.executable} {SAMPLE} --out disk/run || echo $?
        mount -o remount,size=4m disk
        {sys.executable} -m estim resume disk/run --workers 1 >&2
        cp -r disk/run resumed
    """)
    assert done.stdout.strip() == "2"
    assert "posterior.nc" in done.stderr
    assert "Traceback" not in done.stderr
    assert estim.load(tmp_path / "resumed").draws.equals(estim.load(tmp_path / "whole").draws)


@pytest.mark.slow
@pytest.mark.parametrize("home", ["ro", "size=4k"], ids=["read-only", "full"])
def test_a_read_only_installation_samples_whatever_its_home(with_mounts, home):
    done = with_mounts(f"""
        mount --bind -o ro {ROOT}/estim {ROOT}/estim
        mkdir home tmp; mount -t tmpfs -o {home} none home; echo x > home/filler || true
        HOME=$PWD/home TMPDIR=$PWD/tmp {sys.executable} {SAMPLE} --out run --json
    """)
    assert "Traceback" not in done.stderr
    assert json.loads(done.stdout)["draws"] == 30
