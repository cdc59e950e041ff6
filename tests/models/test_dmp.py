import numpy as np
import pytest
from scipy import stats

import estim

PARAMS = {p.name: p.default for p in estim.get_model("dmp").parameters}


def test_the_solution_agrees_with_iteration_on_a_markov_chain():
    rho, sigma, b, eta, s, iota, beta = (PARAMS[name] for name in ("rho", "sigma", "b", "eta", "s", "iota", "beta"))
    x = np.linspace(-0.15, 0.15, 401)
    chances = stats.norm.pdf(x, rho * x[:, None], sigma)
    chances /= chances.sum(axis=1, keepdims=True)
    cost, job = 0.474 * np.exp(x) + 0.11 * np.exp(0.449 * x), np.ones_like(x)
    for _ in range(3000):
        tightness = np.maximum((np.maximum(job, 0) / cost) ** iota - 1, 0) ** (1 / iota)
        wage = eta * (np.exp(x) + cost * tightness) + (1 - eta) * b
        job = beta * chances @ (np.exp(x) - wage + (1 - s) * job)
    finding = tightness / (1 + tightness**iota) ** (1 / iota)
    inner = np.abs(x) < 0.1
    assert estim.solve("dmp").rules({"x(-1)": x[inner] / rho})["finding"] == pytest.approx(finding[inner], abs=1e-4)
    assert finding[inner].min() == 0


def test_the_flows_account_for_the_change_in_unemployment():
    path = estim.simulate("dmp", 200, seed=1)
    following = path["ur"] * (1 - path["jfr"]) + (1 - path["ur"]) * path["jsr"]
    assert following.to_numpy()[:-1] == pytest.approx(path["ur"].to_numpy()[1:], abs=1e-6)


def test_the_published_moments_come_back():
    table = estim.replicate("dmp").tables["replication"]
    assert table["ours"].to_numpy() == pytest.approx([0.257, 0.174, 0.267, 0.013, -0.567], abs=0.01)
