"""The economy's path under perfect foresight, from the steady state, after news of a path of productivity.

The unknowns are each month's rental rate and market (see `equations`). Given them, a backward pass finds the choices
and, by free entry, tightness; a forward pass finds the masses; and the household's saving gives new rental rates.
The path after a tiny shock is the first-order solution. Where workers are close to searching on the job, that
derivative holds over no range that matters, so the usual solution is the slope between paths after good and bad news.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from estim import SolveError
from estim.solver.paths import transition

from ..equations import blank_plans, net_output, rental_rate
from ..equations.beliefs import beliefs, outlook
from ..equations.masses import TOTALS
from ..measurement import measured
from .steady import Steady
from .sweeps import sweep

CHECKED = ("log_output", "log_ur", "log_jfr", "log_jsr", "log_vr")
COMPARED = 60  # months of the responses
_MOST_ERROR = 0.02
_REMEDY = "raise kappa, make the shocks smaller, or take the rough first order with --accuracy paper"
_TOLERANCE = 1e-4  # of the unknowns, as a share of the largest change in log productivity
_MARKET_SCALE = 0.1  # the market moves far more than the rental rate does
_ROUNDS = 45
_TINY = 1e-5  # a shock whose path is linear
_CHIRP = 20.0  # the size of the first guess's disturbance, in such shocks


class UnstableError(SolveError):
    cause = "the model was indeterminate or explosive, or nearly so"


class NonlinearError(SolveError):
    cause = "search on the job made the model too nonlinear for its solution"


class Path(NamedTuple):
    """Row 0 of each series is the steady state, and the shock comes in row 1."""

    series: dict[str, np.ndarray]
    residual: float
    unknowns: np.ndarray


def secant(p: Mapping[str, float], steady: Steady, months: int) -> Path:
    """Each measured series' steady value, then its mean response per unit of a surprise of ±1 sd.

    No linear response is nearer to both paths. If anyone searches on the job along them, it must be near enough.
    """
    size = max(beliefs(p).surprise_sd, _TINY)
    paths = [path(p, steady, size * outlook(p, months))]
    paths.append(path(p, steady, -size * outlook(p, months), -paths[0].unknowns))
    good, bad = (measured(found.series) for found in paths)
    series = {name: np.r_[x[0], (x - bad[name])[1:] / (2 * size)] for name, x in good.items()}
    if max(found.series["Q"].max() for found in paths) > 0:
        error = max(distance(series[name], good[name], size) for name in CHECKED)
        if error > _MOST_ERROR:
            raise NonlinearError(
                f"workers search on the job, and the best linear response misses the nonlinear paths by {error:.1%}, "
                f"where {_MOST_ERROR:.0%} is allowed: {_REMEDY}"
            )
    return paths[0]._replace(series=series, residual=max(found.residual for found in paths))


def distance(response: np.ndarray, series: np.ndarray, surprise: float) -> float:
    """Of a path after this surprise from a linear response, as a share of the response's norm."""
    own = response[1 : COMPARED + 1]
    return float(np.linalg.norm((series[1 : COMPARED + 1] - series[0]) / surprise - own) / np.linalg.norm(own))


def first_order(p: Mapping[str, float], steady: Steady, months: int) -> Path:
    """Each measured series' steady value, then its derivatives with respect to a surprise in log productivity."""
    found = path(p, steady, _TINY * outlook(p, months))
    series = {name: np.r_[x[0], (x[1:] - x[0]) / _TINY] for name, x in measured(found.series).items()}
    return found._replace(series=series)


