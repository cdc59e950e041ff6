"""The paper's figures beside ours. The economy is that of Table 1, with tightness held at its target of 0.72."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from estim.analysis.findings import Chart, Findings
from estim.analysis.replication import Paper, Row, cycle_table, elasticity, scorecard, within

from . import cross_section as firms
from . import experiments, figures, one_worker
from .dynamics import Dynamics
from .equations import Economy
from .rules import WEEKS
from .steady import Steady, neighbours, steady_state
from .targets import elasticities, targets

_LABOR_FORCE, _MEAN_SIZE, _PHI = 18.5, 17.25, (1.177, 1.015)
_F, _S, _F_ELASTICITY, _S_ELASTICITY = 0.1125, 0.0078, 2.75, -1.68
_FLOWS = {"f": "job finding", "s": "separations", "vacancies": "vacancies", "theta": "tightness"}
_CLASSES = {"1-19": 1, "20-99": -1, "100-999": -1, "1,000 or more": -1}

_TAIL = (
    "The printed moments of φ give sizes a tail index of 1.04, so the mean rests on the very largest firms. "
    "A grid that stops short of them would give less."
)
_BINS = "The printed figure is met if growth is first put in bins of 0.1 over ±2, the range of the paper's Figure 3."


def _near(table: str, name: str, published: float, ours: float, share: float, why: str = "") -> Row:
    return within(table, name, published, ours, round(share * abs(published), 8), why)


def _sign(table: str, name: str, published: int, ours: float) -> Row:
    return within(table, f"sign of {name}", published, np.sign(ours), 0)


def _calibration(steady: Steady, responses: Mapping[str, float]) -> Iterator[Row]:
    ours, b, table = targets(steady), steady.economy.b, "1"
    yield _near(table, "weekly job finding", _F, ours["job_finding"], 0.01)
    yield _near(table, "weekly separations", _S, ours["separation"], 0.02)
    yield within(table, "unemployment", 0.065, ours["unemployment"], 0.001)
    yield within(table, "labour share", 0.72, ours["labor_share"], 0.005)
    yield within(table, "hiring cost over a quarter's pay", 0.14, ours["hiring_cost"], 0.003)
    yield _near(table, "mean size, from the labour force", _MEAN_SIZE, _LABOR_FORCE * (1 - steady.u), 0.005)
    printed = firms.fixed_effect_from_moments(steady, *_PHI)
    yield _near(table, "mean size, from the moments of φ", _MEAN_SIZE, printed.mean * steady.employment, 0.005, _TAIL)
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
    formula, exact = experiments.job_creation_shift(steady)
    yield _near("text", "shift of job creation: Proposition 8 against the exact one", formula, exact, 0.05)


def _table_2(e: Economy, responses: Mapping[str, float]) -> Iterator[Row]:
    for name, published in zip(_FLOWS, (_F_ELASTICITY, _S_ELASTICITY, 2.75, 6.88), strict=True):
        yield _near("2A", f"elasticity of {_FLOWS[name]}", published, responses[name], 0.06)
    b = one_worker.given_inflow(e, _F, _S, _S_ELASTICITY)
    c = one_worker.given_finding(e, _F, _F_ELASTICITY, _S_ELASTICITY)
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


def _size_classes(steady: Steady, effect: firms.FixedEffect) -> pd.DataFrame:
    """Each class's share of firms, and that share's elasticity to unemployment across steady states."""
    low, high = neighbours(steady)
    shares, slump, boom = (
        -np.diff([1, *firms.share_larger(each, effect, np.array([20, 100, 1000])), 0]) for each in (steady, low, high)
    )
    responses = np.log(slump / boom) / np.log(low.u / high.u)
    return pd.DataFrame({"workers": list(_CLASSES), "share": shares, "elasticity": responses})


def _wages(steady: Steady, effect: firms.FixedEffect, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The mean log wage by log size, which is also given in standard deviations from its mean."""
    sizes, wages = firms.sizes_and_wages(steady, effect, count, rng)
    gaps = np.arange(-5, 16) / 5
    at = sizes.mean() + sizes.std() * gaps
    return pd.DataFrame({"sds": gaps, "log_size": at, "log_wage": firms.local_regression(sizes, wages, at)})


def _compute(data: pd.DataFrame, seed: int, quick: bool, threads: int, say: Callable[[str], None]) -> Findings:
    steady, rng = steady_state(Economy()), np.random.default_rng(seed)
    count, samples = (20_000, 20) if quick else (400_000, 500)
    responses, effect = elasticities(steady), firms.fixed_effect_from_sizes(steady, _MEAN_SIZE)
    say("following firms")
    wages, classes = _wages(steady, effect, count, rng), _size_classes(steady, effect)
    say("solving transitions")
    dynamics = Dynamics(steady, 400)
    path, cycles = experiments.permanent_change(dynamics, 0.99), experiments.random_walk(dynamics, samples, rng)
    moments, by_size = cycle_table(cycles), wages.set_index("sds")["log_wage"]
    tables, score = scorecard(
        [
            *_calibration(steady, responses),
            *_table_2(steady.economy, responses),
            _sign("Figure 4", "the correlation of unemployment and vacancies", -1, moments["u"]["vacancies"]),
            *_transition(steady, path),
            *(
                _sign("Figure 6", f"the response to unemployment of the share with {name} workers", sign, ours)
                for (name, sign), ours in zip(_CLASSES.items(), classes["elasticity"], strict=True)
            ),
            within("Figure 7", "wage gap between ±1 sd of log size", 0.025, by_size[1.0] - by_size[-1.0], 0.005),
        ]
    )
    filtered = {name: elasticity(cycle, cycles["output_per_worker"]) for name, cycle in cycles.items()}
    moments.loc["elasticity"] = pd.Series(filtered)
    tables |= {
        "cycles": moments.rename_axis("statistic").reset_index(),
        "size-classes": classes,
        "wages": wages,
        "transition": path.iloc[: 40 * WEEKS + 1 : WEEKS].reset_index(),
    }
    method = (
        "Tightness is held at 0.72, and the fixed effect is chosen for a least size of 1 and a mean of 17.25. Output "
        "per worker and wages are means over firms. Elasticities compare steady states. The table `cycles` has them "
        f"from {samples} filtered samples of a random walk instead. Wages by size are from {count:,} firms."
    )
    charts = {
        "firms": Chart(
            "Firm size, growth and wages",
            "The paper's Figures 1 to 3 and 7.",
            lambda: figures.cross_section(steady, effect, wages),
        ),
        "beveridge": Chart(
            "The Beveridge curve",
            "The paper's Figure 4. Each dot is a filtered quarter of one sample.",
            lambda: figures.beveridge_curve(steady, cycles),
        ),
        "fall": Chart(
            "A permanent fall of 1% in productivity",
            "The paper's Figure 5. The dotted line is the old steady state.",
            lambda: figures.transition(steady, path),
        ),
    }
    title, brief = "Elsby and Michaels: published figures beside ours", tables["replication"].drop(columns="note")
    return Findings(title, tables, brief, {"score": score, "method": method}, charts)


PAPER = Paper(None, _compute)
