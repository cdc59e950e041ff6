"""Whole paths of the shocks given all the data, for models that have no transition density.

Backward sampling needs that density, so paths are traced back through the particles' ancestors instead. The
paths of one pass soon merge, so many small, independent passes each give a few. A path is its first state's
normals and its shocks; replaying them gives the states and outputs. The error is of order 1/particles.
"""

import numpy as np

from ..numerics.draws import Seed, child_seed
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .guided import Guide
from .methods import Filter, check_memory, particle_counts, run_filter, run_keys
from .particles import Particles


def check_history(
    space: StateSpace, observations: Observations, chosen: Filter, guide: Guide | None = None, itemsize: int = 8
) -> None:
    """Refuse a pass that cannot keep every particle's ancestor and shocks. Without the guide, count the fewest."""
    counts = particle_counts(chosen, guide) if guide else [chosen.particles] * len(observations.seasons)
    sizes = [4 + itemsize * space.shock_count(season) for season in observations.seasons]
    check_memory(space, chosen, max(counts), int(np.dot(counts, sizes)))


def draw_paths(
    space: StateSpace, observations: Observations, chosen: Filter, guide: Guide | None, seed: Seed, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """From one pass: first states (path, state) and shocks (path, model period, shock), learning steps included."""
    check_history(space, observations, chosen, guide)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    systems: list[Particles] = []

    def remember(particles: Particles) -> None:
        systems[:] = [particles]
        history.append((particles.ancestors[: particles.count].copy(), particles.shocks[:, : particles.count].copy()))

    run_filter(space, observations, chosen, run_keys(seed, observations), guide, remember)
    (particles,) = systems
    rng = np.random.default_rng(child_seed(seed, 2))
    line = rng.choice(particles.count, count, p=particles.weights[: particles.count])
    steps = []
    for ancestors, shocks in reversed(history):
        steps.append(shocks[:, line])
        line = ancestors[line]
    first = space.plain.start(np.ascontiguousarray(particles.first_normals[:, line]))
    return first, np.vstack(steps[::-1]).T.reshape(count, -1, len(space.model.shocks))
