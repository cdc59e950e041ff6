"""The Mortensen-Pissarides model of Table 2, panels B and C: one worker to a firm, and the same G and λ.

A new match draws x from G, and is turned down below the threshold R at which an old one ends.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, fsolve

from .. import equations as eq
from ..equations import Economy


def _job_value(e: Economy, p: float, r: float) -> float:
    """A match's surplus before its x is known."""
    return float(p * eq.excess(e, r, eq.above(e, r)) / (1 - e.beta * (1 - e.lam)))


def _gaps(e: Economy, p: float, r: float, theta: float) -> tuple[float, float]:
    """Job creation and job destruction."""
    surplus = _job_value(e, p, r)
    outside = e.b + e.eta * e.beta * e.c * theta / (1 - e.eta)
    return eq.hiring_cost(e, theta, e.mu) - (1 - e.eta) * surplus, p * r + e.beta * e.lam * surplus - outside


def _matching(e: Economy, f: float, s: float, eta: float) -> tuple[Economy, float]:
    """The μ, c and b that give these flows at the economy's tightness; and R."""
    r = e.x_min * (1 - s / e.lam) ** (-1 / e.k)
    e = replace(e, eta=eta, mu=f / eq.above(e, r) / eq.finding_rate(e, e.theta, 1.0))
    e = replace(e, c=e.c * (1 - eta) * _job_value(e, 1, r) / eq.hiring_cost(e, e.theta, e.mu))
    return replace(e, b=e.b + _gaps(e, 1, r, e.theta)[1]), r


def _outcomes(e: Economy, r: float) -> dict[str, float]:
    def logs(p: float) -> np.ndarray:
        threshold, theta = fsolve(lambda x: _gaps(e, p, *x), [r, e.theta], xtol=1e-11)
        f, s = eq.finding_rate(e, theta, e.mu) * eq.above(e, threshold), e.lam * (1 - eq.above(e, threshold))
        return np.log([f, s, theta * s / (s + f), theta, p * threshold / e.x_min])

    *changes, product = logs(1.0001) - logs(1 / 1.0001)
    found = dict(zip(("f", "s", "vacancies", "theta"), np.divide(changes, product).tolist(), strict=True))
    return found | {"inflow": e.lam * (1 - eq.above(e, r)), "b_share": e.b * e.x_min / r}


def given_inflow(e: Economy, f: float, s: float, s_elasticity: float) -> dict[str, float]:
    """Panel B: elasticities to output per worker, with η chosen to give that of s. Also `inflow` and `b_share`."""

    def at(eta: float) -> dict[str, float]:
        return _outcomes(*_matching(e, f, s, eta))

    return at(brentq(lambda eta: at(eta)["s"] - s_elasticity, 0.3, 0.98))


def given_finding(e: Economy, f: float, f_elasticity: float, s_elasticity: float) -> dict[str, float]:
    """Panel C: the same, with the mean inflow rate chosen to give the elasticity of f."""
    s = brentq(lambda s: given_inflow(e, f, s, s_elasticity)["f"] - f_elasticity, 0.15 * e.lam, 0.5 * e.lam)
    return given_inflow(e, f, s, s_elasticity)
