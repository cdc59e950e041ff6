import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

import estim
from tests.toys import noisy_ar1


def _solve(params, accuracy):
    if params["rho"] > 0.95:
        raise estim.SolveError("too persistent")
    policy = noisy_ar1.solve(params, accuracy)
    variance = policy.sigma**2 / (1 - policy.rho**2)
    moments = {"variance": variance, "double": 2 * variance, "half_life": math.log(0.5) / math.log(abs(policy.rho))}
    return estim.Solution(policy, moments=lambda: moments)


MODEL = replace(noisy_ar1, solve=_solve)


def test_a_models_own_moments_are_matched_at_their_closed_form():
    found = estim.calibrate(MODEL, {"half_life": 10, "variance": 4}, ["rho", "sigma"], params={"noise": 0.1})
    rho = 0.5**0.1
    assert found.params == pytest.approx(
        {"mean": 0.5, "rho": rho, "sigma": 2 * (1 - rho**2) ** 0.5, "noise": 0.1}, 1e-4
    )
    assert found.warnings == []


def test_simulated_moments_are_matched_within_their_monte_carlo_error():
    found = estim.calibrate(noisy_ar1, {"mean_y": 0, "sd_y": 2, "autocorr_y": 0.6}, ["mean", "rho", "sigma"], seed=1)
    p, errors = found.params, found.moments["error"]
    assert abs(p["mean"]) < 4 * errors["mean_y"]
    assert abs(p["rho"] - 0.6) < 4 * errors["autocorr_y"]
    assert abs(p["sigma"] / (1 - p["rho"] ** 2) ** 0.5 - 2) < 4 * errors["sd_y"]
    assert errors["mean_y"] == pytest.approx(2 * (1.6 / 0.4 / (64 * 1200)) ** 0.5, rel=0.3)


def test_targets_that_conflict_are_missed_by_least_squares():
    found = estim.calibrate(MODEL, {"variance": 1, "double": 4}, ["sigma"], strict=False)
    assert found.moments["miss"].tolist() == pytest.approx([0.2, -0.4], abs=1e-3)
    assert not found.ok


def test_parameters_that_the_targets_cannot_separate_are_named():
    (warning,) = estim.calibrate(MODEL, {"variance": 1, "double": 2}, ["rho", "sigma"]).warnings
    assert "hardly tell rho, sigma apart" in warning


@pytest.mark.parametrize(
    ("targets", "free", "message"),
    [
        ({"half_life": 100}, ["rho"], r"half_life is 13\.5.*, not 100.*too persistent"),
        ({"variance": -1}, ["sigma"], "sigma ran to its bound, 0"),
        ({"variance": 1}, ["noise"], "noise moves no target.*No free parameter moves variance"),
        ({"varience": 1}, ["rho"], "Did you mean 'variance'"),
        ({"variance": "high"}, ["rho"], "the target of variance must be a number"),
        ({"variance": 1}, ["rho", "sigma"], "2 free parameters need as many targets"),
        ({"variance": 1}, ["roh"], "no parameter 'roh'"),
        ({"variance": 1}, [], "name the parameters"),
        ({}, ["rho"], "at least one target"),
    ],
)
def test_a_failure_names_its_cause(targets, free, message):
    with pytest.raises(estim.InputError, match=message):
        estim.calibrate(MODEL, targets, free)


def test_the_command_writes_parameters_only_if_they_meet_the_targets(cli):
    Path("c.toml").write_text('free = ["s", "iota"]\n[target]\nsteady_jfr = 0.4\n')
    done = cli("calibrate", "dmp", "--config", "c.toml", "--target", "steady_ur=0.07", "--out", "p.json", "--json")
    assert [row["ok"] for row in json.loads(done.stdout)["rows"]] == [True, True]
    steady = json.loads(cli("solve", "dmp", "--params", "p.json", "--json").stdout)["steady_state"]
    assert (steady["jfr"], steady["ur"]) == pytest.approx((0.4, 0.07), rel=1e-3)
    listed = json.loads(cli("calibrate", "dmp", "--params", "p.json", "--periods", 10, "--json").stdout)["moments"]
    assert listed["steady_ur"] == steady["ur"]

    failed = cli("calibrate", "dmp", "--target", "steady_ur=0.2", "--free", "sigma_ur", "--out", "q.json")
    assert (failed.returncode, Path("q.json").exists()) == (2, False)
    assert "MISSED" in failed.stdout
    assert "sigma_ur moves no target" in failed.stderr
