"""A month of the linearized model."""

from typing import NamedTuple

import numpy as np

from estim.numerics import cached_njit


class Policy(NamedTuple):
    """The state x is the last month's a, then each market's unemployment less its steady state.

    Once the month's shock is in a, the outputs are `steady` + `loadings` x, and x moves to `transition` x.
    `spread` times standard normals draws x from its stationary distribution. `theta` + `theta_slope` a is tightness.
    """

    rho: float
    sigma: float
    steady: np.ndarray
    loadings: np.ndarray
    transition: np.ndarray
    spread: np.ndarray
    theta: np.ndarray
    theta_slope: np.ndarray


@cached_njit()
def first_state(normals: np.ndarray, policy: Policy, state: np.ndarray) -> None:
    state[:] = policy.spread @ normals


@cached_njit()
def step(state: np.ndarray, shocks: np.ndarray, season: int, policy: Policy, outputs: np.ndarray) -> None:
    state[0] = policy.rho * state[0] + policy.sigma * shocks[0, 0]
    outputs[:] = policy.steady + policy.loadings @ state
    state[:] = policy.transition @ state
