"""The figures of the replication."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from estim.reporting.style import legend, panels, styled

from ..solution.moments import profiles
from ..solution.steady import steady_state
from .printed import SERIES
from .study import ECONOMIES

_LINES = ("-", "--", "-.", ":")
_TITLES = {"ur": "Unemployment", "ee": "Job-to-job moves", "wage": "Mean wage"}


@styled
def impulses(paths: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    figure, axes = panels(6, columns=3, height=2.4)
    cases = [(shock, name) for shock in ("tfp", "recruiting") for name in _TITLES]
    for ax, (shock, name) in zip(axes, cases, strict=True):
        for line, (label, by_shock) in zip(_LINES, paths.items(), strict=True):
            ax.plot(by_shock[shock][:49, SERIES.index(name)], line, label=label)
        cause = "productivity" if shock == "tfp" else "recruiting cost"
        ax.set(title=f"{_TITLES[name]}: {cause}", xlabel="months", ylabel="percent")
    legend(figure)
    return figure


@styled
def cross_sections() -> Figure:
    figure, (wages, sizes, margins) = panels(3, columns=3, height=3)
    for line, (label, e) in zip(_LINES, ECONOMIES.items(), strict=True):
        ss = steady_state(e)
        found = profiles(ss)
        wages.plot(found["wage"], found["workers"], line, label=label)
        sizes.plot(found["firms"], found["workers"], line)
        ranks = ss.ladder.below(1.0) / ss.ladder.total(1.0)
        margins.plot(ranks, ss.J / ss.p, line)
    wages.set(title="Wages", xlabel="log wage less its mean", ylabel="share of workers below")
    sizes.set(title="Firm sizes", xlabel="share of firms below", ylabel="their share of workers")
    margins.set(title="The value of a filled job", xlabel="share of firms below", ylabel="months of its product")
    legend(figure)
    return figure
