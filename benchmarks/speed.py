"""One likelihood of `akl` beside the `particles` library, and what the converged solution and the command add."""

import itertools
import subprocess
import sys
import time

import numpy as np

import estim
from data_pipelines import recipes
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from models.akl import benchmark

from . import numpy_akl

TURNS = 9


def against_particles(count: int) -> None:
    """The two take turns, so that a machine whose speed drifts treats them alike."""
    data = recipes.worker_flows()
    space, observations = StateSpace(benchmark, accuracy="paper"), prepare(benchmark, data)
    list(itertools.islice(numpy_akl.start(space, observations, 100, 0), 3))  # compiles its resampler
    peer, peer_seconds, ours = numpy_akl.start(space, observations, count, 1), 0.0, []
    for seed in range(TURNS):
        began = time.perf_counter()
        list(itertools.islice(peer, len(observations.values) // TURNS + 1))
        peer_seconds += time.perf_counter() - began
        ours.append(
            estim.loglik(benchmark, data, filter="bootstrap", particles=count, accuracy="paper", seed=seed, threads=2)
        )
    seconds, values, theirs = (
        np.mean([run.seconds for run in ours]),
        [run.value for run in ours],
        numpy_akl.loglik(peer),
    )
    mean, sd = np.mean(values), np.std(values, ddof=1)
    ratio, penalty = peer_seconds / seconds, np.mean([run.penalty for run in ours])
    print(
        f"{count:>6,} particles: {seconds:.2f} s against {peer_seconds:.1f} s, {ratio:.0f} times faster; "
        f"log-likelihood {mean:.1f} (sd {sd:.1f}) against {theirs:.1f}; penalty {penalty:.2f}",
        flush=True,
    )
    if abs(theirs - mean) > 5 * sd:
        sys.exit("The two filters disagree.")


def converged_against_paper(name: str, count: int) -> None:
    data = recipes.worker_flows()
    turns = [
        [
            estim.loglik(benchmark, data, filter=name, particles=count, accuracy=a, threads=2).seconds
            for a in ("converged", "paper")
        ]
        for _ in range(3)
    ]
    converged, paper = np.mean(turns, axis=0)
    print(f"{name}, {count:,} particles: converged {converged:.2f} s, {converged / paper:.2f} times the paper's mode")


def command(*arguments: str) -> float:
    turns = []
    for _ in range(3):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        turns.append(time.perf_counter() - began)
    return float(np.median(turns))


def main() -> None:
    against_particles(4096)
    against_particles(40_000)
    converged_against_paper("guided", 1024)
    converged_against_paper("bootstrap", 40_000)
    imports = command("-c", "import numba, pandas, scipy.special")
    for arguments in ("--help", "loglik akl --particles 1000"):
        seconds = command("-m", "estim", *arguments.split())
        print(f"estim {arguments}: {seconds:.2f} s, {seconds / imports:.2f} times importing numba, pandas and scipy")
