"""Each published figure beside ours."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from estim.analysis.replication import Row, within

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
    yield within("Figure 7", "wage gap between ±1 sd of log size", 0.025, by_size[1.0] - by_size[-1.0], 0.005)


def _near(table: str, name: str, published: float, ours: float, share: float, why: str = "") -> Row:
    return within(table, name, published, ours, round(share * abs(published), 8), why)


def _sign(table: str, name: str, published: int, ours: float) -> Row:
    return within(table, f"sign of {name}", published, np.sign(ours), 0)


def _calibration(steady: Steady, responses: Mapping[str, float]) -> Iterator[Row]:
    ours = steady_moments(steady)
    b = steady.economy.b
    table = "1"
    yield _near(table, "weekly job finding", F, ours["job_finding"], 0.01)
    yield _near(table, "weekly separations", S, ours["separation"], 0.02)
    yield within(table, "unemployment", 0.065, ours["unemployment"], 0.001)
    yield within(table, "labour share", 0.72, ours["labor_share"], 0.005)
    yield within(table, "hiring cost over a quarter's pay", 0.14, ours["hiring_cost"], 0.003)
    yield _near(table, "mean size, from the labour force", MEAN_SIZE, LABOR_FORCE * (1 - steady.u), 0.005)
    printed = firms.fixed_effect_from_moments(steady, *PHI)
    yield _near(table, "mean size, from the moments of φ", MEAN_SIZE, printed.mean * steady.employment, 0.005, _TAIL)
    yield _near(table, "least size, from the moments of φ", 1, printed.least * steady.grid.smallest_firm, 0.01)
    yield within(table, "annual inaction", 0.372, ours["inaction"], 0.015, _BINS)
    yield within(table, "annual inaction, binned", 0.372, ours["binned_inaction"], 0.015)
    yield _near(table, "sd of annual growth", 0.416, ours["growth_sd"], 0.04, _BINS)
    yield _near(table, "sd of annual growth, binned", 0.416, ours["binned_growth_sd"], 0.04)
    to_p = responses["hiring_wage"] / responses["p"]
    why = f"The cause is not known. The elasticity to p, in place of output per worker, is {to_p:.2f}."
    yield _near(table, "elasticity of new hires' wage", 0.94, ours["wage_elasticity"], 0.06, why)
    yield within("text", "b over output per worker", 0.61, b / steady.output_per_worker, 0.005)
    yield within("text", "mean wage over b, less one", 0.18, steady.wage / b - 1, 0.005)
    formula, exact = job_creation_shift(steady)
    yield _near("text", "shift of job creation: Proposition 8 against the exact one", formula, exact, 0.05)


def _table_2(e: Economy, responses: Mapping[str, float]) -> Iterator[Row]:
    for name, published in zip(_FLOWS, (F_ELASTICITY, S_ELASTICITY, 2.75, 6.88), strict=True):
        yield _near("2A", f"elasticity of {_FLOWS[name]}", published, responses[name], 0.06)
    b = one_worker.given_inflow(e, F, S, S_ELASTICITY)
    c = one_worker.given_finding(e, F, F_ELASTICITY, S_ELASTICITY)
    yield within("2B", "elasticity of job finding", 1.29, b["f"], 0.02)
    for table, ours, vacancies, theta, share in (("2B", b, -0.478, 2.29, 0.514), ("2C", c, -0.032, 3.76, 0.632)):
        yield within(table, "elasticity of vacancies", vacancies, ours["vacancies"], 0.04)
        yield within(table, "elasticity of tightness", theta, ours["theta"], 0.02)
        yield within(table, "b over output per worker", share, ours["b_share"], 0.005)
    yield _near("2C", "weekly separations", 0.0184, c["inflow"], 0.01)


def _transition(steady: Steady, path: pd.DataFrame) -> Iterator[Row]:
    for name, label, months in (("u", "unemployment", 20), ("theta", "tightness", 9)):
        change = path[name].to_numpy() - getattr(steady, name)
        done = change[months * WEEKS] / change[-1]
        yield within("Figure 5", f"share of the change in {label} after {months} months", 1, done, 0.05)
    s = path["s"].to_numpy()
    yield _sign("Figure 5", "the jump in separations", 1, s[0] - steady.s)
    yield _sign("Figure 5", "their change over the next quarter", -1, s[3 * WEEKS] - s[0])
    yield _sign("Figure 5", "their change after that", 1, s[-1] - s[3 * WEEKS])
