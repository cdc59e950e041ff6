import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import multivariate_normal

import estim
from estim.filters import FILTERS, guided
from estim.filters.base import choose_filter, run_keys
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from tests.toys import ar1_data, ar1_loglik, local_level, noisy_ar1, volatility

DATA = ar1_data(60, seed=1)
EVERY = [*({"filter": name} for name in FILTERS), {"filter": "bootstrap", "resample_below": 0.4}]


def agrees(found, exact):
    """Within four standard errors, after the known bias of a log, and with an error small enough to mean something."""
    return found.error < 0.1 and abs(found.value + found.sd**2 / 2 - exact) < 4 * found.error + 1e-4


def nile(gaps):
    volume = sm.datasets.nile.load_pandas().data["volume"].to_numpy(copy=True)
    if gaps:
        volume[[0, *range(20, 40), *range(60, 80), 99]] = np.nan
    return pd.DataFrame({"volume": volume}, pd.period_range("1871", periods=100, freq="Y"))


def nile_oracle(data):
    model = sm.tsa.UnobservedComponents(data["volume"].to_numpy(), "llevel", loglikelihood_burn=0)
    model.ssm.initialize_known(np.zeros(1), np.full((1, 1), 1e7))
    return model.smooth([15099, 1469.1])


@pytest.mark.parametrize("name", ["kalman", "unscented", "auto"])
def test_exact_filters_give_the_joint_normal_density(name):
    found = estim.loglik(noisy_ar1, DATA, filter=name)
    assert found.value == pytest.approx(ar1_loglik(DATA), abs=1e-8)
    assert found.error == 0


@pytest.mark.parametrize("how", [*EVERY, {"filter": "new"}], ids=str)
def test_every_filter_agrees_with_it(how, monkeypatch):
    monkeypatch.setitem(FILTERS, "new", "tests.parts.filter:MultinomialFilter")
    found = estim.loglik(noisy_ar1, DATA, particles=3000, repeat=16, seed=2, **how)
    assert agrees(found, ar1_loglik(DATA))
    assert not agrees(found, ar1_loglik(DATA, noise=0.5))
    assert found.filtered["y"].to_numpy() == pytest.approx(estim.loglik(noisy_ar1, DATA).filtered["y"], abs=0.03)
    assert found.by_date["loglik"].sum() == pytest.approx(found.value)


def test_the_nile_value():
    assert estim.loglik(local_level, nile(gaps=False), filter="kalman").value == pytest.approx(-641.58558, abs=1e-5)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("how", EVERY, ids=str)
def test_the_nile_against_statsmodels(how, gaps):
    data = nile(gaps)
    assert agrees(estim.loglik(local_level, data, particles=5000, repeat=12, seed=3, **how), nile_oracle(data).llf)


def mean_likelihood_ratio(name, threshold=1.0, spoil=lambda guide: guide):
    """With so few particles the log is far too low, and only an unbiased filter's mean is right. Returns a z-score."""
    data = DATA[:8]
    space, observations = StateSpace(noisy_ar1), prepare(noisy_ar1, data)
    chosen = choose_filter(noisy_ar1, name, 9, threshold)
    guide = chosen.learn(space, observations, 0)
    guide = guide and spoil(guide)
    logs = [chosen.run(space, observations, run_keys(seed, observations), guide).loglik for seed in range(6000)]
    ratios = np.exp(np.array(logs) - ar1_loglik(data))
    return (ratios.mean() - 1) / (ratios.std() / math.sqrt(ratios.size))


def misleading(guide):
    return guide._replace(pull=guide.pull + 1, mean=guide.mean - 0.5, effort=np.resize([1.0, 2.5], len(guide.effort)))


@pytest.mark.parametrize("case", [("bootstrap",), ("bootstrap", 0.5), ("guided",), ("guided", 1.0, misleading)])
def test_unbiased_filters_are_unbiased(case):
    assert choose_filter(noisy_ar1, case[0]).unbiased
    assert abs(mean_likelihood_ratio(*case)) < 3.5


def test_a_guided_filter_that_forgets_its_scores_is_caught(monkeypatch):
    conclude = guided.Guided.conclude

    def forgetful(self, particles, report):
        conclude(self, particles, report)
        self._scores[:] = 0

    monkeypatch.setattr(guided.Guided, "conclude", forgetful)
    assert abs(mean_likelihood_ratio("guided", spoil=misleading)) > 3.5


