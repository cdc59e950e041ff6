"""The paper's Tables 2 to 4 beside ours, its impulse responses, and the error of our approximations."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from estim.analysis.findings import Chart, Findings
from estim.analysis.replication import Paper, Row, period_means, scorecard, within
from estim.errors import SolveError
from estim.parameters import resolve

from . import cycles
from .beliefs import beliefs, outlook
from .dynamics import first_order, path
from .grids import FINER, USUAL, Size
from .measurement import measured
from .parameters import ECONOMY, RECALIBRATED
from .steady import Steady, steady_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BENCHMARKS = {"U": 0.089, "separation": 0.036, "finding": 0.37, "filling": 0.28, "job_to_job": 0.022}
_TABLE_2 = {"U": 0.085, "separation": 0.032, "finding": 0.28, "filling": 0.32, "job_to_job": 0.023}
# Standard deviations, then the upper triangle of the correlations, as `cycles.statistics` orders them.
_TABLE_3 = (
    0.53, 5.36, 5.4, 7.7, 8.38, 0.23,
    0.90, -0.89, -0.58, 0.88, 0.84, 0.78, -0.98, -0.70, 0.91, 0.91, 0.82, 0.73, -0.92, -0.91, -0.83,
    -0.51, -0.62, -0.52, 0.90, 0.80, 0.81,
)  # fmt: skip
_TABLE_4 = (
    0.76, 9.21, 12.7, 2.30, 9.13, 0.632,
    0.99, -0.97, -0.91, 0.82, 0.89, 0.97, -0.96, -0.89, 0.82, 0.85, 0.94, 0.92, -0.78, -0.84, -0.96,
    -0.68, -0.77, -0.88, 0.81, 0.83, 0.96,
)  # fmt: skip
_SHARE, _CORRELATION = 0.10, 0.05  # tolerances: of a mean or an sd, and of a correlation
_LONG, _COMPARED = 480, 60  # months of the responses that are simulated, and of those that are compared

_WHY_DATA = "The recipe detrends each series over 1951-2018, and centres it on the mean of those years."
_WHY_2 = "Nobody searches on the job at the printed values. The published row also breaks the balance of flows."
_WHY_4 = "The paper calls its solution unconverged, and ours is of first order."
_NO_VACANCIES = "Vacancies are not bundled: give a help-wanted index, V_hwi, with --input."
_SHOWN = {"Y": "Output", "N": "Employment", "vr": "Vacancies", "U": "Unemployment", "separation": "Separation rate",
          "jfr": "Job-finding rate"}  # fmt: skip


class _Solved(NamedTuple):
    p: dict[str, float]
    steady: Steady
    responses: dict[str, np.ndarray]


def _solved(changes: Mapping[str, float], size: Size) -> _Solved:
    p = resolve(ECONOMY, changes)
    steady = steady_state(p, size)
    return _Solved(p, steady, first_order(p, steady, _LONG).series)


def _cycle_rows(table: str, published: tuple[float, ...], ours: Mapping[str, float], why: str) -> Iterator[Row]:
    for figure, (name, value) in zip(published, ours.items(), strict=True):
        tolerance = _SHARE * figure if name.startswith("sd") else _CORRELATION
        if table == "Table 3" and np.isnan(value):
            yield Row(table, name, figure, None, tolerance, None, _NO_VACANCIES)
        else:
            yield within(table, name, figure, value, tolerance, why)


def _data_rows(data: pd.DataFrame) -> Iterator[Row]:
    months = cycles.observed(data)
    for name in ("U", "separation", "finding"):
        yield within(
            "Table 2, data", name, _BENCHMARKS[name], months[name].mean(), _SHARE * _BENCHMARKS[name], _WHY_DATA
        )
    detrend = data.attrs.get("provenance", {}).get("options", {}).get("detrend", "none") == "none"
    found = cycles.statistics({str(name): period_means(months[name].to_numpy(), 3) for name in months}, detrend)
    yield from _cycle_rows("Table 3", _TABLE_3, found, _WHY_DATA)


def _errors(usual: _Solved, finer: _Solved) -> Iterator[dict[str, str | float]]:
    """Each other solution's distance from the usual response over five years, as a share of that response's norm."""
    p, sd = usual.p, beliefs(usual.p).surprise_sd
    others = {"finer nodes": finer.responses}
    for size in (1, -1):
        try:
            series = measured(path(p, usual.steady, size * sd * outlook(p, FINER.months)).series)
        except SolveError:
            series = dict.fromkeys(_SHOWN, np.full(_LONG, np.nan))
        others[f"nonlinear, {size:+d} sd"] = {name: (x - x[0]) / (size * sd) for name, x in series.items()}
    for label, responses in others.items():
        pairs = {
            name: (usual.responses[name][1 : _COMPARED + 1], responses[name][1 : _COMPARED + 1]) for name in _SHOWN
        }
        yield {"against": label} | {k: float(np.linalg.norm(y - x) / np.linalg.norm(x)) for k, (x, y) in pairs.items()}


def _figure(solved: Mapping[str, _Solved]) -> "Figure":
    from estim.reporting.style import legend, panels, styled

    @styled
    def draw() -> "Figure":
        figure, axes = panels(len(_SHOWN) + 2, columns=4, height=2.3)
        months = np.arange(_COMPARED)
        for label, (p, _, responses) in solved.items():
            # The surprises that agents meet, month after month, as they learn of one persistent innovation.
            gain, mistake, surprises = beliefs(p).gain, p["sigma_p"], [p["sigma_p"]]
            for _ in months[1:]:
                mistake -= gain * surprises[-1]
                surprises.append((p["rho_p"] - p["rho_s"]) * mistake)
                mistake *= p["rho_p"]
            curves = [
                gain * p["rho_p"] ** months,
                *(responses[k][1:] / responses[k][0] for k in _SHOWN),
                responses["ee"][1:],
            ]
            for ax, curve in zip(axes, curves, strict=True):
                ax.plot(months, 100 * np.convolve(surprises, curve)[:_COMPARED], label=label)
        titles = ["Belief in the shock (%)", *(f"{title} (%)" for title in _SHOWN.values()), "Job-to-job rate (points)"]
        for ax, title in zip(axes, titles, strict=True):
            ax.set(title=title, xlabel="months")
        legend(figure)
        return figure

    return draw()


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    rows, samples = list(_data_rows(data)), 100 if quick else 1000
    normals = np.random.default_rng(seed).standard_normal((_LONG + cycles.MONTHS, samples))
    solved, errors = {}, []
    means = {"benchmark": _BENCHMARKS, "paper's model": _TABLE_2}
    statistics: dict[str, dict[str, float]] = {}
    for label, changes in (("printed", {}), ("recalibrated", RECALIBRATED)):
        say(f"solving the {label} economy")
        usual, finer = _solved(changes, USUAL), _solved(changes, FINER)
        for name, (p, steady, responses) in ((label, usual), (f"{label}, finer", finer)):
            means[name] = steady.moments()
            statistics[name] = cycles.statistics(cycles.simulated(responses, beliefs(p).surprise_sd * normals))
        solved[label] = usual
        errors += [{"calibration": label, **row} for row in _errors(usual, finer)]

    rows[3:3] = [within("Table 2, model", k, x, means["printed"][k], _SHARE * x, _WHY_2) for k, x in _TABLE_2.items()]
    for label in solved:
        rows += _cycle_rows(f"Table 4, {label}", _TABLE_4, statistics[label], _WHY_4)
    tables, score = scorecard(rows)
    tables["steady-states"] = pd.DataFrame(means).rename_axis("moment").reset_index()
    tables["cycles"] = pd.DataFrame(statistics).rename_axis("statistic").reset_index()
    tables["errors"] = pd.DataFrame(errors)
    notes = {
        "score": score,
        "method": f"Our Table 2 is the steady state. Table 4 averages {samples:,} samples of {cycles.MONTHS} months: "
        f"quarterly means, in logs, HP-filtered at 100,000. A mean or an sd may miss by {_SHARE:.0%}, and a "
        f"correlation by {_CORRELATION}.",
        "recalibrated": ", ".join(f"{name} = {value:g}" for name, value in RECALIBRATED.items())
        + " meet the benchmarks of Table 2, but with a job-to-job rate of 0.020. No figure of Table 4 was a target.",
        "errors": f"The distance from the usual response over {_COMPARED} months, as a share of its norm. A gap means "
        "that no nonlinear path was found.",
    }
    caption = "The paper's Figures 1 to 4: responses to one sd of the persistent shock, which agents learn of in time."
    return Findings(
        "Hussey (2005): published figures beside ours",
        tables,
        tables["replication"].drop(columns="note"),
        notes,
        {"responses": Chart("Impulse responses", caption, lambda: _figure(solved))},
        digits=3,
    )


PAPER = Paper("job-ladder", _compute)
