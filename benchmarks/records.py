"""Seeded results of every model, to show that a change to the code has changed no number.

`python -m benchmarks.records FILE` writes them if the file is new, and otherwise compares them with it.
"""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import estim

_ESTIMATED = ("akl", "dmp", "elsby-michaels", "fujita-nakajima", "hussey", "morales-jimenez")
_DATES = 48
_SHORT: dict[str, Any] = {"errors": "white", "long_run": False, "particles": 128, "seed": 1, "workers": 1}


def _numbers(table: pd.DataFrame) -> list[float]:
    return table.select_dtypes("number").to_numpy(float).ravel().tolist()


def _sample_of(model: "estim.Model") -> pd.DataFrame:
    return estim.simulate(model, _DATES, noise=True, seed=1)


def _likelihoods(model: "estim.Model") -> Iterator[tuple[str, Any]]:
    data = _sample_of(model)
    yield "simulate", _numbers(data)
    yield "loglik", estim.loglik(model, data, repeat=2, seed=1, threads=1).runs


def _estimates(model: "estim.Model") -> Iterator[tuple[str, Any]]:
    data = _sample_of(model)
    free = [[parameter.name for parameter in model.parameters if parameter.prior][-1]]
    fit = estim.fit(model, data, free=free, quick=True, starts=1, **_SHORT)
    yield "fit", [fit.objective, *_numbers(fit.table())]
    yield "sample", _numbers(estim.sample(model, data, free=free, draws=10, chains=2, **_SHORT).draws)
    yield "smooth", _numbers(estim.smooth(model, data, paths=4, seed=1).outputs)
    yield "forecast", _numbers(estim.forecast(fit, 6, paths=256, seed=1).table())
    yield "irf", _numbers(estim.irf(fit, horizon=6, paths=256, seed=1).table())
    yield "counterfactual", _numbers(estim.counterfactual(fit, paths=4, seed=1).table())


def _methods(model: "estim.Model") -> Iterator[tuple[str, Any]]:
    data = _sample_of(model)
    free = [parameter.name for parameter in model.parameters if parameter.prior][-2:]
    for name in ("bootstrap", "guided", "tempered", "unscented", "ensemble"):
        yield f"filter {name}", estim.loglik(model, data, filter=name, seed=1, threads=1).runs
    for name in ("pmmh", "emcee", "smc"):
        posterior = estim.sample(model, data, free=free, sampler=name, draws=20, chains=2, **_SHORT)
        yield f"sampler {name}", _numbers(posterior.draws)
    fit = estim.fit(model, data, free=free, **{**_SHORT, "errors": "ar"})
    yield "fit from several starts", [fit.objective, *_numbers(fit.table())]


def records() -> Iterator[tuple[str, Any]]:
    for names, compute in ((estim.model_names(), _likelihoods), (_ESTIMATED, _estimates), (["dmp"], _methods)):
        for name in names:
            print(name, file=sys.stderr, flush=True)
            for what, numbers in compute(estim.get_model(name)):
                yield f"{name}: {what}", numbers


def main(path: Path) -> None:
    if not path.exists():
        path.write_text(json.dumps(dict(records())))
        return
    earlier = json.loads(path.read_text())
    different = 0
    for name, numbers in records():
        if not np.array_equal(numbers, earlier[name], equal_nan=True):
            gap = np.nanmax(np.abs(np.subtract(numbers, earlier[name])))
            print(f"{name} differs by up to {gap:.2g}", flush=True)
            different += 1
    print(f"{len(earlier) - different} of {len(earlier)} records are equal")
    sys.exit(different > 0)


if __name__ == "__main__":
    # The last digits of a sum depend on which kernels were loaded from disk, and a chain magnifies them.
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        main(Path(sys.argv[1]))
