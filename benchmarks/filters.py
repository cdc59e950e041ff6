"""Each filter's error against its time on `akl`, beside the tuned bootstrap filter. Draws docs/figures/filters.png.

The error is the root mean square against a long run, never the sd: a filter can be steady and wrong. The time is
for one thread, and includes the solve and the guided filter's pilot runs.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import estim
from data_pipelines import recipes
from estim.reporting.style import panels, styled

SIZES = {"bootstrap": (1024, 4096, 16_384), "tempered": (1024, 4096), "guided": (128, 512, 1024, 4096)}
SIZES |= {"ensemble": (256,), "unscented": (None,)}
RUNS = {"ensemble": 4, "unscented": 1}


@styled
def draw(table: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(1, height=3.6)
    for (name, rows), marker in zip(table.groupby("filter", sort=False), "os^Dv", strict=True):
        ax.loglog(rows["seconds"], rows["rmse"], marker=marker, label=name)
        for row in rows[rows["particles"] > 0].itertuples():
            ax.annotate(
                f"{row.particles:,}", (row.seconds, row.rmse), xytext=(5, 4), textcoords="offset points", fontsize=7
            )
    ax.set(xlabel="seconds for one likelihood, on one core", ylabel="root mean squared error (log points)")
    ax.set_title("Error against time, by filter and number of particles")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    ax.set_xticks([0.1, 0.2, 0.5, 1, 2])
    figure.legend(loc="outside right center")
    return figure


def main() -> None:
    data = recipes.worker_flows()
    reference = estim.loglik("akl", data, particles=16_384, repeat=6, seed=1)
    print(f"long run: {reference.value:.2f} ± {reference.error:.2f}")
    rows = []
    for name, sizes in SIZES.items():
        for size in sizes:
            found = estim.loglik("akl", data, filter=name, particles=size, repeat=RUNS.get(name, 16), seed=2, threads=1)
            errors = np.array(found.runs) - reference.value
            rows.append((name, found.particles, found.seconds, errors.mean(), np.sqrt(np.mean(errors**2))))
    table = pd.DataFrame(rows, columns=["filter", "particles", "seconds", "bias", "rmse"])
    cost = table["rmse"] ** 2 * table["seconds"]
    table["gain"] = cost[table["filter"] == "bootstrap"].min() / cost
    print(table.to_string(index=False, float_format="%.3g"))
    print("gain: the best bootstrap row's mean squared error × time, over this row's")
    draw(table).savefig(Path(__file__).parents[1] / "docs/figures/filters.png", dpi=110)
