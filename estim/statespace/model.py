"""The contract between a model and the engine.

A model is written in disturbance form: the engine supplies standard normals, and the model turns them into the
next state and its outputs. No transition density is needed. That one choice gives every model all the filters,
quasi-random draws and smoothed shocks.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..errors import InputError, check_count
from ..parameters import Parameter, check_name

if TYPE_CHECKING:
    import pandas as pd

ACCURACIES = ("converged", "paper")
STEPS_A_YEAR = {"M": 12, "Q": 4, "Y": 1}


@dataclass(frozen=True)
class Observable:
    """A series that the data may hold. It equals the model's output of this name plus a normal error.

    `error` is the parameter that gives the error's standard deviation, or that number itself. A value outside
    `bounds` is refused as a mistake of units. A `quarterly` observable of a monthly model is compared with the
    model's output in the quarter's last month. A value becomes known `delay` steps after its date.
    """

    name: str
    error: str | float = 0.0
    meaning: str = field(default="", kw_only=True)
    bounds: tuple[float, float] = field(default=(-np.inf, np.inf), kw_only=True)
    quarterly: bool = field(default=False, kw_only=True)
    delay: int = field(default=0, kw_only=True)


@dataclass(frozen=True)
class Solution:
    """What a model's `solve` returns.

    `policy` is anything that numba can pass to the step, usually a NamedTuple. `residual` is the largest
    residual of the solver's equations. `domain` gives, by output, the range on which the policy is valid.
    `euler_errors` computes absolute errors away from the solver's nodes, when they are asked for. `refine` solves
    again more finely, so that a run can say how much of its result is the solver's error.
    """

    policy: Any
    residual: float = field(default=0.0, kw_only=True)
    domain: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    euler_errors: Callable[[], np.ndarray] | None = field(default=None, kw_only=True)
    refine: "Callable[[], Solution] | None" = field(default=None, kw_only=True)


class Kernel(Protocol):
    """The step for a block of particles. The engine builds one from `step`; a model may bring a faster one."""

    def start(self, normals: np.ndarray) -> np.ndarray:
        """First states from normals (state, particle): one row per particle, in the kernel's own layout."""

    def advance(
        self,
        before: np.ndarray,
        ancestors: np.ndarray,
        shocks: np.ndarray,
        season: int,
        after: np.ndarray,
        outputs: np.ndarray,
        first: int,
        last: int,
    ) -> None:
        """For first ≤ i < last, take before[ancestors[i]] through shocks[:, i] to after[i] and outputs[:, i].

        `first` and `last` are multiples of 64. `shocks` has a row per period and shock, by period.
        """


@dataclass(frozen=True, kw_only=True)
class Model:
    """A state-space model. docs/models.md describes each field."""

    name: str
    parameters: Sequence[Parameter]
    states: Sequence[str]
    shocks: Sequence[str]
    observables: Sequence[Observable]
    solve: Callable[[Mapping[str, float], str], Solution]
    first_state: Callable[[np.ndarray, Any, np.ndarray], None]
    step: Callable[[np.ndarray, np.ndarray, int, Any, np.ndarray], None]

    description: str = ""
    frequency: str = "M"
    periods: int | Sequence[int] = 1
    learning_steps: int = 0
    recipe: str | None = None
    extras: Mapping[str, str] = field(default_factory=dict)
    summary: Sequence[str] = ()
    state_bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    log_density: Callable[[np.ndarray, np.ndarray, Any], float] | None = None
    linear: bool = False
    penalty: Callable[["pd.DataFrame", Mapping[str, float]], float] | None = None
    kernel: Callable[[Any], Kernel] | None = None
    compiled: bool = True
    published: Mapping[str, float] = field(default_factory=dict)

    # Only the analysis of a run reads these.
    details: Mapping[str, str] = field(default_factory=dict)
    detail_step: Callable[[np.ndarray, np.ndarray, int, Any, np.ndarray], None] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    recessions: Sequence[tuple[str, str]] = ()
    linearized: "Model | None" = None
    replication: Callable[[], Any] | None = None

    def __post_init__(self) -> None:
        if self.frequency not in STEPS_A_YEAR:
            raise InputError(f"the frequency of {self.name} must be 'M', 'Q' or 'Y', not {self.frequency!r}")
        if not isinstance(self.periods, int) and len(self.periods) != STEPS_A_YEAR[self.frequency]:
            raise InputError(f"`periods` of {self.name} must be one number, or one for each step of a year")
        parameters = [parameter.name for parameter in self.parameters]
        variables = (*self.outputs, *self.details)
        for kind, names in (("parameter", parameters), ("output", variables), ("state", self.states)):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{self.name} has two of the {kind} {repeated[0]!r}: rename one")
        for parameter in self.parameters:
            parameter.check(parameter.default)
        for observable in self.observables:
            if isinstance(observable.error, str):
                check_name(observable.error, parameters, "parameter")
            check_count(f"the delay of {observable.name}", observable.delay, 0)
        if bool(self.details) != (self.detail_step is not None):
            raise InputError(f"`details` of {self.name} names what its `detail_step` writes: give both, or neither")
        for name in self.summary:
            check_name(name, self.outputs, "output")
        for name in self.state_bounds:
            check_name(name, self.states, "state")

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of what a step writes: the observables, then the extras."""
        return (*(observable.name for observable in self.observables), *self.extras)

    def periods_in(self, season: int) -> int:
        """How many model periods the step that ends in this month or quarter (from 0) holds."""
        return self.periods if isinstance(self.periods, int) else self.periods[season]
