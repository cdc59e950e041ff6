"""What a time series' own past says about it."""

import numpy as np


def long_run_variance(x: np.ndarray) -> float:
    """The variance of the mean, times the length, from an autoregression (Den Haan and Levin, 1996).

    Akaike's criterion chooses the order. Least squares understates persistence, so the sum of the slopes gets
    Kendall's (1954) correction. The result is at most that of a series that is constant within the sample.
    """
    x, most = x - x.mean(), min(int(len(x) ** (1 / 3)), (len(x) - 2) // 3)
    variance = float(x @ x) / max(len(x) - 1, 1)
    if most < 1 or variance == 0:
        return variance
    windows = np.lib.stride_tricks.sliding_window_view(x, most + 1)[:, ::-1]
    later, best = windows[:, 0], (np.inf, variance)
    for order in range(most + 1):
        slopes = np.linalg.lstsq(windows[:, 1 : order + 1], later)[0]
        residuals = later - windows[:, 1 : order + 1] @ slopes
        innovations = max(float(residuals @ residuals) / (len(later) - order - 1), 1e-16 * variance)
        persistence = slopes.sum() + (1 + 3 * slopes.sum()) / len(x) * (order > 0)
        criterion = len(later) * np.log(innovations) + order
        best = min(best, (criterion, innovations / max(1 - persistence, 1e-8) ** 2 if order else variance))
    return min(best[1], variance * len(x))


def autocorrelations(x: np.ndarray, lags: int) -> np.ndarray:
    """At lags 1, 2, … along the first axis."""
    x = x - x.mean()
    return np.array([(x[lag:] * x[:-lag]).sum() for lag in range(1, lags + 1)]) / max((x**2).sum(), 1e-300)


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
        residuals = later - lagged[:, : order * size] @ slopes
        covariance, gain = (
            residuals.T @ residuals / len(later),
            np.eye(size) - slopes.reshape(order, size, size).sum(0).T,
        )
        criterion = np.linalg.slogdet(covariance)[1] + order * size**2 * np.log(len(later)) / len(later)
        found.append((criterion, np.linalg.solve(gain, np.linalg.solve(gain, covariance).T)))
    return min(found, key=lambda pair: pair[0])[1]
