"""The seven-state form against the full model."""

import numpy as np

from .dynamics import Dynamics
from .reduction import decaying
from .step import WEEKS, Rules, arrival_rates, step_in_logs


def full_history(dynamics: Dynamics, rules: Rules, normals: np.ndarray) -> np.ndarray:
    """Logs of f, s, u and vacancies (month, path, series), under innovations (month, path, shock).

    The whole size distribution is carried along, and the equilibrium path is solved again after each month's news.
    """
    larger = dynamics.steady.larger
    now = np.zeros(normals.shape[:0:-1])
    months = []
    for news in normals:
        shocks = decaying(np.array(rules.decay), now + (news * rules.sigma).T, dynamics.weeks)
        path = dynamics.solve(shocks, larger, tolerance=1e-4)
        larger, now = path.larger[WEEKS], shocks[:, WEEKS]
        f, s = np.vectorize(arrival_rates)(path.u[0], path.u[WEEKS], (1 - path.f[:WEEKS]).prod(axis=0))
        vacancies = (path.theta[:WEEKS] * path.u[:WEEKS]).mean(axis=0) * np.exp(rules.vacancy_level)
        months.append(np.log([f, s, path.u[0], vacancies]).T)
    return np.array(months)


def reduced_history(rules: Rules, normals: np.ndarray) -> np.ndarray:
    """The same from the seven-state form."""
    states, outputs = np.zeros((normals.shape[1], 7)), np.empty((*normals.shape[:2], 9))
    states[:, 0] = rules.u
    for t, path in np.ndindex(normals.shape[:2]):
        step_in_logs(states[path], normals[t, path, None], 0, rules, outputs[t, path])
    return outputs[..., :4]


def errors(dynamics: Dynamics, rules: Rules, months: int, paths: int, seed: int = 0) -> np.ndarray:
    """The seven-state form less the full model, along random histories from the steady state."""
    normals = np.random.default_rng(seed).standard_normal((months, paths, 3))
    return np.asarray(reduced_history(rules, normals) - full_history(dynamics, rules, normals))
