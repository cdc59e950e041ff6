"""How many particles a chain needs."""

import math

import numpy as np

from ...numerics.draws import padded
from ..base import Target

_TARGET_SD = 0.7  # of one estimate of the log posterior
TRIALS = 32  # pairs of estimates, which give their sd within an eighth
_MOST_PARTICLES = 65_536


def choose_particles(target: Target, points: np.ndarray) -> None:
    """Enough for a well-mixing chain, judged by pairs of estimates at these points."""
    pairs = np.resize(points, (TRIALS, points.shape[1])).repeat(2, axis=0)
    while target.particles:
        values = target(pairs).reshape(-1, 2)
        values = values[np.isfinite(values).any(axis=1)]
        target.noise = math.sqrt(np.mean(np.diff(values) ** 2) / 2) if values.size else math.inf
        excess = target.noise / _TARGET_SD
        if not target.adjustable or excess <= 1.15 or target.particles >= _MOST_PARTICLES:
            return
        target.particles = min(padded(int(target.particles * min(excess**1.5, 4))), _MOST_PARTICLES)
