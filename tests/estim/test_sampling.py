import math
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import logsumexp

import estim
from estim.filters.base import choose_filter
from estim.likelihood.evaluator import Evaluator
from estim.likelihood.objective import Objective
from estim.likelihood.priors import Priors, record_of
from estim.likelihood.workers import Workers
from estim.parameters import FAMILIES, Parameter, Prior
from estim.sampling import SAMPLERS, chain, pmmh
from estim.sampling.adaptation.gaussian import GaussianObjective
from estim.sampling.adaptation.mixture import Mixture
from estim.sampling.adaptation.particles import noise_of
from estim.sampling.adaptation.warmup import warm_up
from estim.sampling.convergence import diagnose, import_arviz
from estim.sampling.verdicts import other_warnings
from estim.statespace.observations import prepare
from tests.toys import ar1_data, ar1_loglik, noisy_ar1, volatility

DATA = ar1_data(12, seed=3)
PRIORS = {"mean": stats.norm(0, 1), "sigma": stats.gamma(2, scale=0.3)}
NOISY = {"free": list(PRIORS), "priors": PRIORS, "filter": "bootstrap", "particles": 56, "starts": 2, "workers": 1}
DRAWS = {"emcee": 900, "smc": 400, "new": 2500}
SHORT = {"draws": 50, "chains": 2, "starts": 1, "workers": 1}
WITH_IDLE = replace(noisy_ar1, parameters=[*noisy_ar1.parameters, Parameter("idle", 0.1, prior=Prior("normal", 0, 1))])


def quadrature(priors, **grids):
    """Over two parameters: the log evidence, and the mean and sd of each."""
    (first, xs), (second, ys) = grids.items()
    logs = np.array([[ar1_loglik(DATA, **{first: x, second: y}) for y in ys] for x in xs])
    logs += priors[first].logpdf(xs)[:, None] + priors[second].logpdf(ys)
    weights, moments = np.exp(logs - logsumexp(logs)), {}
    for name, grid, marginal in ((first, xs, weights.sum(axis=1)), (second, ys, weights.sum(axis=0))):
        moments[name] = marginal @ grid, math.sqrt(marginal @ grid**2 - (marginal @ grid) ** 2)
    return logsumexp(logs) + math.log(np.diff(xs)[0] * np.diff(ys)[0]), moments


@pytest.fixture(scope="module")
def exact():
    return quadrature(PRIORS, mean=np.linspace(-4, 4, 81), sigma=np.linspace(0.01, 3, 150))


def recovers(posterior, moments):
    """The one check that every sampler must pass. Chains differ by processor, so it must hold for nearly any seed."""
    for name, (mean, sd) in moments.items():
        draws, ess = posterior.draws[name], posterior.ess_bulk[name]
        if ess < 400 or abs(draws.mean() - mean) > 4 * sd / math.sqrt(ess) or abs(draws.std() / sd - 1) > 0.12:
            return False
    return True


