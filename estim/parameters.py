"""Parameters: their declaration, the checking of typed values, and the map to an unbounded scale."""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from .errors import InputError

FAMILIES = ("normal", "lognormal", "gamma", "inv_gamma", "inv_gamma1", "beta", "uniform")
# The nearest spelling of `inv_gamma_pdf` is another distribution.
_DYNARE_FAMILIES = {
    **{f"{family}_pdf": family for family in ("normal", "gamma", "beta", "uniform", "inv_gamma1")},
    "inv_gamma_pdf": "inv_gamma1",
    "inv_gamma2_pdf": "inv_gamma",
    "inv_gamma2": "inv_gamma",
}


@dataclass(frozen=True)
class Prior:
    """A prior by its family, mean and standard deviation, as in Dynare. It is cut to the parameter's bounds.

    Args:
        family: "normal", "lognormal", "gamma", "inv_gamma", "inv_gamma1", "beta" or "uniform".
        mean: The mean of the parameter itself.
        sd: Its standard deviation.
    """

    family: str
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if ours := _DYNARE_FAMILIES.get(str(self.family).lower()):
            raise InputError(f"the family of priors that Dynare calls {self.family!r} is {ours!r} here: write that")
        check_name(self.family, FAMILIES, "family of priors")
        numbers = all(isinstance(x, Real) and math.isfinite(x) for x in (self.mean, self.sd))
        if not (numbers and self.sd > 0):
            raise InputError(f"a prior needs a finite mean and a positive sd, not {self.mean!r} and {self.sd!r}")
        if self.family not in ("normal", "uniform") and self.mean <= 0:
            raise InputError(f"a {self.family} prior needs a positive mean, not {self.mean:g}")
        if self.family == "beta" and self.sd**2 >= self.mean * (1 - self.mean):
            raise InputError(
                f"no beta law has mean {self.mean:g} and sd {self.sd:g}: "
                "keep the mean below 1, and the variance below mean × (1 − mean)"
            )


@dataclass(frozen=True)
class Parameter:
    """A named number that lies strictly between its bounds.

    Args:
        name: What flags and results call it.
        default: Its value unless another is given, and the first start of a search.
        bounds: The lowest and the highest value, neither of which it can take.
        meaning: A few words for reports.
        scale: A change that the data would notice, which sets the first steps of a search.
        prior: A `Prior`, or a frozen scipy distribution.
        fixed: Whether it is left out of an estimation unless it is freed by name.
        needs: An optional observable, without which it counts as fixed.
    """

    name: str
    default: float
    bounds: tuple[float, float] = (-math.inf, math.inf)
    meaning: str = field(default="", kw_only=True)
    scale: float | None = field(default=None, kw_only=True)
    prior: Any = field(default=None, kw_only=True)
    fixed: bool = field(default=False, kw_only=True)
    needs: str | None = field(default=None, kw_only=True)

    def check(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if math.isnan(number):
            raise InputError(f"{self.name} must be a number, such as {self.default:g}, not {value!r}")
        low, high = self.bounds
        if not low < number < high:
            raise InputError(
                f"{self.name} = {number:g} is out of bounds: choose a value strictly between {low:g} and {high:g}"
            )
        return number


def check_name(name: str, known: Iterable[str], what: str) -> str:
    """Return the name if it is known. Otherwise raise, with the nearest name and the whole list."""
    names = list(known)
    if name in names:
        return name
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"there is no {what} {name!r}.{hint} Choose from: {', '.join(names)}")


def as_identifier(name: str) -> str:
    """The name as Python reads it in source code, where the ϕ of `p.ϕ` becomes φ, and the micro sign becomes μ."""
    return unicodedata.normalize("NFKC", name)


def resolve(parameters: Sequence[Parameter], given: Mapping[str, Any] | None = None) -> dict[str, float]:
    """Every parameter's value: the given one, checked, or else the default."""
    by_name = {parameter.name: parameter for parameter in parameters}
    values = {name: float(parameter.default) for name, parameter in by_name.items()}
    for name, value in (given or {}).items():
        if name not in by_name:  # dict(ϕ=0.5) has the key φ
            name = next((own for own in by_name if as_identifier(own) == as_identifier(str(name))), name)
        values[name] = by_name[check_name(name, by_name, "parameter")].check(value)
    return values


def choose_free(
    parameters: Sequence[Parameter], free: Sequence[str] | None, fix: Sequence[str], idle: Sequence[str] = ()
) -> list[Parameter]:
    """The parameters to estimate, in the model's order. The `idle` ones are held unless they are freed by name."""
    free, fix = [free] if isinstance(free, str) else free, [fix] if isinstance(fix, str) else fix
    names = [parameter.name for parameter in parameters]
    for name in (*(free or ()), *fix):
        check_name(name, names, "parameter")
    if both := [name for name in free or () if name in fix]:
        raise InputError(f"{both[0]} is both freed and fixed: drop it from one of the two")
    free = [p.name for p in parameters if not p.fixed and p.name not in idle] if free is None else free
    chosen = [p for p in parameters if p.name in free and p.name not in fix]
    if not chosen:
        raise InputError("every parameter is fixed, so there is nothing to estimate: free at least one")
    return chosen


class Transform:
    """Maps free parameters to the whole real line: a logit between two bounds, a log beyond one."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = list(parameters)
        self.names = [parameter.name for parameter in parameters]
        self.low, self.high = np.array([parameter.bounds for parameter in parameters], float).T
        self._has_low, self._has_high = np.isfinite(self.low), np.isfinite(self.high)

    def _by_kind(self, both: Any, low: Any, high: Any, neither: Any) -> np.ndarray:
        return np.where(self._has_low, np.where(self._has_high, both, low), np.where(self._has_high, high, neither))

    def unbounded(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            above, below = np.log(values - self.low), np.log(self.high - values)
            return self._by_kind(above - below, above, -below, values)

    def bounded(self, z: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            between = self.low + (self.high - self.low) / (1 + np.exp(-z))
            return self._by_kind(between, self.low + np.exp(z), self.high - np.exp(-z), z)

    def slope(self, z: np.ndarray) -> np.ndarray:
        """The derivative of each bounded value with respect to its own z."""
        with np.errstate(all="ignore"):
            between = (self.high - self.low) / (2 + 2 * np.cosh(z))
            return self._by_kind(between, np.exp(z), np.exp(-z), np.ones_like(z))

    def scales(self, z: np.ndarray) -> np.ndarray:
        """The parameters' scales near z, on the unbounded line."""
        declared = np.array([parameter.scale or np.nan for parameter in self.parameters])
        bounded = self._has_low | self._has_high
        sizes = [abs(parameter.default) or 1 for parameter in self.parameters]  # a value near zero is no small scale
        guessed = np.where(bounded, 0.1, 0.1 * np.maximum(np.abs(z), sizes))
        steps = np.where(np.isnan(declared), guessed, declared / self.slope(z))
        return np.where(bounded, np.minimum(steps, 0.5), steps)
