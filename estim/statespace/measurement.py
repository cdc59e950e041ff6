"""Measurement errors at given parameters: white, or a stationary vector autoregression (Ireland, 2004).

Student errors keep their marginal distribution, and take their dependence from a normal process: a Gaussian copula.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import SolveError
from ..numerics.caching import cached_njit
from .model import Model


class LinearForm(NamedTuple):
    """errors = loading v + sd e, and v′ = transition v + impact e′, with e and e′ standard normal.

    v stacks the standardized errors of this step and of the lags before it. `root` is a root of its covariance.
    """

    loading: np.ndarray
    sd: np.ndarray
    transition: np.ndarray
    impact: np.ndarray
    root: np.ndarray


class Errors:
    """A model's measurement errors at given parameters. `sd` and `freedom` have an entry for each observable."""

    ahead: Sequence["Errors"] = ()  # those of the last steps, if these lie beyond the data and differ

    def __init__(self, model: Model, params: Mapping[str, float]) -> None:
        sizes = [(observable.error, observable.freedom) for observable in model.observables]
        values = [[params[size] if isinstance(size, str) else size for size in pair] for pair in sizes]
        self.sd, self.freedom = np.array(values, float).reshape(-1, 2).T.copy()
        self._model = model
        self._values = {coefficient: params[coefficient.name] for coefficient in model.error_coefficients}
        self.white = not any(self._values.values())

    @cached_property
    def form(self) -> LinearForm:
        """White errors have no v. This takes Student errors for normal ones."""
        if self.white:
            return LinearForm(np.zeros((self.sd.size, 0)), self.sd, *np.zeros((3, 0, 0)))
        from scipy.linalg import solve_discrete_lyapunov

        series, lags = self._model.noisy_series, self._model.error_lags
        count, size = len(series), len(series) * lags
        partial = np.zeros((1 + lags, count, count))
        for (lag, row, column), value in self._values.items():
            partial[lag, series.index(row), series.index(column)] = value
        transition, impact = np.eye(size, k=-count), np.zeros((size, count))
        try:
            slopes, innovations = _autoregression(_correlation(partial[0]), [_contraction(p) for p in partial[1:]])
            transition[:count] = np.hstack(slopes)
            impact[:count] = np.linalg.cholesky(innovations)
            root = np.linalg.cholesky(solve_discrete_lyapunov(transition, impact @ impact.T))
        except np.linalg.LinAlgError:
            raise SolveError("the measurement errors are singular: keep their coefficients further from ±1") from None
        rows = [self._model.outputs.index(name) for name in series]
        loading = np.zeros((self.sd.size, size))
        loading[rows, range(count)] = self.sd[rows]
        return LinearForm(loading, np.zeros_like(self.sd), transition, impact, root)

    def scaled(self, factor: float) -> "Errors":
        """With larger innovations. What persists of them stays in the later errors."""
        other = copy.copy(self)
        other.sd = self.sd * factor if self.white else self.sd
        other.form = self.form._replace(sd=self.form.sd * factor, impact=self.form.impact * factor)
        return other

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator, first: np.ndarray | None = None) -> np.ndarray:
        """Errors (step, …, observable). `first` is v at the first step (…, v), by default from its stationary law."""
        students = np.flatnonzero(np.isfinite(self.freedom))
        if self.white:
            errors = self.sd * rng.standard_normal((*shape, self.sd.size))
            for j in students:
                errors[..., j] /= np.sqrt(rng.chisquare(self.freedom[j], shape) / self.freedom[j])
            return errors
        form, errors = self.form, np.empty((*shape, self.sd.size))
        v = rng.standard_normal((*shape[1:], len(form.root))) @ form.root.T if first is None else first
        for step in range(shape[0]):
            errors[step] = v @ form.loading.T
            v = self.advance(v, rng)
        for j in students:
            from scipy.special import ndtr, stdtrit

            normal = errors[..., j] / self.sd[j]
            errors[..., j] = -np.sign(normal) * self.sd[j] * stdtrit(self.freedom[j], ndtr(-np.abs(normal)))
        return errors

    def advance(self, v: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draws of v (…, v), one step later."""
        form = self.form
        return v @ form.transition.T + rng.standard_normal((*v.shape[:-1], form.impact.shape[1])) @ form.impact.T


def _loadings(partial: np.ndarray) -> np.ndarray:
    """A standard variable's correlations with independent ones, from those given the ones before."""
    return partial * np.sqrt(np.cumprod(np.r_[1, 1 - partial[:-1] ** 2]))


def _correlation(partial: np.ndarray) -> np.ndarray:
    """From the partial correlations below the diagonal (Lewandowski, Kurowicka and Joe, 2009)."""
    root = np.array([_loadings(row) for row in partial + np.eye(len(partial))])
    return root @ root.T


def _contraction(partial: np.ndarray) -> np.ndarray:
    """The correlations between two white vectors, from each pair's given the earlier entries of both."""
    result = np.zeros_like(partial)
    for row in range(len(result)):
        result[row] = np.linalg.cholesky(np.eye(len(result)) - result.T @ result) @ _loadings(partial[row])
    return result


def _autoregression(covariance: np.ndarray, partials: Sequence[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """The slopes and the innovations' covariance, from the partial autocorrelations, by Whittle's recursion."""
    forward: list[np.ndarray] = []
    backward: list[np.ndarray] = []
    ahead = behind = covariance
    for partial in partials:
        left, right = np.linalg.cholesky(ahead), np.linalg.cholesky(behind)
        cross = left @ partial @ right.T
        slope, reverse = np.linalg.solve(behind, cross.T).T, np.linalg.solve(ahead, cross).T
        forward, backward = (
            [*(own - slope @ other for own, other in zip(forward, backward[::-1], strict=True)), slope],
            [*(own - reverse @ other for own, other in zip(backward, forward[::-1], strict=True)), reverse],
        )
        ahead, behind = ahead - slope @ cross.T, behind - reverse @ cross
    return forward, ahead


@cached_njit(nogil=True, error_model="numpy")
def white_densities(
    sd: np.ndarray,
    freedom: np.ndarray,
    observed: np.ndarray,
    outputs: np.ndarray,
    result: np.ndarray,
    first: int,
    last: int,
) -> None:
    mine = result[first:last]
    mine[:] = 0
    for j in range(observed.size):
        y, predicted, nu = observed[j], outputs[j, first:last], freedom[j]
        if math.isnan(y):
            continue
        if math.isfinite(nu):
            constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.sqrt(nu * math.pi) * sd[j])
            for i in range(mine.size):
                mine[i] += constant - (nu + 1) / 2 * math.log1p(((y - predicted[i]) / sd[j]) ** 2 / nu)
        else:
            constant, curvature = -math.log(math.sqrt(2 * math.pi) * sd[j]), 0.5 / sd[j] ** 2
            for i in range(mine.size):
                mine[i] += constant - curvature * (y - predicted[i]) ** 2
