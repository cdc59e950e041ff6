"""Posteriors with several modes, whose weights and evidence are known by quadrature."""

import math
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import estim
from estim.runs.files import plain
from estim.sampling import chain, pmmh
from estim.sampling.adaptation import mixture, warmup
from estim.sampling.adaptation.mixture import Mixture
from estim.sampling.adaptation.warmup import warm_up
from tests.toys import ar1_data, ar1_loglik, noisy_ar1

DATA = ar1_data(24, seed=3)
PRIORS = {"a": stats.norm(0.3, 1.5), "b": stats.norm(-0.2, 1.5)}
NOISY = {"priors": PRIORS, "filter": "bootstrap", "particles": 100, "workers": 1}


def _v(x, left, right):
    """Zero at −1 and at 1, with these slopes."""
    return np.where(x < 0, -left, right) * (x - np.sign(x))


def _mean(a):
    return 0.5 + _v(a, 16.0, 5.0)


def _log_sigma(b):
    return math.log(0.5) + _v(b, 3.0, 6.0)


def _solve(params, accuracy):
    mean, sigma = float(_mean(params["a"])), math.exp(np.clip(_log_sigma(params["b"]), -8, 4))
    return noisy_ar1.solve({"mean": mean, "rho": 0.8, "sigma": sigma}, accuracy)


folded = replace(
    noisy_ar1,
    name="folded",
    parameters=[estim.Parameter("a", 0.9), estim.Parameter("b", 1.0), noisy_ar1.parameters[-1]],
    solve=_solve,
)


def quadrature(free, basins=False):
    """The log evidence, and each orthant's weight. The covariance does not depend on `a`, so a row is one solve.

    The `basins` of the modes are not quite the orthants: in `b` they meet at the lowest point of a shallow valley.
    """
    grid, y, t = np.arange(-3, 3, 0.004) + 0.002, DATA["y"].to_numpy(), np.arange(len(DATA))
    bs, logs = grid if "b" in free else np.ones(1), []
    for b in bs:
        sigma = math.exp(np.clip(_log_sigma(b), -8, 4))
        covariance = sigma**2 / 0.36 * 0.8 ** np.abs(t[:, None] - t) + 0.16 * np.eye(t.size)
        logs.append(stats.multivariate_normal(cov=covariance).logpdf(y - _mean(grid)[:, None]))
    logs = np.array(logs) + PRIORS["a"].logpdf(grid) + (PRIORS["b"].logpdf(bs)[:, None] if "b" in free else 0)
    valley = bs[np.where(np.abs(bs) < 0.8, logsumexp(logs, axis=1), np.inf).argmin()] if basins else 0
    orthants = (grid > 0) + 2 * (bs[:, None] > valley) * ("b" in free)
    weights = np.bincount(orthants.ravel(), np.exp(logs - logsumexp(logs)).ravel())
    return logsumexp(logs) + len(free) * math.log(0.004), weights


def weights_of(posterior):
    orthants = (posterior.draws > 0).to_numpy() @ [1, 2][: posterior.draws.shape[1]]
    return np.bincount(orthants, minlength=2 ** posterior.draws.shape[1]) / len(orthants)


def is_right(posterior, free):
    evidence, weights = quadrature(free)
    close = abs(posterior.log_evidence - evidence) < min(0.3, 3 * posterior.log_evidence_error)
    return close and np.abs(weights_of(posterior) - weights).max() < 0.05


def test_the_quadrature_uses_the_toys_likelihood():
    at = {"a": -1.02, "b": 1.1}
    exact = ar1_loglik(DATA, mean=float(_mean(at["a"])), sigma=math.exp(_log_sigma(at["b"])))
    assert estim.loglik(folded, DATA, params=at).value == pytest.approx(exact)


@pytest.mark.slow
@pytest.mark.parametrize("free", [["a"], ["a", "b"]], ids=["two", "four"])
@pytest.mark.parametrize("seed", range(6))
def test_modes_are_found_and_weighed_through_noise(free, seed):
    posterior = estim.sample(folded, DATA, free=free, seed=seed, **NOISY)
    assert posterior._results["noise"] > 0.3
    assert posterior.converged
    assert is_right(posterior, free)
    basins = np.sort(quadrature(free, basins=True)[1])[::-1]
    assert posterior.modes["weight"].to_numpy() == pytest.approx(basins, abs=0.05)


