"""Models as people write them: their names, their helpers, and their arithmetic."""

import math
import subprocess
import sys
from dataclasses import replace

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import estim
from estim.likelihood.priors import Priors, record_of
from tests.toys import ar1_data, ar1_loglik, noisy_ar1

DATA = ar1_data(40, seed=2)
PHI = "\N{GREEK PHI SYMBOL}"  # Python reads it as GREEK SMALL LETTER PHI
PLAIN = replace(noisy_ar1, compiled=False)
MODEL_FILE = """
import estim
{imports}

def first_state(normals, p, state):
    state[0] = 0.5 / 0.6 * normals[0]

def step(state, shocks, season, p, outputs):
    state[0] = p.ϕ * state[0] + 0.5 * shocks[0, 0]
    outputs[0] = {output}

model = estim.Model(
    name="m", parameters=[estim.Parameter("ϕ", 0.7, (-1, 1))], states=["x"], shocks=["e"],
    observables=[estim.Observable("y", 0.4)], first_state=first_state, step=step, linear=True, compiled={compiled},
)
"""


def model_in(folder, files, imports, output, compiled):
    for name, text in {**files, "m.py": MODEL_FILE.format(imports=imports, output=output, compiled=compiled)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return estim.get_model(f"{folder / 'm.py'}:model")


def test_a_step_reads_greek_names_and_calls_modules_and_packages_here_and_in_another_process(tmp_path):
    files = {
        "helper.py": "import lib.deep.util\ndef f(x):\n    return lib.deep.util.g(x) + 0.25",
        "lib/__init__.py": "",
        "lib/deep/util.py": "def g(x):\n    return x + 0.5",
        "spare/other.py": "def h(x):\n    return x - 0.25",
    }
    model = model_in(tmp_path / "a", files, "import helper\nfrom spare.other import h", "h(helper.f(state[0]))", True)
    found = estim.loglik(model, DATA, params={"\N{GREEK SMALL LETTER PHI}": 0.8})
    assert found.value == pytest.approx(ar1_loglik(DATA))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).__globals__['helper'].f(1))"
    elsewhere = subprocess.run([sys.executable, "-c", code], input=cloudpickle.dumps(model.step), capture_output=True)
    assert elsewhere.stdout.strip() == b"1.75"


def test_two_models_keep_their_own_helpers_of_one_name(tmp_path):
    models = {
        mean: model_in(tmp_path / str(mean), {"own.py": f"MEAN = {mean}"}, "import own", "state[0] + own.MEAN", False)
        for mean in (0.5, 2.0)
    }
    for mean, model in models.items():
        assert estim.loglik(model, DATA, params={PHI: 0.8}).value == pytest.approx(ar1_loglik(DATA, mean=mean))


def test_both_solvers_read_greek_names():
    rules = estim.first_order(
        lambda now, later: [later.ϕ - 0.5 * now.ϕ, now.ϑ - 2 * now.ϕ], states={PHI: 0.0}, jumps={"ϑ": 0.0},
        shocks=[{PHI: 1.0}],
    )  # fmt: skip
    assert rules.slopes["ϑ"] == pytest.approx(2)
    solution = estim.Projection(
        states={PHI: (-1.0, 1.0)},
        unknowns={"ϑ": lambda now, p: now.ϕ},
        move=lambda now, e, p: dict(ϕ=0.5 * now.ϕ),  # noqa: C408
        residual=lambda now, later, p: now.ϑ - now.ϕ - p.ϵ * later.ϑ,
    )({"ϵ": 0.8})
    assert estim.evaluate(solution.policy.ϑ, 0.3) == pytest.approx(0.3 / (1 - 0.4))


