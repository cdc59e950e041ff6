"""A model's long run, simulated from shocks that never change, so that it is smooth in the parameters."""

from functools import lru_cache

import numpy as np

from ..numerics.draws import BLOCK, fill_normals, make_keys
from ..numerics.memory import aligned_zeros
from .linear import Matrices
from .model import STEPS_A_YEAR
from .space import StateSpace

_BURN_IN, _YEARS = 10, 30  # years. With a block of paths, that is some thirty samples of the usual length


@lru_cache(maxsize=8)
def _normals(rows: int, stream: int) -> np.ndarray:
    """(row, path), in opposite pairs of paths. The mean of a linear model is then exact."""
    normals = aligned_zeros((rows, BLOCK))
    fill_normals(make_keys(stream, 1)[0], False, normals, 0, BLOCK)
    normals[:, 1::2] = -normals[:, ::2]
    return normals


def long_run_paths(space: StateSpace) -> np.ndarray:
    """The observables (step, observable, path), without measurement errors."""
    model, kernel, year = space.model, space.kernel, STEPS_A_YEAR[space.model.frequency]
    counts = [space.shock_count(season) for season in range(year)] * (_BURN_IN + _YEARS)
    shocks, own, used = _normals(sum(counts), 0), np.arange(BLOCK, dtype=np.int32), 0
    first = kernel.start(_normals(len(space.states), 1))
    before, after = (aligned_zeros(first.shape, first.dtype) for _ in range(2))
    before[:] = first
    outputs = aligned_zeros((len(counts), len(model.outputs), BLOCK))
    for step, count in enumerate(counts):
        kernel.advance(before, own, shocks[used : used + count], step % year, after, outputs[step], 0, BLOCK)
        before, after, used = after, before, used + count
    return outputs[_BURN_IN * year :, : len(model.observables)]


def long_run_means(space: StateSpace) -> np.ndarray:
    """Of each observable."""
    policy = space.solution.policy
    if isinstance(policy, Matrices):
        return policy.mean[: len(space.model.observables)]
    if space.long_run_means is None:
        space.long_run_means = long_run_paths(space).mean(axis=(0, 2))
    return space.long_run_means
