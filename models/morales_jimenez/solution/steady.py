"""The steady state, as one system for Newton's method.

The unknowns are the logs of employment n and offers o at each node, of the reservation wage, and of κ. The nodes
move with the entry threshold. equations.py explains the symbols.
"""

from itertools import chain
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from estim import SolveError

from ..parameters import Economy
from .grids import TOP, Ladder

_TOLERANCE = 1e-11
_ROUNDS = 60
_STEP = 1e-30  # a complex step subtracts nothing, so it can be this small
_LENGTHS = 0.5 ** np.arange(12)  # of the line search
_SHARES = (0.09, 0.2, 0.04, 0.015, 0.4, 0.005)  # for `_guess`, tried in turn
_BENEFITS = "benefits alone exceed the opportunity cost of work: raise z_ratio, or lower b_ratio"


class Steady(NamedTuple):
    """Functions of productivity are columns (node, 1). `unknowns` can start a solve at other parameters."""

    ladder: Ladder
    n: np.ndarray
    h: np.ndarray
    w: np.ndarray
    p: np.ndarray
    W: np.ndarray
    J: np.ndarray
    reservation_wage: float
    output: float
    capital: float
    consumption: float
    log_kappa: float
    b: float
    psi: float
    unknowns: np.ndarray
    residual: float


def _rental_rate(e: Economy) -> float:
    return 1 / e.beta - 1 + e.depreciation


def _productivity(e: Economy, a: Any) -> Any:
    """Labour's marginal product, once capital has adjusted."""
    return (1 - e.alpha) * (e.alpha / _rental_rate(e)) ** (e.alpha / (1 - e.alpha)) * np.exp(a / (1 - e.alpha))


def _active(e: Economy, reservation_wage: Any) -> Ladder:
    """The firms that can pay the reservation wage."""
    threshold = (1 - e.alpha) * np.log(reservation_wage / _productivity(e, 0.0))
    return Ladder(np.where(threshold.real > 0, threshold, 0), e.shape, e.nodes)


def _implied(e: Economy, unknowns: np.ndarray) -> SimpleNamespace:
    """Everything that follows from the unknowns (unknown, point), with the `gaps` that must vanish."""
    u, q, beta = e.unemployment, e.finding, e.beta
    iota = (1 - e.delta) * e.intensity
    levels = np.exp(unknowns[:-1])
    n, o, reservation, log_kappa = levels[: e.nodes], levels[e.nodes : -1], levels[-1], unknowns[-1]
    ladder = _active(e, reservation)
    p = _productivity(e, ladder.a)
    takers = u + iota * ladder.below(n)
    leaving = e.delta + iota * q * (1 - ladder.below(o))
    h = q * takers * o

    fill = 1.0 if e.costly_hires else e.filling * takers / (u + iota * (1 - u))
    J = np.exp(log_kappa + e.chi * np.log(h / fill)) / (beta * fill)
    W = ladder.below((1 if e.costly_hires else 2) * iota * q * o * J / (1 if e.posts_wages else leaving))

    output = ladder.total(p * n) / (1 - e.alpha)
    disutility = n**e.xi
    b = e.b_ratio * output
    scale = (e.z_ratio * ladder.total(n) - b * ladder.total(n / p)) / ladder.total(disutility * n / p)
    discount = 1 - beta * (1 - leaving)
    premium = scale * disutility + discount * W + beta * iota * q * ladder.below(W * o)
    gaps = np.vstack(
        [
            np.log(leaving * n / h),
            np.log((premium + discount * J) / (p - reservation)),
            np.log((b + beta * q * (1 - iota) * ladder.total(W * o)) / reservation),
            np.log(ladder.total(o)),
        ]
    )
    cost = ladder.total(beta * h * J) / (1 + e.chi)
    return SimpleNamespace(
        gaps=gaps, n=n, h=h, w=reservation + premium, p=p, W=W, J=J, output=output, b=b, scale=scale, cost=cost
    )


