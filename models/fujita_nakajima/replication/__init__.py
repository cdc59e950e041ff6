"""The paper's tables and figures beside ours."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estim.analysis.replication import Findings, Paper, scorecard

from . import comparison, figures, printed
from .accuracy import errors
from .study import Study, growth_distribution, impulses

_SAMPLES = 8  # of 500 quarters


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    studies = {}
    for name, economy in printed.ECONOMIES.items():
        say(f"Krusell-Smith: {name}")
        samples = 2 if quick else _SAMPLES
        studies[name] = Study(economy, name not in printed.NO_LAYOFFS, samples, seed, 0.02 if quick else 0.003)
    say("impulse responses, and the growth distribution")
    benchmark = studies["benchmark"]
    responses = impulses(benchmark.grid)
    growth = growth_distribution(np.random.default_rng(seed))
    rows = [
        *comparison.steady_states(studies),
        *comparison.growth(growth),
        *comparison.cycles(studies),
        *comparison.one_kind_of_separation(studies),
        *comparison.impulses(responses),
        *comparison.forecasts(benchmark),
    ]
    tables, score = scorecard(rows)
    tables |= {
        "other-reading": comparison.other_reading(studies),
        "accuracy": errors(benchmark).rename_axis("series").reset_index(),
        "responses": responses.reset_index(),
    }
    notes = {
        "score": score,
        "method": f"Business-cycle figures are means over {len(benchmark.samples)} simulated samples of 500 quarters, "
        "logged and HP-filtered at 1600, from the "
        "Krusell-Smith solution. Impulse responses are under perfect foresight. Tightness is 0.2045 in every steady "
        "state, and the labour force follows from it.",
        "table 4": "The shares are of firms, as the paper's text has it; its table's note says employment.",
        "accuracy": "That table has the root mean square gaps, in logs, between the Krusell-Smith economy and the "
        "linear solution or the filter's reduced model, under the same shocks.",
    }
    brief = tables["score"]
    title = "Fujita and Nakajima: published figures beside ours"
    return Findings(title, tables, brief, notes, figures.charts(responses, growth, benchmark))


PAPER = Paper(None, _compute)