@pytest.mark.parametrize(
    "how",
    [
        *(
            pytest.param({"sampler": name, "draws": DRAWS.get(name, 800)}, marks=[pytest.mark.slow] * (name != "pmmh"))
            for name in [*SAMPLERS, "new"]
        ),
        pytest.param({"draws": 10_000, "particles": 24}, marks=pytest.mark.slow),
        pytest.param({"draws": 4000, "screen": "none"}, marks=pytest.mark.slow),
        pytest.param({"draws": 5000, "screen": "ensemble"}, marks=pytest.mark.slow),
        pytest.param({"draws": 5000, "screen": "unscented"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_samplers_recover_a_known_posterior_through_noise(exact, how, monkeypatch):
    monkeypatch.setitem(SAMPLERS, "new", "tests.parts.sampler:RandomWalk")
    posterior = estim.sample(noisy_ar1, DATA, seed=1, **(NOISY | how))
    assert posterior._results["noise"] > 0.5
    assert recovers(posterior, exact[1])
    assert posterior.converged
    assert abs(posterior.log_evidence - exact[0]) < min(0.3, 0.01 + 4 * posterior.log_evidence_error)


@pytest.mark.slow
def test_chains_mend_a_surrogate_that_is_far_off(exact, monkeypatch):
    def shifted(target):
        warm_up(target)
        (part,) = target.mixture.components
        frame = part.surrogate.frame._replace(centre=part.surrogate.frame.centre + 2.5 * part.surrogate.frame.sd)
        target.mixture = Mixture([part._replace(surrogate=part.surrogate._replace(frame=frame))], target.priors)

    monkeypatch.setattr(import_module("estim.sampling.sample"), "warm_up", shifted)
    assert recovers(estim.sample(noisy_ar1, DATA, seed=1, draws=900, **NOISY), exact[1])
    monkeypatch.setattr(pmmh.Pmmh, "_adapt", lambda *_: None)
    assert not recovers(estim.sample(noisy_ar1, DATA, seed=1, draws=900, **NOISY), exact[1])


@pytest.mark.slow
@pytest.mark.parametrize("sound", [True, False])
def test_slow_chains_of_an_exact_filter_move_the_errors_more_often(monkeypatch, sound):
    priors = {"sigma": PRIORS["sigma"], "noise": stats.gamma(4, scale=0.1)}
    grid = np.linspace(0.01, 2.5, 100)
    moments = quadrature(priors, sigma=grid, noise=grid)[1]

    monkeypatch.setattr(pmmh, "_POOR", 1)
    if not sound:
        walk = Mixture.walk
        monkeypatch.setattr(Mixture, "walk", lambda *given: (walk(*given)[0], 0.0) if given[-1] else walk(*given))
    posterior = estim.sample(noisy_ar1, DATA, free=list(priors), priors=priors, draws=400, starts=1, workers=1)
    moves = (posterior.draws.diff() != 0).mean()
    assert moves["noise"] > 0.95 > 0.9 > moves["sigma"]
    assert recovers(posterior, moments) == sound


@pytest.mark.parametrize(("accepts", "looks"), [(True, [2, 6]), (False, [2, 4, 6, 8])])
def test_a_stuck_chain_is_looked_at_early_but_ever_more_rarely(monkeypatch, accepts, looks):
    batches, seen, batch = [], [], pmmh.run_batch

    def counted(*arguments):
        batches.append(found := batch(*arguments))
        return found | {"rows": [[*row[:-1], accepts] for row in found["rows"]]}

    monkeypatch.setattr(pmmh, "run_batch", counted)
    monkeypatch.setattr(pmmh.Pmmh, "_adapt", lambda *_: seen.append(len(batches)))
    estim.sample(noisy_ar1, DATA, free=["mean"], draws=300, chains=1, starts=1, workers=1)
    assert seen == looks


def test_design_points_that_need_one_solve_go_to_one_worker():
    free, sent = [noisy_ar1.parameters[1], noisy_ar1.parameters[3]], []
    params = {p.name: p.default for p in noisy_ar1.parameters}
    objective = Objective(noisy_ar1, prepare(noisy_ar1, DATA), params, free, "converged", choose_filter(noisy_ar1))
    workers, points = Workers(objective), np.c_[[0.1, 0.1, 0.1, 0.7, 0.4, 0.4], np.linspace(-1, 0, 6)]
    compute = workers.compute
    workers.compute = lambda task, batch: sent.extend(len(tasks) for (tasks,) in batch) or compute(task, batch)
    values = GaussianObjective(Evaluator(workers, 0)).values(points, points[0])
    assert sent == [3, 1, 2]
    assert values == pytest.approx([ar1_loglik(DATA, **objective.params_at(point)) for point in points])


def test_only_the_modes_that_hold_a_chain_are_learnt_again():
    stuck = np.r_[np.zeros(28), np.arange(1, 73)][:, None]
    modes = np.r_[np.ones(28, int), np.arange(72) % 2]
    assert pmmh._to_learn(stuck, modes).ravel().tolist() == list(range(0, 64, 2))
    assert pmmh._to_learn(stuck[28:], modes[28:]).ravel().tolist() == list(range(1, 33))


@pytest.mark.parametrize("lost", [-1e7, -np.inf])
def test_a_rare_pass_that_loses_the_data_does_not_set_the_particles(lost):
    pairs = np.random.default_rng(0).standard_normal((2000, 2))
    assert [noise_of(sd * pairs) for sd in (0.1, 30)] == pytest.approx([0.1, 30], rel=0.05)
    pairs[::100, 0] = lost
    assert 1 < noise_of(pairs) < 1.2
    pairs[:1200, 0] = lost
    assert noise_of(pairs) > 1e6


def _no_jacobian(monkeypatch):
    parts = Priors.log_densities
    monkeypatch.setattr(Priors, "log_densities", lambda self, z: parts(self, z) - np.log(self.transform.slope(z)))


def _proposal_not_undone(monkeypatch):
    judge = chain._Chain._judge
    monkeypatch.setattr(chain._Chain, "_judge", lambda self, here, trial, _: judge(self, here, trial, 0.0))
    monkeypatch.setattr(chain._Point, "offered", lambda *_: 0.0)


@pytest.mark.slow
@pytest.mark.parametrize(("damage", "draws"), [(_no_jacobian, 500), (_proposal_not_undone, 300)])
def test_a_broken_sampler_fails_that_check(exact, monkeypatch, damage, draws):
    damage(monkeypatch)
    posterior = estim.sample(noisy_ar1, DATA, seed=1, draws=draws, **NOISY)
    posterior.ess_bulk = dict.fromkeys(posterior.ess_bulk, 400)  # it must fail for being wrong, not for being short
    assert not recovers(posterior, exact[1])


@pytest.mark.parametrize("family", FAMILIES)
def test_priors_have_their_mean_and_sd(family):
    (distribution,) = Priors([Parameter("x", 0.3)], {"x": record_of("x", Prior(family, 0.3, 0.1))}).distributions
    assert (distribution.mean(), distribution.std()) == pytest.approx((0.3, 0.1))


@pytest.mark.parametrize("bounds", [(0.2, 0.9), (0.2, math.inf), (-math.inf, 0.9)])
@pytest.mark.parametrize("prior", [Prior("normal", 0.4, 0.5), stats.truncnorm(0, np.inf, 0.1, scale=2)])
def test_a_cut_prior_integrates_to_one_on_the_unbounded_scale(bounds, prior):
    priors, z = Priors([Parameter("x", 0.5, bounds)], {"x": record_of("x", prior)}), np.linspace(-20, 20, 40_001)
    density = np.exp(priors.log_density(z[:, None]))
    assert integrate.trapezoid(density, z) == pytest.approx(1, abs=1e-3)
    assert priors.draw(np.random.default_rng(1), 20_000).mean() == pytest.approx(
        integrate.trapezoid(z * density, z), abs=0.05
    )


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"priors": {"rhoo": Prior("beta", 0.5, 0.1)}}, "Did you mean 'rho'"),
        ({"priors": {"rho": {"family": "beta", "mean": 0.5, "sd": 0.6}}}, "no beta law"),
        ({"priors": {"rho": {"family": "beta", "mean": 0.5}}}, "family, mean and sd"),
        ({"priors": {"rho": {"scipy": "beta", "a": 2}}}, "prior of rho cannot be used"),
        ({"priors": {"rho": stats.norm(9, 0.1)}}, "no mass between -1 and 1"),
        ({"priors": {"rho": stats.poisson(1)}}, "continuous"),
        ({"priors": {"rho": None}}, "has no prior"),
        ({"sampler": "nuts"}, "pmmh, emcee, smc"),
        ({"draws": 0}, "draws"),
    ],
)
def test_mistakes_are_explained(how, message, tmp_path):
    with pytest.raises(estim.InputError, match=message):
        estim.sample(noisy_ar1, DATA, out=tmp_path / "run", **how)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_posterior_that_leans_on_the_end_of_its_prior_is_recovered():
    grid = np.arange(4.001, 6, 0.002)  # midpoints. The data want far less, and the default is outside too
    weights = np.exp([ar1_loglik(DATA, mean=mean) for mean in grid])
    mean = np.average(grid, weights=weights)
    moments = {"mean": (mean, math.sqrt(np.average((grid - mean) ** 2, weights=weights)))}
    how = {"priors": {"mean": stats.uniform(4, 36)}, "filter": "kalman", "draws": 400, "starts": 1, "workers": 1}
    assert recovers(estim.sample(noisy_ar1, DATA, free=["mean"], **how), moments)


