"""Exact draws of a linear model's first state and shocks, given all the data (Durbin and Koopman, 2002).

A draw from their own distribution, plus their smoothed mean given what that draw leaves unexplained of the data, is a
draw given the data. The mean takes one pass forwards and one backwards. Observables enter one at a time, so holes and
error-free series need no special case, no matrix is inverted, and time and memory are linear in the dates.
The draws come in opposite pairs, so the mean of an even number is exact.
"""

import numpy as np

from ..numerics.draws import opposite_normals
from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from .kalman import Kalman, affine_forms


def draw_normals(
    space: StateSpace, observations: Observations, rng: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The normals of the first state (state, path), and the shocks (model period and shock, path).

    The arrays here have a column per path. Their rows are the filter's: the outputs, the state, and the errors' v.
    """
    first_mean, first_root, kinds, constants, slopes = affine_forms(space)
    gains, variances = Kalman(space, observations).gains()
    schedule, (steps, observables) = schedule_of(space, observations), observations.values.shape
    size, moved = len(first_mean), constants.shape[1]
    state, v = slice(moved - size, moved), slice(moved, None)
    loadings = [np.hstack([np.eye(observables, moved), errors.form.loading]) for errors in schedule.errors]
    seen = [np.flatnonzero(~np.isnan(row)) for row in observations.values]

    def normals(rows: int) -> np.ndarray:
        return opposite_normals(rng, (rows, count))

    ends = np.cumsum([space.shock_count(season) for season in observations.seasons])
    first, all_shocks = normals(size), normals(ends[-1])
    shocks = np.split(all_shocks, ends[:-1])

    # The simulated path, plus the filtered mean of what it leaves unexplained: both follow the same recursion.
    x, weighted = np.zeros((loadings[0].shape[1], count)), np.empty((steps, observables, count))
    x[state] = first_mean[:, None] + first_root @ first
    for t, season in enumerate(observations.seasons):
        kind, form, loading = kinds[season], schedule.errors_at(t).form, loadings[schedule.regimes[t]]
        shocks[t] *= schedule.scale_at(t)
        x[:moved] = constants[kind, :, None] + slopes[kind, :, : size + len(shocks[t])] @ np.r_[x[state], shocks[t]]
        if t <= observations.learning_steps:
            x[v] = form.root @ normals(len(form.root))
        else:
            x[v] = form.transition @ x[v] + form.impact @ normals(form.impact.shape[1])
        for j, noise in zip(seen[t], normals(len(seen[t])), strict=True):
            residual = observations.values[t, j] - loading[j] @ x - form.sd[j] * noise
            x += np.outer(gains[t, j], residual)
            weighted[t, j] = residual / variances[t, j]

    score = np.zeros_like(x)  # the slope of the later residuals' log density, with respect to x
    for t in reversed(range(steps)):
        for j in seen[t][::-1]:
            score += np.outer(loadings[schedule.regimes[t]][j], weighted[t, j] - gains[t, j] @ score)
        before = slopes[kinds[observations.seasons[t]], :, : size + len(shocks[t])].T @ score[:moved]
        shocks[t] += schedule.scale_at(t) ** 2 * before[size:]
        score[: state.start] = 0
        score[state] = before[:size]
        score[v] = schedule.errors_at(t).form.transition.T @ score[v] if t > observations.learning_steps else 0
    return first + first_root.T @ score[state], all_shocks
