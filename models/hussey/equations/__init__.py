"""One month of the labour market: values.py goes back in time, and masses.py forward. beliefs.py has the shocks.

Numbers in brackets are the paper's equations. Rows are productivities a, and n is the number of wage nodes.

    values (a, 2n + 1)   x(a, w) and j(a, w), the worker's and the firm's gains from a match, then an empty job's value
    masses (a, n + 1)    matches f(a, w), then empty jobs g(a)
    market (2, a)        each productivity's share of the vacancies, and its workers' share of all who search

Values and masses are dated after matching. A wage between two nodes is a lottery over them, written as a fractional
index: its place. A threshold between two nodes divides their cells. So no choice jumps when the economy moves a little.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .nodes import inner


class Economy(NamedTuple):
    """What the compiled equations read. `move` is τ(a′|a), with a in rows, and `entrants` is h(a)."""

    a: np.ndarray
    efficiency: np.ndarray  # a^(1/(1−α)), to which a job's output and capital are proportional
    move: np.ndarray
    entrants: np.ndarray
    wages: np.ndarray
    mixing: float
    b: float
    chi: float
    nu: float
    kappa: float
    ell: float
    psi: float
    p: float
    pi: float


class Plans(NamedTuple):
    """The choices of each month, which is the first axis."""

    meeting: np.ndarray  # pV, the chance that a vacancy meets a worker
    posts: np.ndarray  # (a) the share of empty jobs that post a vacancy
    survives: np.ndarray  # (a) the share of matches that choose to go on
    searches: np.ndarray  # (a, w) the share that search, by the wage that they bring into the month
    limits: np.ndarray  # (a, 4) places of the lowest and the highest wage without search, then with it
    bargains: np.ndarray  # (a, fallback) place of the wage won against unemployment (0) or a worse job (its row + 1)


def blank_plans(e: Economy, months: int) -> Plans:
    jobs, wages = len(e.a), len(e.wages)
    shapes = (), (jobs,), (jobs,), (jobs, wages), (jobs, 4), (jobs, jobs)
    return Plans(*(np.zeros((months, *shape)) for shape in shapes))


def rental_rate(p: Mapping[str, float]) -> float:
    """Equation (36) in the steady state."""
    return 1 / p["beta"] - 1 + p["delta"]


def net_output(alpha: float, z: np.ndarray | float, r: np.ndarray | float) -> np.ndarray:
    """Output less rent at a = 1, under the best choice of capital in equation (4)."""
    return np.asarray((1 - alpha) * (alpha / r) ** (alpha / (1 - alpha)) * z ** (1 / (1 - alpha)))


@inner
def finding_rate(e: Economy, meeting: float) -> float:
    """(14): pS from pV."""
    return e.ell * (e.ell / meeting) ** ((1 - e.psi) / e.psi)