@pytest.mark.parametrize("name", ["kalman", "unscented"])
@pytest.mark.parametrize("loading", [[[1.0, 0.0], [2.0, 0.0]], [[0.7, 0.0], [0.0, 0.3]]], ids=["at once", "by a lag"])
def test_stochastic_singularity_is_named(name, loading):
    model = estim.linear_model(
        lambda p: estim.Linear(transition=[[p["rho"], 0], [1, 0]], impact=[0.5, 0], loading=loading),
        name="m",
        parameters=[estim.Parameter("rho", 0.7, (-1, 1))],
        states=["x", "lag"],
        shocks=["e"],
        observables=[estim.Observable("y"), estim.Observable("z")],
    )
    with pytest.raises(estim.FilterError, match=r"determine z exactly .* \(stochastic singularity\)"):
        estim.loglik(model, DATA.assign(z=DATA["y"] ** 2), filter=name)


@pytest.mark.parametrize(
    "fault", [lambda: math.sqrt(-1), lambda: 1 / 0, lambda: math.exp(1000)], ids=["domain", "division", "overflow"]
)
@pytest.mark.parametrize("place", ["step", "penalty"])
def test_an_arithmetic_error_makes_a_point_impossible(fault, place):
    def step(state, shocks, season, p, outputs):
        noisy_ar1.step(state, shocks, season, p, outputs)
        outputs[0] += fault() if p.rho > 0.9 else 0

    def penalty(filtered, params):
        return fault() if params["rho"] > 0.9 else 0.0

    model = replace(PLAIN, **{place: {"step": step, "penalty": penalty}[place]})
    assert estim.log_posterior(model, DATA, free=["rho"])([0.95]) == -np.inf
    with pytest.raises(estim.InputError, match=f"{place}.* failed with"):
        estim.loglik(model, DATA, params={"rho": 0.95})


@pytest.mark.slow
def test_a_fit_passes_such_points_and_counts_them():
    def step(state, shocks, season, p, outputs):
        noisy_ar1.step(state, shocks, season, p, outputs)
        outputs[0] += 0 * math.sqrt(p.mean + 1)

    found, free = (estim.fit(m, DATA, free=["mean"], quick=True, workers=1) for m in (replace(PLAIN, step=step), PLAIN))
    assert found._results["failures"]["the model's arithmetic failed"] > 0
    assert found.params == pytest.approx(free.params, abs=0.01)


@pytest.mark.parametrize("periods", [np.int64(4), np.full(12, 4)], ids=["one", "by season"])
def test_numpys_integers_count_periods(periods):
    model = replace(PLAIN, periods=periods, learning_steps=np.int64(0), error_lags=np.int64(1))
    assert estim.loglik(model, DATA).value == pytest.approx(ar1_loglik(DATA))  # the step reads the first shock alone


@pytest.mark.parametrize(("dynare", "ours"), [("inv_gamma_pdf", "inv_gamma1"), ("INV_GAMMA2_PDF", "inv_gamma")])
def test_dynares_name_of_a_prior_leads_to_the_same_distribution(dynare, ours):
    with pytest.raises(estim.InputError, match=f"is '{ours}' here"):
        estim.Prior(dynare, 0.1, 0.05)


@pytest.mark.parametrize("sd", [0.01, 0.05])
def test_the_square_of_an_inverse_gamma_of_the_first_type_is_inverse_gamma(sd):
    parameter = estim.Parameter("sigma", 0.1, (0, np.inf))
    (law,) = Priors([parameter], {"sigma": record_of("sigma", estim.Prior("inv_gamma1", 0.1, sd))}).distributions
    first, second, inverse = (integrate.quad(lambda x, k=k: x**k * law.pdf(x), 0, np.inf)[0] for k in (1, 2, -2))
    assert (first, second) == pytest.approx((0.1, 0.1**2 + sd**2), rel=1e-5)
    shape = 1 / (1 - 1 / (second * inverse))  # E v × E 1/v = a / (a − 1)
    x = pd.Series([0.08, 0.1, 0.13])
    assert law.cdf(x) == pytest.approx(stats.invgamma(shape, scale=second * (shape - 1)).cdf(x**2), rel=1e-3)