def test_the_penalty_is_a_term_that_can_be_switched_off():
    model = replace(noisy_ar1, penalty=lambda filtered, params: 500 * (params["mean"] - 3) ** 2)
    how = {"free": ["mean"], "draws": 50, "starts": 1, "workers": 1}
    on, off = (estim.sample(model, DATA, penalty=flag, **how) for flag in (True, False))
    assert on.draws["mean"].mean() == pytest.approx(3, abs=0.05)
    assert off.draws["mean"].mean() < 1


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    data = ar1_data(40, seed=4)
    out = tmp_path_factory.mktemp("run")
    return estim.sample(WITH_IDLE, data, free=["mean", "idle"], draws=20, starts=2, workers=1, out=out)


def test_arviz_opens_the_posterior(short_run):
    arviz = import_arviz()
    for found in (arviz.from_netcdf(short_run.folder / "posterior.nc"), estim.load(short_run.folder).to_arviz()):
        assert np.array_equal(found.posterior["mean"].values.ravel(), short_run.draws["mean"])
        assert found.sample_stats["lp"].shape == (4, 20)
        assert float(found.prior["idle"].std()) == pytest.approx(1, rel=0.1)
        assert np.array_equal(found.observed_data["y"], short_run.data["y"])
        assert float(found.posterior_predictive["y"].std()) == pytest.approx(math.sqrt(0.25 / 0.36 + 0.16), rel=0.25)
        assert set(arviz.summary(found).index) == {"mean", "idle"}
        assert found.prior_predictive["y"].dims == ("chain", "draw", "date")
        assert str(found.log_likelihood["date"].values[1])[:10] == "2000-02-01"


