"""One path of a model, under given or random shocks."""

import numpy as np

from ..errors import InputError
from .model import STEPS_A_YEAR
from .space import StateSpace

_SETTLING_STEPS = 1200


def follow(
    space: StateSpace, state: np.ndarray, shocks: np.ndarray, seasons: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """States and outputs after each step, for several paths: (step, path, state) and (step, path, output).

    `state` is (path, state), and `shocks` is (path, model period, shock).
    """
    paths, flat = len(state), np.ascontiguousarray(shocks.reshape(len(state), -1).T)
    states = np.empty((len(seasons), *state.shape))
    outputs = np.empty((len(seasons), len(space.model.outputs), paths))
    own, used = np.arange(paths, dtype=np.int32), 0
    for t, season in enumerate(seasons):
        count = space.shock_count(season)
        space.plain.advance(state, own, flat[used : used + count], season, states[t], outputs[t], 0, paths)
        state, used = states[t], used + count
    return states, outputs.transpose(0, 2, 1)


def settle(space: StateSpace, next_season: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The state and outputs that are reached when every shock is zero, just before a step in `next_season`.

    Agents still expect shocks, so this is the stochastic steady state.
    """
    model = space.model
    year = STEPS_A_YEAR[model.frequency]
    seasons = tuple((next_season + t) % year for t in range(_SETTLING_STEPS))
    calm = np.zeros((1, sum(map(model.periods_in, seasons)), len(model.shocks)))
    states, outputs = follow(space, space.plain.start(np.zeros((len(space.states), 1))), calm, seasons)
    return states[-1, 0], outputs[-1, 0]


def simulate_outputs(space: StateSpace, shocks: np.ndarray, seasons: tuple[int, ...]) -> np.ndarray:
    """Outputs (step, output) from the steady state, under shocks (model period, shock)."""
    state, _ = settle(space, seasons[0])
    outputs = follow(space, state[None].copy(), shocks[None], seasons)[1][:, 0]
    if not np.isfinite(outputs).all():
        step, output = np.argwhere(~np.isfinite(outputs))[0]
        raise InputError(f"{space.model.outputs[output]} is not finite at step {step + 1}: check the model's step")
    return outputs
