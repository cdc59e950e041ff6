"""The steps of solution/step.py for a block of particles, in vectors of float32. A test holds the two together."""

import math
from typing import Any

import numpy as np
from numba import njit

from estim.numerics import BLOCK, cached_njit, exp2, fma, load, log2, maximum, on_stack, store, where

from .solution.step import LIKELIEST, WEEKS, WIDEST, Rules, first_state

_STATES = 7
_HELD = _STATES * BLOCK
_LN_2 = math.log(2)
_first_state = njit(first_state, error_model="numpy")


@cached_njit()
def _start(normals: np.ndarray, rules: Rules) -> np.ndarray:
    states = np.zeros((normals.shape[1], _STATES))
    for i in range(len(states)):
        _first_state(normals[:, i], rules, states[i])
    return states


@njit(forceinline=True)
def _exp(x: Any) -> Any:
    return exp2(x * (1 / _LN_2))


@njit(forceinline=True)
def _log(x: Any) -> Any:
    return log2(x) * _LN_2


@njit(forceinline=True)
def _at_most(x: Any, limit: float) -> Any:
    return where(x > limit, limit, x)


@njit(forceinline=True)
def _rule(c: np.ndarray, u: Any, held: np.ndarray) -> Any:
    """The coefficients times the `terms`, factored."""
    p, mu, lam = load(held, BLOCK, BLOCK), load(held, 2 * BLOCK, BLOCK), load(held, 3 * BLOCK, BLOCK)
    total = u * fma(p, c[13], fma(mu, c[14], fma(lam, c[15], c[0])))
    total = fma(p, fma(p, c[7], fma(mu, c[10], fma(lam, c[11], c[1]))), total)
    total = fma(mu, fma(mu, c[8], fma(lam, c[12], c[2])), total)
    total = fma(lam, fma(lam, c[9], c[3]), total)
    for j in range(4, _STATES):
        total = fma(load(held, j * BLOCK, BLOCK), c[j], total)
    return _at_most(maximum(total, -WIDEST), WIDEST)


@cached_njit(nogil=True, error_model="numpy")
def _advance(
    levels: np.ndarray,
    coefficients: np.ndarray,
    processes: np.ndarray,
    in_logs: bool,
    before: np.ndarray,
    ancestors: np.ndarray,
    shocks: np.ndarray,
    after: np.ndarray,
    outputs: np.ndarray,
    first: int,
    last: int,
) -> None:
    steady_theta, steady_f, steady_s, steady_u, psi, memory, vacancy_level = levels
    held = on_stack(_HELD, np.float32)
    stride = outputs.shape[1]
    extras = 4 if in_logs else 3
    for block in range(first, last, BLOCK):
        for k in range(BLOCK):
            for j in range(_STATES):
                held[j * BLOCK + k] = before[np.uint32(ancestors[block + k]), j]
        for j in range(3):
            news = load(shocks, j * shocks.shape[1] + block, BLOCK)
            store(held, (1 + j) * BLOCK, fma(news, processes[0, j], load(held, (1 + j) * BLOCK, BLOCK)))

        u = start = load(held, 0, BLOCK)
        staying, vacancies, tightness = fma(u, 0, 1), u * 0, u * 0
        for _ in range(WEEKS):
            log_u = _log(u * (1 / steady_u))
            log_theta, log_s = _rule(coefficients[0], log_u, held), _rule(coefficients[1], log_u, held)
            theta = _exp(log_theta) * (steady_theta / WEEKS)
            s = _at_most(_exp(log_s) * steady_s, LIKELIEST)
            f = _at_most(_exp(fma(log_theta, 1 - psi, load(held, 2 * BLOCK, BLOCK))) * steady_f, LIKELIEST)
            staying, vacancies, tightness = staying * (1 - f), fma(theta, u, vacancies), tightness + theta
            u = u + s * (1 - u) - f * u
            for j in range(3):
                now = load(held, (1 + j) * BLOCK, BLOCK)
                store(held, (4 + j) * BLOCK, fma(load(held, (4 + j) * BLOCK, BLOCK) - now, memory, now))
                store(held, (1 + j) * BLOCK, now * processes[1, j])
        store(held, 0, u)

        if in_logs:
            f = 0 - _log(staying)
            s = f * (u - staying * start) / ((1 - staying) * (1 - u))
            for _ in range(2):
                left = staying * _exp(0 - s)
                s = (f + s) * (u - left * start) / (1 - left)
            observed = _log(f), _log(s), _log(start)
            store(outputs, 3 * stride + block, _log(vacancies) + vacancy_level)
        else:
            observed = 1 - staying, (u - staying * start) / (1 - start), start
        store(outputs, block, observed[0])
        store(outputs, stride + block, observed[1])
        store(outputs, 2 * stride + block, observed[2])
        for j in range(4):
            store(outputs, (extras + j) * stride + block, load(held, j * BLOCK, BLOCK))
        store(outputs, (extras + 4) * stride + block, tightness)
        for k in range(BLOCK):
            for j in range(_STATES):
                after[block + k, j] = held[j * BLOCK + k]


class TunedKernel:
    def __init__(self, rules: Rules, in_logs: bool) -> None:
        levels = rules.theta, rules.f, rules.s, rules.u, rules.psi, rules.memory, rules.vacancy_level
        tables = levels, (rules.for_theta, rules.for_s), (rules.sigma, rules.decay)
        self._constants = (*(np.array(table, np.float32) for table in tables), in_logs)
        self._rules = rules

    def start(self, normals: np.ndarray) -> np.ndarray:
        return _start(normals, self._rules).astype(np.float32)

    def advance(self, before: np.ndarray, ancestors: np.ndarray, shocks: np.ndarray, season: int, *rest: Any) -> None:
        _advance(*self._constants, before, ancestors, shocks, *rest)
