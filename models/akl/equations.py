"""The economics of Adjemian, Karamé and Langot (2021), in plain float64, to read beside the paper.

One market holds the workers of one ability y. Its state is its employment rate n and the log productivity a
that all markets share. `value` is the paper's Θ(n, a): what a job that is filled next week is worth today.
A period is a week.
"""

import math
from typing import NamedTuple

import numpy as np

from estim.numerics import cached_njit
from estim.solver.kinked import evaluate

BETA = 1.05 ** (-1 / 52)
EMPLOYMENT_RANGE = (0.0, 1.0)
SHORT_TERM_WEEKS = 5
PAPER_ORDER, GRID_ORDER = 3, 7  # nodes in employment of the two solutions. The paper's has as many in a
TINY = 1e-9  # keeps ratios finite when nobody works, or everybody


class Economy(NamedTuple):
    """The parameters that all markets share."""

    rho: float
    sigma: float
    gamma: float
    zeta: float
    z0: float
    w_min: float
    s: float
    nu: float
    kappa: float
    phi: float
    eta: float


class Policy(NamedTuple):
    """A solved model. `coefficients[market]` and `a_range` describe that market's Θ, as a `Surface`.

    It is a polynomial in n or, if `rooted`, in √n. The root follows the firing cost's steep rise from n = 0.
    """

    economy: Economy
    ability: np.ndarray
    weight: np.ndarray
    coefficients: np.ndarray
    a_range: tuple[float, float]
    rooted: bool


@cached_njit()
def expected_value(policy: Policy, market: int, n: float, a: float) -> float:
    """Θ(n, a) in one market."""
    x = math.sqrt(max(n, 0.0)) if policy.rooted else n
    return evaluate(policy.coefficients[market], EMPLOYMENT_RANGE, policy.a_range, x, a)


@cached_njit()
def tightness(value: float, e: Economy) -> float:
    """Vacancies per unemployed worker, from free entry: κ / q(θ) = Θ, with q(θ) = (1 + θ^ν)^(−1/ν)."""
    return ((value / e.kappa) ** e.nu - 1) ** (1 / e.nu) if value > e.kappa else 0.0


@cached_njit()
def finding_rate(value: float, e: Economy) -> float:
    """p = θ q(θ)."""
    return (1 - (e.kappa / value) ** e.nu) ** (1 / e.nu) if value > e.kappa else 0.0


@cached_njit()
def closure_value(n: float, e: Economy) -> float:
    """−F′((1 − s) n): minus the marginal cost of firing the last worker."""
    return -e.phi * ((1 - e.s) * max(n, 0.0)) ** e.eta


@cached_njit()
def next_employment(n: float, value: float, e: Economy) -> float:
    """The four regimes of section 2.5."""
    stayers = (1 - e.s) * n
    if value > e.kappa:  # 1. hiring
        return stayers + finding_rate(value, e) * (1 - n)
    if value >= 0:  # 2. hoarding
        return stayers
    if value > closure_value(n, e):  # 3. firing, until F′(layoffs) = −Θ
        return stayers - (-value / e.phi) ** (1 / e.eta)
    return 0.0  # 4. closure


@cached_njit()
def opportunity_cost(y: float, e: Economy) -> float:
    """What a worker of this ability has without a job."""
    return e.z0 + e.zeta * (y - e.z0)


@cached_njit()
def wage(a: float, value: float, y: float, e: Economy) -> float:
    """The Nash wage, or the floor if that is higher (section 2.4)."""
    nash = e.gamma * (y * math.exp(a) + e.kappa * tightness(value, e)) + (1 - e.gamma) * opportunity_cost(y, e)
    return max(nash, e.w_min)


@cached_njit()
def job_value(n: float, a: float, value: float, y: float, e: Economy) -> float:
    """J, the value of a filled job. The model's one functional equation is Θ(n, a) = β E J(n′, a′)."""
    kept = value if value >= 0 else max(value, closure_value(n, e))
    return y * math.exp(a) - wage(a, value, y, e) + (1 - e.s) * kept


@cached_njit()
def first_state(normals: np.ndarray, policy: Policy, state: np.ndarray) -> None:
    """Productivity from its stationary distribution, and each market's employment uniform (appendix C.3)."""
    e, markets = policy.economy, policy.ability.size
    state[0] = e.sigma / math.sqrt(1 - e.rho**2) * normals[0]
    for market in range(markets):
        n = 0.5 * math.erfc(-normals[1 + market] / math.sqrt(2))
        state[1 + market], state[1 + markets + market] = n, 1 - n


@cached_njit()
def step(state: np.ndarray, shocks: np.ndarray, season: int, policy: Policy, outputs: np.ndarray) -> None:
    """From one survey week to the next, four or five weeks later, and what the survey finds (appendix A.2).

    The state is a, each market's employment, and each market's unemployed who found no job in the last week.
    A four-week month needs those to count who has been out of work for five weeks.
    """
    e, weeks, markets = policy.economy, len(shocks), policy.ability.size
    a = state[0]
    unemployed = long_term = employed = output = 0.0
    for market in range(markets):
        a, n, unmatched = state[0], state[1 + market], state[1 + markets + market]
        survivors = unmatched if weeks < SHORT_TERM_WEEKS else 1 - n
        u = 1 - n
        for week in range(weeks):
            a = e.rho * a + e.sigma * shocks[week, 0]
            value = expected_value(policy, market, n, a)
            u = 1 - n
            p = finding_rate(value, e)
            survivors, unmatched = survivors * (1 - p), u * (1 - p)
            n = next_employment(n, value, e)
        state[1 + market], state[1 + markets + market] = n, unmatched

        weight = policy.weight[market]
        unemployed += weight * u
        long_term += weight * survivors
        employed += weight * n
        output += weight * n * policy.ability[market]
    state[0] = a
    outputs[0] = 1 - long_term / max(unemployed, TINY)  # jfr
    outputs[1] = (1 - employed - long_term) / max(1 - unemployed, TINY)  # jsr
    outputs[2] = unemployed  # ur
    outputs[3] = a
    outputs[4] = employed  # after this week's hires and layoffs
    outputs[5] = math.exp(a) * output / max(employed, TINY)  # output per worker
