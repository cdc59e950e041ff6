import math
import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tsa.statespace.sarimax import SARIMAX

import estim
from estim.optimize import SEARCHES, driver
from estim.optimize import fit as fitting
from estim.optimize.profile import adjusted_interval
from tests.toys import ar1_data, ar1_loglik, noisy_ar1

DATA = ar1_data(150, seed=2)
FREE = ["mean", "rho", "sigma"]
NOISY = {"filter": "guided", "particles": 48, "quick": True, "workers": 1}


@pytest.fixture(scope="module")
def exact():
    """The maximum of the joint normal density, and the Hessian there."""
    found = minimize(lambda x: -ar1_loglik(DATA, *x), [0.5, 0.8, 0.5], method="Nelder-Mead", options={"xatol": 1e-6})
    return found.x, -found.fun, approx_hess(found.x, lambda x: -ar1_loglik(DATA, *x))


@pytest.fixture(scope="module")
def noisy_fit(tmp_path_factory):
    start = {"mean": -1.0, "rho": 0.2, "sigma": 1.5}
    return estim.fit(noisy_ar1, DATA, params=start, free=FREE, seed=1, out=tmp_path_factory.mktemp("fit"), **NOISY)


def test_a_noisy_search_finds_the_exact_maximum(noisy_fit, exact):
    best, top, _ = exact
    reached = ar1_loglik(DATA, **noisy_fit.params)
    assert top - reached < 0.1
    assert abs(noisy_fit.objective - reached) < 4 * noisy_fit.error + 0.01  # so it is no lucky draw
    assert noisy_fit.params["noise"] == 0.4
    assert [noisy_fit.params[name] for name in FREE] == pytest.approx(best, abs=0.08)


@pytest.mark.parametrize("kind", [*SEARCHES.values(), "tests.parts.search:Compass"])
def test_every_search_finds_it_and_its_curvature(kind, exact, monkeypatch):
    monkeypatch.setattr(driver, "SEARCHES", {"only": kind})
    start = {"mean": -1.0, "rho": 0.2, "sigma": 1.5}
    fit = estim.fit(noisy_ar1, DATA, params=start, free=FREE, starts=2, workers=1)
    assert exact[1] - fit.loglik < 0.01 < exact[1] - ar1_loglik(DATA, **start)
    assert (fit.converged, fit.peaks["starts"].tolist()) == (True, ["defaults, given"])
    assert fit.table()["slice_stderr"].to_numpy() == pytest.approx(exact[2].diagonal() ** -0.5, rel=0.25)


def test_standard_errors_allow_for_correlation_and_slices_do_not(noisy_fit, exact):
    table, hessian = noisy_fit.table(), exact[2]
    assert table["stderr"].to_numpy() == pytest.approx(np.sqrt(np.linalg.inv(hessian).diagonal()), rel=0.25)
    assert table["slice_stderr"].to_numpy() == pytest.approx(hessian.diagonal() ** -0.5, rel=0.25)


def test_the_maximum_is_statsmodels():
    oracle = SARIMAX(DATA["y"], np.ones(len(DATA)), order=(1, 0, 0), measurement_error=True).fit(disp=False)
    fit = estim.fit(noisy_ar1, DATA, starts=1, workers=1)
    assert fit.loglik == pytest.approx(oracle.llf, abs=1e-3)
    assert [fit.params["mean"], fit.params["rho"]] == pytest.approx(list(oracle.params[:2]), abs=0.01)


def test_the_curvature_is_the_hessian(exact):
    fit = estim.fit(noisy_ar1, DATA, free=FREE, workers=1)
    rho, sigma = fit.params["rho"], fit.params["sigma"]
    slopes = np.array([1, (1 - rho**2) / 2, sigma])  # of each parameter on its unbounded scale
    covariance = np.array(fit._results["quadratic"]["covariance"]) * np.outer(slopes, slopes)
    assert covariance == pytest.approx(np.linalg.inv(exact[2]), rel=0.02, abs=1e-6)


def with_parameter(parameter, solve):
    return replace(noisy_ar1, parameters=[*noisy_ar1.parameters, parameter], solve=solve)


@pytest.mark.parametrize("how", [NOISY, {"workers": 1}], ids=["noisy", "exact"])
def test_a_flat_direction_is_named_and_gets_no_number(how):
    def solve(params, accuracy):
        return noisy_ar1.solve({**params, "mean": params["mean"] + params["twin"]}, accuracy)

    fit = estim.fit(
        with_parameter(estim.Parameter("twin", 0.1), solve), DATA[:60], free=["mean", "twin", "sigma"], **how
    )
    assert fit.stderr["mean"] is fit.stderr["twin"] is None
    assert 0.03 < fit.stderr["sigma"] < 0.15
    assert any("mean with twin" in text or "twin with mean" in text for text in fit.warnings)


def fit_in_a_bowl(count, quick):
    """The exact standard error of each parameter is 0.05."""
    names = [f"extra_{k}" for k in range(count)]
    extras = [estim.Parameter(name, 0.1) for name in names]
    model = replace(
        noisy_ar1,
        parameters=[*noisy_ar1.parameters, *extras],
        penalty=lambda _, params: sum(params[name] ** 2 / 2 / 0.05**2 for name in names),
    )
    return estim.fit(model, DATA[:4], free=names, quick=quick, workers=1)


@pytest.mark.parametrize("count", [7, 11])
def test_many_parameters_all_get_their_standard_errors(count):
    assert list(fit_in_a_bowl(count, True).stderr.values()) == pytest.approx([0.05] * count, rel=1e-3)


