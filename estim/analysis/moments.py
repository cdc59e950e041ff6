"""Moments of a time series, and Bai and Ng's (2005) test of whether it is symmetric."""

import numpy as np
from scipy.special import ndtr


def moments(x: np.ndarray) -> dict[str, float]:
    centred = x - x.mean()
    second, third, fourth = (np.mean(centred**power) for power in (2, 3, 4))
    return {
        "mean": x.mean(),
        "variance": x.var(ddof=1),
        "skewness": third / second**1.5,
        "kurtosis": fourth / second**2,
    }


def newey_west(z: np.ndarray) -> np.ndarray:
    """The long-run covariance of z (date, series), with Bartlett weights and Andrews's (1991) bandwidth."""
    z = z - z.mean(axis=0)
    rho = (z[1:] * z[:-1]).sum(axis=0) / (z[:-1] ** 2).sum(axis=0)
    weight = (z[1:] - rho * z[:-1]).var(axis=0) ** 2 / (1 - rho) ** 4
    bandwidth = 1.1447 * (len(z) * np.average((2 * rho / (1 - rho**2)) ** 2, weights=weight)) ** (1 / 3)
    total = z.T @ z
    for lag in range(1, min(int(bandwidth) + 1, len(z))):
        cross = z[lag:].T @ z[:-lag]
        total += (1 - lag / bandwidth) * (cross + cross.T)
    return total / len(z)


def var_hac(z: np.ndarray) -> np.ndarray:
    """The same from a vector autoregression (Den Haan and Levin, 1996), whose order is chosen by BIC."""
    z, most = z - z.mean(axis=0), int(len(z) ** (1 / 3))
    size, later = z.shape[1], z[most:]
    lagged = np.hstack([z[most - lag : -lag] for lag in range(1, most + 1)])
    found = []
    for order in range(most + 1):
        slopes = np.linalg.lstsq(lagged[:, : order * size], later)[0]
        misses = later - lagged[:, : order * size] @ slopes
        covariance, gain = misses.T @ misses / len(later), np.eye(size) - slopes.reshape(order, size, size).sum(0).T
        criterion = np.linalg.slogdet(covariance)[1] + order * size**2 * np.log(len(later)) / len(later)
        found.append((criterion, np.linalg.solve(gain, np.linalg.solve(gain, covariance).T)))
    return min(found, key=lambda pair: pair[0])[1]


def skewness_test(x: np.ndarray, method: str) -> tuple[float, float]:
    """The statistic, standard normal under symmetry, and its one-sided p-value. `method` is "NW" or "HAC"."""
    x = (x - x.mean()) / x.std()
    covariance = {"NW": newey_west, "HAC": var_hac}[method](np.c_[x**3, x])
    gradient = np.array([1.0, -3.0])
    statistic = float(np.mean(x**3) * np.sqrt(len(x) / (gradient @ covariance @ gradient)))
    return statistic, float(ndtr(-abs(statistic)))
