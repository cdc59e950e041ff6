"""The filtering and the statistics that the tables and the figures share, done once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import estim
from estim.analysis.replication import Parabola, parabola

from ...common.parameters import defaults
from .. import declaration
from ..equations import Policy, expected_value, wage
from ..solution import solve
from . import printed


def _with_the_papers_objective(model: estim.Model) -> estim.Model:
    return replace(model, errors="white", long_run=False, with_priors=False)


benchmark = _with_the_papers_objective(declaration.benchmark)
linear = _with_the_papers_objective(declaration.linear)
_VARIANTS = declaration.no_floor, declaration.no_firing_cost, declaration.uniform
MODELS = (benchmark, *map(_with_the_papers_objective, _VARIANTS))
SAMPLE = pd.period_range("1951-01", "2018-12", freq="M")
STATES_OF_THE_CYCLE = {"expansion": "2000-04", "slump": "1992-04"}
EDUCATION = {"low": "ur_dropout", "middle": "ur_high_school", "high": "ur_college"}
GET_VACANCIES = (
    "For vacancies from 2001, run `estim data refresh`. For those from 1951, also give Barnichon's composite "
    "help-wanted index with --input."
)
GET_EDUCATION = (
    "For unemployment by education, run `estim data refresh LNS14027659 LNS14027660 LNS14027662`, or give those "
    "series with --input."
)
_SIZES = (1.0, -1.0, 5.0, -5.0)  # of the impulses, in standard deviations
_SHOWN = ("jfr", "jsr", "ur", "vacancies")
_SLICE_REACH = 4.0  # published standard errors


class Effort(NamedTuple):
    runs: int
    particles: int
    detail_particles: int
    detail_draws: int
    slice_points: int
    slice_particles: int
    paths: int
    fits: bool


FULL = Effort(6, 40_000, 8192, 64, 11, 2048, 4096, fits=True)
QUICK = Effort(2, 1024, 1024, 4, 5, 256, 128, fits=False)


class History(NamedTuple):
    """One run's filtered means of the benchmark's outputs and details, and of each market's employment."""

    series: pd.DataFrame
    employment: pd.DataFrame
    params: dict[str, float]
    policy: Policy


class Slice(NamedTuple):
    gaps: np.ndarray
    objectives: np.ndarray
    fit: Parabola


class Study:
    def __init__(self, data: pd.DataFrame, effort: Effort, seed: int, threads: int, say: Callable[[str], None]) -> None:
        self.data = _on_the_sample(data)
        self.effort = effort
        self._threads = threads
        self._rng = np.random.default_rng(seed)

        self.runs: dict[str, list[estim.Likelihood]] = {}
        for model in MODELS:
            say(f"filtering {model.name}")
            self.runs[model.name] = [self._run(model) for _ in range(effort.runs)]
        say("vacancies, regimes and groups")
        self.histories = [self._history() for _ in range(effort.runs)]
        say("impulse responses")
        self.responses = {state: self._responses(date) for state, date in STATES_OF_THE_CYCLE.items()}
        say("slices of the likelihood")
        self.slices = {name: self._slice(name, float(text.split()[0])) for name, text in printed.SLICES.items()}
        say("the linear model")
        self.linear_points: dict[float, dict[str, float]] = {}
        self.linear_fits: dict[float, tuple[dict[str, float], float]] = {}
        for ratio, text in printed.LINEAR.items():
            point = dict(zip(printed.LINEAR_NAMES, map(float, text.split()), strict=True))
            self.linear_points[ratio] = {**point, "z_ratio": ratio}
            if effort.fits:
                fit = estim.fit(linear, self.data, params=self.linear_points[ratio], starts=1, workers=1)
                self.linear_fits[ratio] = fit.params, fit.loglik

    def filtered(self, model: str = "akl") -> pd.DataFrame:
        """The mean over runs."""
        return _mean([run.filtered for run in self.runs[model]])

    def details(self) -> pd.DataFrame:
        return _mean([history.series for history in self.histories])

    def employment(self) -> pd.DataFrame:
        return _mean([history.employment for history in self.histories])

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))

    def _filtering(self, name: str, particles: int) -> dict[str, Any]:
        """The options of one pass, with a seed of its own."""
        how = {"filter": name, "particles": particles, "accuracy": "paper"}
        return how | {"seed": self._seed(), "threads": self._threads}

    def _run(self, model: estim.Model) -> estim.Likelihood:
        return estim.loglik(model, self.data, **self._filtering("bootstrap", self.effort.particles))

    def _history(self) -> History:
        params = defaults(benchmark.parameters)
        how = self._filtering("bootstrap", self.effort.detail_particles)
        found = estim.filtered(benchmark, self.data, params=params, draws=self.effort.detail_draws, **how)
        employment = pd.DataFrame(found.states.filter(regex="^n_").to_numpy(), SAMPLE)
        return History(found.outputs, employment, params, solve(params, "paper").policy)

    def _responses(self, date: str) -> pd.DataFrame:
        model = replace(benchmark, solve=lambda params, _: solve(params, "paper"))
        how: dict[str, Any] = {"paths": self.effort.paths, "particles": self.effort.detail_particles}
        found = estim.irf(model, data=self.data, date=date, sizes=_SIZES, variables=_SHOWN, seed=self._seed(), **how)
        return found.table()

    def _slice(self, name: str, stderr: float) -> Slice:
        """Of the penalized log-likelihood, which is what the published values maximize."""
        centre = benchmark.published[name]
        gaps = np.linspace(-min(_SLICE_REACH * stderr, 0.9 * centre), _SLICE_REACH * stderr, self.effort.slice_points)
        objectives = np.full(gaps.size, np.nan)
        for k, gap in enumerate(gaps):
            how = self._filtering("guided", self.effort.slice_particles)
            with suppress(estim.SolveError):  # collocation can stall on a kink; the point is left out
                objectives[k] = estim.loglik(benchmark, self.data, params={name: centre + gap}, **how).objective
        return Slice(gaps, objectives, parabola(gaps, objectives))


def _on_the_sample(data: pd.DataFrame) -> pd.DataFrame:
    dates = estim.loglik(linear, data).by_date.index  # a quick pass, which checks the columns, units and dates
    data = data.sort_index().rename(columns=lambda name: str(name).strip().lower())
    if not dates.equals(SAMPLE) or len(data[["jfr", "jsr", "ur"]].dropna()) != len(SAMPLE):
        raise estim.InputError(f"the paper's sample is every month from {SAMPLE[0]} to {SAMPLE[-1]}: give those")
    return data.set_axis(SAMPLE).dropna(axis=1, how="all")


def mean_wages(history: History, floor: bool = True) -> np.ndarray:
    """Each market's mean wage along the filtered history, or the mean that bargaining alone would give."""
    policy = history.policy
    e = policy.economy if floor else policy.economy._replace(w_min=0.0)
    means = []
    for market, y in enumerate(policy.ability):
        states = zip(history.employment[market], history.series["a"], strict=True)
        means.append(np.mean([wage(a, expected_value(policy, market, n, a), y, e) for n, a in states]))
    return np.array(means)


def sensitivity(group: pd.Series, aggregate: pd.Series) -> float:
    """The slope of a group's rate on the aggregate unemployment rate."""
    seen = group.notna()
    return float(np.polyfit(aggregate[seen], group[seen], 1)[0])


def flow_unemployment(jsr: pd.Series | float, jfr: pd.Series) -> pd.Series:
    """The rate at which the two flows would balance (appendix G)."""
    return jsr / (jsr + jfr)


def _mean(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(np.mean(frames, axis=0), frames[0].index, frames[0].columns)
