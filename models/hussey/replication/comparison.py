"""Each published figure beside ours."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from estim.analysis.replication import TARGET, Row, compare, period_means

from . import cycles
from .printed import BENCHMARKS, TABLE_2, TABLE_3, TABLE_4

_WHY_DATA = "The recipe detrends each series over 1951-2018, and centres it on the mean of those years."
_WHY_2 = "Nobody searches on the job at the printed values. The published row also breaks the balance of flows."
_WHY_4 = "The printed parameters do not give the paper's steady state, and it calls its solution unconverged."
_OURS = "Four of its parameters are ours, and were set to the benchmarks of Table 2."
_NO_VACANCIES = "Vacancies are not bundled: give a help-wanted index, V_hwi, with --input."


Runs = Sequence[Mapping[str, float]]


def rows(data: pd.DataFrame, means: Mapping[str, float], cycle: Mapping[str, Runs]) -> Iterator[Row]:
    """`means` are those of the printed economy. `cycle` has each economy's statistics, in runs like the paper's."""
    months = cycles.observed(data)
    for name in ("U", "separation", "finding"):
        yield compare("Table 2, data", name, BENCHMARKS[name], months[name].mean(), _WHY_DATA)
    for name, figure in TABLE_2.items():
        yield compare("Table 2, model", name, figure, means[name], _WHY_2, apart=TARGET)
    detrend = data.attrs.get("provenance", {}).get("options", {}).get("detrend", "none") == "none"
    found = cycles.statistics({str(name): period_means(months[name].to_numpy(), 3) for name in months}, detrend)
    for figure, (name, ours) in zip(TABLE_3.split(), found.items(), strict=True):
        yield compare("Table 3", name, figure, *(([], _NO_VACANCIES) if np.isnan(ours) else ([ours], _WHY_DATA)))
    for label, apart in (("printed", ""), ("recalibrated", _OURS)):
        for figure, name in zip(TABLE_4.split(), found, strict=True):
            yield compare(f"Table 4, {label}", name, figure, [run[name] for run in cycle[label]], _WHY_4, apart=apart)
