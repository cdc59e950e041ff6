"""Turn a user's table into what a filter reads: one row per step, one column per observable, NaN for a hole."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.autocorrelation import long_run_variance
from .dates import touching
from .error_parameters import CRISIS_ERRORS
from .model import STEPS_A_YEAR, Model, Observable

Data = pd.DataFrame | Mapping[str, pd.Series]

_FEWEST_FOR_A_MEAN = 8  # values, below which an autoregression cannot say how far the mean may be off
_WORDS = {"M": "monthly", "Q": "quarterly", "Y": "annual"}


@dataclass(frozen=True)
class Observations:
    """`frame` is the sample. `values`, `seasons` and `crisis` have the model's learning steps in front of it."""

    frame: pd.DataFrame
    values: np.ndarray
    seasons: tuple[int, ...]
    learning_steps: int
    crisis: np.ndarray
    presample: int = 0

    @cached_property
    def means(self) -> np.ndarray:
        """Each series' mean in ordinary times and its standard error, in two rows. NaN if the series is too short."""
        found = np.full((2, self.frame.shape[1]), np.nan)
        for j, values in enumerate(self.frame.to_numpy()[~self.crisis[self.learning_steps :]].T):
            if (x := values[~np.isnan(values)]).size >= _FEWEST_FOR_A_MEAN:
                found[:, j] = x.mean(), np.sqrt(long_run_variance(x) / x.size)
        return found


