"""The bootstrap filter (Gordon, Salmond and Smith, 1993), and what every particle filter shares with it."""

from typing import Any

import numpy as np

from ..numerics.draws import BLOCK
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .base import Filter
from .particles import Particles, Proposal

_BOOKKEEPING = 12  # float64 for each particle: weights, ancestors, scores and sorting keys


class ParticleFilter(Filter):
    """A subclass brings its `proposal`."""

    def proposal(self, guide: Any) -> Proposal:
        return Proposal(self.threshold)

    def counts(self, observations: Observations, guide: Any) -> list[int]:
        """The number of particles at each step."""
        return [self.particles] * len(observations.values)

    def own_numbers(self, space: StateSpace) -> int:
        """The float64 that the proposal keeps for each particle."""
        return 0

    def start(self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: Any = None) -> Particles:
        counts = self.counts(observations, guide)
        self.check_memory(space, max(counts))
        return Particles(space, observations, self.proposal(guide), counts, keys, self.threads)

    def pass_bytes(self, space: StateSpace, most: int | None = None) -> int:
        model, memory = space.model, len(space.errors.form.root)
        state = space.kernel.start(np.zeros((len(space.states), BLOCK)))[0].nbytes  # a tuned kernel has its own layout
        numbers = _BOOKKEEPING + len(model.outputs) + space.most_shocks + self.own_numbers(space)
        numbers += 2 * (memory + len(model.observables)) * (memory > 0)
        return self.particles * (8 * len(space.states) + state) + (most or self.particles) * (2 * state + 8 * numbers)


class BootstrapFilter(ParticleFilter):
    default_particles = 10_000
    unbiased = True
    takes_threshold = True
