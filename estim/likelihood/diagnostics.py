"""Warnings in plain words about a pass of a filter."""

import numpy as np
import pandas as pd

from ..statespace.dates import touching
from ..statespace.space import StateSpace

_SURPRISE = 20.0  # log points below the usual term: what a miss of 6.3 sd costs
_FAR = 6.0  # sd of the measurement error
_FEW_PARTICLES = 5.0
_NOISY = 2.0  # sd of the log-likelihood
OUTSIDE_THAT_MATTERS = 0.5  # of one date's filtered weight, summed over the sample


def _listed(dates: pd.Index, most: int = 6) -> str:
    more = f" and {len(dates) - most} more" if len(dates) > most else ""
    return ", ".join(map(str, dates[:most])) + more


def noisiest(by_date: pd.DataFrame, most: int = 5) -> pd.Series:
    """The dates that give most of the Monte Carlo variance, with their shares of it."""
    noise = by_date["noise"]
    return (noise[noise > 0] / noise.sum()).nlargest(most)


def warnings_about(
    space: StateSpace, data: pd.DataFrame, by_date: pd.DataFrame, filtered: pd.DataFrame, sd: float | None
) -> list[str]:
    found = []
    # A term is compared with those of the dates that have the same holes.
    usual = by_date["loglik"].groupby([data[name].isna() for name in data]).transform("median")
    cost = usual - by_date["loglik"]
    surprising = cost > _SURPRISE
    if space.model.normal_errors:
        errors = np.where(space.errors.sd > 0, space.errors.sd, np.inf)
        surprising |= ((data - filtered[data.columns]).abs() > _FAR * errors).any(axis=1)
    surprising &= ~touching(data.index, space.model.crisis)
    if surprising.any():
        found.append(
            f"The data are far from what the model can produce in {_listed(cost[surprising].nlargest(len(cost)).index)}"
            ". Check those rows, or --mask them, or make them a --crisis: a few such dates can decide an estimate."
        )
    if (collapsed := by_date["ess"][by_date["ess"] < _FEW_PARTICLES]).size:
        found.append(
            f"Fewer than {_FEW_PARTICLES:g} particles carried the weight in {_listed(collapsed.sort_values().index)}"
            ", so the likelihood is probably too low. Use more particles, or the guided filter."
        )
    if sd is not None and sd > _NOISY:
        found.append(
            f"The log-likelihood varies by {sd:.3g} from run to run, and its mean is then too low by about half "
            f"the variance. The noisiest dates are {_listed(noisiest(by_date).index)}. Use more particles."
        )
    outside = by_date["outside"]
    if outside.sum() > OUTSIDE_THAT_MATTERS:
        remedy = "Use the accuracy 'converged'." if space.accuracy == "paper" else "Widen it, or mask those dates."
        found.append(
            f"{outside.mean():.1%} of the filtered weight lies outside the domain on which the policy was solved, "
            f"most of all in {_listed(outside.nlargest(3).index)}. The policy is a guess out there. {remedy}"
        )
    return found
