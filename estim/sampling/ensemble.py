"""The emcee library (Foreman-Mackey and others, 2013) on the noisy posterior.

emcee keeps each walker's log probability until that walker moves. That is the pseudo-marginal rule, so the chain
is exact. Evaluating a resting walker again would break it.

The walkers of an ensemble move by one another, and can agree although they have missed part of the posterior. So
several ensembles run apart, and R-hat compares only walkers that have never met.
"""

import numpy as np

from .adaptation.warmup import Warmup, starting_points
from .base import Chains, Draws, Target, Wanted

ENSEMBLES = 2
_BURN_IN = 10  # iterations per parameter
_BATCH = 25


def ensemble_size(chains: int, parameters: int) -> int:
    return max(chains, 2 * parameters + 2, 8)


def sample(target: Target, warmup: Warmup, chains: int, wanted: Wanted) -> Draws:
    """The rows of the result are the walkers, ensemble by ensemble."""
    import emcee

    size, evaluator = len(target.anchor), target.evaluator
    walkers, burn_in = ensemble_size(chains, size), _BURN_IN * size + _BATCH
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    samplers = [emcee.EnsembleSampler(walkers, size, target, moves=moves, vectorize=True) for _ in range(ENSEMBLES)]
    states = [
        emcee.State(points, random_state=np.random.RandomState(target.rng.integers(2**32)).get_state())
        for points in np.split(starting_points(warmup, ENSEMBLES * walkers, target.rng), ENSEMBLES)
    ]

    record = Chains(ENSEMBLES * walkers, size + 1)
    while record.length < burn_in + (draws := wanted(record.rows[:, burn_in:, :size])):
        evaluator.planned = evaluator.evaluations + ENSEMBLES * walkers * (burn_in + draws - record.length)
        batch = np.empty((ENSEMBLES, walkers, _BATCH, size + 1))
        for k, sampler in enumerate(samplers):
            steps = sampler.sample(states[k], iterations=_BATCH, store=False, skip_initial_state_check=True)
            with np.errstate(invalid="ignore"):  # both sides of a move can be impossible
                for step, state in enumerate(steps):
                    batch[k, :, step] = np.c_[state.coords, state.log_prob]
            states[k] = state
        record.add(np.concatenate(batch))
        evaluator.level = float(np.median(record.rows[:, -1, size]))
    rows = record.rows[:, burn_in - 1 : burn_in + draws]
    accepted = (np.diff(rows[..., :size], axis=1) != 0).any(axis=2)
    return Draws(rows[:, 1:, :size], {"lp": rows[:, 1:, size], "accepted": accepted}, ensembles=ENSEMBLES)
