"""No file is lost to an output, to a failing disk or to a second run, and none of the user's paths is passed on."""

import errno
import fcntl
import json
import os
import shutil
from datetime import datetime
from pathlib import Path

import pytest

import estim
from estim.cli import run_commands
from estim.optimize import fit as fitting
from estim.runs import files, folder
from estim.runs.outputs import Outputs
from tests.toys import ar1_data, noisy_ar1

MODEL = "from tests.toys import noisy_ar1 as model\n"
FIT = ["--free", "mean", "--quick", "--starts", 1, "--threads", 1]


@pytest.fixture
def project(cli, tmp_path, monkeypatch):
    """A home folder with a model, data and parameters."""
    home = tmp_path / "alice"
    home.mkdir()
    (home / "m.py").write_text(MODEL)
    (home / "d.csv").write_text(files.table_text(ar1_data(24, seed=0)))
    (home / "p.json").write_text('{"rho": 0.7}')
    (home / "c.toml").write_text("seed = 1")
    monkeypatch.chdir(home)
    return home


@pytest.fixture
def short_reports(monkeypatch):
    monkeypatch.setattr(fitting.Fit, "_page", lambda fit: f"<p>{fit.params}</p>")


WRITERS = {
    "simulate": ["simulate", "m.py:model", "--periods", 3],
    "loglik": ["loglik", "m.py:model", "--data", "d.csv"],
    "smooth": ["smooth", "m.py:model", "--data", "d.csv", "--paths", 2],
    "calibrate": ["calibrate", "m.py:model", "--target", "mean_y=1", "--free", "mean", "--periods", 50],
    "data build": ["data", "build", "--end", "1960"],
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_command_replaces_its_own_unedited_file_and_others_only_by_force(cli, project, name):
    command, out = [*WRITERS[name], "--out", "out"], project / "out"
    assert cli(*command).returncode == cli(*command).returncode == 0
    written = out.read_text()
    for text, cause in ((written + "mine", "has been edited"), ("", "has been edited")):
        out.write_text(text)
        done = cli(*command)
        assert (done.returncode, out.read_text()) == (2, text)
        assert cause in done.stderr
    assert cli(*command, "--force").returncode == 0
    assert out.read_text() == written
    other = WRITERS["loglik" if name == "simulate" else "simulate"]
    assert "did not write" in cli(*other, "--out", "out").stderr
    assert out.read_text() == written


@pytest.mark.usefixtures("short_reports")
def test_not_even_force_replaces_an_input(cli, project):
    assert cli("fit", "m.py:model", "--data", "d.csv", "--out", "run", *FIT).returncode == 0
    (project / "link").symlink_to("d.csv")
    before = {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}
    for params, outs in (("p.json", ["m.py", "d.csv", "link", "p.json", "c.toml"]), ("run", ["run/data.csv"])):
        for out in outs:
            done = cli(*WRITERS["loglik"], "--params", params, "--config", "c.toml", "--out", out, "--force")
            assert "which is also an input" in done.stderr
    assert cli(*WRITERS["simulate"], "--out", "run/data.csv").returncode == 2
    assert before == {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}


@pytest.mark.usefixtures("short_reports")
def test_an_edited_report_and_a_picture_are_kept(cli, project):
    cli("fit", "m.py:model", "--data", "d.csv", "--out", "run", *FIT)
    report, picture = project / "run/report.html", project / "run/profile-mean.png"
    report.write_text("my words")
    picture.write_text("my picture")
    assert cli("report", "run").returncode == cli("profile", "run", "--param", "mean").returncode == 2
    assert cli("resume", "run").returncode == 0
    assert (report.read_text(), picture.read_text()) == ("my words", "my picture")

    shutil.rmtree(project / "run/.estim")  # as in a folder of the first release
    assert cli("report", "run").returncode == 0
    assert (project / "run/report-earlier.html").read_text() == "my words"


@pytest.mark.usefixtures("short_reports")
def test_resuming_renews_a_report_that_a_kill_left_stale(cli, project):
    cli("fit", "m.py:model", "--data", "d.csv", "--out", "run", *FIT)
    report = project / "run/report.html"
    current = report.read_text()
    Outputs("report").write({report: "that of fewer draws"})
    cli("resume", "run")
    assert report.read_text() == current


def test_two_runs_in_one_second_get_a_folder_each(project, monkeypatch):
    monkeypatch.setattr(
        run_commands, "datetime", type("Stopped", (), {"now": staticmethod(lambda: datetime(2026, 1, 1))})
    )
    assert len({run_commands.new_folder("m", "fit") for _ in range(3)}) == 3


def test_what_is_passed_on_has_no_path_and_a_moved_run_finds_its_model(cli, project, tmp_path, monkeypatch):
    (project / "d.csv").write_text((project / "d.csv").read_text().replace("\n2000-03", "%\n2000-03"))  # a warning
    done = cli("fit", f"{project}/m.py:model", "--data", project / "d.csv", "--out", "run", *FIT)
    assert "Percent signs" in done.stderr
    assert cli("forecast", "run", "--data", project / "d.csv", "--horizon", 1, "--paths", 8).returncode == 0
    assert not [path for path in (project / "run").rglob("*") if path.is_file() and b"alice" in path.read_bytes()]

    monkeypatch.chdir("/")
    far = shutil.move(project / "run", tmp_path / "a/b/c/run")
    assert estim.forecast(far, 1, paths=8).notes["parameters"].startswith("an estimate")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "elsewhere"))  # another machine
    (far.parent / "m.py").write_text("raise SystemExit('a stranger of the same name')")
    with pytest.raises(estim.InputError, match=r"--model PATH/m\.py:model"):
        estim.forecast(far, 1, paths=8)
    (far.parent / "m.py").write_text(MODEL)
    assert estim.forecast(far, 1, paths=8).notes["parameters"].startswith("an estimate")


@pytest.mark.usefixtures("short_reports")
@pytest.mark.parametrize("writes", [1, 4])
def test_a_full_disk_loses_nothing_and_says_how_to_go_on(cli, project, monkeypatch, writes):
    command = ["fit", "m.py:model", "--data", "d.csv", *FIT, "--json"]
    whole, room, write = json.loads(cli(*command, "--out", "whole").stdout), iter(range(writes)), Path.write_bytes

    def filling(path, content):
        if project in path.parents and next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        done = cli(*command, "--out", "run")
    assert done.returncode == 2
    assert "No space left" in done.stderr
    assert ("estim resume run" in done.stderr) == (writes > 1)
    again = cli("resume", "run", "--threads", 1, "--json") if writes > 1 else cli(*command, "--out", "run")
    assert json.loads(again.stdout)["params"] == whole["params"]
    assert whole["converged"] is True


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_file_system_without_locks_still_keeps_two_runs_apart(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    for _ in range(2):
        with folder.locked(tmp_path), pytest.raises(estim.InputError, match="another process"), folder.locked(tmp_path):
            pass


def test_an_analysis_is_saved_over_an_edited_file_only_by_force(tmp_path):
    found = estim.irf(noisy_ar1, data=ar1_data(12, seed=0), horizon=2, paths=4)
    found.figures = []
    found._findings.charts.clear()
    found.save(tmp_path)
    (tmp_path / "irf.tex").write_text("mine")
    with pytest.raises(estim.InputError, match="has been edited"):
        found.save(tmp_path)
    found.save(tmp_path, force=True)
    assert "tabular" in (tmp_path / "irf.tex").read_text()
