"""Bounds, and the kinds of parameter that several papers declare."""

import math
from collections.abc import Iterable
from typing import Any

from estim import Parameter, Prior

Bounds = tuple[float, float]

POSITIVE = (0.0, math.inf)
UNIT = (0.0, 1.0)


def defaults(parameters: Iterable[Parameter]) -> dict[str, float]:
    return {each.name: float(each.default) for each in parameters}


def parameter(name: str, default: float, bounds: Bounds, prior: Prior | None, meaning: str, **more: Any) -> Parameter:
    """One row of a table of parameters."""
    return Parameter(name, default, bounds, prior=prior, meaning=meaning, **more)


def error(series: str, sd: float, bounds: Bounds = POSITIVE, spread: float = 0.7, **more: Any) -> Parameter:
    """The sd of a measurement error. Its prior has this mean, and an sd `spread` times as large."""
    prior = Prior("gamma", sd, spread * sd)
    return parameter(f"sigma_{series}", sd, bounds, prior, f"sd of the error on {series}", **more)


def level(series: str, default: float, prior_sd: float, **more: Any) -> Parameter:
    """The mean of a series whose units the model leaves open."""
    meaning = f"steady value of log_{series}, in the data's units"
    return Parameter(f"level_{series}", default, prior=Prior("normal", default, prior_sd), meaning=meaning, **more)
