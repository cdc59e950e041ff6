"""The steady state: from a closed form that is checked, or by Newton's method from rough guesses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import SolveError
from .code import ARRAYS, Function, Printer, indented, of_arrays
from .symbols import Endogenous, Expr, Steady, at_rest
from .system import System, listed

_BLIND_GUESSES = 0.5, 1.0, 0.1, 0.0  # for a variable that has none
_TOLERANCE = 1e-9  # of a residual, beside its equation's slopes
_CLOSED_TOLERANCE = 1e-5  # a closed form may hold rounded numbers
_STEPS, _DIFFERENCE = 60, 1e-6


class SteadyState:
    """It takes the parameters' values by name, and gives the system's vector c and the largest residual."""

    def __init__(self, system: System, defaults: Mapping[str, float]) -> None:
        statement, self._defaults = system.statement, dict(defaults)
        places = system.places | {y: system.places[Steady(y.name)] for y in system.variables}
        self._names, self._size = [constant.name for constant in system.constants], len(system.places)
        conditions = [*statement.equations, *(condition for _, condition in statement.targets)]
        self._labels = [condition.label for condition in conditions]
        static = [at_rest(e.residual if e.static is None else e.static) for e in conditions]
        self._residuals = of_arrays(static, places, "c")
        self._guess, self._assign, self._extend = (
            _program(pairs, places)
            for pairs in (statement.guesses, statement.assignments, [*system.auxiliaries.items()])
        )
        assigned = {target for target, _ in statement.assignments}
        unknowns = [*(y for y in statement.variables if y not in assigned), *(x for x, _ in statement.targets)]
        slots = {symbol: k for k, symbol in enumerate([*system.constants, *system.variables])}
        self._unknowns = np.array([slots[symbol] for symbol in unknowns], int)
        self._variables = np.array([slots[y] for y in statement.variables])
        self._closed = any(isinstance(target, Endogenous) for target in assigned)

    def __call__(self, params: Mapping[str, float]) -> tuple[np.ndarray, float]:
        with np.errstate(all="ignore"):
            c, residual = self._solve(params, self._usual)
            return self._extend(c), residual

    @cached_property
    def _usual(self) -> np.ndarray | None:
        """That of the default parameters, which is the first guess at all others."""
        with suppress(SolveError):
            return self._solve(self._defaults, None)[0]
        return None

    def _starts(self, params: Mapping[str, float], usual: np.ndarray | None) -> Iterator[np.ndarray]:
        for guess in [None] * (usual is not None) + [*_BLIND_GUESSES]:
            c = np.full(self._size, guess or 0.0)
            c[: len(self._names)] = [params.get(name, np.nan) for name in self._names]
            c = self._assign(self._guess(self._assign(c)))
            if usual is not None and guess is None:
                c[self._unknowns] = usual[self._unknowns]
            yield self._assign(c)

    def _solve(self, params: Mapping[str, float], usual: np.ndarray | None) -> tuple[np.ndarray, float]:
        tried: list[tuple[np.ndarray, np.ndarray]] = []
        starts: list[np.ndarray] = []
        for start in self._starts(params, usual):
            if any(np.array_equal(start, earlier, equal_nan=True) for earlier in starts):
                continue
            starts.append(start)
            for method in (_newton, _trust_region) if self._unknowns.size else (None,):
                c = start if method is None else self._moved(start, method)
                tried.append((c, self._gaps(c)))
                if (worst := tried[-1][1].max()) < (_CLOSED_TOLERANCE if self._closed else _TOLERANCE):
                    return c, float(worst)
        c, gaps = min(tried, key=lambda pair: (np.isinf(pair[1]).sum(), pair[1][np.isfinite(pair[1])].sum()))
        values, order = self._at(c), np.argsort(-gaps, kind="stable")
        faults = listed(
            [f"{self._labels[k]} is off by {values[k]:.3g}" for k in order if gaps[k] >= gaps.max() / 10], 4
        )
        if self._unknowns.size:
            raise SolveError(f"no steady state was found: {faults}. Check those equations, or give better guesses")
        raise SolveError(f"the closed form is no steady state: {faults}")

    def _at(self, c: np.ndarray) -> np.ndarray:
        return self._residuals(c, np.empty((len(self._labels), *c.shape[1:])))

    def _moved(self, start: np.ndarray, method: Callable[..., np.ndarray]) -> np.ndarray:
        def completed(x: np.ndarray) -> np.ndarray:
            c = np.tile(start[:, None], x.shape[1]) if x.ndim > 1 else start.copy()
            c[self._unknowns] = x
            return self._assign(c)

        return completed(method(lambda x: self._at(completed(x)), start[self._unknowns]))

    def _gaps(self, c: np.ndarray) -> np.ndarray:
        """Each residual, over what a change of all the variables by their own size, or by one, would do to it."""
        values = np.abs(self._at(c))
        if not values.max() < _TOLERANCE * 1e-3:
            moved, rows = np.tile(c[:, None], len(self._variables)), self._variables
            moved[rows, range(len(rows))] += _DIFFERENCE * np.maximum(np.abs(c[rows]), 1)
            values /= np.maximum(
                np.nansum(np.abs(self._at(moved) - self._at(c)[:, None]), axis=1) / _DIFFERENCE, 1e-3
            ).clip(max=1e6)
        return np.where(np.isfinite(values), values, np.inf)


def _program(pairs: Sequence[tuple[Any, Expr]], places: Mapping[Any, str]) -> Function:
    lines = Printer(places).assignments((target, at_rest(expression)) for target, expression in pairs)
    return Function(f"{ARRAYS}def function(c):\n{indented([*lines, 'return c'])}")


def _slopes(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    steps = _DIFFERENCE * np.maximum(np.abs(x), 1e-2)
    up, down = np.hsplit(function(x[:, None] + np.hstack([np.diag(steps), -np.diag(steps)])), 2)
    return np.nan_to_num((up - down) / (2 * steps), posinf=0, neginf=0)


def _newton(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Least-squares steps, so that a unit root leaves its variable where it was guessed."""
    values = function(x)
    for _ in range(_STEPS if np.isfinite(values).all() else 0):
        if np.abs(values).max() < 1e-14:
            break
        sizes = np.maximum(np.abs(x), 1)
        slopes = _slopes(function, x) * sizes
        weights = 1 / (np.abs(slopes).max(axis=1) + 1e-6)
        step = sizes * np.linalg.lstsq(slopes * weights[:, None], values * weights, rcond=1e-9)[0]
        for length in 0.5 ** np.arange(14 if np.abs(step / sizes).max() > 1e-10 else 1):
            if np.linalg.norm((trial := function(x - length * step)) * weights) < np.linalg.norm(values * weights):
                x, values = x - length * step, trial
                break
        else:
            break
    return x


def _trust_region(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    from scipy.optimize import least_squares

    with suppress(ValueError):  # the start is not finite
        x = least_squares(function, x, lambda x: _slopes(function, x), x_scale="jac", max_nfev=500).x
    return _newton(function, x)
