"""A model's forecasts from past dates, each from what was known then, and what they say of its bands.

The filter goes through the data once, with each value as it was detrended when it was the last. It is the Kalman or the
bootstrap filter, because the guided one looks ahead. A series with a `delay` is not yet known at its own date, so at
each origin a copy of the filter takes the last steps without it.

A model whose shocks are too small for the data, or that misses how a recession feeds on itself, has bands that are too
narrow. Its record shows by how much, and the bands of the detrended series are widened by that.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import FilterError
from ...filters import loop
from ...filters.base import choose_filter, run_keys
from ...numerics.draws import child_seed
from ...statespace.dates import touching
from ...statespace.model import STEPS_A_YEAR
from ...statespace.observations import prepare, seasons_of
from ...statespace.space import StateSpace
from .paths import Projector
from .subject import Subject
from .trends import Trends

FEWEST_YEARS = 5  # before the first origin, for a trend or an autoregression to learn from
_MOST_ORIGINS = 200
_MOST_YEARS_AHEAD = 2  # further errors overlap too much to say more
_PARTICLES, _PATHS = 2048, 256  # enough for a mean and a variance at each origin
_CHANCE = 2.0  # standard errors, within which the errors' variance is taken to be the model's


class Record(NamedTuple):
    """`squares` (origin, horizon, variable) are squared errors over the model's variance, NaN where none counts."""

    origins: np.ndarray
    horizons: np.ndarray
    delays: np.ndarray
    squares: np.ndarray

    def widening(self, last: int) -> np.ndarray:
        """The factor (horizon, variable) for a forecast from the row `last`, by the outcomes that were known then."""
        known = self.origins[:, None, None] + self.horizons[:, None] + self.delays <= last
        counted = known & np.isfinite(self.squares)
        count = np.maximum(counted.sum(axis=0), 1)
        excess = np.maximum(np.where(counted, self.squares, 0).sum(axis=0) / count - 1, 0)
        spacing = np.diff(self.origins).min(initial=self.horizons.max())
        by_chance = _CHANCE**2 * 2 * np.maximum(self.horizons / spacing, 1)[:, None] / count
        # The non-negative garrote: nothing of an excess that chance explains, and nearly all of a large one.
        return np.sqrt(1 + np.maximum(excess - by_chance / np.maximum(excess, 1e-12), 0))


def widened(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Draws (horizon, variable, draw), spread out round their means."""
    return values + (factors[..., None] - 1) * (values - values.mean(axis=-1, keepdims=True))


def track_record(
    subject: Subject, trends: Trends, variables: Sequence[str], horizons: Sequence[int], seed: int
) -> Record:
    """Twice a year, at the subject's central parameters. Only series whose detrending can be done again count."""
    dataset, year = subject.dataset, STEPS_A_YEAR[subject.model.frequency]
    origins = np.arange(FEWEST_YEARS * year, len(subject.dates) - 1, max(year // 2, 1))[-_MOST_ORIGINS:]
    steps = np.minimum(horizons, _MOST_YEARS_AHEAD * year)
    squares = np.full((len(origins), len(steps), len(variables)), np.nan)
    names = [name for name in variables if name in trends.names and dataset.methods[name].known]
    if names and origins.size:
        ahead, places = np.unique(steps, return_inverse=True)
        draws = past_forecasts(replace(subject, draws=[]), trends, names, origins, ahead, _PARTICLES, _PATHS, seed)
        rows = origins[:, None] + ahead
        actual = dataset.raw[names].reset_index(drop=True).reindex(rows.ravel()).to_numpy().reshape(draws.shape[:-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            found = (actual - draws.mean(axis=-1)) ** 2 / draws.var(axis=-1)
        # Masked dates and those of a crisis are unlike the rest, so nothing is learnt across them.
        empty = np.r_[0, (dataset.frame.isna().all(axis=1) | touching(subject.dates, subject.model.crisis)).cumsum()]
        found[empty[np.minimum(rows + 1, len(empty) - 1)] > empty[origins, None]] = np.nan
        squares[..., [variables.index(name) for name in names]] = found[:, places]
    return Record(origins, steps, np.array([subject.delays.get(name, 0) for name in variables]), squares)


def past_forecasts(
    subject: Subject,
    trends: Trends,
    variables: Sequence[str],
    origins: np.ndarray,
    horizons: np.ndarray,
    particles: int | None,
    paths: int,
    seed: int,
) -> np.ndarray:
    """Draws (origin, horizon, variable, draw) with the trend put back. The origins are rows of the data, in order."""
    data, count = trends.in_real_time().iloc[: origins[-1] + 1], -(-paths // len(subject.points))
    parts = [
        _detrended_forecasts(space, data, variables, origins, horizons, particles, count, child_seed(seed, k))
        for k, space in enumerate(subject.spaces())
    ]
    draws = np.concatenate(parts, axis=-1)
    for origin, values in zip(origins.tolist(), draws, strict=True):
        outlook = trends.outlook(origin, horizons.max(), "auto", subject.delays)
        values += outlook.draw(variables, draws.shape[-1], np.random.default_rng(child_seed(seed, 0, 3, origin)))[
            horizons - 1
        ]
    return draws


def _detrended_forecasts(
    space: StateSpace,
    data: pd.DataFrame,
    variables: Sequence[str],
    origins: np.ndarray,
    horizons: np.ndarray,
    particles: int | None,
    paths: int,
    seed: np.random.SeedSequence,
) -> np.ndarray:
    model, observations = space.model, prepare(space.model, data)
    projector, outputs = Projector(space, variables), len(model.outputs)
    delays = np.array([observable.delay for observable in model.observables])
    lag = int(delays.max())
    chosen = choose_filter(model)
    chosen = choose_filter(model, "bootstrap", particles) if chosen.looks_ahead else chosen
    state: Any = chosen.start(space, observations, run_keys(seed, observations))
    found = []

    def forecast_from(step: int) -> None:
        last = step + lag
        if (origin := last - observations.learning_steps) not in origins:
            return
        shared = {id(space): space, id(observations): observations}
        now = copy.deepcopy(state, shared) if lag else state
        for t in range(step + 1, last + 1):
            report = np.zeros(loop.MEANS + outputs)
            published = np.where(t + delays > last, np.nan, observations.values[t])
            now.assimilate(t, observations.seasons[t], published, report)
            if not report[loop.TERM] > -np.inf:
                raise FilterError(f"the model gives the data of {data.index[origin]} no probability: mask them")
        rng = np.random.default_rng(child_seed(seed, 2, origin))
        seasons = seasons_of(model, data.index[origin] + 1, horizons.max())
        states, errors = now.draw(paths, rng)
        found.append(
            projector.measure(states, projector.normals(rng, seasons, paths), seasons, errors, rng)[horizons - 1]
        )

    loop.run(state, space, observations, forecast_from)
    return np.array(found)
