"""Wages and firm sizes in the steady state."""

import numpy as np

from ..parameters import Economy
from .steady import Steady

# Shares of the active firms, from the smallest up. The paper does not print them: they are inferred from its Table 3.
SIZE_CLASSES = {
    "1_to_4": 0.5507, "5_to_9": 0.2113, "10_to_19": 0.1220, "20_to_49": 0.0739, "50_to_99": 0.0231,
    "100_to_249": 0.0118, "250_up": 0.0072,
}  # fmt: skip
_POINTS = 2001


def profiles(ss: Steady) -> dict[str, np.ndarray]:
    """On a fine grid of productivity: the shares of firms and of workers below, and the log wage less its mean."""
    ladder, log_w = ss.ladder, np.log(ss.w)
    firms, workers = (np.maximum.accumulate(ladder.below_between_nodes(g, _POINTS)) for g in (1.0, ss.n))
    wage = ladder.between_nodes(log_w - ladder.total(log_w * ss.n) / ladder.total(ss.n), _POINTS)
    return {"firms": firms / firms[-1], "workers": workers / workers[-1], "wage": wage}


def steady_moments(e: Economy, ss: Steady) -> dict[str, float]:
    """Wages are weighted by workers. Sizes are relative to the smallest class."""
    total = ss.ladder.total
    found = profiles(ss)
    log_w = np.log(ss.w)
    deciles = np.interp(np.arange(1, 10) / 10, found["workers"], found["wage"])
    shares = np.array(list(SIZE_CLASSES.values()))
    sizes = np.diff(np.interp(np.r_[0, shares.cumsum()], found["firms"], found["workers"])) / shares
    employed, active = total(ss.n), total(1.0)
    figures = {
        **{f"wage_decile_{k}": value for k, value in enumerate(deciles, 1)},
        "wage_sd": np.sqrt(total((log_w - total(log_w * ss.n) / employed) ** 2 * ss.n) / employed),
        **{f"size_{name}": size / sizes[0] for name, size in zip(SIZE_CLASSES, sizes, strict=True)},
        "size_mean": 1 / sizes[0],
        "productivity_sd": np.sqrt(total((ss.ladder.a - total(ss.ladder.a) / active) ** 2) / active),
        "lowest_productivity": np.exp(ss.ladder.threshold),
        "job_to_job": (total(ss.h) - e.finding * e.unemployment) / employed,
        "reservation_wage": ss.reservation_wage,
        "output": ss.output,
        "b": ss.b,
        "psi": ss.psi,
    }
    return {name: np.asarray(value).item() for name, value in figures.items()}
