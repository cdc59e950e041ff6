"""Simulate a model."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError, check_count, check_seed
from ..runs.arguments import Params, solved
from ..statespace.model import Model
from ..statespace.observations import as_published, seasons_of
from ..statespace.simulation import simulate_outputs

_LAST_YEAR = 9999


def simulate(
    model: Model | str,
    periods: int | None = None,
    *,
    shocks: ArrayLike | None = None,
    params: Params = None,
    noise: bool = False,
    errors: str | None = None,
    error_lags: int | None = None,
    start: str = "1951-01",
    solution: str | int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
) -> pd.DataFrame:
    """Observables from the steady state on.

    Args:
        periods: The number of dates.
        shocks: In place of `periods`, a row of standard normals for each model period. Rows that do not fill a last
            step are not used.
        noise: Whether the measurement errors are added.
        start: The first date.
    """
    if (periods is None) == (shocks is None):
        raise InputError("give either the number of periods or the shocks, and not both")
    space = solved(model, params, accuracy, errors=errors, error_lags=error_lags, solution=solution)
    rng = np.random.default_rng(check_seed(seed))
    model = space.model
    if noise and not model.drawable:
        raise InputError(f"{model.name} has its own density: give it a `draw` function, or simulate without noise")
    try:
        first = pd.Period(start, model.frequency)
    except ValueError:
        raise InputError(f"the start {start!r} is not a date: write it like 1951-01") from None

    most = (pd.Period(f"{_LAST_YEAR}-12", model.frequency) - first).n + 1  # a date has four digits
    if shocks is None:
        seasons = seasons_of(model, first, check_count("periods", periods, 1, most))
        draws = rng.standard_normal((sum(map(model.periods_in, seasons)), len(model.shocks)))
    else:
        draws = check_shocks(shocks, model)
        seasons = seasons_of(model, first, min(len(draws), most))
        seasons = seasons[: np.searchsorted(np.cumsum([model.periods_in(s) for s in seasons]), len(draws), "right")]
        if not seasons:
            raise InputError(f"{len(draws)} rows of shocks do not fill one step of {model.name}: give more")
    names = [observable.name for observable in model.observables]
    outputs = simulate_outputs(space, draws, seasons)
    values = space.measured(outputs, rng) if noise else outputs[:, : len(names)]
    return as_published(model, pd.DataFrame(values, pd.period_range(first, periods=len(seasons), name="date"), names))


def check_shocks(shocks: ArrayLike, model: Model) -> np.ndarray:
    if isinstance(shocks, pd.Series | pd.DataFrame):
        shocks = _by_heading(pd.DataFrame(shocks), model)
    try:
        draws = np.array(shocks, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the shocks must all be numbers ({error})") from None
    draws = draws[:, None] if draws.ndim == 1 else draws
    if draws.ndim != 2 or draws.shape[1] != len(model.shocks):
        raise InputError(
            f"the shocks need one column for each of: {', '.join(model.shocks)}; their shape is {draws.shape}"
        )
    if not np.isfinite(draws).all():
        raise InputError(
            f"row {np.argwhere(~np.isfinite(draws))[0, 0] + 1} of the shocks is empty or infinite: fill it in"
        )
    return draws


def _by_heading(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Columns that name the shocks are put in their order. No other heading may contradict it, or name data."""

    def plain(name: object) -> str:
        return re.sub(r"^log|[\W_]", "", str(name).casefold())

    headings, shocks = list(map(plain, table.columns)), list(map(plain, model.shocks))
    if set(table) == set(model.shocks):
        return table[list(model.shocks)]
    if sorted(headings) == sorted(set(shocks)) == sorted(shocks):
        return table.iloc[:, [headings.index(name) for name in shocks]]
    data = {plain(text) for o in model.observables for text in (o.name, o.meaning) if text} | {
        *map(plain, model.details)
    }
    for k, heading in enumerate(headings):
        if heading in (shocks if heading in shocks else data) and shocks[k : k + 1] != [heading]:
            what = "out of its place" if heading in shocks else f"a variable of {model.name}, and not a shock"
            raise InputError(
                f"the shocks have a column {table.columns[k]!r}, which is {what}. Give standard normal innovations, "
                f"headed {', '.join(model.shocks)}"
            )
    return table
