"""Small models with answers that are known from elsewhere."""

import math
from collections import namedtuple
from dataclasses import replace

import numpy as np
import pandas as pd

from estim.parameters import Parameter, Prior
from estim.statespace import Model, Observable

POSITIVE = (0.0, math.inf)
Autoregression = namedtuple("Autoregression", "mean rho sigma")


def _stationary(normals, p, state):
    state[0] = p.sigma / math.sqrt(1 - p.rho**2) * normals[0]


def _autoregress(state, shocks, season, p, outputs):
    state[0] = p.rho * state[0] + p.sigma * shocks[0, 0]
    outputs[0] = p.mean + state[0]


def _solve(params, accuracy):
    return Autoregression(params["mean"], params["rho"], params["sigma"])


_AR1 = [
    Parameter("mean", 0.5, prior=Prior("normal", 0.0, 1.0)),
    Parameter("rho", 0.8, (-1.0, 1.0), prior=Prior("normal", 0.5, 0.3)),
    Parameter("sigma", 0.5, POSITIVE, prior=Prior("gamma", 0.5, 0.2)),
]

noisy_ar1 = Model(
    name="noisy-ar1",
    parameters=[*_AR1, Parameter("noise", 0.4, POSITIVE, prior=Prior("gamma", 0.4, 0.2))],
    states=["x"],
    shocks=["e"],
    observables=[Observable("y", "noise")],
    solve=_solve,
    first_state=_stationary,
    step=_autoregress,
    linear=True,
)


def ar1_data(periods, seed):
    """Drawn without the engine."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(0, 0.5 / 0.6), []
    for _ in range(periods):
        x = 0.8 * x + 0.5 * rng.normal()
        y.append(0.5 + x + 0.4 * rng.normal())
    return pd.DataFrame({"y": y}, pd.period_range("2000-01", periods=periods, freq="M"))


def ar1_loglik(y, mean=0.5, rho=0.8, sigma=0.5, noise=0.4):
    """The joint normal density, with no filter."""
    from scipy.stats import multivariate_normal

    y = np.asarray(y, float).ravel()
    t = np.flatnonzero(~np.isnan(y))
    covariance = sigma**2 / (1 - rho**2) * rho ** np.abs(t[:, None] - t) + noise**2 * np.eye(t.size)
    return multivariate_normal(np.full(t.size, mean), covariance).logpdf(y[t])


def _factor_step(state, shocks, season, p, outputs):
    state[0] = p.rho * state[0] + p.sigma * shocks[0, 0]
    outputs[0] = p.mean + state[0]
    outputs[1] = -0.5 * state[0]


factor = replace(
    noisy_ar1,
    name="factor",
    parameters=[*noisy_ar1.parameters, Parameter("noise_q", 0.6, POSITIVE, prior=Prior("gamma", 0.6, 0.3))],
    observables=[Observable("y", "noise"), Observable("q", "noise_q", quarterly=True)],
    step=_factor_step,
)


def _volatility_step(state, shocks, season, p, outputs):
    state[0] = p.rho * state[0] + p.sigma * shocks[0, 0]
    outputs[0], outputs[1] = 0.0, p.mean + state[0]


def _volatility_density(observed, outputs, p):
    return -0.5 * (math.log(2 * math.pi) + outputs[1] + observed[0] ** 2 * math.exp(-outputs[1]))


volatility = Model(
    name="volatility",
    parameters=_AR1,
    states=["x"],
    shocks=["e"],
    observables=[Observable("y")],
    extras={"log_variance": "log of the variance"},
    summary=["log_variance"],
    solve=_solve,
    first_state=_stationary,
    step=_volatility_step,
    log_density=_volatility_density,
)


def _diffuse(normals, sd, state):
    state[0] = math.sqrt(1e7) * normals[0]


def _level_step(state, shocks, season, sd, outputs):
    outputs[0] = state[0]
    state[0] += sd * shocks[0, 0]
    outputs[1] = state[0]


local_level = Model(
    name="local-level",
    frequency="Y",
    parameters=[Parameter("level_sd", 1469.1**0.5, POSITIVE), Parameter("noise", 15099**0.5, POSITIVE)],
    states=["level"],
    shocks=["e"],
    observables=[Observable("volume", "noise")],
    extras={"next_level": "next year's level"},
    summary=["next_level"],
    solve=lambda params, accuracy: params["level_sd"],
    first_state=_diffuse,
    step=_level_step,
    linear=True,
)
