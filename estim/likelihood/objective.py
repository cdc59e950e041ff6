"""The penalized log-likelihood as a search or a sampler sees it: a noisy function that never raises.

A point is a vector of the free parameters on the unbounded scale. An impossible point has a value of minus
infinity and a cause. Learning a guide costs more than using one, so nearby points share the guide of an anchor.
Their solves start from the anchor's solution too, never from the last one, so the order of the work changes nothing.
A point that differs from a recent one in the measurement errors alone keeps its solution.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pickle import PicklingError
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..errors import FilterError, SolveError
from ..filters.base import Filter, gaussian_filter, run_keys
from ..filters.loop import Trace
from ..parameters import Parameter, Transform
from ..statespace.model import Model, Solution
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .penalties import Penalty, penalty_of

_ANCHORS = 8  # whose solutions and guides are kept, because a chain jumps between modes


class Value(NamedTuple):
    """`blocks`, if they were asked for, split the log-likelihood into runs of dates."""

    loglik: float
    penalty: float = 0.0
    failure: str = ""
    blocks: Sequence[float] = ()

    @property
    def objective(self) -> float:
        return self.loglik - self.penalty


class Residuals(NamedTuple):
    """A Gaussian filter's pass, for the method of scoring.

    `errors` and `log_sd` are (date, observable), and zero where the data are missing: each prediction error in
    standard deviations, and the log of that deviation. Half the squares of `penalties` add up to the penalty.
    """

    objective: float
    errors: np.ndarray
    log_sd: np.ndarray
    penalties: np.ndarray

    @property
    def stacked(self) -> np.ndarray:
        return np.concatenate([self.errors.ravel(), self.log_sd.ravel(), self.penalties])

    @property
    def weights(self) -> np.ndarray:
        """Minus the derivative of the objective with respect to `stacked`."""
        return np.concatenate([self.errors.ravel(), np.ones(self.log_sd.size), self.penalties])


class _Kept:
    """Work that need not be done again. Each field is read and written whole, because a cluster's threads share it."""

    def __init__(self) -> None:
        self.anchors: dict[bytes, StateSpace | None] = {}
        self.guides: dict[bytes, Any] = {}
        self.recent: dict[bytes, StateSpace | SolveError] = {}


