"""The functions that equations may use, and a policy's evaluation, on vectors of particles."""

import math
from typing import Any

import numpy as np
from numba import njit

from ..numerics.draws import BLOCK
from ..numerics.elementary import LOG2_E, exp2, log2
from ..numerics.lanes import floor, fma, gather_pairs, load, store, where
from .polynomials import INPUTS, Policy

_ROUNDING = 1e-6  # how far below zero float32 may put a difference that is zero


@njit(forceinline=True)
def exp(x: Any) -> Any:
    bits = x * LOG2_E
    return where(bits > 126, math.inf, fma(x, 0, exp2(bits)))  # the product keeps a NaN


@njit(forceinline=True)
def log(x: Any) -> Any:
    return where(x > -_ROUNDING, log2(where(x > 0, x, 0)) * (1 / LOG2_E), math.nan)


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


@njit(forceinline=True)
def polynomials(policy: Policy, work: np.ndarray, results: np.ndarray, wanted: tuple[int, ...]) -> None:
    """The wanted rows of what `polynomials.polynomials` gives."""
    first, zero = INPUTS + len(policy.centre), load(work, 0, BLOCK)
    store(work, BLOCK, zero + 1)
    for j in range(len(policy.centre)):
        store(
            work, (INPUTS + j) * BLOCK, (load(work, (INPUTS + j) * BLOCK, BLOCK) - policy.centre[j]) * policy.scale[j]
        )
    for k in range(len(policy.products)):
        a, b, c = policy.products[k, 0] * BLOCK, policy.products[k, 1] * BLOCK, policy.products[k, 2] * BLOCK
        product = load(work, a, BLOCK) * load(work, b, BLOCK)
        store(work, (first + k) * BLOCK, fma(product, 1 + (c > 0), -load(work, c, BLOCK)))
    for k in wanted:
        total = zero
        for row in range(policy.weights.shape[1] - 1, 0, -1):
            weight = policy.weights[k, row]
            if weight != 0:
                total = fma(load(work, row * BLOCK, BLOCK), weight, total)
        store(results, k * BLOCK, total)


@njit(forceinline=True)
def table(policy: Policy, work: np.ndarray, results: np.ndarray, wanted: tuple[int, ...]) -> None:
    nodes = policy.weights.shape[1]
    position = (load(work, INPUTS * BLOCK, BLOCK) - policy.centre[0]) * policy.scale[0]
    cell = floor(where(position > 0, where(position > nodes - 2, nodes - 2, position), 0))  # NaN goes to the first
    for k in wanted:
        low, high = gather_pairs(policy.weights, k * nodes, cell)
        store(results, k * BLOCK, fma(position - cell, high - low, low))
