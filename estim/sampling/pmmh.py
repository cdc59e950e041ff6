"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010), with jumps between modes.

A chain that lingers has found a place where the surrogate is too low, which is then fitted again. That is checked at
intervals that double, and once within each if a chain is stuck, so the kernel is fixed for ever longer (Chimisov,
Łatuszyński and Roberts, 2018). If most chains accept few moves under an exact filter, each move is from then on
followed by several of the errors' parameters alone, which need no solve (Lewis, 2013).
"""

import math
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..filters.base import gaussian_filter
from .base import BATCH, Sampler
from .chain import first_state, run_batch

SCREENS = ("fitted", "unscented", "ensemble", "none")
JUMPS, _MORE_JUMPS = 0.5, 1.6  # the share of moves; its factor under a dear filter, until most chains are slow
_LINGERS = 1.5  # log points by which the surrogate is lower for one chain than for another, on average
_SLOW, _STUCK = 0.25, 0.07  # shares of moves that a chain accepts: over an interval, and in the last two batches
_LEARNT = 32  # of the chains' points, those where the surrogate is furthest too low
_FAST_MOVES, _POOR = 5, 0.4  # moves of the errors' parameters, once most chains accept less than this share
_TRIMMED = 0.95  # the quantile at which weights are cut for the pace, so that a rare one cannot make every jump dear
_DEAR = 512  # particles. With fewer, the Gaussian filter costs about as much as it saves


class Pmmh(Sampler):
    takes_screen = True

    def init(self) -> list[dict[str, Any]]:
        target, objective, screen = self.target, self.target.evaluator.objective, self.settings["screen"]
        if screen == "fitted":
            pays = target.screened and target.particles >= _DEAR
            screen = gaussian_filter(objective.model).name if pays else "none"
        self.burn_in = BATCH  # the chains start from the surrogates, and jump
        self._recent: list[np.ndarray] = []
        self._interval, self._rescued = 2 * BATCH, False
        self._plan = {
            "priors": target.priors.records,
            "particles": target.particles,
            "screen": screen,
            "jumps": JUMPS * (_MORE_JUMPS if objective.filter.random else 1),
            "pace": None,
            "fast": 0,
        }
        return [first_state(point, target.rng) for point in target.mixture.starts(self.chains, target.rng)]

    def step(self, state: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], np.ndarray]:
        evaluator = self.target.evaluator
        if len(self._recent) * BATCH == self._interval:
            self._adapt(np.concatenate(self._recent, axis=1))
            self._recent, self._interval, self._rescued = [], 2 * self._interval, False
        elif self._recent[1:] and not self._rescued:
            latest = np.concatenate(self._recent[-2:], axis=1)
            if latest[..., -1].mean(axis=1).min() < _STUCK:
                self._adapt(latest)
                self._rescued = True
        plan = {**self._plan, "components": self.target.mixture.components}
        batches = evaluator.workers.map(run_batch, [(own, plan, evaluator.rng.integers(2**62)) for own in state])
        evaluator.count(sum(b["evaluations"] for b in batches), [cause for b in batches for cause in b["failures"]])
        if plan["pace"] is None and plan["screen"] == "none" and evaluator.objective.filter.random:
            self._plan["pace"] = _pace([weight for batch in batches for weight in batch["weights"]])
        self._recent.append(np.array([batch["rows"] for batch in batches]))
        return [batch["state"] for batch in batches], self._recent[-1]

    def _adapt(self, rows: np.ndarray) -> None:
        points = rows[..., :-2].reshape(-1, self.target.size)
        gaps = rows[..., -2].ravel() - self.target.mixture.heights(points).max(axis=0)
        if not np.isfinite(gaps).all():
            return
        accepted, objective = rows[..., -1].mean(axis=1), self.target.evaluator.objective
        if accepted.min() < _SLOW or np.ptp(gaps.reshape(len(rows), -1).mean(axis=1)) > _LINGERS:
            worst = points[np.argsort(-gaps, kind="stable")]
            self.target.adapt(_to_learn(worst, self.target.mixture.modes_of(worst)))
            self._plan["pace"] = None
        if np.median(accepted) < _SLOW:
            self._plan["jumps"] = JUMPS
        if np.median(accepted) < _POOR and objective.structural and not objective.filter.random:
            self._plan["fast"] = _FAST_MOVES


def _to_learn(points: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """The first distinct points, in the modes that hold the chains for much of the time at the first points."""
    held = np.bincount(modes[:_LEARNT], minlength=modes.max() + 1)
    points = points[2 * held[modes] >= held.max()]
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])[:_LEARNT]]


def _pace(weights: list[float]) -> float | None:
    """About the mean of some jumps' weights, so that a paced one takes about one trial. All are in logs."""
    if np.isfinite(weights).sum() <= len(weights) / 2:
        return None
    trimmed = np.minimum(weights, np.quantile(weights, _TRIMMED, method="lower"))
    return float(logsumexp(trimmed) - math.log(len(weights)))
