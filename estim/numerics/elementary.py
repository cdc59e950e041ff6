"""Logarithm, exponential and normal quantile on `Lanes`, to about float32 precision on their whole range.

Each is a range reduction and a polynomial. The polynomials interpolate the exact function at Chebyshev nodes,
and depend on no model or parameter.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

from .lanes import absolute, add_exponent, fma, maximum, polynomial, split_exponent, sqrt, where

LOG2_E = math.log2(math.e)


def _interpolant(function: Callable[[Any], Any], degree: int, low: float, high: float) -> tuple[Any, ...]:
    """Coefficients, highest power first."""
    series = Chebyshev.interpolate(function, degree, domain=(low, high)).convert(kind=Polynomial)
    return tuple(series.coef[::-1].astype(np.float32))


def _quantile_ratio(offset: np.ndarray) -> np.ndarray:
    """|z| / (1 − 2q) for the tail probability q, as a function of sqrt(4 − log2(4q(1 − q))) − 4."""
    centred = np.sqrt(1 - 2 ** (4 - (offset + 4) ** 2))
    return np.array([-NormalDist().inv_cdf((1 - x) / 2) / x for x in centred])


_QUANTILE = _interpolant(_quantile_ratio, 14, -2.0, 2.0)
_ROUND = np.float32(1.5 * 2**23)  # adding it rounds to an integer, which is left in the low bits


def _logarithm(degree: int) -> Any:
    coefficients = _interpolant(lambda x: np.log1p(x) / np.log(2) / x, degree, 0.5**0.5 - 1, 2**0.5 - 1)

    @njit(forceinline=True)
    def log2(x: Any) -> Any:
        """For x ≥ 0. Zero gives −127."""
        mantissa, exponent = split_exponent(x)
        rest = mantissa - 1
        return fma(polynomial(coefficients, rest), rest, exponent)

    return log2


def _exponential(degree: int) -> Any:
    coefficients = _interpolant(np.exp2, degree, -0.5, 0.5)

    @njit(forceinline=True)
    def exp2(x: Any) -> Any:
        """For x < 127. Anything below −60 counts as −60, so that products do not turn into slow denormals."""
        x = maximum(x, -60)
        rounded = x + _ROUND
        return add_exponent(polynomial(coefficients, x - (rounded - _ROUND)), rounded)

    return exp2


log2, rough_log2 = _logarithm(8), _logarithm(5)  # absolute errors below 3e-7 and 5e-6, before rounding
exp2, rough_exp2 = _exponential(6), _exponential(4)  # relative errors below 2e-7 and 4e-6


@njit(forceinline=True)
def normal_quantile(signed_tail: Any) -> Any:
    """The z of the argument's sign whose tail has probability |argument|, between 2**−33 and 1/2."""
    tail = absolute(signed_tail)
    offset = sqrt(2 - log2(tail * (1 - tail))) - 4
    size = polynomial(_QUANTILE, offset) * fma(tail, -2, 1)
    return where(signed_tail > 0, size, 0 - size)
