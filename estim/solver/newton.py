"""Newton's method for a fixed point whose equations have kinks.

A full Newton step can cycle between two sides of a kink, or leave for a far-away root. So a step that does not
reduce the residual is shortened, and when that does not help either, plain time iteration takes over for a
while: it is slow, but it follows the economics back to the right solution.
"""

from collections.abc import Callable

import numpy as np

from ..errors import SolveError

# values -> (values − T(values), a function that gives the Newton step from there)
System = Callable[[np.ndarray], tuple[np.ndarray, Callable[[], np.ndarray]]]

_ROUNDS = 60
_STEP_LENGTHS = (1.0, 0.5, 0.25, 0.06)
_TIME_ITERATIONS = 30


def find_fixed_point(system: System, guess: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
    """The values at which no residual exceeds the tolerance, and the largest residual there."""
    values = guess
    with np.errstate(all="ignore"):
        residual, newton_step = system(values)
        for _ in range(_ROUNDS):
            largest = float(np.abs(residual).max())
            if largest <= tolerance:
                return values, largest
            if not np.isfinite(largest):
                raise SolveError("the model's equations gave a value that is not a finite number")
            step, size = newton_step(), residual @ residual
            for length in _STEP_LENGTHS:
                trial = values - length * step
                trial_residual, trial_step = system(trial)
                if trial_residual @ trial_residual < (1 - length / 4) * size:
                    values, residual, newton_step = trial, trial_residual, trial_step
                    break
            else:
                for _ in range(_TIME_ITERATIONS):
                    values = values - 0.5 * residual
                    residual, newton_step = system(values)
    raise SolveError(f"the solver did not converge: the largest residual is {largest:.2g}")
