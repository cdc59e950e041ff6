"""Effective draws per second of each sampler on `akl`, and the correlation that shared random numbers give."""

import time

import numpy as np

import estim
from data_pipelines import recipes
from estim.filters.base import choose_filter
from estim.likelihood.objective import Objective
from estim.parameters import choose_free, resolve
from estim.sampling.chain import keys_from
from estim.statespace.observations import prepare
from models.akl import benchmark

FREE = ["rho", "sigma", "sigma_ur"]
SAMPLERS = [
    {"sampler": "pmmh", "draws": 200},
    {"sampler": "pmmh", "screen": "none", "draws": 250},
    {"sampler": "emcee", "draws": 100},
    {"sampler": "smc", "draws": 60},
]


def correlations() -> None:
    """Between the errors at two values of rho, with the same keys."""
    free, observations = choose_free(benchmark.parameters, ["rho"], ()), prepare(benchmark, recipes.worker_flows())
    for name in ("guided", "bootstrap"):
        chosen = choose_filter(benchmark, name)
        objective = Objective(benchmark, observations, resolve(benchmark.all_parameters), free, "converged", chosen)
        keys, start = [keys_from([seed], len(observations.values) + 1) for seed in range(40)], objective.start
        steps = (0, 0.01, 0.3)
        points = [start + step * objective.transform.scales(start) for step in steps]
        values = [[objective.with_keys(point, own, 128, start).objective for own in keys] for point in points]
        found = ", ".join(
            f"{r:.2f} after {0.002 * step:g}" for r, step in zip(np.corrcoef(values)[0, 1:], steps[1:], strict=True)
        )
        print(f"{name} ({'sorted' if name == 'guided' else 'unsorted'}): correlation {found}", flush=True)


def main() -> None:
    correlations()
    data, best = recipes.worker_flows(), None
    for how in SAMPLERS:
        began = time.perf_counter()
        posterior = estim.sample(benchmark, data, free=FREE, long_run=False, seed=1, workers=1, threads=1, **how)
        seconds, ess = time.perf_counter() - began, min(posterior.ess_bulk.values())
        best = best or ess / seconds
        print(
            f"{how}: {ess:.0f} effective draws in {seconds:.0f} s, {ess / seconds / best:.2f} times the default's rate",
            flush=True,
        )