def test_the_terms_by_date_add_up_and_arviz_ranks_by_them():
    arviz, data = import_arviz(), ar1_data(40, seed=4)
    how = {"free": ["mean"], "draws": 100, "chains": 2, "starts": 1, "workers": 1}
    runs = {str(rho): estim.sample(noisy_ar1, data, start={"rho": rho}, **how) for rho in (-0.5, 0.8)}
    found = {name: run.to_arviz() for name, run in runs.items()}
    last = ar1_loglik(data, mean=runs["0.8"].draws["mean"].iloc[-1])
    assert float(found["0.8"].log_likelihood["data"][-1, -1].sum()) == pytest.approx(last, abs=0.01)
    assert list(arviz.compare(found).index) == ["0.8", "-0.5"]
    assert arviz.loo(found["0.8"], pointwise=True).pareto_k.shape == (40,)


def test_an_unconverged_run_says_so_first_with_the_remedy(short_run):
    page = (short_run.folder / "report.html").read_text()
    assert not short_run.converged
    assert page.index("have not converged") < page.index("--draws 60") < page.index("<table")


def test_a_parameter_that_the_data_cannot_see_is_named():
    posterior = estim.sample(WITH_IDLE, ar1_data(40, seed=4), free=["mean", "idle"], draws=300, starts=1, workers=1)
    assert any(text.startswith("The data do not identify idle:") for text in posterior.warnings)


def test_the_report_lists_the_modes_and_the_evidence(short_run):
    page = (short_run.folder / "report.html").read_text()
    assert "weight 1.000 ± 0.000, from 2 of the starts" in page
    assert f"{short_run.log_evidence:.2f} ± {short_run.log_evidence_error:.2g}" in page


@pytest.mark.slow
def test_the_conclusions_that_depend_on_the_prior_are_named():
    """With a normal prior and likelihood, doubling the prior's weight moves the mean by a known amount."""
    data, how = ar1_data(40, seed=4), {"free": ["mean"], "draws": 400, "starts": 1, "workers": 1}
    far, near = (estim.sample(noisy_ar1, data, priors={"mean": stats.norm(m, 0.5)}, **how) for m in (3.0, 0.5))
    mean, sd = far.draws["mean"].mean(), far.draws["mean"].std()
    assert far._results["prior_shift"]["mean"] == pytest.approx((3 - mean) * sd / 0.25, rel=0.1)
    assert [run.table()["note"].item() for run in (far, near)] == ["depends on the prior", ""]