def path(p: Mapping[str, float], steady: Steady, log_z: np.ndarray, guess: np.ndarray | None = None) -> Path:
    """The search for the path is also the test of determinacy, and one that errs towards refusing.

    Near the steady state, k rounds multiply the first residual by a polynomial of degree k in the Jacobian, which is 1
    at zero. If the Jacobian's symbol winds round zero, so that there are many paths or none, no such
    polynomial is small at all frequencies. So the first guess disturbs the number of searchers at every frequency.
    The search also fails if the symbol passes close to zero. Give a `guess` only once the economy has passed that test.
    """
    e = steady.economy
    months = len(log_z)
    rate = rental_rate(p)
    z = np.exp(log_z)
    plans, totals = blank_plans(e, months), np.empty((months, len(TOTALS)))
    implied = np.empty((months, *steady.market.shape))
    household = _Household(p, steady)
    size = np.abs(log_z).max()
    worst = np.inf

    def residual(unknowns: np.ndarray) -> np.ndarray:
        nonlocal worst
        log_r = unknowns[:months]
        market = steady.market + unknowns[months:].reshape(implied.shape) / _MARKET_SCALE
        r = rate * np.exp(log_r)
        output = net_output(p["alpha"], z, r)
        discount = 1 / (1 + r - p["delta"])  # (36), with nothing uncertain
        sweep(e, steady.values, steady.masses, market, output, discount, plans, implied, totals)
        cleared = household.save(z, dict(zip(TOTALS, totals.T, strict=True)))
        residuals = np.concatenate([log_r - np.log(cleared / rate), _MARKET_SCALE * (market - implied).ravel()])
        worst = np.abs(residuals).max()
        return residuals

    chirp = np.zeros(implied.shape)
    t = np.arange(months)
    chirp[:, 1] = np.outer(np.cos(0.5 * np.pi * t**2 / months), steady.market[1]) * _CHIRP * size
    start = np.r_[np.zeros(months), _MARKET_SCALE * chirp.ravel()] if guess is None else guess
    with np.errstate(all="ignore"):
        try:
            unknowns = transition(residual, lambda residuals: residuals, start, _TOLERANCE * size, _ROUNDS)
        except SolveError:
            raise UnstableError(
                "no path back to the steady state was found. Search on the job and entry feed each other here, so "
                "the economy is indeterminate or explosive, or nearly so: "
                + (_REMEDY if size > 2 * _TINY else "try a higher kappa")
            ) from None
    series = {name: np.r_[steady.totals[name], column] for name, column in zip(TOTALS, totals.T, strict=True)}
    if series["L"].min() < 0:
        raise NonlinearError(f"entry stops after a shock of this size, which the solver does not allow: {_REMEDY}")
    return Path(series | {"z": np.r_[1.0, z]} | household.series(months), worst / size, unknowns)


class _Household:
    """(17) to (19), (35) and (36): saving, given the path of the labour market.

    Capital is slow, so it gets twice the path's months to return, while the labour market's gap fades.
    """

    def __init__(self, p: Mapping[str, float], steady: Steady) -> None:
        self._p = p
        self._scale, self._extra = self._resources(1.0, steady.totals)
        self._capital = (p["alpha"] * self._scale / rental_rate(p)) ** (1 / (1 - p["alpha"]))
        self._output = self._scale * self._capital ** p["alpha"]
        self._consumption = self._output + self._extra - p["delta"] * self._capital
        if not self._consumption > 0:
            raise SolveError("vacancies and entry cost more than the economy produces")
        self._found: dict[str, np.ndarray] = {}

    def _resources(self, z: np.ndarray | float, totals: Mapping) -> tuple[np.ndarray, np.ndarray]:
        """Output over K^α, and home production less the costs of vacancies and entry."""
        p = self._p
        extra = p["b"] * totals["U"] - p["nu"] * totals["V"] - p["chi"] * totals["L"]
        return z * totals["efficiency"] ** (1 - p["alpha"]), extra

    def save(self, z: np.ndarray, totals: Mapping[str, np.ndarray]) -> np.ndarray:
        """The rental rates, by Newton's method on the Euler equations."""
        alpha, beta, gamma, delta = (self._p[name] for name in ("alpha", "beta", "gamma", "delta"))
        fading = self._p["rho_p"] ** np.arange(1, len(z) + 1)
        scale, extra = (
            np.concatenate([x, rest + (x[-len(z) // 5] - rest) * fading * fading[len(z) // 5 - 2]])
            for x, rest in zip(self._resources(z, totals), (self._scale, self._extra), strict=True)
        )
        capital = np.full(len(scale) + 1, self._capital)
        bands = np.zeros((3, len(scale) - 1))
        for _ in range(20):
            output = scale * capital[:-1] ** alpha
            r = alpha * output / capital[:-1]
            consumption = output + extra + (1 - delta) * capital[:-1] - capital[1:]
            gross = 1 + r - delta
            slope = gamma / consumption
            residuals = gamma * np.diff(np.log(consumption)) - np.log(beta * gross[1:])
            if not 2e-13 < np.abs(residuals).max() < np.inf:
                break
            bands[0], bands[2] = -slope[:-1], -(slope * gross)[1:]
            bands[1] = slope[:-1] + (slope * gross + (1 - alpha) * r / capital[:-1] / gross)[1:]
            capital[1:-1] -= solve_banded((1, 1), bands, residuals, check_finite=False)
        self._found = {"Y": output, "C": consumption, "K": capital}
        return np.asarray(r[: len(z)] if np.abs(residuals).max() < 1e-12 else np.nan * z)

    def series(self, months: int) -> dict[str, np.ndarray]:
        rest = {"Y": self._output, "C": self._consumption, "K": self._capital}
        return {name: np.r_[rest[name], found[:months]] for name, found in self._found.items()}
