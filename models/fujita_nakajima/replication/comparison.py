"""Each published figure beside ours. The paper has one sample, across which an sd varies by about 6%."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from estim.analysis.replication import Row, within

from ..solution.moments import steady_moments
from . import printed
from .printed import LABELS
from .study import Study

Studies = Mapping[str, Study]

_LABOUR_FORCE = (
    "The printed labour forces do not give the printed tightness and flows. The benchmark and the high-psi economy "
    "have almost the same steady state, yet their printed values are 12% apart."
)
_WAGE = "The paper does not say how it averages wages. Ours is the mean over workers."
_ONE_SAMPLE = "The paper has one sample, and chains of unknown size for x and z."
_QUITS_ONLY = (
    "The parameters are those of footnote 34. With kappa 0.0035, and the benchmark's tau kept in the wage, most "
    "figures are closer: see the table other-reading."
)
_WHY_6 = {
    "benchmark": _ONE_SAMPLE,
    "quits only": _QUITS_ONLY,
    "layoffs only": "The paper does not give this economy's parameters.",
}
_ASYMMETRY = (
    "Ours is under perfect foresight, with no interpolation in z. The paper interpolates linearly between values of z, "
    "which puts kinks in its responses and may explain the gap."
)
_PRECISE = ("finding_rate", "unemployment_rate", "vacancies")


def _cyclical(
    table: str, study: Study, kind: str, name: str, value: float, limits: tuple[float, float], why: str
) -> Row:
    """`limits` are the tolerances of an sd, as a share of it, and of a correlation."""
    label = f"{kind} of {LABELS.get(name, name)}" + (" with output" if kind == "correlation" else "")
    tolerance = limits[1] if kind == "correlation" else limits[0] * value
    return within(table, label, value, study.table[name][kind], tolerance, why)


def steady_states(studies: Studies) -> Iterator[Row]:
    ours = {name: steady_moments(studies[name].steady) for name in printed.CALIBRATIONS}
    for name, (value, tolerance) in printed.TABLE_3.items():
        yield within("3", LABELS[name], value, ours["benchmark"][name], tolerance)
    yield within("section 5.3", "tau over the weekly wage", 0.25, ours["benchmark"]["tau_to_wage"], 0.01, _WAGE)
    for name, value in printed.LABOUR_FORCE.items():
        table = "2" if name == "benchmark" else f"7, {name}"
        yield within(table, "labour force", value, ours[name]["labour_force"], 0.01 * value, _LABOUR_FORCE)
    for name, value in printed.B_TO_PRODUCTIVITY.items():
        yield within(f"7, {name}", LABELS["b_to_productivity"], value, ours[name]["b_to_productivity"], 0.003)


def growth(shares: np.ndarray) -> Iterator[Row]:
    for (interval, value), ours in zip(printed.TABLE_4.items(), shares, strict=True):
        yield within("4", f"growth: {interval}", value, ours, 0.01, "The paper's chain for x is of unknown size.")


def cycles(studies: Studies) -> Iterator[Row]:
    for column, case in enumerate(printed.CALIBRATIONS):
        for kind, rows in printed.TABLE_5.items():
            for name, values in rows.items():
                limits = (0.1, 0.04) if case == "benchmark" and name in _PRECISE else (0.15, 0.08)
                yield _cyclical(f"5, {case}", studies[case], kind, name, values[column], limits, _ONE_SAMPLE)
    table = studies["benchmark"].table
    ours = table["vacancies"]["unemployment_rate"]
    yield within("section 7.1", "correlation of unemployment and vacancies", printed.BEVERIDGE, ours, 0.08, _ONE_SAMPLE)
    for name, value in printed.TO_PRODUCTIVITY.items():
        label = f"sd of {LABELS[name]} over productivity's"
        ours = table[name]["sd"] / table["productivity"]["sd"]
        yield within("section 7.1", label, value, ours, 0.15 * value, _ONE_SAMPLE)
    for kind, figures in printed.TABLE_8.items():
        for name, value in figures.items():
            yield _cyclical("8", studies["benchmark"], kind, name, value, (0.25, 0.06), _ONE_SAMPLE)


def one_kind_of_separation(studies: Studies) -> Iterator[Row]:
    for case, figures in printed.TABLE_6.items():
        for name, value in figures.items():
            row = _cyclical(f"6, {case}", studies[case], "correlation", name, value, (0.15, 0.08), _WHY_6[case])
            yield row
            yield within(row.table, f"sign of the {row.name}", np.sign(value), np.sign(row.ours or np.nan), 0)
    for kind, figures in printed.TABLE_9.items():
        for name, value in figures.items():
            yield _cyclical("9", studies["quits only"], kind, name, value, (0.15, 0.08), _QUITS_ONLY)


def other_reading(studies: Studies) -> pd.DataFrame:
    """The quits-only economy under both readings of footnote 34. The second is a guess, and is not scored."""
    figures = [(kind, name, value) for kind, row in printed.TABLE_9.items() for name, value in row.items()]
    figures += [("correlation", name, value) for name, value in printed.TABLE_6["quits only"].items()]
    rows = [
        (LABELS.get(name, name), kind, value, *(studies[case].table[name][kind] for case in printed.NO_LAYOFFS))
        for kind, name, value in figures
    ]
    return pd.DataFrame(rows, columns=["series", "statistic", "published", "as printed", "other reading"])


def impulses(responses: pd.DataFrame) -> Iterator[Row]:
    """The figures are judged by what the text says of them."""
    down, up, double = (pd.DataFrame(responses.xs(shock)) for shock in (-0.01, 0.01, -0.02))
    hiring, separation = down["ue_flow"][1], down["separation_rate"][1]
    yield within("figure 5", "fall in U-to-E over rise in E-to-U", 1 / 3, -hiring / down["eu_flow"][1], 0.1)
    yield within("figure 5", "fall in job creation over fall in U-to-E", 2, down["creation_rate"][1] / hiring, 0.4)
    yield within("figure 5", "first quarter with U-to-E above normal", 2, int(np.argmax(down["ue_flow"] > 0)) + 1, 0)
    yield within("figure 5", "quarter in which unemployment peaks", 2, int(np.argmax(down["unemployment_rate"])) + 1, 0)
    excess = -separation / up["separation_rate"][1] - 1
    yield within("figure 6", "asymmetry of the separation rate", 0.2, excess, 0.05, _ASYMMETRY)
    for name in ("separation_rate", "finding_rate", "unemployment_rate"):
        yield within("figure 7", f"{LABELS[name]}: half of −2% over −1%", 1, double[name][1] / down[name][1] / 2, 0.05)


def forecasts(benchmark: Study) -> Iterator[Row]:
    for (degree, variable), (value, tolerance) in printed.APPENDIX_B.items():
        label = f"R² of the {'linear' if degree == 1 else 'cubic'} rule for {variable}"
        yield within("appendix B", label, value, benchmark.forecast_fit(variable, degree), tolerance, _ONE_SAMPLE)
