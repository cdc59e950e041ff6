"""The first-order solver, against closed forms."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estim
from estim import first_order
from estim.errors import ExplosiveError, IndeterminateError
from estim.filters.base import choose_filter
from estim.likelihood.objective import Objective, Value
from estim.solver.foresight import perfect_foresight
from estim.statespace.observations import prepare

ALPHA, BETA, RHO = 0.33, 0.96, 0.8


def growth(units=1.0):
    """Brock and Mirman's model, in which k′ = αβ y and c = (1 − αβ) y. Consumption is counted in other units."""
    k = (ALPHA * BETA) ** (1 / (1 - ALPHA))

    def residual(now, later):
        return {
            "output": now.y - np.exp(now.z) * now.k**ALPHA,
            "resources": now.c / units + later.k - now.y,
            "euler": 1 - BETA * now.c / later.c * ALPHA * np.exp(later.z) * later.k ** (ALPHA - 1),
            "productivity": later.z - RHO * now.z,
        }

    jumps = {"y": k**ALPHA, "c": units * (k**ALPHA - k)}
    return first_order(residual, states={"k": k, "z": 0}, jumps=jumps, shocks=[{"z": 0.1}]), k


def taylor(response, rho=0.5):
    """Fisher's equation under a Taylor rule. Inflation is −v / (response − rho) if the response exceeds one."""
    return first_order(
        lambda now, later: [now.i - later.pi, now.i - response * now.pi - now.v, later.v - rho * now.v],
        states={"v": 0},
        jumps={"pi": 0, "i": 0},
        shocks=[{"v": 1}],
    )


@pytest.mark.parametrize("units", [1, 1e-6, 1e8])
def test_the_growth_model_has_its_closed_form_in_any_units(units):
    rules, k = growth(units)
    assert rules.transition == pytest.approx(np.array([[ALPHA, k], [0, RHO]]), abs=1e-10)
    assert rules.impact.tolist() == [[0], [0.1]]
    assert rules.slopes["y"] == pytest.approx([ALPHA * k ** (ALPHA - 1), k**ALPHA])
    assert rules.roots == pytest.approx([ALPHA, RHO, 1 / (ALPHA * BETA)])
    mean, loading = rules.linearize(lambda now: [np.log(now.c / units), now.c / now.y / units + now.z])
    assert mean == pytest.approx([np.log(k**ALPHA - k), 1 - ALPHA * BETA])
    assert loading == pytest.approx(np.array([[ALPHA / k, 1], [0, 1]]), abs=1e-9)


def test_a_vector_of_prices_is_the_present_value_of_cyclical_dividends():
    law = np.array([[0.6, -0.7, 0], [0.7, 0.6, 0.1], [0, 0, 1]])  # two complex roots, and a unit root
    rules = first_order(
        lambda now, later: [later.d - law @ now.d, now.price - now.d - 0.9 * later.price],
        states={"d": np.zeros(3)},
        jumps={"price": np.zeros(3)},
        shocks=[{"d": [1, 2, 3]}, {"d": 0.5}],
    )
    assert rules.transition == pytest.approx(law, abs=1e-12)
    assert rules.slopes["price"] == pytest.approx(np.linalg.inv(np.eye(3) - 0.9 * law), abs=1e-10)
    assert rules.impact.T.tolist() == [[1, 2, 3], [0.5] * 3]


def test_determinacy_is_the_taylor_principle():
    assert taylor(1.01).slopes["pi"] == pytest.approx([-1 / 0.51])
    with pytest.raises(IndeterminateError, match=r"size 0\.99"):
        taylor(0.99)
    with pytest.raises(ExplosiveError, match=r"size 1\.2"):
        taylor(1.5, rho=1.2)
    with pytest.raises(ExplosiveError, match="rank condition"):  # the count of roots is right
        taylor(0.9, rho=1.2)


def test_indeterminate_and_explosive_points_are_rejected_under_their_own_causes():
    def matrices(p):
        rules = taylor(p["response"], p["rho"])
        return estim.Linear(transition=rules.transition, impact=rules.impact, loading=rules.slopes["pi"])

    parameters = [estim.Parameter("response", 1.5), estim.Parameter("rho", 0.5)]
    model = estim.linear_model(
        matrices, name="taylor", parameters=parameters, states=["v"], shocks=["e"], observables=[estim.Observable("pi")]
    )
    data = pd.DataFrame({"pi": [0.5, 1.0]}, pd.period_range("2000-01", periods=2, freq="M"))
    start = {"response": 1.5, "rho": 0.5}
    objective = Objective(model, prepare(model, data), start, parameters, "converged", choose_filter(model))
    good, many, none, unit_root = (
        objective.value(point, 0, 0, objective.start) for point in ([1.5, 0.5], [0.9, 0.5], [1.5, 1.2], [1.5, 1 + 1e-7])
    )
    assert good.loglik == pytest.approx(stats.norm.logpdf([0.5, 1.0], [0, 0.25], [0.75**-0.5, 1]).sum())
    assert many == Value(-np.inf, failure="the model was indeterminate")
    assert none == unit_root == Value(-np.inf, failure="the model was explosive")


