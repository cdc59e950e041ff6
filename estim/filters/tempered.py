"""The tempered filter (Herbst and Schorfheide, 2019), in the hard steps only.

Where the data would leave few particles with any weight, their density is brought in by stages. Each stage
raises its exponent as far as the weights allow, resamples, and moves the step's shocks by Metropolis steps. The
stages depend on the particles themselves, so the likelihood is consistent but not exactly unbiased.
"""

import math

import numpy as np

from ..numerics.draws import padded
from .loop import ESS
from .swarm import Proposal, Swarm
from .weights import normalize, systematic

_HARD = 0.1  # a step is tempered when its effective sample size falls below this share
_KEPT = 0.5  # the share that a stage aims at
_MOST_STAGES = 30
_MOVES = 2


class Tempered(Proposal):
    def conclude(self, swarm: Swarm, report: np.ndarray) -> None:
        super().conclude(swarm, report)
        if not report[ESS] < _HARD * swarm.count:
            return
        count, rng = swarm.count, np.random.default_rng(swarm.key)
        reached, term, stride = 0.0, 0.0, 0.7
        densities, chosen = swarm.log_densities[:count], np.empty(count, np.int32)
        for _ in range(_MOST_STAGES):
            rise = _largest_rise(swarm, 1 - reached)
            if rise == 1 - reached:
                break
            term += normalize(rise * densities, count, swarm.weights)[0] - math.log(count)
            reached += rise
            systematic(swarm.weights, swarm.own[:count], rng.random(), chosen)
            for array in (swarm.ancestors, swarm.shocks, densities):
                array[..., :count] = array[..., chosen]
            for _ in range(_MOVES):
                accepted = _move(swarm, reached, stride, rng)
                stride = min(stride * math.exp(accepted - 0.35), 1.0)

        def finish(first: int, last: int) -> None:
            swarm.advance(first, last)  # a rejected move has left its state behind
            swarm.log_densities[first:last] *= 1 - reached
            swarm.weigh(first, last)

        swarm.log_weights[:count] = term - math.log(count)
        swarm.team.share(finish, padded(count))
        super().conclude(swarm, report)


def _largest_rise(swarm: Swarm, remaining: float) -> float:
    rise, densities = remaining, swarm.log_densities[: swarm.count]
    wanted = _KEPT * np.isfinite(densities).sum()
    while rise > 1e-9 and normalize(rise * densities, swarm.count, swarm.weights)[1] < wanted:
        rise *= 0.7
    return rise


def _move(swarm: Swarm, exponent: float, stride: float, rng: np.random.Generator) -> float:
    """One Metropolis step whose proposal preserves the shocks' own law. Returns the share accepted."""
    shocks, densities = swarm.shocks[:, : swarm.count], swarm.log_densities[: swarm.count]
    old_shocks, old_densities = shocks.copy(), densities.copy()
    shocks[:] = math.sqrt(1 - stride**2) * shocks + stride * rng.standard_normal(shocks.shape)
    swarm.team.share(swarm.advance, padded(swarm.count))
    rejected = ~(exponent * (old_densities - densities) < rng.standard_exponential(swarm.count))
    shocks[:, rejected], densities[rejected] = old_shocks[:, rejected], old_densities[rejected]
    return 1 - float(rejected.mean())
