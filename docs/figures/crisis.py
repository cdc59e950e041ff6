"""Prints the comparison of a crisis with a mask in docs/errors.md: python docs/figures/crisis.py"""

import json
from dataclasses import replace
from pathlib import Path

import estim
from data_pipelines import recipes

PANDEMIC = "2020-02:2020-12"
ESTIMATE = json.loads((Path(__file__).parents[2] / "benchmarks/starts/estimate.json").read_text())

for name, params in (("akl", ESTIMATE), ("morales-jimenez", {})):
    model = replace(estim.get_model(name), linearized=None)
    before = recipes.build(model.recipe)
    fit = estim.fit(
        model, before, params=params, quick=True, starts=1, workers=1, free=["sigma_ur"] if params else None
    )
    for crisis in ((), PANDEMIC):
        data = recipes.build(model.recipe, end="2026-09", crisis=crisis)
        how = {"first": "2021-01", "horizons": [1, 3, 6, 12], "variables": ["ur"], "refit": 0}
        found = estim.backtest(fit, model=model, data=data, crisis=crisis, **how)
        print(found.notes[f"parameters of {name}"])
        print(found.table().query("forecaster == @name").round(5).to_string(), flush=True)
