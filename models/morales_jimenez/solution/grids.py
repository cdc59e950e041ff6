"""Integrals over the active firms, on Gauss-Legendre nodes between the entry threshold and the top.

The running integral is that of the polynomial through the nodes. With these nodes it integrates by parts exactly,
so every worker who is poached from one firm arrives at another. No node lies on the threshold, where firms are empty.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

TOP = np.log(10.0)  # exp(a) is Pareto on [1, 10]


@cache
def _rule(nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """On [0, 1]: the nodes, their weights, the running integral, and the map from values to Legendre coefficients."""
    x, weights = legendre.leggauss(nodes)
    series = np.linalg.inv(legendre.legvander(x, nodes - 1))
    running = legendre.legvander(x, nodes) @ legendre.legint(series, lbnd=-1, scl=0.5)
    return (x[:, None] + 1) / 2, weights / 2, running, series


class Ladder:
    """Functions of productivity are arrays (node, point). The threshold is one number, or one for each point."""

    def __init__(self, threshold: Any, shape: float, nodes: int) -> None:
        steps, self._weights, self._running, self._series = _rule(nodes)
        self.threshold, self.a = threshold, threshold + (TOP - threshold) * steps
        self._mass = (TOP - threshold) * shape * np.exp(-shape * self.a) / (1 - np.exp(-shape * TOP))

    def total(self, g: Any) -> Any:
        """⟨g⟩, the integral of g over all active firms."""
        return self._weights @ (g * self._mass)

    def below(self, g: Any) -> np.ndarray:
        """⟨g⟩ₐ, the integral over the firms below each node."""
        return self._running @ (g * self._mass)

    def between_nodes(self, g: np.ndarray, points: int) -> np.ndarray:
        """g at evenly spaced productivities, from the threshold to the top."""
        return legendre.legval(np.linspace(-1, 1, points), self._series @ g[:, 0])

    def below_between_nodes(self, g: Any, points: int) -> np.ndarray:
        """⟨g⟩ₐ at the same productivities."""
        series = legendre.legint(self._series @ (g * self._mass)[:, 0], lbnd=-1, scl=0.5)
        return legendre.legval(np.linspace(-1, 1, points), series)
