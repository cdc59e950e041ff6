"""Flows as the surveys measure them: workers from one month to the next, and jobs from one quarter to the next."""

from typing import NamedTuple

import numpy as np

from estim.analysis.replication import period_means

from .equations import WEEKS_A_MONTH, WEEKS_A_QUARTER, Economy, next_week

_GROWTH_LIMITS = (0.02, 0.05, 0.2)


class Weeks(NamedTuple):
    """A simulated economy, in head counts by week. `employment` begins with the week before the first.

    `created` is the jobs that growing firms add in a week, net of their quits. `reallocation` is by quarter.
    """

    economy: Economy
    labour_force: float
    first_unemployment: float
    theta: np.ndarray
    employment: np.ndarray
    hires: np.ndarray
    layoffs: np.ndarray
    output: np.ndarray
    created: np.ndarray
    reallocation: np.ndarray


def worker_flows(finding: np.ndarray, layoff: np.ndarray, quit: float) -> dict[str, np.ndarray]:
    """Monthly rates from weekly ones. Like the CPS, they compare two dates and miss the spells in between."""
    employed, unemployed = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
    for week in range(WEEKS_A_MONTH):
        rates = finding[week::WEEKS_A_MONTH], layoff[week::WEEKS_A_MONTH], quit
        employed, unemployed = next_week(employed, *rates), next_week(unemployed, *rates)
    found = {"separation_rate": employed[1], "finding_rate": unemployed[0], "total_separation_rate": 1 - employed[0]}
    return {name: np.asarray(rates) for name, rates in found.items()}


def follow_firms(start: np.ndarray, quits: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Each firm's size at the end of each quarter, the start included. All arguments are logs, by (week, firm)."""
    size, seen = start, [start]
    for week in range(len(quits)):
        size = np.minimum(np.maximum(size + quits[week], lowest[week]), highest[week])
        if (week + 1) % WEEKS_A_QUARTER == 0:
            seen.append(size)
    return np.exp(seen)


def reallocation(before: np.ndarray, after: np.ndarray) -> float:
    """The mean of the job creation and destruction rates: gains and losses over the mean of the two totals."""
    return float(np.abs(after - before).sum() / (before + after).sum())


def persistence(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> float:
    """The share of one quarter's new jobs that are still there a quarter later."""
    created = np.maximum(second - first, 0)
    return float(np.clip(third - first, 0, created).sum() / created.sum())


def growth_shares(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Shares of firms in the nine intervals of growth in Table 4. The middle one is no change."""
    growth = after / before - 1
    steps = np.where(np.abs(growth) < 1e-9, 0, 1 + np.searchsorted(_GROWTH_LIMITS, np.abs(growth)))
    return np.bincount(4 + steps * np.sign(growth).astype(int), minlength=9) / len(before)


def by_month(weeks: Weeks) -> dict[str, np.ndarray]:
    """Worker flows as rates and as head counts, and unemployment at the month's end."""
    e, n = weeks.economy, weeks.employment
    finding = e.finding(weeks.theta)
    unemployed = [weeks.first_unemployment]
    for f, layoffs in zip(finding, weeks.layoffs, strict=True):
        unemployed.append((1 - f) * unemployed[-1] + layoffs)
    monthly = worker_flows(finding, weeks.layoffs / n[:-1], e.quit_rate)
    u, employed = np.array(unemployed[::WEEKS_A_MONTH]), n[::WEEKS_A_MONTH]
    separations = monthly["total_separation_rate"] * employed[:-1]
    vacancies = period_means(weeks.theta * (weeks.labour_force - n[:-1]), WEEKS_A_MONTH)
    return monthly | {
        "eu_flow": monthly["separation_rate"] * employed[:-1],
        "ue_flow": monthly["finding_rate"] * u[:-1],
        "separations": separations,
        "hires": separations + np.diff(employed),
        "unemployment_rate": (u / (u + employed))[1:],
        "vacancies": vacancies,
        "vacancy_rate": vacancies / (u + employed)[:-1],
    }


def by_quarter(weeks: Weeks) -> dict[str, np.ndarray]:
    """The paper's quarterly series. Those of `by_month` are means of three months."""
    monthly = by_month(weeks)
    n = weeks.employment
    base = (n[1:] + n[:-1]) / 2
    weekly = {
        "output": weeks.output,
        "productivity": weeks.output / n[1:],
        "weekly_creation": weeks.created / base,
        "weekly_destruction": (weeks.created - np.diff(n)) / base,
    }
    # Creation less destruction is net growth, which the histogram knows exactly. Only their sum needs the panel.
    ends = n[::WEEKS_A_QUARTER]
    half_growth = np.diff(ends) / (ends[1:] + ends[:-1])
    return {
        **{name: period_means(series, WEEKS_A_QUARTER // WEEKS_A_MONTH) for name, series in monthly.items()},
        **{name: period_means(series, WEEKS_A_QUARTER) for name, series in weekly.items()},
        "creation_rate": weeks.reallocation + half_growth,
        "destruction_rate": weeks.reallocation - half_growth,
    }