def test_guiding_and_tempering_help_with_sharp_data():
    def error(name):
        runs = estim.loglik(noisy_ar1, DATA, params={"noise": 0.02}, filter=name, particles=500, repeat=12).runs
        return np.sqrt(np.mean((np.array(runs) - ar1_loglik(DATA, noise=0.02)) ** 2))

    assert error("guided") < 0.2
    assert error("tempered") < error("bootstrap") / 3


@pytest.mark.parametrize("name", ["bootstrap", "guided", "tempered"])
def test_stochastic_volatility_against_the_particles_library(name):
    import particles
    from particles import state_space_models

    rng, x = np.random.default_rng(4), [-1.0]
    for _ in range(99):
        x.append(-1 + 0.9 * (x[-1] + 1) + 0.4 * rng.normal())
    y = np.exp(np.array(x) / 2) * rng.standard_normal(100)
    np.random.seed(5)  # noqa: NPY002  # the library has no other seed
    peer, theirs = state_space_models.StochVol(mu=-1.0, rho=0.9, sigma=0.4), []
    for _ in range(8):
        smc = particles.SMC(fk=state_space_models.Bootstrap(ssm=peer, data=y), N=20_000)
        smc.run()
        theirs.append(smc.logLt)

    data = pd.DataFrame({"y": y}, pd.period_range("2000-01", periods=100, freq="M"))
    params = {"mean": -1.0, "rho": 0.9, "sigma": 0.4}
    ours = estim.loglik(volatility, data, params=params, filter=name, particles=10_000, repeat=8)
    error = math.hypot(ours.error, np.std(theirs, ddof=1) / math.sqrt(8))
    assert abs(ours.value - np.mean(theirs)) < 4 * error < 0.2


@pytest.mark.parametrize("name", ["bootstrap", "guided", "tempered"])
def test_threads_do_not_change_the_result(name):
    def run(threads, seed=6):
        return estim.loglik(
            noisy_ar1, DATA, params={"noise": 0.05}, filter=name, particles=7000, threads=threads, seed=seed
        ).value

    assert run(1) == run(2) == run(5) != run(1, seed=7)


@pytest.mark.parametrize("name", FILTERS)
def test_an_observation_fifty_sd_away_is_finite_and_named(name):
    data = DATA.copy()
    data.loc["2002-07", "y"] += 50 * 0.7
    found = estim.loglik(noisy_ar1, data, filter=name, particles=500)
    assert -math.inf < found.value < ar1_loglik(DATA) - 500
    assert "2002-07" in found.warnings[0]
    assert not estim.loglik(noisy_ar1, DATA, filter=name, particles=500).warnings


def _start_with_constant(normals, p, state):
    state[0], state[1] = 0.0, p.mean


def _step_with_constant(state, shocks, season, p, outputs):
    outputs[0] = state[1]


@pytest.mark.parametrize("name", FILTERS)
def test_states_with_no_variance(name):
    model = replace(noisy_ar1, states=["x", "mean"], first_state=_start_with_constant, step=_step_with_constant)
    found = estim.loglik(model, DATA, filter=name, particles=200)
    assert found.value == pytest.approx(ar1_loglik(DATA, sigma=0.0), abs=1e-4)


def _start_with_sum(normals, p, state):
    state[0], state[1] = p.sigma / math.sqrt(1 - p.rho**2) * normals[0], 0.0


def _step_with_sum(state, shocks, season, p, outputs):
    state[0] = p.rho * state[0] + p.sigma * shocks[0, 0]
    state[1] = state[0] + (state[1] if season % 3 else 0.0)
    outputs[0], outputs[1] = p.mean + state[0], state[1] / 3


