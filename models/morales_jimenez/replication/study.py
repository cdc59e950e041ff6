"""Economies, their impulse responses, and the moments of samples as long as the paper's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import root

from estim import SolveError
from estim.analysis.replication import hp_cycle, period_means

from .. import equations
from ..parameters import PROCESSES, VALUE_HIRING, VALUE_VACANCY, WAGE_HIRING, WAGE_VACANCY, Economy
from ..solution.dynamics import first_order_rules
from ..solution.moments import steady_moments
from ..solution.steady import steady_state
from .printed import SERIES

QUARTERS = 88
_BURN_IN = 400  # months
MONTHS = 3 * QUARTERS + _BURN_IN
PERSISTENCE = {shock: rho for shock, (_, rho, _) in PROCESSES.items()}
ECONOMIES = {
    "value/vacancy": replace(VALUE_VACANCY, nodes=24),
    "value/hiring": replace(VALUE_HIRING, nodes=24),
    "wage/vacancy": WAGE_VACANCY,
    "wage/hiring": replace(WAGE_HIRING, nodes=24),
}


def cross_section(e: Economy) -> dict[str, float]:
    return steady_moments(e, steady_state(e))


def recalibrated(start: Economy, z_ratio: float) -> Economy:
    """At another opportunity cost of work, with χ and ξ set to the targets for wage dispersion and mean firm size."""

    def at(logs: np.ndarray) -> Economy:
        return replace(start, b_ratio=0.06, z_ratio=z_ratio, chi=np.exp(logs[0]), xi=np.exp(logs[1]))

    def residuals(logs: np.ndarray) -> np.ndarray:
        found = cross_section(at(logs))
        return np.log([found["wage_sd"] / 0.432, found["size_mean"] / 9.72])

    found = root(residuals, np.log([start.chi, start.xi]), options={"factor": 0.3, "eps": 1e-10})
    if not found.success:
        raise SolveError(f"no calibration meets the targets at z_ratio = {z_ratio}")
    return at(found.x)


def responses(e: Economy, persistence: Mapping[str, float]) -> dict[str, np.ndarray]:
    """By shock, the response (month, series) to a unit innovation. A move between jobs counts when it is made."""
    ss = steady_state(e)
    rules = first_order_rules(e, ss, persistence)
    _, loading = rules.linearize(lambda now: [equations.outputs(now, e, ss)[name] for name in SERIES])
    paths = np.empty((MONTHS, len(SERIES), len(persistence)))
    state = rules.impact
    for month in range(MONTHS):
        paths[month], state = loading @ state, rules.transition @ state
    moves = paths[:, SERIES.index("ee")]
    moves[:] = np.vstack([0 * moves[0], moves[:-1]])
    return dict(zip(persistence, paths.transpose(2, 0, 1), strict=True))


def cycles(paths: list[np.ndarray], normals: np.ndarray, smoothing: float = 1e5) -> dict[str, np.ndarray]:
    """Of quarterly means. Each response is to one of the independent `normals` (shock, month, sample)."""
    found = {}
    for column, name in enumerate(SERIES):
        effects = (period_means(toeplitz(path[:, column], np.zeros(MONTHS))[_BURN_IN:], 3) for path in paths)
        found[name] = hp_cycle(np.sum([x @ e for x, e in zip(effects, normals, strict=False)], axis=0), smoothing)
    return found | {"tightness": found["vr"] - found["ur"]}