def _with(kept: dict[bytes, Any], key: bytes, value: Any) -> dict[bytes, Any]:
    return dict([*kept.items(), (key, value)][-_ANCHORS:])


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
        # A prior can narrow the bounds, and leave the given value or the default outside them.
        defaults = self.transform.unbounded(np.array([parameter.default for parameter in free], float))
        self.defaults = np.where(np.isfinite(defaults), defaults, np.nan_to_num(self.start, posinf=0, neginf=0))
        self.inside = np.where(np.isfinite(self.start), self.start, self.defaults)
        self._kept = _Kept()

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_kept": _Kept()}

    def using(self, chosen: Filter) -> "Objective":
        """The same objective under a filter that needs no guide. The two share their solutions."""
        other = Objective(self.model, self.observations, self.params, self.transform.parameters, self.accuracy, chosen)
        other._kept, other.errors_only = self._kept, self.errors_only
        return other

    def params_at(self, point: Sequence[float] | np.ndarray) -> dict[str, float]:
        values = self.transform.bounded(np.asarray(point, float))
        return {**self.params, **dict(zip(self.transform.names, values.tolist(), strict=True))}

    @cached_property
    def errors_only(self) -> np.ndarray:
        """Which free parameters leave the solution as it is: those of the measurement errors, and of a crisis.

        A model is given the sizes of its errors too, so those count only if its policy shows no sign of them.
        """
        model, transform = self.model, self.transform
        found = np.isin(transform.names, [p.name for p in model.all_parameters[len(model.parameters) :]])
        sizes = np.isin(transform.names, [str(size) for o in model.observables for size in (o.error, o.freedom)])
        if sizes.any():
            with suppress(OverflowError, SolveError, TypeError, PicklingError):
                moved = self.inside + sizes * transform.scales(self.inside) * np.linspace(1, 2, sizes.size)
                first, second = (cloudpickle.dumps(self.solve(point).solution.policy) for point in (self.inside, moved))
                found |= sizes & (first == second)
        return found

    @property
    def structural(self) -> int:
        """How many of the first free parameters it takes to fix the solution. Zero if that is all of them, or none."""
        return int(np.flatnonzero(~self.errors_only).max(initial=-1) + 1) % len(self.start)

    @cached_property
    def has_residuals(self) -> bool:
        """Whether a Gaussian filter stands for the objective: the errors are normal, and the penalty has residuals."""
        if not self.model.normal_errors:
            return False
        for point in (self.inside, self.defaults) if self.model.penalty else ():
            found = self._evaluate(point, point, gaussian_filter(self.model), np.zeros(0))
            if not isinstance(found, str):
                return np.ndim(found[1].own) > 0
        return self.model.penalty is None

    @property
    def is_approximate(self) -> bool:
        """Whether that filter's objective may differ from this one by more than noise."""
        return self.filter.random and not self.model.linear

    def solve(self, point: np.ndarray, near: Solution | None = None) -> StateSpace:
        return StateSpace(self.model, self._checked(point), self.accuracy, near)

    def solves(self, point: np.ndarray) -> bool:
        return self._anchored(point) is not None

    def _checked(self, point: np.ndarray) -> dict[str, float]:
        values = self.transform.bounded(point)
        if not ((self.transform.low < values) & (values < self.transform.high)).all():
            raise OverflowError
        return self.params_at(point)

    def _anchored(self, anchor: np.ndarray) -> StateSpace | None:
        """A function of the anchor alone, so every worker finds the same."""
        kept, key, whole = self._kept.anchors, anchor[~self.errors_only].tobytes(), b"failed" + anchor.tobytes()
        if key in kept or whole in kept:  # a failure may be due to the errors alone
            return kept.get(key)
        try:
            space = self.solve(anchor)
        except (OverflowError, SolveError):
            space = None
        self._kept.anchors = _with(kept, whole if space is None else key, space)
        return space

    def _guide(self, anchor: np.ndarray) -> Any:
        """Without one the filter is unguided."""
        kept, key = self._kept.guides, anchor.tobytes()
        if key in kept:
            return kept[key]
        try:
            guide = self.filter.learn(self._space(anchor, anchor), self.observations, seed=0)
        except (OverflowError, SolveError, FilterError):
            guide = None
        self._kept.guides = _with(kept, key, guide)
        return guide

    def _space(self, point: np.ndarray, anchor: np.ndarray) -> StateSpace:
        own, base = (x[~self.errors_only].tobytes() for x in (point, anchor))
        params, found = self._checked(point), self._kept.recent.get(own + base)
        if isinstance(found, StateSpace):
            found = found.with_errors_of(params)
        elif found is None:
            anchored = self._anchored(anchor)
            try:
                if anchored and own == base:
                    found = anchored.with_errors_of(params)
                else:
                    found = self.solve(point, anchored.solution if anchored else None)
            except SolveError as error:  # a failure can take far longer than a solve
                found = error
        self._kept.recent = _with(self._kept.recent, own + base, found)
        if isinstance(found, SolveError):
            raise found
        return found

    def _evaluate(
        self, point: np.ndarray, anchor: np.ndarray, chosen: Filter, keys: np.ndarray
    ) -> tuple[Trace, Penalty] | str:
        """A pass and its penalty, or why the point is impossible."""
        try:
            with np.errstate(all="ignore"):
                guide = self._guide(anchor) if chosen.looks_ahead else None
                space = self._space(point, anchor)
                guide = guide and chosen.lend(space, self.observations, guide)
                trace = chosen.run(space, self.observations, keys, guide)
                penalty = penalty_of(space, self.observations, trace.means)
        except OverflowError:
            return "a parameter reached its bound"
        except SolveError as error:
            return error.cause
        except FilterError:
            return "the data had no probability"
        return (trace, penalty) if np.isfinite(penalty.total) else "no finite penalty"

    def with_keys(
        self, point: np.ndarray, keys: np.ndarray, particles: int, anchor: np.ndarray, split: int = 0
    ) -> Value:
        chosen = replace(self.filter, particles=particles if self.filter.random else 0)
        found = self._evaluate(point, anchor, chosen, keys)
        if isinstance(found, str):
            return Value(-np.inf, failure=found)
        trace, penalty = found
        parts = np.array_split(trace.terms, split) if split else ()
        return Value(trace.loglik, penalty.total, blocks=[round(float(part.sum()), 4) for part in parts])

    def residuals(self, point: Sequence[float], anchor: Sequence[float]) -> Residuals | str:
        """Under the model's deterministic Gaussian filter, or else why the point is impossible."""
        found = self._evaluate(np.array(point), np.array(anchor), gaussian_filter(self.model), np.zeros(0))
        if isinstance(found, str):
            return found
        trace, penalty = found
        assert trace.predictions is not None
        sd = np.sqrt(trace.predictions[:, 1])
        errors, log_sd = np.nan_to_num(trace.predictions[:, 0] / sd), np.nan_to_num(np.log(sd))
        return Residuals(trace.loglik - penalty.total, errors, log_sd, math.sqrt(2) * np.r_[penalty])

    def value(
        self, point: Sequence[float], seed: int, particles: int, anchor: Sequence[float], split: int = 0
    ) -> Value:
        return self.with_keys(np.array(point), run_keys(seed, self.observations), particles, np.array(anchor), split)
