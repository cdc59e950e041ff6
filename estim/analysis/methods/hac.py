"""Long-run covariances of z (date, series), which allow for heteroskedasticity and autocorrelation."""

import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.vector_ar.var_model import VAR


def newey_west(z: np.ndarray) -> np.ndarray:
    """With Bartlett weights and Andrews's (1991) bandwidth."""
    z = z - z.mean(axis=0)
    rho = (z[1:] * z[:-1]).sum(axis=0) / (z[:-1] ** 2).sum(axis=0)
    weight = (z[1:] - rho * z[:-1]).var(axis=0) ** 2 / (1 - rho) ** 4
    bandwidth = max(1.1447 * (len(z) * np.average((2 * rho / (1 - rho**2)) ** 2, weights=weight)) ** (1 / 3), 1)
    return S_hac_simple(z, min(int(bandwidth), len(z) - 1), lambda lags: 1 - np.arange(lags + 1) / bandwidth) / len(z)


def var_hac(z: np.ndarray) -> np.ndarray:
    """From a vector autoregression (Den Haan and Levin, 1996), whose order is chosen by BIC."""
    fit = VAR(z - z.mean(axis=0)).fit(int(len(z) ** (1 / 3)), ic="bic", trend="n")
    effects = fit.long_run_effects() if fit.k_ar else np.eye(z.shape[1])
    return effects @ fit.sigma_u_mle @ effects.T
