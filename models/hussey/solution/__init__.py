"""A small linear state space that has the economy's responses.

Each state is a weighted sum of past surprises. The weights are orthonormal and span a set of geometric decays (a
Takenaka-Malmquist basis), so the states are uncorrelated with variance one, and an output's loadings are the
least-squares fit to its response. One more state is the agents' error about the persistent part of productivity.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from estim import Linear, Solution

from ..equations.beliefs import beliefs
from ..parameters import ECONOMY
from .dynamics import Path, secant
from .grids import FINER, USUAL, Size
from .steady import Steady, steady_state

_DECAYS = (0.0, 0.0, 0.0, -0.7, 0.3, 0.55, 0.72, 0.84, 0.91, 0.95, 0.98, 0.992)  # and those of the two shocks
_TRUSTED = 0.75  # of a path's months. The rest feel its end
_RIDGE = 1e-7  # the weights are cut off at the trusted months, so they are not quite independent

STATES = [*(f"surprises_{k + 1}" for k in range(len(_DECAYS) + 2)), "misperception"]


class _Solved(NamedTuple):
    economy: list[float]
    steady: Steady
    path: Path


def _basis(decays: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The transition and the impact of a chain of all-pass filters, one for each decay."""
    size = len(decays)
    rows = np.zeros((size, size + 1))
    passed = np.eye(size + 1)[-1]
    for k, decay in enumerate(decays):
        own, rest = np.eye(size + 1)[k], np.sqrt(1 - decay**2)
        rows[k], passed = decay * own + rest * passed, rest * own - decay * passed
    return rows[:, :-1], rows[:, -1]


def solve(
    names: Sequence[str],
    p: Mapping[str, float],
    size: Size = USUAL,
    near: _Solved | None = None,
    respond: Callable[[Mapping[str, float], Steady, int], Path] = secant,
) -> Solution:
    """`names` are the outputs. `near` is used as it is if only the measurement differs."""
    economy = [p[parameter.name] for parameter in ECONOMY]
    learning = beliefs(p)
    if near is None or near.economy != economy:
        steady = steady_state(p, size)
        near = _Solved(economy, steady, respond(p, steady, size.months))
    steady, series = near.steady, near.path.series
    months = int(_TRUSTED * size.months)
    believed = np.r_[0.0, learning.gain * p["rho_p"] ** np.arange(size.months)]
    responses = np.array([(series | {"believed": believed, "persistent": believed})[name] for name in names])
    levels = {f"log_{name.removeprefix('level_')}": value for name, value in p.items() if name.startswith("level_")}
    mean = np.array([levels.get(name, x) for name, x in zip(names, responses[:, 0], strict=True)])

    decay, push = _basis([p["rho_s"], p["rho_p"], *_DECAYS])
    weights = np.empty((months, len(push)))
    weights[0] = push
    for t in range(1, months):
        weights[t] = decay @ weights[t - 1]
    gram = weights.T @ weights + _RIDGE * np.eye(len(push))
    fitted = np.linalg.solve(gram, weights.T @ responses[:, 1 : months + 1].T).T

    # The month's surprise and the agents' new error, in terms of their old error and the two innovations.
    surprise = np.array([(p["rho_p"] - p["rho_s"]) * learning.error_sd, p["sigma_p"], p["sigma_s"]])
    mistake = np.array([p["rho_p"] * learning.error_sd, p["sigma_p"], 0.0]) - learning.gain * surprise
    sources = np.vstack([np.outer(push, surprise / learning.surprise_sd), mistake / learning.error_sd])
    linear = Linear(
        transition=np.column_stack([np.pad(decay, ((0, 1), (0, 0))), sources[:, 0]]),
        impact=sources[:, 1:],
        loading=np.column_stack([learning.surprise_sd * fitted, learning.error_sd * np.equal(names, "persistent")]),
        mean=mean,
        first_covariance=np.eye(len(sources)),
    )
    return Solution(
        linear,
        residual=max(steady.residual, near.path.residual),
        moments=steady.moments,
        nearby=partial(solve, names, size=size, near=near, respond=respond),
        refine=partial(solve, names, p, FINER, respond=respond) if size == USUAL else None,
    )
