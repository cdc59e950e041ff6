"""A run's tables, as a paper prints them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..errors import InputError, check_level
from ..likelihood.priors import in_words
from ..parameters import Parameter, Transform
from ..reporting.analysis import Analysis, Findings
from ..reporting.result import Result
from ..reporting.symbols import symbol
from ..reporting.text import objective_in_words
from ..runs.arguments import Folder
from ..sampling.result import Posterior
from .methods.subject import open_source

_MOMENTS = {"mean": "Mean", "sd": "Standard deviation", "autocorrelation": "Autocorrelation"}


def tables(run: Result | Folder, *, level: float = 0.9) -> Analysis:
    """The estimates with their priors and intervals, and the model's moments beside the data's."""
    result, level = open_source(run), check_level(level)
    if not isinstance(result, Result):
        raise InputError(f"{result.name} is a model, and has no estimates yet: give the folder of a fit or a posterior")
    model, names, priors = result._run.header["model"], result._settings["free"], result._settings.get("priors", {})
    columns: dict[str, Any] = {
        "Parameter": pd.Series([symbol(name) for name in names], dtype=object),
        "Meaning": [_capital(model["parameters"][name]["meaning"]) for name in names],
    }
    if priors:
        columns["Prior"] = [_prior(priors[name]) if name in priors else "Flat" for name in names]
    shares = (1 - level) / 2, (1 + level) / 2
    if isinstance(result, Posterior):
        columns |= {"Mean": result.draws.mean().to_numpy(), "Std. dev.": result.draws.std().to_numpy()}
        ends, intervals = result.draws.quantile(shares).to_numpy(), "Quantiles of the posterior."
    else:
        estimate, error = result.table()[["estimate", "stderr"]].to_numpy().T
        columns |= {"Estimate": estimate, "Std. error": error}
        ends = _wald([model["parameters"][name]["bounds"] for name in names], estimate, error, shares)
        intervals = "Normal on the unbounded scale, so that they respect the parameters' bounds."
    columns |= {f"{100 * share:g}%": end for share, end in zip(shares, ends, strict=True)}

    found = {"estimates": pd.DataFrame(columns)}
    if not result.moments.empty:
        rows = [
            (_capital(model["meanings"].get(name) or str(name)), title, row[f"{key}_data"], row[f"{key}_model"])
            for name, row in result.moments.iterrows()
            for key, title in _MOMENTS.items()
        ]
        found["moments"] = pd.DataFrame(rows, columns=["Series", "Moment", "Data", "Model"])
    notes = {
        "data": result._run.dataset.in_words(),
        "objective": objective_in_words(result._run),
        "intervals": intervals,
    }
    findings = Findings(f"{model['name']}: tables", found, found["estimates"], notes, {}, list(result.warnings), 3)
    return Analysis("tables", findings)


def _capital(text: str) -> str:
    return text if re.match(r"sd\b", text) else text[:1].upper() + text[1:]


def _prior(record: Mapping[str, Any]) -> str:
    """A family has its mean and sd."""
    if record.keys() != {"family", "mean", "sd"}:
        return in_words(record)
    return f"{record['family'].replace('_', ' ').capitalize()} ({record['mean']:.3g}, {record['sd']:.3g})"


def _wald(bounds: list[Any], estimate: np.ndarray, error: np.ndarray, shares: tuple[float, float]) -> np.ndarray:
    """JSON has no infinity, so an open end is stored as None."""
    ends = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
    transform = Transform([Parameter("", 0.0, pair) for pair in ends])
    centre = transform.unbounded(estimate)
    return transform.bounded(centre + np.outer(ndtri(shares), error / transform.slope(centre)))
