"""Figures of a filtered sample and of a fit."""

import re

import numpy as np
from matplotlib.figure import Figure

from ..runs.folder import Run
from .style import BLUE, GREY, ORANGE, panels, styled, years


def _title(run: Run, name: str, in_levels: bool = False) -> str:
    meaning = run.header["model"]["meanings"].get(name) or ""
    meaning = re.sub("^log (of (the )?)?", "", meaning) if in_levels else meaning
    return meaning[:1].upper() + meaning[1:] or name


def observed_names(run: Run) -> list[str]:
    return list(run.data.dropna(axis=1, how="all").columns)


@styled
def fitted(run: Run) -> Figure:
    """In published units, but for a series whose trend is not known throughout."""
    figure, axes = panels(len(observed_names(run)), sharex=True)
    dataset, trend = run.dataset, run.dataset.trend
    for ax, name in zip(axes, observed_names(run), strict=True):
        observed, filtered, quoted = run.data[name], run.tables["filtered"][name], name
        with np.errstate(all="ignore"):
            fit = observed.corr(filtered, min_periods=3) ** 2
        remarks = [f"squared correlation {fit:.3f}" + " without the trend" * (name in dataset.detrended)] * bool(
            fit > 0
        )
        what = "detrended data" if name in dataset.detrended else "observed"
        if name in trend and dataset.raw[name][observed.notna()].notna().all():
            quoted, observed = dataset.published(name, dataset.raw[name])
            filtered, what = dataset.published(name, filtered + trend[name])[1], "observed"
        ax.plot(years(observed.index), observed, ".", color=GREY, markersize=2.5, label=what)
        ax.plot(years(filtered.index), filtered, color=ORANGE, label="filtered")
        title = _title(run, name, quoted != name) + "".join(f" ({remark})" for remark in remarks)
        ax.set(title=title, ylabel=quoted if what == "observed" else f"{name}, detrended")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, markerscale=3)
    axes[-1].set_xlabel("year")
    return figure


@styled
def unobserved(run: Run) -> Figure:
    hidden = run.tables["filtered"].drop(columns=observed_names(run))
    figure, axes = panels(len(hidden.columns), height=1.7, sharex=True)
    for ax, name in zip(axes, hidden.columns, strict=True):
        ax.plot(years(hidden.index), hidden[name])
        ax.set(title=_title(run, name), ylabel=name)
    axes[-1].set_xlabel("year")
    return figure


@styled
def by_date(run: Run) -> Figure:
    titles = {
        "loglik": ("Log predictive density", "log points"),
        "ess": ("Effective sample size", "particles"),
    }
    table = run.tables["by_date"][list(titles)].dropna(axis=1, how="all")
    figure, axes = panels(len(table.columns), height=1.7, sharex=True)
    for ax, name in zip(axes, table.columns, strict=True):
        ax.plot(years(table.index), table[name], linewidth=0.7)
        ax.set(title=titles[name][0], ylabel=titles[name][1])
    if "ess" in table:
        axes[-1].set_ylim(bottom=0)
    axes[-1].set_xlabel("year")
    return figure


@styled
def search(run: Run) -> Figure:
    assert run.results is not None
    evaluations, median, best = np.array(run.results["search"]["history"], float).T
    figure, (ax,) = panels(1, height=2.8)
    if run.results["search"]["method"] == "scoring":
        ax.plot(evaluations, median, ".", color=BLUE, label="iterations, by the Gaussian filter")
    else:
        ax.plot(evaluations, best, color=GREY, linewidth=0.6, label="best of a generation (includes luck)")
        ax.plot(evaluations, median, color=BLUE, label="median of a generation")
    end = run.results["objective"]
    start = (run.results["start"] or run.results)["objective"]
    ax.axhline(end, color=ORANGE, label="estimate, with fresh seeds")
    ax.axhline(start, color=ORANGE, linestyle=":", label="start, with fresh seeds")
    gain = max(end - start, 5)
    ax.set(
        xlabel="likelihood evaluations",
        ylabel="objective (log points)",
        ylim=(end - 1.6 * gain, end + 0.15 * gain),
    )
    figure.legend(loc="outside upper right", ncols=4)
    return figure


@styled
def slices(run: Run) -> Figure:
    assert run.results is not None
    figure, axes = panels(len(run.results["slices"]), columns=4, height=1.7)
    for ax, (name, cut) in zip(axes, run.results["slices"].items(), strict=True):
        ax.plot(cut["values"], np.array(cut["objectives"], float) - run.results["objective"], "o", markersize=3)
        ax.axvline(run.results["params"][name], color=ORANGE, linewidth=0.8)
        ax.set_title(name)
        ax.locator_params(nbins=3)
    figure.supylabel("objective less that of the estimate (log points)", fontsize=9)
    return figure
