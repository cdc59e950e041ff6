"""The stable solution of a linear model with expectations, by the generalized Schur form (Klein, 2000)."""

import numpy as np

from ..errors import ExplosiveError, IndeterminateError, SolveError

_STABLE = 1 + 1e-6  # so a unit root counts as stable
_ZERO, _ROUNDING = 1e-11, 1e-14


def saddle_path(later: np.ndarray, now: np.ndarray, states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve `later` E z′ + `now` z = 0, where z is the states x and then the jumps y.

    Returns P, F and the sizes of the roots in rising order, where E x′ = P x and y = F x. Jumps that appear in no
    expectation are taken out first, since the decomposition's cost is cubic.
    """
    from scipy import linalg

    both = np.maximum(np.abs(later), np.abs(now))
    if not (both.any(axis=0).all() and both.any(axis=1).all()):
        raise IndeterminateError("a variable is in no equation, or an equation has no variable, to first order")
    rows, columns = balance(both)
    later, now = rows[:, None] * later * columns, rows[:, None] * now * columns

    static = ~later.any(axis=0) & (np.arange(len(now)) >= states)
    count = int(static.sum())
    rotation, triangle = linalg.qr(now[:, static], check_finite=False) if count else (np.eye(len(now)), now[:, :0])
    if (np.abs(np.diag(triangle)) < _ZERO).any():
        raise IndeterminateError("the equations do not determine every jump: one of them may repeat another")
    later, now = rotation.T @ later[:, ~static], rotation.T @ now[:, ~static]

    transition, dynamic, roots = _klein(later[count:], now[count:], states)
    transition[np.abs(transition) < _ROUNDING] = 0  # so that an exogenous state responds to no other
    policy = np.empty((len(static), states))
    policy[~static] = dynamic
    if count:
        known = later[:count] @ dynamic @ transition + now[:count] @ dynamic
        policy[static] = -linalg.solve_triangular(triangle[:count], known, check_finite=False)
    policy *= columns[:, None] / columns[:states]
    return columns[:states, None] * transition / columns[:states], policy[states:], roots


def balance(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factors for the rows and the columns that bring the largest entry of each near one, whatever the units."""
    rows, columns = np.ones(len(sizes)), np.ones(len(sizes))
    for _ in range(6):
        scaled = rows[:, None] * sizes * columns
        rows, columns = rows / np.sqrt(scaled.max(axis=1)), columns / np.sqrt(scaled.max(axis=0))
    return rows, columns


def _klein(later: np.ndarray, now: np.ndarray, states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """P, the response of all of z to x, and the roots."""
    from scipy import linalg

    try:
        s, t, top, bottom, _, z = linalg.ordqz(
            -now, later, sort=lambda a, b: np.abs(a) < _STABLE * np.abs(b), check_finite=False
        )
    except (ValueError, linalg.LinAlgError) as error:
        raise SolveError("the stable roots could not be told from the unstable ones") from error
    if (np.maximum(np.abs(top), np.abs(bottom)) < _ZERO).any():
        raise IndeterminateError("the equations do not determine every variable: one of them may repeat another")
    with np.errstate(divide="ignore"):
        roots = np.sort(np.abs(top) / np.abs(bottom))
    stable = int((roots < _STABLE).sum())
    counted = f"stable roots: {stable}, states: {states}"
    if stable > states:
        raise IndeterminateError(f"it is indeterminate ({counted}; the first extra root has size {roots[states]:.4g})")
    if stable < states:
        raise ExplosiveError(f"it is explosive ({counted}; the first unstable root has size {roots[stable]:.4g})")
    if linalg.svdvals(z[:states, :states], check_finite=False)[-1] < _ZERO:
        raise ExplosiveError("it is explosive: no jump can offset an unstable state, so the rank condition fails")
    inverse = np.linalg.inv(z[:states, :states])
    policy = z[:, :states] @ inverse
    return z[:states, :states] @ np.linalg.solve(t[:states, :states], s[:states, :states]) @ inverse, policy, roots
