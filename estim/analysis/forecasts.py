"""Forecasts: paths from the last filtered state, their quantiles, and their chances of passing a threshold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..filters.methods import Filter
from ..numerics.draws import child_seed
from ..statespace.observations import seasons_of
from .origins import last_states
from .paths import Projector
from .subject import Subject

QUANTILES = {f"q{percent:02d}": percent / 100 for percent in (5, 10, 25, 50, 75, 90, 95)}


class Threshold(NamedTuple):
    variable: str
    side: str  # "above" or "below"
    level: float


def forecast_paths(
    subject: Subject,
    variables: Sequence[str],
    horizon: int,
    scenario: np.ndarray | None,
    paths: int,
    chosen: Filter,
    seed: int,
) -> tuple[dict[str, np.ndarray], float]:
    """Values (step, variable, path) with their measurement errors, for the `baseline` and any `scenario`.

    The scenario (model period, shock) replaces the first random shocks. Also the share outside the policy's domain.
    """
    seasons = seasons_of(subject.model, subject.dates[-1] + 1, horizon)
    count = -(-paths // len(subject.points))
    cases: dict[str, list[np.ndarray]] = {"baseline": []} if scenario is None else {"baseline": [], "scenario": []}
    outside = []
    for k, space in enumerate(subject.spaces()):
        projector = Projector(space, variables)
        states, errors = last_states(projector, subject.observations, chosen, child_seed(seed, 0, k), count)
        for case, parts in cases.items():
            rng = np.random.default_rng(child_seed(seed, 1, k))  # both cases share all that is not chosen
            shocks = projector.normals(rng, seasons, count)
            if case == "scenario" and scenario is not None:
                shocks[:, : len(scenario)] = scenario
            parts.append(projector.measure(states, shocks, seasons, errors, rng))
        outside.append(projector.outside)
    return {case: np.concatenate(parts, axis=-1) for case, parts in cases.items()}, float(np.mean(outside))


def quantiles(values: np.ndarray, dates: pd.PeriodIndex) -> pd.DataFrame:
    """Of one variable's values (step, path)."""
    found = dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values()), axis=1), strict=True))
    return pd.DataFrame({"date": dates, "horizon": range(1, len(dates) + 1), "mean": values.mean(axis=1), **found})


def chances(values: np.ndarray, dates: pd.PeriodIndex, threshold: Threshold) -> pd.DataFrame:
    """The probability of being past the threshold at each date, and of having been so at least once by then."""
    past = values > threshold.level if threshold.side == "above" else values < threshold.level
    return pd.DataFrame(
        {
            "side": threshold.side,
            "threshold": threshold.level,
            "date": dates,
            "horizon": range(1, len(dates) + 1),
            "at_date": past.mean(axis=1),
            "by_date": np.logical_or.accumulate(past).mean(axis=1),
        }
    )
