"""What drove the data: the shocks through history, their shares of forecast errors, and the two flows."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import exprel
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_seed
from ..filters.base import Filter
from ..filters.smoother import draw_paths
from ..numerics.draws import child_seed
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.axes import finish_dates, label
from ..reporting.style import BLUE, GREEN, ORANGE, PINK, SKY, legend, panels, styled, years
from ..statespace.dataset import Mask
from ..statespace.model import STEP_NAMES, STEPS_A_YEAR, Model
from ..statespace.observations import Data, seasons_of
from ..statespace.simulation import settle
from ..statespace.space import StateSpace
from .methods import flows
from .methods.paths import Projector
from .methods.shapley import INTERACTION, attribute
from .methods.subject import Source, Subject, check_paths, filter_for, subject_of

STEADY, FIRST, ERROR, TREND, TOTAL = "steady state", "first state", "measurement error", "trend", "total"
_MOST_YEARS = 10  # of a variance's horizon
_PER_PASS = 4
_VARIANCE_PATHS = 4096  # of a nonlinear model
_FIXED_COLOURS = {FIRST: "#7A6A53", ERROR: "#8C8C8C", TREND: "#DDCC99", INTERACTION: "#333333", flows.OTHER: "#8C8C8C"}
_COLOURS = BLUE, ORANGE, GREEN, PINK, SKY, "#E69F00", "#F0E442", "#332288", "#882255", "#999933"


def decompose(
    run: Source,
    *,
    variables: Sequence[str] | None = None,
    horizons: Sequence[int] | None = None,
    data: Data | None = None,
    mask: Mask = (),
    crisis: Mask | None = None,
    model: Model | str | None = None,
    paths: int = 32,
    draws: int = 8,
    particles: int | None = 512,
    seed: int = 0,
) -> Analysis:
    """Split history among each shock, the first state, the measurement error and the trend.

    If the data have unemployment and its flows, the table `flows` splits it between those.

    Args:
        horizons: Those at which the table `variance` splits the variance of forecast errors: by default one date, and
            one and five years.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    subject, warnings = subject_of(run, data, model, draws, mask, crisis=crisis)
    found, seed, names = subject.model, check_seed(seed), subject.variables(variables)
    steps, frame = _horizons(subject, horizons), subject.observations.frame
    stocks = flows.find_flows(frame.dropna(axis=1, how="all").columns)
    needed = list(dict.fromkeys([*names, *(stocks[:3] if stocks else ())]))
    with threadpool_limits(1):
        chosen = filter_for(subject, particles, seed, warnings)
        parts = _history(subject, needed, check_paths(paths, len(frame)), chosen, seed)
        variances = [_variances(space, names, steps, subject.dates[-1] + 1, seed) for space in subject.spaces()]

    history = dict(_published(subject, name, parts[name]) for name in names)
    tables = {"decompose": _tidy(history, "variable"), "variance": _shares(variances, list(history), steps)}
    method = "They add up, because the model is linear." if found.linear else "Their parts are Shapley values."
    if INTERACTION in parts[needed[0]]:
        method = "Each part is the effect of that source alone, and their interaction is shown apart."
    notes = {
        "data": subject.dataset.in_words(),
        "parameters": subject.parameters_in_words(),
        "units": subject.units_in_words(names),
        "sources": f"The shocks and the first state are those given all the data. {method}",
    }
    detrended = subject.without_trend(names)
    charts = {
        "decompose": Chart("History", "Less the steady state.", lambda: _bars(found, history, detrended)),
        "variance": Chart("Forecast errors", "Shares of their variance.", lambda: _columns(found, tables["variance"])),
    }
    if stocks:
        smoothed = pd.DataFrame({name: parts[name].sum(axis=1) for name in stocks[:3]})
        splits = {"data": flows.split(stocks, frame), "model": flows.split(stocks, smoothed)}
        shares = pd.DataFrame({key: flows.variance_shares(split) for key, split in splits.items()})
        tables["flows"], tables["flow-shares"] = _tidy(splits, "of"), shares.reset_index(names="source")
        notes["flows"] = (
            f"Job finding accounts for {shares['data'].iloc[0]:.0%} of unemployment's variance in the data, and "
            f"separations for {shares['data'].iloc[1]:.0%}. In the model's history they are "
            f"{shares['model'].iloc[0]:.0%} and {shares['model'].iloc[1]:.0%}."
        )
        shown = ["ur"] * bool(subject.dataset.detrended)
        charts["flows"] = Chart("Flows", "In the data.", lambda: _bars(found, {"ur": splits["data"]}, shown))
    title = f"{found.name}: decomposition, {subject.dates[0]} to {subject.dates[-1]}"
    return Analysis("decompose", Findings(title, tables, _brief(history, found), notes, charts, warnings))


