"""What a posterior's shape says about each parameter, beside its prior and its bounds."""

import numpy as np

from ..likelihood.priors import Priors

_UNIDENTIFIED = 0.75  # the prior's mass between the posterior's quartiles, over the half that lies between its own
# The distance from a bound of the nearest tenth of the draws, over that of their median. A density that is highest at
# the bound gives at most 0.2, and a normal one whose peak is a standard deviation inside gives 0.25.
_PILED = 0.25
_PUSHED = 0.25  # the prior's mass between that bound and the posterior's median


def unidentified(values: np.ndarray, priors: Priors) -> list[str]:
    """Of values (draw, parameter). Widths are in the prior's mass, because a scale that stretches the ends would
    make a pile at a bound look wide."""
    low, high = priors.shares(np.quantile(values, [0.25, 0.75], axis=0))
    return [name for name, mass in zip(priors.transform.names, high - low, strict=True) if mass > _UNIDENTIFIED / 2]


def pressed_bounds(values: np.ndarray, priors: Priors) -> dict[str, str]:
    """The parameters that the data push against their "lower" or "upper" bound."""
    transform, (low, median, high) = priors.transform, np.quantile(values, [0.1, 0.5, 0.9], axis=0)
    (share,) = priors.shares(median[None])
    lower = (low - transform.low < _PILED * (median - transform.low)) & (share < _PUSHED)
    upper = (transform.high - high < _PILED * (transform.high - median)) & (1 - share < _PUSHED)
    return {name: "lower" if lower[j] else "upper" for j, name in enumerate(transform.names) if lower[j] or upper[j]}


def prior_shifts(values: np.ndarray, priors: Priors) -> np.ndarray:
    """By how many sd each mean would move if the priors counted twice, to first order (Kallioinen and others, 2024)."""
    points = priors.transform.unbounded(values)
    with np.errstate(all="ignore"):
        log_prior = priors.log_density(points) - np.log(priors.transform.slope(points)).sum(axis=1)
        return (log_prior - log_prior.mean()) @ (values - values.mean(axis=0)) / len(values) / values.std(axis=0)
