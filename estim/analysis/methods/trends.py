"""The trend that was taken out of the data: where it goes next, and how wrong that may be.

A forecast of a published series is the model's forecast of the detrended one, plus the trend. The trend errs twice: its
last value will be revised, and it will not go on as it is extended. Both errors are read from the series' own past. At
each earlier date, the trend as it was then estimated and extended is set against the trend that the data have shown
since. The errors are taken to be normal, with the second moments of those, across horizons and series.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...numerics.draws import opposite_normals
from ...statespace.dataset import Dataset
from ...statespace.detrending import Method, at_own_frequency, hp_trend
from ...statespace.model import STEPS_A_YEAR
from .revisions import Revisions, autocorrelation

EXTENSIONS = ("auto", "flat", "linear", "none")
_TWO_SIDED = "hp", "hamilton"  # Hamilton's regression is fitted to the whole sample
_YEARLY_CORRELATION = 0.05, 0.99  # of revisions: the range within which a short sample's is held


class Outlook(NamedTuple):
    """`path` (step, series) is the trend ahead, with `slope_shares` of its last slopes.

    `errors` (past date, step, series) are those of its changes from now, scaled so that their sum with standard normal
    weights is one draw.
    """

    series: Sequence[str]
    path: np.ndarray
    errors: np.ndarray
    slope_shares: list[float]

    def draw(self, variables: Sequence[str], paths: int, rng: np.random.Generator) -> np.ndarray:
        """What to add to the model's paths (step, variable, path)."""
        own = np.array([[variable == name for variable in variables] for name in self.series], float)
        own = own.reshape(len(self.series), len(variables))
        errors = np.tensordot(self.errors @ own, opposite_normals(rng, (len(self.errors), paths)), (0, 0))
        return (self.path @ own)[..., None] + errors


