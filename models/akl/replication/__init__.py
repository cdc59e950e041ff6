"""The paper's tables and figures, computed at its published values and with its own 3×3 solution."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estim.analysis.replication import Findings, Paper, scorecard

from .comparison import rows, slice_table
from .figures import charts
from .study import FULL, QUICK, Study


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    effort = QUICK if quick else FULL
    study = Study(data, effort, seed, threads, say)
    tables, score = scorecard(list(rows(study)))
    notes = {
        "score": score,
        "method": f"{effort.runs} runs of the bootstrap filter with {effort.particles:,} particles for each nonlinear "
        "model, at the published values and with the paper's solution. These models are not estimated again.",
    }
    warnings = ["A quick run has wide tolerances, so its score means little."] if quick else []
    if unsolved := sum(np.isnan(cut.objectives).sum() for cut in study.slices.values()):
        warnings.append(f"The paper's solution was not found at {unsolved} points of the slices, which were left out.")
    title = "Adjemian, Karamé and Langot (2021): published figures beside ours"
    brief = tables["score"]
    return Findings(title, tables | {"table-7": slice_table(study)}, brief, notes, charts(study), warnings, digits=6)


PAPER = Paper("worker-flows-wide", _compute)
