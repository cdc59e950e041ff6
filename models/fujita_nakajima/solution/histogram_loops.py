"""The two loops over the histogram that a simulation runs every week."""

import numpy as np

from estim.numerics import cached_njit


@cached_njit()
def hiring(mass: np.ndarray, n: np.ndarray, lowest: np.ndarray) -> tuple[float, np.ndarray]:
    """The workers that firms below their lowest size need to reach it, and the mass of such firms at each x."""
    workers, firms = 0.0, np.zeros(len(mass))
    for i in range(len(mass)):
        found = 0.0
        for j in range(np.searchsorted(n, lowest[i])):
            found += mass[i, j]
            workers += mass[i, j] * (lowest[i] - n[j])
        firms[i] = found
    return workers, firms


@cached_njit()
def adjust(mass: np.ndarray, n: np.ndarray, sizes: np.ndarray) -> float:
    """Move firms into the band of `sizes` (edge, x) in place, as a `Lottery` would, and return the layoffs."""
    layoffs = 0.0
    for i in range(len(mass)):
        small = large = 0.0
        for j in range(np.searchsorted(n, sizes[0, i])):
            small, mass[i, j] = small + mass[i, j], 0.0
        for j in range(np.searchsorted(n, sizes[1, i]), len(n)):
            layoffs += mass[i, j] * (n[j] - sizes[1, i])
            large, mass[i, j] = large + mass[i, j], 0.0
        for edge, moved in ((sizes[0, i], small), (sizes[1, i], large)):
            j = min(max(np.searchsorted(n, edge), 1), len(n) - 1)
            share = min(max((n[j] - edge) / (n[j] - n[j - 1]), 0.0), 1.0)
            mass[i, j - 1] += share * moved
            mass[i, j] += (1 - share) * moved
    return layoffs
