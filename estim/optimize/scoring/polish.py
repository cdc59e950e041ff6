"""From the peak of the Gaussian filter's objective to that of the particle filter's.

The two differ by a function that is far flatter than either. Its slope is measured with common random numbers, and
shrunk by as much as is noise. Scoring then climbs the Gaussian objective with that tilt, and the particle filter
accepts the move or refuses it.
"""

from typing import NamedTuple

import numpy as np

from ...likelihood.evaluator import REPEATS, Evaluator
from ..driver import climb
from .steps import Scoring, State

_ITERATIONS = 3  # of scoring in one round. The tilt is only good nearby
_WORTH_A_ROUND = 0.04  # log points for each parameter, which is 0.3 standard errors in each
_DECAY = 3.0  # a round gains at least so many times what the next one would
_FURTHEST = 4.0  # standard errors that one round's tilt may pull


class Polished(NamedTuple):
    """`level` is the particle objective there, and `gap` how far above the Gaussian one that is."""

    state: State
    level: float
    gap: float
    settled: bool


def polish(evaluator: Evaluator, state: State, particles: int, rounds: int) -> Polished:
    plain, (level, noise) = Scoring(evaluator), evaluator.mean_at(state.point, particles)
    settled, worth = False, _WORTH_A_ROUND * len(state.point)
    for _ in range(rounds if np.isfinite(level) else 0):
        evaluator.level, axes = level, plain.axes(state.point, state.information)
        points = state.point + np.vstack([axes.T, -axes.T])
        with np.errstate(invalid="ignore"):
            up, down = (evaluator(points, particles, state.point, True) - plain.values(points, state.point)).reshape(
                2, -1
            )
            slopes = np.where(np.isfinite(up - down), (up - down) / 2, 0)
        signal = slopes @ slopes - len(slopes) * noise**2 / 2
        if settled := bool(signal / 2 < worth):
            break
        slopes *= min(signal / (slopes @ slopes), _FURTHEST / np.linalg.norm(slopes))
        tilted = Scoring(evaluator, np.linalg.solve(axes.T, slopes), state.point)
        moved = climb(tilted, tilted.init(state.point, state.information), _ITERATIONS).state
        new_level, new_noise = evaluator.mean_at(moved.point, particles)
        gain, error = new_level - level, noise * np.sqrt(2 / REPEATS)
        if gain > 0:
            state, level, noise = moved, new_level, new_noise
        if settled := bool(gain < max(_DECAY * worth, 2 * error)):
            break
    return Polished(state, level, level - plain.values(state.point[None], state.point)[0], settled)