@pytest.mark.parametrize("chains", [2, 4])
def test_without_jumps_a_run_says_that_it_has_not_converged(monkeypatch, chains):
    monkeypatch.setattr(pmmh, "JUMPS", 0.0)
    posterior = estim.sample(folded, DATA, free=["a"], draws=150, chains=chains, starts=6, **NOISY)
    assert not is_right(posterior, ["a"])
    assert not posterior.converged
    assert any("weights have not converged" in text for text in posterior.warnings)


def test_chains_that_agree_on_a_wrong_weight_have_not_converged(monkeypatch):
    monkeypatch.setattr(pmmh, "JUMPS", 0.0)
    monkeypatch.setattr(Mixture, "starts", lambda self, count, _: np.tile(self.components[0].anchor, (count, 1)))
    posterior = estim.sample(folded, DATA, free=["a"], draws=300, starts=6, **NOISY)
    assert posterior.rhat["a"] < 1.05
    assert not posterior.converged
    assert "weights have not converged" in posterior.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("free", [["a"], ["a", "b"]], ids=["two", "four"])
@pytest.mark.parametrize("sampler", ["emcee", "smc"])
def test_the_other_samplers_are_right_or_say_so(free, sampler):
    posterior = estim.sample(folded, DATA, free=free, sampler=sampler, draws=500, **NOISY)
    assert is_right(posterior, free) or not posterior.converged


@pytest.fixture(scope="module")
def warmed_up():
    """The target of a run with two modes."""
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        sample = import_module("estim.sampling.sample")
        patch.setattr(sample, "warm_up", lambda target: warm_up(target) or seen.append(target))
        estim.sample(folded, DATA, free=["a"], draws=4, chains=1, starts=6, **NOISY)
    return seen[0]


@pytest.mark.parametrize("sound", [True, False])
def test_paced_jumps_weigh_the_modes_though_they_are_offered_evenly(warmed_up, monkeypatch, sound):
    parts = [
        part._replace(log_mass=0.0, surrogate=part.surrogate._replace(level=part.surrogate.level - part.log_mass))
        for part in warmed_up.mixture.components
    ]
    evidence, weights = quadrature(["a"])
    pace = evidence + math.log(Mixture(parts, warmed_up.priors).tries)
    plan = {"priors": warmed_up.priors.records, "particles": 100, "screen": "none", "jumps": 1, "pace": pace, "fast": 0}
    if not sound:
        length = chain._Chain._length
        monkeypatch.setattr(chain._Chain, "_length", lambda *given: length(*given) ** 0.25)
    state, rows = chain.first_state(parts[0].anchor, np.random.default_rng(0)), []
    for seed in range(60):
        batch = chain.run_batch(warmed_up.evaluator.objective, state, plan | {"components": plain(parts)}, seed)
        state, rows = batch["state"], rows + batch["rows"]
    assert (abs(np.mean(np.array(rows)[:, 0] > 0) - weights[1]) < 0.05) == sound


def test_jumps_that_are_drawn_in_pieces_keep_their_own_densities(warmed_up, monkeypatch):
    monkeypatch.setattr(mixture, "_TRIES_AT_ONCE", 4 * warmed_up.mixture.tries)
    jumps = warmed_up.mixture.jumps(11, np.random.default_rng(0))
    assert np.allclose(jumps.located, warmed_up.mixture.locate(jumps.points))
    assert np.logaddexp(jumps.rest, jumps.located.log_weight) == pytest.approx(jumps.total)
    assert jumps.points.shape == (11, 1)


def test_a_surrogate_that_grows_over_an_earlier_one_takes_its_place(warmed_up, monkeypatch):
    """The first is made far too narrow, as if its rounds had seen only a part of a ridge."""
    component, peak = warmup._Rounds.component, warmed_up.modes[0]

    def narrowed(rounds):
        found = component(rounds)
        if rounds.start.starts != ["first"]:
            return found
        frame = found.surrogate.frame._replace(sd=found.surrogate.frame.sd / 30)
        return found._replace(surrogate=found.surrogate._replace(frame=frame), log_mass=found.log_mass - math.log(30))

    monkeypatch.setattr(warmup._Rounds, "component", narrowed)
    aside = peak._replace(point=peak.point + np.sqrt(peak.covariance[0]), starts=["second"])
    target = replace(warmed_up, modes=[peak._replace(starts=["first"]), aside])
    warm_up(target)
    assert [mode.starts for mode in target.modes] == [["first", "second"]]
    assert target.mixture.components[0].log_mass == pytest.approx(warmed_up.mixture.components[0].log_mass, abs=0.7)
