"""Simulated samples as long as the paper's."""

from types import SimpleNamespace
from typing import Any

import numpy as np

import estim
from estim.analysis.replication import period_means

QUARTERS = 216
_BURN_IN = 100  # quarters
_WEEKS = 12  # in a quarter


class Economy:
    """The model at its defaults. `p` has the parameters."""

    def __init__(self, model: estim.Model) -> None:
        self.p = SimpleNamespace(**{parameter.name: parameter.default for parameter in model.parameters})
        self._rules: Any = estim.solve(model).rules

    def finding(self, x: np.ndarray) -> np.ndarray:
        return self._rules({"x(-1)": x / self.p.rho})["finding"].clip(0)

    def tightness(self, finding: np.ndarray) -> np.ndarray:
        return finding / (1 - finding**self.p.iota) ** (1 / self.p.iota)


def simulate(economy: Economy, samples: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Quarterly means (quarter, sample)."""
    x, u = np.zeros(samples), np.full(samples, 0.06)
    p, quarters = economy.p, []
    for _ in range(_BURN_IN + QUARTERS):
        weeks = []
        for _ in range(_WEEKS):
            x = p.rho * x + p.sigma * rng.standard_normal(samples)
            finding = economy.finding(x)
            theta = economy.tightness(finding)
            weeks.append((u, theta * u, theta, np.exp(x)))
            u = u + p.s * (1 - u) - finding * u
        quarters.append(period_means(np.array(weeks), _WEEKS)[0])
    return dict(zip(("u", "v", "v/u", "X"), np.swapaxes(quarters[_BURN_IN:], 0, 1), strict=True))