def seasons_of(model: Model, first: pd.Period, count: int, before: int = 0) -> tuple[int, ...]:
    """The month or quarter, from 0, in which each step ends, starting `before` steps ahead of `first`."""
    months = 12 // STEPS_A_YEAR[model.frequency]
    return tuple(((first.month - 1) // months + t) % (12 // months) for t in range(-before, count))


def prepare(model: Model, data: Data) -> Observations:
    if not isinstance(data, pd.DataFrame | Mapping):
        raise InputError("the data must be a DataFrame indexed by date, or a mapping from names to Series")
    columns = {o.name: column(model, o, data) for o in model.observables}
    found = {name: series for name, series in columns.items() if series is not None}
    frame = pd.DataFrame(found).reindex(columns=list(columns)).sort_index()
    if frame.isna().all(axis=None):
        raise InputError("the data hold no observation: check the file and the dates")
    frame = frame.reindex(pd.period_range(frame.index[0], frame.index[-1], name="date"))
    if len(frame) <= model.presample:
        raise InputError(
            f"the data have {len(frame)} dates, and the first {model.presample} are a presample: give more"
        )
    if model.prefilter:  # what was centred before stays as it is, to the last digit
        frame -= frame.mean().where(frame.mean().abs() > 1e-12 * frame.abs().max(), 0)
    # The learning steps repeat each series' first value, so a hole in the first row does no harm. A series that
    # begins after the first year says nothing about them.
    opening = frame.iloc[: STEPS_A_YEAR[model.frequency]].bfill().iloc[0]
    before = pd.period_range(end=frame.index[0] - 1, periods=model.learning_steps)
    learning = as_published(model, pd.DataFrame(opening.to_dict(), before)) if len(before) else frame[:0]
    values = np.ascontiguousarray(np.vstack([learning.to_numpy(), frame.to_numpy()]))
    seasons = seasons_of(model, frame.index[0], len(frame), model.learning_steps)
    crisis = np.r_[np.zeros(model.learning_steps, bool), touching(frame.index, model.crisis)]
    return Observations(frame, values, seasons, model.learning_steps, crisis, model.presample)


def on_calendar_of(model: Model, data: Any) -> Model:
    """A Dynare file does not say how long its period is, so its model takes that of the data."""
    dates = getattr(next(iter(data.values()), None) if isinstance(data, Mapping) else data, "index", None)
    if model.dynare is None or not isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex) or len(dates) < 2:
        return model
    months = np.median(np.diff(np.sort(12 * dates.year + dates.month)))
    return model.with_choices(frequency={1: "M", 3: "Q", 12: "Y"}.get(int(months), model.frequency))


def as_published(model: Model, simulated: pd.DataFrame) -> pd.DataFrame:
    """With each quarterly observable of a monthly model kept in its quarter's last month alone."""
    within = pd.PeriodIndex(simulated.index).month % 3 != 0
    return simulated.assign(**{o.name: simulated[o.name].mask(within) for o in model.observables if o.quarterly})


def idle_parameters(model: Model, observations: Observations) -> list[str]:
    """The parameters about which only an empty column could tell anything."""
    seen = observations.frame.notna().any()

    def errors(observed: bool) -> set[str | float]:
        return {size for o in model.observables if seen[o.name] == observed for size in (o.error, o.freedom)}

    unused = errors(False) - errors(True)
    unused |= {c.name for c in model.error_coefficients if not (seen[c.series] and seen[c.other])}
    if np.isnan(observations.values[observations.crisis]).all():
        unused |= {scale.name for scale in model.crisis_scales}
    elif model.crisis and (model.log_density is not None or not model.noisy_series):
        unused.add(CRISIS_ERRORS.name)
    return [p.name for p in model.all_parameters if p.name in unused or (p.needs is not None and not seen[p.needs])]


def column(model: Model, observable: Observable, data: Data) -> pd.Series | None:
    name, names = observable.name, [str(key) for key in data]
    matches: list[Any] = [key for key in data if key == name] or [
        key for key in data if str(key).strip().lower() == name.lower()
    ]
    if not matches and observable.log_of in names:
        positive = replace(observable, name=observable.log_of, bounds=(np.finfo(float).tiny, np.inf), log_of=None)
        levels = column(model, positive, data)
        return None if levels is None else levels.transform(np.log)
    if observable.optional and not matches:
        return None
    if len(matches) != 1:
        needed = ", ".join(o.name for o in model.observables if not o.optional)
        raise InputError(
            f"the data have {'more than one' if matches else 'no'} column {name!r} (they have: {', '.join(names)}). "
            f"{model.name} needs one each of {needed}; a column may be left empty"
        )
    given = data[matches[0]]
    series = pd.to_numeric(given, errors="coerce").astype(float)
    if (unreadable := (series.isna() & given.notna()) | np.isinf(series)).any():
        date, cell = next(iter(given[unreadable].items()))
        raise InputError(f"{name} is {cell!r} at {date}, which is not a finite number: mend it or leave it empty")
    series = _on_calendar(series, observable, model)
    low, high = observable.bounds
    if (outside := series[(series < low) | (series > high)]).size:
        percent = (series / 100).dropna().between(low, high).all()
        remedy = "It looks like percentages: divide by 100 to get fractions" if percent else "Check its units"
        raise InputError(f"{name} is {outside.iloc[0]:g} at {outside.index[0]}, outside [{low:g}, {high:g}]. {remedy}")
    return series


def _on_calendar(series: pd.Series, observable: Observable, model: Model) -> pd.Series:
    name, index = observable.name, series.index
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None).to_period(model.frequency)
    if not isinstance(index, pd.PeriodIndex) or index.hasnans:
        raise InputError(f"{name} must have a date for every row: index the data by a PeriodIndex or DatetimeIndex")
    frequency = index.freqstr[0]
    if frequency != model.frequency and not (observable.quarterly and frequency == "Q"):
        raise InputError(
            f"{name} is {_WORDS.get(frequency, 'of frequency ' + index.freqstr)}, but {model.name} takes it "
            f"{'quarterly' if observable.quarterly else _WORDS[model.frequency]}: convert the series"
        )
    dates: Any = index.asfreq(model.frequency, how="E")
    placed = series.set_axis(dates)
    if observable.quarterly:  # whichever month a quarter was dated by, it is known in its last
        seen = placed.notna().to_numpy()
        ends = dates[seen].asfreq("Q").asfreq(model.frequency, how="E")
        placed = pd.concat([placed[seen].set_axis(ends), placed[~seen & ~dates.isin(ends)]])
    if placed.index.has_duplicates:
        raise InputError(f"{name} has more than one value for {placed.index[placed.index.duplicated()][0]}: keep one")
    return placed
