"""R-hat and effective sample sizes, from ArviZ, and the rule that ends a run whose length was not given."""

import logging
import os
import warnings
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr

from ..errors import MachineError
from ..optimize.curvature import FEW

GOOD_RHAT, GOOD_ESS = 1.05, 100  # short of these, a posterior is called unconverged
_AIM_RHAT, _AIM_ESS = 1.03, 200
# So that a weight is nearly always within 0.05. A large model's draws are dear, and nine times in ten must do.
_AIM_WEIGHT_ERROR = {"few": 0.012, "many": 0.03}
FIRST_CHECK = 150  # draws a chain
_MOST_DRAWS = 20_000
_TAILS = (0.05, 0.95)  # the ends of the reported interval. Those of ArviZ's "tail" depend on its version and settings


def import_arviz() -> Any:
    """ArviZ 0.23 writes the date to the user's cache folder as it is imported, and fails if it cannot."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # 0.23 announces 1.0
        try:
            import arviz
        except OSError:
            try:
                with TemporaryDirectory() as folder, mock.patch.dict(os.environ, XDG_CACHE_HOME=folder):
                    import arviz
            except OSError as error:
                raise MachineError(
                    f"ArviZ cannot write its cache ({error}): set XDG_CACHE_HOME to a folder that has room"
                ) from error
    logging.getLogger("arviz").setLevel(logging.ERROR)
    return arviz


def diagnose(points: np.ndarray, ensembles: int | None = None) -> dict[str, np.ndarray]:
    """Each parameter's rank-normalized R-hat, and its bulk and tail sample sizes. NaN if a chain never moved.

    With `ensembles`, the chains are their walkers. These are compared in sets that have one from each ensemble, and
    so are independent. R-hat is the root mean square over the sets, and their sample sizes add up.
    """
    sets = points.reshape(ensembles or len(points), -1, *points.shape[1:]).swapaxes(1, 2)
    arviz, draws = import_arviz(), xr.Dataset({"x": (("chain", "draw", "walker", "parameter"), sets)})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        tails = [arviz.ess(draws, method="quantile", prob=share)["x"].values.sum(axis=0) for share in _TAILS]
        found = {
            "rhat": np.sqrt(np.mean(arviz.rhat(draws)["x"].values ** 2, axis=0)),
            "ess_bulk": arviz.ess(draws, method="bulk")["x"].values.sum(axis=0),
            "ess_tail": np.minimum(*tails),
        }
    frozen = (np.ptp(points, axis=1) == 0).all(axis=0)
    return {name: np.where(frozen, np.nan, values) for name, values in found.items()}


def mean_error(values: np.ndarray) -> float:
    """The Monte Carlo error of the mean of values (chain, draw). Chains that disagree make it large."""
    if values.std() == 0:
        return 0.0
    with warnings.catch_warnings(action="ignore"):
        size = import_arviz().ess(xr.Dataset({"x": (("chain", "draw"), 1.0 * values)}), method="mean")["x"].item()
    return float(values.std() / np.sqrt(size if size > 0 else len(values)))


def draws_wanted(points: np.ndarray, modes: np.ndarray, ensembles: int | None) -> int:
    """As many as there are, or a fifth more. The aim is stricter than the verdict, to allow for stopping on luck."""
    found, length = diagnose(points, ensembles), points.shape[1]
    aim = _AIM_WEIGHT_ERROR["few" if points.shape[2] <= FEW else "many"]
    weighed = all(mean_error(modes == k) <= aim for k in np.unique(modes))
    if weighed and found["rhat"].max() <= _AIM_RHAT and found["ess_bulk"].min() >= _AIM_ESS:
        return length
    return min(-(-int(1.2 * length) // 50) * 50, _MOST_DRAWS)
