"""The paper's figures, without its data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estim.analysis.replication import Chart
from estim.reporting.style import GREY, panels, styled

from ..solution.cross_section import FixedEffect, growth_cdf, share_larger
from ..solution.steady import Steady
from ..solution.step import WEEKS


def charts(
    steady: Steady, effect: FixedEffect, wages: pd.DataFrame, cycles: Mapping[str, np.ndarray], path: pd.DataFrame
) -> dict[str, Chart]:
    firms = "The paper's Figures 1 to 3 and 7."
    dots = "The paper's Figure 4. Each dot is a filtered quarter of one sample."
    fall = "The paper's Figure 5. The dotted line is the old steady state."
    return {
        "firms": Chart("Firm size, growth and wages", firms, lambda: cross_section(steady, effect, wages)),
        "beveridge": Chart("The Beveridge curve", dots, lambda: beveridge_curve(steady, cycles)),
        "fall": Chart("A permanent fall of 1% in productivity", fall, lambda: transition(steady, path)),
    }


@styled
def cross_section(steady: Steady, effect: FixedEffect, wages: pd.DataFrame) -> Figure:
    figure, (policy, size, growth, pay) = panels(4, columns=2, height=2.6)
    shown = (steady.grid.n > 1.5) & (steady.grid.n < 8)
    policy.plot(steady.grid.n[shown], steady.rv[shown], label="hire above")
    policy.plot(steady.grid.n[shown], steady.r[shown], label="fire below")
    policy.set(title="Thresholds", xlabel="workers, without the fixed effect", ylabel="productivity x")
    policy.legend()
    workers = np.geomspace(1, 20_000, 100)
    size.loglog(workers, share_larger(steady, effect, workers))
    size.set(title="Firm size", xlabel="workers", ylabel="share of firms that are larger")
    for axis in (size.xaxis, size.yaxis):
        axis.set_major_formatter("{x:g}")
    edges = np.linspace(-2.05, 2.05, 42)
    growth.stairs(np.diff(growth_cdf(steady, edges)), edges, fill=True)
    growth.set(title="Annual growth", xlabel="change in log employment", ylabel="share of firms")
    pay.plot(wages["log_size"], wages["log_wage"])
    pay.set(title="Wages by size", xlabel="log employment", ylabel="mean log wage")
    return figure


@styled
def beveridge_curve(steady: Steady, cycles: Mapping[str, np.ndarray]) -> Figure:
    figure, (curve,) = panels(1, height=3.5)
    curve.plot(100 * steady.u * cycles["u"][:, 0], 100 * steady.theta * steady.u * cycles["vacancies"][:, 0], ".")
    curve.set(xlabel="unemployment, from trend (% of the labour force)", ylabel="vacancies, likewise")
    return figure


@styled
def transition(steady: Steady, path: pd.DataFrame) -> Figure:
    titles = {"u": "Unemployment rate", "theta": "Tightness", "f": "Weekly job finding", "s": "Weekly separations"}
    figure, axes = panels(4, columns=2, height=2.4)
    shown = path.iloc[: 40 * WEEKS + 1]
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        ax.plot(shown.index / WEEKS, shown[name])
        ax.axhline(getattr(steady, name), color=GREY, linestyle=":")
        ax.set(title=title, xlabel="months since the fall")
    return figure
