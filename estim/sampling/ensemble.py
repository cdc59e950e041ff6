"""The emcee library (Foreman-Mackey and others, 2013) on the noisy posterior.

emcee keeps each walker's log probability until that walker moves. That is the pseudo-marginal rule, so the chain
is exact. Evaluating a resting walker again would break it.
"""

import numpy as np

from .target import Draws, Target, Wanted
from .warmup import Warmup, starting_points

_BURN_IN = 10  # iterations per parameter
_BATCH = 25


def sample(target: Target, warmup: Warmup, chains: int, wanted: Wanted) -> Draws:
    """The walkers are the chains. There are at least two per parameter."""
    import emcee

    size, probe = len(target.anchor), target.probe
    walkers, burn_in = max(chains, 2 * size + 2, 8), _BURN_IN * size + _BATCH
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, size, target, moves=moves, vectorize=True)
    generator = np.random.RandomState(target.rng.integers(2**32))
    state = emcee.State(starting_points(warmup, walkers, target.rng), random_state=generator.get_state())

    points = np.empty((walkers, 0, size))
    while points.shape[1] < burn_in + (draws := wanted(points[:, burn_in:])):
        probe.planned = probe.evaluations + walkers * (burn_in + draws - points.shape[1])
        with np.errstate(invalid="ignore"):  # both sides of a move can be impossible
            state = sampler.run_mcmc(state, _BATCH, skip_initial_state_check=True)
        points, probe.level = sampler.get_chain().swapaxes(0, 1), float(np.median(state.log_prob))
    kept = slice(burn_in, burn_in + draws)
    accepted = (np.diff(points, axis=1, prepend=np.nan) != 0).any(axis=2)
    return Draws(points[:, kept], {"lp": sampler.get_log_prob().T[:, kept], "accepted": accepted[:, kept]})
