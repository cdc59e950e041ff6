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

_TARGET_SD = 0.7  # of one estimate of the log posterior
_TRIALS = 32
_MOST_PARTICLES = 65_536
_MOST_NOISE = 10.0
_HEAT = 1.2


class Warmup(NamedTuple):
    """`points` are draws from the stand-in, and `values` the estimates there. `misfit` is its error's sd."""

    surrogate: Surrogate
    points: np.ndarray
    values: np.ndarray
    misfit: float


class Precision(NamedTuple):
    """How the filter is run, and the sd of the estimate that this gives."""

    particles: int
    anchor: np.ndarray
    noise: float


def warm_up(
    probe: Probe, mode: np.ndarray, shape: np.ndarray, particles: int, adjust: bool
) -> tuple[Warmup, Precision]:
    """`shape` is a covariance of about the right shape, but of any size."""
    first = _choose_particles(probe, mode[None], mode, particles, adjust)
    warmup = _explore(probe, *_first_round(probe, mode, shape, first), first)
    # A guide serves its anchor best, so the noise that counts is that over the whole posterior.
    points = starting_points(warmup, _TRIALS, probe.rng)
    anchor = points[np.linalg.norm(warmup.surrogate.standardized(points), axis=1).argmin()]
    final = _choose_particles(probe, points, anchor, first.particles, adjust)
    if final.particles > first.particles:  # the noise also blurred the stand-in
        warmup = _explore(probe, warmup.surrogate, warmup.points, final)
    return warmup, final


def _choose_particles(probe: Probe, points: np.ndarray, anchor: np.ndarray, particles: int, adjust: bool) -> Precision:
    """Enough for a well-mixing chain, judged by pairs of estimates at these points."""
    pairs = np.resize(points, (_TRIALS, len(anchor))).repeat(2, axis=0)
    while particles:
        values = probe(pairs, particles, anchor).reshape(-1, 2)
        values = values[np.isfinite(values).any(axis=1)]
        sd = math.sqrt(np.mean(np.diff(values) ** 2) / 2) if values.size else math.inf
        if not adjust or sd <= 1.15 * _TARGET_SD or particles >= _MOST_PARTICLES:
            return Precision(particles, anchor, sd)
        particles = min(padded(int(particles * min((sd / _TARGET_SD) ** 1.5, 4))), _MOST_PARTICLES)
    return Precision(0, anchor, 0.0)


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
    judges = near & recent & (np.arange(len(found)) % 4 == 0)
    centred = Surrogate.from_json(surrogate).around(where[near & recent])
    fitted = centred.refit(where[possible], found[possible], judges[possible])
    starts = rng.choice(where[near & recent], latest)
    return [fitted, [fitted.wander(start, fitted.long_walk // 2, rng, _HEAT) for start in starts]]


def _first_round(probe: Probe, mode: np.ndarray, shape: np.ndarray, how: Precision) -> tuple[Surrogate, np.ndarray]:
    """A normal stand-in of about the right size, and draws from it."""
    size, rng, particles, noise = len(mode), probe.rng, how.particles, min(how.noise, _MOST_NOISE)
    level = probe(np.tile(mode, (4, 1)), particles, mode).mean()
    variances, directions = np.linalg.eigh(shape)
    axes = directions * np.sqrt(np.maximum(variances, 1e-14 * variances.max()))
    for _ in range(20):  # a normal law's typical point lies half its dimension below its mode
        fall = level - np.median(probe(mode + rng.standard_normal((16, size)) @ axes.T, particles, mode))
        ratio = (size / 2 + noise) / max(fall, 1e-3)
        axes = axes * np.clip(math.sqrt(ratio), 0.3, 10)
        if 0.5 < ratio < 2:
            break

    return Surrogate.normal(mode, axes, level), mode + rng.standard_normal((round_size(size), size)) @ axes.T


def _explore(probe: Probe, surrogate: Surrogate, latest: np.ndarray, how: Precision) -> Warmup:
    size, rng, noise = len(how.anchor), probe.rng, min(how.noise, _MOST_NOISE)
    count = round_size(size)
    probe.planned = probe.evaluations + most_rounds(size) * count
    points, values, misfits = np.empty((0, size)), np.empty(0), list[float]()
    while True:
        found = probe(latest, how.particles, how.anchor)
        possible = np.isfinite(found)
        if possible.sum() < size + 3:
            raise InputError("nearly every point near the posterior's mode is impossible: check the priors and bounds")
        misfits.append(_spread((found - surrogate.predict(latest))[possible]))
        u = surrogate.standardized(latest)
        growth, drift = np.linalg.eigvalsh(np.atleast_2d(np.cov(u.T))).max(), np.linalg.norm(u.mean(axis=0))
        chance = math.sqrt(size / count)
        steady = len(misfits) > 2 and growth < 1.6 * (1 + chance) ** 2 and drift < 0.3 + 2 * chance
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
