"""The compiled loops over months."""

import numpy as np

from ..equations import Economy, Plans
from ..equations.masses import flow
from ..equations.nodes import compiled, inner
from ..equations.values import decide


@compiled
def sweep(
    e: Economy,
    values: np.ndarray,
    masses: np.ndarray,
    markets: np.ndarray,
    output: np.ndarray,
    discount: np.ndarray,
    plans: Plans,
    implied: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Back from the last month's values through the expected markets, then forward from the first masses."""
    for t in range(len(output) - 1, -1, -1):
        values = decide(e, values, markets[t], output[t], discount[t], plans, t)[0]
    for t in range(len(output)):
        masses = flow(e, masses, plans, t, implied[t], totals[t])


@compiled
def settle(
    e: Economy,
    values: np.ndarray,
    masses: np.ndarray,
    market: np.ndarray,
    output: float,
    discount: float,
    plans: Plans,
    totals: np.ndarray,
    months: int,
    damping: float,
) -> float:
    """Move the values, the masses and the market towards the steady state, in place. Return what `decide` did last."""
    implied, outside = np.empty(market.shape), np.nan
    for _ in range(months):
        earlier, outside = decide(e, values, market, output, discount, plans, np.int64(0))
        _blend(masses, flow(e, masses, plans, np.int64(0), implied, totals), 1.0)
        _blend(values, earlier, damping)
        _blend(market, implied, damping**3)
    return outside


@inner
def _blend(old: np.ndarray, new: np.ndarray, weight: float) -> None:
    for i in range(old.shape[0]):
        for k in range(old.shape[1]):
            old[i, k] += weight * (new[i, k] - old[i, k])
