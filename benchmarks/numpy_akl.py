"""The peer: the same model vectorized in NumPy, filtered by the `particles` library.

It takes our 3×3 solution and our observations, so that the two sides differ in the filter alone.
"""

import numpy as np
import particles

from estim.statespace.observations import Observations
from estim.statespace.space import StateSpace

MARKETS = 30
EMPLOYMENT, UNMATCHED, OBSERVED = slice(1, 31), slice(31, 61), slice(61, 64)


class Bootstrap(particles.FeynmanKac):
    """A particle is a row: a, employment and the unmatched by market, then jfr, jsr and ur."""

    def __init__(self, space: StateSpace, observations: Observations, rng: np.random.Generator) -> None:
        super().__init__(len(observations.values))
        self.space, self.observations, self.rng = space, observations, rng
        self.policy = space.solution.policy

    def M0(self, count: int) -> np.ndarray:
        e, x = self.policy.economy, np.empty((count, 64))
        x[:, 0] = self.rng.normal(0, e.sigma / np.sqrt(1 - e.rho**2), count)
        x[:, EMPLOYMENT] = self.rng.random((count, MARKETS))
        x[:, UNMATCHED] = 1 - x[:, EMPLOYMENT]
        return self.M(0, x)

    def M(self, t: int, before: np.ndarray) -> np.ndarray:
        e, weight, (low, high) = self.policy.economy, self.policy.weight, self.policy.a_range
        coefficients = self.policy.coefficients[:, 0].transpose(1, 2, 0).copy()  # power of n, power of a, market
        weeks = self.space.model.periods_in(self.observations.seasons[t])
        a, n = before[:, 0], before[:, EMPLOYMENT]
        survivors = before[:, UNMATCHED] if weeks == 4 else 1 - n
        for _ in range(weeks):
            a = e.rho * a + e.sigma * self.rng.standard_normal(len(a))
            c0, c1, c2 = np.vander((a - low) / (high - low) - 0.5, 3, increasing=True) @ coefficients
            centred = 2 * n - 1
            value = c0 + centred * (c1 + centred * c2)
            hiring, firing = value > e.kappa, value < 0
            p = np.zeros_like(value)
            p[hiring] = (1 - (e.kappa / value[hiring]) ** e.nu) ** (1 / e.nu)
            u = 1 - n
            survivors = survivors * (1 - p)
            n = (1 - e.s) * n + p * u
            n[firing] = np.maximum(n[firing] - (-value[firing] / e.phi) ** (1 / e.eta), 0)
        ur, long_term = u @ weight, survivors @ weight
        jsr = ((1 - n) @ weight - long_term) / (1 - ur)
        return np.column_stack([a, n, u * (1 - p), 1 - long_term / ur, jsr, ur])

    def logG(self, t: int, _: np.ndarray, x: np.ndarray) -> np.ndarray:
        sd = self.space.errors.sd
        errors = (self.observations.values[t] - x[:, OBSERVED]) / sd
        return -0.5 * (errors**2).sum(axis=1) - np.log(np.sqrt(2 * np.pi) * sd).sum()


def start(space: StateSpace, observations: Observations, count: int, seed: int) -> particles.SMC:
    """An iterator over the steps."""
    np.random.seed(seed)  # noqa: NPY002  # `particles` resamples with the global generator
    model = Bootstrap(space, observations, np.random.default_rng(seed))
    return particles.SMC(fk=model, N=count, resampling="systematic", ESSrmin=1.0)


def loglik(finished: particles.SMC) -> float:
    totals = finished.summaries.logLts
    return float(totals[-1] - totals[finished.fk.observations.learning_steps - 1])
