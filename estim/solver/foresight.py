"""The nonlinear path of a model that `first_order` has solved, which says how good that solution is."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .paths import transition
from .perturbation import Rules, differentiate, end_to_end, on_rows, stack, unpack


def perfect_foresight(
    residual: Callable[[Any, Any], Any], rules: Rules, start: np.ndarray, periods: int
) -> SimpleNamespace:
    """Each variable by period, on its last axis, from states that lie `start` away from their steady values.

    No further shock comes. The linear rules give the jumps of the last period.
    """
    (level, slopes), equations = end_to_end(rules), on_rows(residual, rules.steady)
    size, known = len(level), len(start)
    first, last = sparse.eye(known, size * periods), np.c_[-slopes[known:], np.eye(size - known)]
    ends = sparse.vstack([first, sparse.kron(sparse.eye(1, periods, periods - 1), last)])
    given = np.r_[start, np.zeros(size - known)]

    def residuals(gaps: np.ndarray) -> np.ndarray:
        path = level[:, None] + gaps.reshape(periods, size).T
        return np.r_[
            ends @ gaps - given, stack(equations(np.vstack([path[:, :-1], path[:, 1:]])), periods - 1)[0].T.flat
        ]

    now, later = np.split(differentiate(equations, np.tile(level, 2), np.eye(2 * size))[1], 2, axis=1)
    steps = [sparse.kron(sparse.eye(periods - 1, periods, lead), part) for lead, part in enumerate([now, later])]
    newton = splu(sparse.vstack([ends, steps[0] + steps[1]]).tocsc()).solve
    with np.errstate(all="ignore"):
        gaps = transition(residuals, newton, np.zeros(size * periods))
    return unpack(level[:, None] + gaps.reshape(periods, size).T, rules.steady)
