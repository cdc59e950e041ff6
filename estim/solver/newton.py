"""Newton's method for a fixed point whose equations have kinks.

A full Newton step can cycle between two sides of a kink, or leave for a far-away root. So a step that does not
reduce the residual is shortened. When progress stops all the same, time iteration takes over for a while: it is
slow, but it follows the economics back to the right solution.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..errors import SolveError

# values -> (values − T(values), a function that yields the Newton step from there and then more careful ones)
System = Callable[[np.ndarray], tuple[np.ndarray, Callable[[], Iterator[np.ndarray]]]]

_ROUNDS = 150
_PATIENCE = 8  # steps without a new smallest residual
_TIME_ITERATIONS = 30


def find_fixed_point(system: System, guess: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
    """The values at which no residual exceeds the tolerance, and the largest residual there."""
    values, smallest, idle, damping = guess, np.inf, 0, 0.5
    with np.errstate(all="ignore"):
        residual, steps = system(values)
        for _ in range(_ROUNDS):
            largest, size = float(np.abs(residual).max()), float(residual @ residual)
            if largest <= tolerance:
                return values, largest
            if not np.isfinite(largest):
                raise SolveError("the model's equations gave a value that is not a finite number")
            smallest, idle = (size, 0) if size < 0.9 * smallest else (smallest, idle + 1)
            if idle == _PATIENCE:
                for _ in range(_TIME_ITERATIONS):
                    values = values - damping * residual
                    residual, steps = system(values)
                smallest, damping = np.inf, 0.7 * damping
                continue
            start, best, length = values, None, 1.0 if damping == 0.5 or idle < 2 else damping
            for step in steps():  # the last is taken even if it gains nothing, as long as it loses little
                best = start - length * step, *system(start - length * step)
                if best[1] @ best[1] < 0.8 * size:
                    break
            if best is not None and best[1] @ best[1] < 100 * size:
                values, residual, steps = best
            else:
                idle = _PATIENCE - 1
    raise SolveError(f"the solver did not converge: the largest residual is {largest:.2g}")