def _guess(e: Economy, share: float) -> np.ndarray:
    """From a smooth recruiting effort, with a reservation wage that is this share of the best firm's product."""
    u, q, iota = e.unemployment, e.finding, (1 - e.delta) * e.intensity
    reservation = np.array([share * _productivity(e, TOP)])
    ladder = _active(e, reservation)
    p = _productivity(e, ladder.a)
    effort = (p - reservation) ** (1 / (e.chi + e.xi))
    takers = np.ones_like(p)
    if 0 < e.xi < e.chi:
        effort = effort * (1 - reservation / p) ** (1 / e.xi - 1 / (e.chi + e.xi))
    for _ in range(6):
        o = effort / takers if e.costly_hires else effort
        o = o / ladder.total(o)
        below = ladder.below(o).clip(0, 1)
        leaving = e.delta + iota * q * (1 - below)
        takers = u + iota * q * u * below / leaving
    h = q * takers * o
    fill = 1.0 if e.costly_hires else e.filling * takers / (u + iota * (1 - u))
    log_kappa = np.log(0.2 * fill * (p - reservation) / leaving) - e.chi * np.log(h / fill)
    return np.r_[np.log(h / leaving)[:, 0], np.log(o)[:, 0], np.log(reservation), log_kappa.min()]


def _newton(e: Economy, unknowns: np.ndarray) -> tuple[np.ndarray, float]:
    """The last point and its largest gap. The slopes come from the complex step."""
    nudges = 1j * _STEP * np.eye(len(unknowns))
    gaps = _implied(e, unknowns[:, None]).gaps[:, 0]
    for _ in range(_ROUNDS):
        if not np.abs(gaps).max() > _TOLERANCE:
            break
        try:
            step = np.linalg.solve(_implied(e, unknowns[:, None] + nudges).gaps.imag / _STEP, gaps)
        except np.linalg.LinAlgError:
            break
        trials = unknowns[:, None] - np.outer(step, _LENGTHS)
        found = _implied(e, trials).gaps
        if not (better := (found**2).sum(axis=0) < gaps @ gaps).any():
            break
        unknowns, gaps = trials[:, better.argmax()], found[:, better.argmax()]
    return unknowns, float(np.abs(gaps).max())


def steady_state(e: Economy, start: np.ndarray | None = None) -> Steady:
    if e.delta + (1 - e.delta) * e.intensity * e.finding >= 1:
        raise SolveError("these rates of unemployment and job finding need a separation rate above one: lower one")
    if e.z_ratio < e.b_ratio * (1 - e.unemployment) / (1 - e.alpha):  # b over the mean of p, below the mean of b / p
        raise SolveError(_BENEFITS)
    with np.errstate(all="ignore"):
        for guess in chain([] if start is None else [start], (_guess(e, share) for share in _SHARES)):
            unknowns, residual = _newton(e, guess)
            if residual <= _TOLERANCE:
                break
        else:
            raise SolveError("Newton's method found no steady state: move the parameters towards their defaults")
    found = _implied(e, unknowns[:, None])
    reservation = np.exp(unknowns[-2])
    ladder = _active(e, reservation)
    output = found.output.item()
    capital = e.alpha * output / _rental_rate(e)
    consumption = output - e.depreciation * capital - found.cost.item()
    if found.scale < 0:
        raise SolveError(_BENEFITS)
    if consumption <= 0:
        raise SolveError("investment and recruiting use up all of output")
    if ladder.threshold > 0 and not (e.xi > 0 and found.scale > 0):
        raise SolveError(
            "some firms are inactive, and without a disutility of work that rises with size, entry matters to first "
            "order. The linearization leaves it out: lower the reservation wage, say by a lower `finding`"
        )
    hours = ladder.total(found.n ** (1 + e.xi)) ** (1 / (1 + e.xi))
    psi = (found.scale / (hours ** (e.eta - e.xi) * consumption**e.sigma)).item()
    firms = found.n, found.h, found.w, found.p, found.W, found.J
    return Steady(
        ladder, *firms, reservation, output, capital, consumption, unknowns[-1], found.b.item(), psi, unknowns, residual
    )
