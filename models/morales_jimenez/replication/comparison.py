"""Each printed figure beside ours. The tolerances allow for rounding, and for shock processes that are not printed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estim import SolveError
from estim.analysis.replication import Row, within

from ..parameters import MPV, MPV_SHOCKS, Economy
from ..solution.moments import SIZE_CLASSES
from . import printed
from .labels import NAMED, SHOWN
from .study import ECONOMIES, PERSISTENCE, cross_section, moments, recalibrated, responses

_TABLE_6_SHOCKS = ("tfp", "separation", "discount", "disutility", "search", "matching")
_SIZES = [f"size_{name}" for name in (*SIZE_CLASSES, "mean")]

_UNPRINTED = "The paper does not print the shock's persistence."
_STILL_OUTPUT = "Output barely moves under this shock, so ratios to it swing with the unprinted persistence."
_JUMP = "The printed row jumps between φ = 100 and 500, while the other shocks' rows do not. The cause is not known."
_NO_SHOCK = "This is the labelled shock, and none of the eight gives this column."
_IDENTITY = "With matches linear in vacancies, the printed moments of ur, jfr and tightness do not fit together."
_MPV = "The cause is not known."
_STEEP = "The paper does not say to which targets χ and ξ are set here. We use those of Table 9."

Tables = Mapping[str, pd.DataFrame]


def rows(normals: np.ndarray, say: Callable[[str], None]) -> Iterator[Row]:
    say("steady states")
    base = ECONOMIES["wage/hiring"]  # which the paper calls z = 0.72
    by_cost = {cost: base if cost == 0.72 else recalibrated(base, cost) for cost in printed.TABLE_9}
    yield from _cross_sections(by_cost)
    yield from _moscarini_postel_vinay(normals)
    say("business cycles")
    for case, e in ECONOMIES.items():
        found = _by_shock(e, normals)
        yield from _ratios("Table 4", case, printed.TABLE_4[case], found)
        yield from _correlations(case, found)
        yield from _autocorrelations(case, found)
    for phi in (100, 500):  # the block for φ = 0 repeats Table 4
        found = _by_shock(replace(base, phi=phi), normals)
        yield from _ratios("Table 7", f"φ = {phi}", printed.TABLE_7[phi], found)
    for cost, block in printed.TABLE_8.items():
        yield from _ratios("Table 8", f"z = {cost}", block, _by_shock(replace(by_cost[cost], phi=100), normals))


def _by_shock(e: Economy, normals: np.ndarray) -> Tables:
    return {shock: moments([path], normals) for shock, path in responses(e, PERSISTENCE).items()}


def _relabelled(row: Row, label: str, shock: str) -> Row:
    if shock == NAMED[label]:
        return row
    return row._replace(note=f'Mislabelled "{label}" in the paper: it shows the {shock} shock. {row.note}'.strip())


def _sizes(table: str, case: str, figures: Sequence[float], found: Mapping[str, float]) -> Iterator[Row]:
    for name, figure in zip(_SIZES[1:], figures[1:], strict=True):
        yield within(table, f"{case}: {name}", figure, found[name], 0.01 * figure)


def _cross_sections(by_cost: Mapping[float, Economy]) -> Iterator[Row]:
    found = {case: cross_section(e) for case, e in ECONOMIES.items()}
    for case, figures in printed.TABLE_2.items():
        for name, figure in zip([*(f"wage_decile_{k}" for k in range(1, 10)), "wage_sd"], figures, strict=True):
            yield within("Table 2", f"{case}: {name}", figure, found[case][name], 0.002)
    for case, sizes in printed.TABLE_3.items():
        yield from _sizes("Table 3", case, sizes, found[case])
    for cost, sizes in printed.TABLE_9.items():  # the mean size is a target there
        yield from list(_sizes("Table 9", f"z = {cost}", sizes, cross_section(by_cost[cost])))[:-1]
    steep = replace(ECONOMIES["wage/hiring"], shape=6, chi=0.7, xi=0.6)
    for cost, size in printed.TABLE_10.items():
        title = f"z = {cost}: {_SIZES[-2]}"
        try:
            steep = recalibrated(steep, cost)
            yield within("Table 10", title, size, cross_section(steep)[_SIZES[-2]], 0.01 * size, _STEEP)
        except SolveError:
            yield Row("Table 10", title, size, None, 0.01 * size, None, "No calibration was found for its targets.")


def _why(case: str, shock: str) -> str:
    return {("wage/vacancy", "disutility"): _STILL_OUTPUT, ("φ = 500", "tfp"): _JUMP}.get((case, shock), _UNPRINTED)


def _ratios(table: str, case: str, block: Sequence[Sequence[float]], found: Tables) -> Iterator[Row]:
    for label, figures in zip(printed.LABELS, block, strict=False):
        shock = SHOWN[label]
        sd = found[shock].T["sd"]
        for name, figure in zip(printed.SERIES, figures, strict=True):
            if name == "output" or figure == 0:  # one by definition, or another shock
                continue
            loose = shock == "separation" and name in ("ur", "vr") and "vacancy" not in case
            tolerance = 0.2 * figure if loose else 0.05 + 0.1 * figure
            title = f"{case}, {shock}: sd of {name} over output's"
            row = within(table, title, figure, sd[name] / sd["output"], tolerance, _why(case, shock))
            yield _relabelled(row, label, shock)


def _correlations(case: str, found: Tables) -> Iterator[Row]:
    for label, figures in zip(printed.LABELS, printed.TABLE_5[case], strict=False):
        shock = SHOWN[label]
        for name, figure in zip(printed.SERIES[1:], figures[1:], strict=False):
            if name != "jsr" or shock == "separation":
                title = f"{case}, {shock}: correlation of ur and {name}"
                row = within("Table 5", title, figure, found[shock][name]["ur"], 0.07, _why(case, shock))
                yield _relabelled(row, label, shock)


def _autocorrelations(case: str, found: Tables) -> Iterator[Row]:
    for label, shock, figure in zip(printed.LABELS, _TABLE_6_SHOCKS, printed.TABLE_6[case], strict=False):
        ours = found[shock]["wage"]["autocorrelation"]
        why = _NO_SHOCK if shock == "matching" else _UNPRINTED
        row = within("Table 6", f"{case}, {shock}: autocorrelation of wage", figure, ours, 0.04, why)
        yield _relabelled(row, label, shock)


def _moscarini_postel_vinay(normals: np.ndarray) -> Iterator[Row]:
    paths = responses(MPV, {shock: MPV_SHOCKS[f"rho_{shock}"] for shock in ("tfp", "separation")})
    tfp, separation = (MPV_SHOCKS[f"sd_{shock}"] * path for shock, path in paths.items())
    r = MPV_SHOCKS["correlation"]
    cases = {"tfp": [tfp], "separation": [separation], "both": [tfp + r * separation, (1 - r**2) ** 0.5 * separation]}
    found = {case: moments(shocks, normals, 1600) for case, shocks in cases.items()}

    for name, figures in printed.TABLE_11.items():
        for other, figure in zip(printed.TABLE_11, figures, strict=False):
            if {name, other} <= {"jsr", "productivity"}:  # the shocks are set to give these
                continue
            if other == name:
                yield within("Table 11", f"sd of {name}", figure, found["both"][name]["sd"], 0.12 * figure, _MPV)
            else:
                title = f"correlation of {other} and {name}"
                why = _IDENTITY if "jfr" in (name, other) else _MPV
                yield within("Table 11", title, figure, found["both"][name][other], 0.03, why)
    for case, ratios in printed.TABLE_12.items():
        sd = found[case].T["sd"]
        ours = found[case]["output"]["ur"]
        for name, figure in zip(printed.SERIES, ratios, strict=True):
            if name != "output" and figure != 0:
                title = f"{case}: sd of {name} over output's"
                tolerance = max(0.15 * figure, 0.02)
                yield within("Table 12", title, figure, sd[name] / sd["output"], tolerance, _MPV)
        figure = printed.TABLE_12_UR_AND_OUTPUT[case]
        yield within("Table 12", f"{case}: correlation of ur and output", figure, ours, 0.07, _MPV)
