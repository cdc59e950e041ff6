"""What users stored with a release opens whole. `stored/COMMIT.tar.xz` was written by the release of that commit."""

import json
import tarfile
from pathlib import Path

import pytest

import estim
from data_pipelines import recipes
from data_pipelines.sources import refresh
from data_pipelines.store import Store
from estim.optimize import fit as fitting
from tests.data_pipelines.mirror import Mirror

RUNS = ["akl-fit", "akl-paper-fit", "akl-linear-fit", "akl-sample"]


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).parent / "stored/a53ca92.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def recorded(folder):
    return json.loads((folder / "results.json").read_text())


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_reports_and_forecasts_and_stays_as_it_was(stored, cli, name):
    folder = stored / name
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert json.loads(cli("resume", folder, "--json").stdout)["warnings"] == recorded(folder)["warnings"]
    assert estim.load(folder).params == recorded(folder)["params"]
    assert "data:image/png" in (folder / "report.html").read_text()
    assert isinstance(json.loads(cli("resume", folder, "--json").stdout)["converged"], bool)
    assert "white errors" in repr(estim.load(folder))
    outlook = estim.forecast(folder, 1, variables=["ur"], trend="none", paths=128, draws=2, particles=128).table()
    assert outlook["mean"].item() == pytest.approx(estim.load(folder).data["ur"].iloc[-1], abs=0.02)
    assert before == {path: path.read_bytes() for path in before}


@pytest.mark.parametrize("name", [pytest.param("akl-fit", marks=pytest.mark.slow), "akl-linear-fit"])
def test_an_interrupted_fit_ends_on_the_objective_that_it_began_with(stored, name, monkeypatch):
    """The search of akl may fall back on CMA-ES, which needs more than a few generations."""
    monkeypatch.setattr(fitting, "QUICK", fitting.QUICK._replace(generations=40, rounds=1, densities=(1,)))
    folder, old = stored / name, recorded(stored / name)
    for path in [folder / "results.json", *sorted((folder / "checkpoint").iterdir())[3:]]:
        path.unlink()
    fit = estim.resume(folder, workers=1)
    assert list(fit.params) == list(old["params"])
    start, was = recorded(folder)["start"], old["start"]
    assert start["objective"] == pytest.approx(was["objective"], abs=0.01 + 4 * (was["error"] + start["error"]))
    assert fit.objective > old["objective"] - 0.01 - 8 * old["error"]
    assert fit.choices == {"errors": "white", "error_lags": 1, "long_run": False, "with_priors": False}


@pytest.mark.slow
def test_an_extended_posterior_keeps_its_draws(stored):
    old = estim.load(stored / "akl-sample").draws
    new = estim.extend(stored / "akl-sample", 30, workers=1).draws
    assert len(new) == 60
    assert new.loc[old.index].equals(old)
    assert new.drop(old.index)["sigma_ur"].between(0.0004, 0.0012).all()


def test_a_store_opens_and_takes_new_vintages(stored):
    store = Store(stored / "store")
    first, second = (vintage for vintage in store.vintages() if vintage.series == "UNEMPLOY" and vintage.retrieved)
    assert (store.load(first)["2026-10"], store.load(second)["2026-10"]) == (7000, 7050)
    assert recipes.build("worker-flows", store=store.path).equals(recipes.worker_flows())
    with Mirror() as mirror:
        mirror.series["UNEMPLOY"] |= {"2026-10-01": "7050", "2026-11-01": "7100", "2026-12-01": "7200"}
        (change,) = refresh("UNEMPLOY", store=store.path, **mirror.urls).changes
    assert (change.new, change.revised) == (["2026-12"], [])
    assert (store.load(first)["2026-10"], store.load("JTSJOL")["2001-01"]) == (7000, 4000)


def test_a_fit_gets_its_whole_trend_back_and_forecasts_from_today(stored, cli):
    fit = estim.load(stored / "akl-linear-fit")
    published = recipes.worker_flows("2007", "2009", detrend="none")
    assert (fit.data + fit.trend - published).abs().max(axis=None) < 1e-6
    done = cli("forecast", fit.folder, "--horizon", 1, "--paths", 16, "--json")
    assert json.loads(done.stdout)["rows"][0]["date"] == "2026-10-01"
