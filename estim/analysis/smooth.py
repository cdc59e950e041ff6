"""States, outputs and shocks, given all the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import check_count, check_level, check_seed
from ..filters.base import choose_filter
from ..filters.smoother import draw_paths
from ..numerics.capacity import require_memory
from ..runs.arguments import Params, dataset_of, read_params, solved
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data, prepare
from ..statespace.simulation import follow

_MOST_PATHS = 100_000
_COPIES = 3  # of the smoothed paths: as arrays, as frames, and sorted for the bands


@dataclass(frozen=True, repr=False)
class Smoothed:
    """Draws of whole paths given all the data. Each frame has a column per variable.

    `outputs` and `states` have a row per (path, date). `shocks` has a row per (path, date, period), where the
    period counts the model periods of the step that ends at that date, from 1. If the data were detrended, adding
    `trend` to an output gives its published value.
    """

    outputs: pd.DataFrame
    states: pd.DataFrame
    shocks: pd.DataFrame
    trend: pd.DataFrame

    def bands(self, level: float = 0.9) -> pd.DataFrame:
        """A tidy table of the `mean`, `sd`, and the band from `low` to `high`, by kind, name, date and period."""
        check_level(level)
        tables = []
        for kind, frame in (("output", self.outputs), ("state", self.states), ("shock", self.shocks)):
            rows = frame.xs(0).index.to_frame(index=False)
            draws = frame.to_numpy().reshape(-1, len(rows), len(frame.columns))
            low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
            for j, name in enumerate(frame.columns):
                found = {"mean": draws[..., j].mean(axis=0), "sd": draws[..., j].std(axis=0, ddof=1)}
                tables.append(rows.assign(kind=kind, name=name, **found, low=low[:, j], high=high[:, j]))
        table = pd.concat(tables, ignore_index=True).astype({"period": "Int64"})
        table = table[["kind", "name", "date", "period", "mean", "sd", "low", "high"]]
        if self.trend.empty:
            return table
        trend = self.trend.reset_index(names="date").melt("date", var_name="name", value_name="trend")
        return table.merge(trend.assign(kind="output"), how="left")

    def __repr__(self) -> str:
        paths, dates = self.outputs.index.levels  # type: ignore[attr-defined]
        return f"{len(paths)} smoothed paths, {dates[0]} to {dates[-1]}: see .bands(), .outputs, .states and .shocks"


def smooth(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    crisis: Mask | None = None,
    params: Params = None,
    paths: int = 200,
    particles: int = 512,
    errors: str | None = None,
    error_lags: int | None = None,
    solution: str | int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
) -> Smoothed:
    """Draw paths of the states, outputs and shocks given all the data.

    For a linear model with normal errors the draws are exact. Any other takes the guided filter, with `particles`.
    """
    params = read_params(params)
    space = solved(
        model, params, accuracy, data, errors=errors, error_lags=error_lags, crisis=crisis, solution=solution
    )
    seed, paths = check_seed(seed), check_count("paths", paths, 2, _MOST_PATHS)
    model, dataset = space.model, dataset_of(space.model, data, mask, params.run)
    observations = prepare(model, dataset.frame)
    chosen = choose_filter(model, "auto", particles)
    numbers = len(observations.values) * (len(space.states) + len(model.outputs) + space.most_shocks)
    require_memory(8 * _COPIES * paths * numbers, f"{paths:,} smoothed paths", "use fewer --paths")
    with threadpool_limits(1):
        first, shocks = draw_paths(space, observations, chosen, seed, paths)
    states, outputs = follow(space, space.plain.start(first), shocks, observations.seasons)

    dates, skipped = observations.frame.index, observations.learning_steps
    by_date = pd.MultiIndex.from_product([range(paths), dates], names=["path", "date"])
    lengths = [model.periods_in(season) for season in observations.seasons[skipped:]]
    by_period = by_date.repeat(np.tile(lengths, paths)).to_frame(index=False)
    by_period["period"] = by_period.groupby(["path", "date"]).cumcount() + 1
    return Smoothed(
        outputs=pd.DataFrame(np.concatenate(outputs[skipped:].swapaxes(0, 1)), by_date, model.outputs),
        states=pd.DataFrame(np.concatenate(states[skipped:].swapaxes(0, 1)), by_date, list(space.states)),
        shocks=pd.DataFrame(
            np.concatenate(shocks[:, -sum(lengths) :]), pd.MultiIndex.from_frame(by_period), list(model.shocks)
        ),
        trend=dataset.trend_columns().rename(columns=lambda name: name.removesuffix("_trend")),
    )