def test_a_quick_search_of_many_parameters_that_stops_short_gives_only_slices(monkeypatch):
    for effort in ("QUICK", "FULL"):
        monkeypatch.setattr(fitting, effort, getattr(fitting, effort)._replace(generations=1, densities=(1,)))
    quick = fit_in_a_bowl(11, True)
    assert set(quick.stderr.values()) == {None}
    assert set(quick.notes.values()) == {"the search has not settled"}
    assert quick.table()["slice_stderr"].to_numpy() == pytest.approx(0.05, rel=1e-3)
    assert any("Short of a peak" in text for text in quick.warnings)
    assert not any("impossible" in text for text in quick.warnings)
    for other in (fit_in_a_bowl(11, False), fit_in_a_bowl(3, True)):
        assert other.table()["stderr"].to_numpy() == pytest.approx(0.05, rel=1e-3)


def test_a_parameter_on_its_bound_is_named():
    capped = [estim.Parameter("mean", -2.5, (-3.0, -2.0)), *noisy_ar1.parameters[1:]]
    fit = estim.fit(replace(noisy_ar1, parameters=capped), DATA[:60], free=["mean", "sigma"], workers=1)
    assert fit.notes == {"mean": "on its upper bound"}
    assert fit.stderr["mean"] is None
    assert fit.stderr["sigma"] > 0


def test_failed_solves_are_counted_and_avoided():
    def solve(params, accuracy):
        if params["mean"] > 0.9:
            raise estim.SolveError("no equilibrium")
        return noisy_ar1.solve(params, accuracy)

    model = replace(noisy_ar1, solve=solve)
    fit = estim.fit(model, DATA[:60] + 2, free=["mean"], workers=1)  # the data's peak is beyond the wall
    assert any("could not be solved" in text for text in fit.warnings)
    assert 0.85 < fit.params["mean"] <= 0.9
    with pytest.raises(estim.SolveError, match="no equilibrium"):
        estim.fit(model, DATA, params={"mean": 1.0})


def test_the_penalty_is_subtracted():
    model = replace(noisy_ar1, penalty=lambda filtered, params: 1e4 * (params["mean"] - 2) ** 2)
    fit = estim.fit(model, DATA[:60], free=["mean"], workers=1)
    assert fit.params["mean"] == pytest.approx(2, abs=0.01)
    assert fit.objective == pytest.approx(fit.loglik - fit.penalty)
    assert fit.stderr["mean"] == pytest.approx(2e4**-0.5, rel=0.01)


def test_an_estimate_is_checked_against_a_finer_solution():
    def solve(params, accuracy):
        finer = estim.Solution(noisy_ar1.solve({**params, "mean": params["mean"] + 1}, accuracy))
        return estim.Solution(noisy_ar1.solve(params, accuracy), refine=lambda: finer)

    fit = estim.fit(replace(noisy_ar1, solve=solve), DATA[:60], free=["mean"], workers=1)
    change = ar1_loglik(DATA[:60], mean=fit.params["mean"] + 1) - fit.loglik
    assert any(f"finer solution moves the objective by {change:+.1f}" in text for text in fit.warnings)


@pytest.mark.slow
def test_the_profile_interval_matches_the_exact_one(noisy_fit, exact):
    def fall(rho):
        best = minimize(lambda x: -ar1_loglik(DATA, x[0], rho, x[1]), [0.5, 0.5], method="Nelder-Mead")
        return exact[1] + best.fun - 1.92

    found = estim.profile(noisy_fit.folder, "rho", model=noisy_ar1, workers=1)
    low, high = brentq(fall, 0.3, exact[0][1]), brentq(fall, exact[0][1], 0.99)
    assert (found.low, found.high) == pytest.approx((low, high), abs=0.08 * (high - low))
    assert 1.92 < found.cutoff < 2.2
    assert (noisy_fit.folder / "profile-rho.png").stat().st_size > 0


@pytest.mark.slow
def test_adjusted_intervals_keep_their_coverage_under_noise():
    rng, x, covered, cutoffs = np.random.default_rng(3), np.linspace(-4, 4, 17), [], []
    for estimate in rng.standard_normal(60):
        found = adjusted_interval(estimate + x, -(x**2) / 2 + rng.normal(0, 1.0, x.size), 0.95)
        covered.append(not (found.low > 0 or found.high < 0))
        cutoffs.append(found.cutoff)
    assert np.mean(covered) >= 0.85
    assert np.median(cutoffs) > 1.96
    assert adjusted_interval(x, -(x**2) / 2, 0.95).high == pytest.approx(1.96, abs=0.02)
    assert math.isnan(adjusted_interval(x, -(np.minimum(x, 0) ** 2) / 2, 0.95).high)


def test_a_finer_solution_that_fails_is_reported():
    def finer():
        raise estim.SolveError("too fine")

    model = replace(noisy_ar1, solve=lambda *given: estim.Solution(noisy_ar1.solve(*given), refine=finer))
    found = estim.fit(model, ar1_data(40, seed=1), free=["rho"], quick=True, workers=1)
    assert any("finer solution was not found" in warning for warning in found.warnings)


@pytest.mark.slow
def test_a_search_among_scattered_failures_keeps_its_progress():
    def solve(params, accuracy):
        if params["extra"] > 1.5 and zlib.crc32(repr(params["extra"]).encode()) % 2:
            raise estim.SolveError("half of these points fail")
        return noisy_ar1.solve(params, accuracy)

    parameters = [*noisy_ar1.parameters, estim.Parameter("extra", 1.0)]
    model = replace(noisy_ar1, parameters=parameters, solve=solve, penalty=lambda _, p: (p["extra"] - 2) ** 2)
    fits = [estim.fit(model, DATA[:4], free=["extra"], quick=True, workers=1, seed=seed) for seed in range(5)]
    assert [fit.params["extra"] for fit in fits] == pytest.approx([2] * 5, abs=0.05)
