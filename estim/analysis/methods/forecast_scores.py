"""Forecasts from past dates by models and by simple rules, and their scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.regression.linear_model import OLS

from ...errors import InputError
from ...parameters import check_name
from ...statespace.model import STEPS_A_YEAR, Model
from .subject import Subject
from .track_record import past_forecasts, track_record, widened
from .trends import Trends

_NORMAL = ndtri((np.arange(1000) + 0.5) / 1000)  # a standard normal distribution, as a sample


@dataclass(frozen=True)
class Targets:
    """`actual` is what is forecast: published series, by the models' names for them. `origins` are its rows.

    `in_levels` names those that the models have in logs, and that are scored as levels.
    """

    actual: pd.DataFrame
    in_levels: Sequence[str]
    delays: Mapping[str, int]
    origins: range
    horizons: Sequence[int]
    level: float

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """`actual` in the units and under the names in which it is scored."""
        table = self.actual.assign(**{name: np.exp(self.actual[name]) for name in self.in_levels})
        return table.rename(columns={name: name.removeprefix("log_") for name in self.in_levels})

    def known(self) -> np.ndarray:
        """Each series' latest value that had been published, by date."""
        return np.column_stack([self.actual[name].shift(self.delays[name]).ffill() for name in self.actual.columns])

    def judge(self, forecaster: str, origin: int, samples: np.ndarray) -> list[tuple[object, ...]]:
        """Rows for one origin's forecasts, which are samples (horizon, variable, draw)."""
        ordered, size = np.sort(samples, axis=-1), samples.shape[-1]
        logged, outcomes = self.actual.columns.isin(self.in_levels), self.outcomes
        ordered[:, logged] = np.exp(ordered[:, logged])
        low, high = np.quantile(ordered, [(1 - self.level) / 2, (1 + self.level) / 2], axis=-1)
        spread = ordered @ (2 * np.arange(size) + 1 - size) / size**2  # half the mean gap between two draws
        rows: list[tuple[object, ...]] = []
        for i, horizon in enumerate(self.horizons):
            if origin + horizon < len(self.actual):
                for j, actual in enumerate(outcomes.to_numpy()[origin + horizon]):
                    crps = np.abs(ordered[i, j] - actual).mean() - spread[i, j]
                    found = actual, ordered[i, j].mean(), low[i, j], high[i, j], crps
                    rows.append((outcomes.columns[j], horizon, forecaster, self.actual.index[origin], *found))
        return rows


def model_forecasts(
    name: str, subject: Subject, targets: Targets, particles: int | None, paths: int, seed: int
) -> list[tuple[object, ...]]:
    """Made as `forecast` makes them, but for the size of the trend's revisions, which is that known at the first."""
    variables = [check_name(x, subject.model.outputs, f"variable of {name} named") for x in targets.actual.columns]
    trends, origins, horizons = Trends(subject.dataset), np.array(targets.origins), np.array(targets.horizons)
    subject = replace(subject, revisions=trends.revisions(targets.origins[0], targets.delays))
    record = track_record(subject, trends, variables, targets.horizons, seed)
    draws = past_forecasts(subject, trends, variables, origins, horizons, particles, paths, seed)
    return [
        row
        for origin, values in zip(targets.origins, draws, strict=True)
        for row in targets.judge(name, origin, widened(values, record.widening(origin)))
    ]


def _regression(lags: np.ndarray, later: np.ndarray, now: np.ndarray) -> tuple[float, float]:
    if len(later) <= 1 + lags.shape[1]:
        return np.nan, np.nan
    fit = OLS(later, np.c_[np.ones(len(lags)), lags]).fit()
    return np.r_[1, now] @ fit.params, np.sqrt(fit.scale)


def _no_change(lags: np.ndarray, later: np.ndarray, now: np.ndarray) -> tuple[float, float]:
    return now[0], np.sqrt(np.mean((later - lags[:, 0]) ** 2)) if len(later) else np.nan


RULES: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[float, float]]] = {
    "autoregression": _regression,
    "random walk": _no_change,
}


def rule_forecasts(name: str, model: Model, targets: Targets) -> list[tuple[object, ...]]:
    """Normal forecasts of each series from its own last year, fitted afresh for each origin and horizon."""
    known, actual = pd.DataFrame(targets.known()), targets.actual.to_numpy()
    lags = np.stack([known.shift(k).to_numpy() for k in range(STEPS_A_YEAR[model.frequency])], axis=-1)
    rows = []
    for origin in targets.origins:
        samples = np.empty((len(targets.horizons), actual.shape[1], _NORMAL.size))
        for i, horizon in enumerate(targets.horizons):
            for j, column in enumerate(targets.actual.columns):
                later = actual[horizon : origin - targets.delays[column] + 1, j]
                earlier = lags[: len(later), j]
                usable = np.isfinite(earlier.sum(axis=1) + later)
                mean, sd = RULES[name](earlier[usable], later[usable], lags[origin, j])
                samples[i, j] = mean + sd * _NORMAL
        rows += targets.judge(name, origin, samples)
    return rows


def tabulate(rows: Sequence[tuple[object, ...]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores, and the forecasts behind them. A forecast counts only if every forecaster made it."""
    names = ["variable", "horizon", "forecaster", "origin", "actual", "mean", "low", "high", "crps"]
    table = pd.DataFrame(list(rows), columns=names)
    made = table.dropna().groupby(["variable", "horizon", "origin"])["forecaster"].transform("size")
    table = table.loc[made.index[made == table["forecaster"].nunique()]].reset_index(drop=True)
    if table.empty:
        raise InputError("no forecast has an outcome to be scored against: start earlier, or use shorter horizons")
    judged = table.assign(
        rmse=(table["mean"] - table["actual"]) ** 2, coverage=table["actual"].between(table["low"], table["high"])
    ).groupby(["variable", "horizon", "forecaster"], sort=False)
    scores = judged[["rmse", "crps", "coverage"]].mean().assign(forecasts=judged.size()).reset_index()
    scores["rmse"] **= 0.5
    return scores.sort_values(["variable", "horizon"], kind="stable", ignore_index=True), table
