"""The trend that was taken out of the data: where it goes next, and how wrong that may be.

A forecast of a published series is the model's forecast of the detrended one, plus the trend. The trend errs twice.
Its last value will be revised, so the model started from data that were off by as much the other way. And it will
not go on as it is extended. Both errors are read from the series' own past: at each earlier date, the trend as it
was then estimated and extended is set against the trend that the data have shown since. The errors ahead are normal,
with the second moments of those, across horizons and series.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.draws import Seed, child_seed
from ..statespace.dataset import Dataset
from ..statespace.detrending import at_own_frequency
from ..statespace.model import STEPS_A_YEAR
from ..statespace.observations import seasons_of
from ..statespace.space import StateSpace
from .paths import Projector

EXTENSIONS = ("auto", "flat", "linear", "none")
_BURN_IN_YEARS = 10
_REGRESSION_PATHS = 4096  # about a hundred for each slope


class Outlook(NamedTuple):
    """`path` (step, series) is the trend ahead. `errors` (past date, step from 0, series) are scaled so that a sum of
    them with standard normal weights is one draw. Step 0 is the revision of the last value."""

    path: np.ndarray
    errors: np.ndarray
    slope_shares: list[float]


class Trends:
    """The trends of a dataset's series, as they looked at each of its dates."""

    def __init__(self, dataset: Dataset) -> None:
        self.names, self._dataset = dataset.detrended if dataset.methods else [], dataset
        self._year = STEPS_A_YEAR[pd.PeriodIndex(dataset.frame.index).freqstr[0]]
        self._first = {name: self._first_estimates(name) for name in self.names}

    def _first_estimates(self, name: str) -> np.ndarray:
        """(level and slope, date), where the level is what the data then gave for the raw less the detrended value."""
        method, raw, series = self._dataset.methods[name], self._dataset.raw[name], self._dataset.frame[name]
        if method.kind in ("hp", "hamilton"):
            found = method.first_estimates(raw).ffill()
            level, slope = found["level"] - series.mean(), found["slope"]
        else:
            level = (raw - series).ffill()
        if method.kind != "hp":  # the others are too rough for their last step to say much
            slope = (level.diff(self._year) / self._year).fillna(0)
        return np.array([level, slope])

    def in_real_time(self) -> pd.DataFrame:
        """The data, each value as it was detrended when it was the last."""
        frame, raw = self._dataset.frame, self._dataset.raw
        return frame.assign(
            **{name: (raw[name] - self._first[name][0]).where(frame[name].notna()) for name in self.names}
        )

    def outlook(self, last: int, horizon: int, how: str, delays: Sequence[int] | None = None) -> Outlook:
        """From the row `last`, and from no later data. A series with a delay is known for so many steps fewer."""
        path, errors = np.zeros((horizon, len(self.names))), np.zeros((last + 1, horizon + 1, len(self.names)))
        shares = []
        for j, name in enumerate(self.names):
            known = last - (delays[j] if delays else 0)
            levels, slopes = self._first[name][:, : known + 1]
            final, settling = self._final(name, known, levels)
            origins, reach = _origins(np.flatnonzero(np.isfinite(levels)), settling, max(horizon, self._year))
            steps = np.arange(reach + 1)
            later, slope = final[origins[:, None] + steps], slopes[origins]
            share = {"flat": 0.0, "linear": 1.0}.get(how, _share_borne_out(later, slope, min(reach, self._year)))
            past = later - levels[origins, None] - share * slope[:, None] * steps
            # Further ahead than the past can show, they grow as a random walk's do.
            ahead = np.arange(horizon + 1)
            growth = np.sqrt(np.maximum(ahead / max(reach, 1), 1) / max(len(origins), 1))
            errors[origins, :, j] = past[:, np.minimum(ahead, reach)] * growth
            path[:, j] = np.nan_to_num(levels[-1] + share * slopes[-1] * (ahead[1:] + self._age(name, known, last)))
            shares.append(share)
        return Outlook(path, errors[errors.any(axis=(1, 2))], shares)

    def _age(self, name: str, known: int, last: int) -> int:
        """The steps from a series' last known value to the row `last`."""
        return last - int(np.flatnonzero(self._dataset.raw[name].iloc[: known + 1].notna()).max(initial=0))

    def _final(self, name: str, known: int, levels: np.ndarray) -> tuple[np.ndarray, int]:
        """The trend by the data up to the row `known`, and the steps that it takes to settle (its bandwidth)."""
        method, raw = self._dataset.methods[name], self._dataset.raw[name].iloc[: known + 1]
        if method.kind != "hp":
            return levels, 0
        stride = round(len(raw) / max(len(at_own_frequency(raw)), 1))
        return method.trend(raw).to_numpy() - self._dataset.frame[name].mean(), round(stride * method.smoothing**0.25)


