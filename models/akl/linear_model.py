"""The paper's linearized model (appendix I): monthly, with ten abilities, no wage floor and no layoffs.

In each market, with κ/q(θ) = κ (1 + θ^ν)^(1/ν) and p = θ q,

    κ/q(θ) = β E[(1 − γ)(y e^a′ − z) − γ κ θ′ + (1 − s) κ/q(θ′)]        u′ = s (1 − u) + (1 − p) u

Both are taken to first order around a = 0. Defaults are the first column of Table 10.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from estim.errors import SolveError
from estim.numerics.caching import cached_njit
from estim.parameters import Parameter, Prior
from estim.statespace import Model, Solution

from ..declared import JFR, JSR, POSITIVE, UNIT, UR
from ..nber import RECESSIONS
from .shared import paper

BETA = 1 / 1.00415
MARKETS = 10
_MARGIN = 1.075  # the paper's ϖ, which keeps the lowest ability above home production


class Policy(NamedTuple):
    """The state x is the last month's a, then each market's unemployment less its steady state.

    Once the month's shock is in a, the outputs are `steady` + `loadings` x, and x moves to `transition` x.
    `spread` times standard normals draws x from its stationary law. `theta` + `theta_slope` a is tightness.
    """

    rho: float
    sigma: float
    steady: np.ndarray
    loadings: np.ndarray
    transition: np.ndarray
    spread: np.ndarray
    theta: np.ndarray
    theta_slope: np.ndarray


def abilities(params: Mapping[str, float], markets: int = MARKETS) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Abilities, weights and home production. The cells are equal, and a lone market has the mean ability."""
    shape, ratio, zeta = (params["ability_a"], params["ability_b"]), params["z_ratio"], params["zeta"]
    mean, edges = shape[0] / sum(shape), np.linspace(0, 1, markets + 1)
    y_min = _MARGIN + (ratio - zeta) / (1 - ratio) * mean
    y = y_min + ((edges[1:] + edges[:-1]) / 2 if markets > 1 else np.array([mean]))
    return y, np.diff(betainc(*shape, edges)), (ratio - zeta) * (y_min + mean) + zeta * y


def solve(params: Mapping[str, float], accuracy: str, markets: int = MARKETS) -> Solution:
    rho, sigma, gamma, s, nu, kappa = (params[name] for name in ("rho", "sigma", "gamma", "s", "nu", "kappa"))
    y, weight, z = abilities(params, markets)

    def excess(theta: np.ndarray) -> np.ndarray:
        cost = kappa * (1 + theta**nu) ** (1 / nu)
        return (1 - BETA * (1 - s)) * cost - BETA * ((1 - gamma) * (y - z) - gamma * kappa * theta)

    low, high = np.zeros(markets), (1 - gamma) * (y - z) / (gamma * kappa)
    if y[0] <= 0 or (excess(low) >= 0).any():
        raise SolveError("a market posts no vacancy in its steady state, so it cannot be linearized: lower kappa")
    for _ in range(70):  # bisection, all markets at once
        theta = (low + high) / 2
        above = excess(theta) > 0
        low, high = np.where(above, low, theta), np.where(above, theta, high)

    q = (1 + theta**nu) ** (-1 / nu)
    p, cost_slope = theta * q, kappa * (theta * q) ** (nu - 1)
    theta_slope = BETA * rho * (1 - gamma) * y / (cost_slope * (1 - BETA * rho * (1 - s)) + BETA * rho * gamma * kappa)
    p_slope, u = q ** (1 + nu) * theta_slope, s / (s + p)
    ur = weight @ u
    jfr = weight @ (p * u) / ur

    steady = np.array([jfr, s, ur, 0.0, weight @ (theta * u)])
    loadings = np.zeros((len(steady), 1 + markets))
    loadings[0] = np.r_[weight @ (p_slope * u), weight * (p - jfr)] / ur
    loadings[2, 1:], loadings[3, 0] = weight, 1
    loadings[4] = np.r_[weight @ (theta_slope * u), weight * theta]
    transition = np.diag(np.r_[1, 1 - s - p])
    transition[1:, 0] = -p_slope * u
    spread = _stationary_spread(transition * np.r_[rho, np.ones(markets)], sigma * transition[:, 0])
    policy = Policy(rho, sigma, steady, loadings, transition, spread, theta, theta_slope)
    return Solution(policy, residual=float(np.abs(excess(theta)).max()))


