"""Draws of the state, given the data up to a date."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...filters import loop
from ...filters.base import Filter, run_keys
from ...filters.bootstrap import ParticleFilter
from ...filters.smoother import check_history
from ...numerics.draws import Seed, child_seed
from ...statespace.observations import Observations
from .paths import Projector


def last_states(
    projector: Projector, observations: Observations, chosen: Filter, seed: Seed, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the state at the last date, in the projector's layout, and of the errors' v at the next."""
    space = projector.space
    if isinstance(chosen, ParticleFilter) and projector.plain and space.kernel is not space.plain:
        (last,) = filtered_draws(projector, observations, chosen, seed, count, [len(observations.values) - 1])
        projector.outside = 0.0  # the past is the filter's to warn about
        return last.states, last.next_errors
    state: Any = chosen.start(
        space, observations, run_keys(seed, observations), chosen.learn(space, observations, seed)
    )
    loop.run(state, space, observations)
    return state.draw(count, np.random.default_rng(child_seed(seed, 2)))


class Drawn(NamedTuple):
    """Draws of the state (draw, state), the variables (variable, draw), and the errors' next v (draw, v)."""

    states: np.ndarray
    values: np.ndarray
    next_errors: np.ndarray


def filtered_draws(
    projector: Projector,
    observations: Observations,
    chosen: ParticleFilter,
    seed: Seed,
    count: int,
    steps: Sequence[int],
) -> Iterator[Drawn]:
    """Draws at each of these steps.

    The filter runs on the tuned step, which has no details. The ancestors of the particles that were drawn are then
    taken through their shocks again by the projector. Lines of descent soon merge, so these are few.
    """
    space, rng, wanted = projector.space, np.random.default_rng(child_seed(seed, 2)), set(steps)
    history: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    errors: list[np.ndarray] = []
    guide = chosen.learn(space, observations, seed)
    check_history(space, observations, chosen, guide, itemsize=4)
    particles = chosen.start(space, observations, run_keys(seed, observations), guide)

    def remember(step: int) -> None:
        drawn = particles.pick(count, rng) if step in wanted else np.zeros(0, int)
        if drawn.size:
            errors.append(particles.next_errors(drawn, rng))
        shocks = particles.scaled_shocks[:, : particles.count].astype("f4")
        history.append((drawn, particles.ancestors[: particles.count].copy(), shocks))

    loop.run(particles, space, observations, remember)
    tree, parents = [], np.zeros(0, int)
    for drawn, ancestors, shocks in reversed(history[: max(wanted) + 1]):
        needed = np.union1d(drawn, parents)
        parents = ancestors[needed]
        tree.append((needed, np.searchsorted(needed, drawn), parents, shocks[:, needed]))
    history.clear()

    alive = np.unique(parents)
    states = projector.kernel.start(np.ascontiguousarray(particles.first_normals[:, alive]))
    for season, (needed, drawn, parents, shocks) in zip(observations.seasons, reversed(tree), strict=False):
        states, values = projector.advance(states, np.searchsorted(alive, parents), shocks, season)
        alive = needed
        if drawn.size:
            yield Drawn(states[drawn], values[:, drawn], errors.pop(0))
