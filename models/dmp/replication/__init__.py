"""Petrosky-Nadeau and Zhang's business-cycle moments of the globally solved model."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estim.analysis.replication import Chart, Findings, Paper, compare, cycle_table, hp_cycle, scorecard

from ..declaration import model
from . import figures
from .study import QUARTERS, Economy, simulate

_PUBLISHED = {("sd", "u"): 0.257, ("sd", "v"): 0.174, ("sd", "v/u"): 0.267, ("sd", "X"): 0.013, ("u", "v"): -0.567}
_RUNS = 10  # into which the samples are split, for their Monte Carlo error
_WHY = "The published figure is quoted second-hand, and its grid for productivity is not known."


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    economy = Economy(model)
    samples = 300 if quick else 5000
    quarters = simulate(economy, samples, np.random.default_rng(seed))
    cycles = {name: hp_cycle(x / x.mean(axis=0) - 1, 1600) for name, x in quarters.items()}
    moments = cycle_table(cycles)
    runs = [cycle_table({name: x[:, k::_RUNS] for name, x in cycles.items()}) for k in range(_RUNS)]
    rows = []
    for (row, name), published in _PUBLISHED.items():
        label = f"sd of {name}" if row == "sd" else f"correlation of {row} and {name}"
        rows.append(compare("moments", label, f"{published:.3f}", [run[name][row] for run in runs], _WHY, theirs=_RUNS))
    tables, score = scorecard(rows)
    method = (
        f"Means over {samples:,} samples of {QUARTERS} quarters. Quarterly means are divided by their sample mean, "
        "and HP-filtered at 1600. The published figures are quoted second-hand."
    )
    caption = "No vacancy is posted in a deep slump. Each dot is a simulated quarter."
    return Findings(
        "Petrosky-Nadeau and Zhang: published figures beside ours",
        tables | {"moments": moments.rename_axis("statistic").reset_index()},
        tables["replication"].drop(columns="note"),
        {"score": score, "method": method},
        {"rules": Chart("Vacancies and unemployment", caption, lambda: figures.rules(economy, quarters))},
    )


PAPER = Paper(None, _compute)
