"""Draws present.png and prints the tables of docs/present.md: python docs/figures/present.py"""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import estim
from data_pipelines import recipes
from estim.reporting.axes import finish_dates, label
from estim.reporting.style import BLUE, GREY, ORANGE, panels, styled, years

MODEL = estim.get_model("akl")
CASES = {"pandemic left out": False, "pandemic kept": True}
SPANS = (("1951", "2018"), ("2019", "2020-01"), ("2020-02", "2020-12"), ("2021", "2021"), ("2022", "2026"))


@styled
def draw(found: dict[str, tuple[pd.DataFrame, estim.Likelihood]]) -> Figure:
    figure, axes = panels(8, columns=2, height=1.7, sharex=True)
    for k, (case, (data, result)) in enumerate(found.items()):
        x = years(data["2015":].index)
        for ax, name in zip(axes[k::2], data.columns, strict=False):
            scale = label(ax, MODEL, name)
            ax.plot(x, data[name]["2015":] * scale, ".", color=GREY, markersize=2.5, label="detrended data")
            ax.plot(x, result.filtered[name]["2015":] * scale, color=ORANGE, label="filtered")
        axes[k].set_title(f"{case.capitalize()}\n{axes[k].get_title('left')}")
        axes[k - 2].plot(x, result.by_date["loglik"]["2015":].where(data.notna().any(axis=1)), color=BLUE)
        axes[k - 2].set(title="Log predictive density", ylabel="log points")
    return finish_dates(figure, MODEL)


found = {}
for case, keep in CASES.items():
    data = recipes.worker_flows("1951-01", "2026-09", keep_pandemic=keep)
    result = estim.loglik(MODEL, data, particles=8192, repeat=4, threads=1)
    found[case], misses = (data, result), 100 * (data - result.filtered[data.columns])
    print(f"\n{case}\n{result}", *result.warnings, sep="\n")
    for first, last in SPANS:
        span = misses[first:last]
        errors = ", ".join(f"{name} {(span[name] ** 2).mean() ** 0.5:.2f} ({span[name].mean():+.2f})" for name in span)
        print(f"{first} to {last}: {result.by_date['loglik'][first:last].mean():.1f} a month; RMSE (mean) {errors}")
draw(found).savefig(Path(__file__).with_suffix(".png"), dpi=110)