class Trends:
    """The trends of a dataset's series, as they looked at each of its dates."""

    def __init__(self, dataset: Dataset) -> None:
        self.names, self._dataset = dataset.detrended if dataset.methods else [], dataset
        self._year = STEPS_A_YEAR[pd.PeriodIndex(dataset.frame.index).freqstr[0]]
        self._first = {name: self._first_estimates(name) for name in self.names}
        self._means = dataset.means
        self._own = {name: _rows_and_values(dataset.raw[name], dataset.methods[name]) for name in self.names}

    def _first_estimates(self, name: str) -> np.ndarray:
        """(level and slope, date), where the level is what the data then gave for the raw less the detrended value."""
        method, raw, series = self._dataset.methods[name], self._dataset.raw[name], self._dataset.frame[name]
        if method.kind in _TWO_SIDED:
            found = method.first_estimates(raw).ffill()
            level, slope = found["level"] - method.usual(series).mean(), found["slope"]
        else:
            level = (raw - series).ffill()
        if method.kind != "hp":  # the others are too rough for their last step to say much
            slope = (level.diff(self._year) / self._year).fillna(0)
        return np.array([level, slope])

    def in_real_time(self) -> pd.DataFrame:
        """The data, each value as it was detrended when it was the last."""
        frame, raw, methods = self._dataset.frame, self._dataset.raw, self._dataset.methods
        revised = [name for name in self.names if methods[name].kind in _TWO_SIDED]
        return frame.assign(**{name: (raw[name] - self._first[name][0]).where(frame[name].notna()) for name in revised})

    def outlook(self, last: int, horizon: int, how: str, delays: Mapping[str, int] | None = None) -> Outlook:
        """From the row `last`, and from no later data. A series with a delay is known for so many steps fewer."""
        path, errors = np.zeros((horizon, len(self.names))), np.zeros((last + 1, horizon, len(self.names)))
        ahead, shares = np.arange(1, horizon + 1), []
        for j, name in enumerate(self.names):
            known = last - (delays or {}).get(name, 0)
            levels, slopes = self._first[name][:, : known + 1]
            final, settling = self._final(name, known)
            origins, reach = _origins(np.flatnonzero(np.isfinite(levels)), settling, max(horizon, self._year))
            steps = np.arange(reach + 1)
            changes, predicted = final[origins[:, None] + steps] - final[origins, None], slopes[origins, None] * steps
            year = min(reach, self._year)
            shares.append({"flat": 0.0, "linear": 1.0}.get(how, _share_borne_out(changes[:, year], predicted[:, year])))
            # Further ahead than the past can show, they grow as a random walk's do.
            growth = np.sqrt(np.maximum(ahead / max(reach, 1), 1) / max(len(origins), 1))
            errors[origins, :, j] = (changes - shares[j] * predicted)[:, np.minimum(ahead, reach)] * growth
            path[:, j] = np.nan_to_num(levels[-1] + shares[j] * slopes[-1] * (ahead + self._age(name, known, last)))
        return Outlook(self.names, path, errors[errors.any(axis=(1, 2))], shares)

    def revisions(self, last: int, delays: Mapping[str, int] | None = None) -> Revisions | None:
        """Their distribution, by the data up to the row `last`. None if no trend is revised."""
        past, episodes = {}, []
        for name in self.names:
            known = last - (delays or {}).get(name, 0)
            levels, (final, settling) = self._first[name][0, : known + 1], self._final(name, known)
            origins = _origins(np.flatnonzero(np.isfinite(levels)), settling, 0)[0]
            if settling and len(origins) > self._year and (revised := (final - levels)[origins]).any():
                past[name] = pd.Series(revised, origins)
                episodes.append(len(origins) / settling)
        if not past:
            return None
        table = pd.DataFrame(past).sort_index()
        scaled = (table / table.count() ** 0.5).fillna(0).to_numpy()
        covariance = scaled.T @ scaled
        # A sample holds few independent revisions, so their correlations are shrunk: by one more for each series.
        weight = len(past) / (len(past) + np.mean(episodes))
        covariance = (1 - weight) * covariance + weight * np.diag(np.diag(covariance))
        yearly = np.clip(
            1 - ((table.diff(self._year) ** 2).mean() / (table**2).mean()).mean() / 2, *_YEARLY_CORRELATION
        )
        return Revisions(list(past), covariance, brentq(lambda r: autocorrelation(r, self._year) - yearly, 0, 1))

    def _age(self, name: str, known: int, last: int) -> int:
        """The steps from a series' last known value to the row `last`."""
        rows, values = self._own[name]
        return last - int(rows[(rows <= known) & np.isfinite(values)].max(initial=0))

    def _final(self, name: str, known: int) -> tuple[np.ndarray, int]:
        """The trend by the data up to the row `known`, and the steps that it takes to settle (its bandwidth)."""
        method, (rows, values) = self._dataset.methods[name], self._own[name]
        if method.kind != "hp" or np.isfinite(values[rows <= known]).sum() < 2:
            return self._first[name][0, : known + 1], 0
        trend = hp_trend(values[rows <= known], method.smoothing)
        fitted = np.flatnonzero(np.isfinite(trend))
        trend = np.interp(np.arange(known + 1), rows[fitted], trend[fitted])
        return trend - self._means[name], round((rows[1] - rows[0]) * method.smoothing**0.25)


def _rows_and_values(series: pd.Series, method: Method) -> tuple[np.ndarray, np.ndarray]:
    own = method.usual(at_own_frequency(series))
    return series.index.get_indexer(own.index), own.to_numpy()


def _origins(dates: np.ndarray, settling: int, horizon: int) -> tuple[np.ndarray, int]:
    """The past dates to learn from, and how far ahead of each the trend is known.

    A trend needs some twice its bandwidth of data to begin, and is itself unsettled for the last one. A short sample
    keeps a third of its dates all the same.
    """
    if not (third := len(dates) // 3):
        return dates[:0], 0
    reach = min(horizon, third)
    return dates[min(2 * settling, third) : len(dates) - max(reach, min(settling, third))], reach


def _share_borne_out(changes: np.ndarray, predicted: np.ndarray) -> float:
    """How much of its latest slope a trend has kept: nearly all for output, and little for most rates."""
    size = predicted @ predicted
    return float(np.clip(changes @ predicted / size, 0, 1)) if size else 0.0