def _stationary_spread(slopes: np.ndarray, impact: np.ndarray) -> np.ndarray:
    """The symmetric root of the covariance of x′ = slopes x + impact e."""
    size = len(impact)
    covariance = np.linalg.solve(np.eye(size**2) - np.kron(slopes, slopes), np.kron(impact, impact))
    variances, axes = np.linalg.eigh(covariance.reshape(size, size))
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T


@cached_njit()
def first_state(normals: np.ndarray, policy: Policy, state: np.ndarray) -> None:
    state[:] = policy.spread @ normals


@cached_njit()
def step(state: np.ndarray, shocks: np.ndarray, season: int, policy: Policy, outputs: np.ndarray) -> None:
    state[0] = policy.rho * state[0] + policy.sigma * shocks[0, 0]
    outputs[:] = policy.steady + policy.loadings @ state
    state[:] = policy.transition @ state


_ESTIMATED = (
    Parameter("rho", 0.9648, UNIT, scale=0.005, prior=Prior("beta", 0.92, 0.04),
              meaning="monthly persistence of log productivity"),
    Parameter("sigma", 0.0296, UNIT, scale=0.001, prior=Prior("gamma", 0.02, 0.015),
              meaning="sd of its monthly innovation"),
    Parameter("gamma", 0.3408, UNIT, scale=0.02, prior=Prior("beta", 0.5, 0.2), meaning="workers' bargaining power"),
    Parameter("zeta", 0.9189, UNIT, scale=0.02, prior=Prior("beta", 0.65, 0.2),
              meaning="indexation of home production to ability"),
    Parameter("s", 0.025, UNIT, scale=0.0001, prior=Prior("gamma", 0.025, 0.01), meaning="monthly separation rate"),
    Parameter("nu", 0.7462, (0.1, 10.0), scale=0.02, prior=Prior("gamma", 1.0, 0.5),
              meaning="curvature of the matching function"),
    Parameter("kappa", 0.5648, POSITIVE, scale=0.03, prior=Prior("gamma", 0.45, 0.25), meaning="cost of a vacancy"),
    Parameter("sigma_ur", 0.0065, UNIT, scale=0.0002, prior=Prior("gamma", 0.005, 0.003),
              meaning="sd of the measurement error on ur"),
    Parameter("sigma_jsr", 0.0029, UNIT, scale=0.0001, prior=Prior("gamma", 0.002, 0.0015),
              meaning="sd of the measurement error on jsr"),
)  # fmt: skip
_CALIBRATED = (
    Parameter("z_ratio", 0.75, UNIT, fixed=True, meaning="mean home production over mean ability"),
    Parameter("ability_a", 2.0, POSITIVE, fixed=True, meaning="first shape of the abilities' Beta law"),
    Parameter("ability_b", 5.5, POSITIVE, fixed=True, meaning="second shape of the abilities' Beta law"),
)

linear = Model(
    name="akl-linear",
    description="Adjemian, Karamé and Langot (2021), linearized: monthly, 10 abilities, no floor and no layoffs",
    parameters=_ESTIMATED + _CALIBRATED,
    states=["a", *(f"u_gap_{market + 1}" for market in range(MARKETS))],
    shocks=["productivity"],
    observables=[replace(JFR, error=0.0), JSR, UR],
    extras={"a": "log productivity shock", "vacancies": "vacancy rate"},
    recipe="worker-flows",
    solve=solve,
    first_state=first_state,
    step=step,
    linear=True,
    errors="var",
    long_run=True,
    published={parameter.name: parameter.default for parameter in _ESTIMATED},
    units={"a": "log points", **dict.fromkeys(("jfr", "jsr", "ur", "vacancies"), "fraction")},
    recessions=RECESSIONS,
    replication=paper,
)
