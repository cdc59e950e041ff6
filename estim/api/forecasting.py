"""Forecasts, in the units in which the series are published."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ..analysis import trends
from ..analysis.findings import Chart, Findings
from ..analysis.forecasts import Threshold, chances, forecast_paths, quantiles
from ..analysis.paths import domain_warnings
from ..analysis.subject import STEP_NAMES, Subject
from ..errors import InputError
from ..parameters import check_name
from ..reporting.analysis import Analysis
from ..statespace.model import STEPS_A_YEAR, Model
from ..statespace.observations import Data, prepare, seasons_of
from .common import check_seed
from .models import _check_shocks
from .subjects import Source, check_paths, figures, filter_for, subject_of

Levels = Mapping[str, float | Sequence[float]] | None
_HISTORY_YEARS = 5


def forecast(
    run: Source,
    horizon: int = 24,
    *,
    variables: Sequence[str] | None = None,
    above: Levels = None,
    below: Levels = None,
    shocks: ArrayLike | None = None,
    trend: str = "flat",
    raw: Data | None = None,
    data: Data | None = None,
    model: Model | str | None = None,
    paths: int = 10_240,
    draws: int = 40,
    particles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Quantiles for the `horizon` dates after the data, and the chances of passing `above` or `below` a level.

    `shocks` adds a scenario: a row of standard normals for each of the first model periods. The data's trend is put
    back, and extended "flat" or "linear"; "none" leaves it out. Data from a recipe know their trend. For others,
    `raw` gives the series before detrending.
    """
    subject, warnings = subject_of(run, data, model, draws)
    found, seed, horizon = subject.model, check_seed(seed), subject.horizon(horizon)
    removed = trends.known_trend(subject, None if raw is None else prepare(found, raw).frame)
    if check_name(trend, trends.EXTENSIONS, "way to extend the trend") == "none":
        removed = removed[[]]
    elif raw is not None and removed.empty:
        raise InputError("the raw series share no date with the data: give the same sample before detrending")
    levels_of = {name.removeprefix("log_"): name for name in removed.columns if name.startswith("log_")}
    thresholds = [*_thresholds(found, "above", above), *_thresholds(found, "below", below)]
    asked = [variables] if isinstance(variables, str) else variables or subject.variables(None)
    names = subject.variables([levels_of.get(name, name) for name in (*asked, *(t.variable for t in thresholds))])
    dates = pd.period_range(subject.dates[-1] + 1, periods=horizon)
    scenario, paths = None if shocks is None else _scenario(found, shocks, dates), check_paths(paths)
    with threadpool_limits(1):
        chosen = filter_for(subject, particles, seed, warnings)
        cases, outside = forecast_paths(subject, names, horizon, scenario, paths, chosen, seed)

    spreads, odds, history = [], [], {}
    for j, name in enumerate(names):
        in_logs = name in levels_of.values()
        quoted = name.removeprefix("log_") if in_logs else name
        added = trends.extend(removed[name], dates, trend) if name in removed else np.zeros(horizon)
        if name in subject.observations.frame:
            past = subject.observations.frame[name] + removed.get(name, 0.0)
            history[quoted] = (np.exp(past) if in_logs else past).tail(_HISTORY_YEARS * STEPS_A_YEAR[found.frequency])
        for case, values in cases.items():
            own = np.exp(values[:, j] + added[:, None]) if in_logs else values[:, j] + added[:, None]
            keys = {"variable": quoted, "case": case}
            spreads.append(_keyed(keys, quantiles(own, dates).assign(trend=added)))
            odds += [_keyed(keys, chances(own, dates, t)) for t in thresholds if t.variable in (name, quoted)]
    tables = {"forecast": pd.concat(spreads, ignore_index=True)}
    notes = {"trend": _trend_in_words(removed, trend), **_sources_in_words(subject)}
    if odds:
        tables["probabilities"] = table = pd.concat(odds, ignore_index=True)
        for row in table[table["horizon"] == horizon].to_dict("records"):
            topic = f"{row['variable']} {row['side']} {row['threshold']:g} ({row['case']})"
            notes[topic] = f"{row['at_date']:.1%} in {dates[-1]}, and {row['by_date']:.1%} at least once by then."

    table = tables["forecast"]
    brief = table[table["horizon"].isin([1, 3, 6, 12, 24, horizon])].drop(columns=["q10", "q90", "trend"])
    chart = Chart("Fan chart", "", lambda: figures().fan(found, table, history, tables.get("probabilities")))
    title = f"{found.name}: forecast for {horizon} {STEP_NAMES[found.frequency]} from {subject.dates[-1]}"
    findings = Findings(title, tables, brief, notes, {"forecast": chart}, warnings + domain_warnings(outside))
    return Analysis("forecast", findings)


def _keyed(keys: Mapping[str, str], table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**keys)[[*keys, *table.columns]]


def _thresholds(model: Model, side: str, given: Any) -> Iterable[Threshold]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'`{side}` must be a mapping such as {{"ur": 0.06}}, not a {type(given).__name__}')
    for name, levels in (given or {}).items():
        for typed in dict.fromkeys(np.ravel(levels).tolist()):
            try:
                level = float(typed[:-1]) / 100 if str(typed).endswith("%") else float(typed)
            except (TypeError, ValueError):
                level = math.nan
            if not math.isfinite(level):
                raise InputError(f"the threshold of {name} must be a number, not {typed!r}")
            if model.units.get(name) == "fraction" and abs(level) > 1:
                raise InputError(f"{name} is a fraction, and never {level:g}: write {level / 100:g} or {level:g}%")
            yield Threshold(name, side, level)


def _scenario(model: Model, shocks: ArrayLike, dates: pd.PeriodIndex) -> np.ndarray:
    rows, room = _check_shocks(shocks, model), sum(map(model.periods_in, seasons_of(model, dates[0], len(dates))))
    if not 0 < len(rows) <= room:
        raise InputError(
            f"the scenario has {len(rows)} rows, and the horizon holds {room} model periods: give from 1 to {room}"
        )
    return rows


def _trend_in_words(removed: pd.DataFrame, how: str) -> str:
    if how == "none":
        return "Left out: the forecasts are of the data as the model sees them."
    if removed.empty:
        return "None is on record, so the forecasts are in the data's own units. To put one back, give the raw series."
    if not removed.fillna(0).to_numpy().any():
        return "The data were not detrended."
    way = "held at its last value" if how == "flat" else "continued with the slope of its last year"
    last = ", ".join(f"{name} {removed[name].dropna().iloc[-1]:+.4f}" for name in removed)
    return f"Put back, and {way} ({last}). The bands leave out its uncertainty. Other variables have none."


def _sources_in_words(subject: Subject) -> dict[str, str]:
    sources = ["future shocks", "the present state"]
    sources += ["measurement error"] * (subject.model.log_density is None) + ["the parameters"] * bool(subject.draws)
    return {"parameters": subject.parameters_in_words(), "bands": f"They allow for {', '.join(sources)}."}
