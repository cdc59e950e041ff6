"""The paper's tables and figures beside ours."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estim.analysis.replication import Chart, Findings, Paper, scorecard

from . import comparison, figures
from .labels import NAMED, audit
from .study import ECONOMIES, MONTHS, PERSISTENCE, QUARTERS, responses


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    samples = 100 if quick else 1000
    normals = np.random.default_rng(seed).standard_normal((2, MONTHS, samples))
    rows = list(comparison.rows(normals, say))
    say("the shocks' labels")
    labels = audit(normals[..., :100])

    tables, score = scorecard(sorted(rows, key=lambda row: int(row.table.split()[1])))
    wrong = labels[labels["mislabelled"]].groupby("label", sort=False)["closest"]
    warnings = [
        f'The shock of the rows "{label}" is mislabelled in Tables 4 and 5: they are closest to the '
        f"{' or '.join(dict.fromkeys(closest))} shock, not the {NAMED[str(label)]} shock ({len(closest)} rows)."
        for label, closest in wrong
    ]
    method = (
        f"Means over {samples:,} samples of {QUARTERS} quarters, HP-filtered at 100,000 (1600 in Tables 11 and 12). "
        "Tables 7 and 8 are relabelled as Table 4 is, and Table 8 has φ = 100."
    )
    paths = {case: responses(e, PERSISTENCE) for case, e in ECONOMIES.items()}
    impulses = "After a rise of 1%. The wage's response to productivity is the paper's Figure 1."
    return Findings(
        "Morales-Jiménez (2022): published figures beside ours",
        tables | {"labels": labels},
        tables["score"],
        {"score": score, "method": method},
        {
            "responses": Chart("Impulse responses", impulses, lambda: figures.impulses(paths)),
            "cross-sections": Chart("Workers and firms", "In the steady state.", figures.cross_sections),
        },
        warnings,
    )


PAPER = Paper(None, _compute)
