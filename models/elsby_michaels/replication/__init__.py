"""The paper's figures beside ours. The economy is that of Table 1, with tightness held at its target of 0.72."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estim.analysis.replication import Findings, Paper, cycle_table, elasticity, scorecard

from ..equations import Economy
from ..solution.cross_section import fixed_effect_from_sizes
from ..solution.dynamics import Dynamics
from ..solution.steady import steady_state
from ..solution.step import WEEKS
from . import comparison, figures, printed, study

_PATH_WEEKS = 400


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    rng = np.random.default_rng(seed)
    count, samples = (20_000, 20) if quick else (400_000, 500)
    steady = steady_state(Economy())
    effect = fixed_effect_from_sizes(steady, printed.MEAN_SIZE)
    say("following firms")
    wages = study.wages_by_size(steady, effect, count, rng)
    classes = study.size_classes(steady, effect)
    say("solving transitions")
    dynamics = Dynamics(steady, _PATH_WEEKS)
    path = study.permanent_change(dynamics, 0.99)
    cycles = study.random_walk(dynamics, samples, rng)
    moments = cycle_table(cycles)
    tables, score = scorecard(list(comparison.rows(steady, moments, path, classes, wages)))
    filtered = {name: elasticity(cycle, cycles["output_per_worker"]) for name, cycle in cycles.items()}
    moments.loc["elasticity"] = pd.Series(filtered)
    tables |= {
        "cycles": moments.rename_axis("statistic").reset_index(),
        "size-classes": classes,
        "wages": wages,
        "transition": path.iloc[: 40 * WEEKS + 1 : WEEKS].reset_index(),
    }
    method = (
        "Tightness is held at 0.72, and the fixed effect is chosen for a least size of 1 and a mean of 17.25. Output "
        "per worker and wages are means over firms. Elasticities compare steady states. The table `cycles` has them "
        f"from {samples} filtered samples of a random walk instead. Wages by size are from {count:,} firms."
    )
    charts = figures.charts(steady, effect, wages, cycles, path)
    title = "Elsby and Michaels: published figures beside ours"
    brief = tables["replication"].drop(columns="note")
    return Findings(title, tables, brief, {"score": score, "method": method}, charts)


PAPER = Paper(None, _compute)
