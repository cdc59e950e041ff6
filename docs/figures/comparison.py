"""Prints the table of docs/comparison.md, and draws its figure: python docs/figures/comparison.py DIR [MODEL]

The posteriors are kept in the folder, and those that it already holds are not drawn again. With a model's name, the
script only draws that one's.
"""

import json
import sys
from pathlib import Path

import estim
from data_pipelines import recipes

COMMON = ("elsby-michaels", "fujita-nakajima", "hussey", "morales-jimenez")
MODELS = ("akl", "akl-linear", "dmp", *(f"{name}-common" for name in COMMON))
# akl starts near its estimate. It has no penalty on productivity here, because no other model has one.
AKL = {**json.loads((Path(__file__).parents[2] / "benchmarks/starts/estimate.json").read_text()), "penalty_weight": 0}
# More particles barely lower the noise of fujita-nakajima on these data.
OWN = {"akl": {"start": AKL, "starts": 1}, "fujita-nakajima-common": {"particles": 256}}


def posterior(name, **options):
    if (out := Path(sys.argv[1]) / name).exists():
        return estim.resume(out, **options)
    sample = recipes.worker_flows("1951-01", "1995-12")
    return estim.sample(name, sample, errors="var", draws=100, out=out, **({"starts": 2} | OWN.get(name, {}) | options))


if __name__ == "__main__" and sys.argv[2:]:
    print(posterior(sys.argv[2], workers=1))
elif __name__ == "__main__":
    ranking = estim.compare([posterior(name) for name in MODELS], data=recipes.worker_flows("1951-01", "2018-12"))
    print(ranking, *ranking.warnings, sep="\n")
    ranking.plot().savefig(Path(__file__).with_suffix(".png"), dpi=110)
