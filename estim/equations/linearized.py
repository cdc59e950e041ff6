"""The first-order solution, as the matrices that the Kalman filter takes.

Its state is the variables that have a lag or are observed, then the earlier periods' values that an aggregate needs,
then any time trend, then any extra variance of the first date.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy

from ..errors import SolveError
from ..numerics.caching import cached_njit
from ..statespace.linear import Matrices, linear_first_state, linear_step, symmetric_root
from .code import of_arrays
from .expansion import Expansion
from .symbols import Endogenous, FirstOf, LastOf, ProductOf, Steady
from .system import NORMAL, System

_DIFFUSE = 1e10  # the variance that stands for infinity. The filter works with its root


class Start(NamedTuple):
    """The first date's number in any trend. With a `variance`, the state has that at the first date, in each entry."""

    date: int = 1
    variance: float | None = None


@cached_njit(error_model="numpy")
def _detail_step(state: np.ndarray, shocks: np.ndarray, season: int, policy: Matrices, outputs: np.ndarray) -> None:
    for period in range(len(shocks) - 1):
        state[:] = policy.transition @ state + policy.impact @ shocks[period]
    outputs[:] = policy.details @ np.concatenate((np.ones(1), state, shocks[-1]))


class Linearized:
    def __init__(
        self, system: System, start: Start, extras: Sequence[Endogenous], details: Sequence[Endogenous]
    ) -> None:
        statement, periods, self._start = system.statement, system.statement.periods, start
        kept = list(dict.fromkeys([*system.states, *(aggregate.args[0] for aggregate in system.aggregates)]))
        earlier = dict.fromkeys(a.args[0] for a in system.aggregates if not isinstance(a, LastOf))
        entries = [*kept, *(y(-lag) for y in earlier for lag in range(1, periods))]
        self._rows, self._details = [system.index[y] for y in kept], [system.index[y] for y in details]
        self._shifts = [(k, entries.index(s(1))) for k, s in enumerate(entries) if s.lead]
        self._size, self._trend = len(entries), bool(statement.trends)
        self.state_names = [s.name for s in entries] + ["(time)", "(one)"] * self._trend
        self.state_names += [f"{y.name} (first date)" for y in kept] * (start.variance is not None)

        def written_out(aggregate: sympy.Function) -> sympy.Expr:
            values = [aggregate.args[0](-lag) for lag in range(1 if isinstance(aggregate, LastOf) else periods)]
            if isinstance(aggregate, FirstOf | LastOf):
                return values[-1]
            return sympy.Mul(*values) if isinstance(aggregate, ProductOf) else sympy.Add(*values) / periods

        outputs = [x.xreplace({a: written_out(a) for a in system.aggregates}) for x in system.observed.values()]
        outputs += list(extras)
        self._cells = [(k, j) for k, x in enumerate(outputs) for j, s in enumerate(entries) if x.has(s)]
        self._first = [system.states.index(y) for y in statement.first]
        expressions = [
            *outputs,
            *(outputs[k].diff(entries[j]) for k, j in self._cells),
            *(statement.trends.get(name, sympy.S.Zero) for name in system.observed),
            *statement.first.values(),
            *(x.diff(NORMAL) for x in statement.first.values()),
        ]
        self._ends = np.cumsum(
            [len(outputs), len(self._cells), len(system.observed), len(self._first), len(self._first)]
        )
        places = system.places | {s: system.places[Steady(s.base)] for s in entries} | {NORMAL: "0.0"}
        self._measurement = of_arrays(expressions, places, "c")

    def fields(self) -> dict[str, object]:
        detail_step = _detail_step if self._details else None
        return {"first_state": linear_first_state, "step": linear_step, "detail_step": detail_step, "kernel": None}

    def matrices(self, expansion: Expansion) -> tuple[Matrices, float]:
        """Also what the log-likelihood must gain, to be that of a diffuse start."""
        with np.errstate(all="ignore"):
            values = self._measurement(expansion.c, np.zeros(self._ends[-1]))
        if not np.isfinite(values).all():
            raise SolveError("an observable has no finite value and slope at the steady state")
        mean, cells, trends, first_values, first_slopes = np.split(values, self._ends[:-1])
        (slopes, effects), size, own = expansion.slopes, len(self.state_names), self._size
        kept, states = len(self._rows), slopes.shape[1]
        transition, impact, loading = (
            np.zeros((size, size)),
            np.zeros((size, effects.shape[1])),
            np.zeros((len(mean), size)),
        )
        transition[:kept, :states], impact[:kept] = slopes[self._rows], effects[self._rows]
        for row, column in self._shifts:
            transition[row, column] = 1
        for (row, column), slope in zip(self._cells, cells, strict=True):
            loading[row, column] = slope

        first_mean, root, diffuse = np.zeros(size), np.zeros((size, size)), 0
        if self._start.variance is None:
            given = np.isin(range(states), self._first)
            observed = loading[: len(trends), :kept] @ transition[:kept, :states]
            root[:states, :states], diffuse = _first_root(expansion, observed, given)
            first_mean[self._first] = first_values - expansion.steady[self._rows][self._first]
            root[self._first, self._first] = first_slopes
        else:
            transition[:kept, -kept:] = np.eye(kept)
            root[-kept:, -kept:] = symmetric_root(self._start.variance * np.eye(kept) - impact[:kept] @ impact[:kept].T)
        if self._trend:
            transition[own : own + 2, own : own + 2] = [[1.0, 1 / expansion.system.statement.periods], [0.0, 1.0]]
            first_mean[own : own + 2], loading[: len(trends), own] = (self._start.date - 1, 1), trends
        rows = self._details
        details = np.c_[expansion.steady[rows], slopes[rows], np.zeros((len(rows), size - states)), effects[rows]]
        found = Matrices(transition, impact, loading, mean, root, first_mean, np.ascontiguousarray(details))
        return found, diffuse * math.log(_DIFFUSE) / 2


def _first_root(expansion: Expansion, loading: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, int]:
    """Of the states before the first date, less those whose first values are `given`. Also the unit roots that show.

    Along those, the variance is as good as infinite (Durbin and Koopman, 2012, chapter 5).
    """
    root = symmetric_root(expansion.covariance * np.outer(~given, ~given))
    directions, transition = expansion.unit_roots * ~given[:, None], expansion.slopes[0][expansion.system.state_rows]
    if not directions.any():
        return root, 0
    seen = [loading @ np.linalg.matrix_power(transition, k) @ directions for k in range(directions.shape[1])]
    wide = np.c_[math.sqrt(_DIFFUSE) * directions, root]
    return np.linalg.qr(wide.T).R.T, int(np.linalg.matrix_rank(np.vstack(seen), 1e-8))
