"""The report of a posterior, and the figure of a profile."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..likelihood.priors import in_words
from ..runs.folder import Run
from ..sampling.inference_data import values_of
from . import posterior_text
from .fit_text import shown
from .page import Section, filter_sections, render
from .style import BLUE, GREY, ORANGE, panels, styled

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
def profile(name: str, points: pd.DataFrame, curve: pd.Series, cutoff: float, ends: list[float | None]) -> Figure:
    figure, (ax,) = panels(1, height=3.2)
    ax.plot(points[name], points["objective"] - points["objective"].max(), "o", label="re-maximized points")
    ax.plot(curve.index, curve, color=GREY, label="smoothed")
    ax.axhline(curve.max() - cutoff, color=ORANGE, linestyle=":", label="cut-off, with Monte Carlo error")
    for end in ends:
        if end is not None:
            ax.axvline(end, color=ORANGE, linewidth=0.8)
    ax.set(xlabel=name, ylabel="profile objective less its maximum (log points)")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def posterior_page(run: Run, tree: xr.DataTree) -> str:
    names, table = run.header["settings"]["free"], shown(posterior_text.summary(run))
    posterior, prior = (
        dict(zip(names, np.moveaxis(values_of(tree, group, names), -1, 0), strict=True))
        for group in ("posterior", "prior")
    )
    table["prior"] = [in_words(run.header["settings"]["priors"][name]) for name in table.index]
    sections = [
        Section("Posterior", "R-hat and the bulk effective sample size are ArviZ's, on ranks.", table=table),
        Section("Traces", "Converged chains overlap, and show no trend.", figure=traces(posterior)),
        Section(
            "Prior and posterior",
            "Where the two are alike, the data say little.",
            figure=densities(posterior, prior),
        ),
    ]
    if len(names) > 1:
        draws = pd.DataFrame({name: values.ravel() for name, values in posterior.items()})
        sections.append(Section("Pairs", "The most strongly related pairs of parameters.", figure=pairs(draws)))
    return render(run, "posterior", posterior_text.headline(run), sections + filter_sections(run))
