"""The fast linear solution: responses to aggregate productivity, from Jacobians of paths at the steady state."""

from typing import NamedTuple

import numpy as np

from estim.solver.paths import expectations, jacobian

from .steady import EDGES, SteadyState

_WEEKS = 96  # in which the market clears. Later, the responses decay like z
_LOOKAHEAD = 48  # further weeks that firms foresee, so that the last cleared week does not feel the end


class Responses(NamedTuple):
    """Weekly log deviations after log z rises by one. Beyond the last week each decays like z."""

    z: np.ndarray
    theta: np.ndarray
    employment: np.ndarray
    layoffs: np.ndarray
    hires: np.ndarray
    output: np.ndarray

    def along(self, z: np.ndarray) -> "Responses":
        """The log deviations along a path of log z that starts from the steady state."""
        lags = [np.r_[x[0], x[1:] - self.z[1] * x[:-1]] for x in self]
        return Responses(*(np.convolve(z, weights)[: len(z)] for weights in lags))


class Jacobians:
    """Of the firms' aggregates (date) with respect to log z and log θ (date), as levels."""

    def __init__(self, steady: SteadyState, length: int) -> None:
        s, e = steady, steady.economy
        self._length = length
        self._steady = steady
        cost, f = e.hiring_cost(s.theta), e.finding(s.theta)
        wage_rise = e.eta * e.beta * f * ((1 - e.psi) * e.tau + cost)  # the derivative of `base_wage` in log θ

        # The change in J on news of z, or of θ, so many weeks ahead. θ reaches J a week early.
        first = np.array([s.revenue.ravel(), e.psi * cost * s.discounted_hiring - wage_rise])
        values = expectations(lambda change: change @ s.discounting.T, first, length).swapaxes(0, 1)
        values[1] = np.roll(values[1], 1, axis=0)
        values[1, 0] = 0
        gaps = -values.reshape(2, length, *s.y.shape)[..., EDGES].swapaxes(-1, -2)  # (input, week, edge, x)
        gaps[1, 0, 1] += e.psi * cost

        # Firms that adjust follow their edge, so the mean of a function moves by its slope there.
        pushes = gaps / s.slopes * s.adjusters
        across = 2 * pushes.swapaxes(-1, -2) @ s.nodes.edge_slopes / (s.band[1] - s.band[0])[:, None]
        self._shifts = across.reshape(2, length, -1)
        self._layoffs_now = pushes[:, :, 0] @ s.size_at.reshape(s.y.shape)[:, 0] / (1 - e.alpha)

        self.employment = self._of_stock(s.size_at)
        self.layoffs = self._assemble(self._layoffs_now, s.layoffs_at)
        before = np.concatenate([np.zeros((2, 1, length)), self.employment[:, :-1]], axis=1)
        self.hires = self.employment - (1 - e.quit_rate) * before + self.layoffs

        # Hires less matches, f(θ) (L − N₋).
        self.excess_hiring = self.hires + f * before
        self.excess_hiring[1] -= (1 - e.psi) * f * s.seekers * np.eye(length)

    def _assemble(self, now: np.ndarray, next_week: np.ndarray) -> np.ndarray:
        later = expectations(self._steady.transition.__matmul__, next_week, self._length)
        return np.array([jacobian(now[k], self._shifts[k], later) for k in range(2)])

    def _of_stock(self, outcome: np.ndarray) -> np.ndarray:
        return self._assemble(self._shifts @ outcome, self._steady.transition @ outcome)

    def output(self) -> np.ndarray:
        found = self._of_stock(self._steady.output_at)
        found[0] += self._steady.output * np.eye(self._length)
        return found


def responses(steady: SteadyState, weeks: int = _WEEKS) -> Responses:
    """Tightness clears the market in each of the `weeks`, and decays like z in the further weeks that firms foresee."""
    s = steady
    jacobians = Jacobians(steady, weeks + _LOOKAHEAD)
    z = s.economy.rho_z ** np.arange(weeks + _LOOKAHEAD)
    tail = z[1 : _LOOKAHEAD + 1]
    to_z, to_theta = jacobians.excess_hiring[:, :weeks]
    system = to_theta[:, :weeks].copy()
    system[:, -1] += to_theta[:, weeks:] @ tail
    theta = np.linalg.solve(system, -to_z @ z)
    inputs = np.array([z, np.r_[theta, theta[-1] * tail]])[..., None]

    def respond(matrices: np.ndarray, level: float) -> np.ndarray:
        return np.asarray((matrices[:, :weeks] @ inputs).sum(axis=0)[:, 0] / level)

    return Responses(
        z[:weeks],
        theta,
        respond(jacobians.employment, s.employment),
        respond(jacobians.layoffs, s.layoffs),
        respond(jacobians.hires, s.hires),
        respond(jacobians.output(), s.output),
    )
