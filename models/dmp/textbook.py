"""The textbook search model, with vacancies that cannot be negative. Defaults are Petrosky-Nadeau and Zhang's."""

from typing import Any

import numpy as np

from estim import Model, Observable, Parameter, Prior, Projection, evaluate


def residual(now: Any, later: Any, p: Any) -> dict[str, Any]:
    """`job` is a filled job's expected value, and `finding` the weekly chance that a worker finds one."""
    cost = p.kappa_k * np.exp(now.x) + p.kappa_w * np.exp(p.xi * now.x)
    filling = cost / np.maximum(now.job, cost)  # free entry. No vacancy is posted if a job is worth less than its cost
    wage = p.eta * (np.exp(later.x) + later.finding * later.job) + (1 - p.eta) * p.b
    return {
        "job": now.job - p.beta * (np.exp(later.x) - wage + (1 - p.s) * later.job),
        "finding": now.finding - (1 - filling**p.iota) ** (1 / p.iota),
    }


def first_state(normals: np.ndarray, p: Any, state: np.ndarray) -> None:
    state[0], state[1] = p.sigma / np.sqrt(1 - p.rho**2) * normals[0], 0.06 * np.exp(0.3 * normals[1])


def step(state: np.ndarray, shocks: np.ndarray, season: int, p: Any, outputs: np.ndarray) -> None:
    """Four weeks, from one month's survey to the next."""
    x, u, before = state[0], state[1], state[1]
    still = before  # unemployed all month
    for week in range(4):
        x = p.rho * x + p.sigma * shocks[week, 0]
        finding = evaluate(p.finding, x)
        u, still = u + p.s * (1 - u) - finding * u, still * (1 - finding)
    state[0], state[1] = x, u
    outputs[0], outputs[1], outputs[2] = 1 - still / before, (u - still) / (1 - before), before
    outputs[3], outputs[4] = x, u


model = Model(
    name="dmp",
    description="Diamond, Mortensen and Pissarides: one market, weekly, with non-negative vacancies",
    parameters=[
        Parameter("rho", 0.9895, (0, 1), prior=Prior("beta", 0.985, 0.007), meaning="weekly persistence of x"),
        Parameter("sigma", 0.0034, (0, 0.05), prior=Prior("gamma", 0.003, 0.0015), meaning="sd of its innovation"),
        Parameter("b", 0.955, (0, 1), prior=Prior("beta", 0.9, 0.06), meaning="flow value of unemployment"),
        Parameter("eta", 0.052, (0, 1), fixed=True, prior=Prior("beta", 0.2, 0.15), meaning="workers' share"),
        Parameter("s", 0.0081, (0, 1), prior=Prior("gamma", 0.008, 0.003), meaning="weekly separation rate"),
        Parameter("iota", 0.407, (0.1, 5), prior=Prior("gamma", 0.6, 0.3), meaning="curvature of matching"),
        Parameter("kappa_k", 0.474, (0, np.inf), fixed=True, meaning="capital cost of a vacancy"),
        Parameter("kappa_w", 0.11, (0, np.inf), fixed=True, meaning="labour cost of a vacancy"),
        Parameter("xi", 0.449, fixed=True, meaning="its elasticity to productivity"),
        Parameter("beta", 0.99 ** (1 / 12), (0, 1), fixed=True, meaning="weekly discount factor"),
        Parameter("sigma_jfr", 0.03, (0, 1), prior=Prior("gamma", 0.03, 0.02), meaning="sd of the error on jfr"),
        Parameter("sigma_jsr", 0.003, (0, 1), prior=Prior("gamma", 0.002, 0.0015), meaning="sd of the error on jsr"),
        Parameter("sigma_ur", 0.002, (0, 1), prior=Prior("gamma", 0.001, 0.0007), meaning="sd of the error on ur"),
    ],
    solve=Projection(
        states=lambda p: {"x": np.array([-6, 6]) * p.sigma / np.sqrt(1 - p.rho**2)},
        unknowns={"job": 2.0, "finding": 0.1},
        bounds={"finding": (0, 1)},
        move=lambda now, e, p: p.rho * now.x + p.sigma * e[0],
        residual=residual,
        basis="piecewise",
        nodes=301,
    ),
    states=["x", "u"],
    shocks=["productivity"],
    periods=4,
    first_state=first_state,
    step=step,
    observables=[
        Observable("jfr", "sigma_jfr", meaning="job-finding probability", bounds=(-1, 1), delay=1),
        Observable("jsr", "sigma_jsr", meaning="separation probability", bounds=(0, 1), delay=1),
        Observable("ur", "sigma_ur", meaning="unemployment rate", bounds=(0, 1)),
    ],
    extras={"x": "log productivity", "u": "next month's unemployment rate"},
    summary=["x", "u"],
    errors="var",
    long_run=True,
    recipe="worker-flows",
)
