"""The emcee library (Foreman-Mackey and others, 2013) on the noisy posterior.

emcee keeps each walker's log probability until that walker moves. That is the pseudo-marginal rule, so the chain
is exact. Evaluating a resting walker again would break it.

The walkers of an ensemble move by one another, and can agree although they have missed part of the posterior. So
several ensembles run apart, and R-hat compares only walkers that have never met.
"""

from typing import Any

import emcee
import numpy as np

from .base import BATCH, Sampler

_BURN_IN = 10  # iterations for each parameter


class Emcee(Sampler):
    """The chains are the walkers, ensemble by ensemble."""

    ensembles = 2

    @classmethod
    def count_chains(cls, asked: int, parameters: int) -> int:
        return (cls.ensembles or 1) * max(asked, 2 * parameters + 2, 8)

    def init(self) -> list[Any]:
        target, size, count = self.target, self.target.size, self.ensembles or 1
        self.burn_in = _BURN_IN * size + BATCH
        moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
        self._sampler = emcee.EnsembleSampler(self.chains // count, size, target, moves=moves, vectorize=True)
        return [
            emcee.State(points, random_state=np.random.RandomState(target.rng.integers(2**32)).get_state())
            for points in np.split(target.mixture.starts(self.chains, target.rng), count)
        ]

    def step(self, state: list[Any]) -> tuple[list[Any], np.ndarray]:
        ends, batches = [], []
        for start in state:
            rows, before = [], start.coords
            with np.errstate(invalid="ignore"):  # both sides of a move can be impossible
                for now in self._sampler.sample(start, iterations=BATCH, store=False, skip_initial_state_check=True):
                    rows.append(np.c_[now.coords, now.log_prob, (now.coords != before).any(axis=1)])
                    before = now.coords.copy()
            ends.append(now)
            batches.append(np.stack(rows, axis=1))
        return ends, np.concatenate(batches)
