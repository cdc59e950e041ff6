"""Each printed figure beside ours."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estim import SolveError
from estim.analysis.replication import TARGET, Row, compare, cycle_table

from ..parameters import MPV, MPV_SHOCKS, Economy
from ..solution.moments import SIZE_CLASSES
from . import printed
from .labels import NAMED, SHOWN
from .study import ECONOMIES, PERSISTENCE, cross_section, cycles, recalibrated, responses

_TABLE_6_SHOCKS = ("tfp", "separation", "discount", "disutility", "search", "matching")
_MPV_TARGETS = {"jsr", "productivity"}
_SIZES = [f"size_{name}" for name in (*SIZE_CLASSES, "mean")]

_RUNS = 10  # into which the samples are split. The paper does not say how many it has, so we assume as many
_UNPRINTED = "The paper does not print the shock's persistence. No other cause is known."
_CLASSES = "The paper does not print the shares of its size classes. No other cause is known."
_TUNED = "The shocks' persistences were chosen for Tables 4 and 5."
_REPEATS = "It nearly repeats Table 4, for which the shocks' persistences were chosen."
_TUNED_CLASSES = "The shares of the size classes were chosen for Table 3."
_RELABELLED = "The shock was chosen as the one that fits this row."
_STILL_OUTPUT = "Output barely moves under this shock, so ratios to it swing with the unprinted persistence."
_JUMP = "The printed row jumps between φ = 100 and 500, while the other shocks' rows do not. The cause is not known."
_NO_SHOCK = "This is the labelled shock, and none of the eight gives this column."
_IDENTITY = "With matches linear in vacancies, the printed moments of ur, jfr and tightness do not fit together."
_STEEP = "The paper does not say to which targets χ and ξ are set here. We use those of Table 9."

Runs = Sequence[pd.DataFrame]
Tables = Mapping[str, Runs]


def rows(normals: np.ndarray, say: Callable[[str], None]) -> Iterator[Row]:
    say("steady states")
    base = ECONOMIES["wage/hiring"]  # which the paper calls z = 0.72
    by_cost = {cost: base if cost == 0.72 else recalibrated(base, cost) for cost in printed.TABLE_9}
    yield from _cross_sections(by_cost)
    yield from _moscarini_postel_vinay(normals)
    say("business cycles")
    for case, e in ECONOMIES.items():
        found = _by_shock(e, normals)
        yield from _ratios("Table 4", case, printed.TABLE_4[case], 1, found, _TUNED)
        yield from _correlations(case, found)
        yield from _autocorrelations(case, found)
    for phi in (100, 500):  # the block for φ = 0 repeats Table 4
        found = _by_shock(replace(base, phi=phi), normals)
        yield from _ratios("Table 7", f"φ = {phi}", printed.TABLE_7[phi], 1, found, _REPEATS * (phi == 100))
    for cost, block in printed.TABLE_8.items():
        found = _by_shock(replace(by_cost[cost], phi=100), normals)
        yield from _ratios("Table 8", f"z = {cost}", block, 3, found, _REPEATS * (cost == 0.72))


def _runs(paths: list[np.ndarray], normals: np.ndarray, smoothing: float = 1e5) -> Runs:
    found = cycles(paths, normals, smoothing)
    return [cycle_table({name: x[:, k::_RUNS] for name, x in found.items()}) for k in range(_RUNS)]


def _by_shock(e: Economy, normals: np.ndarray) -> Tables:
    return {shock: _runs([path], normals) for shock, path in responses(e, PERSISTENCE).items()}


def _statistic(runs: Runs, name: str, kind: str) -> np.ndarray:
    return np.array([run[name][kind] for run in runs])


def _relative_sd(runs: Runs, name: str) -> np.ndarray:
    return _statistic(runs, name, "sd") / _statistic(runs, "output", "sd")


def _simulated(table: str, name: str, figure: str, ours: np.ndarray, why: str = "", apart: str = "") -> Row:
    return compare(table, name, figure, ours, why, theirs=_RUNS, apart=apart)


def _relabelled(row: Row, label: str, shock: str) -> Row:
    if shock == NAMED[label]:
        return row
    note = f'Mislabelled "{label}" in the paper: it shows the {shock} shock. {row.note}'.strip()
    return row._replace(note=note, apart=row.apart or _RELABELLED)


def _sizes(table: str, case: str, figures: Sequence[float], found: Mapping[str, float], tuned: bool) -> Iterator[Row]:
    for name, figure in zip(_SIZES[1:], figures[1:], strict=True):
        apart = _TUNED_CLASSES if tuned else TARGET * (name == "size_mean")
        yield compare(table, f"{case}: {name}", f"{figure:.3f}", found[name], _CLASSES, apart=apart)


def _cross_sections(by_cost: Mapping[float, Economy]) -> Iterator[Row]:
    found = {case: cross_section(e) for case, e in ECONOMIES.items()}
    for case, figures in printed.TABLE_2.items():
        for name, figure in zip([*(f"wage_decile_{k}" for k in range(1, 10)), "wage_sd"], figures, strict=True):
            apart = TARGET * (name == "wage_sd")
            yield compare("Table 2", f"{case}: {name}", f"{figure:.3f}", found[case][name], apart=apart)
    for case, sizes in printed.TABLE_3.items():
        yield from _sizes("Table 3", case, sizes, found[case], tuned=True)
    for cost, sizes in printed.TABLE_9.items():
        yield from _sizes("Table 9", f"z = {cost}", sizes, cross_section(by_cost[cost]), tuned=cost == 0.72)
    steep = replace(ECONOMIES["wage/hiring"], shape=6, chi=0.7, xi=0.6)
    for cost, size in printed.TABLE_10.items():
        title = f"z = {cost}: {_SIZES[-2]}"
        try:
            steep = recalibrated(steep, cost)
            yield compare("Table 10", title, str(size), cross_section(steep)[_SIZES[-2]], _STEEP)
        except SolveError:
            yield compare("Table 10", title, str(size), np.nan, "No calibration was found for its targets.")


def _why(case: str, shock: str) -> str:
    return {("wage/vacancy", "disutility"): _STILL_OUTPUT, ("φ = 500", "tfp"): _JUMP}.get((case, shock), _UNPRINTED)


def _ratios(
    table: str, case: str, block: Sequence[Sequence[float]], decimals: int, found: Tables, apart: str
) -> Iterator[Row]:
    for label, figures in zip(printed.LABELS, block, strict=False):
        shock = SHOWN[label]
        for name, figure in zip(printed.SERIES, figures, strict=True):
            if name != "output" and figure != 0:  # one by definition, or another shock
                title, ours = f"{case}, {shock}: sd of {name} over output's", _relative_sd(found[shock], name)
                row = _simulated(table, title, f"{figure:.{decimals}f}", ours, _why(case, shock), apart)
                yield _relabelled(row, label, shock)


def _correlations(case: str, found: Tables) -> Iterator[Row]:
    for label, figures in zip(printed.LABELS, printed.TABLE_5[case], strict=False):
        shock = SHOWN[label]
        for name, figure in zip(printed.SERIES[1:], figures[1:], strict=False):
            if name != "jsr" or shock == "separation":
                title, ours = f"{case}, {shock}: correlation of ur and {name}", _statistic(found[shock], name, "ur")
                row = _simulated("Table 5", title, f"{figure:.2f}", ours, _why(case, shock), _TUNED)
                yield _relabelled(row, label, shock)


def _autocorrelations(case: str, found: Tables) -> Iterator[Row]:
    for label, shock, figure in zip(printed.LABELS, _TABLE_6_SHOCKS, printed.TABLE_6[case], strict=False):
        ours, why = (
            _statistic(found[shock], "wage", "autocorrelation"),
            _NO_SHOCK if shock == "matching" else _UNPRINTED,
        )
        row = _simulated("Table 6", f"{case}, {shock}: autocorrelation of wage", f"{figure:.3f}", ours, why)
        yield _relabelled(row, label, shock)


def _moscarini_postel_vinay(normals: np.ndarray) -> Iterator[Row]:
    paths = responses(MPV, {shock: MPV_SHOCKS[f"rho_{shock}"] for shock in ("tfp", "separation")})
    tfp, separation = (MPV_SHOCKS[f"sd_{shock}"] * path for shock, path in paths.items())
    r = MPV_SHOCKS["correlation"]
    cases = {"tfp": [tfp], "separation": [separation], "both": [tfp + r * separation, (1 - r**2) ** 0.5 * separation]}
    found = {case: _runs(shocks, normals, 1600) for case, shocks in cases.items()}

    for name, figures in printed.TABLE_11.items():
        for other, figure in zip(printed.TABLE_11, figures, strict=False):
            title = f"sd of {name}" if other == name else f"correlation of {other} and {name}"
            ours = _statistic(found["both"], name, "sd" if other == name else other)
            why = _IDENTITY if "jfr" in (name, other) else _UNPRINTED
            yield _simulated("Table 11", title, f"{figure:.3f}", ours, why, TARGET * ({name, other} <= _MPV_TARGETS))
    for case, ratios in printed.TABLE_12.items():
        for name, figure in zip(printed.SERIES, ratios, strict=True):
            if name != "output" and figure != 0:
                title = f"{case}: sd of {name} over output's"
                yield _simulated("Table 12", title, f"{figure:.2f}", _relative_sd(found[case], name))
        figure, ours = printed.TABLE_12_UR_AND_OUTPUT[case], _statistic(found[case], "output", "ur")
        yield _simulated("Table 12", f"{case}: correlation of ur and output", f"{figure:.2f}", ours)
