"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010), with jumps between modes.

Delayed acceptance (Christen and Fox, 2005): the surrogates propose a move, a deterministic filter screens it, and only
then does it earn a particle filter. Each test undoes the error of the one before.

Correlated random numbers (Tran and others, 2016): the filter's keys are part of the chain's state, and a move redraws
those of only some dates. The guided filter sorts its particles, so equal keys give similar errors.

A chain that lingers has found a place where the surrogate is too low, which is then fitted again. That is checked at
intervals that double, and once within each if a chain is stuck, so the kernel is fixed for ever longer (Chimisov,
Łatuszyński and Roberts, 2018). If most chains accept few moves under an exact filter, each move is from then on
followed by several of the errors' parameters alone, which need no solve (Lewis, 2013).
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..filters.base import choose_filter, gaussian_filter, run_keys
from ..likelihood.objective import Objective
from ..likelihood.priors import Priors
from ..numerics.draws import make_keys
from ..optimize.curvature import FEW
from .adaptation.mixture import Component, Jumps, Located, Mixture
from .base import BATCH, Sampler

SCREENS = ("fitted", "unscented", "ensemble", "none")
JUMPS = 0.5  # the share of moves
_LINGERS = 1.5  # log points by which the surrogate is lower for one chain than for another, on average
_SLOW, _STUCK = 0.25, 0.07  # shares of moves that a chain accepts: over an interval, and in the last two batches
_LEARNT = 32  # of the chains' points, those where the surrogate is furthest too low
_BLOCKS = 4  # of dates, of which a move redraws one
_UNSCREENED = 0.05  # the share of moves that skip the screen, and so reach places where it is far too low
_ERRORS_ONLY = 0.3  # the share of walks that move the errors' parameters alone, and so need no solve
_FAST_MOVES, _POOR = 5, 0.4  # of those parameters after each move, once most chains accept less than this share
_SCREEN_MEMBERS = 64
_DEAR = 512  # particles. With fewer, the Gaussian filter costs about as much as it saves


class Pmmh(Sampler):
    takes_screen = True

    def init(self) -> list[dict[str, Any]]:
        target, objective, screen = self.target, self.target.evaluator.objective, self.settings["screen"]
        if screen == "fitted":
            pays = target.screened and target.particles >= _DEAR
            screen = gaussian_filter(objective.model).name if pays else "none"
        self.burn_in = BATCH * (1 + (target.size > FEW))  # the chains start from the surrogates, and jump
        self._recent: list[np.ndarray] = []
        self._interval, self._rescued = 2 * BATCH, False
        self._plan = {
            "priors": target.priors.records,
            "particles": target.particles,
            "screen": screen,
            "jumps": JUMPS,
            "fast": 0,
        }
        starts = target.mixture.starts(self.chains, target.rng)
        return [{"point": point, "seeds": target.rng.integers(2**62, size=_BLOCKS), "value": None} for point in starts]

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
        batches = evaluator.workers.map(_batch, [(own, plan, evaluator.rng.integers(2**62)) for own in state])
        evaluator.count(sum(b["evaluations"] for b in batches), [cause for b in batches for cause in b["failures"]])
        self._recent.append(np.array([batch["rows"] for batch in batches]))
        return [batch["state"] for batch in batches], self._recent[-1]

    def _adapt(self, rows: np.ndarray) -> None:
        points = rows[..., :-2].reshape(-1, self.target.size)
        gaps = rows[..., -2].ravel() - self.target.mixture.heights(points).max(axis=0)
        if not np.isfinite(gaps).all():
            return
        accepted, objective = rows[..., -1].mean(axis=1), self.target.evaluator.objective
        if accepted.min() < _SLOW or np.ptp(gaps.reshape(len(rows), -1).mean(axis=1)) > _LINGERS:
            distinct = np.unique(points, axis=0, return_index=True)[1]
            self.target.adapt(points[distinct[np.argsort(-gaps[distinct], kind="stable")[:_LEARNT]]])
        if np.median(accepted) < _POOR and objective.structural and not objective.filter.random:
            self._plan["fast"] = _FAST_MOVES


