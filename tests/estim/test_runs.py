"""Run folders, through the real command where a process has to die."""

import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import estim
from estim.likelihood.objective import Objective
from estim.runs.files import table_text
from estim.runs.folder import locked
from estim.sampling import SAMPLERS
from tests import toys

DATA = toys.ar1_data(30, seed=1)
SMALL = {"free": ["mean", "sigma"], "filter": "bootstrap", "particles": 64, "starts": 2, "seed": 5}
FLAGS = [
    "toys.py:noisy_ar1",
    "--data",
    "y.csv",
    "--free",
    "mean,sigma",
    "--filter",
    "bootstrap",
    "--particles",
    "64",
    "--starts",
    "2",
    "--seed",
    "5",
]
STORED = Path(__file__).parent / "stored"


@pytest.fixture
def home(tmp_path, monkeypatch):
    shutil.copy(toys.__file__, tmp_path)
    (tmp_path / "y.csv").write_text(table_text(DATA))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def wait_for(condition, process):
    deadline = time.monotonic() + 240
    while not condition():
        assert process.poll() is None, "the process ended too soon"
        assert time.monotonic() < deadline
        time.sleep(0.005)


def interrupted(call, after, monkeypatch, **how):
    """A run in the folder `run` that stops at the given evaluation."""
    evaluate, calls = Objective._evaluate, []

    def failing(*arguments):
        calls.append(1)
        if len(calls) == after:
            raise KeyboardInterrupt
        return evaluate(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Objective, "_evaluate", failing)
        with pytest.raises(KeyboardInterrupt):
            call("toys.py:noisy_ar1", DATA, out="run", workers=1, **SMALL, **how)


@pytest.mark.slow
def test_a_killed_fit_resumes_to_the_same_result(home, cli, monkeypatch):
    whole = estim.fit(toys.noisy_ar1, DATA, workers=1, **SMALL | {"starts": 12})
    command = [sys.executable, "-m", "estim", "fit", *FLAGS, "--starts", "12", "--workers", "1", "--out", "run"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_for((home / "run/checkpoint/000010.json").exists, process)
        process.kill()
    assert "estim resume" in cli("report", "run").stderr
    kept = {path: path.stat().st_mtime_ns for path in (home / "run/checkpoint").glob("*.json")}

    found = json.loads(cli("resume", "run", "--workers", 2, "--json").stdout)
    assert (found["params"], found["stderr"], found["objective"]) == (whole.params, whole.stderr, whole.objective)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}  # no finished iteration was computed again
    assert (home / "run/report.html").exists()


@pytest.mark.parametrize(
    "sampler", [pytest.param(name, marks=[pytest.mark.slow] * (name != "pmmh")) for name in SAMPLERS]
)
def test_an_interrupted_posterior_resumes_past_a_truncated_checkpoint(home, monkeypatch, sampler):
    whole = estim.sample(toys.noisy_ar1, DATA, sampler=sampler, draws=50, workers=1, **SMALL)
    interrupted(estim.sample, whole._results["evaluations"] - 120, monkeypatch, sampler=sampler, draws=50)
    last = max((home / "run/checkpoint").iterdir())
    last.write_bytes(last.read_bytes()[:-40])
    assert estim.resume("run", workers=1).draws.equals(whole.draws)


@pytest.mark.slow
def test_an_extended_run_equals_a_longer_one_on_any_number_of_workers(home, cli):
    whole = estim.sample(toys.noisy_ar1, DATA, draws=90, workers=1, **SMALL)
    assert cli("sample", *FLAGS, "--draws", 30, "--out", "run", "--workers", 3).returncode == 0
    assert "at least 30" in cli("resume", "run", "--draws", 10).stderr
    found = json.loads(cli("resume", "run", "--draws", 90, "--workers", 1, "--json").stdout)
    assert estim.load("run").draws.equals(whole.draws)
    assert (found["rhat"], found["ess_bulk"], found["log_evidence"]) == (whole.rhat, whole.ess_bulk, whole.log_evidence)


@pytest.mark.parametrize(
    ("file", "old", "new", "reason"),
    [
        ("run/data.csv", "2000-02-01,", "2000-02-01,1", "data in run"),
        ("toys.py", "outputs[0] = p.mean + state[0]", "outputs[0] = p.mean - state[0]", "model has changed"),
        ("toys.py", "(-1.0, 1.0)", "(0.0, 1.0)", "bounds differ"),
        ("toys.py", '"normal", 0.0, 1.0', '"normal", 0.0, 2.0', "prior of mean has changed"),
        ("run/run.json", '"sd": 1.0', '"sd": 2.0', "settings or priors"),
        ("run/run.json", '"format": 2', '"format": 99', "upgrade"),
    ],
)
def test_resuming_after_a_change_is_refused(home, cli, monkeypatch, file, old, new, reason):
    interrupted(estim.sample, 40, monkeypatch)
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old + "-", old).replace(old, new))
    done = cli("resume", "run")
    assert done.returncode == 2
    assert reason in done.stderr


