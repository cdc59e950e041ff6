"""What is taken off the log-likelihood: the model's own penalty, and the one on long-run means."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, StepError
from ..statespace.long_run import long_run_means
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from ..statespace.tracebacks import explain


class Penalty(NamedTuple):
    """Each part is a number, or an array of residuals whose squares add up to it. `long_run` has one per observable."""

    own: float | np.ndarray
    long_run: np.ndarray

    @property
    def total(self) -> float:
        return amount(self.own) + amount(self.long_run)


def amount(penalty: float | np.ndarray) -> float:
    return float(np.sum(np.square(penalty)) if np.ndim(penalty) else penalty)


def long_run_gaps(space: StateSpace, observations: Observations) -> np.ndarray:
    """The model's long-run means less the data's, in standard errors of the data's. Zero where those are unknown."""
    means, stderr = observations.means
    return np.where(stderr > 0, (long_run_means(space) - means) / np.where(stderr > 0, stderr, 1), 0)


def penalty_of(space: StateSpace, observations: Observations, filtered: np.ndarray) -> Penalty:
    """`filtered` has the outputs' filtered means (date, output)."""
    model = space.model
    own: float | np.ndarray = np.zeros(0)
    if model.penalty is not None:
        try:
            own = model.penalty(pd.DataFrame(filtered, observations.frame.index, model.outputs), space.own_params)
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            raise StepError(f"the `penalty` of {model.name} failed with {explain(error)}") from error
    return Penalty(own, long_run_gaps(space, observations) / math.sqrt(2) if model.long_run else np.zeros(0))
