"""Unemployment as a stock, which job finding drains and separations fill."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .shapley import attribute

FINDING, SEPARATIONS, OTHER = "job finding", "separations", "other"


class Flows(NamedTuple):
    """The names of the three series. The flows are probabilities, or else `continuous` rates."""

    stock: str
    finding: str
    separation: str
    continuous: bool

    def levels(self, frame: pd.DataFrame) -> np.ndarray:
        """(stock and flows, date)"""
        names = self.stock, self.finding, self.separation
        return np.array([np.exp(frame[name]) if name.startswith("log_") else frame[name] for name in names])

    def next_stock(self, u: np.ndarray, finding: np.ndarray, separation: np.ndarray) -> np.ndarray:
        speed = finding + separation
        return u + (-np.expm1(-speed) / speed if self.continuous else 1) * (separation - speed * u)


def find_flows(names: Iterable[str]) -> Flows | None:
    """Among the series that the recipes make."""
    known = {name.removeprefix("log_"): name for name in names}
    for finding, separation in (("jfr", "jsr"), ("f", "s")):
        if {"ur", finding, separation} <= known.keys():
            return Flows(known["ur"], known[finding], known[separation], finding == "f")
    return None


def split(flows: Flows, frame: pd.DataFrame) -> pd.DataFrame:
    """By date, what each flow's departures from its mean have added to the stock (Shimer, 2012).

    `other` is what the two leave out: the first value, and moves into and out of the labour force.
    """
    stock = flows.levels(frame)[0]
    rates = flows.levels(frame.interpolate(limit_direction="both"))[1:]
    means = rates.mean(axis=1)

    def path(on: np.ndarray) -> np.ndarray:
        u = [means[1] / means.sum()]
        for finding, separation in np.where(on, rates.T, means)[:-1]:
            u.append(flows.next_stock(u[-1], finding, separation))
        return np.array(u)

    base, parts = attribute(path, [FINDING, SEPARATIONS], additive=False)
    found = {"steady state": base, **parts, OTHER: stock - base - sum(parts.values()), "total": stock}
    return pd.DataFrame(found, frame.index).dropna()


def variance_shares(parts: pd.DataFrame) -> pd.Series:
    """Each part's covariance with the stock, over the stock's variance (Fujita and Ramey, 2009)."""
    return parts[[FINDING, SEPARATIONS, OTHER]].apply(parts["total"].cov) / parts["total"].var()
