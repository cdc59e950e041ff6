"""Reduce the full model to seven states: unemployment, the three shocks, and a moving average of each.

The averages summarize the shape of the size distribution. Tightness and the separation rate are fitted to these
states along twelve nonlinear paths of the full model. Matching and the law of motion of unemployment stay exact.
"""

from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter

from .dynamics import Dynamics
from .step import WEEKS, Rules, terms

SHOCKS = ("p", "mu", "lam")

# In standard deviations: each shock and each pair of shocks, up and down. Every path has its mirror image, or else a
# product of two small shocks could mimic the cube of a large one.
_UP = 1.5 * np.hstack([np.eye(3), 0.7 * (1 - np.eye(3))])
_DIRECTIONS = np.hstack([_UP, -_UP])
_FITTED = 0.45  # of a path. Its last weeks feel the forced return to the steady state
_MONTHS = 120  # over which a shock's spread is measured, so that it stays finite near a unit root
_LEAST_SPREAD = 0.005  # of a fitted path's shock, so that a shock that is switched off still has coefficients


def decaying(decay: np.ndarray, start: np.ndarray, weeks: int) -> np.ndarray:
    """The expected course (shock, week, path) of shocks that are at `start` (shock, path)."""
    return (decay[:, None] ** np.arange(weeks))[..., None] * start[:, None]


def fit_rules(dynamics: Dynamics, params: Mapping[str, float], tolerance: float) -> tuple[Rules, float]:
    """The rules, and the largest excess of hires on the paths that they were fitted to."""
    steady = dynamics.steady
    rho, sigma = (np.array([params[f"{kind}_{shock}"] for shock in SHOCKS]) for kind in ("rho", "sigma"))
    decay = rho ** (1 / WEEKS)
    spread = sigma * np.sqrt((1 - rho ** (2 * _MONTHS)) / (1 - rho**2))
    shocks = decaying(decay, np.hypot(spread, _LEAST_SPREAD)[:, None] * _DIRECTIONS, dynamics.weeks)
    path = dynamics.solve(shocks, tolerance=tolerance)

    # H forgets a disturbance at the rate down + up (35), which is averaged here over the sizes that hires pass.
    memory = 1 - float(np.average(steady.down + steady.up, weights=steady.sizes * steady.up * steady.grid.weights))
    past = lfilter([0, 1 - memory], [1, -memory], shocks, axis=1)
    used = int(_FITTED * dynamics.weeks)
    regressors = np.array(terms(np.log(path.u[:used] / steady.u), *shocks[:, :used], *past[:, :used]))
    outcomes = np.log([path.theta[:used] / steady.theta, path.s[:used] / steady.s])
    fitted = np.linalg.lstsq(regressors.reshape(len(regressors), -1).T, outcomes.reshape(2, -1).T)[0]

    levels = steady.theta, steady.f, steady.s, steady.u, steady.economy.psi
    for_theta, for_s, weekly, sizes, spreads = (tuple(row.tolist()) for row in (*fitted.T, decay, sigma, spread))
    rules = Rules(*levels, for_theta, for_s, weekly, sizes, spreads, memory, params.get("vacancy_level", 0.0))
    return rules, float(np.abs(path.excess_hires).max())
