"""Each published figure beside ours."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from estim.analysis.replication import IN_WORDS, TARGET, Row, compare

from ..equations import Economy
from ..solution import cross_section as firms
from ..solution.moments import elasticities, steady_moments
from ..solution.steady import Steady
from ..solution.step import WEEKS
from . import one_worker
from .printed import CLASSES, F_ELASTICITY, LABOR_FORCE, MEAN_SIZE, PHI, S_ELASTICITY, F, S
from .study import job_creation_shift

_FLOWS = {"f": "job finding", "s": "separations", "vacancies": "vacancies", "theta": "tightness"}
_TAIL = (
    "The printed moments of φ give sizes a tail index of 1.04, so the mean rests on the very largest firms. "
    "A grid that stops short of them would give less."
)
_BINS = "The printed figure is met if growth is first put in bins of 0.1 over ±2, the range of the paper's Figure 3."
_SMOOTHER = "The gap depends on the span of the local regression, which the paper does not give."
_STEADY = "Ours compare steady states. The paper simulates, and does not say how it filters."


def rows(
    steady: Steady, moments: pd.DataFrame, path: pd.DataFrame, classes: pd.DataFrame, wages: pd.DataFrame
) -> Iterator[Row]:
    responses = elasticities(steady)
    yield from _calibration(steady, responses)
    yield from _table_2(steady.economy, responses)
    yield _sign("Figure 4", "the correlation of unemployment and vacancies", -1, moments["u"]["vacancies"])
    yield from _transition(steady, path)
    for (name, sign), ours in zip(CLASSES.items(), classes["elasticity"], strict=True):
        yield _sign("Figure 6", f"the response to unemployment of the share with {name} workers", sign, ours)
    by_size = wages.set_index("sds")["log_wage"]
    yield compare("Figure 7", "wage gap between ±1 sd of log size", "0.025", by_size[1.0] - by_size[-1.0], _SMOOTHER)


def _sign(table: str, name: str, published: int, ours: float) -> Row:
    return compare(table, f"sign of {name}", str(published), np.sign(ours), apart=IN_WORDS)


def _target(name: str, published: float | str, ours: float, why: str = "") -> Row:
    return compare("1", name, str(published), ours, why, apart=TARGET)


def _calibration(steady: Steady, responses: Mapping[str, float]) -> Iterator[Row]:
    ours = steady_moments(steady)
    b = steady.economy.b
    yield _target("weekly job finding", F, ours["job_finding"], "The printed μ is rounded.")
    yield _target("weekly separations", S, ours["separation"])
    yield _target("unemployment", "0.065", ours["unemployment"])
    yield _target("labour share", "0.72", ours["labor_share"])
    yield _target("hiring cost over a quarter's pay", "0.14", ours["hiring_cost"])
    yield _target("mean size, from the labour force", MEAN_SIZE, LABOR_FORCE * (1 - steady.u))
    printed = firms.fixed_effect_from_moments(steady, *PHI)
    yield _target("mean size, from the moments of φ", MEAN_SIZE, printed.mean * steady.employment, _TAIL)
    yield _target("least size, from the moments of φ", "1", printed.least * steady.grid.smallest_firm)
    yield _target("annual inaction", "0.372", ours["inaction"], _BINS)
    yield _target("annual inaction, binned", "0.372", ours["binned_inaction"])
    yield _target("sd of annual growth", "0.416", ours["growth_sd"], _BINS)
    yield _target("sd of annual growth, binned", "0.416", ours["binned_growth_sd"])
    to_p = responses["hiring_wage"] / responses["p"]
    why = f"No cause is known. The elasticity to p, in place of output per worker, is {to_p:.2f}."
    yield _target("elasticity of new hires' wage", "0.94", ours["wage_elasticity"], why)
    yield compare("text", "b over output per worker", "0.61", b / steady.output_per_worker)
    yield compare("text", "mean wage over b, less one", "0.18", steady.wage / b - 1)
    formula, exact = job_creation_shift(steady)
    name, why = "shift of job creation: Proposition 8 against the exact one", "The proposition is an approximation."
    yield compare("text", name, f"{formula:.2f}", exact, why, apart=IN_WORDS)


def _table_2(e: Economy, responses: Mapping[str, float]) -> Iterator[Row]:
    for name, published in zip(_FLOWS, (F_ELASTICITY, S_ELASTICITY, 2.75, 6.88), strict=True):
        yield compare("2A", f"elasticity of {_FLOWS[name]}", f"{published:.2f}", responses[name], _STEADY)
    b = one_worker.given_inflow(e, F, S, S_ELASTICITY)
    c = one_worker.given_finding(e, F, F_ELASTICITY, S_ELASTICITY)
    yield compare("2B", "elasticity of job finding", "1.29", b["f"])
    for table, ours, figures in (("2B", b, "-0.478 2.29 0.514"), ("2C", c, "-0.032 3.76 0.632")):
        vacancies, theta, share = figures.split()
        yield compare(table, "elasticity of vacancies", vacancies, ours["vacancies"])
        yield compare(table, "elasticity of tightness", theta, ours["theta"])
        yield compare(table, "b over output per worker", share, ours["b_share"])
    yield compare("2C", "weekly separations", "0.0184", c["inflow"])


def _transition(steady: Steady, path: pd.DataFrame) -> Iterator[Row]:
    for name, label, months in (("u", "unemployment", 20), ("theta", "tightness", 9)):
        change = path[name].to_numpy() - getattr(steady, name)
        done = change[months * WEEKS] / change[-1]
        yield compare("Figure 5", f"share of the change in {label} after {months} months", "1.0", done, apart=IN_WORDS)
    s = path["s"].to_numpy()
    yield _sign("Figure 5", "the jump in separations", 1, s[0] - steady.s)
    yield _sign("Figure 5", "their change over the next quarter", -1, s[3 * WEEKS] - s[0])
    yield _sign("Figure 5", "their change after that", 1, s[-1] - s[3 * WEEKS])
