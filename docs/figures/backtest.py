"""Prints the backtest table of docs/analysis.md: python docs/figures/backtest.py [AKL_RUN LADDER_RUN]"""

import sys

import pandas as pd

import estim
from data_pipelines import recipes

RECIPES = {"akl": "worker-flows", "morales-jimenez": "job-ladder"}

for k, (name, recipe) in enumerate(RECIPES.items(), 1):
    fit = estim.load(sys.argv[k]) if sys.argv[1:] else estim.fit(name, recipes.build(recipe, end="1995-12"), workers=1)
    data = recipes.build(recipe, end="2019-12")
    table = estim.backtest(fit, data=data, first="1996-01", horizons=[3, 6, 12], variables=["ur"]).table("forecasts")
    table = table[table["origin"] <= pd.Period("2018-12")]
    scores = table.assign(
        rmse=(table["mean"] - table["actual"]) ** 2, coverage=table["actual"].between(table["low"], table["high"])
    )
    scores = scores.groupby(["forecaster", "horizon"], sort=False)[["rmse", "crps", "coverage"]].mean()
    print((100 * scores.assign(rmse=scores["rmse"] ** 0.5)).unstack().round(3).to_string())
