"""A normal distribution in square-root form, and the steps that all Gaussian filters share.

It is a `mean` and a `root` (variable, column), with the covariance root root′. Its variables are the outputs, the
state, and the v of the measurement errors, in that order. The first `used` columns count, and the others are zero.
"""

import math

import numpy as np

from ..numerics.caching import cached_njit
from ..statespace.measurement import LinearForm
from .loop import DETERMINED, ESS, MEANS, OUTSIDE, TERM
from .weights import SUMS

_SINGULAR = 1e-22  # share of an observable's variance that is left once the others are known
_ROUNDING = 1e-26  # share of its square, below which a variance is rounding error: the past has fixed the value
_LOG_2PI = math.log(2 * math.pi)


@cached_njit(fastmath=SUMS, error_model="numpy", forceinline=True, _nrt=False)
def dot(a: np.ndarray, i: int, b: np.ndarray, j: int, count: int) -> float:
    """Of the first entries of two rows."""
    total = 0.0
    for k in range(count):
        total += a[i, k] * b[j, k]
    return total


@cached_njit(fastmath=SUMS, error_model="numpy")
def carry_errors(mean: np.ndarray, root: np.ndarray, used: int, form: LinearForm, afresh: bool) -> int:
    """Move v on by a step, or start it `afresh`. That takes at most len(v) more columns. Returns the number used."""
    size = len(form.root)
    first = len(mean) - size
    if afresh:
        mean[first:], root[first:] = 0, 0
    else:
        mean[first:] = form.transition @ mean[first:]
        root[first:] = form.transition @ root[first:]
    added = form.root if afresh else form.impact
    root[first:, used : used + added.shape[1]] = added
    return used + added.shape[1]


@cached_njit(fastmath=SUMS, error_model="numpy", _nrt=False)
def condition(
    mean: np.ndarray,
    root: np.ndarray,
    used: int,
    observed: np.ndarray,
    loading: np.ndarray,
    sd: np.ndarray,
    domain: np.ndarray,
    report: np.ndarray,
    predictions: np.ndarray,
    own: np.ndarray,
) -> None:
    """Potter's update, in place, one observable at a time. `own` is scratch: one row like the root's.

    `predictions` gets each one's prediction error and its variance, given the past and the observables before it.
    """
    errors = len(mean) - loading.shape[1]
    for j in range(observed.size):
        predictions[1, j] = dot(root, j, root, j, used)
    for j in range(observed.size):
        if math.isnan(observed[j]):
            predictions[0, j] = predictions[1, j] = np.nan
            continue
        residual = observed[j] - mean[j]
        for c in range(used):
            own[0, c] = root[j, c]
        for k in range(loading.shape[1]):
            if loading[j, k] != 0:
                residual -= loading[j, k] * mean[errors + k]
                for c in range(used):
                    own[0, c] += loading[j, k] * root[errors + k, c]
        variance = dot(own, 0, own, 0, used) + sd[j] ** 2
        if not variance > _SINGULAR * predictions[1, j] + _ROUNDING * observed[j] ** 2 * (sd[j] == 0):
            report[TERM] = -np.inf
            predictions[1, j] = DETERMINED if math.isfinite(variance) else np.nan
            return
        precision, shrink = 1 / variance, 1 / (1 + abs(sd[j]) / math.sqrt(variance))
        for k in range(len(mean)):
            gain = dot(root, k, own, 0, used) * precision
            mean[k] += residual * gain
            for c in range(used):
                root[k, c] -= shrink * gain * own[0, c]
        report[TERM] -= 0.5 * (residual**2 * precision + _LOG_2PI + math.log(variance))
        predictions[0, j], predictions[1, j] = residual, variance

    report[ESS] = np.nan
    for j in range(len(domain)):
        report[MEANS + j] = mean[j]
        if math.isfinite(domain[j, 0]) or math.isfinite(domain[j, 1]):
            scale = math.sqrt(2 * dot(root, j, root, j, used)) + 1e-150
            beyond = (math.erfc((mean[j] - domain[j, 0]) / scale) + math.erfc((domain[j, 1] - mean[j]) / scale)) / 2
            report[OUTSIDE] = max(report[OUTSIDE], beyond)


@cached_njit(fastmath=SUMS, error_model="numpy")
def compress(root: np.ndarray, used: int, pivots: np.ndarray, negligible: float, out: np.ndarray) -> None:
    """Write a column of `out` for each pivot, by modified Gram-Schmidt. `root` is destroyed.

    What is kept is the variation that the pivot rows explain: all of it, if every row is one. A pivot fades out as
    the share of its variance that the earlier ones leave falls to `negligible`, so the result is smooth.
    """
    done = np.zeros(len(root), np.bool_)
    for p, row in enumerate(pivots):
        left = dot(root, row, root, row, used)
        floor = negligible * (left + dot(out, row, out, row, p)) + 1e-300
        scale = 1 / math.sqrt(left + floor)
        shrink = scale / (1 + scale * math.sqrt(floor))  # as in Potter's update, so the other rows lose nothing
        done[row] = True
        for k in range(len(root)):
            if done[k]:
                out[k, p] = left * scale if k == row else 0.0
                continue
            out[k, p] = dot(root, k, root, row, used) * scale
            along = out[k, p] * shrink
            for c in range(used):
                root[k, c] -= along * root[row, c]
