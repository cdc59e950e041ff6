"""Forecasts, in the units in which the series are published."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_seed
from ..filters.base import Filter
from ..numerics.draws import child_seed
from ..parameters import check_name
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.axes import finish_dates, label
from ..reporting.style import BLUE, GREEN, GREY, ORANGE, panels, styled, years
from ..statespace.dataset import Mask
from ..statespace.dates import touching
from ..statespace.model import STEP_NAMES, STEPS_A_YEAR, Model, is_fraction
from ..statespace.observations import Data, seasons_of
from .methods import trends
from .methods.assumptions import paths_given, plausibility, read_assumptions
from .methods.origins import last_states
from .methods.paths import Projector, domain_warnings
from .methods.subject import Source, Subject, check_paths, check_trend_known, filter_for, subject_of
from .methods.track_record import signals_at, track_record, widened
from .simulate import check_shocks

Levels = Mapping[str, float | Sequence[float]] | None
_HISTORY_YEARS = 5
_GIVEN_COST = 5  # times fewer paths, because each runs through the whole sample
QUANTILES = {f"q{percent:02d}": percent / 100 for percent in (5, 10, 25, 50, 75, 90, 95)}


class Threshold(NamedTuple):
    variable: str
    side: str  # "above" or "below"
    level: float


def forecast(
    run: Source,
    horizon: int = 24,
    *,
    variables: Sequence[str] | None = None,
    above: Levels = None,
    below: Levels = None,
    shocks: ArrayLike | None = None,
    given: Data | None = None,
    trend: str = "auto",
    raw: Data | None = None,
    data: Data | None = None,
    mask: Mask = (),
    crisis: Mask | None = None,
    model: Model | str | None = None,
    paths: int = 10_240,
    draws: int = 40,
    particles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Quantiles for the dates after the data, and the chances of passing a level.

    The data's trend is put back, with its errors.

    Args:
        horizon: How many dates to forecast.
        above: Levels by variable, such as `{"ur": 0.06}`, for the chance of being above them.
        below: The same, for the chance of being below them.
        shocks: A scenario, with a row of standard normals for each of the first model periods.
        given: Assumed values of some observables at some dates, in published units, such as `{"ur": {"2027-09":
            0.06}}`.
        trend: "auto" keeps as much of the trend's slope as its past bears out, "flat" keeps none and "linear" all.
            "none" leaves the trend out.
        raw: The series before you detrended them. Data from a recipe know their trend.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    subject, warnings = subject_of(run, data, model, draws, mask, raw, crisis)
    found, seed, horizon = subject.model, check_seed(seed), subject.horizon(horizon)
    if check_name(trend, trends.EXTENSIONS, "way to extend the trend") == "none":
        subject = replace(subject, dataset=subject.dataset.without_raw())
    else:
        check_trend_known(subject, ". --trend none forecasts them as they are")
        subject = _without_hindsight(subject)
    dataset = subject.dataset
    thresholds = [*_thresholds(found, "above", above), *_thresholds(found, "below", below)]
    asked = [variables] if isinstance(variables, str) else variables or subject.variables(None)
    dates = pd.period_range(subject.dates[-1] + 1, periods=horizon)
    assumed = pd.DataFrame(index=dates) if given is None else read_assumptions(subject, given, dates)
    names = subject.variables([*asked, *(threshold.variable for threshold in thresholds), *assumed.columns])
    scenario, paths = None if shocks is None else _scenario(found, shocks, dates), check_paths(paths, horizon)
    with threadpool_limits(1):
        known, last = trends.Trends(dataset), len(subject.dates) - 1
        subject, outlook = replace(subject, revisions=known.revisions(last)), known.outlook(last, horizon, trend)
        chosen = filter_for(subject, particles, seed, warnings)
        cases, outside = _paths(subject, names, horizon, scenario, paths, chosen, seed)
        added = outlook.draw(names, cases["baseline"].shape[-1], np.random.default_rng(child_seed(seed, 4)))
        means = (cases["baseline"] + added).mean(axis=-1)
        record = track_record(subject, known, names, range(1, horizon + 1), seed, last)
        shifts, factors = record.lessons(last, signals_at(subject, names, np.array([last]), means[None])[0])
        cases = {case: widened(values + added, factors) + shifts[..., None] for case, values in cases.items()}
        if given is not None:
            values, beyond = paths_given(
                subject, assumed, _shifted(outlook, shifts, names), names, -(-paths // _GIVEN_COST), chosen, seed
            )
            cases["given"], outside = widened(values, factors), max(outside, beyond)

    spreads, odds, history = [], [], {}
    for j, name in enumerate(names):
        quoted = dataset.published(name, 0.0)[0]
        if name in dataset.frame:
            past = dataset.published(name, dataset.raw.get(name, dataset.frame[name]))[1]
            history[quoted] = past.tail(_HISTORY_YEARS * STEPS_A_YEAR[found.frequency])
        path = outlook.path[:, known.names.index(name)] if name in known.names else 0.0
        for case, values in cases.items():
            in_model_units, keys = values[:, j], {"variable": quoted, "case": case}
            own = dataset.published(name, in_model_units)[1]
            spreads.append(_keyed(keys, _quantiles(own, dates).assign(trend=path, correction=shifts[:, j])))
            for t in thresholds:
                if t.variable in (name, quoted):
                    passing = _chances(own if t.variable == quoted else in_model_units, dates, t)
                    odds.append(_keyed({**keys, "variable": t.variable}, passing))
    tables = {"forecast": pd.concat(spreads, ignore_index=True)}
    notes = {
        "data": dataset.in_words(),
        "units": subject.units_in_words(names),
        "trend": _trend_in_words(outlook, trend),
        **_sources_in_words(subject, bool(known.names)),
    }
    moved = [
        f"{name} is moved by {shifts[-1, j]:+.2g}, and its band scaled by {factors[-1, j]:.2f}"
        for j, name in enumerate(names)
        if shifts[-1, j] or factors[-1, j] != 1
    ]
    if moved:
        notes["record"] = f"The model's past errors correct it. At the end, {'; '.join(moved)}."
    if odds:
        tables["probabilities"] = table = pd.concat(odds, ignore_index=True)
        for row in table[table["horizon"] == horizon].to_dict("records"):
            topic = f"{row['variable']} {row['side']} {row['threshold']:g} ({row['case']})"
            notes[topic] = f"{row['at_date']:.1%} in {dates[-1]}, and {row['by_date']:.1%} at least once by then."
    if given is not None:
        tables["assumptions"], notes["assumptions"] = _assumptions(subject, assumed, cases["baseline"], names)

    table = tables["forecast"]
    brief = table[table["horizon"].isin([1, 3, 6, 12, 24, horizon])].drop(columns=["q10", "q90", "trend", "correction"])
    detrended = subject.without_trend(names)
    chart = Chart("Fan chart", "", lambda: _figure(found, table, history, tables.get("probabilities"), detrended))
    title = f"{found.name}: forecast for {horizon} {STEP_NAMES[found.frequency]} from {subject.dates[-1]}"
    findings = Findings(title, tables, brief, notes, {"forecast": chart}, warnings + domain_warnings(outside))
    return Analysis("forecast", findings)


def _without_hindsight(subject: Subject) -> Subject:
    """Rows may have been cut off since the data were detrended, and their trend must not know of those."""
    means: Any = subject.levels()
    if (sample := subject.estimated_on) is not None:
        means = sample[~touching(sample.index, subject.settings.get("crisis", ()))].mean().dropna().to_dict()
    return replace(subject, dataset=subject.dataset.detrended_again().with_means(means))


def _shifted(outlook: trends.Outlook, shifts: np.ndarray, names: Sequence[str]) -> trends.Outlook:
    """Only a series with a trend has a correction."""
    own = pd.DataFrame(shifts, columns=list(names)).reindex(columns=list(outlook.series), fill_value=0.0)
    return outlook._replace(path=outlook.path + own.to_numpy())


def _assumptions(
    subject: Subject, assumed: pd.DataFrame, baseline: np.ndarray, names: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    """Each assumed value beside the baseline, and how unlikely they are together."""
    (below, share), rows = plausibility(assumed, baseline, names), []
    for t, j in np.argwhere(~np.isnan(below)):
        pair = np.array([assumed[names[j]].iloc[t], np.median(baseline[t, j])])
        name, (value, median) = subject.dataset.published(names[j], pair)
        rows.append((name, assumed.index[t], value, median, below[t, j], share))
    columns = ["variable", "date", "assumed", "baseline_median", "baseline_below", "as_unusual"]
    said = (
        f"{share:.1%} of the baseline's paths are"
        if share
        else f"None of the baseline's {baseline.shape[-1]:,} paths is"
    )
    return pd.DataFrame(rows, columns=columns), f"{said} as far from its mean as the assumed values."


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
            if is_fraction(model, name) and abs(level) > 1:
                raise InputError(f"{name} is a fraction, and never {level:g}: write {level / 100:g} or {level:g}%")
            yield Threshold(name, side, level)


def _scenario(model: Model, shocks: ArrayLike, dates: pd.PeriodIndex) -> np.ndarray:
    rows, room = check_shocks(shocks, model), sum(map(model.periods_in, seasons_of(model, dates[0], len(dates))))
    if not 0 < len(rows) <= room:
        raise InputError(
            f"the scenario has {len(rows)} rows, and the horizon holds {room} model periods: give from 1 to {room}"
        )
    return rows


def _trend_in_words(outlook: trends.Outlook, how: str) -> str:
    if how == "none":
        return "Left out: the forecasts are of the data as the model sees them."
    if not outlook.series:
        return "None was taken out, as far as the data tell. To put one back, give the raw series."
    each = zip(outlook.series, outlook.path[0], outlook.slope_shares, strict=True)
    return (
        f"Put back: {'; '.join(f'{name} {level:+.4f}, with {share:.0%} of its slope' for name, level, share in each)}."
    )


def _sources_in_words(subject: Subject, trended: bool) -> dict[str, str]:
    sources = ["future shocks", "the present state", "measurement error"]
    sources += ["the trend's revision"] * (subject.revisions is not None and subject.model.log_density is None)
    sources += ["the trend's path ahead"] * trended + ["the parameters"] * bool(subject.draws)
    return {"parameters": subject.parameters_in_words(), "bands": f"They allow for {', '.join(sources)}."}


def _paths(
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


def _quantiles(values: np.ndarray, dates: pd.PeriodIndex) -> pd.DataFrame:
    """Of one variable's values (step, path)."""
    found = dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values()), axis=1), strict=True))
    return pd.DataFrame({"date": dates, "horizon": range(1, len(dates) + 1), "mean": values.mean(axis=1), **found})


