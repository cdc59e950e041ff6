"""Bring a run of an earlier format up to date, in memory. Its folder stays as it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..statespace.dataset import Dataset
from ..statespace.detrending import Method, at_own_frequency

FORMAT = 2
_ROUNDING = 1e-6  # of a trend on record, which has 7 decimals


def migrate(header: dict[str, Any], results: dict[str, Any] | None) -> None:
    """`results` is None for an unfinished run."""
    if header["format"] == 1:
        _add_choices(header, results)
    header["format"] = FORMAT


def _add_choices(header: dict[str, Any], results: dict[str, Any] | None) -> None:
    """Format 1 knew one objective and one search, and made no checks of fit."""
    header["settings"].update(errors="white", error_lags=1, long_run=False)
    if results is not None:
        results.update(long_run_penalty=0.0, checks=[], moments={})
        results.setdefault("finer_solution_failed", False)
    if header["kind"] == "sample":
        header["settings"].update(starts=1)
        if results is not None:
            results.update(pressed_bounds={}, ensembles=None, modes=[], prior_shift={})
            results.setdefault("mean_lp", None)
    if header["kind"] == "fit":
        header["settings"].update(with_priors=False, starts=1)
        if results is not None:
            results.update(prior_penalty=0.0, peaks=[], stderr_method="quadratic")
            results.update(under_converged_solution=results["converged"], converged=results["search"]["settled"])
            results["search"].update(method="cma", history=[row[:2] for row in results["search"]["history"]])


def with_recorded_trend(dataset: Dataset) -> Dataset:
    """Format 1 and its data files had no raw series, and only the trend's last five years, in the provenance."""
    record, frame = dataset.provenance.get("trend"), dataset.frame
    if not record or dataset.methods or pd.PeriodIndex(frame.index).freqstr != "M":
        return dataset
    ends = pd.DataFrame(record["columns"], dtype=float)
    ends = ends.set_axis(pd.period_range(record["start"], periods=len(ends), freq="M")).reindex(frame.index)
    raw, methods = {}, {}
    for name in frame.columns.intersection(ends.dropna(axis=1, how="all").columns):
        methods[name], trend = _whole_trend(frame[name], ends[name], dataset.provenance["options"])
        raw[name] = frame[name] + trend
    return replace(dataset, raw=pd.DataFrame(raw, frame.index), methods=methods)


def _whole_trend(series: pd.Series, end: pd.Series, options: Mapping[str, Any]) -> tuple[Method, pd.Series]:
    """An HP cycle is λ times its trend's fourth difference. So it gives the trend up to a line, which `end` gives."""
    own = at_own_frequency(series)
    known = end[own.index].notna().to_numpy()
    if options["detrend"] != "hp" or known.sum() < 3:
        return Method(), end
    smoothing, time = options["smoothing"] / (81 if len(own) < len(series) else 1), np.arange(len(own))
    second_differences = (own - own.mean()).fillna(0).to_numpy().cumsum().cumsum()[:-2] / smoothing
    curve = np.r_[0, 0, second_differences.cumsum().cumsum()]
    rest = end[own.index].to_numpy()[known] - curve[known]
    line = np.polynomial.Polynomial.fit(time[known], rest, 1)(time)
    if np.abs(line[known] - rest).max() > _ROUNDING:  # the series was cut or changed after it was detrended
        return Method(), end
    return Method("hp", smoothing), pd.Series(curve + line, own.index).reindex(series.index)
