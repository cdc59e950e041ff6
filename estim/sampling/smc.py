"""Tempered sequential Monte Carlo over parameters (Del Moral, Doucet and Jasra, 2006).

The path runs to the posterior from the warm-up's mixture, which has a part for each mode and one for the prior.
Starting from the prior alone would waste most stages on finding the ridges. Each point keeps its estimate of the
likelihood until it moves, which keeps the last stage exact. The chains are islands that share only their temperatures.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..errors import InputError
from ..filters.weights import systematic
from .adaptation.mixture import Located
from .base import Draws, Sampler

_DRAWS = 250  # of an island
_KEPT = 0.55  # the effective share of the points that a stage aims at
_MOVED = 1.5  # accepted moves for each point, which end a stage
_MOST_SWEEPS = 12


class _Population(NamedTuple):
    """Island by island. `exponent` is that of the posterior, and the rest goes to the mixture."""

    points: np.ndarray
    values: np.ndarray
    exponent: float
    accepted: np.ndarray


class Smc(Sampler):
    fewest_chains = 2
    extends = False

    def run(self) -> Draws:
        """Its draws come all at once, after the last temperature."""
        self.target.evaluator.stage = "sampling"
        state = self.init()
        while state.exponent < 1:
            state = self.step(state)[0]
        stats = {"lp": state.values.reshape(self.chains, -1), "accepted": state.accepted.reshape(self.chains, -1)}
        return Draws(state.points.reshape(self.chains, -1, self.target.size), stats)

    def init(self) -> _Population:
        points = self._fresh(self.chains * (self.settings["draws"] or _DRAWS))
        return _Population(points, self.target(points), 0.0, np.zeros(len(points), bool))

    def step(self, state: _Population) -> tuple[_Population, np.ndarray]:
        target, mixture, (points, values, exponent, accepted) = self.target, self.target.mixture, state
        gaps = (values - mixture.locate(points).proposal).reshape(self.chains, -1)
        if not np.isfinite(gaps).any(axis=1).all():
            raise InputError("every point of one chain is impossible: ask for more draws")
        rise = _largest_rise(gaps, 1 - exponent)
        exponent = 1.0 if rise == 1 - exponent else exponent + rise

        # Copies stay side by side, so that the usual effective sample size sees them as repeats.
        chosen, own = np.empty(gaps.shape, np.int32), np.arange(gaps.shape[1], dtype=np.int32)
        for island in range(self.chains):
            systematic(softmax(rise * gaps[island]), own, target.rng.random(), chosen[island])
        order = (chosen + len(own) * np.arange(self.chains)[:, None]).ravel()
        points, values = points[order], values[order]

        target.evaluator.planned = target.evaluator.evaluations + len(points) * _MOST_SWEEPS
        target.evaluator.level = float(np.median(values))
        moves = 0.0
        for sweep in range(_MOST_SWEEPS):
            here = mixture.locate(points)
            trials, log_ratio = self._propose(points, here, sweep)
            trial_values, there = target(trials), mixture.locate(trials)
            if sweep % 3 == 0:
                log_ratio = there.proposal - here.proposal
            gain = exponent * (trial_values - values) + (1 - exponent) * (there.proposal - here.proposal)
            accepted = log_ratio - gain < target.rng.standard_exponential(len(points))
            accepted &= (sweep % 3 == 0) | (there.mode == here.mode)
            points, values = np.where(accepted[:, None], trials, points), np.where(accepted, trial_values, values)
            if (moves := moves + accepted.mean()) >= _MOVED:
                break
        return _Population(points, values, exponent, accepted), np.zeros(0)

    def _fresh(self, count: int) -> np.ndarray:
        """From the mixture, less the tries that fall on no point."""
        points = np.empty((0, self.target.size))
        while len(points) < count:
            more = self.target.mixture.draw(count, self.target.rng)
            points = np.vstack([points, more[np.isfinite(more).all(axis=1)]])
        return points[:count]

    def _propose(self, points: np.ndarray, here: Located, sweep: int) -> tuple[np.ndarray, np.ndarray]:
        """In turn: draws from the mixture, walks on the surrogates, and plain steps. Also the walks' log ratios."""
        mixture, rng = self.target.mixture, self.target.rng
        if sweep % 3 == 0:
            return self._fresh(len(points)), np.zeros(len(points))
        if sweep % 3 == 1:
            trials, log_ratios = zip(*map(mixture.walk, points, here.mode, itertools.repeat(rng)), strict=True)
            return np.array(trials), np.array(log_ratios)
        return np.array(list(map(mixture.step, points, here.mode, itertools.repeat(rng)))), np.zeros(len(points))


def _largest_rise(gaps: np.ndarray, remaining: float) -> float:
    finite, rise = gaps[np.isfinite(gaps)], remaining
    while rise > 1e-6 and 1 / (softmax(rise * finite) ** 2).sum() < _KEPT * finite.size:
        rise *= 0.8
    return rise
