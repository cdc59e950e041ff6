"""The simulations behind the tables."""

from functools import cached_property

import numpy as np
import pandas as pd

from estim.analysis.replication import cycle_table, hp_cycle

from ..equations import WEEKS_A_QUARTER, Economy
from ..measurement import by_quarter, growth_shares
from ..solution import krusell_smith
from ..solution.dynamics import after_shock
from ..solution.histogram import Grid, Panel, adda_cooper_chain
from ..solution.linear import responses
from ..solution.steady import SteadyState, basis
from . import printed

BURN_IN, _QUARTERS = 10, 500  # quarters
_SHOCKS = (-0.01, 0.01, -0.02)  # those of Figures 5 to 7
_HORIZON = 8  # quarters
_ONLY_WITH_LAYOFFS = {"separation_rate", "eu_flow", "ue_flow", "unemployment_rate"}


class Study:
    """An economy solved by Krusell and Smith's method, and simulated. Under one seed, all meet the same shocks."""

    def __init__(self, economy: Economy, layoffs: bool, samples: int, seed: int, tolerance: float) -> None:
        rng = np.random.default_rng(seed)
        self._layoffs = layoffs
        self.economy = economy
        self.grid = Grid(economy, layoffs=layoffs)
        self.steady = SteadyState(economy, economy.theta, basis())
        self.linear = responses(self.steady)
        solved = krusell_smith.solve(self.grid, self.linear, rng, tolerance)
        shocks = rng.standard_normal((samples, (BURN_IN + _QUARTERS) * WEEKS_A_QUARTER))
        self.z = krusell_smith.productivity(economy, shocks)
        self.samples = [solved.simulate(path) for path in self.z]

    @cached_property
    def tables(self) -> list[pd.DataFrame]:
        """Each sample's `cycle_table`, with the "relative sd" to output and the "correlation" with it."""
        tables = []
        for quarters in map(by_quarter, self.samples):
            names = [name for name in quarters if self._layoffs or name not in _ONLY_WITH_LAYOFFS]
            table = cycle_table({name: hp_cycle(np.log(quarters[name][BURN_IN:]), 1600) for name in names})
            table.loc["relative sd"] = table.loc["sd"] / table["output"]["sd"]
            table.loc["correlation"] = table.loc["output"]
            tables.append(table)
        return tables

    def runs(self, name: str, kind: str) -> np.ndarray:
        """One statistic of one series, in each sample."""
        return np.array([table[name][kind] for table in self.tables])

    def forecast_fit(self, variable: str, degree: int) -> list[float]:
        """Each sample's R² of the paper's rule (44) or (45)."""
        from statsmodels.regression.linear_model import OLS

        first = BURN_IN * WEEKS_A_QUARTER
        fits = []
        for z, weeks in zip(self.z, self.samples, strict=True):
            n = weeks.employment
            outcome = np.log(n[1:] if variable == "employment" else weeks.theta * (weeks.labour_force - n[:-1]))
            states = [z, np.log(n[:-1] / n[0])]
            terms = np.array([z**0, *(x**power for x in states for power in range(1, degree + 1))]).T
            fits.append(OLS(outcome[first:], terms[first:]).fit().rsquared)
        return fits


def impulses(grid: Grid) -> pd.DataFrame:
    """100 × log deviations, by shock and quarter."""
    calm, *hit = (
        np.log(pd.DataFrame(by_quarter(after_shock(grid, shock, _HORIZON * WEEKS_A_QUARTER))).iloc[:_HORIZON])
        for shock in (0.0, *_SHOCKS)
    )
    table = 100 * pd.DataFrame(np.vstack([path - calm for path in hit]), columns=pd.DataFrame(calm).columns)
    index = pd.MultiIndex.from_product([_SHOCKS, range(1, _HORIZON + 1)], names=["shock", "quarter"])
    return table.set_axis(index)[list(printed.TABLE_5["sd"])]


def growth_distribution(rng: np.random.Generator, nodes: int = printed.NODES) -> np.ndarray:
    """Over the third quarter of a panel, by when its firms have left the nodes on which they were drawn."""
    grid = Grid(Economy(), adda_cooper_chain(Economy(), nodes))
    weeks = 3 * WEEKS_A_QUARTER
    sizes = Panel(grid, weeks, 150_000, rng).follow(grid.mass, np.tile(grid.band, (weeks, 1, 1)))
    return growth_shares(*sizes[-2:])