def keys_from(seeds: list[int], count: int) -> np.ndarray:
    return np.concatenate([make_keys(seed, -(-count // len(seeds))) for seed in seeds])[:count]


def _plain_share(size: int) -> float:
    """Moves that ignore the surrogate free a chain where it is far too low. They achieve less in more dimensions."""
    return min(max(0.4 / size, 0.05), 0.2)


class _Point:
    """A point of a chain. Each thing that is known of it is computed once, when a test needs it."""

    def __init__(self, chain: "_Chain", point: np.ndarray, seeds: list[int]) -> None:
        self.chain, self.point, self.seeds = chain, point, seeds

    @cached_property
    def mode(self) -> int:
        return int(self.chain.mixture.modes_of(self.point[None])[0])

    @cached_property
    def located(self) -> Located:
        return self.chain.mixture.locate(self.point[None])

    @cached_property
    def prior(self) -> float:
        return float(self.chain.priors.log_density(self.point[None])[0])

    @cached_property
    def screened(self) -> float:
        """Where the screen fails, the posterior may still be positive."""
        chain, component = self.chain, self.chain.mixture.components[self.mode]
        assert chain.screen is not None
        gap = component.surrogate.gap_at(self.point[None])[0]
        return max(self._evaluate(chain.screen, chain.fixed_keys, _SCREEN_MEMBERS) + gap, -1e12)

    @cached_property
    def value(self) -> float:
        chain = self.chain
        return self._evaluate(chain.objective, keys_from(self.seeds, len(chain.fixed_keys)), chain.particles)

    def _evaluate(self, objective: Objective, keys: np.ndarray, particles: int) -> float:
        if self.prior == -np.inf:
            return -np.inf
        found = objective.with_keys(self.point, keys, particles, self.chain.mixture.components[self.mode].anchor)
        self.chain.evaluations += 1
        # A draw from the prior may well be impossible, and says nothing of what shapes the posterior.
        if found.failure and self.located.surrogate[0] > self.prior:
            self.chain.failures.append(found.failure)
        return float(found.objective + self.prior)


class _Chain:
    def __init__(self, objective: Objective, plan: dict[str, Any], seed: int) -> None:
        self.objective, self.particles, self.rng = objective, plan["particles"], np.random.default_rng(seed)
        self.priors = Priors(objective.transform.parameters, plan["priors"])
        self.mixture = Mixture([Component.from_json(part) for part in plan["components"]], self.priors)
        self.screen = (
            None if plan["screen"] == "none" else objective.using(choose_filter(objective.model, plan["screen"]))
        )
        self.fixed_keys = run_keys(0, objective.observations)
        self.evaluations = 0
        self.failures: list[str] = []

    def _trial(self, here: _Point, point: np.ndarray) -> _Point:
        seeds = list(here.seeds)
        seeds[self.rng.integers(_BLOCKS)] = int(self.rng.integers(2**62))
        return _Point(self, point, seeds)

    def jump(self, here: _Point, jumps: Jumps, k: int) -> _Point:
        trial = self._trial(here, jumps.points[k])
        trial.located = Located(*(part[k : k + 1] for part in jumps.located))
        # The way back has the same tries, with this point in place of the one that was picked.
        back = np.logaddexp(jumps.rest[k], here.located.log_weight[0])
        return self._judge(here, trial, (trial.located.surrogate - here.located.surrogate)[0] + back - jumps.total[k])

    def local_move(self, here: _Point) -> _Point:
        if self.rng.random() < 2 * _plain_share(len(here.point)):
            return self._within_mode(here, self.mixture.step(here.point, here.mode, self.rng), 0.0)
        return self.walk(here, self.rng.random() < _ERRORS_ONLY)

    def walk(self, here: _Point, errors_only: bool) -> _Point:
        held = self.objective.structural * errors_only
        return self._within_mode(here, *self.mixture.walk(here.point, here.mode, self.rng, held))

    def _within_mode(self, here: _Point, point: np.ndarray, log_ratio: float) -> _Point:
        trial = self._trial(here, point)
        return self._judge(here, trial, log_ratio) if trial.mode == here.mode else here

    def _judge(self, here: _Point, trial: _Point, log_ratio: float) -> _Point:
        """`log_ratio` is the part of the trial's gain that the proposal has already rewarded."""
        if self.screen and self.rng.random() > _UNSCREENED:
            if not log_ratio - (trial.screened - here.screened) < self.rng.standard_exponential():
                return here
            log_ratio = trial.screened - here.screened
        return trial if here.value - trial.value + log_ratio < self.rng.standard_exponential() else here


def _batch(objective: Objective, state: dict[str, Any], plan: dict[str, Any], seed: int) -> dict[str, Any]:
    """A task: some iterations of one chain. The current point's estimate is kept, never computed again."""
    chain = _Chain(objective, plan, seed)
    here = _Point(chain, np.array(state["point"]), state["seeds"])
    if state["value"] is not None:
        here.value = state["value"]
    jumping = chain.rng.random(BATCH) < plan["jumps"]
    jumps = chain.mixture.jumps(max(int(jumping.sum()), 1), chain.rng)
    rows = []
    for jump, k in zip(jumping, jumping.cumsum() - 1, strict=True):
        before, here = here, chain.jump(here, jumps, k) if jump else chain.local_move(here)
        accepted = here is not before
        for _ in range(plan["fast"]):
            here = chain.walk(here, errors_only=True)
        rows.append([*here.point, here.value, accepted])
    state = {"point": here.point, "seeds": here.seeds, "value": here.value}
    return {"state": state, "rows": rows, "evaluations": chain.evaluations, "failures": chain.failures}