def test_thin_tails_are_named_where_the_bulk_has_converged(short_run):
    bulk = {"rhat": {"mean": 1.0, "idle": 1.0}, "ess_bulk": {"mean": 300.0, "idle": 300.0}}
    results = short_run._results | bulk | {"ess_tail": {"mean": 99.0, "idle": 100.0}}
    (warning,) = (text for text in other_warnings(results, "kalman", True) if "tails" in text)
    assert "tails of mean have" in warning
    assert "--draws 60" in warning
    assert not any("tails" in text for text in short_run.warnings)  # it already says that it has not converged


@pytest.mark.slow
def test_a_stuck_chain_is_named():
    data = ar1_data(60, seed=5)
    far_too_noisy = {"start": {"noise": 0.05}, "filter": "bootstrap", "particles": 4, "sampler": "emcee", "starts": 1}
    posterior = estim.sample(noisy_ar1, data, free=["mean"], draws=200, workers=1, **far_too_noisy)
    assert "stuck" in posterior.warnings[0]
    assert np.isnan(diagnose(np.ones((2, 50, 1)))["rhat"]).all()


@pytest.mark.slow
def test_without_a_length_the_run_goes_on_until_it_converges():
    posterior = estim.sample(noisy_ar1, DATA, seed=2, **{**NOISY, "particles": 12})
    assert posterior.converged
    assert min(posterior.ess_bulk.values()) >= 200


def calibration_ranks(replications, bias=0.0):
    """Simulation-based calibration (Talts and others, 2018), with data drawn without the engine."""
    rng, ranks = np.random.default_rng(6), []
    for seed in range(replications):
        mean, sigma = rng.normal(0, 1), rng.gamma(6.25, 0.08)
        x = [rng.normal(0, sigma / 0.6)]
        for _ in range(25):
            x.append(0.8 * x[-1] + sigma * rng.normal())
        y = np.exp((mean + bias + np.array(x[1:])) / 2) * rng.standard_normal(25)
        data = pd.DataFrame({"y": y}, pd.period_range("2000-01", periods=25, freq="M"))
        draws = estim.sample(volatility, data, free=["mean", "sigma"], seed=seed, **SHORT).draws
        ranks.append((draws < [mean, sigma]).mean())
    return np.array(ranks)


@pytest.mark.slow
def test_simulation_based_calibration():
    assert all(stats.kstest(ranks, "uniform").pvalue > 0.005 for ranks in calibration_ranks(60).T)
    assert stats.kstest(calibration_ranks(15, bias=1.5)[:, 0], "uniform").pvalue < 0.005


def ranks_with_persistent_errors(replications, errors):
    """The errors' persistence is drawn from its prior too. Under white errors, the truth is not in the model."""
    rng, ranks = np.random.default_rng(7), []
    priors = {"mean": stats.norm(0, 1), "noise": stats.gamma(16, scale=0.1), "error_ar1_y": stats.beta(8, 2)}
    for seed in range(replications):
        truth = {name: prior.rvs(random_state=rng) for name, prior in priors.items()}
        lags = np.abs(np.subtract.outer(*2 * [np.arange(60)]))
        covariance = 0.25 / 0.36 * 0.8**lags + truth["noise"] ** 2 * truth["error_ar1_y"] ** lags
        y = rng.multivariate_normal(np.full(60, truth["mean"]), covariance)
        data = pd.DataFrame({"y": y}, pd.period_range("2000-01", periods=60, freq="M"))
        own = {name: prior for name, prior in priors.items() if errors == "ar" or name != "error_ar1_y"}
        draws = estim.sample(noisy_ar1, data, free=list(own), priors=own, errors=errors, seed=seed, **SHORT).draws
        ranks.append((draws < pd.Series(truth)[draws.columns]).mean())
    return pd.DataFrame(ranks)


@pytest.mark.slow
def test_simulation_based_calibration_with_autocorrelated_errors():
    ranks = ranks_with_persistent_errors(100, "ar")
    assert all(stats.kstest(ranks[name], "uniform").pvalue > 0.005 for name in ranks)
    assert stats.kstest(ranks_with_persistent_errors(20, "white")["noise"], "uniform").pvalue < 0.005
