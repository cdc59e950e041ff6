"""The memory that a pass of a particle filter takes."""

import numpy as np

from ..numerics.draws import BLOCK
from ..statespace.space import StateSpace

_ENSEMBLE_COPIES = 6  # of its members, that a step of the ensemble filter holds at once
_BOOKKEEPING = 12  # float64 for each particle: weights, ancestors, scores and sorting keys


def pass_bytes(space: StateSpace, name: str, particles: int, most: int | None = None) -> int:
    """At the peak. `most` is the number of particles in the hardest step, if the guided filter takes more there."""
    model, memory = space.model, len(space.errors.form.root)
    states, outputs, observables = len(space.states), len(model.outputs), len(model.observables)
    if name == "ensemble":
        return 8 * _ENSEMBLE_COPIES * particles * (states + outputs + memory + space.most_shocks)
    state = space.kernel.start(np.zeros((states, BLOCK)))[0].nbytes  # a tuned kernel has its own layout
    numbers = _BOOKKEEPING + outputs + space.most_shocks * (4 if name == "tempered" else 1)
    numbers += 2 * (memory + observables) * (memory > 0) + (len(space.summary) + memory) * (name == "guided")
    return particles * (8 * states + state) + (most or particles) * (2 * state + 8 * numbers)
