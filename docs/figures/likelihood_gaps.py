"""Prints the table of causes in docs/replication.md: python docs/figures/likelihood_gaps.py

Each row changes one thing, at the published values and with the paper's solution. akl-no-floor is the control: its
gap is small, so a reading that moves it far is not the paper's.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import betainc, betaincinv

import estim
from data_pipelines import recipes
from data_pipelines.filters import hp_trend
from models.akl.kernel import TunedKernel
from models.akl.replication import printed
from models.akl.replication.study import MODELS
from models.akl.solution import collocated
from models.akl.solution.abilities import ability_shape

DATA, RAW = recipes.build("worker-flows"), recipes.build("worker-flows", detrend="none")
SMOOTHING, WEEKS, COMPARED = 81 * 250_000, MODELS[0].periods, [MODELS[k] for k in (0, 2, 1)]


def loglik(data=DATA, params=None, how=None, repeat=2, **fields):
    how = {"accuracy": "paper", "repeat": repeat, "seed": 1, **(how or {})}
    changed = [(replace(model, **fields), params and params(model)) for model in COMPARED]
    return np.array([estim.loglik(model, data, params=values, **how).value for model, values in changed])


def with_printed_moments():
    mean, variance = np.array([printed.MOMENTS["levels", name, "data"].split()[:2] for name in DATA], float).T
    return pd.DataFrame(((DATA - DATA.mean()) / DATA.std() * variance**0.5 + mean).to_numpy(), DATA.index, DATA.columns)


def detrended_in_logs():
    cycles = {name: np.log(RAW[name]) - hp_trend(np.log(RAW[name]), SMOOTHING) for name in RAW}
    return pd.DataFrame({name: np.exp(x) / np.exp(x).mean() * RAW[name].mean() for name, x in cycles.items()})


def abilities(place):
    """The paper's cells, with each ability at this share of the way through its own."""

    def solve(params, _):
        shape = ability_shape(params)
        decile = betaincinv(*shape, 0.1)
        edges = np.r_[np.linspace(0, decile, 20, endpoint=False), np.linspace(decile, 1, 11)]
        nodes = edges[:-1] + place * np.diff(edges)
        return collocated(params, params["y_min"] + nodes, np.diff(betainc(*shape, edges)))

    return solve


class WeekLater(TunedKernel):
    """The survey counts unemployment after that week's hires and layoffs, and not before them."""

    def advance(self, before, ancestors, shocks, season, after, outputs, first, last):
        super().advance(before, ancestors, shocks, season, after, outputs, first, last)
        jfr, _, ur, _, employment, _ = outputs[:, first:last]
        jfr[:], ur[:] = 1 - (1 - jfr) * ur / (1 - employment), 1 - employment


def unrounded(rng):
    return lambda model: {name: x + rng.uniform(-5e-6, 5e-6) for name, x in model.published.items()}


def show(label, values):
    print(f"{label:56}", *(f"{value:9.1f}" for value in values), flush=True)


print(" " * 56, *(model.name for model in COMPARED))
ours = loglik(repeat=4)
show("ours", ours)
show("ours less the paper's", ours - [float(printed.MODELS[model.name].split()[0]) for model in COMPARED])
show("data with the printed means and variances", loglik(with_printed_moments()) - ours)
show("the paper's filter, 40,000 bootstrap particles", loglik(how={"filter": "bootstrap", "particles": 40_000}) - ours)
rng = np.random.default_rng(0)
show("sd over unrounded parameters", np.std([loglik(params=unrounded(rng), repeat=1) for _ in range(6)], 0, ddof=1))
show("detrending in logs", loglik(detrended_in_logs()) - ours)
show("the calendar one month on", loglik(periods=(*WEEKS[1:], WEEKS[0])) - ours)
show("the calendar one month back", loglik(periods=(WEEKS[-1], *WEEKS[:-1])) - ours)
show("four weeks in every month", loglik(periods=(4,) * 12) - ours)
show("five weeks in every month", loglik(periods=(5,) * 12) - ours)
show("one year of learning", loglik(learning_steps=12) - ours)
show("six years of learning", loglik(learning_steps=72) - ours)
show("the first month left out", loglik(DATA.iloc[1:]) - ours)
show("abilities a quarter of a cell lower", loglik(solve=abilities(0.25)) - ours)
show("abilities a quarter of a cell higher", loglik(solve=abilities(0.75)) - ours)
show("abilities at the cells' upper edges", loglik(solve=abilities(1.0)) - ours)
show("the survey a week later", loglik(kernel=WeekLater) - ours)
