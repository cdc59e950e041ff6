"""The tempered filter (Herbst and Schorfheide, 2019), in the hard steps only.

Where the data would leave few particles with any weight, their density is brought in by stages. Each stage
raises its exponent as far as the weights allow, resamples, and moves the step's shocks by Metropolis steps. The
stages depend on the particles themselves, so the likelihood is consistent but not exactly unbiased.
"""

import math

import numpy as np

from ..numerics.draws import padded
from ..statespace.space import StateSpace
from .bootstrap import ParticleFilter
from .loop import ESS
from .particles import Particles, Proposal
from .weights import normalize, systematic

_HARD = 0.1  # a step is tempered when its effective sample size falls below this share
_KEPT = 0.5  # the share that a stage aims at
_MOST_STAGES = 30
_MOVES = 2


class TemperedFilter(ParticleFilter):
    default_particles = 4096

    def proposal(self, guide: None) -> Proposal:
        return Tempered()

    def own_numbers(self, space: StateSpace) -> int:
        return 3 * space.most_shocks  # a move's old shocks, its normals and their sum


class Tempered(Proposal):
    def conclude(self, particles: Particles, report: np.ndarray) -> None:
        super().conclude(particles, report)
        if not report[ESS] < _HARD * particles.count:
            return
        count, rng = particles.count, np.random.default_rng(particles.key)
        reached, term, stride = 0.0, 0.0, 0.7
        densities, chosen = particles.log_densities[:count], np.empty(count, np.int32)
        for _ in range(_MOST_STAGES):
            rise = _largest_rise(particles, 1 - reached)
            if rise == 1 - reached:
                break
            term += normalize(rise * densities, count, particles.weights)[0] - math.log(count)
            reached += rise
            systematic(particles.weights, particles.own[:count], rng.random(), chosen)
            for array in (particles.ancestors, particles.shocks, densities):
                array[..., :count] = array[..., chosen]
            for _ in range(_MOVES):
                accepted = _move(particles, reached, stride, rng)
                stride = min(stride * math.exp(accepted - 0.35), 1.0)

        def finish(first: int, last: int) -> None:
            particles.advance(first, last)  # a rejected move has left its state behind
            particles.log_densities[first:last] *= 1 - reached
            particles.weigh(first, last)

        particles.log_weights[:count] = term - math.log(count)
        particles.pool.share(finish, padded(count))
        super().conclude(particles, report)


def _largest_rise(particles: Particles, remaining: float) -> float:
    rise, densities = remaining, particles.log_densities[: particles.count]
    wanted = _KEPT * np.isfinite(densities).sum()
    while rise > 1e-9 and normalize(rise * densities, particles.count, particles.weights)[1] < wanted:
        rise *= 0.7
    return rise


def _move(particles: Particles, exponent: float, stride: float, rng: np.random.Generator) -> float:
    """One Metropolis step whose proposal preserves the shocks' own distribution. Returns the share accepted."""
    shocks, densities = particles.shocks[:, : particles.count], particles.log_densities[: particles.count]
    old_shocks, old_densities = shocks.copy(), densities.copy()
    shocks[:] = math.sqrt(1 - stride**2) * shocks + stride * rng.standard_normal(shocks.shape)
    particles.pool.share(particles.advance, padded(particles.count))
    rejected = ~(exponent * (old_densities - densities) < rng.standard_exponential(particles.count))
    shocks[:, rejected], densities[rejected] = old_shocks[:, rejected], old_densities[rejected]
    return 1 - float(rejected.mean())
