"""A distribution that can be drawn from and has a known density, and yet bends with a ridge.

Each coordinate, given those before it, has a quadratic mean and a log-linear sd: a triangular transport map (Parno and
Marzouk, 2018) from a Student t. The coordinates run from the loosest direction to the stiffest.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import multivariate_t

from ...numerics.caching import cached_njit

_REACH = 5.0  # sd, beyond which a coordinate no longer moves the later ones. Quadratics of quadratics would overflow
_RIDGE = 3.0  # in draws


class Transport(NamedTuple):
    """x = u `turn`. Row i of `means` and `log_sds` has the coefficients of x[i] on the earlier ones."""

    turn: np.ndarray
    means: np.ndarray
    log_sds: np.ndarray

    @property
    def _base(self) -> Any:
        return multivariate_t(np.zeros(len(self.turn)), df=5 + 2 * len(self.turn))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        x = self._base.rvs(count, random_state=rng).reshape(count, len(self.turn))
        _map(x, self.means, self.log_sds, True)
        return x @ self.turn.T

    def log_density(self, u: np.ndarray) -> np.ndarray:
        x = u @ self.turn
        log_volume = _map(x, self.means, self.log_sds, False)
        return self._base.logpdf(x) - log_volume


def fit_transport(u: np.ndarray, turn: np.ndarray) -> Transport:
    """By least squares on draws. `turn` is orthogonal."""
    x, size = u @ turn, len(turn)
    clipped = np.c_[np.ones(len(x)), x.clip(-_REACH, _REACH)]
    later, earlier = np.tril_indices(size)
    features = clipped[:, later] * clipped[:, earlier]
    gram = features.T @ features + _RIDGE * np.eye(len(later))
    means, log_sds = np.zeros((size, len(later))), np.zeros((size, size))
    for i in range(size):
        count = (i + 1) * (i + 2) // 2
        means[i, :count] = np.linalg.solve(gram[:count, :count], x[:, i] @ features[:, :count])
        squares = (x[:, i] - features @ means[i]) ** 2 * len(x) / (len(x) - count)
        log_sds[i, : i + 1] = np.linalg.lstsq(clipped[:, : i + 1], np.log(squares + squares.mean() / 10) / 2)[0]
        log_sds[i, 0] += np.log(np.mean(squares * np.exp(-2 * clipped[:, :-1] @ log_sds[i]))) / 2
    return Transport(turn, means, log_sds)


@cached_njit(fastmath={"contract", "reassoc"})
def _map(x: np.ndarray, means: np.ndarray, log_sds: np.ndarray, forward: bool) -> np.ndarray:
    """In place, from the Student t or back to it. Returns the log determinant of the forward map."""
    size, log_volume = len(means), np.zeros(len(x))
    clipped, features = np.ones(size + 1), np.empty(means.shape[1])
    for k in range(len(x)):
        count = 0
        for i in range(size):
            log_sd = mean = 0.0
            for j in range(i + 1):
                features[count + j] = clipped[i] * clipped[j]
                log_sd += log_sds[i, j] * clipped[j]
            count += i + 1
            for j in range(count):
                mean += means[i, j] * features[j]
            own = mean + math.exp(log_sd) * x[k, i] if forward else x[k, i]
            x[k, i] = own if forward else (own - mean) * math.exp(-log_sd)
            clipped[i + 1] = min(max(own, -_REACH), _REACH)
            log_volume[k] += log_sd
    return log_volume
