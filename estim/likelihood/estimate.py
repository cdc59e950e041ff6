"""The log-likelihood at one point: several independent passes, and what they say together."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..filters.base import Filter
from ..numerics.draws import Seed, child_seed, padded
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .diagnostics import noisiest, warnings_about
from .penalties import amount, penalty_of

_TRIAL_RUNS = 16
_FEWEST, _MOST = 64, 400_000
_BY_DATE = {"loglik": "terms", "ess": "ess", "outside": "outside", "noise": "noise"}  # columns, and a trace's fields


@dataclass(frozen=True, repr=False)
class Likelihood:
    """A log-likelihood, and how far it can be trusted.

    `value` is the mean of `runs`, `sd` their standard deviation and `error` that of the mean. Both are None after
    one run of a random filter, and zero for an exact one. `unbiased` says whether the filter estimates the
    likelihood itself (not its log) without bias. `by_date` has each date's `loglik` term, effective sample size
    `ess`, share `outside` the policy's domain, and Monte Carlo variance `noise`. `filtered` has the means of the
    model's outputs given the data so far. `seconds` is for one run, with the solve and without compilation.
    `penalty` is all that the objective takes off, and `long_run_penalty` its part for the long-run means.
    """

    value: float
    error: float | None
    sd: float | None
    runs: list[float]
    penalties: list[float]
    long_run_penalty: float
    filter: str
    particles: int
    unbiased: bool
    by_date: pd.DataFrame
    filtered: pd.DataFrame
    warnings: list[str]
    seconds: float

    @property
    def penalty(self) -> float:
        return float(np.mean(self.penalties))

    @property
    def objective(self) -> float:
        return self.value - self.penalty

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = "(one run gives no Monte Carlo error)" if self.error is None else f"± {self.error:.2f}"
        size = f", {self.particles:,} particles" if self.particles else ""
        rows = {
            "log-likelihood": f"{self.value:.2f} {error if self.particles else '(no Monte Carlo error)'}",
            "runs": f"{len(self.runs)}, sd {self.sd:.2f}" if self.sd else "",
            "penalty": penalty_in_words(self.penalty, {"long-run means": self.long_run_penalty}),
            "filter": f"{self.filter}{size}, {'unbiased' if self.unbiased else 'not unbiased'}",
            "sample": f"{self.by_date.index[0]} to {self.by_date.index[-1]}",
            "smallest ESS": "",
            "noisiest dates": ", ".join(f"{date} ({share:.0%})" for date, share in noisiest(self.by_date).items()),
            "outside domain": f"{self.by_date['outside'].mean():.2%} of the filtered weight",
            "seconds a run": f"{self.seconds:.3f}",
        }
        if (ess := self.by_date["ess"].dropna()).size:
            rows["smallest ESS"] = f"{ess.min():.0f} in {ess.idxmin()}"
        return "\n".join(f"{name:<16}{text}" for name, text in rows.items() if text)


def penalty_in_words(total: float, parts: Mapping[str, float]) -> str:
    named = " and ".join(f"{value:.2f} for the {name}" for name, value in parts.items() if value)
    return f"{total:.2f}" + (f", with {named}" if named else "") if total else ""


def estimate(space: StateSpace, observations: Observations, chosen: Filter, seed: Seed, repeat: int) -> Likelihood:
    chosen.check_memory(space)
    _compile(space, observations, chosen)
    runs, penalties, seconds = [], [], 0.0
    sums: dict[str, Any] = dict.fromkeys([*_BY_DATE.values(), "means"], 0.0)
    for run in range(repeat):
        began = time.perf_counter()
        solved = StateSpace(space.model, space.params, space.accuracy)  # a run's time includes its solve
        trace = chosen.one_pass(solved, observations, child_seed(seed, run))
        seconds += time.perf_counter() - began
        runs.append(trace.loglik)
        penalty = penalty_of(space, observations, trace.means)
        penalties.append(penalty.total)
        sums = {field: total + getattr(trace, field) for field, total in sums.items()}

    sd = 0.0 if not chosen.random else float(np.std(runs, ddof=1)) if repeat > 1 else None
    dates = observations.frame.index
    by_date = pd.DataFrame({name: sums[field] / repeat for name, field in _BY_DATE.items()}, dates)
    filtered = pd.DataFrame(sums["means"] / repeat, dates, space.model.outputs)
    return Likelihood(
        value=float(np.mean(runs)),
        error=None if sd is None else sd / math.sqrt(repeat),
        sd=sd,
        runs=runs,
        penalties=penalties,
        long_run_penalty=amount(penalty.long_run),
        filter=chosen.name,
        particles=chosen.particles,
        unbiased=chosen.unbiased,
        by_date=by_date,
        filtered=filtered,
        warnings=warnings_about(space, observations.frame, by_date, filtered, sd),
        seconds=seconds / repeat,
    )


def _compile(space: StateSpace, observations: Observations, chosen: Filter) -> None:
    """Filter two steps, so that loading or compiling the kernels is not timed as part of a run."""
    head = replace(observations, values=observations.values[:2], seasons=observations.seasons[:2])
    replace(chosen, particles=min(chosen.particles, 1024)).one_pass(space, head, 0)


def particles_for(space: StateSpace, observations: Observations, chosen: Filter, target_sd: float, seed: Seed) -> int:
    """The number of particles at which trial runs have a standard deviation safely below the target."""
    size = _FEWEST
    while True:
        trial = replace(chosen, particles=size)
        runs: Sequence[float] = [
            trial.one_pass(space, observations, child_seed(seed, size, run)).loglik for run in range(_TRIAL_RUNS)
        ]
        sd = float(np.std(runs, ddof=1))
        excess = (sd / (0.8 * target_sd)) ** 2  # sixteen runs give the sd within about a fifth
        if excess <= 1:
            return size
        # Even a variance that fell with the square of the number of particles would not get there.
        if size == _MOST or size * math.sqrt(excess) > _MOST:
            raise InputError(
                f"the {chosen.name} filter has an sd of {sd:.3g} with {size:,} particles, and cannot reach "
                f"{target_sd:g} with {_MOST:,}: choose a larger target or another filter"
            )
        size = min(padded(math.ceil(size * min(max(excess**0.8, 1.4), 8))), _MOST)
