"""What a global solution must approximate, and as functions of what.

An equation whose left side is one variable, or its log or exponential, and whose right side has no lead, defines that
variable. The other variables are the unknown functions. An exogenous process enters them by its present value, which
saves a dimension beside its past value and its shock.
"""

from graphlib import TopologicalSorter
from typing import NamedTuple

import sympy

from .symbols import Dated, Endogenous, Expr, Shock, dated_in
from .system import System


class Roles(NamedTuple):
    """The definitions are in an order in which they can be computed. `conditions` number the other equations."""

    exogenous: dict[Endogenous, Expr]
    definitions: dict[Endogenous, Expr]
    unknowns: list[Endogenous]
    conditions: list[int]
    arguments: list[Dated]
    needed: set[Endogenous]  # by the conditions


def roles_in(system: System) -> Roles:
    definitions: dict[Endogenous, Expr] = {}
    conditions = []
    for k, (left, right, *_) in enumerate(system.equations):
        if isinstance(left, sympy.log | sympy.exp):
            left, right = left.args[0], left.inverse()(right)
        explicit = isinstance(left, Endogenous) and not left.lead and all(s.lead < 1 for s in dated_in(right))
        if explicit and left not in definitions and not _depends(right, left, definitions):
            definitions[left] = right
        else:
            conditions.append(k)
    graph = {y: [s for s in dated_in(x) if s in definitions] for y, x in definitions.items()}
    definitions = {y: definitions[y] for y in TopologicalSorter(graph).static_order()}

    own = {y for y, x in definitions.items() if any(s.lead or isinstance(s, Shock) for s in dated_in(x))}
    while others := {y for y in own if any(s.now not in own for s in definitions[y].atoms(Endogenous))}:
        own -= others

    reached: list[Dated] = []
    waiting = [s.now if s.lead > 0 else s for k in conditions for s in system.symbols[k]]
    while waiting:
        if (s := waiting.pop(0)) in reached:
            continue
        reached.append(s)
        if s in own:
            waiting += [other.now for other in dated_in(definitions[s]) if not isinstance(other, Shock)]
        elif s.lead or s in definitions:
            waiting += [s.now] if s.lead else dated_in(definitions[s])
    return Roles(
        {y: x for y, x in definitions.items() if y in own},
        {y: x for y, x in definitions.items() if y not in own},
        [y for y in system.variables if y not in definitions],
        conditions,
        [s for s in reached if s in own or s.lead or isinstance(s, Shock)],
        {s for s in reached if isinstance(s, Endogenous) and not s.lead},
    )


def _depends(expression: Expr, target: Endogenous, definitions: dict[Endogenous, Expr]) -> bool:
    found = dated_in(expression)
    for s in found:
        found += [other for other in dated_in(definitions[s]) if other not in found] if s in definitions else []
    return target in found
