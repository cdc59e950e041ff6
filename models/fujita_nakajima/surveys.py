"""Flows as the surveys measure them: workers from one month to the next, and jobs from one quarter to the next."""

import numpy as np

from .equations import WEEKS_A_MONTH, WEEKS_A_QUARTER, next_week

_GROWTH_LIMITS = (0.02, 0.05, 0.2)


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
    """Shares of employment in the nine intervals of growth in Table 4. The middle one is no change."""
    growth = after / before - 1
    steps = np.where(np.abs(growth) < 1e-9, 0, 1 + np.searchsorted(_GROWTH_LIMITS, np.abs(growth)))
    return np.bincount(4 + steps * np.sign(growth).astype(int), before, 9) / before.sum()
