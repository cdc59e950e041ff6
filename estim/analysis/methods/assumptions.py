"""Forecasts given some future values. These are appended to the data, and the smoother does the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...filters.base import Filter
from ...filters.smoother import draw_paths
from ...numerics.draws import child_seed, opposite_normals
from ...parameters import check_name
from ...statespace.measurement import LinearForm
from ...statespace.model import STEP_NAMES, STEPS_A_YEAR, is_fraction
from ...statespace.observations import Data, column, prepare
from ...statespace.schedule import schedule_of
from ...statespace.space import StateSpace
from .paths import Projector
from .revisions import with_revisions
from .subject import Subject
from .trends import Outlook

_MOST_YEARS = 10  # the errors ahead are drawn together, which costs the cube of their number
_FACTORS = 2  # for each trend. Its errors are smooth over the horizon
_PASSES = 4  # of a particle filter, in all


def read_assumptions(subject: Subject, given: Data, dates: pd.PeriodIndex) -> pd.DataFrame:
    """A row for each of the dates, and a column for each observable that has an assumed value, by the model's name."""
    model = subject.model
    if len(dates) > (most := _MOST_YEARS * STEPS_A_YEAR[model.frequency]):
        raise InputError(f"a forecast with assumptions reaches at most {most} {STEP_NAMES[model.frequency]} ahead")
    if not hasattr(given, "keys"):
        raise InputError('`given` must be a DataFrame indexed by date, or a mapping such as {"ur": {"2027-06": 0.06}}')
    observables = {o.name.removeprefix("log_").lower(): o for o in model.observables}
    observables |= {o.name.lower(): o for o in model.observables}
    columns = {}
    for heading in map(str, given.keys()):
        observable = observables[check_name(heading.strip().lower(), observables, "observable")]
        series = _dated(pd.Series(given[heading]), heading, model.frequency)
        if (quoted := heading.strip().lower()) != observable.name.lower():
            low, high = np.finfo(float).tiny, 1.0 if is_fraction(model, quoted) else np.inf
            levels = column(model, replace(observable, name=quoted, bounds=(low, high)), {quoted: series})
            assert levels is not None
            series = levels.transform(np.log)
        if observable.name in columns:
            raise InputError(f"the assumptions give {observable.name} twice: keep one column")
        columns[observable.name] = column(model, observable, {observable.name: series})
    table = pd.DataFrame(columns).dropna(how="all").dropna(axis=1, how="all")
    if table.empty:
        raise InputError("the assumptions hold no value: give a date column, and one for each assumed series")
    if (outside := table.index.difference(dates)).size:
        raise InputError(
            f"there is an assumption for {outside[0]}, and the forecast runs from {dates[0]} to {dates[-1]}: "
            "change its date, --horizon or --end"
        )
    return table.reindex(dates)


def _dated(series: pd.Series, name: str, frequency: str) -> pd.Series:
    """A longer period stands at its end, as in the data."""
    try:
        dates = [(x if isinstance(x, pd.Period) else pd.Period(str(x))).asfreq(frequency, "E") for x in series.index]
    except (ValueError, AttributeError):
        raise InputError(f"the assumed values of {name} need dates, such as 2027-06") from None
    return series.set_axis(pd.PeriodIndex(dates, freq=frequency))