def _origins(dates: np.ndarray, settling: int, horizon: int) -> tuple[np.ndarray, int]:
    """The past dates to learn from, and how far ahead of each the trend is known.

    A trend needs some twice its bandwidth of data to begin, and is itself unsettled for the last one. A short sample
    keeps a third of its dates all the same.
    """
    if not (third := len(dates) // 3):
        return dates[:0], 0
    reach = min(horizon, third)
    return dates[min(2 * settling, third) : len(dates) - max(reach, min(settling, third))], reach


def _share_borne_out(later: np.ndarray, slopes: np.ndarray, steps: int) -> float:
    """How much of its latest slope a trend has kept over the next steps: all for output, and little for most rates."""
    predicted = slopes * steps
    size = predicted @ predicted
    return float(np.clip((later[:, steps] - later[:, 0]) @ predicted / size, 0, 1)) if size else 0.0


def persistence(
    space: StateSpace, series: Sequence[str], variables: Sequence[str], first: pd.Period, horizon: int, seed: Seed
) -> np.ndarray:
    """How far the forecasts (step, variable) move when the recent data of one of the `series` are all one higher.

    It is a regression on the last year of those series, over the model's own simulated paths.
    """
    model, rng = space.model, np.random.default_rng(child_seed(seed))
    year = STEPS_A_YEAR[model.frequency]
    if not series:
        return np.zeros((horizon, len(variables), 0))
    projector, past = Projector(space, [*series, *variables]), _BURN_IN_YEARS * year
    seasons = seasons_of(model, first, horizon, past)
    states = projector.kernel.start(rng.standard_normal((len(space.states), _REGRESSION_PATHS)))
    shocks = rng.standard_normal((_REGRESSION_PATHS, sum(map(model.periods_in, seasons)), len(model.shocks)))
    values = projector.measure(states, shocks, seasons, None, rng)
    values -= values.mean(axis=-1, keepdims=True)
    recent = values[past - year : past, : len(series)].reshape(-1, _REGRESSION_PATHS)
    ahead = values[past:, len(series) :].reshape(-1, _REGRESSION_PATHS)
    sizes = np.maximum(recent.std(axis=1, keepdims=True), 1e-300)
    slopes = np.linalg.lstsq((recent / sizes).T, ahead.T, rcond=1e-6)[0] / sizes
    return slopes.reshape(year, len(series), horizon, len(variables)).sum(axis=0).transpose(1, 2, 0)


def draw_trends(
    outlook: Outlook,
    series: Sequence[str],
    variables: Sequence[str],
    moved: np.ndarray,
    paths: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """What to add to the model's paths (step, variable, path). `moved` is the model's `persistence`."""
    own = np.array([[variable == name for name in series] for variable in variables], float)
    errors = outlook.errors[:, 1:] @ own.T - np.einsum("hvs,ds->dhv", moved, outlook.errors[:, 0])
    half = np.tensordot(errors, rng.standard_normal((len(errors), -(-paths // 2))), (0, 0))
    return (outlook.path @ own.T)[..., None] + np.concatenate([half, -half], axis=-1)[..., :paths]
