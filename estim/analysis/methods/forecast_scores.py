"""Forecasts from past dates, and their scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from ...errors import InputError
from ...parameters import check_name
from .hac import newey_west
from .subject import Subject
from .track_record import past_forecasts, signals_at, track_record, widened
from .trends import Trends

LEVELS = (np.arange(500) + 0.5) / 500  # a forecast is its quantiles (origin, horizon, variable, level)
_KEYS = ["variable", "horizon"]
_FEWEST_TO_TEST = 3  # forecasts, in units of their horizon


@dataclass(frozen=True)
class Targets:
    """`published` has every series by the models' name for it, and `names` are forecast. `origins` are its rows.

    `in_levels` names those that the models have in logs, and that are scored as levels.
    """

    published: pd.DataFrame
    names: list[str]
    in_levels: Sequence[str]
    delays: Mapping[str, int]
    origins: range
    horizons: Sequence[int]
    level: float

    @cached_property
    def known(self) -> pd.DataFrame:
        """Each series' latest value that had been published, by date."""
        return self.published.apply(lambda series: series.shift(self.delays[str(series.name)]).ffill())

    @cached_property
    def outcomes(self) -> np.ndarray:
        """(origin, horizon, variable)"""
        rows = np.add.outer(self.origins, self.horizons)
        values = self.published[self.names].reset_index(drop=True).reindex(rows.ravel())
        return values.to_numpy().reshape(*rows.shape, -1)

    def empty(self) -> np.ndarray:
        return np.full((*self.outcomes.shape, LEVELS.size), np.nan)

    def judge(self, forecaster: str, quantiles: np.ndarray) -> pd.DataFrame:
        values, actual, logged = quantiles.copy(), self.outcomes.copy(), np.isin(self.names, self.in_levels)
        values[:, :, logged], actual[:, :, logged] = np.exp(values[:, :, logged]), np.exp(actual[:, :, logged])
        low, high = np.quantile(values, [(1 - self.level) / 2, (1 + self.level) / 2], axis=-1, method="hazen")
        spread = values @ (2 * LEVELS - 1) / LEVELS.size  # half the mean gap between two draws
        crps = np.abs(values - actual[..., None]).mean(axis=-1) - spread
        quoted = [name.removeprefix("log_") if name in self.in_levels else name for name in self.names]
        index = pd.MultiIndex.from_product([self.published.index[self.origins], list(self.horizons), quoted])
        columns = {"actual": actual, "mean": values.mean(axis=-1), "low": low, "high": high, "crps": crps}
        table = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)
        table = table.reset_index(names=["origin", "horizon", "variable"]).assign(forecaster=forecaster)
        return table[[*_KEYS, "forecaster", "origin", *columns]].dropna()


def as_quantiles(draws: np.ndarray) -> np.ndarray:
    """They keep the draws' mean."""
    found = np.moveaxis(np.quantile(draws, LEVELS, axis=-1, method="hazen"), 0, -1)
    return found + (draws.mean(axis=-1) - found.mean(axis=-1))[..., None]


def model_forecasts(
    subject: Subject, targets: Targets, origins: np.ndarray, particles: int | None, paths: int, seed: int
) -> np.ndarray:
    """Made as `forecast` makes them, but for the size of the trend's revisions, which is that known at the first."""
    model = subject.model
    variables = [check_name(name, model.outputs, f"variable of {model.name} named") for name in targets.names]
    known = subject.until(subject.dates[origins[-1]]).dataset
    subject = replace(subject, dataset=known.with_means(subject.dataset.means))
    trends, horizons = Trends(subject.dataset), np.array(targets.horizons)
    subject = replace(subject, revisions=trends.revisions(origins[0], targets.delays))
    record = track_record(subject, trends, variables, targets.horizons, seed, origins[0])
    draws = past_forecasts(subject, trends, variables, origins, horizons, particles, paths, seed)
    signals = signals_at(subject, variables, origins, draws.mean(axis=-1))
    for origin, values, own in zip(origins, draws, signals, strict=True):
        shifts, factors = record.lessons(origin, own)
        values[:] = widened(values, factors) + shifts[..., None]
    return as_quantiles(draws)


def pooled(members: Sequence[np.ndarray], targets: Targets) -> np.ndarray:
    """The mean of their quantiles, weighted by the inverse of their mean squared errors so far (Bates and Granger)."""
    quantiles = np.array(members)
    squares = (quantiles.mean(axis=-1) - targets.outcomes) ** 2
    weights = np.ones_like(squares)
    for i, horizon in enumerate(targets.horizons):
        for j, name in enumerate(targets.names):
            past = pd.DataFrame(squares[:, :, i, j].T).expanding().mean().shift(horizon + targets.delays[name])
            weights[:, :, i, j] = (1 / past.apply(lambda own, past=past: own.fillna(past.mean(axis=1)))).fillna(1).T
    weights = np.where(np.isnan(quantiles[..., 0]), 0, weights)[..., None]
    with np.errstate(invalid="ignore"):
        return (weights * np.nan_to_num(quantiles)).sum(axis=0) / weights.sum(axis=0)


def tabulate(forecasts: Mapping[str, np.ndarray], targets: Targets) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores, and the forecasts behind them. One counts only if all who forecast that variable made it."""
    table = pd.concat([targets.judge(name, found) for name, found in forecasts.items()], ignore_index=True)
    made = table.groupby([*_KEYS, "origin"])["forecaster"].transform("size")
    table = table[made == table.groupby("variable")["forecaster"].transform("nunique")].reset_index(drop=True)
    if table.empty:
        raise InputError("no forecast has an outcome to be scored against: start earlier, or use shorter horizons")
    judged = table.assign(
        rmse=(table["mean"] - table["actual"]) ** 2, coverage=table["actual"].between(table["low"], table["high"])
    ).groupby([*_KEYS, "forecaster"], sort=False)
    scores = judged[["rmse", "crps", "coverage"]].mean().assign(forecasts=judged.size()).reset_index()
    scores["rmse"] **= 0.5
    return scores.sort_values(_KEYS, kind="stable", ignore_index=True), table


def differences(table: pd.DataFrame, benchmarks: Sequence[str]) -> pd.DataFrame:
    """Diebold and Mariano's (1995) test of equal squared errors. A negative statistic favours the forecaster."""
    rows = []
    for (variable, horizon), own in table.assign(loss=(table["mean"] - table["actual"]) ** 2).groupby(_KEYS):
        losses = own.pivot(index="origin", columns="forecaster", values="loss")[own["forecaster"].unique()]
        for against in losses.columns.intersection(benchmarks):
            for name in losses.columns.drop(against):
                gaps, statistic = (losses[name] - losses[against]).to_numpy(), np.nan
                if len(gaps) > _FEWEST_TO_TEST * own["horizon"].iloc[0] and np.ptp(gaps):
                    statistic = gaps.mean() / np.sqrt(newey_west(gaps[:, None])[0, 0] / len(gaps))
                ratio, chance = (
                    np.sqrt(losses[name].sum() / losses[against].sum()),
                    stats.t.sf(abs(statistic), len(gaps) - 1),
                )
                rows.append((variable, horizon, name, against, ratio, statistic, 2 * chance))
    return pd.DataFrame(rows, columns=[*_KEYS, "forecaster", "against", "rmse_ratio", "statistic", "p_value"])
