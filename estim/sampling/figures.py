"""The figures of a posterior."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..reporting.style import BLUE, GREY, panels, styled

_MOST_PAIRS, _MOST_TRACES = 12, 6


@styled
def traces(posterior: Mapping[str, np.ndarray]) -> Figure:
    figure, axes = panels(len(posterior), columns=2, height=1.15, sharex=True)
    for ax, name in zip(axes, posterior, strict=True):
        ax.plot(posterior[name][:_MOST_TRACES].T, linewidth=0.4, alpha=0.8)
        ax.set_ylabel(name)
    figure.supxlabel("draw", fontsize=9)
    return figure


@styled
def densities(posterior: Mapping[str, np.ndarray], prior: Mapping[str, np.ndarray]) -> Figure:
    figure, axes = panels(len(posterior), columns=4, height=1.6)
    for ax, name in zip(axes, posterior, strict=True):
        after, before = posterior[name].ravel(), prior[name].ravel()
        span = min(np.quantile(before, 0.02), after.min()), max(np.quantile(before, 0.98), after.max())
        for draws, bins, colour, label in (
            (before, np.linspace(*span, 25), GREY, "prior"),
            (after, 25, BLUE, "posterior"),
        ):
            counts, edges = np.histogram(draws, bins)
            ax.stairs(
                counts / counts.max(),
                edges,
                fill=True,
                color=colour,
                alpha=0.3 if label == "prior" else 0.85,
                label=label,
            )
        ax.set(title=name, yticks=[])
        ax.locator_params(axis="x", nbins=3)
    figure.supylabel("density, relative to its peak", fontsize=9)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


@styled
def pairs(draws: pd.DataFrame) -> Figure:
    correlations = draws.corr("spearman").fillna(0)
    strength = {pair: float(correlations[pair[0]][pair[1]]) for pair in itertools.combinations(draws.columns, 2)}
    chosen = sorted(strength, key=lambda pair: -abs(strength[pair]))[:_MOST_PAIRS]
    figure, axes = panels(len(chosen), columns=4, height=2.1)
    thinned = draws.iloc[:: max(1, len(draws) // 2000)]
    for ax, (x, y) in zip(axes, chosen, strict=True):
        ax.plot(thinned[x], thinned[y], ".", markersize=2, alpha=0.4)
        ax.set(xlabel=x, ylabel=y, title=f"rank correlation {strength[x, y]:.2f}")
        ax.locator_params(nbins=3)
    return figure


@styled
def prior_shifts(shifts: Mapping[str, float | None]) -> Figure:
    figure, (ax,) = panels(1, height=0.6 + 0.22 * len(shifts))
    ax.axvspan(-0.5, 0.5, color="#E3E3E3", linewidth=0)
    ax.barh(list(shifts), np.array(list(shifts.values()), float), color=BLUE)
    ax.set(xlabel="move of the posterior mean (posterior sd)", ylim=(len(shifts) - 0.5, -0.5))
    return figure
