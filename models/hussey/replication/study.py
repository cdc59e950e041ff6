"""An economy's responses, and the error of our approximations to them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from estim import SolveError

from ...common.parameters import defaults
from ..equations.beliefs import beliefs, outlook
from ..measurement import measured
from ..parameters import ECONOMY
from ..solution.dynamics import distance, first_order, path
from ..solution.grids import FINER, Size
from ..solution.steady import Steady, steady_state

LONG = 480  # months of the responses that are simulated
SHOWN = {"Y": "Output", "N": "Employment", "vr": "Vacancies", "U": "Unemployment", "separation": "Separation rate",
         "jfr": "Job-finding rate"}  # fmt: skip


class Solved(NamedTuple):
    p: dict[str, float]
    steady: Steady
    responses: dict[str, np.ndarray]


def solve(changes: Mapping[str, float], size: Size) -> Solved:
    p = {**defaults(ECONOMY), **changes}
    steady = steady_state(p, size)
    return Solved(p, steady, first_order(p, steady, LONG).series)


def errors(usual: Solved, finer: Solved) -> Iterator[dict[str, str | float]]:
    """Each other solution's distance from the usual response over five years, as a share of that response's norm."""
    p, sd = usual.p, beliefs(usual.p).surprise_sd
    finer_path = {name: np.r_[0.0, finer.responses[name][1:]] for name in SHOWN}
    others = {"finer nodes": (finer_path, 1.0)}
    for size in (1, -1):
        try:
            series = measured(path(p, usual.steady, size * sd * outlook(p, FINER.months)).series)
        except SolveError:
            series = dict.fromkeys(SHOWN, np.full(LONG, np.nan))
        others[f"nonlinear, {size:+d} sd"] = series, size * sd
    for label, (series, surprise) in others.items():
        yield {"against": label} | {name: distance(usual.responses[name], series[name], surprise) for name in SHOWN}
