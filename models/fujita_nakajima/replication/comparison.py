"""Each published figure beside ours. The paper has one sample, whose error the tolerance takes in."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from estim.analysis.replication import IN_WORDS, TARGET, Row, compare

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
_CHAINS = "The paper's chains for x and z are of unknown size. No other cause is known."
_QUITS_ONLY = (
    "The parameters are those of footnote 34. With kappa 0.0035, and the benchmark's tau kept in the wage, most "
    "figures are closer: see the table other-reading."
)
_WHY_6 = {
    "benchmark": _CHAINS,
    "quits only": _QUITS_ONLY,
    "layoffs only": "The paper does not give this economy's parameters.",
}
_ASYMMETRY = (
    "Ours is under perfect foresight, with no interpolation in z. The paper interpolates linearly between values of z, "
    "which puts kinks in its responses and may explain the gap."
)
_NODES = f"The paper gives no size for its chain, and {printed.NODES} nodes were chosen for the share with no change."
_KAPPA = "Its kappa is not printed, and was chosen for the separation rate in this table."


def _cyclical(table: str, study: Study, kind: str, name: str, value: float, why: str = _CHAINS) -> Row:
    label = f"{kind} of {LABELS.get(name, name)}" + (" with output" if kind == "correlation" else "")
    return compare(table, label, f"{value:.3f}", study.runs(name, kind), why)


def steady_states(studies: Studies) -> Iterator[Row]:
    ours = {name: steady_moments(studies[name].steady) for name in printed.CALIBRATIONS}
    for name, value in printed.TABLE_3.items():
        yield compare("3", LABELS[name], f"{value:.3f}", ours["benchmark"][name], _CHAINS, apart=TARGET)
    to_wage = ours["benchmark"]["tau_to_wage"]
    yield compare("section 5.3", "tau over the weekly wage", "0.25", to_wage, _WAGE, apart=TARGET)
    for name, figure in printed.LABOUR_FORCE.items():
        table = "2" if name == "benchmark" else f"7, {name}"
        yield compare(table, "labour force", figure, ours[name]["labour_force"], _LABOUR_FORCE)
    for name, value in printed.B_TO_PRODUCTIVITY.items():
        yield compare(f"7, {name}", LABELS["b_to_productivity"], f"{value:.3f}", ours[name]["b_to_productivity"])


def growth(shares: np.ndarray) -> Iterator[Row]:
    for (interval, value), ours in zip(printed.TABLE_4.items(), shares, strict=True):
        yield compare("4", f"growth: {interval}", f"{value:.3f}", ours, _CHAINS, apart=_NODES)


def cycles(studies: Studies) -> Iterator[Row]:
    for column, case in enumerate(printed.CALIBRATIONS):
        for kind, rows in printed.TABLE_5.items():
            for name, values in rows.items():
                yield _cyclical(f"5, {case}", studies[case], kind, name, values[column])
    benchmark = studies["benchmark"]
    ours = benchmark.runs("vacancies", "unemployment_rate")
    yield compare("section 7.1", "correlation of unemployment and vacancies", str(printed.BEVERIDGE), ours, _CHAINS)
    for name, value in printed.TO_PRODUCTIVITY.items():
        ours = benchmark.runs(name, "sd") / benchmark.runs("productivity", "sd")
        yield compare("section 7.1", f"sd of {LABELS[name]} over productivity's", str(value), ours, _CHAINS)
    for kind, figures in printed.TABLE_8.items():
        for name, value in figures.items():
            yield _cyclical("8", benchmark, kind, name, value)


def one_kind_of_separation(studies: Studies) -> Iterator[Row]:
    for case, figures in printed.TABLE_6.items():
        for name, value in figures.items():
            row = _cyclical(f"6, {case}", studies[case], "correlation", name, value, _WHY_6[case])
            yield row._replace(apart=_KAPPA * (case == "layoffs only"))
    for kind, figures in printed.TABLE_9.items():
        for name, value in figures.items():
            yield _cyclical("9", studies["quits only"], kind, name, value, _QUITS_ONLY)


def other_reading(studies: Studies) -> pd.DataFrame:
    """The quits-only economy under both readings of footnote 34. The second is a guess, and is not scored."""
    figures = [(kind, name, value) for kind, row in printed.TABLE_9.items() for name, value in row.items()]
    figures += [("correlation", name, value) for name, value in printed.TABLE_6["quits only"].items()]
    rows = [
        (LABELS.get(name, name), kind, value, *(studies[case].runs(name, kind).mean() for case in printed.NO_LAYOFFS))
        for kind, name, value in figures
    ]
    return pd.DataFrame(rows, columns=["series", "statistic", "published", "as printed", "other reading"])


def impulses(responses: pd.DataFrame) -> Iterator[Row]:
    """The figures are judged by what the text says of them."""
    down, up, double = (pd.DataFrame(responses.xs(shock)) for shock in (-0.01, 0.01, -0.02))
    hiring, separation = down["ue_flow"][1], down["separation_rate"][1]
    excess = -separation / up["separation_rate"][1] - 1
    yield compare("figure 6", "asymmetry of the separation rate", "0.2", excess, _ASYMMETRY)
    said = [
        ("figure 5", "fall in U-to-E over rise in E-to-U", "0.3", -hiring / down["eu_flow"][1]),
        ("figure 5", "fall in job creation over fall in U-to-E", "2", down["creation_rate"][1] / hiring),
        ("figure 5", "first quarter with U-to-E above normal", "2", np.argmax(down["ue_flow"] > 0) + 1),
        ("figure 5", "quarter in which unemployment peaks", "2", np.argmax(down["unemployment_rate"]) + 1),
    ]
    for name in ("separation_rate", "finding_rate", "unemployment_rate"):
        said.append(("figure 7", f"{LABELS[name]}: half of −2% over −1%", "1.0", double[name][1] / down[name][1] / 2))
    for table, name, figure, ours in said:
        yield compare(table, name, figure, float(ours), apart=IN_WORDS)


def forecasts(benchmark: Study) -> Iterator[Row]:
    for (degree, variable), value in printed.APPENDIX_B.items():
        label = f"R² of the {'linear' if degree == 1 else 'cubic'} rule for {variable}"
        yield compare("appendix B", label, f"{value:.4f}", benchmark.forecast_fit(variable, degree), _CHAINS)
