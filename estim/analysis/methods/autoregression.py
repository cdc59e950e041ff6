"""A vector autoregression, as a model that the Kalman filter can score: the benchmark of a comparison."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from ...parameters import Parameter
from ...statespace.linear import Linear, linear_model
from ...statespace.model import STEPS_A_YEAR, Model, Observable

_ROWS_A_COEFFICIENT = 3


class Autoregression(NamedTuple):
    """`size` counts the constants, the coefficients and the distinct covariances."""

    model: Model
    size: int


def _with_lags(frame: pd.DataFrame, lags: int) -> np.ndarray:
    rows = np.hstack([frame.shift(lag).to_numpy() for lag in range(lags + 1)])
    return rows[np.isfinite(rows).all(axis=1)]


def fit_autoregression(frame: pd.DataFrame, frequency: str) -> Autoregression | None:
    """By least squares, with the lags, up to a year, that have the lowest BIC. None if too few rows are whole."""
    width = frame.shape[1]
    for most in range(STEPS_A_YEAR[frequency], 0, -1):
        rows = _with_lags(frame, most)
        if len(rows) > _ROWS_A_COEFFICIENT * (1 + width * most):
            break
    else:
        return None

    def regress(rows: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
        """statsmodels' VAR takes neither gaps nor a single series."""
        fit = OLS(rows[:, :width], np.c_[rows[:, width : width * (lags + 1)], np.ones(len(rows))]).fit()
        residuals = fit.resid.reshape(-1, width)
        return fit.params.reshape(-1, width).T, residuals.T @ residuals / len(rows)

    def bic(lags: int) -> float:
        return len(rows) * np.linalg.slogdet(regress(rows, lags)[1])[1] + width**2 * lags * np.log(len(rows))

    lags = min(range(1, most + 1), key=bic)
    rows = _with_lags(frame, lags)
    coefficients, covariance = regress(rows, lags)
    scale = frame.std().to_numpy()
    if not (scale > 0).all() or np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < 1e-12:
        return None  # a series is constant, or an exact function of the others

    # The state is the latest values less their steady state. It starts with its scatter in the sample, which
    # exists even if a root is not stable.
    size = width * lags
    transition = np.eye(size, k=-width)
    transition[:width] = coefficients[:, :-1]
    persistence = coefficients[:, :-1].reshape(width, lags, width).sum(axis=1)
    steady = np.linalg.solve(np.eye(width) - persistence, coefficients[:, -1])
    gaps = rows[:, width:] - np.tile(steady, lags)
    matrices = Linear(
        transition=transition,
        impact=np.eye(size, width) @ np.linalg.cholesky(covariance),
        loading=np.eye(width, size),
        mean=steady,
        first_covariance=gaps.T @ gaps / len(gaps),
    )
    model = linear_model(
        lambda _: matrices,
        name=f"VAR({lags})",
        parameters=[Parameter("lags", lags, fixed=True)],
        states=[f"x{k}" for k in range(size)],
        shocks=[f"e{k}" for k in range(width)],
        observables=[Observable(name) for name in frame.columns],
        frequency=frequency,
    )
    return Autoregression(model, width * (1 + size) + width * (width + 1) // 2)
