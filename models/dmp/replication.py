"""Petrosky-Nadeau and Zhang's business-cycle moments of the globally solved model."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import estim
from estim.analysis.findings import Chart, Findings
from estim.analysis.replication import Paper, cycle_table, hp_cycle, period_means, scorecard, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PUBLISHED = {("sd", "u"): 0.257, ("sd", "v"): 0.174, ("sd", "v/u"): 0.267, ("sd", "X"): 0.013, ("u", "v"): -0.567}
_TOLERANCE = 0.01
_QUARTERS, _BURN_IN, _WEEKS = 216, 100, 12
_WHY = "The published figure is quoted second-hand, and its grid for productivity is not known."


def _tightness(p: Any, x: np.ndarray) -> np.ndarray:
    finding = estim.evaluate(p.finding, x)
    return np.asarray(finding / (1 - finding**p.iota) ** (1 / p.iota))


def _quarters(p: Any, samples: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Quarterly means (quarter, sample)."""
    x, u = np.zeros(samples), np.full(samples, 0.06)
    quarters = []
    for _ in range(_BURN_IN + _QUARTERS):
        weeks = []
        for _ in range(_WEEKS):
            x = p.rho * x + p.sigma * rng.standard_normal(samples)
            tightness = _tightness(p, x)
            weeks.append((u, tightness * u, tightness, np.exp(x)))
            u = u + p.s * (1 - u) - estim.evaluate(p.finding, x) * u
        quarters.append(period_means(np.array(weeks), _WEEKS)[0])
    return dict(zip(("u", "v", "v/u", "X"), np.swapaxes(quarters[_BURN_IN:], 0, 1), strict=True))


def _figure(p: Any, quarters: dict[str, np.ndarray]) -> "Figure":
    from estim.reporting.style import panels, styled

    @styled
    def draw() -> "Figure":
        figure, (rule, curve) = panels(2, columns=2, height=3)
        x = np.linspace(-4, 4, 200) * p.sigma / np.sqrt(1 - p.rho**2)
        rule.plot(100 * x, _tightness(p, x))
        rule.set(title="Tightness", xlabel="productivity (100 × log)", ylabel="vacancies per unemployed worker")
        curve.plot(100 * quarters["u"][:, :10].ravel(), 100 * quarters["v"][:, :10].ravel(), ".", markersize=2)
        curve.set(title="The Beveridge curve", xlabel="unemployment (%)", ylabel="vacancies (% of the labour force)")
        return figure

    return draw()


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    p, samples = estim.solve("dmp").policy, 300 if quick else 5000
    quarters = _quarters(p, samples, np.random.default_rng(seed))
    moments = cycle_table({name: hp_cycle(x / x.mean(axis=0) - 1, 1600) for name, x in quarters.items()})
    rows = []
    for (row, name), published in _PUBLISHED.items():
        label = f"sd of {name}" if row == "sd" else f"correlation of {row} and {name}"
        rows.append(within("moments", label, published, moments[name][row], _TOLERANCE, _WHY))
    tables, score = scorecard(rows)
    method = (
        f"Means over {samples:,} samples of {_QUARTERS} quarters. Quarterly means are divided by their sample mean, "
        "and HP-filtered at 1600. The published figures are quoted second-hand."
    )
    caption = "No vacancy is posted in a deep slump. Each dot is a simulated quarter."
    return Findings(
        "Petrosky-Nadeau and Zhang: published figures beside ours",
        tables | {"moments": moments.rename_axis("statistic").reset_index()},
        tables["replication"].drop(columns="note"),
        {"score": score, "method": method},
        {"rules": Chart("Vacancies and unemployment", caption, lambda: _figure(p, quarters))},
    )


def paper() -> Paper:
    return Paper(None, _compute)
