"""A system's decision rules round its steady state."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import factorial, hypot, prod

import numpy as np
import pandas as pd

from ..errors import ExplosiveError, IndeterminateError, SolveError
from ..solver.saddle import balance, saddle_path
from ..solver.taylor import Derivatives, taylor_rules
from .system import System, listed

UNIT_ROOT = 1 - 1e-6


@dataclass(frozen=True)
class Expansion:
    """`rules[k]` has the derivatives of order k + 1, with respect to the states, the shocks and their scale."""

    system: System
    c: np.ndarray
    jacobian: np.ndarray
    rules: list[np.ndarray]

    @property
    def steady(self) -> np.ndarray:
        return self.system.steady_values(self.c)

    @property
    def slopes(self) -> list[np.ndarray]:
        """Of all the variables, in the states and in the shocks."""
        return np.hsplit(self.rules[0][:, :-1], [len(self.system.states)])

    @cached_property
    def _schur(self) -> tuple[np.ndarray, np.ndarray, int]:
        from scipy.linalg import schur

        transition = self.slopes[0][self.system.state_rows]
        return schur(transition, sort=lambda real, imaginary: hypot(real, imaginary) > UNIT_ROOT)

    @property
    def unit_roots(self) -> np.ndarray:
        """An orthonormal basis (state, root) of the directions in which the states do not return."""
        return self._schur[1][:, : self._schur[2]]

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the states, to first order, apart from those directions."""
        from scipy.linalg import solve_discrete_lyapunov

        triangle, basis, units = self._schur
        stable, noise = basis[:, units:], basis[:, units:].T @ self.slopes[1][self.system.state_rows]
        own = (
            solve_discrete_lyapunov(triangle[units:, units:], noise @ noise.T, "bilinear")
            if len(noise)
            else noise[:, :0]
        )
        return stable @ own @ stable.T

    def table(self) -> pd.DataFrame:
        """The coefficient of each product of the states' gaps and the shocks, by variable."""
        names = [f"{x.name}(-1)" for x in self.system.states] + [e.name for e in self.system.shocks]
        rows = {"steady state": self.steady}
        if len(self.rules) > 1:
            rows["risk"] = self.rules[1][:, -1, -1] / 2
        for order, tensor in enumerate(self.rules, 1):
            for which in combinations_with_replacement(range(len(names)), order):
                rows["*".join(names[k] for k in which)] = tensor.T[which] / repeats(which)
        for k, name in enumerate(names if len(self.rules) > 2 else ()):
            rows[name] = rows[name] + self.rules[2][:, k, -1, -1] / 2
        table = pd.DataFrame.from_dict(rows, "index", columns=[y.name for y in self.system.variables])
        return table.iloc[:, : len(self.system.statement.variables)]


def repeats(which: tuple[int, ...]) -> int:
    """What a derivative is divided by, to give the coefficient of its monomial."""
    return prod(map(factorial, Counter(which).values()))


def expand(system: System, c: np.ndarray, order: int) -> Expansion:
    jacobian = system.jacobian(system.derivatives(1, c)[0])
    first = _first_order(system, jacobian)
    if order == 1:
        return Expansion(system, c, jacobian, [np.c_[first, np.zeros(len(first))]])
    derivatives = Derivatives(jacobian, system.columns, system.derivatives(order, c))
    return Expansion(system, c, jacobian, taylor_rules(derivatives, first, system.state_rows))


def _first_order(system: System, jacobian: np.ndarray) -> np.ndarray:
    """Klein's form has the states of the period before, and then all the variables."""
    size, rows = len(jacobian), system.state_rows
    count = len(rows)
    later, now = np.zeros((2, size + count, size + count))
    later[:size, count:], later[size:, :count] = jacobian[:, :size], np.eye(count)
    now[:size, :count], now[:size, count:] = jacobian[:, 2 * size + rows], jacobian[:, size : 2 * size]
    now[size + np.arange(count), count + rows] = -1
    try:
        slopes = saddle_path(later, now, count)[1]
        today = now[:size, count:].copy()
        today[:, rows] += later[:size, count:] @ slopes
        return np.c_[slopes, -np.linalg.solve(today, jacobian[:, 3 * size :])]
    except (IndeterminateError, ExplosiveError) as error:
        raise type(error)(f"{error}. {_suspects(system, later, now)}") from None
    except np.linalg.LinAlgError:
        raise SolveError("the shocks' effects are not determined") from None


def _suspects(system: System, later: np.ndarray, now: np.ndarray) -> str:
    """The equations and the variables that make up the root on the wrong side of one, or the singularity."""
    from scipy.linalg import eigvals

    size, count = len(system.variables), len(system.states)
    rows, columns = balance(np.maximum(np.abs(later), np.abs(now)) + 1e-12)
    later, now = (rows[:, None] * matrix * columns for matrix in (later, now))
    with np.errstate(all="ignore"):
        roots, root = eigvals(-now, later), 0.37
    if np.linalg.matrix_rank(root * later + now, 1e-9) == len(now):
        roots = roots[np.argsort(np.abs(roots))]
        stable = int((np.abs(roots) < 2 - UNIT_ROOT).sum())
        root = roots[min(stable - (stable > count), len(roots) - 1)]
    pencil = root * later + now if np.isfinite(root) else later
    left, _, right = np.linalg.svd(pencil)
    shares = np.abs(left[:, -1]) * (np.abs(pencil) + np.abs(now)).dot(np.abs(right[-1]))

    def main(weights: np.ndarray, names: list[str]) -> str:
        order = np.argsort(-np.abs(weights).round(6), kind="stable")
        return listed(list(dict.fromkeys(names[k] for k in order if abs(weights[k]) > np.abs(weights).max() / 4)), 3)

    equations = main(shares[:size], [equation.label for equation in system.equations])
    return f"Look at {equations}, and at the variables {main(right[-1, count:], [y.name for y in system.variables])}"