def paths_given(
    subject: Subject,
    assumed: pd.DataFrame,
    outlook: Outlook,
    variables: Sequence[str],
    paths: int,
    chosen: Filter,
    seed: int,
) -> tuple[np.ndarray, float]:
    """Values (step, variable, path) with their errors and trend, and the share outside the policy's domain."""
    model, horizon, frame = subject.model, len(assumed), subject.observations.frame
    trend = pd.DataFrame(outlook.path, assumed.index, list(outlook.series)).reindex(columns=frame.columns).fillna(0)
    observations = prepare(model, pd.concat([frame, assumed.reindex(columns=frame.columns) - trend]))
    observations.crisis[-horizon:] = False
    ahead, names = _trend_factors(outlook, list(frame.columns)), list(dict.fromkeys([*model.outputs, *variables]))
    count, size = 2 * -(-paths // (2 * len(subject.points))), frame.shape[1]
    parts, outside = [], []
    for k, params in enumerate(subject.points):
        space = with_revisions(StateSpace(model, params, subject.accuracy), subject.revisions, ahead)
        per_pass = -(-count * len(subject.points) // _PASSES)
        normals, shocks = draw_paths(space, observations, chosen, child_seed(seed, 5), count, k, per_pass)
        projector, rng = Projector(space, names), np.random.default_rng(child_seed(seed, 6, k))
        past = sum(map(model.periods_in, observations.seasons[:-horizon]))
        states, before = projector.follow(projector.start(normals), shocks[:, :past], observations.seasons[:-horizon])
        projector.outside = 0.0
        values = projector.follow(states, shocks[:, past:], observations.seasons[-horizon:])[1]
        if model.log_density is None:
            steps, schedule = (
                range(observations.learning_steps, len(observations.values)),
                schedule_of(space, observations),
            )
            residuals = observations.values[..., None] - np.concatenate([before[:, :size], values[:, :size]])
            forms = [schedule.errors_at(t).form for t in steps]
            values[:, :size] += _errors_ahead(forms, residuals[steps.start :], horizon, rng)
        else:
            outputs = values[:, : len(model.outputs)].transpose(0, 2, 1)
            errors = ahead @ rng.standard_normal((ahead.shape[2], count))
            values[:, :size] = space.measured(outputs, rng).transpose(0, 2, 1) + errors
        values[:, :size] += trend.to_numpy()[..., None]
        fixed = assumed.reindex(columns=names).to_numpy()[..., None]
        parts.append(np.where(np.isnan(fixed), values, fixed)[:, [names.index(name) for name in variables]])
        outside.append(projector.outside)
    return np.concatenate(parts, axis=-1), float(np.mean(outside))


def _trend_factors(outlook: Outlook, observables: list[str]) -> np.ndarray:
    """Loadings (step, observable, factor): the principal components of the trends' errors."""
    dates, horizon, series = outlook.errors.shape
    count = min(_FACTORS * series, dates, horizon * series)
    found = np.zeros((horizon, len(observables), count))
    if count:
        sizes = np.linalg.norm(outlook.errors, axis=(0, 1)) + 1e-300
        _, values, axes = np.linalg.svd((outlook.errors / sizes).reshape(dates, -1), full_matrices=False)
        loadings = (axes.T * values)[:, :count].reshape(horizon, series, count) * sizes[:, None]
        found[:, [observables.index(name) for name in outlook.series]] = loadings
    return found


def _errors_ahead(
    forms: Sequence[LinearForm], residuals: np.ndarray, horizon: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws (step, observable, path) of the last errors, given those that each path implies where there are data.

    It is a Kalman filter of v. From the first step ahead, each step's errors join its state.
    """
    size, count = len(forms[0].root), residuals.shape[-1]
    mean, covariance = np.zeros((size, count)), forms[0].root @ forms[0].root.T
    for t, (form, rows) in enumerate(zip(forms, residuals, strict=True)):
        if t:
            mean[:size] = form.transition @ mean[:size]
            covariance[:size] = form.transition @ covariance[:size]
            covariance[:, :size] = covariance[:, :size] @ form.transition.T
            covariance[:size, :size] += form.impact @ form.impact.T
        if t >= len(forms) - horizon:
            grown = np.vstack([np.eye(len(mean)), np.pad(form.loading, ((0, 0), (0, len(mean) - size)))])
            mean, covariance = grown @ mean, grown @ covariance @ grown.T
        for loading, row in zip(form.loading, rows, strict=True):
            cross = covariance[:, :size] @ loading
            if not np.isnan(row[0]) and (variance := cross[:size] @ loading) > 0:
                mean += np.outer(cross / variance, row - loading @ mean[:size])
                covariance -= np.outer(cross, cross / variance)
    variances, axes = np.linalg.eigh(covariance[size:, size:])
    draws = mean[size:] + axes * np.sqrt(variances.clip(0)) @ opposite_normals(rng, (len(axes), count))
    return draws.reshape(horizon, -1, count)


def plausibility(assumed: pd.DataFrame, baseline: np.ndarray, variables: Sequence[str]) -> tuple[np.ndarray, float]:
    """The share of the baseline's paths below each assumed value, and the share that are as unusual as all together.

    Unusual means far from their mean, in Mahalanobis's distance over the assumed cells.
    """
    values = assumed.reindex(columns=list(variables)).to_numpy()
    cells, wanted = baseline[~np.isnan(values)], values[~np.isnan(values)]
    gaps = (np.c_[wanted, cells] - cells.mean(axis=1, keepdims=True)) / (cells.std(axis=1, keepdims=True) + 1e-300)
    distances = (gaps * (np.linalg.pinv(np.atleast_2d(np.cov(gaps[:, 1:])), hermitian=True) @ gaps)).sum(axis=0)
    below = np.where(np.isnan(values), np.nan, (baseline < values[..., None]).mean(axis=-1))
    return below, float((distances[1:] >= distances[0]).mean())
