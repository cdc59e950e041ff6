"""The paper's experiments with aggregate productivity, in the full model."""

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from estim.analysis.replication import hp_cycle, period_means

from .dynamics import Dynamics, output_per_worker
from .steady import Steady, shifted, steady_state
from .targets import QUARTER

_QUARTERS = 237  # as in the data of Table 2
_SD_OF_PRODUCTIVITY = 0.02


def permanent_change(dynamics: Dynamics, ratio: float) -> pd.DataFrame:
    """The weeks after p is multiplied by `ratio` for good, as in Figure 5."""
    steady, shocks = dynamics.steady, np.zeros((3, dynamics.weeks, 1))
    shocks[0] = np.log(ratio)
    path = dynamics.solve(shocks, end=shifted(steady, ratio * steady.p))
    series = {"u": path.u[:-1], "theta": path.theta, "f": path.f, "s": path.s, "vacancies": path.theta * path.u[:-1]}
    series["output_per_worker"] = output_per_worker(steady, path)
    return pd.DataFrame({name: values[:, 0] for name, values in series.items()}).rename_axis("week")


def random_walk(dynamics: Dynamics, samples: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Quarterly log deviations (quarter, sample) under (25), to first order, and HP-filtered at 10⁵.

    The steps are scaled to give output per worker the paper's sd.
    """
    response = permanent_change(dynamics, 1.001) / permanent_change(dynamics, 1 / 1.001)
    steps = rng.choice([-1.0, 1.0], (dynamics.weeks + _QUARTERS * QUARTER - 1, samples))
    cycles = {}
    for name in response:
        changes = fftconvolve(steps, np.diff(np.log(response[name]), prepend=0)[:, None], "valid", axes=0)
        cycles[str(name)] = hp_cycle(period_means(changes.cumsum(axis=0), QUARTER), 1e5)
    scale = _SD_OF_PRODUCTIVITY / cycles["output_per_worker"].std(axis=0, ddof=1).mean()
    return {name: scale * cycle for name, cycle in cycles.items()}


def job_creation_shift(steady: Steady) -> tuple[float, float]:
    """The elasticity of tightness to p at given employment: by Proposition 8, and exactly.

    The formula's hiring firms are those that last moved by hiring, and its firm of mean size has the mean x there.
    """
    e, n = steady.economy, steady.grid.n
    hiring = steady.sizes * -np.gradient(steady.up) / (steady.down + steady.up) @ n / steady.employment
    x = -np.interp(steady.employment, n, np.gradient(steady.productivity_above)) / np.interp(
        steady.employment, n, np.gradient(steady.sizes)
    )
    product, search = e.gamma * steady.p * x * steady.employment ** (e.alpha - 1), e.eta * e.beta * e.c * steady.theta
    formula = (1 - e.eta) * product / (e.psi * hiring * ((1 - e.eta) * (product - e.b) - search) + search)
    by_p = steady_state(e, steady.p * 1.0001, steady.theta).employment - steady.employment
    by_theta = steady_state(e, steady.p, steady.theta * 1.0001).employment - steady.employment
    return float(formula), -by_p / by_theta
