"""The functions that equations may use, on vectors of particles."""

import math
from typing import Any

from numba import njit

from ..numerics.elementary import exp2, log2
from ..numerics.lanes import fma, where

_LOG2_E = 1 / math.log(2)
_ROUNDING = 1e-6  # how far below zero float32 may put a difference that is zero


@njit(forceinline=True)
def exp(x: Any) -> Any:
    bits = x * _LOG2_E
    return where(bits > 126, math.inf, fma(x, 0, exp2(bits)))  # the product keeps a NaN


@njit(forceinline=True)
def log(x: Any) -> Any:
    return where(x > -_ROUNDING, log2(where(x > 0, x, 0)) * (1 / _LOG2_E), math.nan)


@njit(forceinline=True)
def power(x: Any, exponent: Any) -> Any:
    return exp(log(x) * exponent)


@njit(forceinline=True)
def whole(x: Any, exponent: int) -> Any:
    found = x
    for _ in range(exponent - 1):
        found = found * x
    return found


@njit(forceinline=True)
def exceeds(a: Any, b: Any) -> Any:
    return where(a > b, 1, 0)
