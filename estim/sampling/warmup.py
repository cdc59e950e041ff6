"""From the posterior's mode to a stand-in for all of it, and a number of particles. Every sampler starts here.

Each round draws points from the stand-in, a little flattened, evaluates them, and fits it again. Where the
stand-in is too hopeful it is thus corrected, and the region that it covers grows until it is the posterior's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..likelihood.probe import Probe
from ..numerics.draws import padded
from .surrogate import Surrogate

_TARGET_SD = 0.8  # of one estimate of the log posterior
_TRIALS = 32
_MOST_PARTICLES = 65_536
_HEAT = 1.2


class Warmup(NamedTuple):
    """`points` are draws from the stand-in, and `values` the estimates there. `misfit` is its error's sd."""

    surrogate: Surrogate
    points: np.ndarray
    values: np.ndarray
    misfit: float


def choose_particles(probe: Probe, point: np.ndarray, particles: int, adjust: bool) -> tuple[int, float]:
    """Enough particles for a well-mixing chain, and the sd of the estimate that they give."""
    while True:
        values = probe(np.tile(point, (_TRIALS if particles else 1, 1)), particles, point)
        sd = float(values.std()) if np.isfinite(values).all() else math.inf
        if not adjust or sd <= 1.15 * _TARGET_SD or particles >= _MOST_PARTICLES:
            return particles, sd
        particles = min(padded(int(particles * min((sd / _TARGET_SD) ** 1.5, 4))), _MOST_PARTICLES)


def round_size(dimension: int) -> int:
    return max(64, (dimension + 1) * (dimension + 2) * 3 // 2 // 64 * 64)


def most_rounds(dimension: int) -> int:
    return 4 + dimension


def _refit(_: Any, surrogate: list[Any], points: list[Any], values: list[float], latest: int, seed: int) -> list[Any]:
    """A task, so that a resumed run need not fit again. Returns the new stand-in and the next round's points."""
    where, found, rng = np.array(points), np.array(values), np.random.default_rng(seed)
    possible, recent = np.isfinite(found), np.arange(len(found)) >= len(found) - 2 * latest
    size = where.shape[1]
    # The coordinates follow the recent points that proved to be near the ridge.
    near = possible & (
        found >= min(np.quantile(found[possible], 0.99) - 2 * size - 4, np.quantile(found[recent & possible], 0.5))
    )
    fitted = Surrogate.from_json(surrogate).around(where[near & recent]).refit(where[possible], found[possible])
    starts = rng.choice(where[near & recent], latest)
    return [fitted, [fitted.wander(start, fitted.long_walk // 2, rng, _HEAT) for start in starts]]


def explore(probe: Probe, mode: np.ndarray, shape: np.ndarray, particles: int, noise: float) -> Warmup:
    """`shape` is a covariance of about the right shape, but of any size."""
    size, count, rng = len(mode), round_size(len(mode)), probe.rng
    level = probe(np.tile(mode, (4, 1)), particles, mode).mean()
    variances, directions = np.linalg.eigh(shape)
    axes = directions * np.sqrt(np.maximum(variances, 1e-14 * variances.max()))
    for _ in range(20):  # a normal law's typical point lies half its dimension below its mode
        fall = level - np.median(probe(mode + rng.standard_normal((16, size)) @ axes.T, particles, mode))
        ratio = (size / 2 + noise) / max(fall, 1e-3)
        axes = axes * np.clip(math.sqrt(ratio), 0.3, 10)
        if 0.5 < ratio < 2:
            break

    surrogate = Surrogate.normal(mode, axes, level)
    latest = mode + rng.standard_normal((count, size)) @ axes.T
    points, values, misfits = np.empty((0, size)), np.empty(0), list[float]()
    while True:
        found = probe(latest, particles, mode)
        possible = np.isfinite(found)
        if possible.sum() < size + 3:
            raise InputError("nearly every point near the posterior's mode is impossible: check the priors and bounds")
        misfits.append(_spread((found - surrogate.predict(latest))[possible]))
        growth = np.linalg.eigvalsh(np.atleast_2d(np.cov(np.linalg.solve(surrogate.axes, latest.T)))).max()
        steady = len(misfits) > 2 and growth < 1.6 * (1 + math.sqrt(size / count)) ** 2
        good = misfits[-1] < math.hypot(noise, 0.8)
        stalled = len(misfits) > 5 and min(misfits[-3:]) > 0.95 * min(misfits[1:-3])
        finished = (steady and (good or stalled)) or len(misfits) == most_rounds(size)

        points, values = np.vstack([points, latest]), np.r_[values, found]
        ((fitted, proposed),) = probe.workers.map(_refit, [(surrogate, points, values, count, rng.integers(2**62))])
        surrogate, probe.level = Surrogate.from_json(fitted), float(np.median(found))
        if finished:
            return Warmup(surrogate, latest[possible], found[possible], misfits[-1])
        latest = np.array(proposed)


def _spread(misses: np.ndarray) -> float:
    """A standard deviation that a few wild misses do not sway."""
    low, high = np.quantile(misses, [0.16, 0.84])
    return float(high - low) / 2


def starting_points(warmup: Warmup, count: int, rng: np.random.Generator) -> np.ndarray:
    """Distinct, dispersed points, from the better three quarters of the last round."""
    good = warmup.points[warmup.values >= np.quantile(warmup.values, 0.25)]
    chosen = np.resize(rng.permutation(good), (count, good.shape[1]))
    repeats = np.arange(count)[:, None] >= len(good)
    return chosen + 1e-3 * repeats * rng.standard_normal(chosen.shape) @ warmup.surrogate.axes.T
