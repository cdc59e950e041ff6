"""The pruned solution (Kim and others, 2008; Andreasen, Fernández-Villaverde and Rubio-Ramírez, 2018).

The state's gap from its steady value has a part for each order. Only lower ones drive a part, so no path explodes.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product

import numpy as np
import sympy

from ..statespace.linear import symmetric_root
from .expansion import Expansion, repeats
from .polynomials import INPUTS, Policy, Terms
from .steps import Period, Steps
from .symbols import Endogenous, Steady
from .system import System


class Pruned:
    def __init__(self, system: System, order: int, extras: Sequence[Endogenous], details: Sequence[Endogenous]) -> None:
        count, known = len(system.states), len(system.states) + len(system.shocks)
        self.state_names = [x.name + f" (order {k + 1})" * (k > 0) for k in range(order) for x in system.states]
        states, parts = ([sympy.Dummy() for _ in self.state_names] for _ in range(2))
        observed = {aggregate.args[0] for aggregate in system.aggregates}
        others = sorted((y for y in system.variables if y not in system.states), key=lambda y: y not in observed)
        gaps = [sympy.Dummy() for _ in others]
        self._others = [system.index[y] for y in others]
        # The first part is kept with the steady value added, so that a first state is in the variable's own units.
        after = [(x, Steady(x.name) + sum(parts[j::count])) for j, x in enumerate(system.states)]
        after += [(y, Steady(y.name) + gap) for y, gap in zip(others, gaps, strict=True)]
        levels = [sympy.Dummy() for _ in system.states]
        after += [(level, Steady(x.name) + part) for level, x, part in zip(levels, system.states, parts, strict=False)]
        inputs = [*states[:count], *system.shocks, *states[count:]]
        period = Period(states, [], inputs, [*parts, *gaps], after, [*levels, *parts[count:]])
        self.steps, self._order, self._terms = Steps(system, period, extras, details), order, Terms(len(inputs))

        # By order: the rows of the terms, where their derivatives stand, and what those are divided by.
        self._powers = []
        for power in range(1, order + 1):
            which = list(combinations_with_replacement(range(known), power))
            rows = [self._terms.times(*(INPUTS + j for j in own)) for own in which]
            self._powers.append((rows, tuple(np.transpose(which)), np.array([repeats(own) for own in which])))
        pairs = product(range(known), range(count)) if order == 3 else ()
        self._mixed = [self._terms.times(INPUTS + j, INPUTS + known + k) for j, k in pairs]

    def policy(self, expansion: Expansion) -> Policy:
        system, g, order = expansion.system, expansion.rules, self._order
        count, known = len(system.states), g[0].shape[1] - 1
        parts = np.zeros((order, len(system.variables), len(self._terms)))
        for k, (rows, which, divisors) in enumerate(self._powers):
            parts[k][:, rows] = g[k][:, *which] / divisors
            if k:
                parts[k][:, INPUTS + known + (k - 1) * count + np.arange(count)] = g[0][:, :count]
        if order > 1:
            parts[1][:, 1] = g[1][:, -1, -1] / 2
        if order > 2:
            parts[2][:, self._mixed] = g[1][:, :known, :count].reshape(len(g[1]), -1)
            parts[2][:, INPUTS : INPUTS + known] = g[2][:, :known, -1, -1] / 2
        weights = np.vstack([*parts[:, system.state_rows], parts.sum(axis=0)[self._others]])

        mean, root = np.zeros(order * count), np.zeros((order * count,) * 2)
        mean[:count], root[:count, :count] = first_state(expansion)
        if order > 1:
            mean[count : 2 * count] = _second_order_mean(expansion)
        centre = np.r_[expansion.steady[system.state_rows], np.zeros(known - count + (order - 1) * count)]
        constants = self.steps.constants(expansion.c)
        return Policy(constants, centre, np.ones_like(centre), self._terms.products, weights, mean, root)


def first_state(expansion: Expansion) -> tuple[np.ndarray, np.ndarray]:
    """The mean and a root of the states' stationary distribution. Zero for one with a first value of its own."""
    system = expansion.system
    drawn = np.array([x not in system.statement.first for x in system.states])
    return expansion.steady[system.state_rows] * drawn, symmetric_root(expansion.covariance * np.outer(drawn, drawn))


def _second_order_mean(expansion: Expansion) -> np.ndarray:
    rows = expansion.system.state_rows
    moments = np.eye(expansion.rules[0].shape[1])
    moments[: len(rows), : len(rows)] = expansion.covariance
    drift = np.tensordot(expansion.rules[1][rows], moments, 2) / 2
    return np.linalg.lstsq(np.eye(len(rows)) - expansion.slopes[0][rows], drift, rcond=1e-9)[0]
