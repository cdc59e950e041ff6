"""Prints the table of docs/comparison.md, and draws its figure: python docs/figures/comparison.py DIR

The fits are kept in the folder, and those that it already holds are not made again.
"""

import json
import sys
from pathlib import Path

import estim
from data_pipelines import recipes

COMMON = ("elsby-michaels", "fujita-nakajima", "hussey", "morales-jimenez")
# akl starts near its estimate. It has no penalty on productivity here, because no other model has one.
PARAMS = {"akl": Path(__file__).parents[2] / "benchmarks/starts/estimate.json"}

if __name__ == "__main__":
    sample, fits = recipes.worker_flows("1951-01", "1995-12"), []
    for name in ("akl", "akl-linear", "dmp", *(f"{name}-common" for name in COMMON)):
        if not (out := Path(sys.argv[1]) / name).exists():
            params = {**json.loads(PARAMS[name].read_text()), "penalty_weight": 0} if name in PARAMS else None
            estim.fit(name, sample, params=params, errors="var", with_priors=True, quick=True, starts=1, out=out)
        fits.append(estim.resume(out))
    for end in ("2018-12", "2013-12"):
        ranking = estim.compare(fits, data=recipes.worker_flows("1951-01", end), repeat=2)
        print(ranking, *ranking.warnings, sep="\n")
    ranking.plot().savefig(Path(__file__).with_suffix(".png"), dpi=110)
