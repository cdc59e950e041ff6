import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import estim
from estim.runs.files import table_text

ROOT = Path(__file__).resolve().parents[2]
SHORT = ["--start", "2005-03", "--end", "2010-12"]


def result(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_json_keys(cli):
    assert "akl" in result(cli("models", "--json"))["models"]
    solved = result(cli("solve", "akl", "--accuracy", "paper", "--json"))
    steady = solved["steady_state"]
    assert solved["max_residual"] < 1e-9 < solved["euler_errors"]["mean"]
    assert solved["seconds"] > 0
    assert steady["jsr"] * (1 - steady["ur"]) == pytest.approx(steady["jfr"] * steady["ur"], rel=1e-6)
    found = result(cli("loglik", "akl", *SHORT, "--repeat", 3, "--particles", 200, "--json"))
    assert (found["loglik"], found["sd"]) == pytest.approx((np.mean(found["runs"]), np.std(found["runs"], ddof=1)))
    assert found["penalty"] > 0
    assert found["seconds"] > 0


def test_build_then_loglik_equals_the_default_data(cli):
    cli("data", "build", "--out", "flows.csv", *SHORT)
    assert (
        result(cli("loglik", "akl", "--data", "flows.csv", "--json"))["runs"]
        == result(cli("loglik", "akl", *SHORT, "--json"))["runs"]
    )


def test_parameters_from_flags_files_and_config_agree(cli):
    Path("p.json").write_text('{"s": 0.007, "nu": 0.5}')
    Path("c.toml").write_text('accuracy = "paper"\nparams = "p.json"\nparticles = 5\n[set]\nnu = 0.7\n')
    ways = [
        ["--set", "s=0.007", "--set", "nu=0.7", "--accuracy", "paper"],
        ["--params", "p.json", "--set", "nu=0.7", "--accuracy", "paper"],
        ["--config", "c.toml"],
        ["--config", "c.toml", "--accuracy", "converged"],
    ]
    first, *others, overridden = (result(cli("solve", "akl", *way, "--json"))["steady_state"] for way in ways)
    assert others == [first, first]
    assert overridden != first


def test_simulate_takes_a_row_of_shocks_per_week(cli):
    shocks = np.random.default_rng(1).standard_normal(54)
    pd.DataFrame({"e": shocks}).to_csv("e.csv", index=False)
    assert cli("simulate", "akl", "--shocks", "e.csv", "--out", "y.csv").returncode == 0
    table = pd.read_csv("y.csv")
    assert list(table) == ["date", "jfr", "jsr", "ur"]
    assert list(table["date"][[0, 11]]) == ["1951-01-01", "1951-12-01"]
    assert table["ur"].to_numpy() == pytest.approx(estim.simulate("akl", shocks=shocks)["ur"], abs=1e-12)


def test_smooth_and_loglik_write_tables(cli):
    assert cli("smooth", "akl", *SHORT, "--paths", 10, "--particles", 128, "--out", "s.csv").returncode == 0
    assert cli("loglik", "akl", *SHORT, "--out", "f.csv").returncode == 0
    smoothed, filtered = pd.read_csv("s.csv"), pd.read_csv("f.csv")
    gaps = smoothed.query("name == 'ur'")["mean"].to_numpy() - filtered["ur"].to_numpy()
    assert (gaps**2).mean() ** 0.5 < 0.00107  # later data revise a month by less than its measurement error
    assert len(smoothed.query("kind == 'shock'")) == 6 * 52 - 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("loglik akl --set sigma_u=0.1", "Did you mean 'sigma_ur'?"),
        ("loglik akl --set rho=1.2", "between 0 and 1"),
        ("loglik akl --set rho=abc", "must be a number"),
        ("loglik akl --set rho=nan", "must be a number"),
        ("loglik akl --set rho", "name=value"),
        ("loglik alk", "Did you mean 'akl'?"),
        ("loglik akl --data nowhere.csv", "nowhere.csv"),
        ("loglik akl --params nowhere.json", "nowhere.json"),
        ("loglik akl --params two.csv", "not valid JSON"),
        ("loglik akl --data two.csv", "no column 'jsr'"),
        ("loglik akl --data percent.csv", "divide by 100"),
        ("loglik akl --data two.csv --out two.csv", "overwrite"),
        ("loglik akl --config bad.toml", "Did you mean 'particles'?"),
        ("loglik akl --accuracy exact", "converged, paper"),
        ("loglik akl --filter kalman", "linear"),
        ("loglik akl --repeat 0", "repeat"),
        ("loglik akl --threads 0", "threads"),
        ("loglik akl --start 2018-06", "penalty_weight=0"),
        ("loglik nowhere.py:model", "does not exist"),
        ("loglik broken.py:model", "line 2: ZeroDivisionError"),
        ("simulate akl --out y.csv", "periods or the shocks"),
        ("simulate akl --shocks bare.csv --out y.csv", "header"),
        ("simulate akl --shocks two.csv --out y.csv", "not a shock"),
        ("simulate akl --periods 3 --out two.csv/y.csv", "cannot write"),
        ("fit akl --free rho --fix rho", "both freed and fixed"),
        ("fit akl --fix kapa", "Did you mean 'kappa'?"),
        ("fit akl --out two.csv --start 2015-01", "is a file"),
        ("resume nowhere", "not a run folder"),
        ("report .", "not a run folder"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(cli, us_data, arguments, message):
    files = {
        "two.csv": table_text(us_data[["jfr", "ur"]]),
        "percent.csv": table_text(100 * us_data),
        "bad.toml": "particels = 5",
        "broken.py": "x = 1\nx / 0",
        "bare.csv": "0.5\n" * 20,
    }
    for name, text in files.items():
        Path(name).write_text(text)
    done = cli(*arguments.split(), "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_a_users_own_models_file_hides_nothing(tmp_path):
    (tmp_path / "models.py").write_text("raise SystemExit('the wrong models')")
    command = [sys.executable, "-m", "estim", "loglik", "akl", *SHORT, "--json"]
    done = subprocess.run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": "."}, capture_output=True, text=True)
    assert result(done)["filter"] == "guided"


def test_help_imports_no_numerical_library():
    code = "import sys, estim.cli; print({'numpy', 'pandas', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs(source, tmp_path):
    """Of the last commit, in a new environment."""
    venv.create(tmp_path / "env", with_pip=True)
    pip, target = [tmp_path / "env/bin/pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, target], check=True)
        (target,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-compile", target], check=True)
    command = [tmp_path / "env/bin/estim", "loglik", "akl", "--json"]
    assert result(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True))["loglik"] == pytest.approx(
        9353.1, abs=1
    )
