"""Draws of the state given the data: up to a date, or all of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...filters.kalman import Kalman
from ...filters.methods import Filter, learn_guide, run_filter, run_keys
from ...filters.particles import Particles
from ...filters.simulation_smoother import draw_normals
from ...filters.smoother import check_history
from ...numerics.capacity import require_memory
from ...numerics.draws import Seed, child_seed
from ...statespace.observations import Observations
from ...statespace.space import StateSpace
from .paths import Projector


def last_states(
    projector: Projector, observations: Observations, chosen: Filter, seed: Seed, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the state at the last date, in the projector's layout, and of the errors' v at the next."""
    space, rng = projector.space, np.random.default_rng(child_seed(seed, 2))
    if chosen.name == "kalman":
        state = Kalman(space, observations)
        state.run()
        return state.draw(count, rng)
    if projector.plain and space.kernel is not space.plain:
        (last,) = filtered_draws(projector, observations, chosen, seed, count, [len(observations.values) - 1])
        projector.outside = 0.0  # the past is the filter's to warn about
        return last.states, last.next_errors
    systems: set[Particles] = set()
    guide = learn_guide(space, observations, chosen, seed)
    run_filter(space, observations, chosen, run_keys(seed, observations), guide, systems.add)
    return systems.pop().draw(count, rng)


class Drawn(NamedTuple):
    """Draws of the state (draw, state), the variables (variable, draw), and the errors' next v (draw, v)."""

    states: np.ndarray
    values: np.ndarray
    next_errors: np.ndarray


def filtered_draws(
    projector: Projector, observations: Observations, chosen: Filter, seed: Seed, count: int, steps: Sequence[int]
) -> Iterator[Drawn]:
    """Draws at each of these steps.

    The filter runs on the tuned step, which has no details. The ancestors of the particles that were drawn are then
    taken through their shocks again by the projector. Lines of descent soon merge, so these are few.
    """
    space, rng, wanted = projector.space, np.random.default_rng(child_seed(seed, 2)), set(steps)
    history: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    systems: set[Particles] = set()
    errors: list[np.ndarray] = []

    def remember(particles: Particles) -> None:
        systems.add(particles)
        drawn = particles.pick(count, rng) if particles.step in wanted else np.zeros(0, int)
        if drawn.size:
            errors.append(particles.next_errors(drawn, rng))
        history.append(
            (drawn, particles.ancestors[: particles.count].copy(), particles.shocks[:, : particles.count].astype("f4"))
        )

    guide = learn_guide(space, observations, chosen, seed)
    check_history(space, observations, chosen, guide, itemsize=4)
    run_filter(space, observations, chosen, run_keys(seed, observations), guide, remember)
    tree, parents = [], np.zeros(0, int)
    for drawn, ancestors, shocks in reversed(history[: max(wanted) + 1]):
        needed = np.union1d(drawn, parents)
        parents = ancestors[needed]
        tree.append((needed, np.searchsorted(needed, drawn), parents, shocks[:, needed]))
    history.clear()

    alive = np.unique(parents)
    states = projector.kernel.start(np.ascontiguousarray(systems.pop().first_normals[:, alive]))
    for season, (needed, drawn, parents, shocks) in zip(observations.seasons, reversed(tree), strict=False):
        states, values = projector.advance(states, np.searchsorted(alive, parents), shocks, season)
        alive = needed
        if drawn.size:
            yield Drawn(states[drawn], values[:, drawn], errors.pop(0))


def linear_paths(
    space: StateSpace, observations: Observations, seed: Seed, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """What `draw_paths` gives, but exact, for a linear model. It allows observables that have no error."""
    numbers = sum(map(space.shock_count, observations.seasons)) + observations.values.size
    require_memory(8 * count * (2 * numbers + 6 * len(space.states)), f"{count:,} paths", "use fewer --paths")
    first, shocks = draw_normals(space, observations, np.random.default_rng(child_seed(seed)), count)
    return space.plain.start(first), shocks.T.reshape(count, -1, len(space.model.shocks))
