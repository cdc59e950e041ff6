"""How far estimates on simulated data lie from the truth."""

import pandas as pd
from matplotlib.figure import Figure

from .style import GREY, panels, styled


@styled
def draw_gaps(table: pd.DataFrame) -> Figure:
    rows, names = pd.factorize(table["name"])
    figure, (ax,) = panels(1, height=0.8 + 0.3 * len(names))
    ax.axvspan(-2, 2, color="#E3E3E3", linewidth=0)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.plot(table["gap"], rows, "o")
    for row in set(range(len(names))) - set(rows[table["gap"].notna()]):
        ax.text(0.1, row, "no standard error", color=GREY, verticalalignment="center")
    reach = max([4.0, *(1.1 * table["gap"].abs().dropna())])
    ax.set_yticks(range(len(names)), list(names))
    ax.set(xlabel="estimate less the truth (standard errors)", xlim=(-reach, reach), ylim=(len(names) - 0.5, -0.5))
    return figure
