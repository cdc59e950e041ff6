"""The revision that a trend has yet to undergo, as one more measurement error.

Detrended data are the model's values, plus their measurement errors, plus however far the trend is off. A filter that
knows this does not take the last years' cycle at face value, and does not bend the model's states to fit series whose
trends, each fitted alone, have drifted out of step with one another. What it learns of the last revision stays in every
later value.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...statespace.measurement import Errors, LinearForm
from ...statespace.space import StateSpace


class Revisions(NamedTuple):
    """Their `covariance` across `series`. They move smoothly: (1 − `decay` L)² times them is white noise."""

    series: Sequence[str]
    covariance: np.ndarray
    decay: float


def autocorrelation(decay: float, lag: int) -> float:
    return decay**lag * (1 + lag * (1 - decay**2) / (1 + decay**2))


def with_revisions(space: StateSpace, revisions: Revisions | None) -> StateSpace:
    """A model with its own density has no errors to add them to."""
    if revisions is None or space.model.log_density is not None:
        return space
    revised = copy.copy(space)
    revised.errors = _Revised(space.errors, [space.model.outputs.index(name) for name in revisions.series], revisions)
    return revised


class _Revised(Errors):
    """v stacks the errors' own v, any white errors, and this and the last step's revisions in standard units.

    The filter takes Student errors for normal ones, and the draws ahead are the model's own.
    """

    def __init__(self, own: Errors, rows: list[int], revisions: Revisions) -> None:
        self._own, self.sd, self.freedom, self.white = own, own.sd, np.full_like(own.sd, np.inf), False
        values, vectors = np.linalg.eigh(revisions.covariance)
        self._loading = np.zeros((own.sd.size, len(rows)))
        self._loading[rows] = vectors * np.sqrt(np.maximum(values, 0))

        decay, first_lag = revisions.decay, autocorrelation(revisions.decay, 1)
        transition = np.array([[2 * decay, -(decay**2)], [1, 0]])
        impact = [[np.sqrt((1 - decay**2) ** 3 / (1 + decay**2))], [0]]
        root = np.linalg.cholesky([[1, first_lag], [first_lag, 1]])
        form, each = own.form, np.eye(len(rows))
        white = np.diag(form.sd)[:, form.sd > 0]
        unit = np.eye(white.shape[1])
        self.form = LinearForm(
            np.hstack([form.loading, white, self._loading, 0 * self._loading]),
            np.zeros_like(own.sd),
            block_diag(form.transition, 0 * unit, np.kron(transition, each)),
            block_diag(form.impact, unit, np.kron(impact, each)),
            block_diag(form.root, unit, np.kron(root, each)),
        )

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator, first: np.ndarray | None = None) -> np.ndarray:
        """From the step after the data, whose v is `first`. The revision of the last date stays as it is."""
        assert first is not None
        last = first[..., -self._loading.shape[1] :]
        return self._own.draw(shape, rng, first[..., : len(self._own.form.root)]) + last @ self._loading.T
