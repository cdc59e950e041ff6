"""The one filter loop.

A filter's state takes in one row of data at a time. It is a set of weighted particles, whose resampler and proposal
are parts, or a normal distribution. The loop collects what each step reports.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..errors import FilterError
from ..statespace.observations import Observations
from ..statespace.space import StateSpace

# The columns of a step's report. The filtered mean of each output follows.
TERM, ESS, NOISE, OUTSIDE, MEANS = range(5)
DETERMINED = -1.0  # in place of the prediction variance of an observable that the others and the past leave none


class FilterState(Protocol):
    predictions: Any  # as in `Trace`, or None

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        """Move on by one step, take in its row of data, and fill in the report."""


@dataclass(frozen=True)
class Trace:
    """One pass of a filter, with a row for each date of the sample.

    `terms` are the log predictive densities. `noise` is each date's own share of the variance of their sum, as
    far as one pass can tell. `outside` is the filtered weight beyond the policy's domain. A Gaussian filter gives
    `predictions` (date, 2, observable): each prediction error and its variance, given the observables before it too.
    """

    terms: np.ndarray
    ess: np.ndarray
    noise: np.ndarray
    outside: np.ndarray
    means: np.ndarray
    predictions: np.ndarray | None = None

    @property
    def loglik(self) -> float:
        return float(self.terms.sum())


def run(
    state: FilterState,
    space: StateSpace,
    observations: Observations,
    watch: Callable[[int], None] | None = None,
    steps: int | None = None,
) -> Trace:
    """Filter the learning steps and the sample, or only the first `steps`. `watch` is called after each step."""
    reports = np.zeros((len(observations.values), MEANS + len(space.model.outputs)))
    for step, report in enumerate(reports[:steps]):
        state.assimilate(step, observations.seasons[step], observations.values[step], report)
        if not report[TERM] > -np.inf:
            raise impossible(observations, step, state.predictions)
        if watch:
            watch(step)
    return trace_of(reports, observations, state.predictions)


def impossible(observations: Observations, step: int, predictions: np.ndarray | None) -> FilterError:
    date = observations.frame.index[0] + (step - observations.learning_steps)
    if predictions is not None and (determined := predictions[step, 1] == DETERMINED).any():
        name = observations.frame.columns[determined.argmax()]
        return FilterError(
            f"the other observables and the past determine {name} exactly in {date}, so the data have no density "
            f"(stochastic singularity): give {name} a measurement error, add a shock, or leave the series out"
        )
    return FilterError(
        f"the model gives the data of {date} no probability, or its step returned NaN there: "
        "check that row, the measurement errors and the step"
    )


def trace_of(reports: np.ndarray, observations: Observations, predictions: np.ndarray | None) -> Trace:
    sample = reports[observations.learning_steps :]
    sample[: observations.presample, TERM] = 0
    kept = None if predictions is None else predictions[observations.learning_steps :]
    if kept is not None:
        kept[: observations.presample] = np.nan
    return Trace(sample[:, TERM], sample[:, ESS], sample[:, NOISE], sample[:, OUTSIDE], sample[:, MEANS:], kept)
