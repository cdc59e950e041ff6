"""The solve of `hussey`, beside the same equations on the 80 by 200 nodes of the paper."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

import estim
from data_pipelines import recipes
from estim.parameters import resolve
from models.hussey import RECALIBRATED, model
from models.hussey.solution import solve
from models.hussey.solution.grids import USUAL
from models.hussey.solution.steady import steady_state

TURNS = 5


def _seconds(work) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    data, papers = recipes.build("job-ladder"), USUAL._replace(jobs=80, wages=200)
    for label, changes in (("printed", {}), ("recalibrated", RECALIBRATED)):
        p = resolve(model.parameters, changes)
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