@pytest.mark.parametrize(
    ("second", "changes", "said"),
    [
        (lambda now: now.y - now.x - 1, {}, "does not solve expression 2, whose residual is -1"),
        (lambda now: now.y - np.abs(now.x), {}, "expression 2 cannot be differentiated"),
        (lambda now: now.y - np.maximum(now.x, 1), {}, "expression 2 cannot be differentiated"),
        (lambda now: now.y - math.exp(now.x), {}, "arrays of complex numbers"),
        (lambda now: now.y - np.log(-now.x), {}, "no finite value"),
        (lambda now: (now.y - now.x).sum(), {}, "axis=0"),
        (lambda now: np.array([now.y - 1, now.x - 1]), {}, "3 equations for 2 variables"),
        (lambda now: now.x - 1, {}, "in no equation"),
        (lambda now: now.y - now.x, {"shocks": [{"y": 1}]}, "no state 'y'"),
        (lambda now: now.y - now.x, {"shocks": {"x": 1}}, "a dict for each shock"),
        (lambda now: now.y - now.x, {"shocks": [{"x": [1, 2]}]}, "must be one number"),
        (lambda now: now.y - now.x, {"jumps": {"x": 1}}, "both a state and a jump"),
        (lambda now: now.y - now.x, {"jumps": {"y": np.nan}}, "y is not finite"),
    ],
)
def test_a_mistake_is_named(second, changes, said):
    arguments = {"states": {"x": 1}, "jumps": {"y": 1}, "shocks": [{"x": 1}], **changes}
    with pytest.raises(estim.InputError, match=said):
        first_order(lambda now, later: [later.x - now.x**0.5, second(now)], **arguments)


@pytest.mark.parametrize("date", ["now", "later"])
def test_a_repeated_equation_is_indeterminate(date):
    def residual(now, later):
        at = now if date == "now" else later
        return [later.x - 0.5 * now.x, at.a + at.b - now.x, 3 * (at.a + at.b - now.x)]

    with pytest.raises(IndeterminateError, match="repeat"):
        first_order(residual, states={"x": 0}, jumps={"a": 0, "b": 0}, shocks=[{"x": 1}])


def test_the_manuals_model_passes_every_check(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "solver.md").read_text()
    (tmp_path / "rbc.py").write_text(re.findall(r"```python\n(# rbc\.py; .*?)```", page, re.DOTALL)[0])
    assert {finding.status for finding in estim.check(f"{tmp_path}/rbc.py:model").findings} == {"ok"}


def test_a_finer_solution_may_have_more_states():
    """The sum of two AR(1) processes with one persistence is an AR(1)."""
    larger = estim.Linear(transition=0.7 * np.eye(2), impact=[0.1, 0.2], loading=[1, 2])
    solution = estim.Solution(estim.Linear(transition=0, impact=1, loading=1), refine=lambda: estim.Solution(larger))
    names = {"parameters": [estim.Parameter("unused", 0)], "states": ["x"], "shocks": ["e"]}
    model = estim.linear_model(lambda p: solution, name="sum", observables=[estim.Observable("y")], **names)
    same = estim.Linear(transition=0.7, impact=0.5, loading=1)
    data = estim.simulate(model, 30, seed=1)
    finer = replace(model, solve=lambda *_: model.solve({}, "converged").refine())
    summed = estim.linear_model(lambda p: same, name="one", observables=[estim.Observable("y")], **names)
    assert estim.loglik(finer, data).value == pytest.approx(estim.loglik(summed, data).value)


def test_the_nonlinear_path_of_the_growth_model_is_its_closed_form():
    def residual(now, later):
        return [now.c + later.k - now.k**ALPHA, BETA * now.c / later.c * ALPHA * later.k ** (ALPHA - 1) - 1]

    k = (ALPHA * BETA) ** (1 / (1 - ALPHA))
    rules = first_order(residual, states={"k": k}, jumps={"c": k**ALPHA - k}, shocks=[{"k": 1.0}])
    path = perfect_foresight(residual, rules, np.array([-0.5 * k]), 30)
    assert path.k[0] == pytest.approx(0.5 * k)
    assert path.k[1:] == pytest.approx(ALPHA * BETA * path.k[:-1] ** ALPHA, rel=1e-7)
    assert abs(path.k[1] / (k - 0.5 * k * rules.transition[0, 0]) - 1) > 0.04  # the first order is well off
