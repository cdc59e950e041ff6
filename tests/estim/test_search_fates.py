"""What a search says of where it ended, on scripted climbs and on a model whose guide is poor."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import estim
from estim.filters.base import choose_filter
from estim.likelihood.objective import Objective
from estim.optimize.base import FULL, SETTLED, UNFINISHED, Mode
from estim.optimize.driver import climb_all
from estim.optimize.scoring.search import ScoringSearch, with_momentum
from estim.optimize.scoring.steps import Scoring, State
from estim.statespace.observations import prepare
from tests.toys import ar1_data, noisy_ar1

DATA = ar1_data(30, seed=2)


def scripted(values, promise):
    """A search that takes these values in turn, all at one point."""
    states = iter(State(np.zeros(1), value, np.eye(1), promise=promise) for value in values)
    search = Scoring.__new__(Scoring)
    search.init = search.step = search.momentum_step = lambda *_: next(states)
    search.evaluator = SimpleNamespace(evaluations=0, failures=Counter(), objective=SimpleNamespace(start=[0]))
    search.tolerance, search.effort = 0.5, FULL._replace(iterations=2)
    return search


@pytest.mark.parametrize(
    ("values", "fate"),
    [([1, 2, 3, 4, 5, 6, 7], UNFINISHED), ([1, 0, 0, 0, 0, 0, 4], UNFINISHED), ([1, 2, 3, 2, 3.1, 2, 3.2], SETTLED)],
)
def test_momentum_that_ends_while_it_rises_has_not_settled(values, fate):
    found = Mode(State(np.zeros(1), 0.0, np.eye(1), promise=2.0), SETTLED, [], 0.0)
    assert with_momentum(scripted(values, 2.0), found, 6).fate == fate


def test_a_climb_that_passes_a_known_peak_and_runs_out_has_not_settled():
    (mode,), _ = climb_all(scripted([0, 0, 1, 2, 3], promise=0.0), {"first": np.zeros(1), "second": np.zeros(1)})
    assert (mode.starts, mode.height, mode.fate) == (["first", "second"], 3, UNFINISHED)


@pytest.mark.slow
def test_after_the_fallback_the_first_peak_is_the_estimate(monkeypatch):
    monkeypatch.setattr(ScoringSearch, "doubts", lambda *_: True)
    fit = estim.fit(replace(noisy_ar1, linear=False), DATA, free=["mean"], quick=True, particles=64, workers=1)
    search, peak = fit._results["search"], fit._results["peaks"][0]
    assert (search["method"], search["failed"]) == ("cma", 0)
    assert (peak["params"], peak["starts"]) == (fit.params, ["defaults", "random 1"])


def test_an_anchor_that_fails_is_tried_once_and_spoils_no_other():
    solves = []

    def solve(params, accuracy):
        solves.append(params["rho"])
        if params["rho"] > 0.9:
            raise estim.SolveError("too persistent")
        return noisy_ar1.solve(params, accuracy)

    model = replace(noisy_ar1, solve=solve)
    params, free = {p.name: p.default for p in model.parameters}, [model.parameters[1], model.parameters[3]]
    objective = Objective(model, prepare(model, DATA), params, free, "converged", choose_filter(model))
    for rho in (0.1, 0.2, 0.3):
        assert np.isfinite(objective.value([rho, 0.0], 0, 0, [5.0, 0.0]).loglik)
    assert sum(rho > 0.9 for rho in solves) == 1
    for noise in (0.0, 0.1, 0.2):  # nor is any other point that fails, while only its errors change
        assert objective.value([6.0, noise], 0, 0, [0.4, 0.0]).loglik == -np.inf
    assert sum(rho > 0.9 for rho in solves) == 2
    assert not objective.solves(np.array([0.5, 1000.0]))  # the error's size overflows
    assert objective.solves(np.array([0.5, 0.0]))
