"""A model's forecasts from past dates, each from what was known then, and what they say of its bands.

The filter goes through the data once, with each value as it was detrended when it was the last. It is the Kalman or the
bootstrap filter, because the guided one looks ahead. A series with a `delay` is not yet known at its own date, so at
each origin a copy of the filter takes the last steps without it.

A model may miss how a recession feeds on itself, or have shocks of the wrong size. Its record shows by how much, and
the forecasts of the detrended series are moved and their bands scaled by that.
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
_MOST_ORIGINS = 300
_MOST_YEARS_AHEAD = 2  # further errors overlap too much to say more
_HALF_LIFE = 20  # independent errors. A calm spell says much of next quarter, and little of next year
_PARTICLES, _PATHS = 2048, 256  # enough for a mean and a variance at each origin
_FEWEST_TO_LEARN = 8  # independent errors
_CHANCE_WALD = 6.0  # which chance exceeds one time in twenty, with two signals
_CHANCE = 2.0  # standard errors, within which the errors' variance is taken to be the model's


class Record(NamedTuple):
    """By (origin, horizon, variable): the model's `errors`, NaN where none counts, and the `variances` that it claimed.

    `signals` has one more axis, for what was known at the origin and may foretell an error.
    """

    origins: np.ndarray
    horizons: np.ndarray
    delays: np.ndarray
    errors: np.ndarray
    variances: np.ndarray
    signals: np.ndarray

    def lessons(self, last: int, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shift and the factor (horizon, variable) for a forecast from the row `last`, by the outcomes known then.

        Each is shrunk by the non-negative garrote: nothing of what chance explains, and nearly all of a large effect.
        """
        known = self.origins[:, None, None] + self.horizons[:, None] + self.delays <= last
        counted = known & np.isfinite(self.errors + self.signals.sum(axis=-1)) & (self.variances > 0)
        spacing = np.diff(self.origins).min(initial=self.horizons.max())
        shifts, factors = np.zeros(counted.shape[1:]), np.ones(counted.shape[1:])
        for i, j in np.argwhere(counted.any(axis=0)):
            rows = counted[:, i, j]
            sd, independent = np.sqrt(self.variances[rows, i, j]), rows.sum() / max(self.horizons[i] / spacing, 1)
            errors, design = self.errors[rows, i, j] / sd, self.signals[rows, i, j] / sd[:, None]
            if independent > _FEWEST_TO_LEARN:
                slopes = np.linalg.lstsq(design, errors)[0]
                wald = independent * (errors @ errors / np.sum((errors - design @ slopes) ** 2) - 1)
                slopes *= max(1 - _CHANCE_WALD / max(wald, 1e-12), 0)
                shifts[i, j], errors = np.nan_to_num(signals[i, j]) @ slopes, errors - design @ slopes
            recent = 0.5 ** ((last - self.origins[rows]) / (_HALF_LIFE * max(self.horizons[i], spacing)))
            independent *= recent.mean() ** 2 / np.mean(recent**2)
            excess = np.average(errors**2, weights=recent) - 1
            excess *= max(1 - _CHANCE**2 * 2 / independent / max(excess**2, 1e-12), 0)
            factors[i, j] = np.sqrt(1 + excess)
        return shifts, factors


def signals_at(subject: Subject, variables: Sequence[str], origins: np.ndarray, means: np.ndarray) -> np.ndarray:
    """(origin, horizon, variable, signal): each series' change over its last quarter, and the one that is forecast.

    The models' shocks are independent, so they cannot go on with a movement as a recession does.
    """
    raw, quarter = (
        subject.dataset.raw.reindex(columns=list(variables)),
        max(STEPS_A_YEAR[subject.model.frequency] // 4, 1),
    )
    known = raw.apply(lambda series: series.shift(subject.delays.get(str(series.name), 0)).ffill(limit=2))
    usual = known[~touching(subject.dates, subject.model.crisis)].reindex(known.index)
    recent = usual.diff(quarter).to_numpy()[origins, None]
    return np.stack(np.broadcast_arrays(recent, means - known.to_numpy()[origins, None]), axis=-1)


def widened(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Draws (horizon, variable, draw), spread out round their means."""
    return values + (factors[..., None] - 1) * (values - values.mean(axis=-1, keepdims=True))


def track_record(
    subject: Subject, trends: Trends, variables: Sequence[str], horizons: Sequence[int], seed: int, first: int
) -> Record:
    """For forecasts from the row `first` on: once a quarter, at the subject's central parameters.

    Only series whose detrending can be done again count.
    """
    dataset, year = subject.dataset, STEPS_A_YEAR[subject.model.frequency]
    origins = np.arange(FEWEST_YEARS * year, len(subject.dates) - 1, max(year // 4, 1))
    origins = origins[max((origins < first).sum() - _MOST_ORIGINS, 0) :]
    steps = np.minimum(horizons, _MOST_YEARS_AHEAD * year)
    means, variances, actual = np.full((3, len(origins), len(steps), len(variables)), np.nan)
    names = [name for name in variables if name in trends.names and dataset.methods[name].known]
    if names and origins.size:
        (ahead, places), columns = np.unique(steps, return_inverse=True), [variables.index(name) for name in names]
        draws = past_forecasts(replace(subject, draws=[]), trends, names, origins, ahead, _PARTICLES, _PATHS, seed)
        means[..., columns], variances[..., columns] = draws.mean(axis=-1)[:, places], draws.var(axis=-1)[:, places]
        rows = origins[:, None] + steps
        actual[..., columns] = (
            dataset.raw[names].reset_index(drop=True).reindex(rows.ravel()).to_numpy().reshape(*rows.shape, -1)
        )
        # Masked dates and those of a crisis are unlike the rest, so nothing is learnt across them.
        empty = np.r_[0, (dataset.frame.isna().all(axis=1) | touching(subject.dates, subject.model.crisis)).cumsum()]
        actual[empty[np.minimum(rows + 1, len(empty) - 1)] > empty[origins, None]] = np.nan
    delays = np.array([subject.delays.get(name, 0) for name in variables])
    return Record(origins, steps, delays, actual - means, variances, signals_at(subject, variables, origins, means))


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
        shared = {id(part): part for part in (space, space.solution, model, observations)}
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
