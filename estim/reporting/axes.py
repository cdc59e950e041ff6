"""Titles, units, dates and lines for the panels of a model's variables."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..statespace.model import Model, is_fraction
from .style import BLUE, GREEN, GREY, ORANGE, PINK, SKY, legend, shade

LOOKS = ((BLUE, "-"), (ORANGE, "--"), (GREEN, "-."), (PINK, ":"), (SKY, (0, (6, 2))), (GREY, (0, (3, 1, 1, 1, 1, 1))))


def label(ax: Axes, model: Model, name: str, change: bool = False, detrended: Sequence[str] = ()) -> float:
    """Give a variable's panel its title and unit, and return the factor that puts its values in that unit."""
    meanings = {**{o.name: o.meaning for o in model.observables}, **model.extras, **model.details}
    # A forecast quotes the level of a series that the model has in logs.
    meaning = meanings.get(name) or re.sub("^log (of (the )?)?", "", meanings.get(f"log_{name}", "")) or name
    unit = "fraction" if is_fraction(model, name) else model.units.get(name, name)
    scale = 100.0 if unit == "fraction" else 1.0
    if unit == "fraction":
        unit = "percentage points" if change else "percent"
    ax.set(title=meaning[0].upper() + meaning[1:] + ", detrended" * (name in detrended), ylabel=unit)
    return scale


def finish_dates(figure: Figure, model: Model) -> Figure:
    """Shade the recessions, label the years and add the legend."""
    for ax in figure.axes:
        ax.margins(x=0.01)
    for ax in figure.axes:
        place: Any = ax.get_subplotspec()
        shade(ax, model.recessions)
        ax.xaxis.set_major_locator(MaxNLocator(14 // place.get_gridspec().ncols, integer=True, steps=[1, 2, 5, 10]))
        if place.is_last_row():
            ax.set_xlabel("year")
    legend(figure)
    return figure


def draw_responses(ax: Axes, table: pd.DataFrame, scale: float) -> None:
    """One variable's responses. Each is divided by its impulse, so that a linear model's would coincide."""
    for (size, rows), (colour, dashes) in zip(table.groupby("size", sort=False), cycle(LOOKS)):
        per_sd = scale / rows["size"]
        ax.plot(rows["horizon"], rows["response"] * per_sd, color=colour, linestyle=dashes, label=f"{size:+g} sd")
        if "low" in rows:
            ax.fill_between(rows["horizon"], rows["low"] * per_sd, rows["high"] * per_sd, color=colour, alpha=0.2, lw=0)
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
