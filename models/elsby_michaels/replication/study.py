"""The paper's experiments, in the full model."""

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from estim.analysis.replication import hp_cycle, period_means

from ..solution import cross_section as firms
from ..solution.dynamics import Dynamics, output_per_worker
from ..solution.moments import QUARTER
from ..solution.steady import Steady, neighbours, shifted, steady_state
from .printed import CLASSES

_QUARTERS = 237  # as in the data of Table 2
_SD_OF_PRODUCTIVITY = 0.02
_SPAN = 0.8  # the share of the firms in each local regression of wages on size


def permanent_change(dynamics: Dynamics, ratio: float) -> pd.DataFrame:
    """The weeks after p is multiplied by `ratio` for good, as in Figure 5."""
    steady = dynamics.steady
    shocks = np.zeros((3, dynamics.weeks, 1))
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
    product = e.gamma * steady.p * x * steady.employment ** (e.alpha - 1)
    search = e.eta * e.beta * e.c * steady.theta
    formula = (1 - e.eta) * product / (e.psi * hiring * ((1 - e.eta) * (product - e.b) - search) + search)
    by_p = steady_state(e, steady.p * 1.0001, steady.theta).employment - steady.employment
    by_theta = steady_state(e, steady.p, steady.theta * 1.0001).employment - steady.employment
    return float(formula), -by_p / by_theta


def size_classes(steady: Steady, effect: firms.FixedEffect) -> pd.DataFrame:
    """Each class's share of firms, and that share's elasticity to unemployment across steady states."""
    low, high = neighbours(steady)
    shares, slump, boom = (
        -np.diff([1, *firms.share_larger(each, effect, np.array([20, 100, 1000])), 0]) for each in (steady, low, high)
    )
    responses = np.log(slump / boom) / np.log(low.u / high.u)
    return pd.DataFrame({"workers": list(CLASSES), "share": shares, "elasticity": responses})


def wages_by_size(steady: Steady, effect: firms.FixedEffect, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The mean log wage by log size, which is also given in standard deviations from its mean."""
    from statsmodels.nonparametric.smoothers_lowess import lowess

    sizes, wages = firms.sizes_and_wages(steady, effect, count, rng)
    gaps = np.arange(-5, 16) / 5
    at = sizes.mean() + sizes.std() * gaps
    return pd.DataFrame({"sds": gaps, "log_size": at, "log_wage": lowess(wages, sizes, _SPAN, it=0, xvals=at)})