def _horizons(subject: Subject, asked: Any) -> list[int]:
    year = STEPS_A_YEAR[subject.model.frequency]
    steps = sorted({subject.horizon(h) for h in np.atleast_1d(asked or [1, year, 5 * year]).astype(object)})
    if steps[-1] > _MOST_YEARS * year:
        raise InputError(f"a variance's horizon is at most {_MOST_YEARS * year} {STEP_NAMES[subject.model.frequency]}")
    return steps


def _shock_names(model: Model) -> list[str]:
    return [f"{name} (shock)" if name in (STEADY, TOTAL, *_FIXED_COLOURS) else name for name in model.shocks]


def _history(
    subject: Subject, variables: Sequence[str], paths: int, chosen: Filter, seed: int
) -> dict[str, pd.DataFrame]:
    """By variable, the sources of the model's own smoothed values (date, source)."""
    count = 2 if chosen.name == "kalman" else -(-paths // len(subject.points))  # a pair's mean is exact
    found = [
        _replayed(
            space, subject, variables, *draw_paths(space, subject.observations, chosen, seed, count, k, _PER_PASS)
        )
        for k, space in enumerate(subject.spaces())
    ]
    means = {source: np.mean([parts[source] for parts in found], axis=0) for source in found[0]}
    return {
        name: pd.DataFrame({source: values[:, j] for source, values in means.items()}, subject.dates)
        for j, name in enumerate(variables)
    }


def _replayed(
    space: StateSpace, subject: Subject, variables: Sequence[str], normals: np.ndarray, shocks: np.ndarray
) -> dict[str, np.ndarray]:
    """Each source's mean part (date, variable). The shocks of the learning steps count as the first state."""
    model, skipped, projector = (
        space.model,
        subject.observations.learning_steps,
        Projector(space, variables, plain=True),
    )
    learning, seasons = subject.observations.seasons[:skipped], subject.observations.seasons[skipped:]
    periods = sum(map(model.periods_in, learning))
    first = projector.follow(space.plain.start(normals), shocks[:, :periods], learning)[0]
    steady = np.tile(settle(space, seasons[0])[0], (len(first), 1))

    def replay(on: np.ndarray) -> np.ndarray:
        return projector.follow(first if on[-1] else steady, shocks[:, periods:] * on[:-1], seasons)[1].mean(axis=-1)

    base, parts = attribute(replay, [*_shock_names(model), FIRST], model.linear)
    return {STEADY: base, **parts}


def _published(subject: Subject, name: str, parts: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """With the error, the trend and the total. Parts of a log become those of its level by the logarithmic mean."""
    dataset = subject.dataset
    if name in dataset.frame:
        parts = parts.assign(**{ERROR: (dataset.frame[name] - parts.sum(axis=1)).fillna(0)})
    if name in dataset.trend:
        parts = parts.assign(**{TREND: dataset.trend[name].fillna(0)})
    if (quoted := dataset.published(name, 0.0)[0]) != name:
        steady, gap = np.exp(parts[STEADY]), parts.sum(axis=1) - parts[STEADY]
        parts = parts.mul(steady * exprel(gap), axis=0).assign(**{STEADY: steady})
    return quoted, parts.assign(**{TOTAL: parts.sum(axis=1)})


def _variances(
    space: StateSpace, variables: Sequence[str], steps: Sequence[int], first: pd.Period, seed: int
) -> dict[str, np.ndarray]:
    """Each source's part (horizon, variable) of the variance of forecasts from the steady state."""
    model, projector = space.model, Projector(space, variables, plain=True)
    seasons = seasons_of(model, first, steps[-1])
    periods, steady = sum(map(model.periods_in, seasons)), settle(space, seasons[0])[0]
    normals = (
        None
        if model.linear
        else projector.normals(np.random.default_rng(child_seed(seed, 7)), seasons, _VARIANCE_PATHS)
    )

    def variance(on: np.ndarray) -> np.ndarray:
        """A linear model's is the sum of its squared responses to each period's shock."""
        shocks = (np.eye(periods + 1, periods, -1)[..., None] if normals is None else normals) * on
        values = projector.follow(np.tile(steady, (len(shocks), 1)), shocks, seasons)[1][np.subtract(steps, 1)]
        return ((values - values[..., :1]) ** 2).sum(axis=-1) if normals is None else values.var(axis=-1)

    parts = attribute(variance, _shock_names(model), model.linear)[1]
    if model.log_density is None:
        form, errors = space.errors.form, np.zeros((steps[-1], len(projector.names)))
        impact = form.impact
        for step in range(steps[-1]):
            errors[step:, : form.sd.size] += ((form.loading @ impact) ** 2).sum(axis=1)
            impact = form.transition @ impact
        errors[:, : form.sd.size] += form.sd**2
        parts[ERROR] = errors[np.subtract(steps, 1)][:, projector.rows]
    return parts


def _shares(variances: Sequence[Mapping[str, np.ndarray]], names: Sequence[str], steps: Sequence[int]) -> pd.DataFrame:
    parts = np.mean([list(found.values()) for found in variances], axis=0).T  # (variable, horizon, source)
    levels: list[Any] = [names, steps, list(variances[0])]
    table = pd.MultiIndex.from_product(levels, names=["variable", "horizon", "source"]).to_frame(index=False)
    with np.errstate(invalid="ignore"):
        return table.assign(share=(parts / parts.sum(axis=-1, keepdims=True)).ravel())


def _tidy(frames: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    stacked: Any = {name: frame.rename_axis(index="date", columns="source").stack() for name, frame in frames.items()}
    return pd.concat(stacked, names=[key]).rename("value").reset_index()


def _brief(history: Mapping[str, pd.DataFrame], model: Model) -> pd.DataFrame:
    """The last date, and the change over the last year."""
    rows = {}
    for name, parts in history.items():
        before = parts.iloc[max(len(parts) - 1 - STEPS_A_YEAR[model.frequency], 0)]
        columns = {f"in {parts.index[-1]}": parts.iloc[-1], f"change since {before.name}": parts.iloc[-1] - before}
        rows[name] = pd.DataFrame(columns).round(10)
    return pd.concat(rows, names=["variable", "source"]).reset_index()


def _colours(sources: Sequence[str]) -> dict[str, str]:
    return {
        **dict(zip([name for name in sources if name not in _FIXED_COLOURS], cycle(_COLOURS), strict=False)),
        **_FIXED_COLOURS,
    }


def _stack(ax: Axes, edges: np.ndarray, parts: pd.DataFrame) -> None:
    colours, ends = _colours(list(parts.columns)), np.zeros((2, len(parts)))
    for source in parts.columns:
        for end, values in zip(ends, (parts[source].clip(lower=0), parts[source].clip(upper=0)), strict=True):
            ax.stairs(end + values, edges, baseline=end.copy(), fill=True, color=colours[source], lw=0, label=source)
            end += values
    ax.use_sticky_edges = False


@styled
def _bars(model: Model, history: Mapping[str, pd.DataFrame], detrended: Sequence[str]) -> Figure:
    figure, axes = panels(len(history), height=2.4 if len(history) > 1 else 3.4, sharex=True)
    for ax, (name, parts) in zip(axes, history.items(), strict=True):
        x, scale = years(parts.index), label(ax, model, name, change=True, detrended=detrended)
        width = 1 / STEPS_A_YEAR[model.frequency]
        _stack(ax, np.r_[x, x[-1] + width] - width / 2, parts.drop(columns=[STEADY, TOTAL]) * scale)
        ax.plot(x, (parts[TOTAL] - parts[STEADY]) * scale, color="black", linewidth=0.7, label="total")
        ax.set_title(f"{ax.get_title(loc='left')}, less its steady state")
    return finish_dates(figure, model)


@styled
def _columns(model: Model, table: pd.DataFrame) -> Figure:
    figure, axes = panels(table["variable"].nunique(), columns=4, height=2.8, sharey=True)
    colours = _colours(list(table["source"].unique()))
    for ax, (name, rows) in zip(axes, table.groupby("variable", sort=False), strict=True):
        label(ax, model, str(name))
        bottom: Any = 0.0
        for source, own in rows.groupby("source", sort=False):
            shares = 100 * own["share"].to_numpy()
            ax.bar(own["horizon"].astype(str), shares, bottom=bottom, color=colours[str(source)], label=source)
            bottom = bottom + shares
        ax.set(xlabel=f"{STEP_NAMES[model.frequency]} ahead", ylabel="percent of the variance")
    legend(figure)
    return figure
