"""A user's way from a new file to an estimate, and the mistakes on it."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import estim
from tests.toys import ar1_data, ar1_loglik, noisy_ar1

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = {
    name: body
    for page in ("solver.md", "models.md")
    for body, name in re.findall(r"```python\n(# (\w+\.py); .*?)```", (DOCS / page).read_text(), re.DOTALL)
}


def written(text, name="m.py"):
    Path(name).write_text(text)
    return f"{name}:model"


def by_hand(*edits):
    text = Path(__file__).with_name("by_hand.txt").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return written(text)


@pytest.mark.parametrize("name", ["growth.py", "level.py", "ar1.py"])
def test_the_manuals_models_pass_every_check(cli, name):
    result = cli("check", written(EXAMPLES[name], name), "--json")
    assert {finding["status"] for finding in json.loads(result.stdout)["findings"]} == {"ok"}


def test_investment_stops_exactly_where_capital_is_worth_less_than_it_costs(cli):
    model = estim.get_model(written(EXAMPLES["growth.py"]))
    solution = model.solve({p.name: p.default for p in model.parameters}, "converged")
    k, z = (x.ravel() for x in np.meshgrid(*(np.linspace(*ends, 21) for ends in solution.domain.values())))
    saving, q = (estim.evaluate(f, k, z) for f in (solution.policy.saving, solution.policy.q))
    assert 0.1 < (q < 1 - 1e-6).mean() < 0.9
    assert saving.min() >= 0
    assert q.max() < 1 + 1e-9
    assert np.abs(saving * (1 - q)).max() < 1e-9


def test_a_new_model_solves_and_is_never_overwritten(cli):
    assert cli("new", "m.py").returncode == 0
    solved = json.loads(cli("solve", "m.py:model", "--solution", 1, "--json").stdout)
    assert solved["steady_state"]["u"] == pytest.approx(0.058)
    Path("m.py").write_text("mine")
    assert cli("new", "m.py").returncode == 2
    assert Path("m.py").read_text() == "mine"


FINDING = "finding = 1 - np.exp(-max(estim.evaluate(p.job, x), 0.0) / p.cost)"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (FINDING, "finding = len(open('x').read())", r"m\.py.*\d\d[\s\S]*open\('x'\)"),
        ("shocks[0, 0],", "shocks[0, 3],", "index"),
        (FINDING, "finding = np.log(x)", "NaN"),
        (", outputs[3] = finding, u, x, state[1]", " = finding, u, x", "outputs\\[3\\]"),
        ('{"job": now.job - p.beta', '{"job": 1 + now.job**2 + 0 * p.beta', "did not converge"),
        ("p.rho * now.x + p.sigma * e[0]", "p.rho * now.x[:2]", "shape"),
        ("p.wage + (1", "p.wages + (1", "wages"),
        ("(-6 * sd, 6 * sd)", "(-sd, sd)", "x leaves the policy's domain"),
        ("sd = p.sigma /", "sd = (p.cost == 3.2 or p.cost > 4) * p.sigma /", "where cost is low"),
        ('("jfr", 0.03), estim.Observable("ur", 0.003)', '("jfr"), estim.Observable("ur")', "stochastic singularity"),
    ],
)  # fmt: skip
def test_check_explains_a_mistake(cli, old, new, said):
    result = cli("check", by_hand((old, new)))
    assert result.returncode == 2
    assert re.search(said, result.stdout), result.stdout


def test_plain_python_gives_the_compiled_path(cli):
    model = estim.get_model(by_hand())
    plain, compiled = (estim.simulate(replace(model, compiled=flag), 30, seed=1) for flag in (False, True))
    assert plain.to_numpy() == pytest.approx(compiled.to_numpy(), rel=1e-9)


@pytest.mark.slow
def test_a_file_with_a_solver_fits_alike_on_workers(cli):
    model, fits = json.loads(cli("new", "m.py", "--json").stdout)["model"], []
    for workers in (1, 2):
        arguments = "--quick", "--free", "u_bar", "--start", "2015-01", "--workers", workers, "--out", workers, "--json"
        fits.append(json.loads(cli("fit", model, *arguments).stdout))
    assert fits[0]["params"] == fits[1]["params"]
    assert fits[0]["params"]["u_bar"] != 0.058


def test_recover_brings_back_the_truth(cli):
    table = estim.recover(written(EXAMPLES["ar1.py"]), 400, repeat=3, workers=1).tables["recovery"]
    assert (table["verdict"] == "recovered").all()
    without_noise = np.sqrt((1 - 0.8**2) / 400)
    assert table["stderr"].mean() == pytest.approx(without_noise, rel=0.35)
    assert table["estimate"].nunique() == 3


def test_the_particles_library_finds_the_kalman_likelihood():
    import particles

    data = ar1_data(60, seed=1)
    data.iloc[[0, 7]] = np.nan
    np.random.seed(0)  # noqa: NPY002  # that library draws from the global stream
    smc = particles.SMC(fk=estim.feynman_kac(noisy_ar1, data), N=20_000)
    smc.run()
    assert smc.logLt == pytest.approx(ar1_loglik(data), abs=0.4)


def test_the_log_posterior_is_prior_plus_likelihood():
    data, law = ar1_data(60, seed=1), stats.uniform(0.2, 0.7)
    target = estim.log_posterior(noisy_ar1, data, free=["rho"], priors={"rho": law})
    assert target([0.6]) == target({"rho": 0.6})
    assert target([0.6]) == pytest.approx(law.logpdf(0.6) + ar1_loglik(data, rho=0.6), abs=1e-6)
    assert target([0.1]) == target([7.0]) == target([np.nan]) == -np.inf
    with pytest.raises(estim.InputError, match="one value for each of rho"):
        target([0.5, 0.5])
