"""Perfect-foresight paths of an economy with a distribution: their Jacobians at the steady state, and transitions.

The Jacobians follow the "fake news" algorithm of Auclert, Bardóczy, Rognlie and Straub. Decisions depend only on the
time left until a change, so one backward pass gives the effect of news at every horizon.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..errors import SolveError

_MEMORY = 8
_HALVINGS = 8


def expectations(pull: Callable[[np.ndarray], np.ndarray], outcome: np.ndarray, length: int) -> np.ndarray:
    """Row t is the outcome expected t periods ahead, by state today. `pull` looks one period further."""
    rows = np.empty((length, *outcome.shape))
    rows[0] = outcome
    for t in range(1, length):
        rows[t] = pull(rows[t - 1])
    return rows


def jacobian(direct: np.ndarray, shifts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The derivative of an aggregate at each date (rows) with respect to an input at each date (columns).

    On news of a unit change in the input s periods ahead, today's aggregate moves by `direct[s]`, and the distribution
    that today hands on by `shifts[s]`. `expected[t]` is the derivative of the aggregate t periods later with respect to
    the distribution that a period inherits; see `expectations`.
    """
    length = len(direct)
    news = np.empty((length, length))
    news[0] = direct
    news[1:] = expected.reshape(len(expected), -1)[: length - 1] @ shifts.reshape(length, -1).T
    for t in range(1, length):
        news[t, 1:] += news[t - 1, :-1]
    return news


def newton_step(matrix: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The function that solves `matrix @ x = b`, factorized once for any number of transitions."""
    if not np.isfinite(matrix).all():
        raise SolveError("the Jacobian of the path is not finite")
    factors = lu_factor(matrix, check_finite=False)
    return lambda b: lu_solve(factors, b, check_finite=False)


def transition(
    residual: Callable[[np.ndarray], np.ndarray],
    step: Callable[[np.ndarray], np.ndarray],
    guess: np.ndarray,
    tolerance: float = 1e-9,
    rounds: int = 60,
) -> np.ndarray:
    """The path at which no residual exceeds the tolerance. The last call of `residual` is at that path.

    `step` is `newton_step` of the residual's Jacobian at the steady state. Anderson's mixing of the last few steps
    corrects for the distance from there, and a step to where the residual is not finite is halved.
    """
    path, misses = guess, residual(guess)
    points: list[np.ndarray] = []
    moves: list[np.ndarray] = []
    for _ in range(rounds):
        if not tolerance < np.abs(misses).max() < np.inf:
            break
        move = -step(misses)
        points, moves = [*points[-_MEMORY:], path + move], [*moves[-_MEMORY:], move]
        if not np.isfinite(move).all():
            break
        if len(moves) > 1:
            weights = np.linalg.lstsq(np.diff(moves, axis=0).T, move, rcond=1e-10)[0]
            move = move - weights @ np.diff(points, axis=0)
        for _ in range(_HALVINGS):
            if np.isfinite(misses := residual(path + move)).all():
                break
            move = move / 2
        path = path + move
    if not (worst := np.abs(misses).max()) <= tolerance:
        raise SolveError(f"found no transition path (the largest residual is {worst:.1e}): try a smaller shock")
    return path
