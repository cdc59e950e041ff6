"""The paper's Tables 2 to 4 beside ours, its impulse responses, and the error of our approximations."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estim.analysis.replication import Chart, Findings, Paper, scorecard

from ..equations.beliefs import beliefs
from ..parameters import RECALIBRATED
from ..solution.dynamics import COMPARED
from ..solution.grids import FINER, USUAL
from . import comparison, cycles, figures, printed, study


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    runs = 2 if quick else 10
    samples = runs * printed.SAMPLES
    normals = np.random.default_rng(seed).standard_normal((study.LONG + cycles.MONTHS, samples))
    solved, errors = {}, []
    published = {"benchmark": printed.BENCHMARKS, "paper's model": printed.TABLE_2}
    means = {label: {name: float(x) for name, x in column.items()} for label, column in published.items()}
    statistics: dict[str, list[dict[str, float]]] = {}
    for label, changes in (("printed", {}), ("recalibrated", RECALIBRATED)):
        say(f"solving the {label} economy")
        usual, finer = study.solve(changes, USUAL), study.solve(changes, FINER)
        for name, (p, steady, responses) in ((label, usual), (f"{label}, finer", finer)):
            means[name] = steady.moments()
            surprises = np.split(beliefs(p).surprise_sd * normals, runs, axis=1)
            statistics[name] = [cycles.statistics(cycles.simulated(responses, part)) for part in surprises]
        solved[label] = usual
        errors += [{"calibration": label, **row} for row in study.errors(usual, finer)]

    tables, score = scorecard(list(comparison.rows(data, means["printed"], statistics)))
    tables["steady-states"] = pd.DataFrame(means).rename_axis("moment").reset_index()
    averages = {name: pd.DataFrame(found).mean() for name, found in statistics.items()}
    tables["cycles"] = pd.DataFrame(averages).rename_axis("statistic").reset_index()
    tables["errors"] = pd.DataFrame(errors)
    notes = {
        "score": score,
        "method": f"Our Table 2 is the steady state. Table 4 averages {samples:,} samples of {cycles.MONTHS} months: "
        "quarterly means, in logs, HP-filtered at 100,000. The solution is of first order, as with --accuracy paper.",
        "recalibrated": ", ".join(f"{name} = {value:g}" for name, value in RECALIBRATED.items())
        + " meet the benchmarks of Table 2, but with a job-to-job rate of 0.020. No figure of Table 4 was a target.",
        "errors": f"The distance from the usual response over {COMPARED} months, as a share of its norm. A gap "
        "means that no nonlinear path was found.",
    }
    caption = "The paper's Figures 1 to 4: responses to one sd of the persistent shock, which agents learn of in time."
    charts = {"responses": Chart("Impulse responses", caption, lambda: figures.impulses(solved))}
    brief = tables["score"]
    return Findings("Hussey (2005): published figures beside ours", tables, brief, notes, charts, digits=3)


PAPER = Paper("job-ladder", _compute)
