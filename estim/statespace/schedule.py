"""What changes from step to step: the sizes of the shocks and of the measurement errors."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .error_parameters import CRISIS_ERRORS, CRISIS_SHOCKS
from .measurement import Errors
from .observations import Observations
from .space import StateSpace


class Schedule(NamedTuple):
    """`regimes` picks from `errors` and `scales` for each step, and for the one after the last."""

    regimes: np.ndarray
    errors: Sequence[Errors]
    scales: Sequence[float]

    def errors_at(self, step: int) -> Errors:
        return self.errors[self.regimes[step]]

    def scale_at(self, step: int) -> float:
        """Of the shocks."""
        return self.scales[self.regimes[step]]

    def runs(self) -> Iterator[tuple[int, int]]:
        """The first step and the end of each run of like steps."""
        changes = np.flatnonzero(np.diff(self.regimes[:-1])) + 1
        return pairwise([0, *changes.tolist(), len(self.regimes) - 1])


def schedule_of(space: StateSpace, observations: Observations) -> Schedule:
    steps, errors, scales = len(observations.values), [space.errors], [1.0]
    regimes = np.zeros(steps + 1, int)
    if space.model.crisis:
        regimes[:steps] = observations.crisis[:steps]
        errors.append(space.errors.scaled(space.params[CRISIS_ERRORS.name]))
        scales.append(space.params[CRISIS_SHOCKS.name])
    if ahead := space.errors.ahead:
        regimes[steps - len(ahead) : steps] = len(errors) + np.arange(len(ahead))
        errors += ahead
        scales += [1.0] * len(ahead)
    return Schedule(regimes, errors, scales)
