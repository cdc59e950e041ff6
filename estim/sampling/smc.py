"""Tempered sequential Monte Carlo over parameters (Del Moral, Doucet and Jasra, 2006), with the log evidence.

The path runs to the posterior from a Student t fitted in the warm-up, mixed with the prior so that nothing is out of
reach. Starting from the prior alone would waste most stages on finding the ridge.
Each point keeps its estimate of the likelihood until it moves, which keeps the last stage exact.

The chains are islands that share only their temperatures. Their evidences are nearly independent, and their
scatter gives the Monte Carlo error.
"""

import math

import numpy as np
from scipy import stats
from scipy.special import logsumexp, softmax

from ..errors import InputError
from ..filters.weights import systematic
from .adaptation.warmup import Warmup, warm_up
from .base import Draws, Sampler, Target
from .convergence import FIRST_CHECK

_PRIOR_SHARE = 0.1
_FREEDOM = 8
_KEPT = 0.6  # the effective share of the points that a stage aims at
_MOVED = 1.5  # accepted moves per point that end a stage
_MOST_SWEEPS = 12


class Smc(Sampler):
    """Its draws come all at once, after the last temperature, so it has its own `run`."""

    fewest_chains = 2
    extends = False

    def run(self) -> Draws:
        return _sample(self.target, warm_up(self.target), self.chains, self.settings["draws"] or FIRST_CHECK)


def _sample(target: Target, warmup: Warmup, chains: int, draws: int) -> Draws:
    target.evaluator.stage = "sampling"
    rng, evaluator, size, total = target.rng, target.evaluator, len(target.anchor), chains * draws
    axes = warmup.surrogate.axes
    student = stats.multivariate_t(np.zeros(size), df=_FREEDOM)

    def log_reference(points: np.ndarray) -> np.ndarray:
        u = warmup.surrogate.standardized(points)
        fitted = np.atleast_1d(student.logpdf(u)) - np.linalg.slogdet(axes)[1]
        return np.logaddexp(
            math.log(1 - _PRIOR_SHARE) + fitted, math.log(_PRIOR_SHARE) + target.priors.log_density(points)
        )

    points = warmup.surrogate.frame.centre + student.rvs(total, random_state=rng).reshape(total, size) @ axes.T
    points = np.where(rng.random((total, 1)) < _PRIOR_SHARE, target.priors.draw(rng, total), points)
    evaluator.planned = evaluator.evaluations + total * (1 + _MOST_SWEEPS)
    values, reached, evidence = target(points), 0.0, np.zeros(chains)
    accepted = np.zeros(total, bool)
    while reached < 1:
        gaps = (values - log_reference(points)).reshape(chains, draws)
        if not np.isfinite(gaps).any(axis=1).all():
            raise InputError("every point of one chain is impossible: ask for more draws")
        rise = _largest_rise(gaps, 1 - reached)
        evidence += logsumexp(rise * gaps, axis=1) - math.log(draws)
        reached = 1.0 if rise == 1 - reached else reached + rise

        # Copies stay side by side, so that the usual effective sample size sees them as repeats.
        chosen, own = np.empty((chains, draws), np.int32), np.arange(draws, dtype=np.int32)
        for island in range(chains):
            systematic(softmax(rise * gaps[island]), own, rng.random(), chosen[island])
        order = (chosen + draws * np.arange(chains)[:, None]).ravel()
        points, values = points[order], values[order]

        evaluator.planned, evaluator.level, moves = (
            evaluator.evaluations + total * _MOST_SWEEPS,
            float(np.median(values)),
            0.0,
        )
        for sweep in range(_MOST_SWEEPS):
            trials, log_ratio = _propose(points, warmup, reached, sweep, rng)
            trial_values = target(trials)
            gain = reached * (trial_values - values) + (1 - reached) * (log_reference(trials) - log_reference(points))
            accepted = log_ratio - gain < rng.standard_exponential(total)
            points, values = np.where(accepted[:, None], trials, points), np.where(accepted, trial_values, values)
            if (moves := moves + accepted.mean()) >= _MOVED:
                break

    shares = softmax(evidence) * chains
    log_evidence = float(logsumexp(evidence) - math.log(chains)), float(shares.std(ddof=1) / math.sqrt(chains))
    found = {"lp": values.reshape(chains, draws), "accepted": accepted.reshape(chains, draws)}
    return Draws(points.reshape(chains, draws, size), found, log_evidence)


def _largest_rise(gaps: np.ndarray, remaining: float) -> float:
    """The share is of the points that are anywhere near: most of those from the prior die at any temperature."""
    finite, rise = gaps[np.isfinite(gaps)], remaining
    while rise > 1e-6 and 1 / (softmax(rise * finite) ** 2).sum() < _KEPT * (1 - _PRIOR_SHARE) * finite.size:
        rise *= 0.8
    return rise


def _propose(
    points: np.ndarray, warmup: Warmup, reached: float, sweep: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Trial points, and the part of their gain that the proposal has already rewarded.

    Every other sweep walks on the surrogate, tempered to the present temperature. The rest are plain random walks.
    """
    surrogate, size = warmup.surrogate, points.shape[1]
    if sweep % 2:
        steps = rng.standard_normal(points.shape) @ surrogate.steps.T
        return points + 2 / math.sqrt(size * max(reached, 0.2)) * steps, np.zeros(len(points))
    temperature = 1 / max(reached, 0.7)
    trials = np.array([surrogate.random_walk(point, surrogate.long_walk // 4, rng, temperature) for point in points])
    gains = [
        surrogate.log_density(trial) - surrogate.log_density(point) for trial, point in zip(trials, points, strict=True)
    ]
    return trials, np.array(gains) / temperature
