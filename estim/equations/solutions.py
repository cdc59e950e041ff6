"""The four solutions of one system, each as the fields of a `Model`."""

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import ExplosiveError, InputError
from ..parameters import check_name
from ..solver.quadrature import monomial, referee
from ..statespace.model import Solution
from .code import Function
from .collocation import Collocation, Grid, residual_sizes
from .expansion import Expansion, expand
from .linearized import Linearized, Start
from .polynomials import Policy
from .pruned import Pruned
from .steady import SteadyState
from .steps import Steps
from .symbols import Endogenous, LastOf
from .system import System

_PATHS, _PERIODS = 200, 40  # to the states at which Euler errors are measured
_FEW_SHOCKS = 3


class Solutions:
    """`meanings` are by variable. A state is an extra output, and any other variable a detail."""

    def __init__(
        self, system: System, defaults: Mapping[str, float], meanings: Mapping[str, str], grid: Grid, start: Start
    ) -> None:
        self._system, self._steady, self._grid, self._start = system, SteadyState(system, defaults), grid, start
        self._defaults, self._meanings = dict(defaults), meanings
        shown = {y: y.name for y in system.variables if y in system.states or y in system.statement.variables}
        for y in [y for y in shown if y.name in system.observed]:
            shown[y] = "" if system.observed[y.name] == LastOf(y) else f"{y.name}.model"
        self._names = {y: name or y.name for y, name in shown.items()}
        self._extras = [y for y, name in shown.items() if name and y in system.states]
        self._details = [y for y, name in shown.items() if name and y not in system.states]
        self._methods: dict[str, Any] = {}

    def __call__(self, name: str) -> dict[str, Any]:
        method, system = self._method(name), self._system
        extras, details = (
            {self._names[y]: self._meanings.get(y.name, "") for y in own} for own in (self._extras, self._details)
        )
        return {
            **(method if name == "1" else method.steps).fields(),
            "solution": name,
            "solve": partial(self._solve, name),
            "linear": name == "1",
            "states": method.state_names,
            "extras": extras,
            "details": details,
            "summary": [self._names[x] for x in system.states],
        }

    def _method(self, name: str) -> Any:
        if name not in self._methods:
            shared = self._extras, self._details
            if name == "1":
                self._methods[name] = Linearized(self._system, self._start, *shared)
            elif self._system.statement.trends or self._start.variance is not None:
                raise InputError("a trend in the observables, or a first state of a given variance, needs --solution 1")
            elif name == "global":
                self._methods[name] = Collocation(self._system, self._grid, *shared)
            else:
                self._methods[name] = Pruned(self._system, int(name), *shared)
        return self._methods[name]

    def _solve(self, name: str, params: Mapping[str, float], accuracy: str = "converged", **how: Any) -> Solution:
        c, residual = self._steady({**self._defaults, **params})
        expansion, method = expand(self._system, c, 2 if name == "global" else int(name)), self._method(name)
        more: dict[str, Any] = {"moments": partial(self._calibrated, c)}
        wandering = math.inf if expansion.unit_roots.size else 0.0
        if name == "global" and wandering:
            raise ExplosiveError("it has a unit root, so no box holds its states: use --solution 1")
        if name == "global":
            policy, values, residual, domain = method.solve(expansion, **how)
            more["domain"] = {
                self._names[Endogenous(key)]: ends
                for key, ends in domain.items()
                if Endogenous(key) in self._system.states
            }
            if not how.get("finer"):
                more.update(
                    nearby=partial(self._solve, name, near=values),
                    refine=partial(self._solve, name, params, finer=True),
                )
        else:
            steady = zip(self._system.statement.variables, expansion.steady.tolist(), strict=False)
            more.update(steady_state={y.name: value for y, value in steady}, coefficients=expansion.table)
            policy, more["diffuse"] = (
                method.matrices(expansion) if name == "1" else (method.policy(expansion), wandering)
            )
        rules = partial(self._rules, name, expansion, policy)
        errors = partial(self._euler_errors, name, expansion, policy)
        return Solution(policy, residual=residual, euler_errors=errors, rules=rules, **more)

    def _calibrated(self, c: np.ndarray) -> dict[str, float]:
        """The parameters that the steady state sets."""
        statement = self._system.statement
        derived = {target for target, _ in (*statement.targets, *statement.assignments)}
        return {
            s.name: float(value)
            for s, value in zip(statement.constants, c, strict=False)
            if s in derived and s.name.isidentifier()
        }

    def _in_numpy(self, name: str, expansion: Expansion, policy: Any) -> tuple[Steps, Policy]:
        if name != "1":
            return self._method(name).steps, policy
        return self._first_order.steps, self._first_order.policy(expansion)

    @cached_property
    def _first_order(self) -> Pruned:
        return Pruned(self._system, 1, [], [])

    def _rules(self, name: str, expansion: Expansion, policy: Any, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
        system, (steps, policy) = self._system, self._in_numpy(name, expansion, policy)
        usual = {f"{x.name}(-1)": expansion.steady[system.index[x]] for x in system.states}
        usual |= {e.name: 0.0 for e in system.shocks}
        values = np.broadcast_arrays(
            *(usual | {check_name(key, usual, "state or shock"): x for key, x in given.items()}).values()
        )
        rows = np.array(values, float).reshape(len(values), -1)
        state = np.zeros((len(policy.first_mean), rows.shape[1]))
        state[: len(system.states)] = rows[: len(system.states)]
        found = steps.advance(policy, state, rows[len(system.states) :])
        return {y.name: row.reshape(values[0].shape) for y, row in zip(system.statement.variables, found, strict=False)}

    @cached_property
    def _residuals(self) -> Function:
        return self._system.residuals()

    def _euler_errors(self, name: str, expansion: Expansion, policy: Any) -> np.ndarray:
        """At simulated states, the largest expected residual of any equation, relative to its terms."""
        (steps, policy), shocks, rng = (
            self._in_numpy(name, expansion, policy),
            len(self._system.shocks),
            np.random.default_rng(0),
        )
        state, now = steps.start(policy, rng.standard_normal((len(policy.first_mean), _PATHS))), np.zeros(0)
        for e in rng.standard_normal((_PERIODS, shocks, _PATHS)):
            before, now = now, steps.advance(policy, state, e)
        future, weights = referee(shocks) if shocks <= _FEW_SHOCKS else monomial(shocks)
        expected, out = np.zeros_like(now), np.empty_like(now)
        with np.errstate(all="ignore"):
            for point, weight in zip(future, weights, strict=True):
                later = steps.advance(policy, state.copy(), np.tile(point[:, None], _PATHS))
                expected += weight * self._residuals(later, now, before, e, expansion.c, out)
            errors = (np.abs(expected) / residual_sizes(expansion)[:, None]).max(axis=0)
        return np.where(np.isnan(errors), np.inf, errors)
