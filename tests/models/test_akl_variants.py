"""The paper's other four models, and the benchmark's details."""

import numpy as np
import pytest
from scipy.optimize import brentq
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import estim
from data_pipelines import recipes
from estim.analysis.methods.origins import filtered_draws, last_states
from estim.analysis.methods.paths import Projector
from estim.filters.base import choose_filter
from estim.statespace.observations import prepare
from estim.statespace.simulation import settle
from estim.statespace.space import StateSpace
from models import akl
from models.akl.kernel import TunedKernel
from models.akl.measurement import REGIMES
from models.akl.solution import linearized
from models.akl.solution.lookup import GROUP

SEASONS = tuple(range(12)) * 2
variants = pytest.mark.parametrize("model", [akl.no_floor, akl.no_firing_cost, akl.uniform], ids=lambda m: m.name)


def paths(projector, slump=-0.45):
    """Two years of a deepening slump, from the same first states in any layout."""
    rng = np.random.default_rng(0)
    first = projector.kernel.start(0.3 * rng.standard_normal((len(projector.space.states), 64)))
    return projector.follow(first, 0.5 * projector.normals(rng, SEASONS, 64) + slump, SEASONS)[1]


@variants
@pytest.mark.parametrize("accuracy", ["paper", "converged"])
def test_a_variant_runs_on_the_tuned_step_which_equals_the_plain_one(model, accuracy):
    space = StateSpace(estim.get_model(model.name), accuracy=accuracy)
    assert isinstance(space.kernel, TunedKernel)
    gaps = np.abs(paths(Projector(space, model.outputs)) - paths(Projector(space, model.outputs, plain=True)))
    assert np.quantile(gaps, 0.99) < 1e-4  # without firing costs, rounding can close a market a week sooner


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (akl.no_firing_cost, {"phi": 1e-9}),
        (akl.uniform, {"ability_a": 1, "ability_b": 1}),
        (akl.no_floor, {"phi": 1e-9, "w_min": 1e-9}),
    ],
    ids=["no-firing-cost", "uniform", "no-floor"],
)
def test_a_variant_is_a_limit_of_the_benchmark(model, limit):
    shared = {name: value for name, value in model.published.items() if name != "z0"}
    general = StateSpace(akl.benchmark, {**shared, **limit})
    own = {"z0": general.solution.policy.economy.z0} if "z0" in model.published else {}
    expected, found = (paths(Projector(space, ["jfr", "ur"])) for space in (general, StateSpace(model, own)))
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "z0"), [(akl.no_floor, 0.78073), (akl.no_firing_cost, 0.24832), (akl.uniform, 0.25257)]
)
def test_home_production_is_that_of_table_8(model, z0):
    assert estim.solve(model, accuracy="paper").policy.economy.z0 == pytest.approx(z0, abs=5e-6)


def test_the_details_obey_the_models_identities():
    names = [*akl.benchmark.outputs, *akl.benchmark.details]
    v = dict(zip(names, paths(Projector(StateSpace(akl.benchmark), names)).swapaxes(0, 1), strict=True))
    shares = {"low": 0.25, "middle": 0.35, "high": 0.4}
    np.testing.assert_allclose(sum(v[regime] for regime in REGIMES), 1)
    np.testing.assert_allclose(sum(w * v[f"ur_{g}"] for g, w in shares.items()), v["ur"])
    np.testing.assert_allclose(sum(w * v[f"ur_{g}"] * v[f"jfr_{g}"] for g, w in shares.items()), v["ur"] * v["jfr"])
    losing = sum(w * (1 - v[f"ur_{g}"]) * v[f"jsr_{g}"] for g, w in shares.items())
    np.testing.assert_allclose(losing, (1 - v["ur"]) * v["jsr"])
    assert all(v[name].max() > 1e-3 for name in (*REGIMES, "layoffs"))
    assert (v["job_losers"] <= v["firing"] + v["closed"] + 1e-12).all()


def test_steady_vacancies_fill_as_many_jobs_as_end():
    space = StateSpace(akl.benchmark)
    policy, state = space.solution.policy, settle(space)[0]
    n, e = state[1 : 1 + policy.ability.size], policy.economy
    p = e.s * n / (1 - n)
    theta = p / (1 - p**e.nu) ** (1 / e.nu)  # the matching function, inverted
    found = Projector(space, ["vacancies", "layoffs"]).follow(state[None], np.zeros((1, 4, 1)), [0])[1].ravel()
    assert found == pytest.approx([policy.weight @ (theta * (1 - n)), 0], abs=1e-7)


