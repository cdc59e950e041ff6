"""What a posterior says of itself, and under which names."""

import base64
import io
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from scipy import signal, stats

import estim
from estim.likelihood.priors import Priors, record_of
from estim.reporting import fonts, style
from estim.sampling import ensemble
from estim.sampling.convergence import diagnose, import_arviz
from estim.sampling.identification import pressed_bounds, unidentified
from estim.sampling.inference_data import stored_names
from tests.toys import ar1_data, noisy_ar1

DATA = ar1_data(30, seed=1)
UNASSIGNED = "\U000f1234"  # of a private plane, so that no installed font has it


def test_names_that_netcdf_or_arviz_cannot_take_are_stored_under_others(tmp_path):
    names = ["draw", "a/b", "chain"]
    model = estim.linear_model(
        lambda p: estim.Linear(transition=p["draw"], impact=0.5, loading=[1, 1], mean=[p["a/b"], p["chain"]]),
        name="m",
        parameters=[estim.Parameter(name, 0.2, (-1, 1), prior=estim.Prior("normal", 0, 0.3)) for name in names],
        states=["x"],
        shocks=["e"],
        observables=[estim.Observable("V/U", 0.3), estim.Observable("draw", 0.3)],
    )
    data = {"V/U": DATA["y"], "draw": DATA["y"] - 0.5}
    drawn = estim.sample(model, data, draws=20, chains=2, starts=1, workers=1, out=tmp_path / "run").draws
    assert list(drawn) == names
    assert estim.load(tmp_path / "run").draws.equals(drawn)
    stored = import_arviz().from_netcdf(tmp_path / "run/posterior.nc")
    assert stored["posterior"]["a_over_b"].values.ravel() == pytest.approx(drawn["a/b"].to_numpy())
    assert list(stored["posterior_predictive"].data_vars) == ["V_over_U", "draw_"]
    assert stored_names(["a/b", "a_over_b", "draw", "draw_"]) == ["a_over_b_", "a_over_b", "draw__", "draw_"]


@pytest.mark.parametrize(
    ("posterior", "pressed", "flat"),
    [
        (stats.truncnorm(-50, -3, 0.52, 0.04), {"rho": "upper"}, []),
        (stats.expon(0, 0.012), {"rho": "lower"}, []),
        (stats.halfnorm(0, 0.05), {"rho": "lower"}, []),
        (stats.norm(0.37, 0.005), {}, []),
        (stats.uniform(0, 0.4), {}, ["rho"]),
    ],
    ids=["piled high", "piled low", "peak at the bound", "near the bound", "the prior"],
)
def test_a_pile_at_a_bound_is_told_from_a_parameter_that_is_not_identified(posterior, pressed, flat):
    priors = Priors([estim.Parameter("rho", 0.2, (0, 0.4))], {"rho": record_of("rho", stats.uniform(0, 0.4))})
    values = posterior.rvs((2000, 1), random_state=1)
    assert (pressed_bounds(values, priors), unidentified(values, priors)) == (pressed, flat)


def test_a_posterior_warns_of_its_bound():
    priors = {"mean": stats.uniform(-4, 2)}
    posterior = estim.sample(noisy_ar1, DATA, free=["mean"], priors=priors, draws=300, chains=1, starts=1, workers=1)
    assert posterior.table()["note"].item() == "presses on its upper bound"
    assert [text[:31] for text in posterior.warnings if "bound" in text] == ["mean presses on its upper bound"]


def test_the_tails_are_those_of_the_90_percent_interval():
    points = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((4, 500, 1)), axis=1)
    beyond = xr.Dataset(
        {str(q): (("chain", "draw"), 1.0 * (points <= np.quantile(points, q))[..., 0]) for q in (0.05, 0.95)}
    )
    expected = import_arviz().ess(beyond, method="mean")
    assert diagnose(points)["ess_tail"] == pytest.approx(min(float(expected[q]) for q in beyond))


def test_walkers_that_agree_only_within_their_ensemble_have_not_converged():
    points = np.random.default_rng(0).standard_normal((2, 8, 400, 1))
    agreeing = diagnose(np.concatenate(points), 2)
    assert agreeing["rhat"] < 1.01
    assert agreeing["ess_bulk"] == pytest.approx(points.size, rel=0.1)
    points[1] += 0.7
    assert diagnose(points[0])["rhat"] < 1.01
    assert diagnose(np.concatenate(points), 2)["rhat"] > 1.05


@pytest.mark.slow
def test_a_stored_run_of_one_ensemble_keeps_its_draws_and_gains_a_second(tmp_path, monkeypatch):
    monkeypatch.setattr(estim.Posterior, "_page", lambda _: "")
    with monkeypatch.context() as patch:
        patch.setattr(ensemble.Emcee, "ensembles", 1)
        model = replace(noisy_ar1, name="once")
        old = estim.sample(model, DATA, free=["mean"], sampler="emcee", draws=10, workers=1, out=tmp_path).draws
    new = estim.extend(tmp_path, 15, model=model, workers=1)
    assert (len(old), len(new.draws)) == (8 * 10, 16 * 15)
    assert new.draws.loc[old.index].equals(old)
    assert "2 independent ensembles" in repr(new)


@pytest.fixture
def labelled(monkeypatch):
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    fonts._fallbacks.cache_clear()
    style._say_lacking.cache_clear()
    figure, (ax,) = style.panels(1)
    ax.barh([UNASSIGNED, "ϕ"], [1, 2], label=UNASSIGNED)
    ax.set_title(f"rate of {UNASSIGNED}")
    style.legend(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")  # matplotlib's sign that it drew a box
        yield figure
    fonts._fallbacks.cache_clear()


def test_a_figure_finds_the_installed_font_that_has_its_characters(labelled, tmp_path, monkeypatch, caplog):
    builder, glyphs = FontBuilder(1000, isTTF=True), [".notdef", "sign"]
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap({ord(UNASSIGNED): "sign"})
    builder.setupGlyf(dict.fromkeys(glyphs, TTGlyphPen(None).glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Made Up", "styleName": "Regular", "psName": "MadeUp"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "font.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "font.ttf")])
    labelled.savefig(io.BytesIO(), format="png")
    assert "no installed font" not in caplog.text
    assert style.image_source(labelled).startswith("data:image/png")


def test_without_such_a_font_a_file_spells_them_and_a_page_leaves_them_to_the_browser(labelled, caplog):
    labelled.savefig(io.BytesIO(), format="png")
    assert "no installed font" in caplog.text
    kind, _, content = style.image_source(labelled).partition(";base64,")
    assert kind == "data:image/svg+xml"
    assert f">rate of {UNASSIGNED}</text>" in base64.b64decode(content).decode()
