"""The revision that a trend has yet to undergo, and the error of its path ahead, as more measurement errors.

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


def with_revisions(space: StateSpace, revisions: Revisions | None, ahead: np.ndarray | None = None) -> StateSpace:
    """A model with its own density has no errors to add them to.

    With `ahead` (step, observable, factor), the last steps lie beyond the data, and the trend errs there by these
    loadings on standard normals.
    """
    if (revisions is None and ahead is None) or space.model.log_density is not None:
        return space
    loading, decay = np.zeros((space.errors.sd.size, 0)), 0.0
    if revisions is not None:
        values, vectors = np.linalg.eigh(revisions.covariance)
        loading, decay = np.zeros((len(loading), len(values))), revisions.decay
        loading[[space.model.outputs.index(name) for name in revisions.series]] = vectors * np.sqrt(values.clip(0))
    revised = copy.copy(space)
    revised.errors = _Revised(space.errors, loading, decay, loading[:, :0] if ahead is None else 0 * ahead[0])
    if ahead is not None:
        revised.errors.ahead = [_Revised(space.errors, loading, decay, factors, frozen=True) for factors in ahead]
    return revised


class _Revised(Errors):
    """v stacks the errors' own v, any white errors, the trend's factors, and this and the last step's revisions.

    The filter takes Student errors for normal ones, and the draws ahead are the model's own. Beyond the data, the
    revision is `frozen` at that of the last date.
    """

    def __init__(
        self, own: Errors, loading: np.ndarray, decay: float, factors: np.ndarray, frozen: bool = False
    ) -> None:
        self._own, self._loading, self._decay, self._factors = own, loading, decay, factors
        self.sd, self.freedom, self.white = own.sd, np.full_like(own.sd, np.inf), False
        first_lag = autocorrelation(decay, 1)
        transition = np.array([[1.0, 0.0] if frozen else [2 * decay, -(decay**2)], [1, 0]])
        impact = [[0 if frozen else np.sqrt((1 - decay**2) ** 3 / (1 + decay**2))], [0]]
        root = np.linalg.cholesky([[1, first_lag], [first_lag, 1]])
        form, each, constant = own.form, np.eye(loading.shape[1]), np.eye(factors.shape[1])
        white = np.diag(form.sd)[:, form.sd > 0]
        unit = np.eye(white.shape[1])
        self.form = LinearForm(
            np.hstack([form.loading, white, factors, loading, 0 * loading]),
            np.zeros_like(own.sd),
            block_diag(form.transition, 0 * unit, constant, np.kron(transition, each)),
            block_diag(form.impact, unit, constant[:, :0], np.kron(impact, each)),
            block_diag(form.root, unit, constant, np.kron(root, each)),
        )

    def scaled(self, factor: float) -> Errors:
        return _Revised(self._own.scaled(factor), self._loading, self._decay, self._factors)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator, first: np.ndarray | None = None) -> np.ndarray:
        """From the step after the data, whose v is `first`."""
        assert first is not None
        last = first[..., -self._loading.shape[1] :]
        return self._own.draw(shape, rng, first[..., : len(self._own.form.root)]) + last @ self._loading.T
