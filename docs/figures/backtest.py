"""Prints the backtest tables of docs/forecasting.md: python docs/figures/backtest.py [SURVEY.xlsx]

The file is the Survey of Professional Forecasters' mean level of unemployment.
"""

import sys
from dataclasses import replace

import pandas as pd

import estim
from data_pipelines import recipes


def scores(table: pd.DataFrame) -> str:
    judged = table.assign(
        rmse=(table["mean"] - table["actual"]) ** 2, coverage=table["actual"].between(table["low"], table["high"])
    )
    judged = judged.groupby(["forecaster", "horizon"], sort=False)[["rmse", "crps", "coverage"]].mean()
    return (100 * judged.assign(rmse=judged["rmse"] ** 0.5)).unstack().round(3).to_string()


def beside_the_survey(table: pd.DataFrame, path: str) -> str:
    """It knows its quarter's first month, and forecasts the mean of the third quarter after its own."""
    rows = table[table["horizon"].between(9, 11) & (table["origin"].dt.month % 3 == 1)]
    means = rows.groupby(["forecaster", "origin"])[["mean", "actual"]].mean().unstack(0) * 100
    survey = pd.read_excel(path).eval("month = 3 * QUARTER - 2")
    dates = pd.PeriodIndex.from_fields(year=survey["YEAR"], month=survey["month"].astype(int), freq="M")
    forecasts = means["mean"].assign(survey=survey["UNEMP5"].set_axis(dates))
    return (forecasts.sub(means["actual"].iloc[:, 0], axis=0) ** 2).mean().pow(0.5).round(3).to_string()


for name in ("morales-jimenez", "akl"):
    model = replace(estim.get_model(name), linearized=None)
    data, how = recipes.build(model.recipe, end="2019-12"), {"horizons": [3, 6, 9, 10, 11, 12], "variables": ["ur"]}
    found = estim.backtest(model, data=data, first="1996-01", refit=10, **how)
    table = found.table("forecasts").query("origin.dt.year < 2019")
    print(scores(table[table["horizon"].isin([3, 6, 12])]))
    print(found.table("tests").query("against == 'autoregression' and horizon in (3, 6, 12)").round(3).to_string())
    print(beside_the_survey(table, sys.argv[1]) if sys.argv[1:] else "", flush=True)
