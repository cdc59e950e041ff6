"""A vector autoregression, as a model that the Kalman filter can score: the benchmark of a comparison."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp, multigammaln
from statsmodels.regression.linear_model import OLS

from ...parameters import Parameter
from ...statespace.linear import Linear, linear_model
from ...statespace.model import STEPS_A_YEAR, Model, Observable

_ROWS_A_COEFFICIENT = 3
_TIGHTNESS = np.geomspace(0.05, 20, 27)  # of the Minnesota prior: the values over which the evidence is averaged


class Autoregression(NamedTuple):
    """`size` counts the constants, the coefficients and the distinct covariances.

    `log_occam_factor` is the log evidence under a Minnesota prior, less the largest log-likelihood.
    """

    model: Model
    size: int
    log_occam_factor: float


def minnesota_evidence(rows: np.ndarray, scales: np.ndarray, tightness: float) -> float:
    """The log density of each row's first values given its lags, under a conjugate prior centred on random walks.

    The covariance is inverse Wishart, with the mean diag(`scales`²). Given that, the coefficient of series i on lag l
    of series j has an sd of `tightness` / l times i's innovation over j's scale, and a constant has that innovation's
    sd (Giannone, Lenza and Primiceri, 2015).
    """
    width, count = len(scales), len(rows)
    lags = np.arange(1, rows.shape[1] // width).repeat(width)
    x = np.c_[rows[:, width:] * tightness / lags / np.resize(scales, lags.size), np.ones(count)]
    changes = (rows[:, :width] - rows[:, width : 2 * width]) / scales
    precision, freedom = x.T @ x + np.eye(x.shape[1]), width + 2
    slopes = np.linalg.solve(precision, x.T @ changes)
    residuals = changes - x @ slopes
    scatter = np.eye(width) + residuals.T @ residuals + slopes.T @ slopes
    return float(
        multigammaln((count + freedom) / 2, width)
        - multigammaln(freedom / 2, width)
        - count * np.log(np.sqrt(np.pi) * scales).sum()
        - width / 2 * np.linalg.slogdet(precision)[1]
        - (count + freedom) / 2 * np.linalg.slogdet(scatter)[1]
    )


def _log_occam_factor(rows: np.ndarray, covariance: np.ndarray) -> float:
    """Each series' scale is the sd of its own autoregression's residuals."""
    width = len(covariance)
    rows = rows - np.resize(rows[:, :width].mean(axis=0), rows.shape[1])
    scales = np.array([OLS(rows[:, j], rows[:, width + j :: width]).fit().resid.std() for j in range(width)])
    evidences = [minnesota_evidence(rows, scales, tightness) for tightness in _TIGHTNESS]
    largest = -len(rows) / 2 * (width + np.linalg.slogdet(2 * np.pi * covariance)[1])
    return float(logsumexp(evidences) - np.log(len(evidences)) - largest)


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
    return Autoregression(model, width * (1 + size) + width * (width + 1) // 2, _log_occam_factor(rows, covariance))
