"""The ways of detrending that data can name, so that they can be done again on other dates.

A table keeps a series' values before detrending under a heading such as `ur_before_hp_20250000`, where the number is
the smoothing at the series' own frequency. `ur_before_detrending` says that the method is the user's own.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve_banded, cholesky_banded

from .dates import touching
from .model import STEPS_A_YEAR

_HEADING = re.compile(r"(.+)_before_(?:(hp|hp_one_sided)_(\d[\d.]*(?:e[+-]?\d+)?)|(hamilton|detrending))", re.I)
_REFINEMENTS = 3  # rounding in λD'D costs as many digits as λ has, and solving for the residual wins them back


@dataclass(frozen=True)
class Method:
    """An HP trend is fitted without the dates of a `crisis`."""

    kind: str = "detrending"  # or "hp", "hp_one_sided" or "hamilton"
    smoothing: float = 0.0
    crisis: tuple[str, ...] = field(default=(), compare=False)

    @property
    def known(self) -> bool:
        return self.kind != "detrending"

    def heading(self, name: str) -> str:
        return f"{name}_before_{self.kind}" + (f"_{self.smoothing:.15g}" if self.smoothing else "")

    def usual(self, series: pd.Series) -> pd.Series:
        return series.mask(touching(series.index, self.crisis)) if self.crisis else series

    def detrended(self, raw: pd.Series) -> pd.Series:
        """Less its trend, and with its mean put back: a running mean, if the trend is one-sided."""
        if self.kind == "hp_one_sided":
            return raw - self.first_estimates(raw)["level"] + raw.expanding().mean()
        own = at_own_frequency(raw)
        usual = self.usual(own)
        trend = pd.Series(self._trend(usual.to_numpy(), own.index), own.index)
        return (own - (filled(trend) if self.crisis else trend) + usual.mean()).reindex(raw.index)

    def first_estimates(self, raw: pd.Series) -> pd.DataFrame:
        """At each date with a value, the trend's `level` and its `slope` per step, from the data up to then."""
        own = self.usual(at_own_frequency(raw))
        values = own.to_numpy()
        if self.kind == "hamilton":
            levels = [hamilton_trend(values[: t + 1], _per_year(own.index))[-1] for t in range(len(own))]
            found = np.c_[levels, np.zeros(len(own))]
        else:
            found = _hp_in_real_time(values, self.smoothing)
        found[np.isnan(values)] = np.nan
        found[:, 1] *= _per_year(own.index) / _per_year(raw.index)
        return pd.DataFrame(found, own.index, ["level", "slope"]).reindex(raw.index)

    def _trend(self, values: np.ndarray, dates: pd.Index) -> np.ndarray:
        if self.kind == "hamilton":
            return hamilton_trend(values, _per_year(dates))
        return hp_trend(values, self.smoothing)


def parse_heading(heading: object) -> tuple[str, Method] | None:
    """The series and the method that a heading names, if it is of that form."""
    if not (match := _HEADING.fullmatch(str(heading).strip())):
        return None
    return match[1], Method((match[2] or match[4]).lower(), float(match[3] or 0))


def at_own_frequency(series: pd.Series) -> pd.Series:
    """The quarters' last months alone, if the series has values in no others."""
    ends = pd.PeriodIndex(series.index).month % 3 == 0
    return series if series[~ends].notna().any() else series[ends]


def filled(trend: pd.Series) -> pd.Series:
    """Straight through its gaps, and level beyond its ends."""
    return trend.interpolate(limit_direction="both")


def _per_year(dates: pd.Index) -> int:
    step = (dates[1] - dates[0]).n if len(dates) > 1 else 1
    return STEPS_A_YEAR[pd.PeriodIndex(dates).freqstr[0]] // step


def hp_trend(values: np.ndarray, smoothing: float) -> np.ndarray:
    """The τ that solves (W + λD'D) τ = Wy, where D takes second differences and W marks the dates with a value.

    Time is the first axis, and any further series share their gaps. Beyond the first and last values it is NaN.
    """
    table = values.reshape(len(values), -1)
    seen, trend = np.flatnonzero(np.isfinite(table[:, 0])), table.copy()
    if len(seen) < 2 or seen[-1] - seen[0] < 2:
        return values.copy()
    span = slice(seen[0], seen[-1] + 1)
    weights, ones = np.isfinite(table[span, :1]), np.ones(seen[-1] - seen[0] - 1)
    bands = np.zeros((3, len(weights)))
    for lag, products in enumerate([(1, 4, 1), (-2, -2), (1,)]):
        bands[lag, : len(weights) - lag] = smoothing * np.convolve(ones, products)
    bands[0] += weights[:, 0]
    factor, fitted = cholesky_banded(bands, lower=True), np.zeros_like(table[span])
    centred = table[span] - table[seen[0]]
    for _ in range(_REFINEMENTS):
        residual, second_differences = np.where(weights, centred - fitted, 0.0), smoothing * np.diff(fitted, 2, axis=0)
        residual -= np.diff(np.pad(second_differences, ((2, 2), (0, 0))), 2, axis=0)
        fitted += cho_solve_banded((factor, True), residual)
    trend[span] = fitted + table[seen[0]]
    return trend.reshape(values.shape)


def _hp_in_real_time(values: np.ndarray, smoothing: float) -> np.ndarray:
    """(date, level and slope). The information filter of a trend whose slope is a random walk of variance 1/λ."""
    found, back = np.zeros((len(values), 2)), np.array([[1.0, -1.0], [0.0, 1.0]])
    precision, pull, seen = np.zeros((2, 2)), np.zeros(2), 0
    for t, value in enumerate(values.tolist()):
        # The slope moves, and then the level by the new slope.
        leak = precision[:, 1] / (smoothing + precision[1, 1])
        precision, pull = precision - np.outer(leak, precision[1]), pull - leak * pull[1]
        precision, pull = back.T @ precision @ back, back.T @ pull
        if not np.isnan(value):
            precision[0, 0] += 1
            pull[0] += value
            seen += 1
            found[t] = np.linalg.solve(precision, pull) if seen > 1 else (value, 0)
    return found


def hamilton_trend(values: np.ndarray, per_year: int) -> np.ndarray:
    """Hamilton's (2018) forecast from the year that ended two years before. NaN where that year has a gap."""
    padded = np.r_[np.full(3 * per_year - 1, np.nan), values]
    design = np.c_[np.ones(len(values)), np.lib.stride_tricks.sliding_window_view(padded, per_year)[: len(values)]]
    usable = np.isfinite(design.sum(axis=1) + values)
    if usable.sum() <= per_year + 1:
        return np.full(len(values), np.nan)
    return design @ np.linalg.lstsq(design[usable], values[usable])[0]
