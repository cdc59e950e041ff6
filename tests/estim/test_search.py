"""The search, its standard errors, its checks of fit, and the choices that a run remembers."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

import estim
from estim.filters.base import choose_filter
from estim.likelihood.evaluator import Evaluator
from estim.likelihood.objective import Objective
from estim.likelihood.workers import Workers
from estim.numerics.autocorrelation import long_run_variance
from estim.optimize import cma
from estim.optimize.driver import climb
from estim.statespace.observations import prepare
from tests.toys import POSITIVE, ar1_data, ar1_loglik, noisy_ar1

DATA = ar1_data(150, seed=2)
FACTOR = [
    estim.Parameter("rho", 0.9, (-1, 1)),
    estim.Parameter("loading", 0.8),
    estim.Parameter("mean", 1.0),
    estim.Parameter("sd_x", 0.8, POSITIVE),
    estim.Parameter("sd_y", 0.8, POSITIVE),
]
PERSISTENCE = {"error_ar1_x": 0.7, "error_ar1_y": 0.6}

two_series = estim.linear_model(
    lambda p: estim.Linear(transition=p["rho"], impact=0.5, loading=[1, p["loading"]], mean=[0, p["mean"]]),
    name="two-series",
    parameters=FACTOR,
    states=["f"],
    shocks=["e"],
    observables=[estim.Observable("x", "sd_x"), estim.Observable("y", "sd_y")],
)


def _with_errors_as_states(p):
    roots = np.array([p["rho"], p["phi_x"], p["phi_y"]])
    impact = np.diag([0.5, *(np.array([p["sd_x"], p["sd_y"]]) * np.sqrt(1 - roots[1:] ** 2))])
    loading = [[1, 1, 0], [p["loading"], 0, 1]]
    return estim.Linear(transition=np.diag(roots), impact=impact, loading=loading, mean=[0, p["mean"]])


errors_as_states = estim.linear_model(
    _with_errors_as_states,
    name="errors-as-states",
    parameters=[*FACTOR, estim.Parameter("phi_x", 0.2, (-1, 1)), estim.Parameter("phi_y", 0.2, (-1, 1))],
    states=["f", "u", "v"],
    shocks=["e", "e_x", "e_y"],
    observables=[estim.Observable("x"), estim.Observable("y")],
)


def persistent_sample(periods, seed, persistence=(0.7, 0.6)):
    """Drawn without the engine, from the stationary law."""
    rng, roots = np.random.default_rng(seed), np.array([0.9, *persistence])
    sd = np.array([0.5 / math.sqrt(1 - 0.81), 0.8, 0.8])
    state, rows = sd * rng.standard_normal(3), []
    for _ in range(periods):
        state = roots * state + sd * np.sqrt(1 - roots**2) * rng.standard_normal(3)
        rows.append([state[0] + state[1], 1 + 0.8 * state[0] + state[2]])
    return pd.DataFrame(rows, pd.period_range("1960-01", periods=periods, freq="M"), ["x", "y"])


@pytest.fixture(scope="module")
def sample():
    data = persistent_sample(400, 1)
    return data.mask(np.random.default_rng(0).random(data.shape) < 0.1)


@pytest.fixture(scope="module")
def ar_fit(sample, tmp_path_factory):
    return estim.fit(two_series, sample, errors="ar", long_run=False, workers=1, out=tmp_path_factory.mktemp("ar"))


def test_ar_errors_reach_the_maximum_of_the_model_with_its_errors_as_states(sample, ar_fit):
    target = estim.log_posterior(
        errors_as_states, sample, priors={p.name: estim.Prior("normal", 0, 1e3) for p in errors_as_states.parameters}
    )
    best = minimize(lambda x: -max(target(x), -1e9), [0.9, 0.8, 1, 0.8, 0.8, 0.7, 0.6], method="Nelder-Mead").x
    top = estim.loglik(errors_as_states, sample, params=dict(zip(target.names, best, strict=True))).value
    assert ar_fit.loglik == pytest.approx(top, abs=0.002)
    assert list(ar_fit.params.values()) == pytest.approx(best, abs=0.02)
    assert ar_fit.warnings == []
    guided = estim.loglik(two_series, sample, params=ar_fit, filter="guided", particles=256)
    assert guided.value == pytest.approx(top, abs=0.5)


def test_white_errors_on_such_data_fail_the_check_at_the_top_of_the_output(sample, tmp_path):
    fit = estim.fit(two_series, sample, workers=1, starts=1, out=tmp_path)
    assert "autocorrelated" in fit.warnings[0]
    assert repr(fit).startswith("Failed checks: autocorrelated errors")
    page = (tmp_path / "report.html").read_text()
    assert page.index("are autocorrelated") < page.index("Estimates") < page.index("Moments of the model")
    assert fit.moments.loc["y", "sd_model"] == pytest.approx(sample["y"].std(), rel=0.1)
    assert fit.moments.loc["y", "mean_model"] == fit.params["mean"]


def test_a_run_remembers_its_choices_and_a_flag_overrides_them(sample, ar_fit, cli, tmp_path):
    assert estim.load(ar_fit.folder).choices == {
        "errors": "ar",
        "error_lags": 1,
        "long_run": False,
        "with_priors": False,
    }
    assert estim.loglik(two_series, sample, params=ar_fit.folder).value == pytest.approx(ar_fit.loglik)
    white = {name: value for name, value in ar_fit.params.items() if name not in PERSISTENCE}
    overridden = estim.loglik(two_series, sample, params=ar_fit.folder, errors="white")
    assert overridden.value == estim.loglik(two_series, sample, params=white).value


@pytest.mark.parametrize("flags", [["--errors", "ar", "--long-run", "--with-priors", "--starts", "2"], []])
def test_the_choices_are_flags_and_keys_of_a_config_file(cli, tmp_path, flags):
    DATA.to_timestamp().to_csv(tmp_path / "y.csv", index_label="date")
    settings = "" if flags else 'errors = "ar"\nlong_run = true\nno-priors = false\nstarts = 2\n'
    (tmp_path / "c.toml").write_text(f'data = "y.csv"\nworkers = 1\nfree = ["mean"]\n{settings}')
    model = f"{estim.__path__[0]}/../tests/toys.py:noisy_ar1"
    found = json.loads(
        cli("fit", model, "--config", tmp_path / "c.toml", *flags, "--out", tmp_path / "r", "--json").stdout
    )
    assert (found["errors"], found["long_run"], found["with_priors"]) == ("ar", True, True)
    assert list(found["stderr"]) == ["mean", "error_ar1_y"]
    assert sum(len(peak["starts"]) for peak in found["peaks"]) == 2
    again = cli("loglik", model, "--data", tmp_path / "y.csv", "--params", tmp_path / "r", "--json")
    assert json.loads(again.stdout)["penalty"] == pytest.approx(found["long_run_penalty"])


def test_with_priors_the_fit_is_the_posteriors_mode_on_the_parameters_own_scale():
    from scipy import stats

    def log_posterior(x):
        return ar1_loglik(DATA[:40], mean=x[0], sigma=x[1]) + stats.norm.logpdf(x[0]) + prior.logpdf(x[1])

    prior = stats.gamma(30, scale=0.01)
    best = minimize(lambda x: -log_posterior(x), [0.5, 0.4], method="Nelder-Mead", options={"xatol": 1e-5}).x
    fit = estim.fit(noisy_ar1, DATA[:40], free=["mean", "sigma"], with_priors=True, priors={"sigma": prior}, workers=1)
    assert [fit.params["mean"], fit.params["sigma"]] == pytest.approx(best, abs=0.002)
    assert fit.objective == pytest.approx(fit.loglik - fit.penalty)
    assert "posterior's mode" in repr(fit)


def test_a_start_that_the_prior_rules_out_is_replaced():
    prior = estim.Prior("uniform", 0.5, 0.1)
    fit = estim.fit(noisy_ar1, DATA, params={"sigma": 2.0}, free=["sigma"], priors={"sigma": prior}, workers=1)
    best = minimize(lambda x: -ar1_loglik(DATA, sigma=x[0]), [0.5], method="Nelder-Mead").x[0]
    assert (fit.params["sigma"], fit._results["search"]["method"]) == (pytest.approx(best, abs=1e-3), "scoring")


def test_a_point_that_solves_only_from_a_neighbour_is_never_the_estimate():
    def solve(params, accuracy, cold=True):
        if cold and params["mean"] > 0.6:
            raise estim.SolveError("no first guess")
        return estim.Solution(noisy_ar1.solve(params, accuracy), nearby=lambda p: solve(p, accuracy, False))

    fit = estim.fit(replace(noisy_ar1, solve=solve), DATA + 1, free=["mean"], starts=1, workers=1)
    assert 0.55 < fit.params["mean"] <= 0.6
    assert "unsettled search" in fit._results["checks"]


def _exponential_step(state, shocks, season, p, outputs):
    state[0] = p.rho * state[0] + p.sigma * shocks[0, 0]
    outputs[0] = p.mean + math.exp(state[0])


skewed = replace(noisy_ar1, name="skewed", step=_exponential_step, linear=False)


def test_the_long_run_penalty_is_the_squared_gap_in_standard_errors_of_the_mean():
    stderr = math.sqrt(long_run_variance(DATA["y"].to_numpy()) / len(DATA))
    for model, mean in ((noisy_ar1, 0.5), (skewed, 0.5 + math.exp(0.25 / 0.36 / 2))):
        found = estim.loglik(model, DATA, long_run=True, filter="unscented")
        assert math.sqrt(2 * found.penalty) * stderr == pytest.approx(abs(mean - DATA["y"].mean()), abs=0.03)
    sizes = np.linspace(0.5, 0.51, 6)
    path = [estim.loglik(skewed, DATA, params={"sigma": s}, long_run=True, seed=k).penalty for k, s in enumerate(sizes)]
    assert np.abs(np.diff(path, 3)).max() < 1e-3 * np.diff(path).min()  # smooth, whatever the seed


def test_the_long_run_variance_is_that_of_an_autoregression():
    x = np.array([ar1_data(1000, seed)["y"] for seed in range(12)])
    assert np.mean([long_run_variance(row) for row in x]) == pytest.approx(0.25 / 0.04 + 0.16, rel=0.15)


def test_means_that_are_far_from_the_datas_fail_the_check_and_the_penalty_holds_them():
    """Next to a unit root, the learning steps move the level for free."""
    model, how = replace(noisy_ar1, learning_steps=400), {"free": ["mean"], "starts": 1, "workers": 1}
    far = estim.fit(model, DATA, params={"mean": 5.0, "rho": 0.999}, free=["sigma"], starts=1, workers=1)
    assert "long-run" in far.warnings[0]
    assert "Add --long-run" in far.warnings[0]
    held = estim.fit(model, DATA, params={"mean": 5.0, "rho": 0.999}, long_run=True, **how)
    assert held.params["mean"] == pytest.approx(DATA["y"].mean(), abs=0.02)
    assert not any("long-run" in warning for warning in held.warnings)


def test_a_short_sample_fails_the_check():
    assert "too few observations" in estim.fit(noisy_ar1, DATA[:32], workers=1, starts=1).warnings[0]


def with_two_peaks(params, accuracy):
    """The mean is right where the parameter is about 1, and nearly so at about −1."""
    x = params["mean"]
    return noisy_ar1.solve({**params, "mean": DATA["y"].mean() + 3 * (x * x - 1) ** 2 + 0.1 * (x - 1) ** 2}, accuracy)


def test_the_defaults_are_among_the_starts_and_each_peak_is_listed():
    model = replace(noisy_ar1, solve=with_two_peaks)
    alone = estim.fit(model, DATA, params={"mean": -1.5}, free=["mean"], starts=1, workers=1)
    assert alone.params["mean"] == pytest.approx(-1, abs=0.05)
    fit = estim.fit(model, DATA, params={"mean": -1.5}, free=["mean"], starts=2, workers=1)
    assert fit.peaks["starts"].tolist() == ["defaults", "given"]
    assert fit.peaks["mean"].tolist() == pytest.approx([1, -1], abs=0.15)
    assert fit.objective > alone.objective + 1


def test_a_search_that_runs_out_of_iterations_has_not_settled(monkeypatch):
    from estim.optimize import fit as fitting

    monkeypatch.setattr(fitting, "FULL", fitting.FULL._replace(iterations=2))
    fit = estim.fit(noisy_ar1, DATA, params={"mean": 30.0, "rho": -0.9, "noise": 20.0}, starts=1, workers=1)
    assert fit.peaks["fate"].tolist() == ["still climbing"]
    assert any("before it settled" in warning for warning in fit.warnings)


def test_wild_medians_do_not_hide_a_climb():
    rng = np.random.default_rng(0)
    best = np.r_[np.full(45, 9519.0), np.linspace(9519, 9731, 15)] + rng.normal(0, 0.5, 60)
    assert not cma._settled(np.c_[best - rng.exponential(400, 60), best], 30)
    level = 9731 + rng.normal(0, 0.5, 200)
    history = np.c_[level - 1, level]
    assert any(cma._settled(history[:end], 30) for end in range(60, 70))


def test_a_search_recovers_when_whole_generations_are_impossible():
    best = minimize(lambda x: -ar1_loglik(DATA, mean=x[0], sigma=x[1]), [0.5, 0.5], method="Nelder-Mead").x

    def solve(params, accuracy):
        if abs(params["mean"] - best[0]) > 1e-3:
            raise estim.SolveError("outside a sliver")
        return noisy_ar1.solve(params, accuracy)

    model = replace(noisy_ar1, solve=solve)
    start = {"mean": best[0], "rho": 0.8, "sigma": 0.45, "noise": 0.4}
    objective = Objective(model, prepare(model, DATA), start, model.parameters[::2], "converged", choose_filter(model))
    search = cma.Cma(Evaluator(Workers(objective), 0))
    found = climb(search, search.init(objective.start), 300).state
    assert np.isnan(found.run.history[0][0])
    assert objective.params_at(found.point)["sigma"] == pytest.approx(best[1], abs=0.005)


def test_a_fit_of_the_errors_alone_does_not_solve_again():
    solves = []
    model = replace(noisy_ar1, solve=lambda *given: solves.append(given) or noisy_ar1.solve(*given))
    fit = estim.fit(model, DATA, free=["noise"], errors="ar", workers=1)
    assert fit._results["evaluations"] > 100
    assert len(solves) < 15  # to plan, to report and to check
    assert all("error_ar1_y" not in params for params, _ in solves)


def test_the_size_of_an_error_that_the_policy_reads_is_solved_for():
    model = replace(noisy_ar1, solve=lambda p, accuracy: noisy_ar1.solve({**p, "sigma": p["noise"]}, accuracy))
    best = minimize(lambda x: -ar1_loglik(DATA, sigma=x[0], noise=x[0]), [0.5], method="Nelder-Mead").x[0]
    assert estim.fit(model, DATA, free=["noise"], workers=1).params["noise"] == pytest.approx(best, abs=1e-3)


@pytest.mark.slow
def test_the_particle_filter_has_the_last_word():
    """The unscented filter's peak is not this skewed model's. The true one comes from many particles along a line."""
    data = estim.simulate(skewed, 200, params={"rho": 0.3, "sigma": 0.9, "noise": 0.6}, noise=True, seed=1)
    fixed, grid = {"rho": 0.3, "noise": 0.6}, np.linspace(0.7, 1.2, 9)
    line = [estim.loglik(skewed, data, params={**fixed, "sigma": x}, particles=2048).value for x in grid]
    curve = np.polynomial.Polynomial.fit(grid, line, 4)
    how = {"params": fixed, "free": ["sigma"], "starts": 1, "workers": 1}
    gaussian = estim.fit(skewed, data, filter="unscented", **how).params["sigma"]
    top = curve(np.linspace(0.7, 1.2, 200)).max()
    assert top - curve(estim.fit(skewed, data, quick=True, **how).params["sigma"]) < 0.3 < top - curve(gaussian)


constant = estim.linear_model(
    lambda p: estim.Linear(transition=0.0, impact=0.0, loading=0.0, mean=p["mean"]),
    name="constant",
    parameters=[estim.Parameter("mean", 0.0), estim.Parameter("noise", 1.0, POSITIVE)],
    states=["x"],
    shocks=["e"],
    observables=[estim.Observable("y", "noise")],
)


@pytest.mark.parametrize("penalty", [None, lambda filtered, params: 0.0], ids=["scoring", "cma"])
def test_the_sandwich_gives_the_error_of_a_mean_of_autocorrelated_data(penalty):
    """The Hessian would give a third of it."""
    fit = estim.fit(replace(constant, penalty=penalty), ar1_data(2000, 1), starts=1, workers=1)
    assert fit.stderr["mean"] == pytest.approx(math.sqrt(6.41 / 2000), rel=0.25)
    assert fit.table().loc["mean", "slice_stderr"] == pytest.approx(math.sqrt((0.25 / 0.36 + 0.16) / 2000), rel=0.1)


def coverage(samples, truth, model=two_series, **how):
    hits = []
    for data in samples:
        fit = estim.fit(model, data, starts=1, workers=1, **how)
        hits.append([abs(fit.params[name] - value) < 1.96 * (fit.stderr[name] or 0) for name, value in truth.items()])
    return np.mean(hits, axis=0)


TRUTH = {p.name: p.default for p in FACTOR}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("persistence", "truth", "how"),
    [
        ((0.0, 0.0), TRUTH, {}),
        ((0.0, 0.0), TRUTH, {"long_run": True}),
        ((0.7, 0.6), TRUTH | PERSISTENCE, {"errors": "ar"}),
        ((0.7, 0.6), {"mean": 1.0}, {"free": ["mean"]}),  # white errors are assumed, and the mean is still consistent
    ],
    ids=["white", "long-run", "ar", "wrongly white"],
)
def test_95_percent_intervals_cover(persistence, truth, how):
    rates = coverage((persistent_sample(600, seed, persistence) for seed in range(200)), truth, **how)
    print(dict(zip(truth, rates, strict=True)))
    assert 0.92 <= rates.mean() <= 0.98
    assert rates.min() >= 0.9


@pytest.mark.slow
def test_intervals_from_the_curvature_alone_would_not_cover(monkeypatch):
    from estim.optimize.scoring import information

    monkeypatch.setattr(information, "sandwich", lambda covariance, *_: np.sqrt(covariance.diagonal()))
    assert coverage((persistent_sample(600, seed) for seed in range(100)), {"mean": 1.0}, free=["mean"])[0] < 0.8


def test_a_declared_start_finds_a_peak_that_the_others_miss():
    plain, how = replace(noisy_ar1, solve=with_two_peaks), {"params": {"mean": 2}, "free": ["mean"], "workers": 1}
    model = replace(plain, starts={"left": {"mean": -1.5}, "held": {"rho": 0.1}})
    assert len(estim.fit(plain, DATA, starts=2, **how).peaks) == 1
    peaks = estim.fit(model, DATA, starts=2, **how).peaks
    assert peaks["starts"].tolist() == ["defaults, given", "left (declared)"]
    assert peaks["mean"].tolist() == pytest.approx([1, -1], abs=0.15)
    assert estim.fit(model, DATA, starts=1, **how).peaks["starts"].tolist() == ["given"]
    ruled_out = estim.fit(model, DATA, starts=2, priors={"mean": stats.uniform(0.2, 4)}, **how)
    assert "declared" not in "".join(ruled_out.peaks["starts"])


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        ({"mean": 1.0}, "must map each start's name"),
        ([{"mean": 1.0}], "must map each start's name"),
        ({"left": {"meen": 1.0}}, "'left' in `starts`.*Did you mean 'mean'"),
        ({"left": {"rho": 2.0}}, "'left' in `starts`.*rho"),
    ],
)
def test_a_wrong_declared_start_is_named(starts, words):
    with pytest.raises(estim.InputError, match=words):
        replace(noisy_ar1, starts=starts)
