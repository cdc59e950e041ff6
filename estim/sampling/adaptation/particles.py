"""How many particles a chain needs."""

import math

import numpy as np

from ...numerics.draws import padded
from .target import Target

_TARGET_SD = 1.0  # of one estimate of the log posterior (Doucet and others, 2015)
TRIALS = 24  # pairs of estimates, which give their sd within a seventh
_MOST_PARTICLES = 65_536
_LEAST_GAIN = 0.9  # of the sd. Noise that more particles do not lower comes from elsewhere, such as a pilot
_WILD = 6.0  # times the median gap between two estimates, which is taken to be at least one


def noise_of(pairs: np.ndarray) -> float:
    """The sd of one estimate. A rare pass that loses the data costs a chain one move, so it counts as merely poor."""
    if not (gaps := np.abs(np.diff(pairs))).size:
        return math.inf
    return math.sqrt(np.mean(np.minimum(gaps, _WILD * max(float(np.median(gaps)), 1)) ** 2) / 2)


def choose_particles(target: Target, points: np.ndarray, anchor: np.ndarray) -> None:
    """Enough for a well-mixing chain, judged by pairs of estimates at these points."""
    pairs = np.resize(points, (TRIALS, points.shape[1])).repeat(2, axis=0)
    tried: list[float] = []
    while target.particles:
        values = target.evaluator(pairs, target.particles, anchor).reshape(-1, 2)
        target.noise = noise_of(values[np.isfinite(values).any(axis=1)])
        excess = target.noise / _TARGET_SD
        futile = len(tried) > 1 and target.noise > _LEAST_GAIN * tried[-2]
        if not target.adjustable or excess <= 1.25 or target.particles >= _MOST_PARTICLES or futile:
            return
        tried.append(target.noise)
        target.particles = min(padded(int(target.particles * min(excess**1.5, 4))), _MOST_PARTICLES)
