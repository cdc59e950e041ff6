"""Firms in the steady state: their growth, their sizes with the fixed effect, and their wages."""

from typing import NamedTuple

import numpy as np

from .. import equations as eq
from .steady import Steady

YEAR = 52
_GROWTH = np.linspace(-8.005, 8.005, 1602)  # edges of narrow bins of log growth, one of them centred on zero


def _cells(steady: Steady) -> tuple[np.ndarray, np.ndarray]:
    """The log size and the share of the firms between each two nodes."""
    log_n = np.log(steady.grid.n)
    return (log_n[1:] + log_n[:-1]) / 2, np.diff(steady.sizes)


def growth_cdf(steady: Steady, growth: np.ndarray, weeks: int = YEAR) -> np.ndarray:
    """The share of firms whose log growth over these weeks is at most `growth`.

    Proposition 7 is for one week. For more, note that (35) also moves the cdf of a single firm's size, from a step at
    its first size towards H.
    """
    log_n = np.log(steady.grid.n)
    start, share = _cells(steady)
    lasting = (1 - steady.down - steady.up) ** weeks
    end = start + growth[:, None]
    settled, remembered = np.interp(end, log_n, steady.sizes * (1 - lasting)), np.interp(end, log_n, lasting)
    return np.asarray((settled + remembered * (growth[:, None] >= 0)) @ share)


class Growth(NamedTuple):
    """Annual log growth. The `binned` figures are those of a histogram over ±2 whose bins are 0.1 wide."""

    inaction: float
    sd: float
    binned_inaction: float
    binned_sd: float


def annual_growth(steady: Steady) -> Growth:
    shares = np.diff(growth_cdf(steady, _GROWTH))
    middles = (_GROWTH[1:] + _GROWTH[:-1]) / 2
    sd, inner_sd = (
        np.sqrt(np.cov(middles, aweights=shares.clip(0) * (abs(middles) < end), ddof=0)) for end in (9, 2.005)
    )
    spike, middle_bin = (np.diff(growth_cdf(steady, np.array([-edge, edge])))[0] for edge in (1e-12, 0.05))
    return Growth(float(spike), float(sd), float(middle_bin), float(inner_sd))


class FixedEffect(NamedTuple):
    """The factor φ^(1/(1−α)) on a firm's size, which is Pareto as φ is."""

    least: float
    shape: float

    @property
    def mean(self) -> float:
        return self.least * self.shape / (self.shape - 1)


def fixed_effect_from_moments(steady: Steady, mean: float, sd: float) -> FixedEffect:
    """From the mean and sd of φ, as Table 1 gives them."""
    shape = 1 + np.hypot(1, mean / sd)
    power = 1 - steady.economy.alpha
    return FixedEffect((mean * (1 - 1 / shape)) ** (1 / power), shape * power)


def fixed_effect_from_sizes(steady: Steady, mean_size: float) -> FixedEffect:
    """The one that gives this mean size, and one worker at the smallest firm."""
    least = 1 / steady.grid.smallest_firm
    return FixedEffect(least, 1 / (1 - least * steady.employment / mean_size))


def share_larger(steady: Steady, effect: FixedEffect, sizes: np.ndarray) -> np.ndarray:
    """The share of all firms with more workers than each of `sizes`."""
    log_n, share = _cells(steady)
    return np.asarray(np.minimum(effect.least * np.exp(log_n) / sizes[:, None], 1) ** effect.shape @ share)


def draw_firms(steady: Steady, count: int, weeks: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Firms drawn from H that follow the policy (12): first and last log size, and the last x."""
    e, log_n = steady.economy, np.log(steady.grid.n)
    first = np.interp(rng.random(count), steady.sizes, log_n)
    size = first.copy()
    x = np.interp(first, log_n, (steady.r + steady.rv) / 2)
    for _ in range(weeks):
        who = rng.choice(count, rng.binomial(count, e.lam), replace=False)
        x[who] = new = e.x_min * (1 + rng.pareto(e.k, who.size))
        size[who] = np.clip(size[who], np.interp(new, steady.rv, log_n), np.interp(new, steady.r, log_n))
    return first, size, x


def sizes_and_wages(
    steady: Steady, effect: FixedEffect, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Log size and log wage of firms after four years, as for Figure 7."""
    e = steady.economy
    _, log_n, x = draw_firms(steady, count, 4 * YEAR, rng)
    wages = eq.wage(e, steady.p * x * np.exp((e.alpha - 1) * log_n), steady.theta)
    return log_n + np.log(effect.least) + rng.exponential(1 / effect.shape, count), np.log(wages)
