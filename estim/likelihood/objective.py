"""The penalized log-likelihood as a search or a sampler sees it: a noisy function that never raises.

A point is a vector of the free parameters on the unbounded scale. An impossible point has a value of minus
infinity and a cause. Learning a guide costs more than using one, so nearby points share the guide of an anchor.
Their solves start from the anchor's solution too, never from the last one, so the order of the work changes nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import FilterError, SolveError
from ..filters.guided import Guide
from ..filters.methods import Filter, learn_guide, run_filter, run_keys
from ..parameters import Parameter, Transform
from ..statespace.model import Model, Solution
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .estimate import penalty_of

_FOLLOWING = 0.15  # quick enough to keep up with a shifted state, and slow enough to average the swarm's noise


class Value(NamedTuple):
    """`stretches`, if they were asked for, split the log-likelihood into runs of dates."""

    loglik: float
    penalty: float = 0.0
    failure: str = ""
    stretches: Sequence[float] = ()

    @property
    def objective(self) -> float:
        return self.loglik - self.penalty


class Objective:
    def __init__(
        self,
        model: Model,
        observations: Observations,
        params: Mapping[str, float],
        free: Sequence[Parameter],
        accuracy: str,
        chosen: Filter,
    ) -> None:
        self.model, self.observations, self.params = model, observations, dict(params)
        self.transform, self.accuracy, self.filter = Transform(free), accuracy, chosen
        self.start = self.transform.unbounded(np.array([params[name] for name in self.transform.names]))
        self._anchored: tuple[bytes, Solution | None, Guide | None] = b"", None, None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_anchored": (b"", None, None)}

    def using(self, chosen: Filter) -> "Objective":
        """The same objective under another filter."""
        return Objective(self.model, self.observations, self.params, self.transform.parameters, self.accuracy, chosen)

    def params_at(self, point: Sequence[float] | np.ndarray) -> dict[str, float]:
        values = self.transform.bounded(np.asarray(point, float))
        return {**self.params, **dict(zip(self.transform.names, values.tolist(), strict=True))}

    def solve(self, point: np.ndarray, near: Solution | None = None) -> StateSpace:
        values = self.transform.bounded(point)
        if not ((self.transform.low < values) & (values < self.transform.high)).all():
            raise OverflowError
        return StateSpace(self.model, self.params_at(point), self.accuracy, near)

    def _at(self, anchor: np.ndarray) -> tuple[Solution | None, Guide | None]:
        """A function of the anchor alone, so every worker finds the same. Without a guide the filter is unguided."""
        known, solution, guide = self._anchored  # read and written in one go, because a cluster's threads share it
        if known != anchor.tobytes():
            try:
                space = self.solve(anchor)
                solution, guide = space.solution, learn_guide(space, self.observations, self.filter, seed=0)
                guide = guide and guide._replace(following=_FOLLOWING)
            except (OverflowError, SolveError, FilterError):
                solution = guide = None
            self._anchored = anchor.tobytes(), solution, guide
        return solution, guide

    def with_keys(
        self, point: np.ndarray, keys: np.ndarray, particles: int, anchor: np.ndarray, split: int = 0
    ) -> Value:
        near, guide = self._at(anchor)
        chosen = replace(self.filter, particles=particles if self.filter.random else 0)
        try:
            with np.errstate(all="ignore"):
                space = self.solve(point, near)
                trace = run_filter(space, self.observations, chosen, keys, guide)
                penalty = penalty_of(space, self.observations, trace)
        except OverflowError:
            return Value(-np.inf, failure="a parameter reached its bound")
        except SolveError as error:
            return Value(-np.inf, failure=error.cause)
        except FilterError:
            return Value(-np.inf, failure="the data had no probability")
        if not np.isfinite(penalty):
            return Value(-np.inf, failure="no finite penalty")
        parts = np.array_split(trace.terms, split) if split else ()
        return Value(trace.loglik, penalty, stretches=[round(float(part.sum()), 4) for part in parts])

    def value(
        self, point: Sequence[float], seed: int, particles: int, anchor: Sequence[float], split: int = 0
    ) -> Value:
        return self.with_keys(np.array(point), run_keys(seed, self.observations), particles, np.array(anchor), split)
