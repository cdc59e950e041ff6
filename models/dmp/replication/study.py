"""Simulated samples as long as the paper's."""

from typing import Any

import numpy as np

import estim
from estim.analysis.replication import period_means

QUARTERS = 216
_BURN_IN = 100  # quarters
_WEEKS = 12  # in a quarter


def tightness(p: Any, x: np.ndarray) -> np.ndarray:
    finding = estim.evaluate(p.finding, x)
    return np.asarray(finding / (1 - finding**p.iota) ** (1 / p.iota))


def simulate(p: Any, samples: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Quarterly means (quarter, sample)."""
    x, u = np.zeros(samples), np.full(samples, 0.06)
    quarters = []
    for _ in range(_BURN_IN + QUARTERS):
        weeks = []
        for _ in range(_WEEKS):
            x = p.rho * x + p.sigma * rng.standard_normal(samples)
            theta = tightness(p, x)
            weeks.append((u, theta * u, theta, np.exp(x)))
            u = u + p.s * (1 - u) - estim.evaluate(p.finding, x) * u
        quarters.append(period_means(np.array(weeks), _WEEKS)[0])
    return dict(zip(("u", "v", "v/u", "X"), np.swapaxes(quarters[_BURN_IN:], 0, 1), strict=True))
