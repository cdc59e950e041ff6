"""The step: a month of the reduced model, measured as the data are."""

import math

import numpy as np

from .equations import WEEKS_A_MONTH, next_week
from .solution.reduction import MEMORY, Policy

_MOST_LAYOFFS = 0.5


def first_state(normals: np.ndarray, p: Policy, state: np.ndarray) -> None:
    """Productivity from its stationary distribution, and the stocks near the levels that go with it."""
    z = p.sigma_z / math.sqrt(1 - p.rho_z**2) * normals[0]
    slack = p.rules.slack + min(max(p.rules.slack_slope * z, -1.0), 1.0) + 0.1 * normals[1]
    n = 1 / (1 + math.exp(slack))
    u = (1 - n) / (1 + p.quit / p.rules.layoff_rate * math.exp(0.1 * normals[2]))
    state[0], state[1], state[2], state[3] = z, n, u, 0.0
    state[4:] = n


def week(z: float, news: float, n: float, memory: float, p: Policy) -> tuple[float, float, float, float]:
    """Tightness, the finding and layoff rates, and the hiring gap, given last week's employment."""
    table, a, b = p.rules.table, p.rules.tightness, p.rules.layoffs
    log_n = math.log(n)
    slack = math.log(1 - n) - log_n
    index = a[0] * z + a[1] * slack + a[2] * memory + a[3] * news + a[4] * log_n + a[5]
    place = (index - p.rules.first) * p.rules.density
    place = min(place, len(table) - 1.000001) if place > 0 else 0.0
    row = int(place)
    up = place - row
    theta = table[row, 0] + up * (table[row + 1, 0] - table[row, 0])
    finding = table[row, 1] + up * (table[row + 1, 1] - table[row, 1])
    gap = table[row, 2] + up * (table[row + 1, 2] - table[row, 2]) + slack
    usual = table[row, 3] + up * (table[row + 1, 3] - table[row, 3])
    layoff = math.exp(usual + b[0] * gap + b[1] * z + b[2] * memory + b[3] * news)
    return theta, finding, min(layoff, _MOST_LAYOFFS * (1 - p.quit)), gap


def month(state: np.ndarray, shocks: np.ndarray, p: Policy, extras: np.ndarray) -> tuple[float, ...]:
    """From one survey to the next. Returns jfr, jsr, ur, the vacancy rate, and the U-to-E and E-to-U rates."""
    z, n, u, memory = state[0], state[1], state[2], state[3]
    workers, were_employed, were_unemployed = (n, u, 1 - n - u), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
    still_unemployed, vacancies, mean_theta = 1.0, 0.0, 0.0
    for t in range(WEEKS_A_MONTH):
        news = p.sigma_z * shocks[t, 0]
        z = p.rho_z * z + news
        theta, finding, layoff, gap = week(z, news, workers[0], memory, p)
        memory = MEMORY * memory + (1 - MEMORY) * gap
        still_unemployed *= 1 - finding
        vacancies += theta * (1 - workers[0]) / WEEKS_A_MONTH
        mean_theta += theta / WEEKS_A_MONTH
        workers = next_week(workers, finding, layoff, p.quit)
        were_employed = next_week(were_employed, finding, layoff, p.quit)
        were_unemployed = next_week(were_unemployed, finding, layoff, p.quit)
    state[0], state[1], state[2], state[3] = z, workers[0], workers[1], memory
    extras[0], extras[1], extras[2], extras[3] = z, workers[1] / (workers[0] + workers[1]), workers[0], mean_theta
    short_term = workers[1] - still_unemployed * u
    return 1 - still_unemployed, short_term / n, u / (n + u), vacancies / (n + u), were_unemployed[0], were_employed[1]


def step_in_levels(state: np.ndarray, shocks: np.ndarray, season: int, p: Policy, outputs: np.ndarray) -> None:
    rates = month(state, shocks, p, outputs[3:])
    outputs[0], outputs[1], outputs[2] = rates[0], rates[1], rates[2]


def step(state: np.ndarray, shocks: np.ndarray, season: int, p: Policy, outputs: np.ndarray) -> None:
    """The last three states are employment at the three surveys before this month's."""
    growth = 2 * (state[1] - state[6]) / (state[1] + state[6])
    state[4], state[5], state[6] = state[1], state[4], state[5]
    rates = month(state, shocks, p, outputs[8:])
    for j in range(3):
        outputs[j], outputs[3 + j] = math.log(rates[j]), math.log(rates[3 + j]) + p.levels[j]
    # Creation less destruction is net growth, and their product is that of the steady state at this tightness.
    usual = p.job_flows[0] + p.job_flows[1] * math.sqrt(outputs[11])
    tilt = math.asinh(growth / (2 * math.exp(usual)))
    outputs[6], outputs[7] = usual + tilt + p.levels[3], usual - tilt + p.levels[4]