def test_a_comment_in_the_model_is_no_change(home, monkeypatch):
    interrupted(estim.sample, 40, monkeypatch, draws=10)
    Path("toys.py").write_text("# a remark\n" + Path("toys.py").read_text())
    assert len(estim.resume("run", workers=1).draws) == 40


def test_priors_come_from_the_config_file(home, cli):
    Path("c.toml").write_text(
        "draws = 30\nworkers = 1\nquick = true\n[set]\nrho = 0.7\n"
        '[priors]\nmean = {family = "normal", mean = 5, sd = 0.01}\n'
        'sigma = {scipy = "uniform", loc = 0.9, scale = 0.1}\n'
    )
    assert cli("sample", *FLAGS, "--config", "c.toml", "--out", "run").returncode == 0
    posterior = estim.load("run")
    assert posterior.draws["mean"].between(4.9, 5.1).all()
    assert posterior.draws["sigma"].between(0.9, 1.0).all()
    assert (len(posterior.draws), posterior.params["rho"]) == (120, 0.7)
    Path("c.toml").write_text('[priors]\nmean = {family = "normal", mean = 4, sd = 0.01}')
    assert "prior of mean has changed" in cli("resume", "run", "--config", "c.toml").stderr


def test_two_processes_cannot_write_one_folder(home, monkeypatch):
    interrupted(estim.fit, 40, monkeypatch)
    with locked(home / "run"):
        done = subprocess.run([sys.executable, "-m", "estim", "resume", "run"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "another process" in done.stderr


def test_a_used_folder_is_left_alone(home, cli, monkeypatch):
    interrupted(estim.fit, 40, monkeypatch)
    before = Path("run/run.json").read_bytes()
    done = cli("fit", *FLAGS, "--out", "run")
    assert (done.returncode, Path("run/run.json").read_bytes()) == (2, before)
    assert "another run" in done.stderr
    Path("data.csv").write_text("mine")
    assert "overwrite" in cli("fit", *FLAGS, "--out", ".").stderr
    assert Path("data.csv").read_text() == "mine"


def test_a_saved_fit_reads_back_and_keeps_text_as_text(tmp_path):
    name = '=cmd|"<script>$x^$'
    model = replace(
        toys.noisy_ar1, name="<b>m</b>", observables=[estim.Observable(name, "noise", meaning="<i>$\\bad$")]
    )
    fit = estim.fit(model, DATA.rename(columns={"y": name}), free=["mean"], workers=1)
    fit.save(tmp_path / "run")
    again, page = estim.load(tmp_path / "run"), (tmp_path / "run/report.html").read_text()
    assert repr(again) == repr(fit)
    assert again.data.equals(fit.data)
    assert again.filtered.equals(fit.filtered)
    assert "'=cmd" in (tmp_path / "run/data.csv").read_text()
    assert "&lt;b&gt;m" in page
    assert not any(part in page for part in ("<script", "<b>", "<i>", 'src="http', "href="))


@pytest.mark.parametrize("name", ["format-1-fit", "format-1-sample"])
def test_folders_of_every_released_format_open(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    recorded, result = json.loads((folder / "results.json").read_text()), estim.load(folder)
    assert result.params == recorded["params"]
    assert list(result.table().index) == ["mean", "sigma"]
    assert "data:image/png" in estim.report(folder).read_text()
    (folder / "results.json").unlink()
    again = estim.resume(folder, model=toys.noisy_ar1, workers=1).params
    if name.endswith("fit"):
        assert again == pytest.approx(result.params, abs=0.3)
    else:  # a later version may draw other points from the same posterior
        assert all(row["5%"] < again[key] < row["95%"] for key, row in result.table().iterrows())


@pytest.mark.slow
def test_a_cluster_gives_the_same_draws_though_a_worker_dies(home):
    distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")
    whole = estim.sample(toys.noisy_ar1, DATA, draws=50, workers=1, **SMALL)
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    local = [
        "--scheduler-file",
        "scheduler.json",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    started = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").stat().st_size, started[0])
        started += [
            subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], **quiet) for _ in range(2)
        ]
        with distributed.Client(scheduler_file="scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        command = [
            sys.executable,
            "-m",
            "estim",
            "sample",
            *FLAGS,
            "--draws",
            "50",
            "--out",
            "run",
            "--scheduler",
            address,
        ]
        started.append(subprocess.Popen(command, **quiet))
        wait_for((home / "run/checkpoint/000005.json").exists, started[-1])
        started[1].kill()
        assert not (home / "run/results.json").exists()
        assert started[-1].wait(240) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert estim.load("run").draws.equals(whole.draws)
