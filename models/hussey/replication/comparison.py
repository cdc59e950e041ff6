"""Each published figure beside ours."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from estim.analysis.replication import Row, period_means, within

from . import cycles
from .printed import BENCHMARKS, TABLE_2, TABLE_3, TABLE_4

SHARE = 0.10  # the tolerance of a mean or an sd, as a share of it
CORRELATION = 0.05  # that of a correlation

_WHY_DATA = "The recipe detrends each series over 1951-2018, and centres it on the mean of those years."
_WHY_2 = "Nobody searches on the job at the printed values. The published row also breaks the balance of flows."
_WHY_4 = "The paper calls its solution unconverged, and ours is of first order."
_NO_VACANCIES = "Vacancies are not bundled: give a help-wanted index, V_hwi, with --input."


def rows(data: pd.DataFrame, means: Mapping[str, float], cycle: Mapping[str, Mapping[str, float]]) -> Iterator[Row]:
    """`means` are those of the printed economy, and `cycle` has each economy's statistics."""
    months = cycles.observed(data)
    for name in ("U", "separation", "finding"):
        yield within("Table 2, data", name, BENCHMARKS[name], months[name].mean(), SHARE * BENCHMARKS[name], _WHY_DATA)
    for name, figure in TABLE_2.items():
        yield within("Table 2, model", name, figure, means[name], SHARE * figure, _WHY_2)
    detrend = data.attrs.get("provenance", {}).get("options", {}).get("detrend", "none") == "none"
    found = cycles.statistics({str(name): period_means(months[name].to_numpy(), 3) for name in months}, detrend)
    yield from _cycle_rows("Table 3", TABLE_3, found, _WHY_DATA)
    for label in ("printed", "recalibrated"):
        yield from _cycle_rows(f"Table 4, {label}", TABLE_4, cycle[label], _WHY_4)


def _cycle_rows(table: str, published: tuple[float, ...], ours: Mapping[str, float], why: str) -> Iterator[Row]:
    for figure, (name, value) in zip(published, ours.items(), strict=True):
        tolerance = SHARE * figure if name.startswith("sd") else CORRELATION
        if table == "Table 3" and np.isnan(value):
            yield Row(table, name, figure, None, tolerance, None, _NO_VACANCIES)
        else:
            yield within(table, name, figure, value, tolerance, why)
