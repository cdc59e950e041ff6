"""The rows of `estimated_params`, and Dynare's ways of writing a prior."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError
from ...parameters import Parameter, Prior
from .native import Workspace
from .source import Piece

_ON_A_BOUND = 1e-9  # our bounds are open, so one that a first value sits on gives way by this


@dataclass
class Estimated:
    """`key` is a parameter's name, or "stderr" or "corr" and then those of its variables."""

    key: tuple[str, ...]
    piece: Piece
    first: float = math.nan
    bounds: list[float] = field(default_factory=lambda: [math.nan, math.nan])
    prior: Any = None
    support: tuple[float, float] = -math.inf, math.inf
    prior_mean: float = math.nan

    def parameter(self, name: str, calibrated: float, prefer_calibrated: bool, meaning: str) -> Parameter:
        order = [self.first, *([calibrated, self.prior_mean][:: 1 if prefer_calibrated else -1])]
        first = next((value for value in order if not math.isnan(value)), math.nan)
        natural = {"stderr": (0, math.inf), "corr": (-1, 1)}.get(self.key[0] * (len(self.key) > 1), self.support)
        ends = np.array([self.bounds, self.support, natural], float)
        low, high = float(np.nanmax(ends[:, 0])), float(np.nanmin(ends[:, 1]))
        if not low <= first <= high or math.isinf(first):
            raise self.piece.refusal(f"{name} starts at {first:g}, and needs a value between {low:g} and {high:g}")
        gap = _ON_A_BOUND * max(abs(first), 1)
        return Parameter(
            name, first, (min(low, first - gap), max(high, first + gap)), prior=self.prior, meaning=meaning
        )


def read_row(piece: Piece, workspace: Workspace) -> tuple[tuple[str, ...], list[Any]]:
    """The key, and the other fields: numbers, NaN where one is left out, and a prior's family."""
    first, second, *fields = piece.parsed("estimated").children
    trees = [own.children[0] for own in fields]
    key: tuple[str, ...] = (str(first),) if second is None else (first.lower(), str(second))
    if key[0] == "corr" and second and trees and trees[0] and trees[0].data == "name":
        key = ("corr", *sorted([key[1], str(trees.pop(0).children[0])]))
    if second is not None and (key[0], len(key)) not in (("stderr", 2), ("corr", 3)):
        raise piece.refusal("a row begins with a parameter, with stderr and a name, or with corr and two names")

    def value(tree: Any) -> Any:
        if tree is not None and tree.data == "name" and tree.children[0].lower().endswith("_pdf"):
            return tree.children[0].lower().removesuffix("_pdf")
        return math.nan if tree is None else workspace.number(piece, tree)

    return key, [value(tree) for tree in trees]


def estimated_in(piece: Piece, workspace: Workspace) -> Estimated:
    key, fields = read_row(piece, workspace)
    at = next((k for k, value in enumerate(fields) if isinstance(value, str)), len(fields))
    if (
        at not in (0, 1, 3)
        or len(fields) - at not in (0, 3, 4, 5, 6)
        or any(isinstance(x, str) for x in fields[at + 1 :])
    ):
        raise piece.refusal("a row has a first value and two bounds, or the first alone or none, and then any prior")
    first, *bounds = [*fields[:at], math.nan, math.nan, math.nan][:3]
    found = Estimated(key, piece, first, bounds)
    if fields[at:]:
        with piece.blamed():
            found.prior, found.support, found.prior_mean = _prior(
                fields[at], *[*fields[at + 1 :], math.nan, math.nan][:4]
            )
    return found


def _prior(family: str, mean: float, sd: float, third: float, fourth: float) -> tuple[Any, tuple[float, float], float]:
    """With its support and its mean. The last two numbers shift and stretch it, or are a uniform one's ends."""
    low, high = 0.0 if math.isnan(third) else third, 1.0 if math.isnan(fourth) else fourth
    if family == "uniform":
        if math.isnan(third + fourth):
            low, high = mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd
        return Prior("uniform", (low + high) / 2, (high - low) / math.sqrt(12)), (low, high), (low + high) / 2
    if family == "normal":
        ends = np.where(np.isnan([third, fourth]), [-math.inf, math.inf], [third, fourth])
        return Prior("normal", mean, sd), tuple(ends.tolist()), mean
    if family == "beta":
        if not low < high:
            raise InputError(f"a beta prior cannot run from {low:g} to {high:g}")
        unit = Prior("beta", (mean - low) / (high - low), sd / (high - low))
        count = unit.mean * (1 - unit.mean) / unit.sd**2 - 1
        shapes = {"a": unit.mean * count, "b": (1 - unit.mean) * count}
        return (
            unit if (low, high) == (0, 1) else {"scipy": "beta", **shapes, "loc": low, "scale": high - low},
            (low, high),
            mean,
        )
    if not (0 < mean - low < math.inf and sd > 0):
        raise InputError(f"this prior needs a mean above {low:g}, and a positive sd")
    return _positive(family, mean - low, sd, low), (low, math.inf), mean


def _positive(family: str, mean: float, sd: float, shift: float) -> Any:
    from scipy.optimize import brentq
    from scipy.special import gammaln

    ours = {"gamma": "gamma", "inv_gamma": "inv_gamma1", "inv_gamma1": "inv_gamma1", "inv_gamma2": "inv_gamma"}.get(
        family
    )
    if family == "weibull" and 1e-4 < sd / mean < 100:
        spread = math.log1p((sd / mean) ** 2)
        power = brentq(lambda x: gammaln(1 + 2 * x) - 2 * gammaln(1 + x) - spread, 1e-6, 50)
        return {"scipy": "weibull_min", "c": 1 / power, "loc": shift, "scale": mean / math.gamma(1 + power)}
    if ours is None:
        raise InputError(f"there is no prior {family}_pdf with these numbers")
    if math.isinf(sd) and ours == "inv_gamma1":
        return {"scipy": "gengamma", "a": 1.0, "c": -2.0, "loc": shift, "scale": mean / math.sqrt(math.pi)}
    if math.isinf(sd) and ours == "inv_gamma":
        return {"scipy": "invgamma", "a": 2.0, "loc": shift, "scale": mean}
    prior = Prior(ours, mean, sd)
    return {"family": ours, "mean": mean, "sd": sd, "shift": shift} if shift else prior
