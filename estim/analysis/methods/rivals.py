"""Forecasters that need no economic model. Each is fitted at every origin, to what had been published by then."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.regression.linear_model import OLS

from ...numerics.draws import child_seed
from ...statespace.model import STEPS_A_YEAR
from .flows import find_flows
from .forecast_scores import LEVELS, Targets, as_quantiles
from .track_record import FEWEST_YEARS

AUTOREGRESSION, RANDOM_WALK = "autoregression", "random walk"
_VAR_MONTHS = 6  # of lags
_FLOW_LAGS, _FLOW_YEARS = 2, 15  # the lags and the rolling window of the flows' VAR
_ROWS_A_COEFFICIENT = 2
_PATHS = 1000


def rival_forecasts(targets: Targets, seed: int) -> dict[str, np.ndarray]:
    """Those that the data allow."""
    found = {
        "VAR": _vector_autoregression(targets, seed),
        "flows": _from_flows(targets, seed),
        AUTOREGRESSION: _from_own_past(_regression, targets),
        RANDOM_WALK: _from_own_past(_no_change, targets),
    }
    return {name: quantiles for name, quantiles in found.items() if np.isfinite(quantiles).any()}


def _year(targets: Targets) -> int:
    return STEPS_A_YEAR[pd.PeriodIndex(targets.published.index).freqstr[0]]


def _regression(lags: np.ndarray, later: np.ndarray, now: np.ndarray) -> tuple[float, float]:
    if len(later) <= 1 + lags.shape[1]:
        return np.nan, np.nan
    lags, distinct = np.unique(lags, axis=1, return_index=True)  # a quarterly series repeats itself
    fit = OLS(later, np.c_[np.ones(len(lags)), lags]).fit()
    return np.r_[1, now[distinct]] @ fit.params, np.sqrt(fit.scale)


def _no_change(lags: np.ndarray, later: np.ndarray, now: np.ndarray) -> tuple[float, float]:
    return now[0], np.sqrt(np.mean((later - lags[:, 0]) ** 2)) if len(later) else np.nan


def _from_own_past(
    rule: Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[float, float]], targets: Targets
) -> np.ndarray:
    """Normal forecasts of each series from its own last year, with a fit for each horizon."""
    found = targets.empty()
    for j, name in enumerate(targets.names):
        lags = np.column_stack([targets.known[name].shift(k) for k in range(_year(targets))])
        actual = targets.published[name].to_numpy()
        for k, origin in enumerate(targets.origins):
            for i, horizon in enumerate(targets.horizons):
                later = actual[horizon : origin - targets.delays[name] + 1]
                usable = np.isfinite(lags[: len(later)].sum(axis=1) + later)
                mean, sd = rule(lags[: len(later)][usable], later[usable], lags[origin])
                found[k, i, j] = mean + sd * ndtri(LEVELS)
    return found


def _simulated(known: np.ndarray, fresh: np.ndarray, lags: int, steps: int, seed: np.random.SeedSequence) -> np.ndarray:
    """Paths (step, series, path) of a VAR that is fitted to the `fresh` rows of `known`. NaN if they are too few."""
    size = known.shape[1]
    windows = np.lib.stride_tricks.sliding_window_view(known, lags + 1, axis=0).transpose(0, 2, 1)
    whole = np.lib.stride_tricks.sliding_window_view(fresh, lags + 1).all(axis=1) & np.isfinite(windows).all(
        axis=(1, 2)
    )
    if whole.sum() < _ROWS_A_COEFFICIENT * (1 + size * lags):
        return np.full((steps, size, _PATHS), np.nan)
    design = np.c_[np.ones(whole.sum()), windows[whole, :-1].reshape(whole.sum(), -1)]
    slopes = np.linalg.lstsq(design, windows[whole, -1])[0]
    residuals = windows[whole, -1] - design @ slopes
    covariance = residuals.T @ residuals / (len(design) - len(slopes))
    half = np.random.default_rng(seed).multivariate_normal(np.zeros(size), covariance, (steps, _PATHS // 2))
    recent, paths = np.tile(known[-lags:].ravel(), (_PATHS, 1)), []
    for shocks in np.concatenate([half, -half], axis=1):
        paths.append(slopes[0] + recent @ slopes[1:] + shocks)
        recent = np.c_[recent[:, size:], paths[-1]]
    return np.transpose(paths, (0, 2, 1))


def _fresh(targets: Targets, names: list[str]) -> np.ndarray:
    """The rows in which no value has been carried across a gap of more than a quarter."""
    aged = [targets.published[name].shift(targets.delays[name]).ffill(limit=2).notna() for name in names]
    return np.all(aged, axis=0)


def _vector_autoregression(targets: Targets, seed: int) -> np.ndarray:
    """Of each series' latest value, for those that begin with the sample."""
    year, found = _year(targets), targets.empty()
    names = list(targets.published.iloc[: FEWEST_YEARS * year].dropna(axis=1, how="all").columns)
    known, fresh, lags = targets.known[names].to_numpy(), _fresh(targets, names), max(_VAR_MONTHS * year // 12, 1)
    steps = max(targets.horizons) + max(targets.delays.values())
    for k, origin in enumerate(targets.origins if len(names) > 1 else ()):
        paths = _simulated(known[: origin + 1], fresh[: origin + 1], lags, steps, child_seed(seed, 8, origin))
        for j, name in enumerate(targets.names):
            if name in names:
                found[k, :, j] = as_quantiles(
                    paths[np.add(targets.horizons, targets.delays[name] - 1), names.index(name)]
                )
    return found


def _from_flows(targets: Targets, seed: int) -> np.ndarray:
    """After Barnichon and Nekarda (2012): a VAR forecasts the flows, and they move the stock.

    The VAR has the logs of the two flows, and the change in that of the stock.
    """
    found, flows = targets.empty(), find_flows(targets.published.dropna(axis=1, how="all").columns)
    if flows is None or flows.stock not in targets.names or targets.delays[flows.stock]:
        return found
    levels = pd.DataFrame(flows.levels(targets.known).T)
    logs = levels.where(levels > 0).transform(np.log).ffill()
    known, fresh = np.c_[logs[0].diff(), logs[[1, 2]]], _fresh(targets, list(flows[:3]))
    delay, horizon = targets.delays[flows.finding], max(targets.horizons)
    for k, origin in enumerate(targets.origins):
        rows = slice(max(origin + 1 - _FLOW_YEARS * _year(targets), 0), origin + 1)
        paths = _simulated(known[rows], fresh[rows], _FLOW_LAGS, horizon + delay, child_seed(seed, 9, origin))
        rates = np.exp(np.concatenate([np.tile(known[origin, :, None], _PATHS)[None], paths])[delay:, 1:])
        stocks = [np.full(_PATHS, levels[0][origin])]
        for finding, separation in rates[:horizon]:
            stocks.append(flows.next_stock(stocks[-1], finding, separation))
        values = np.array(stocks)[list(targets.horizons)]
        logged = flows.stock.startswith("log_")
        found[k, :, targets.names.index(flows.stock)] = as_quantiles(np.log(values.clip(1e-6)) if logged else values)
    return found