def _chances(values: np.ndarray, dates: pd.PeriodIndex, threshold: Threshold) -> pd.DataFrame:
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


@styled
def _figure(
    model: Model,
    table: pd.DataFrame,
    history: Mapping[str, pd.Series],
    chances: pd.DataFrame | None,
    detrended: Sequence[str],
) -> Figure:
    count = table["variable"].nunique()
    figure, axes = panels(count, height=2.2 if count > 1 else 3.4, sharex=True)
    for ax, (name, rows) in zip(axes, table.groupby("variable", sort=False), strict=True):
        scale = label(ax, model, str(name), detrended=detrended)
        if (past := history.get(str(name))) is not None:
            what = "detrended data" if name in detrended else "observed"
            ax.plot(years(past.index), past * scale, ".-", color=GREY, markersize=2.5, linewidth=0.8, label=what)
        base = rows[rows["case"] == "baseline"]
        x = years(pd.Index(base["date"]))
        for low, high, share, colour in (
            ("q05", "q95", 90, "#D3E6F2"),
            ("q10", "q90", 80, "#AED1E7"),
            ("q25", "q75", 50, "#7FB8D8"),
        ):
            ax.fill_between(x, base[low] * scale, base[high] * scale, color=colour, label=f"{share}%")
        ax.plot(x, base["q50"] * scale, color=BLUE, marker="o" if len(x) == 1 else None, label="median")
        for case, colour in (("scenario", ORANGE), ("given", GREEN)):
            if len(other := rows[rows["case"] == case]):
                ax.plot(x, other["q50"] * scale, "--", color=colour, label=f"{case}: median")
                ax.plot(x, other[["q05", "q95"]] * scale, ":", color=colour, label=[f"{case}: 90%"] * 2)
        for level in () if chances is None else chances.loc[chances["variable"] == name, "threshold"].unique():
            ax.axhline(level * scale, color="black", linestyle="-.", linewidth=0.6, label="threshold")
    return finish_dates(figure, model)
