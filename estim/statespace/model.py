"""The contract between a model and the engine.

A model is written in disturbance form: the engine supplies standard normals, and the model turns them into the
next state and its outputs. No transition density is needed. That one choice gives every model all the filters,
quasi-random draws and smoothed shocks.
"""

from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, cast

import numpy as np

from ..errors import InputError, check_count
from ..parameters import Parameter, as_identifier, check_name, resolve
from .dates import Ranges, as_ranges, months_of
from .error_parameters import CRISIS_ERRORS, CRISIS_SHOCKS, LAWS, MOST_LAGS, Coefficient, coefficients

if TYPE_CHECKING:
    import pandas as pd

ACCURACIES = ("converged", "paper")
SOLUTIONS = ("global", "1", "2", "3")
STEPS_A_YEAR = {"M": 12, "Q": 4, "Y": 1}
STEP_NAMES = {"M": "months", "Q": "quarters", "Y": "years"}
MOST_PERIODS, _MOST_STEPS = 10_000, 100_000  # in a step; of learning, or of delay


@dataclass(frozen=True)
class Observable:
    """A series that the data may hold. It equals the model's output of this name plus an error.

    Args:
        name: The column of the data.
        error: The parameter that gives the normal error's standard deviation, or that number itself.
        meaning: A few words for reports.
        bounds: A value outside them is refused as a mistake of units.
        quarterly: Whether a monthly model's output is compared with it in the quarter's last month alone.
        delay: How many steps after its date a value is published.
        freedom: Degrees of freedom, given as `error` is. The error is then Student's t, and `error` is its scale.
        optional: Whether the data may lack it.
        level: The parameter that gives its mean, if the model leaves its units open.
        log_of: Another column, whose log is taken if the data lack this one.
    """

    name: str
    error: str | float = 0.0
    meaning: str = field(default="", kw_only=True)
    bounds: tuple[float, float] = field(default=(-np.inf, np.inf), kw_only=True)
    quarterly: bool = field(default=False, kw_only=True)
    delay: int = field(default=0, kw_only=True)
    freedom: str | float = field(default=np.inf, kw_only=True)
    optional: bool = field(default=False, kw_only=True)
    level: str | None = field(default=None, kw_only=True)
    log_of: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Solution:
    """What a model's `solve` returns.

    Args:
        policy: Anything that numba can pass to the step, usually a NamedTuple.
        residual: The largest residual of the solver's equations.
        domain: By output or state, the range on which the policy is valid.
        euler_errors: Computes absolute errors away from the solver's nodes.
        refine: Solves again more finely, so that a run can say how much of its result is the solver's error.
        moments: Computes named figures of the solution, which a calibration can match.
        nearby: Solves at other parameters, starting from this solution. It must give what `solve` gives.
        states: The names of the states, if this solution has others than the model declares, as a finer one may.
        rules: Of a model by `Equations`, as `Solved` describes them.
        coefficients: Likewise.
        steady_state: Likewise.
        diffuse: What a diffuse first state adds to the log-likelihood.
    """

    policy: Any
    residual: float = field(default=0.0, kw_only=True)
    domain: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    euler_errors: Callable[[], np.ndarray] | None = field(default=None, kw_only=True)
    refine: "Callable[[], Solution] | None" = field(default=None, kw_only=True)
    moments: Callable[[], Mapping[str, float]] | None = field(default=None, kw_only=True)
    nearby: "Callable[[Mapping[str, float]], Solution] | None" = field(default=None, kw_only=True)
    states: Sequence[str] | None = field(default=None, kw_only=True)
    rules: Callable[[Mapping[str, Any]], dict[str, np.ndarray]] | None = field(default=None, kw_only=True)
    coefficients: "Callable[[], pd.DataFrame] | None" = field(default=None, kw_only=True)
    steady_state: Mapping[str, float] | None = field(default=None, kw_only=True)
    diffuse: float = field(default=0.0, kw_only=True)