@pytest.mark.parametrize("name", ["kalman", "guided"])
@pytest.mark.parametrize("dated", ["quarter", "first month"])
def test_quarterly_means_beside_monthly_data(name, dated):
    observables = [estim.Observable("y", "noise"), estim.Observable("q", 0.1, quarterly=True)]
    model = replace(
        noisy_ar1, states=["x", "sum"], observables=observables, first_state=_start_with_sum, step=_step_with_sum
    )
    y = DATA["y"]["2000-02":"2001-12"]  # the sample starts in February
    q = pd.Series(np.linspace(-0.3, 0.4, 7), pd.period_range("2000Q2", periods=7, freq="Q"))

    t = np.arange(len(y))
    loadings = np.vstack([np.eye(len(y)), [((t - 2) // 3 == k) / 3 for k in range(7)]])
    covariance = loadings @ (0.25 / 0.36 * 0.8 ** np.abs(t[:, None] - t)) @ loadings.T
    exact = multivariate_normal(cov=covariance + np.diag([0.16] * len(y) + [0.01] * 7)).logpdf(np.r_[y - 0.5, q])
    data = {"y": y, "q": q} if dated == "quarter" else pd.DataFrame({"y": y, "q": q.asfreq("M", how="start")})
    assert agrees(estim.loglik(model, data, filter=name, repeat=12), exact)


@pytest.mark.parametrize("gaps", [False, True])
def test_smoothing_against_the_kalman_smoother(gaps):
    data = nile(gaps)
    by_particles = replace(local_level, linear=False)
    oracle, bands = nile_oracle(data), estim.smooth(by_particles, data, paths=600, particles=600, seed=8).bands(0.9)
    level, shock = (bands[bands["name"] == name] for name in ("volume", "e"))
    sd = np.sqrt(oracle.smoothed_state_cov[0, 0])
    assert np.abs((level["mean"] - oracle.smoothed_state[0]) / sd).max() < 0.25
    assert np.abs((level["mean"] - oracle.filtered_state[0]) / sd).max() > 1.5
    assert ((level["high"] - level["low"]) / sd).to_numpy() == pytest.approx(2 * 1.645, rel=0.2)
    assert shock["mean"].to_numpy() == pytest.approx(oracle.smoothed_state_disturbance[0] / 1469.1**0.5, abs=0.2)


def test_a_target_sd_is_met_without_waste():
    found = estim.loglik(noisy_ar1, DATA, filter="bootstrap", target_sd=0.3, repeat=60, seed=9)
    assert 0.12 < found.sd < 0.35
    with pytest.raises(estim.InputError, match="cannot reach"):
        estim.loglik(noisy_ar1, DATA, filter="bootstrap", target_sd=1e-5)


def test_one_run_says_that_it_has_no_error():
    found = estim.loglik(noisy_ar1, DATA, filter="guided")
    assert found.error is found.sd is None
    assert "no Monte Carlo error" in repr(found)


@pytest.mark.parametrize("name", ["bootstrap", "kalman"])
def test_weight_outside_the_domain_is_measured(name):
    def solve(params, accuracy):
        return estim.Solution(noisy_ar1.solve(params, accuracy), domain={"y": (0.5, math.inf)})

    found = estim.loglik(replace(noisy_ar1, solve=solve), DATA, filter=name)
    assert np.corrcoef(found.by_date["outside"] > 0.5, found.filtered["y"] < 0.5)[0, 1] > 0.95
    assert "outside the domain" in found.warnings[0]


def _bent(state, shocks, season, p, outputs):
    state[0] = abs(state[0]) + shocks[0, 0]
    outputs[0] = state[0]


def _forgetful(state, shocks, season, p, outputs):
    state[0] = shocks[0, 0]


def _uses_pandas(state, shocks, season, p, outputs):
    state[0] = pd.Series([p.rho * state[0], p.sigma * shocks[0, 0]]).sum()
    outputs[0] = p.mean + state[0]


@pytest.mark.parametrize(
    ("model", "how", "message"),
    [
        (replace(noisy_ar1, step=_bent), {}, "says that it is linear"),
        (replace(noisy_ar1, step=_forgetful), {"filter": "guided"}, "2000-01 no probability"),
        (replace(noisy_ar1, step=_uses_pandas), {}, "cannot compile the model's function '_uses_pandas'"),
        (replace(noisy_ar1, linear=False), {"filter": "kalman"}, "needs a linear model"),
        (replace(noisy_ar1, observables=[estim.Observable("y")]), {"filter": "guided"}, "measurement error"),
        (volatility, {"filter": "ensemble"}, "needs normal errors"),
        (noisy_ar1, {"filter": "guidd"}, "Did you mean 'guided'"),
        (noisy_ar1, {"particles": 0}, "particles must be a whole number"),
        (noisy_ar1, {"seed": -1}, "seed"),
    ],
)
def test_mistakes_are_explained(model, how, message):
    with pytest.raises(estim.InputError, match=message):
        estim.loglik(model, DATA, **how)


def test_a_step_can_run_uncompiled():
    model = replace(noisy_ar1, step=_uses_pandas, compiled=False)
    assert estim.loglik(model, DATA).value == pytest.approx(ar1_loglik(DATA))
