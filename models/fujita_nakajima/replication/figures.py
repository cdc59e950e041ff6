"""The figures."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estim.analysis.replication import Chart
from estim.reporting.style import GREY, legend, panels, styled

from . import printed
from .accuracy import paths
from .study import Study

_YEARS = 25


@styled
def _responses(responses: pd.DataFrame) -> Figure:
    figure, axes = panels(len(responses.columns), columns=4, height=2.2, sharex=True)
    lines = {-0.01: ("−1%", "-"), 0.01: ("+1%, with its sign flipped", "--"), -0.02: ("−2%, halved", ":")}
    for ax, name in zip(axes, responses, strict=True):
        for shock, (label, style) in lines.items():
            ax.plot(responses[str(name)].xs(shock) * (-0.01 / shock), style, label=label)
        ax.axhline(0, color=GREY, linewidth=0.5)
        title = printed.LABELS[str(name)]
        ax.set(title=title[0].upper() + title[1:])
    figure.supxlabel("quarter", fontsize=9)
    figure.supylabel("100 × log deviation", fontsize=9)
    legend(figure)
    return figure


@styled
def _growth(shares: np.ndarray) -> Figure:
    figure, (ax,) = panels(1, height=2.8)
    places = np.arange(len(shares))
    ax.bar(places - 0.2, list(printed.TABLE_4.values()), 0.4, label="published")
    ax.bar(places + 0.2, shares, 0.4, label="ours")
    ax.set_xticks(places, [interval.replace(" to ", "\nto ") for interval in printed.TABLE_4])
    ax.set(xlabel="growth over a quarter", ylabel="share of firms")
    legend(figure)
    return figure


@styled
def _solutions(study: Study) -> Figure:
    names = ("finding_rate", "separation_rate", "unemployment_rate")
    tables = paths(study, 0)
    lines = {"full": ("Krusell-Smith", "-"), "linear": ("linear", "--"), "reduced": ("reduced", ":")}
    figure, axes = panels(len(names), sharex=True)
    for ax, name in zip(axes, names, strict=True):
        for solution, (label, style) in lines.items():
            rates = 100 * np.exp(tables[solution][name].to_numpy()[: 12 * _YEARS])
            ax.plot(np.arange(len(rates)) / 12, rates, style, label=label)
        ax.set(title=printed.LABELS[name].capitalize(), ylabel="percent")
    axes[-1].set_xlabel("year")
    legend(figure)
    return figure


def charts(responses: pd.DataFrame, shares: np.ndarray, benchmark: Study) -> dict[str, Chart]:
    return {
        "responses": Chart(
            "Figures 5 to 7: responses to productivity",
            "The shock comes in the first week of a quarter. The lines of a linear model would coincide.",
            partial(_responses, responses),
        ),
        "growth": Chart("Table 4: the growth of firms", "In the steady state.", partial(_growth, shares)),
        "solutions": Chart(
            "Three solutions", "Monthly rates in the benchmark, under the same shocks.", partial(_solutions, benchmark)
        ),
    }
