"""The figures of a fit."""

import numpy as np
from matplotlib.figure import Figure

from ..reporting.style import BLUE, ORANGE, panels, styled
from ..runs.folder import Run


@styled
def search(run: Run) -> Figure:
    assert run.results is not None
    evaluations, values = np.array(run.results["search"]["history"], float).T
    figure, (ax,) = panels(1, height=2.8)
    ax.plot(evaluations, values, ".", color=BLUE, label="iterations of the search")
    end = run.results["objective"]
    start = (run.results["start"] or run.results)["objective"]
    ax.axhline(end, color=ORANGE, label="estimate, with fresh seeds")
    ax.axhline(start, color=ORANGE, linestyle=":", label="start, with fresh seeds")
    gain = max(end - start, 5)
    ax.set(xlabel="likelihood evaluations", ylabel="objective (log points)", ylim=(end - 1.6 * gain, end + 0.15 * gain))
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
