"""The log evidence, by bridge sampling (Meng and Wong, 1996) between the chains and fresh jumps.

A jump's importance weight is an unbiased estimate of the evidence. A chain's draw gets the weight that it would have
had as a jump. The optimal bridge between the two has bounded terms, so its error can be trusted where that of
importance sampling alone cannot. The jumps owe nothing to the chains, so they also weigh the modes a second time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from .adaptation.target import Target
from .base import Draws
from .convergence import mean_error

_CHAIN_DRAWS = 4000  # in all, at the most


class Evidence(NamedTuple):
    """`by_chain` has each chain's own estimate. `weights` are the modes' by the jumps, with their `weight_errors`."""

    value: float
    error: float
    by_chain: list[float]
    weights: np.ndarray
    weight_errors: np.ndarray


def bridge(target: Target, draws: Draws) -> Evidence:
    mixture, (chains, length, size) = target.mixture, draws.points.shape
    count = min(target.budget, max(chains * length, 16))
    target.evaluator.stage, target.evaluator.planned = "weighing the evidence", target.evaluator.evaluations + count
    jumps = mixture.jumps(count, target.rng)
    fresh = target(jumps.points) - jumps.located.surrogate + jumps.total - math.log(mixture.tries)

    thinned = slice(None, None, -(-length // max(_CHAIN_DRAWS // chains, 4)))
    located = mixture.locate(draws.points[:, thinned].reshape(-1, size))
    others = target.rng.choice(jumps.all_but_one, len(located.mode))
    held = np.logaddexp(located.log_weight, others) - located.surrogate - math.log(mixture.tries)
    held = held.reshape(chains, -1) + draws.stats["lp"][:, thinned]

    value = _balance(fresh, held)
    forward, backward = expit(fresh - value), expit(value - held)
    with np.errstate(all="ignore"):
        error = math.hypot(
            forward.std(ddof=1) / math.sqrt(count) / forward.mean(), mean_error(backward) / backward.mean()
        )
        # A mode's mass is its part of the forward terms, over the mean of the backward ones within it.
        modes = np.arange(len(mixture.components))
        within = [backward.ravel()[located.mode == k] for k in modes]
        overlaps = np.array([part.mean() if part.size else 0.5 for part in within])
        parts = forward[:, None] * (jumps.located.mode[:, None] == modes) / overlaps
        weights = parts.sum(axis=0) / parts.sum()
        errors = np.linalg.norm(parts - weights * parts.sum(axis=1, keepdims=True), axis=0) / parts.sum()
    return Evidence(value, error, [_balance(fresh, chain) for chain in held], weights, errors)


def _balance(fresh: np.ndarray, held: np.ndarray) -> float:
    """The log evidence at which the two sides' terms have one mean. NaN if either side has no possible point."""
    if not (np.isfinite(fresh).any() and np.isfinite(held).any()):
        return math.nan
    finite = np.r_[fresh[np.isfinite(fresh)], held[np.isfinite(held)]]

    def excess(value: float) -> float:
        return float(expit(fresh - value).mean() - expit(value - held).mean())

    low, high = finite.min() - 30, finite.max() + 30
    return brentq(excess, low, high) if excess(low) > 0 else math.nan