class DynareFile(NamedTuple):
    """What a .mod file says of its `data`: the `first` of its `rows`, from 1, and where in a workbook they are.

    `skipped` lists the statements that were not carried out, and `files` those that were read.
    """

    data: str | None = None
    first: int = 1
    rows: int | None = None
    sheet: str | None = None
    cells: str | None = None
    skipped: Sequence[str] = ()
    files: Sequence[str] = ()


@cache
def _policy_type(names: tuple[str, ...]) -> Any:
    """One class for each list of names, so that numba compiles a step once."""
    try:
        kind = cast(Any, namedtuple)("Policy", map(as_identifier, names))
    except ValueError as error:
        raise InputError(f"a step reads parameters as attributes, so each needs a plain name ({error})") from None
    kind.__reduce__ = lambda self: (named, (self._asdict(),))
    return kind


def named(values: Mapping[str, Any]) -> Any:
    """The values as attributes, in a form that a compiled step can read."""
    return _policy_type(tuple(values))(*values.values())


def _nothing_to_solve(params: Mapping[str, float], accuracy: str) -> Solution:
    return Solution(named(params))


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

        `first` and `last` are multiples of 64, or of the kernel's `block` if it has one. `shocks` has a row per
        period and shock, by period.
        """


@dataclass(frozen=True, kw_only=True)
class Model:
    """A state-space model in disturbance form: it turns standard normals into the next state and its outputs.

    Args:
        name: What results call it.
        parameters: Its parameters.
        states: The names of the states.
        shocks: The names of the shocks of one model period.
        observables: The series that the data may hold.
        first_state: `first_state(normals, policy, state)` fills in the state before the first step, from one normal for
            each state.
        step: `step(state, shocks, season, policy, outputs)` changes the state in place, and writes the observables and
            then the extras. `shocks` is (model period, shock), and `season` is the month or the quarter, from 0.
        solve: A `Projection`, or `solve(params, accuracy)`. That returns the policy or a `Solution`, and raises
            `SolveError` if there is none. Without it, the policy is the parameters.
        description: A line for reports.
        frequency: "M", "Q" or "Y".
        periods: The model periods in a step, as one number or as one for each season.
        learning_steps: Steps that are filtered before the sample, on each series' first value if that is in the first
            year, and left out of the likelihood.
        recipe: The name of the recipe that builds the default data.
        extras: Further outputs, as names and meanings.
        summary: The few outputs that say most about the future, the most important first. The guided filter steers and
            sorts by them. By default it has all.
        state_bounds: By state. The unscented and ensemble filters keep their points inside.
        log_density: `log_density(observed, outputs, policy)` replaces the normal errors. A missing cell is NaN.
        draw: `draw(outputs, rng, policy)` returns the observables with their errors, to simulate from that density.
        linear: Whether the first state and the step are linear. The Kalman filter checks it.
        penalty: `penalty(filtered, params)` is subtracted from the log-likelihood in an estimation. It returns an array
            of residuals, whose squares add up to it, or else a number, which makes the search much slower.
        errors: The default law of the measurement errors: "white", "ar" or "var". The model needs no code for it.
        error_lags: The default number of their lags.
        long_run: Whether its long-run means are held to the data's by default.
        with_priors: Whether a fit counts the priors by default.
        starts: By name, values of some parameters near a known peak. Every search of several starts adds these.
        crisis: Ranges of dates that are a crisis by default.
        kernel: `kernel(policy)` returns a faster step for a block of particles.
        compiled: If false, the functions run as plain Python, for debugging.
        published: The published estimates, for reports.
        earlier: Older versions of the model. A stored run opens with the one that made it.
        presample: How many first dates are filtered, but left out of the likelihood.
        prefilter: Whether the data lose their means.
        solution: The method in use. `Equations` sets it.
        solutions: From a method to the fields that it changes. `Equations` sets it.
        dynare: What a .mod file says of its data. Its reader sets it.
        details: More variables for the analysis, as names and meanings. Filters never compute them.
        detail_step: A function like `step` that writes the details. It gets a scratch copy of the state before the
            step.
        units: Each variable's axis label. A "fraction" is drawn in percent.
        recessions: Pairs of peak and trough months, which figures shade.
        linearized: The linear rival in a backtest.
        replication: The import string of an `estim.analysis.replication.Paper`, such as "mine.replication:PAPER", or a
            function that returns one.
    """

    name: str
    parameters: Sequence[Parameter]
    states: Sequence[str]
    shocks: Sequence[str]
    observables: Sequence[Observable]
    first_state: Callable[[np.ndarray, Any, np.ndarray], None]
    step: Callable[[np.ndarray, np.ndarray, int, Any, np.ndarray], None]

    solve: Callable[[Mapping[str, float], str], Any] = _nothing_to_solve
    description: str = ""
    frequency: str = "M"
    periods: int | Sequence[int] = 1
    learning_steps: int = 0
    recipe: str | None = None
    extras: Mapping[str, str] = field(default_factory=dict)
    summary: Sequence[str] = ()
    state_bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    log_density: Callable[[np.ndarray, np.ndarray, Any], float] | None = None
    draw: Callable[[np.ndarray, np.random.Generator, Any], Any] | None = None
    linear: bool = False
    penalty: Callable[["pd.DataFrame", Mapping[str, float]], float | np.ndarray] | None = None
    errors: str = "white"
    error_lags: int = 1
    long_run: bool = False
    with_priors: bool = False
    starts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    crisis: Ranges = ()
    kernel: Callable[[Any], Kernel] | None = None
    compiled: bool = True
    published: Mapping[str, float] = field(default_factory=dict)
    earlier: Sequence["Model"] = ()
    presample: int = 0
    prefilter: bool = False

    # `Equations` and the reader of .mod files set these. `solutions` gives the fields that each solution changes.
    solution: str | None = None
    solutions: Callable[[str], Mapping[str, Any]] | None = None
    dynare: DynareFile | None = None

    # Only the analysis of a run reads these.
    details: Mapping[str, str] = field(default_factory=dict)
    detail_step: Callable[[np.ndarray, np.ndarray, int, Any, np.ndarray], None] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    recessions: Sequence[tuple[str, str]] = ()
    linearized: "Model | None" = None
    replication: str | Callable[[], Any] | None = None

    def __post_init__(self) -> None:
        kinds = {"parameters": Parameter, "observables": Observable, "states": str, "shocks": str}
        for key, kind in kinds.items():
            given = getattr(self, key)
            if isinstance(given, str) or len(given) == 0 or not all(isinstance(entry, kind) for entry in given):
                raise InputError(f"`{key}` of {self.name} must be a list of at least one {kind.__name__}")
        counts = [
            check_count(f"`periods` of {self.name}", count, 1, MOST_PERIODS)
            for count in ([self.periods] if np.ndim(self.periods) == 0 else cast(Sequence[int], self.periods))
        ]
        if not isinstance(self.periods, list | tuple):  # NumPy's integers become Python's
            object.__setattr__(self, "periods", counts[0] if np.ndim(self.periods) == 0 else counts)
        check_count(f"`learning_steps` of {self.name}", self.learning_steps, 0, _MOST_STEPS)
        check_count(f"`presample` of {self.name}", self.presample, 0, _MOST_STEPS)
        if self.frequency not in STEPS_A_YEAR:
            raise InputError(f"the frequency of {self.name} must be 'M', 'Q' or 'Y', not {self.frequency!r}")
        if not isinstance(self.periods, int) and len(self.periods) != STEPS_A_YEAR[self.frequency]:
            raise InputError(f"`periods` of {self.name} must be one number, or one for each step of a year")
        object.__setattr__(self, "crisis", as_ranges(self.crisis))
        for text in self.crisis:
            months_of(text, "--crisis")
        check_name(self.errors, LAWS, "law of measurement errors")
        check_count("the number of the errors' lags", self.error_lags, 1, MOST_LAGS)
        if self.log_density is not None and (self.errors != "white" or self.long_run):
            raise InputError(
                f"{self.name} has its own `log_density`, so its data are not its outputs plus an error. Persistent "
                "errors and long-run means need that: write the persistence as a state, or drop the density"
            )
        parameters = [parameter.name for parameter in self.all_parameters]
        variables = (*self.outputs, *self.details)
        for what, names in (("parameter", parameters), ("output", variables), ("state", self.states)):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{self.name} has two of the {what} {repeated[0]!r}: rename one")
        for parameter in self.parameters:
            parameter.check(parameter.default)
            if parameter.needs is not None:
                check_name(parameter.needs, [observable.name for observable in self.observables], "observable")
        self._check_starts()
        if self.draw is not None and self.log_density is None:
            raise InputError(f"`draw` of {self.name} draws from the model's own `log_density`: give that too")
        for observable in self.observables:
            for size in (observable.error, observable.freedom, observable.level):
                if isinstance(size, str):
                    check_name(size, parameters, "parameter")
            if not (isinstance(observable.freedom, str) or observable.freedom > 0):
                raise InputError(f"the degrees of freedom of {observable.name} must be positive")
            check_count(f"the delay of {observable.name}", observable.delay, 0, _MOST_STEPS)
        if bool(self.details) != (self.detail_step is not None):
            raise InputError(f"`details` of {self.name} names what its `detail_step` writes: give both, or neither")
        for name in self.summary:
            check_name(name, self.outputs, "output")
        for name in self.state_bounds:
            check_name(name, self.states, "state")

    def with_choices(self, solution: str | int | None = None, **choices: Any) -> "Model":
        """With another solution, and with these fields. It is the same object if nothing changes."""
        if solution is not None and str(solution) != self.solution:
            if self.solutions is None:
                raise InputError(
                    f"{self.name} has its own solver: --solution is for a model that is given by equations"
                )
            choices |= self.solutions(check_name(str(solution), SOLUTIONS, "solution"))
        changes = {name: value for name, value in choices.items() if value != getattr(self, name)}
        return replace(self, **changes) if changes else self

    def _check_starts(self) -> None:
        if not isinstance(self.starts, Mapping) or not all(isinstance(v, Mapping) for v in self.starts.values()):
            raise InputError(f"`starts` of {self.name} must map each start's name to some parameters' values")
        starts = {}
        for name, given in self.starts.items():
            try:
                values = resolve(self.parameters, given)
            except InputError as error:
                raise InputError(f"{name!r} in `starts` of {self.name}: {error}") from error
            starts[name] = {p.name: values[p.name] for p in self.parameters if values[p.name] != p.default}
        object.__setattr__(self, "starts", starts)

    @property
    def noisy_series(self) -> list[str]:
        """The observables that have a measurement error."""
        return [observable.name for observable in self.observables if observable.error != 0]

    @cached_property
    def error_coefficients(self) -> list[Coefficient]:
        return coefficients(self.errors, self.error_lags, self.noisy_series)

    @property
    def crisis_scales(self) -> list[Parameter]:
        return [CRISIS_SHOCKS, CRISIS_ERRORS] if self.crisis else []

    @cached_property
    def all_parameters(self) -> tuple[Parameter, ...]:
        """The declared parameters, then those of the errors' law and of a crisis."""
        return *self.parameters, *(each.parameter for each in self.error_coefficients), *self.crisis_scales

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The names of what a step writes: the observables, then the extras."""
        return (*(observable.name for observable in self.observables), *self.extras)

    @property
    def normal_errors(self) -> bool:
        return self.log_density is None and all(observable.freedom == np.inf for observable in self.observables)

    @property
    def drawable(self) -> bool:
        """Whether measured values can be drawn, given the outputs."""
        return self.log_density is None or self.draw is not None

    def periods_in(self, season: int) -> int:
        """How many model periods the step that ends in this month or quarter (from 0) holds."""
        return self.periods if isinstance(self.periods, int) else self.periods[season]


def is_fraction(model: Model, name: str) -> bool:
    """The level of a series in logs is one if the log cannot be positive."""
    logs = [o for o in model.observables if o.name == f"log_{name}"]
    return model.units.get(name) == "fraction" or any(o.bounds[1] <= 0 for o in logs)
