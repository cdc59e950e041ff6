"""Rules for tightness and layoffs in a few aggregates, which replace the distribution of firms in a filter.

Steady states at several values of θ give three nonlinear curves: the log output per worker D(θ) = log z − (1−α) log N
at which firms want to stay, and their layoff and hiring rates s*(θ) and h*(θ). Away from a steady state, the hiring
gap g = log(f S / (h*(θ) N₋)) says how fast employment is adjusting. Then

    D(θ)  = log z − (1−α) log N₋ + a · (g, log z, m, Δ)
    log s = log s*(θ)            + b · (g, log z, m, Δ)

where m is a moving mean of past gaps and Δ is the week's innovation in log z. The coefficients a and b are fitted to
the linear solution's responses. The first rule has θ on both sides, as g depends on it; a table holds its solution.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from estim import SolveError

from .linear import responses
from .steady import SteadyState

MEMORY = 0.6  # the weekly persistence of m
_ROOTS = np.array([0.1, 0.5, 1.0, 1.7, 2.5])  # √θ at the steady states, as multiples of its own value
_LOWEST_ROOT = 0.03  # where the table ends: hiring has all but stopped
_MOST_FINDING = 0.95  # a weekly chance, which must stay below one
_TABLE = 512  # rows


class Rules(NamedTuple):
    """A row of `table` has θ, f, log(f/h*) and log s*. It is read at (index − `first`) × `density`.

    The index has the coefficients `tightness` on log z, log(S/N₋), m, Δ and log N₋, and then a constant. The labour
    force is one. `slack` is log(S/N) in the steady state, `slack_slope` its lasting elasticity to z, and `layoff_rate`
    the steady state's.
    """

    table: np.ndarray
    first: float
    density: float
    tightness: tuple[float, ...]
    layoffs: tuple[float, ...]
    slack: float
    slack_slope: float
    layoff_rate: float


class Policy(NamedTuple):
    """`job_flows` has the log reallocation rate as a line in √θ, and `levels` the gaps of the optional series."""

    rules: Rules
    quit: float
    rho_z: float
    sigma_z: float
    job_flows: tuple[float, float]
    levels: tuple[float, ...]


def neighbours(steady: SteadyState) -> list[SteadyState]:
    """Steady states from a slump to a boom, with this one in the middle."""
    e = steady.economy
    if not e.finding(steady.theta) < _MOST_FINDING / 2:
        raise SolveError(f"seekers find jobs at a weekly rate of {e.finding(steady.theta):.2g}: lower mu or theta")
    highest = min(_ROOTS[-1], (_MOST_FINDING / e.finding(steady.theta)) ** (0.5 / (1 - e.psi)))
    roots = np.where(_ROOTS > 1, 1 + (_ROOTS - 1) * (highest - 1) / (_ROOTS[-1] - 1), _ROOTS)

    def solve(theta: float) -> SteadyState:
        return SteadyState(e, theta, steady.nodes, steady.band + np.log(e.base_wage(theta) / e.base_wage(steady.theta)))

    return [steady if root == 1 else solve(steady.theta * root**2) for root in roots]


def rules(states: list[SteadyState]) -> Rules:
    steady = states[len(states) // 2]
    e = steady.economy
    roots = np.sqrt([state.theta / steady.theta for state in states])
    levels = [(-(1 - e.alpha) * np.log(s.employment / steady.employment), np.log(s.layoff_rate)) for s in states]
    curves = polynomial.polyfit(roots, levels, len(states) - 1)
    demand_slope, layoff_slope = polynomial.polyval(1.0, polynomial.polyder(curves)) / 2  # in log θ
    hiring_slope = layoff_slope * steady.layoff_rate / (e.quit_rate + steady.layoff_rate)

    r = responses(steady)
    before = np.r_[0, r.employment[:-1]]
    gap, memory = r.hires - before - hiring_slope * r.theta, np.zeros(len(before))
    for week in range(1, len(gap)):
        memory[week] = MEMORY * memory[week - 1] + (1 - MEMORY) * gap[week - 1]
    regressors = np.c_[gap, r.z, memory, np.arange(len(gap)) == 0]
    outcomes = np.c_[demand_slope * r.theta - r.z + (1 - e.alpha) * before, r.layoffs - before - layoff_slope * r.theta]
    weights = np.r_[np.ones(len(gap) - 1), (1 - e.rho_z**2) ** -0.5][:, None]  # the last week stands for all later ones
    a, b = np.linalg.lstsq(weights * regressors, weights * outcomes)[0].T

    root = np.geomspace(_LOWEST_ROOT, roots[-1], 4 * _TABLE)
    theta = steady.theta * root**2
    demand, log_layoff = polynomial.polyval(root, curves)
    hiring = np.log(e.finding(theta) / (e.quit_rate + np.exp(log_layoff)))
    index = demand - a[0] * hiring
    if not (np.diff(index) > 0).all():
        raise SolveError("tightness does not rise with productivity in the reduced model: bring tau nearer its default")
    even = np.linspace(index[0], index[-1], _TABLE)
    table = np.array([np.interp(even, index, column) for column in (theta, e.finding(theta), hiring, log_layoff)])
    slack = np.log(steady.seekers / steady.employment)
    return Rules(
        table=np.ascontiguousarray(table.T),
        first=float(even[0]),
        density=float(1 / (even[1] - even[0])),
        tightness=tuple(map(float, (1 + a[1], a[0], a[2], a[3], e.alpha - 1, (e.alpha - 1) * np.log1p(np.exp(slack))))),
        layoffs=tuple(b.tolist()),
        slack=float(slack),
        slack_slope=float(-r.employment[-1] / r.z[-1] * (1 + np.exp(-slack))),
        layoff_rate=steady.layoff_rate,
    )
