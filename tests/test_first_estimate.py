"""The manual's first page, command by command."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import estim
from tests.data_pipelines.mirror import Mirror

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.slow
def test_the_first_page_works_as_it_is_written(cli, monkeypatch, tmp_path):
    shutil.copytree(DOCS / "examples", tmp_path / "docs/examples")
    monkeypatch.setenv("ESTIM_STORE", str(tmp_path / "store"))
    for name in ("FRED_API_KEY", "BLS_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", (DOCS / "first-estimate.md").read_text(), re.DOTALL):
        if language == "python":
            exec(code, {})
            continue
        for _, *arguments in map(shlex.split, code.splitlines()):
            with Mirror() as mirror:
                local = ["--fred-url", mirror.url, "--bls-url", mirror.url] * ("refresh" in arguments)
                done = cli(*arguments, *local)
            assert done.returncode == 0, done.stderr
    assert estim.load("posterior").converged
    assert "long-run means" in estim.load("fit").warnings[0]
    assert all(estim.load(name).converged for name in ("mine", "dynare"))
    assert Path("posterior/analysis/forecast.html").exists()
