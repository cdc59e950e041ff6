"""The solve of `hussey`, beside the same equations on the 80 by 200 nodes of the paper, and its errors."""

import json
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import estim
from data_pipelines import recipes
from estim.parameters import resolve
from models.hussey import model
from models.hussey.equations.beliefs import beliefs, outlook
from models.hussey.measurement import measured
from models.hussey.solution import solve
from models.hussey.solution.dynamics import CHECKED, COMPARED, distance, path
from models.hussey.solution.grids import FINER, USUAL
from models.hussey.solution.steady import steady_state

TURNS = 3


def _seconds(work) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def response_errors(p: dict[str, float]) -> dict[str, dict[str, float]]:
    """Of the state space that the filter gets, against nonlinear paths on the finer nodes."""
    m, learning, steady = solve(CHECKED, p).policy, beliefs(p), steady_state(p, FINER)
    # All states but the last respond to the surprise alone. A unit of either innovation is a unit of surprise.
    state = np.r_[m.impact[:-1, 0] / p["sigma_p"], 0.0]
    responses = np.array([m.loading @ np.linalg.matrix_power(m.transition, t) @ state for t in range(COMPARED)])
    found = {}
    for label, size in (("good news", learning.surprise_sd), ("bad news", -learning.surprise_sd)):
        series = measured(path(p, steady, size * outlook(p, FINER.months)).series)
        found[label] = {n: distance(np.r_[0, x], series[n], size) for n, x in zip(CHECKED, responses.T, strict=True)}
    return found


def main() -> None:
    data, papers = recipes.build("job-ladder"), USUAL._replace(jobs=80, wages=200)
    estimate = json.loads((Path(__file__).parent / "starts/hussey.json").read_text())
    for label, changes in (("printed", {}), ("estimate", estimate)):
        p = resolve(model.all_parameters, changes)
        for news, errors in response_errors(p).items():
            print(f"{label}, {news}:", ", ".join(f"{name} {error:.1%}" for name, error in errors.items()))
        solution = model.solve(p, "converged")
        solved = replace(model, solve=lambda *_, solution=solution: solution)
        works = (
            partial(steady_state, p, USUAL),
            partial(solve, model.outputs, p),
            partial(solve, model.outputs, p, papers),
            partial(estim.loglik, solved, data, params=p),
        )
        steady, whole, peer, filtering = np.median([[_seconds(work) for work in works] for _ in range(TURNS)], axis=0)
        print(
            f"{label}: the solve takes {whole:.3f} s, of which the steady state {steady:.3f} s. That is "
            f"{peer / whole:.0f} times faster than on the paper's nodes ({peer:.2f} s). The filter: {filtering:.3f} s"
        )
