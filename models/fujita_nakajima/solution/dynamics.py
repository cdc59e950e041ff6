"""Nonlinear responses to one unexpected shock, after which firms foresee everything."""

import numpy as np

from estim.solver.paths import newton_step, transition

from ..measurement import Weeks
from .histogram import Grid
from .linear import Jacobians
from .steady import SteadyState, basis

_BEYOND = 60  # weeks that are solved but not to be read, because z drops to its mean at the end


def after_shock(grid: Grid, shock: float, weeks: int) -> Weeks:
    """log z moves by `shock` in the first week. The path runs on beyond the `weeks` that are accurate."""
    e, length = grid.economy, weeks + _BEYOND
    z = shock * e.rho_z ** np.arange(length)

    def run(log_theta: np.ndarray, jobs: bool) -> Weeks:
        theta = e.theta * np.exp(np.r_[log_theta, 0])
        value = grid.value
        bands = {}
        for week in reversed(range(length)):
            value = grid.step_back(value, z[week], theta[week + 1])
            bands[week] = grid.band_of(value, theta[week])
        return grid.run(z, lambda week, *_: (theta[week], bands[week]), jobs)

    def excess_hiring(log_theta: np.ndarray) -> np.ndarray:
        path = run(log_theta, jobs=False)
        return np.asarray(path.hires - e.finding(path.theta) * (grid.labour_force - path.employment[:-1]))

    step = newton_step(Jacobians(SteadyState(e, e.theta, basis()), length).excess_hiring[1])
    return run(transition(excess_hiring, step, np.zeros(length), 1e-7 * grid.employment), jobs=True)
