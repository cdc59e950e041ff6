"""Newton's method for a fixed point whose equations have kinks.

A full Newton step can cycle between two sides of a kink, or leave for a far-away root. Once a step has failed to
reduce the residual, the steps are held back by a drag in proportion to the residual. That turns them into long
strides of time iteration, which follows the economics to the right solution, and back into Newton steps near it.
Time iteration gains only the discount rate in a step, so the drag eases again while the steps succeed.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ...errors import SolveError

# values -> (values − T(values), steps). Given a drag to add to the Jacobian's diagonal, `steps` yields the Newton
# step and then more careful ones.
System = Callable[[np.ndarray], tuple[np.ndarray, Callable[[float], Iterator[np.ndarray]]]]

_ROUNDS = 200
_PATIENCE = 8  # rounds without a new smallest residual, after which the drag is tripled
_FIRST_DRAG = 10.0
_WORST = 30.0  # a step may raise the squared residual so many times, and still be taken
_ON_A_KINK = 10
_EASING = 3.0  # of the drag, after a step that gains
_SLIGHT = 0.003  # a drag that slows nothing, beside a discount rate


def find_fixed_point(system: System, guess: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
    """The solution and its largest residual, which is within the tolerance, or ten times it if Newton stalls."""
    values, smallest, idle, drag, length = guess, np.inf, 0, 0.0, 1.0
    with np.errstate(all="ignore"):
        residual, steps = system(values)
        for attempt in range(_ROUNDS):
            largest, size = float(np.abs(residual).max()), float(residual @ residual)
            # A node that sits on an infinite slope keeps a residual after its value has stopped moving.
            if largest <= tolerance * (1 if attempt < _PATIENCE else _ON_A_KINK):
                return values, largest
            if not np.isfinite(largest):
                raise SolveError("the model's equations gave a value that is not a finite number")
            smallest, idle = (size, 0) if size < 0.9 * smallest else (smallest, idle + 1)
            if idle == _PATIENCE:
                smallest, drag, length = np.inf, max(3 * drag, _FIRST_DRAG), max(0.7 * length, 0.2)
            for step in steps(min(drag * largest, 1.0)):
                trial = values - length * step
                trial_residual, trial_steps = system(trial)
                if (growth := trial_residual @ trial_residual / size) < 0.8:
                    break
            if not growth < 1:
                drag = max(drag, _FIRST_DRAG) if growth < _WORST else max(2 * drag, _FIRST_DRAG)
            elif drag * largest > _SLIGHT:
                drag = min(drag, 1 / largest) / _EASING
            if growth < _WORST:
                values, residual, steps = trial, trial_residual, trial_steps
    raise SolveError(f"the solver did not converge: the largest residual is {largest:.2g}")
