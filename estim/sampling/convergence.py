"""R-hat and effective sample sizes, from ArviZ, and the rule that ends a run whose length was not given."""

import logging
import warnings
from typing import Any

import numpy as np
import xarray as xr

from .target import Wanted

GOOD_RHAT, GOOD_ESS = 1.05, 100  # short of these, a posterior is called unconverged
_AIM_RHAT, _AIM_ESS = 1.03, 200
_FIRST_CHECK, _MOST_DRAWS = 250, 20_000


def import_arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # 0.23 announces 1.0
        import arviz
    logging.getLogger("arviz").setLevel(logging.ERROR)
    return arviz


def diagnose(points: np.ndarray) -> dict[str, np.ndarray]:
    """Each parameter's rank-normalized R-hat, and its bulk and tail sample sizes. NaN if a chain never moved."""
    arviz, draws = import_arviz(), xr.Dataset({"x": (("chain", "draw", "parameter"), points)})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        found = {
            "rhat": arviz.rhat(draws)["x"].values,
            "ess_bulk": arviz.ess(draws, method="bulk")["x"].values,
            "ess_tail": arviz.ess(draws, method="tail")["x"].values,
        }
    frozen = (np.ptp(points, axis=1) == 0).all(axis=0)
    return {name: np.where(frozen, np.nan, values) for name, values in found.items()}


def until_converged() -> Wanted:
    """Lengthen the chains by a fifth at a time. The aim is stricter than the verdict, to allow for stopping on luck."""
    wanted = _FIRST_CHECK

    def decide(points: np.ndarray) -> int:
        nonlocal wanted
        if points.shape[1] >= wanted:
            found = diagnose(points[:, :wanted])
            if not (found["rhat"].max() <= _AIM_RHAT and found["ess_bulk"].min() >= _AIM_ESS):
                wanted = min(-(-int(1.2 * wanted) // 50) * 50, _MOST_DRAWS)
        return wanted

    return decide
