"""The paper's impulse responses."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from estim.reporting.style import legend, panels, styled

from ..equations.beliefs import beliefs
from ..solution.dynamics import COMPARED
from .study import SHOWN, Solved


@styled
def impulses(solved: Mapping[str, Solved]) -> Figure:
    figure, axes = panels(len(SHOWN) + 2, columns=4, height=2.3)
    months = np.arange(COMPARED)
    for label, (p, _, responses) in solved.items():
        # The surprises that agents meet, month after month, as they learn of one persistent innovation.
        gain = beliefs(p).gain
        mistake = p["sigma_p"]
        surprises = [p["sigma_p"]]
        for _ in months[1:]:
            mistake -= gain * surprises[-1]
            surprises.append((p["rho_p"] - p["rho_s"]) * mistake)
            mistake *= p["rho_p"]
        curves = [
            gain * p["rho_p"] ** months,
            *(responses[k][1:] / responses[k][0] for k in SHOWN),
            responses["ee"][1:],
        ]
        for ax, curve in zip(axes, curves, strict=True):
            ax.plot(months, 100 * np.convolve(surprises, curve)[:COMPARED], label=label)
    titles = ["Belief in the shock (%)", *(f"{title} (%)" for title in SHOWN.values()), "Job-to-job rate (points)"]
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xlabel="months")
    legend(figure)
    return figure
