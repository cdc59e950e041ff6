"""The long-run variance of a time series."""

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
