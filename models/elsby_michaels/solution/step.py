"""The reduced model from one month's survey to the next, with the flows as the data recipes measure them.

The state is u, the log deviations of p, μ and λ, and their moving averages.
"""

import math
from typing import Any, NamedTuple

import numpy as np

WEEKS = 4  # in a month
WIDEST = 4.0  # log deviation that a rule may return, and
LIKELIEST = 0.95  # weekly chance: they keep u between 0 and 1 however far a particle strays


class Rules(NamedTuple):
    """The steady state; the coefficients of the `terms` in log(θ/θ̄) and log(s/s̄); and the shocks' processes.

    `decay` and `memory` are the weekly persistence of the shocks and of their averages.
    """

    theta: float
    f: float
    s: float
    u: float
    psi: float
    for_theta: tuple[float, ...]
    for_s: tuple[float, ...]
    decay: tuple[float, ...]
    sigma: tuple[float, ...]
    spread: tuple[float, ...]
    memory: float
    vacancy_level: float


def terms(u: Any, p: Any, mu: Any, lam: Any, past_p: Any, past_mu: Any, past_lam: Any) -> tuple[Any, ...]:
    """Every argument is a log deviation from the steady state."""
    return (
        u, p, mu, lam, past_p, past_mu, past_lam,
        p * p, mu * mu, lam * lam, p * mu, p * lam, mu * lam, u * p, u * mu, u * lam,
    )  # fmt: skip


def first_state(normals: np.ndarray, rules: Rules, state: np.ndarray) -> None:
    """Shocks from their long-run distribution, with the averages that they lead one to expect. u is spread widely."""
    state[0] = 1 / (1 + (1 / rules.u - 1) * math.exp(-0.25 * normals[0]))
    for j in range(3):
        state[1 + j] = rules.spread[j] * normals[1 + j]
        state[4 + j] = state[1 + j] * rules.decay[j] * (1 - rules.memory) / (1 - rules.memory * rules.decay[j])


def month(state: np.ndarray, shocks: np.ndarray, rules: Rules) -> tuple[float, float, float]:
    """Moves the state. Returns the share of the unemployed who find no job, and mean vacancies and tightness."""
    for j in range(3):
        state[1 + j] += rules.sigma[j] * shocks[0, j]
    staying, vacancies, tightness = 1.0, 0.0, 0.0
    for _ in range(WEEKS):
        u = state[0]
        log_theta = log_s = 0.0
        regressors = terms(math.log(u / rules.u), state[1], state[2], state[3], state[4], state[5], state[6])
        for j in range(len(regressors)):
            log_theta += rules.for_theta[j] * regressors[j]
            log_s += rules.for_s[j] * regressors[j]
        log_theta, log_s = min(max(log_theta, -WIDEST), WIDEST), min(max(log_s, -WIDEST), WIDEST)
        theta = rules.theta * math.exp(log_theta)
        s = min(rules.s * math.exp(log_s), LIKELIEST)
        f = min(rules.f * math.exp(state[2] + (1 - rules.psi) * log_theta), LIKELIEST)
        state[0] = u + s * (1 - u) - f * u
        staying, vacancies, tightness = staying * (1 - f), vacancies + theta * u / WEEKS, tightness + theta / WEEKS
        for j in range(3):
            state[4 + j] = rules.memory * state[4 + j] + (1 - rules.memory) * state[1 + j]
            state[1 + j] *= rules.decay[j]
    return staying, vacancies, tightness


def arrival_rates(u: float, next_u: float, staying: float) -> tuple[float, float]:
    """Shimer's monthly f and s. Each round takes about nine tenths off the error in s, which starts near 1%."""
    f = -math.log(staying)
    s = f * (next_u - staying * u) / ((1 - staying) * (1 - next_u))
    for _ in range(2):
        left = staying * math.exp(-s)
        s = (f + s) * (next_u - left * u) / (1 - left)
    return f, s


def write_extras(state: np.ndarray, tightness: float, outputs: np.ndarray, first: int) -> None:
    for j in range(4):
        outputs[first + j] = state[j]
    outputs[first + 4] = tightness


def step_in_logs(state: np.ndarray, shocks: np.ndarray, season: int, rules: Rules, outputs: np.ndarray) -> None:
    u = state[0]
    staying, vacancies, tightness = month(state, shocks, rules)
    f, s = arrival_rates(u, state[0], staying)
    outputs[0], outputs[1], outputs[2] = math.log(f), math.log(s), math.log(u)
    outputs[3] = math.log(vacancies) + rules.vacancy_level
    write_extras(state, tightness, outputs, 4)


def step_in_levels(state: np.ndarray, shocks: np.ndarray, season: int, rules: Rules, outputs: np.ndarray) -> None:
    u = state[0]
    staying, _, tightness = month(state, shocks, rules)
    outputs[0], outputs[1], outputs[2] = 1 - staying, (state[0] - staying * u) / (1 - u), u
    write_extras(state, tightness, outputs, 3)
