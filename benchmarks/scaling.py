"""Time and peak memory of the bootstrap filter, as the particles and the sample grow tenfold."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

import estim
from data_pipelines import recipes


def measure(particles: int, copies: int) -> tuple[float, float, float]:
    """In a process of its own. The longer sample is the usual one, repeated."""
    flows = recipes.worker_flows()
    dates = pd.period_range("1951-01", periods=copies * len(flows), freq="M")
    data = pd.DataFrame(np.tile(flows, (copies, 1)), dates, flows.columns)
    found = estim.loglik("akl", data, filter="bootstrap", particles=particles, threads=2)
    return found.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, found.value


def main() -> None:
    base = None
    for particles, copies in ((40_000, 1), (400_000, 1), (40_000, 10)):
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            seconds, megabytes, value = pool.submit(measure, particles, copies).result()
        base = base or (seconds, megabytes)
        print(
            f"{particles:>7,} particles, {816 * copies:>5,} months: {seconds:5.1f} s ({seconds / base[0]:.1f}×), "
            f"{megabytes:.0f} MB for the whole process ({megabytes / base[1]:.1f}×), log-likelihood {value:.1f}",
            flush=True,
        )
