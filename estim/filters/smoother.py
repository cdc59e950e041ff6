"""Whole paths of the first state and the shocks, given all the data. Replaying them gives the states and outputs.

A linear model gets exact draws. Backward sampling needs a transition density, so any other's paths are traced back
through the particles' ancestors, with an error of order 1/particles. The paths of one pass soon merge, so many small,
independent passes each give a few.
"""

from typing import Any

import numpy as np

from ..numerics.capacity import require_memory
from ..numerics.draws import Seed, child_seed
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from . import loop
from .base import Filter, run_keys
from .bootstrap import ParticleFilter
from .simulation_smoother import draw_normals


def draw_paths(
    space: StateSpace,
    observations: Observations,
    chosen: Filter,
    seed: Seed,
    count: int,
    stream: int = 0,
    per_pass: int = 2,
) -> tuple[np.ndarray, np.ndarray]:
    """The first state's normals (state, path) and shocks (path, model period, shock), learning steps included.

    Each `stream` of one seed gives other paths. Many `per_pass` will do if only the last dates matter.
    """
    if isinstance(chosen, ParticleFilter):
        check_history(space, observations, chosen)
        guide = chosen.learn(space, observations, child_seed(seed, 0))
        check_history(space, observations, chosen, guide)
        seeds = {done: child_seed(seed, 1, stream * count + done) for done in range(0, count, per_pass)}
        passes = [
            _lineages(space, observations, chosen, guide, own, min(count - done, per_pass))
            for done, own in seeds.items()
        ]
        normals, shocks = map(np.hstack, zip(*passes, strict=True))
    else:
        numbers = sum(map(space.shock_count, observations.seasons)) + observations.values.size
        require_memory(8 * count * (2 * numbers + 6 * len(space.states)), f"{count:,} paths", "use fewer --paths")
        normals, shocks = draw_normals(space, observations, np.random.default_rng(child_seed(seed, stream)), count)
    return np.ascontiguousarray(normals), shocks.T.reshape(count, -1, len(space.model.shocks))


def check_history(
    space: StateSpace, observations: Observations, chosen: ParticleFilter, guide: Any = None, itemsize: int = 8
) -> None:
    """Refuse a pass that cannot keep every particle's ancestor and shocks. Without the guide, count the fewest."""
    counts = chosen.counts(observations, guide)
    sizes = [4 + itemsize * space.shock_count(season) for season in observations.seasons]
    chosen.check_memory(space, max(counts), int(np.dot(counts, sizes)))


def _lineages(
    space: StateSpace, observations: Observations, chosen: ParticleFilter, guide: Any, seed: Seed, wanted: int
) -> tuple[np.ndarray, np.ndarray]:
    """From one pass: the first state's normals (state, path), and the shocks (model period and shock, path)."""
    particles = chosen.start(space, observations, run_keys(seed, observations), guide)
    history: list[tuple[np.ndarray, np.ndarray]] = []

    def remember(_: int) -> None:
        history.append(
            (particles.ancestors[: particles.count].copy(), particles.scaled_shocks[:, : particles.count].copy())
        )

    loop.run(particles, space, observations, remember)
    rng = np.random.default_rng(child_seed(seed, 2))
    line = rng.choice(particles.count, wanted, p=particles.weights[: particles.count])
    steps = []
    for ancestors, shocks in reversed(history):
        steps.append(shocks[:, line])
        line = ancestors[line]
    return particles.first_normals[:, line], np.vstack(steps[::-1])
