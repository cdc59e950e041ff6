"""The product with the lowest version of every library that pyproject.toml allows."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXTRAS = ("cluster",)
MODEL = "m.py:model"
SHORT = ("--start", "2010-01", "--free", "rho,sigma")
ON_A_CLUSTER = f"""
import distributed, subprocess, sys
local = dict(protocol="tcp", host="127.0.0.1", dashboard_address=None)
with distributed.LocalCluster(n_workers=1, processes=False, **local) as c:
    command = "sample {MODEL} --params fit --draws 20 --out far --start 2015-01 --free rho,sigma --scheduler".split()
    subprocess.run([sys.executable, "-m", "estim", *command, c.scheduler_address], check=True)
"""


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + [r for extra in EXTRAS for r in project["optional-dependencies"][extra]]
    return ["==".join(re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()) for requirement in requirements]


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the oldest libraries are built for the oldest Python")
def test_the_product_works_with_the_lowest_versions(tmp_path):
    source, work, python = tmp_path / "source", tmp_path / "work", tmp_path / "venv" / "bin" / "python"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, folder=work):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
        return done.stdout

    def estim(*arguments):
        return run(python, "-m", "estim", *arguments)

    work.mkdir()
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info"))
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(python, "-m", "pip", "install", "--no-compile", source, *lowest_versions(), "pytest", "hypothesis")

    for command in ((), ("fit",), ("data", "read")):
        assert "Usage" in estim(*command, "--help")
    areas = ("files", "foreign", "refresh", "services", "cps", "recipes", "cli")
    run(python, "-m", "pytest", "-q", *(f"tests/data_pipelines/test_{area}.py" for area in areas), folder=source)
    run(python, "-c", "import cma; cma.fmin2(cma.ff.sphere, [1, 1], 0.5, {'maxiter': 5, 'seed': 1})")

    estim("new", "m.py")
    likelihood = ("loglik", "akl", "--start", "2010-01", "--json")
    expected = json.loads(run(sys.executable, "-m", "estim", *likelihood, folder=ROOT))
    assert json.loads(estim(*likelihood))["loglik"] == pytest.approx(expected["loglik"], abs=1)
    estim("fit", MODEL, "--quick", "--out", "fit", *SHORT)
    estim("sample", MODEL, "--params", "fit", "--draws", "50", "--workers", "2", "--out", "posterior", *SHORT)
    estim("sample", MODEL, "--params", "fit", "--draws", "20", "--sampler", "emcee", "--out", "ensemble", *SHORT)
    estim("resume", "posterior", "--draws", "60")
    estim("forecast", "posterior", "--horizon", "3")
    estim("report", "posterior")
    assert (work / "posterior" / "report.html").stat().st_size
    run(python, "-c", ON_A_CLUSTER)
