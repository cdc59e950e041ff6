"""One look for every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import base64
import functools
import io
import logging
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, cast

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .fonts import lend_fonts, spelled_out

BLUE, ORANGE, GREEN, PINK, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#555555"
WIDTH = 9.0  # inches

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, "#E69F00"]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "text.parse_math": False,  # a user's names are text
}
P = ParamSpec("P")


@functools.cache
def _say_lacking() -> None:
    logging.getLogger("estim").warning(
        "warning: no installed font has some characters of a figure, so they are spelled by their Unicode numbers. "
        "Install one that has them, such as Noto Sans CJK"
    )


class StyledFigure(Figure):
    """Keeps the style when it is saved, and shows itself in a notebook."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(_STYLE):
            if lacking := lend_fonts(self):
                _say_lacking()
            Figure.savefig(spelled_out(self, lacking) if lacking else self, *args, **kwargs)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def image_source(figure: Figure) -> str:
    """For a page's <img>: a PNG, or an SVG if no font here has its characters, so that the reader's fonts draw them."""
    buffer, settings = io.BytesIO(), cast(Any, {**_STYLE, "svg.fonttype": "none"})
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        kind, media = ("svg", "svg+xml") if lend_fonts(figure) else ("png", "png")
        Figure.savefig(figure, buffer, format=kind, dpi=150)
    return f"data:image/{media};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @functools.wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return wrapper


def panels(count: int, columns: int = 1, height: float = 2.0, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = StyledFigure((WIDTH, height * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def years(index: pd.Index) -> np.ndarray:
    """Dates as decimal years, which have no limit of range."""
    months: Any = pd.PeriodIndex(index).asfreq("M", how="S")
    return np.asarray(months.year + (months.month - 1) / 12)


def shade(ax: Axes, recessions: Sequence[tuple[str, str]]) -> None:
    """Grey bands from each peak to its trough, within the years that the axes already show."""
    left, right = ax.get_xlim()
    for span in recessions:
        peak, trough = years(pd.PeriodIndex(list(span), freq="M"))
        if peak < right and trough > left:
            ax.axvspan(peak, trough, color="#E3E3E3", linewidth=0, zorder=0, label="recession")
    ax.set_xlim(left, right)


def legend(figure: Figure) -> None:
    """One legend above all panels, with each label once."""
    entries = {label: line for ax in figure.axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    rows = math.ceil(sum(len(label) + 7 for label in entries) / 120) or 1  # characters that fit across
    columns = math.ceil(len(entries) / rows) or 1
    figure.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=columns, columnspacing=1.2)
