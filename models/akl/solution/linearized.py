"""The paper's linearized model (appendix I): monthly, with ten abilities, no wage floor and no layoffs.

In each market, with κ/q(θ) = κ (1 + θ^ν)^(1/ν) and p = θ q,

    κ/q(θ) = β E[(1 − γ)(y e^a′ − z) − γ κ θ′ + (1 − s) κ/q(θ′)]        u′ = s (1 − u) + (1 − p) u

Both are taken to first order around a = 0.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import brentq
from scipy.special import betainc

from estim import Solution, SolveError

from .linearized_step import Policy

BETA = 1 / 1.00415
MARKETS = 10
_MARGIN = 1.075  # the paper's ϖ, which keeps the lowest ability above home production


def abilities(params: Mapping[str, float], markets: int = MARKETS) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Abilities, weights and home production. The cells are equal, and a lone market has the mean ability."""
    shape, ratio, zeta = (params["ability_a"], params["ability_b"]), params["z_ratio"], params["zeta"]
    mean = shape[0] / sum(shape)
    edges = np.linspace(0, 1, markets + 1)
    y_min = _MARGIN + (ratio - zeta) / (1 - ratio) * mean
    y = y_min + ((edges[1:] + edges[:-1]) / 2 if markets > 1 else np.array([mean]))
    return y, np.diff(betainc(*shape, edges)), (ratio - zeta) * (y_min + mean) + zeta * y


def solve(params: Mapping[str, float], accuracy: str, markets: int = MARKETS) -> Solution:
    rho, sigma, gamma, s, nu, kappa = (params[name] for name in ("rho", "sigma", "gamma", "s", "nu", "kappa"))
    y, weight, z = abilities(params, markets)

    def excess(theta: Any, surplus: Any) -> Any:
        cost = kappa * (1 + theta**nu) ** (1 / nu)
        return (1 - BETA * (1 - s)) * cost - BETA * ((1 - gamma) * surplus - gamma * kappa * theta)

    if y[0] <= 0 or (excess(0.0, y - z) >= 0).any():
        raise SolveError("a market posts no vacancy in its steady state, so it cannot be linearized: lower kappa")
    highest = (1 - gamma) * (y - z).max() / (gamma * kappa)  # where the wage would take all of the surplus
    theta = np.array([brentq(excess, 0, highest, (surplus,), xtol=1e-300, maxiter=1000) for surplus in y - z])

    q = (1 + theta**nu) ** (-1 / nu)
    p = theta * q
    cost_slope = kappa * (theta * q) ** (nu - 1)
    theta_slope = BETA * rho * (1 - gamma) * y / (cost_slope * (1 - BETA * rho * (1 - s)) + BETA * rho * gamma * kappa)
    p_slope = q ** (1 + nu) * theta_slope
    u = s / (s + p)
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
    return Solution(policy, residual=float(np.abs(excess(theta, y - z)).max()))


def _stationary_spread(slopes: np.ndarray, impact: np.ndarray) -> np.ndarray:
    """The symmetric root of the covariance of x′ = slopes x + impact e."""
    variances, axes = np.linalg.eigh(solve_discrete_lyapunov(slopes, np.outer(impact, impact), method="direct"))
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
