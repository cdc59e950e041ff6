"""The recipes, and how each of their columns is measured. A flow is dated by its first month."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import transforms
from ..core import periods
from ..core.catalogue import FLOW_EU, FLOW_UE, JOB_GAINS, JOB_LOSSES
from ..errors import DataError
from ._lookup import STOCKS, SeriesLookup

# The HP filter's λ for quarters is that of Adjemian, Karamé and Langot (2021), or of Shimer (2005).
MONTHLY_FACTOR = 3**4  # Ravn and Uhlig (2002): λ grows with the fourth power of the frequency
_AKL_SMOOTHING = MONTHLY_FACTOR * 250_000
_SHIMER_SMOOTHING = MONTHLY_FACTOR * 100_000


class Stocks(NamedTuple):
    """`short_term` is unemployment of under so many `months`."""

    employed: pd.Series
    unemployed: pd.Series
    short_term: pd.Series
    months: float

    def flow(self, name: str) -> pd.Series:
        if self.months != 1 or periods.frequency(self.unemployed) != "M":
            return transforms.survey_flows(*self)[name]
        return (transforms.continuous_rates if name in ("f", "s") else transforms.flow_probabilities)(*self[:3])[name]


@dataclass(frozen=True)
class Measure:
    meaning: str
    compute: Callable[[Stocks, SeriesLookup], pd.Series]
    sources: tuple[str, ...] = ()  # beyond the stocks; with none of them at hand the column is left out
    fraction: bool = True
    needs_stocks: bool = True


@dataclass(frozen=True)
class Recipe:
    measures: tuple[str, ...]
    logs: bool
    smoothing: float  # for months
    short_term_factor: float = 1.1  # for US data, since the survey's redesign in 1994 (Shimer 2012)
    formulas: Mapping[str, Measure] = field(default_factory=dict)

    def measure(self, name: str) -> Measure:
        return self.formulas.get(name) or MEASURES[name]

    @property
    def needs_stocks(self) -> bool:
        return any(self.measure(name).needs_stocks for name in self.measures)

    def series(self) -> list[str]:
        sources = (source for name in self.measures for source in self.measure(name).sources)
        return list(dict.fromkeys([*(STOCKS if self.needs_stocks else ()), *sources]))


def _finer(series: pd.Series, other: pd.Series) -> bool:
    return (periods.frequency(series), periods.frequency(other)) == ("M", "Q")


def _vacancy_rate(stocks: Stocks, lookup: SeriesLookup) -> pd.Series:
    held = [lookup[name] for name in ("V_hwi", "JTSJOL") if lookup.has(name)]
    vacancies = transforms.splice(held[0], held[1]) if len(held) == 2 else held[0]
    vacancies = transforms.quarterly_means(vacancies) if _finer(vacancies, stocks.employed) else vacancies
    return vacancies / (stocks.employed + stocks.unemployed)


def _job_to_job(stocks: Stocks, lookup: SeriesLookup) -> pd.Series:
    return _by_start(lookup["rate_job_to_job"] if lookup.has("rate_job_to_job") else lookup["FMP"] / 100)


def _log_productivity(stocks: Stocks, lookup: SeriesLookup) -> pd.Series:
    return lookup["PRS85006163"].transform(np.log)


def _by_start(flow: pd.Series) -> pd.Series:
    """Surveys date a flow by the month in which it ends."""
    return flow.set_axis(periods.index_of(flow) - 1)


def _percent(meaning: str, series: str) -> Measure:
    return Measure(meaning, lambda _, lookup: lookup[series] / 100, (series,))


MEASURES = {
    "jfr": Measure("job-finding probability", lambda s, _: s.flow("jfr")),
    "jsr": Measure("separation probability", lambda s, _: s.flow("jsr")),
    "ur": Measure("unemployment rate", lambda s, _: s.unemployed / (s.employed + s.unemployed)),
    "f": Measure("job-finding rate", lambda s, _: s.flow("f"), fraction=False),
    "s": Measure("separation rate", lambda s, _: s.flow("s"), fraction=False),
    "vr": Measure("vacancy rate", _vacancy_rate, ("JTSJOL", "V_hwi")),
    "ue": Measure("U-to-E probability", lambda s, lookup: _by_start(lookup[FLOW_UE]) / s.unemployed, (FLOW_UE,)),
    "eu": Measure("E-to-U probability", lambda s, lookup: _by_start(lookup[FLOW_EU]) / s.employed, (FLOW_EU,)),
    "ee": Measure("job-to-job probability", _job_to_job, ("rate_job_to_job", "FMP")),
    "jc": _percent("job creation rate", JOB_GAINS),
    "jd": _percent("job destruction rate", JOB_LOSSES),
    "output": Measure("real GDP", lambda _, lookup: lookup["GDPC1"], ("GDPC1",), fraction=False),
    "wage": Measure("real wage", lambda _, lookup: lookup["wage"], ("wage",), fraction=False),
    "log_productivity": Measure("log of output per worker", _log_productivity, ("PRS85006163",), fraction=False),
    "job_losers": _percent("share of job losers", "U2RATE"),
    "ur_dropout": _percent("dropouts' unemployment rate", "LNS14027659"),
    "ur_high_school": _percent("high-school graduates' unemployment rate", "LNS14027660"),
    "ur_college": _percent("college graduates' unemployment rate", "LNS14027662"),
}

# The first two are as their paper defines them, since estimates on them are compared with that paper's.
RECIPES = {
    "worker-flows": Recipe(("jfr", "jsr", "ur"), logs=False, smoothing=_AKL_SMOOTHING, short_term_factor=1.0),
    "worker-flows-wide": Recipe(
        ("jfr", "jsr", "ur", "log_productivity", "job_losers", "vr", "ur_dropout", "ur_high_school", "ur_college"),
        logs=False,
        smoothing=_AKL_SMOOTHING,
        short_term_factor=1.0,
    ),
    "flow-rates": Recipe(("f", "s", "ur", "vr"), logs=True, smoothing=_SHIMER_SMOOTHING),
    "job-flows": Recipe(("jfr", "jsr", "ur", "vr", "ue", "eu", "jc", "jd"), logs=True, smoothing=_SHIMER_SMOOTHING),
    "job-ladder": Recipe(("jfr", "jsr", "ur", "output", "vr", "ee", "wage"), logs=True, smoothing=_SHIMER_SMOOTHING),
}


def names() -> list[str]:
    """The names that `build` takes."""
    return list(RECIPES)


def find(name: str) -> Recipe:
    if name not in RECIPES:
        near = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(name, RECIPES, 1))
        raise DataError(f"There is no recipe {name!r}.{near} The recipes are {', '.join(RECIPES)}, or a .toml file.")
    return RECIPES[name]
