"""Time and memory at the usual size of a job and at ten times that. Neither should grow more than tenfold."""

import time
import tracemalloc
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

import estim
from data_pipelines import recipes


@cache
def sample_of(model: str, months: int) -> pd.DataFrame:
    """The model's own data, repeated to this length."""
    recipe = estim.get_model(model).recipe
    assert recipe is not None
    data = recipes.build(recipe)["1990-01":"2013-12"]
    dates = pd.period_range("1951-01", periods=months, freq="M")
    return pd.DataFrame(np.resize(data.to_numpy(), (months, data.shape[1])), dates, data.columns)


def posterior(sampler: str, draws: int) -> object:
    """Of a model so cheap that the sampler's own work shows."""
    model = estim.linear_model(
        lambda p: estim.Linear(transition=p["rho"], impact=0.002, loading=1.0, mean=0.06),
        name="ar1",
        parameters=[estim.Parameter("rho", 0.8, (-1, 1), prior=estim.Prior("normal", 0.5, 0.3))],
        states=["x"],
        shocks=["e"],
        observables=[estim.Observable("ur", 0.002)],
    )
    return estim.sample(model, sample_of("akl", 24), sampler=sampler, draws=draws, chains=2, workers=1)


JOBS: list[tuple[str, int, Callable[[int], object]]] = [
    ("loglik akl, months", 816, lambda n: estim.loglik("akl", sample_of("akl", n), threads=1)),
    ("loglik akl-linear, runs", 20, lambda n: estim.loglik("akl-linear", sample_of("akl-linear", 816), repeat=n)),
    ("smooth akl, months", 816, lambda n: estim.smooth("akl", sample_of("akl", n), paths=4)),
    ("smooth akl-linear, months", 816, lambda n: estim.smooth("akl-linear", sample_of("akl-linear", n))),
    ("smooth akl-linear, paths", 200, lambda n: estim.smooth("akl-linear", sample_of("akl-linear", 816), paths=n)),
    (
        "counterfactual morales-jimenez, months",
        744,
        lambda n: estim.counterfactual("morales-jimenez", data=sample_of("morales-jimenez", n)),
    ),
    ("sample by pmmh, draws", 250, lambda n: posterior("pmmh", n)),
    ("sample by emcee, draws", 25, lambda n: posterior("emcee", n)),
]


def measure(job: Callable[[int], object], size: int) -> tuple[float, float]:
    """The peak in MB that Python and NumPy allocate, and then the processor's seconds, since tracing slows a job."""
    tracemalloc.start()
    job(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    began = time.process_time()
    job(size)
    return time.process_time() - began, peak / 1e6


def main() -> None:
    for name, usual, job in JOBS:
        job(usual)  # which compiles
        (seconds, megabytes), (more_seconds, more_megabytes) = measure(job, usual), measure(job, 10 * usual)
        print(
            f"{name:<39}{usual:>4} to {10 * usual:>5,}: {seconds:5.1f} to {more_seconds:5.1f} s "
            f"({more_seconds / seconds:4.1f}×), {megabytes:4.0f} to {more_megabytes:4.0f} MB "
            f"({more_megabytes / megabytes:4.1f}×)",
            flush=True,
        )
