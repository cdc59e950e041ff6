"""From the posterior's mode to a surrogate for all of it.

Each round draws points from the surrogate, a little flattened, evaluates them, and fits it again. Where the
surrogate is too hopeful it is thus corrected, and the region that it covers grows until it is the posterior's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...likelihood.objective import Objective
from ...likelihood.priors import Priors
from ..base import Target
from .design import DesignPoints, fit_surrogate
from .particles import TRIALS, choose_particles
from .surrogate import Surrogate

_MOST_NOISE = 10.0
_TEMPERATURE = 1.2
_BLOCKS = 64  # of dates, in which the likelihood is reported to the fit
_REMEMBERED = 12  # rounds


class Warmup(NamedTuple):
    """`points` are draws from the surrogate, and `values` the estimates there."""

    surrogate: Surrogate
    points: np.ndarray
    values: np.ndarray


def warm_up(target: Target) -> Warmup:
    evaluator, size = target.evaluator, len(target.mode)
    evaluator.stage = "warming up"
    evaluator.planned = evaluator.evaluations + _most_rounds(size) * _round_size(size)
    rounds = _Rounds(target)
    warmup, before = rounds.until_steady(), target.particles
    # A guide serves its anchor best, so the noise that counts is that over the whole posterior.
    choose_particles(target, starting_points(warmup, TRIALS, target.rng))
    return rounds.until_steady() if target.particles > before else warmup  # the noise also blurred the surrogate


def _round_size(dimension: int) -> int:
    return max(64, (dimension + 1) * (dimension + 2) * 3 // 2 // 64 * 64)


def _most_rounds(dimension: int) -> int:
    return 4 + dimension


def _refit(objective: Objective, records: Any, design: list[Any], count: int, seed: int) -> list[Any]:
    """A task, so that a resumed run need not fit again. Returns the new surrogate and the next round's points."""
    found, rng = DesignPoints(*map(np.array, design)), np.random.default_rng(seed)
    values, size = found.values, found.points.shape[1]
    # The coordinates follow the recent points that proved to be near the ridge.
    recent = np.arange(len(values)) >= len(values) - 3 * count
    typical = recent & (values >= min(np.quantile(values, 0.99) - size - 6, np.median(values[recent])))
    fitted = fit_surrogate(found, typical, Priors(objective.transform.parameters, records))
    starts = rng.choice(found.points[typical], count)
    return [fitted, [fitted.random_walk(start, fitted.long_walk // 2, rng, _TEMPERATURE) for start in starts]]


def _first_round(target: Target) -> np.ndarray:
    """Draws from a normal distribution of about the right size."""
    mode, size, rng = target.mode, len(target.mode), target.rng
    noise = min(target.noise, _MOST_NOISE)
    level = target(np.tile(mode, (4, 1))).mean()
    variances, directions = np.linalg.eigh(target.covariance)
    axes = directions * np.sqrt(np.maximum(variances, 1e-14 * variances.max()))
    for _ in range(20):  # a normal distribution's typical point lies half its dimension below its mode
        fall = level - np.median(target(mode + rng.standard_normal((16, size)) @ axes.T))
        ratio = (size / 2 + noise) / max(fall, 1e-3)
        axes = axes * np.clip(math.sqrt(ratio), 0.3, 10)
        if 0.5 < ratio < 2:
            break
    return mode + rng.standard_normal((_round_size(size), size)) @ axes.T


class _Rounds:
    """Each moves the target's anchor to the most central of its good points."""

    def __init__(self, target: Target) -> None:
        self._target, self._next = target, _first_round(target)
        self._split = min(_BLOCKS, len(target.evaluator.objective.observations.frame))
        self._design = DesignPoints(np.empty((0, len(target.mode))), np.empty(0), np.empty((0, self._split)))
        self._surrogate: Surrogate | None = None

    def until_steady(self) -> Warmup:
        """Until the points have stopped spreading, and the surrogate predicts them well or has stopped improving."""
        size = len(self._target.mode)
        noise = min(self._target.noise, _MOST_NOISE)
        misfits: list[float] = []
        chance = math.sqrt(size / _round_size(size))
        while True:
            before = self._surrogate
            after, points, values = self._round()
            if before is None:
                continue
            misfits.append(_spread(values - [before.log_density(point) for point in points]))
            u = before.standardized(points)
            growth, drift = np.linalg.eigvalsh(np.atleast_2d(np.cov(u.T))).max(), np.linalg.norm(u.mean(axis=0))
            steady = len(misfits) > 1 and growth < 1.6 * (1 + chance) ** 2 and drift < 0.3 + 2 * chance
            good = misfits[-1] < math.hypot(noise, 0.8)
            stalled = len(misfits) > 4 and min(misfits[-3:]) > 0.95 * min(misfits[:-3])
            if (steady and (good or stalled)) or len(misfits) == _most_rounds(size):
                return Warmup(after, points, values)

    def _round(self) -> tuple[Surrogate, np.ndarray, np.ndarray]:
        """The new surrogate, and this round's possible points with their values."""
        target, evaluator = self._target, self._target.evaluator
        count, size = self._next.shape
        values, blocks = evaluator.in_blocks(self._next, target.particles, target.anchor, self._split)
        if (possible := np.isfinite(values)).sum() < 2 * size + 6:
            raise InputError("nearly every point near the posterior's mode is impossible: check the priors and bounds")
        latest = DesignPoints(self._next[possible], values[possible], blocks[possible])
        joined = (np.concatenate(pair)[-_REMEMBERED * count :] for pair in zip(self._design, latest, strict=True))
        self._design, evaluator.level = DesignPoints(*joined), float(np.median(latest.values))
        task = target.priors.records, self._design, count, evaluator.rng.integers(2**62)
        ((fitted, proposed),) = evaluator.workers.map(_refit, [task])
        self._surrogate, self._next = Surrogate.from_json(fitted), np.array(proposed)
        good = latest.points[latest.values >= evaluator.level]
        target.anchor = good[np.linalg.norm(self._surrogate.standardized(good), axis=1).argmin()]
        return self._surrogate, latest.points, latest.values


def _spread(errors: np.ndarray) -> float:
    """A standard deviation that a few wild errors do not sway."""
    low, high = np.quantile(errors, [0.16, 0.84])
    return float(high - low) / 2


def starting_points(warmup: Warmup, count: int, rng: np.random.Generator) -> np.ndarray:
    """Distinct, dispersed points, from the better three quarters of the last round."""
    good = warmup.points[warmup.values >= np.quantile(warmup.values, 0.25)]
    chosen = np.resize(rng.permutation(good), (count, good.shape[1]))
    repeats = np.arange(count)[:, None] >= len(good)
    return chosen + 1e-3 * repeats * rng.standard_normal(chosen.shape) @ warmup.surrogate.axes.T
