"""The penalty that keeps the shock as large and as persistent as US labour productivity (section 3.1)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from estim import InputError

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_QUARTERS = 4


def productivity_process(filtered: "pd.DataFrame") -> tuple[float, float]:
    """Persistence and innovation variance of an AR(1) in the demeaned log of quarterly output per worker."""
    dates: Any = filtered.index
    months = filtered["productivity"].to_numpy()[-(dates[0].month - 1) % 3 :]
    quarters = months[: months.size // 3 * 3].reshape(-1, 3).mean(axis=1)
    if quarters.size < _FEWEST_QUARTERS:
        raise InputError(
            f"the productivity penalty needs {_FEWEST_QUARTERS} whole quarters: "
            "use a longer sample, or set penalty_weight=0"
        )
    x = np.log(np.maximum(quarters, 1e-9))
    x -= x.mean()
    persistence = x[1:] @ x[:-1] / max(x[:-1] @ x[:-1], 1e-300)
    return float(persistence), float(np.mean((x[1:] - persistence * x[:-1]) ** 2))


def penalty(filtered: "pd.DataFrame", params: Mapping[str, float]) -> np.ndarray:
    """The residuals, whose squares add up to the penalty."""
    if params["penalty_weight"] == 0:
        return np.zeros(2)
    persistence, variance = productivity_process(filtered)
    residuals = persistence - params["target_rho"], 1e4 * (variance - params["target_variance"])
    return np.sqrt(params["penalty_weight"]) * np.array(residuals)
