"""The fast solution of `fujita-nakajima` beside the paper's: a histogram of firms, and Krusell and Smith's method."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import estim
from data_pipelines import recipes
from models.fujita_nakajima import model
from models.fujita_nakajima.equations import Economy
from models.fujita_nakajima.solution import krusell_smith
from models.fujita_nakajima.solution.histogram import Grid
from models.fujita_nakajima.solution.linear import responses
from models.fujita_nakajima.solution.steady import SteadyState, basis


def _timed(work: Callable[[], Any], turns: int = 5) -> tuple[float, Any]:
    """The median of the processor's seconds, which leaves out a first turn that compiles."""
    seconds = []
    for _ in range(turns):
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return float(np.median(seconds)), result


@threadpool_limits.wrap(1)
def main() -> None:
    e, data = Economy(), recipes.build("job-flows")
    fast, steady = _timed(lambda: SteadyState(e, e.theta, basis()))
    slow, grid = _timed(lambda: Grid(e))
    print(f"steady state: {fast:.4f} s against {slow:.3f} s on the histogram, {slow / fast:.1f} times faster")

    grid.run(np.zeros(1), lambda *_: (e.theta, grid.band))  # compiles
    solving, _ = _timed(lambda: model.solve({p.name: p.default for p in model.parameters}, "converged"))
    theirs, _ = _timed(lambda: krusell_smith.solve(grid, responses(steady), np.random.default_rng(0), 0.003), 1)
    print(f"dynamics: {solving:.3f} s against {theirs:.1f} s by Krusell-Smith, {theirs / solving:.0f} times faster")

    whole, found = _timed(lambda: estim.loglik(model, data, threads=1))
    print(f"solve and likelihood: {whole:.2f} s on one core, for {len(data)} months and {found.particles:,} particles")
    if abs(grid.labour_force / (steady.employment + steady.seekers) - 1) > 0.002:
        sys.exit("The two steady states disagree.")
