"""The decision rule and the Beveridge curve."""

import numpy as np
from matplotlib.figure import Figure

from estim.reporting.style import panels, styled

from .study import Economy


@styled
def rules(economy: Economy, quarters: dict[str, np.ndarray]) -> Figure:
    figure, (rule, curve) = panels(2, columns=2, height=3)
    x = np.linspace(-4, 4, 200) * economy.p.sigma / np.sqrt(1 - economy.p.rho**2)
    rule.plot(100 * x, economy.tightness(economy.finding(x)))
    rule.set(title="Tightness", xlabel="productivity (100 × log)", ylabel="vacancies per unemployed worker")
    curve.plot(100 * quarters["u"][:, :10].ravel(), 100 * quarters["v"][:, :10].ravel(), ".", markersize=2)
    curve.set(title="The Beveridge curve", xlabel="unemployment (%)", ylabel="vacancies (% of the labour force)")
    return figure
