"""The parameters of the measurement errors' law, and of a crisis.

An observable's `error` is its unconditional standard deviation under every law. The law's other parameters lie
between −1 and 1, and are all zero for white errors. They are partial correlations and partial autocorrelations, so
every choice of them is stationary and positive definite (Ansley and Kohn, 1986).
"""

import math
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

from ..parameters import Parameter, Prior

LAWS = ("white", "ar", "var")
MOST_LAGS = 12
_PRIOR = Prior("uniform", 0.0, 1 / math.sqrt(3))  # between −1 and 1

CRISIS_SHOCKS = Parameter(
    "crisis_shocks", 2.0, (1.0, math.inf), meaning="scale of the shocks in a crisis", prior=Prior("lognormal", 4.0, 4.0)
)
CRISIS_ERRORS = Parameter(
    "crisis_errors",
    20.0,
    (1.0, math.inf),
    meaning="scale of the errors' innovations in a crisis",
    prior=Prior("lognormal", 20.0, 30.0),
)


class Coefficient(NamedTuple):
    """How the error of `series` depends on that of `other`, `lag` steps earlier."""

    lag: int
    series: str
    other: str

    @property
    def name(self) -> str:
        if self.lag == 0:
            return f"error_corr_{self.other}_{self.series}"
        return f"error_ar{self.lag}_{self.series}" + (f"_{self.other}" if self.other != self.series else "")

    @property
    def parameter(self) -> Parameter:
        if self.lag == 0:
            meaning = f"partial correlation of the errors on {self.other} and {self.series}"
        elif self.other == self.series:
            meaning = f"partial autocorrelation of the error on {self.series}, lag {self.lag}"
        else:
            meaning = f"partial correlation of the error on {self.series} with that on {self.other}, lag {self.lag}"
        return Parameter(self.name, 0.0, (-1.0, 1.0), meaning=meaning, scale=0.03, prior=_PRIOR)


def coefficients(law: str, lags: int, series: Sequence[str]) -> list[Coefficient]:
    if law == "white":
        return []
    pairs = list(product(series, series) if law == "var" else zip(series, series, strict=True))
    dynamics = [Coefficient(lag, *pair) for lag in range(1, lags + 1) for pair in pairs]
    return dynamics + [Coefficient(0, later, first) for first, later in combinations(series, 2) if law == "var"]