def test_replayed_particles_are_the_filters_own(us_data):
    space, observations = StateSpace(akl.benchmark), prepare(akl.benchmark, us_data["2007":"2009"])
    chosen, detailed = choose_filter(akl.benchmark, "guided", 256), Projector(space, ["ur", "vacancies"])
    draws = filtered_draws(detailed, observations, chosen, 0, 64, range(36, 72))
    filtered = estim.loglik(akl.benchmark, us_data["2007":"2009"], threads=1).filtered
    np.testing.assert_allclose([drawn.values[0].mean() for drawn in draws], filtered["ur"], atol=6e-4)
    plain, tuned = (last_states(p, observations, chosen, 0, 64)[0] for p in (detailed, Projector(space, ["ur"])))
    markets = space.solution.policy.ability.size
    employment = tuned.reshape(64, -1, 2, GROUP)[:, :, 0].reshape(64, -1)[:, :markets]
    np.testing.assert_allclose(plain[:, 1 : 1 + markets], employment, atol=2e-3)


def test_the_linear_model_is_the_slope_of_the_nonlinear_equations():
    """Appendix I's equations are solved under perfect foresight, after a tiny shock."""
    p, months, tiny = {q.name: q.default for q in akl.linear.parameters}, 400, 1e-6
    y, weight, z = linearized.abilities(p)
    assert weight @ z / (weight @ y) == pytest.approx(0.75, abs=1e-3)

    def worth(theta, a, y, z):
        cost = p["kappa"] * (1 + theta ** p["nu"]) ** (1 / p["nu"])
        return (
            (1 - p["gamma"]) * (y * np.exp(a) - z) - p["gamma"] * p["kappa"] * theta + (1 - p["s"]) * cost
        ) / 1.00415

    def tightness(value):
        return ((value / p["kappa"]) ** p["nu"] - 1) ** (1 / p["nu"])

    def outputs(size):
        thetas = [
            [
                brentq(lambda t, m=m: t - tightness(worth(t, 0, *m)), 0.05, 20, xtol=1e-15)
                for m in zip(y, z, strict=True)
            ]
        ]
        for t in range(months, 0, -1):
            thetas.append(tightness(worth(np.array(thetas[-1]), size * p["sigma"] * p["rho"] ** t, y, z)))
        steady, *rates = (np.array(thetas) ** -p["nu"] + 1) ** (-1 / p["nu"])
        u, found = p["s"] / (p["s"] + steady), []
        for rate in rates[:-13:-1]:
            found.append([weight @ (rate * u) / (weight @ u), p["s"], weight @ u])
            u = p["s"] * (1 - u) + (1 - rate) * u
        return np.array(found)

    calm, hit = (estim.simulate(akl.linear, shocks=size * np.eye(12)[0]) for size in (0, 1))
    np.testing.assert_allclose(calm, outputs(0), rtol=1e-10)
    np.testing.assert_allclose(hit - calm, (outputs(tiny) - outputs(0)) / tiny, atol=1e-6)


def test_the_linear_likelihood_is_statsmodels(us_data):
    policy = estim.solve(akl.linear).policy
    oracle = KalmanFilter(3, 11, 1, tolerance=0)  # its state has the month's shock in it
    oracle.bind(np.ascontiguousarray(us_data))
    oracle["design"], oracle["obs_intercept"] = policy.loadings[:3], policy.steady[:3]
    oracle["transition"] = np.diag([policy.rho, *[1] * 10]) @ policy.transition
    oracle["selection"], oracle["state_cov"] = np.eye(11, 1), [[policy.sigma**2]]
    oracle["obs_cov"] = np.diag([0, 0.0029**2, 0.0065**2])
    oracle.initialize_stationary()
    found = estim.loglik("akl-linear", us_data)
    assert found.filter == "kalman"
    assert found.value == pytest.approx(oracle.loglike(), abs=1e-5)


def test_the_linear_models_smoothed_history_has_the_exact_series(us_data):
    data = us_data["2000":"2009"]
    table = estim.counterfactual(akl.linear, data=data, variables=["jfr"], paths=4).table()
    np.testing.assert_allclose(table["history"], recipes.worker_flows("2000", "2009", detrend="none")["jfr"], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["akl-no-floor", "akl-no-firing-cost", "akl-uniform", "akl-linear"])
def test_each_can_be_fitted_and_sampled(name):
    data = estim.simulate(name, 60, noise=True, seed=1)
    truth = estim.get_model(name).published["sigma_jsr"]
    start = {"sigma_jsr": 2 * truth} | ({} if name == "akl-linear" else {"penalty_weight": 0})
    small = {"free": ["sigma_jsr"], "particles": 128, "threads": 1, "errors": "white", "long_run": False}
    fit = estim.fit(name, data, params=start, quick=True, **small)
    posterior = estim.sample(name, data, start=fit, draws=50, chains=2, **small)
    assert [fit.params["sigma_jsr"], posterior.draws["sigma_jsr"].mean()] == pytest.approx([truth] * 2, rel=0.3)
