"""The part of a run's report that sets the filtered model beside its data."""

import re

import numpy as np
from matplotlib.figure import Figure

from ..likelihood.diagnostics import noisiest
from ..runs.folder import Run
from .page import Section
from .style import GREY, ORANGE, panels, styled, years
from .text import moments_table, shown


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
    titles = {"loglik": ("Log predictive density", "log points"), "ess": ("Effective sample size", "particles")}
    table = run.tables["by_date"][list(titles)].dropna(axis=1, how="all")
    figure, axes = panels(len(table.columns), height=1.7, sharex=True)
    for ax, name in zip(axes, table.columns, strict=True):
        ax.plot(years(table.index), table[name], linewidth=0.7)
        ax.set(title=titles[name][0], ylabel=titles[name][1])
    if "ess" in table:
        axes[-1].set_ylim(bottom=0)
    axes[-1].set_xlabel("year")
    return figure


def _moments_section(run: Run) -> list[Section]:
    text = (
        "The data's moments, and those of a long, free simulation of the model with its measurement errors. "
        "mean_stderr is the sampling error of the data's mean, and the autocorrelation is at one lag."
    )
    table = moments_table(run)
    title = "Moments of the model and of the " + ("detrended data" if run.dataset.detrended else "data")
    return [] if table.empty else [Section(title, text, table=shown(table, 3))]


def filter_sections(run: Run) -> list[Section]:
    sections = [
        *_moments_section(run),
        Section(
            "Fitted and observed",
            "The model's values, given the data up to each date."
            + " The trend that was taken out of the data is put back in both." * bool(run.dataset.trend_columns().size),
            figure=fitted(run),
        ),
    ]
    if len(run.tables["filtered"].columns) > len(observed_names(run)):
        text = "Filtered means of what the data do not show directly." + " They are detrended." * bool(
            run.dataset.detrended
        )
        sections.append(Section("The shock and other states", text, figure=unobserved(run)))
    table = run.tables["by_date"]
    text = f"{table['outside'].mean():.2%} of the filtered weight lay outside the policy's domain."
    if dates := ", ".join(f"{date} ({share:.0%})" for date, share in noisiest(table).items()):
        text += f" The largest shares of the Monte Carlo noise come from {dates}."
    return [*sections, Section("The likelihood by date", text, figure=by_date(run))]
