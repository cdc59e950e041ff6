"""One likelihood of `akl` beside `particles` and JAX, and what the converged solution and the command add."""

import importlib.util
import itertools
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import estim
from data_pipelines import recipes
from estim.statespace.observations import Observations, prepare
from estim.statespace.space import StateSpace
from models.akl import benchmark

from . import numpy_akl

TURNS = 9


def timed(job: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, np.ndarray]:
    """The job's result, and its seconds on the clock and of processor time."""
    began = np.array([time.perf_counter(), time.process_time()])
    result = job(*arguments, **options)
    return result, [time.perf_counter(), time.process_time()] - began


def jax_filter(space: StateSpace, observations: Observations, count: int) -> Callable[[int], float] | None:
    if importlib.util.find_spec("jax") is None:
        print("JAX is skipped, because it is not installed: pip install -c constraints.txt -e '.[jax]'")
        return None
    return importlib.import_module("benchmarks.jax_akl").build(space, observations, count)


def against_peers(count: int) -> None:
    """All take turns, so that a machine whose speed drifts treats them alike. Compiling is timed for none.

    Ours alone includes the solve. The ratio of processor times is the one to read on a busy machine.
    """
    data = recipes.worker_flows()
    space, observations = StateSpace(benchmark, accuracy="paper"), prepare(benchmark, data)
    run = partial(estim.loglik, benchmark, data, filter="bootstrap", accuracy="paper", long_run=False, threads=2)
    run(particles=128)
    list(itertools.islice(numpy_akl.start(space, observations, 100, 0), 3))  # compiles its resampler
    steps, in_jax = numpy_akl.start(space, observations, count, 1), jax_filter(space, observations, count)
    ours, peers, spent = [], {}, np.zeros(2)
    for seed in range(TURNS):
        spent += timed(list, itertools.islice(steps, len(observations.values) // TURNS + 1))[1]
        ours.append(timed(run, particles=count, seed=seed))
        if in_jax and seed == TURNS // 2:  # its scan cannot be cut into turns
            peers["JAX"] = timed(in_jax, 1)
    peers = {"particles": (numpy_akl.loglik(steps), spent), **peers}

    values, seconds = [found.value for found, _ in ours], np.mean([own for _, own in ours], axis=0)
    mean, sd, penalty = np.mean(values), np.std(values, ddof=1), np.mean([found.penalty for found, _ in ours])
    print(
        f"{count:,} particles: {seconds[0]:.2f} s on {seconds[1] / seconds[0]:.1f} cores; "
        f"log-likelihood {mean:.1f} (sd {sd:.1f}); penalty {penalty:.2f}"
    )
    for name, (value, theirs) in peers.items():
        clock, processor = theirs / seconds
        print(
            f"  {name}: {theirs[0]:.1f} s on {theirs[1] / theirs[0]:.1f} cores, {clock:.1f} times ours "
            f"({processor:.1f} in processor time); log-likelihood {value:.1f}",
            flush=True,
        )
        if abs(value - mean) > 5 * sd:
            sys.exit(f"Our filter and that of {name} disagree.")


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
    against_peers(4096)
    against_peers(40_000)
    converged_against_paper("guided", 1024)
    converged_against_paper("bootstrap", 40_000)
    imports = command("-c", "import numba, pandas, scipy.special")
    for arguments in ("--help", "loglik akl --particles 1000"):
        seconds = command("-m", "estim", *arguments.split())
        print(f"estim {arguments}: {seconds:.2f} s, {seconds / imports:.2f} times importing numba, pandas and scipy")
