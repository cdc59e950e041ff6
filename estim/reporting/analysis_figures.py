"""Figures of responses, forecasts, counterfactuals, backtests and contests. Each is drawn from its tidy table."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from ..analysis.subject import STEP_NAMES
from ..statespace.model import Model
from .axes import LOOKS, draw_responses, finish_dates, label
from .style import BLUE, GREY, ORANGE, SKY, legend, panels, styled, years


@styled
def responses(model: Model, table: pd.DataFrame) -> Figure:
    figure, axes = panels(table["variable"].nunique(), columns=3, height=2.8)
    for ax, (name, rows) in zip(axes, table.groupby("variable", sort=False), strict=True):
        draw_responses(ax, rows, label(ax, model, str(name), change=True))
        ax.set(xlabel=f"{STEP_NAMES[model.frequency]} after the impulse", ylabel=f"{ax.get_ylabel()} per +1 sd")
    legend(figure)
    return figure


@styled
def fan(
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
        base, other = (rows[rows["case"] == case] for case in ("baseline", "scenario"))
        x = years(pd.Index(base["date"]))
        for low, high, share, colour in (
            ("q05", "q95", 90, "#D3E6F2"),
            ("q10", "q90", 80, "#AED1E7"),
            ("q25", "q75", 50, "#7FB8D8"),
        ):
            ax.fill_between(x, base[low] * scale, base[high] * scale, color=colour, label=f"{share}%")
        ax.plot(x, base["q50"] * scale, color=BLUE, marker="o" if len(x) == 1 else None, label="median")
        if len(other):
            ax.plot(x, other["q50"] * scale, "--", color=ORANGE, label="scenario: median")
            ax.plot(x, other[["q05", "q95"]] * scale, ":", color=ORANGE, label=["scenario: 90%"] * 2)
        for level in () if chances is None else chances.loc[chances["variable"] == name, "threshold"].unique():
            ax.axhline(level * scale, color="black", linestyle="-.", linewidth=0.6, label="threshold")
    return finish_dates(figure, model)


@styled
def counterfactual(model: Model, table: pd.DataFrame, level: float, detrended: Sequence[str]) -> Figure:
    figure, axes = panels(2 * table["variable"].nunique(), columns=2, height=2.1, sharex=True)
    for left, right, (name, rows) in zip(axes[::2], axes[1::2], table.groupby("variable", sort=False), strict=True):
        x, scale = years(pd.Index(rows["date"])), label(left, model, str(name), detrended=detrended)
        left.plot(x, rows["history"] * scale, color=GREY, linewidth=0.7, label="smoothed history")
        left.plot(x, rows["counterfactual"] * scale, color=ORANGE, label="counterfactual")
        label(right, model, str(name), change=True)
        right.fill_between(x, rows["low"] * scale, rows["high"] * scale, color=SKY, lw=0, label=f"{level:.0%} band")
        right.plot(x, rows["difference"] * scale, color=BLUE, linewidth=0.7, label="mean difference")
        right.axhline(0, color=GREY, linewidth=0.5)
        right.set_title("Counterfactual less history")
    return finish_dates(figure, model)


@styled
def scores(model: Model, table: pd.DataFrame, level: float) -> Figure:
    count = table["variable"].nunique()
    figure, axes = panels(3 * count, columns=count, height=2.1, sharex=True)
    looks = dict(zip(table["forecaster"].unique(), zip(cycle(LOOKS), cycle("os^Dv")), strict=False))
    for k, (name, rows) in enumerate(table.groupby("variable", sort=False)):
        for ax, score in zip(axes[k::count], ("rmse", "crps", "coverage"), strict=True):
            scale = label(ax, model, str(name), change=True)
            ax.set(ylabel=f"{score.upper()} ({ax.get_ylabel()})", xticks=rows["horizon"].unique())
            if score != "rmse":
                ax.set_title("")
            if score == "coverage":
                scale = 100
                ax.axhline(100 * level, color=GREY, linewidth=0.5)
                ax.set(ylabel=f"percent within the {level:.0%} band", xlabel=f"{STEP_NAMES[model.frequency]} ahead")
            for who, own in rows.groupby("forecaster", sort=False):
                (colour, dashes), marker = looks[who]
                ax.plot(own["horizon"], own[score] * scale, color=colour, ls=dashes, marker=marker, ms=3, label=who)
            ax.set_ylim(bottom=0)
    legend(figure)
    return figure


@styled
def contest(model: Model, table: pd.DataFrame, base: str) -> Figure:
    """Against the base and, since that can be far from them all, against the best of the others."""
    gains = table.pivot(index="date", columns="run", values="cumulative")[table["run"].unique()].drop(columns=base)
    views = {base: gains}
    if gains.shape[1] > 1:
        best = gains.iloc[-1].idxmax()
        views[str(best)] = gains.sub(gains[best], axis=0)
    figure, axes = panels(len(views), height=3.2, sharex=True)
    for ax, (against, lines) in zip(axes, views.items(), strict=True):
        ax.axhline(0, color="black", linewidth=0.6)
        for k, run in enumerate(lines):
            colour, dashes = LOOKS[k % len(LOOKS)][0], LOOKS[(k + k // len(LOOKS)) % len(LOOKS)][1]
            ax.plot(years(lines.index), lines[run], color=colour, linestyle=dashes, label=run)
        ax.set(title=f"Cumulative one-step log score, less that of {against}", ylabel="log points")
    return finish_dates(figure, model)
