"""One chain's moves.

Delayed acceptance (Christen and Fox, 2005): the surrogates propose a move, a deterministic filter screens it, and only
then does it earn a particle filter. Each test undoes the error of the one before.

Correlated random numbers (Tran and others, 2016): the filter's keys are part of the chain's state, and a move redraws
those of only some dates. The guided filter sorts its particles, so equal keys give similar errors.

Paced jumps (Sahu and Zhigljavsky, 2003): lay independent trials end to end, each as long as its importance weight, and
advance along them by a fixed pace. A place on that line falls on a trial in proportion to its weight, which is the
posterior. Metropolis-Hastings holds a point for a random time instead, and so needs nearly twice as many trials.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..filters.base import choose_filter, run_keys
from ..likelihood.objective import Objective
from ..likelihood.priors import Priors
from ..numerics.draws import make_keys
from .adaptation.mixture import Component, Located, Mixture
from .base import BATCH

_BLOCKS = 4  # of dates, of which a move redraws one
_UNSCREENED = 0.05  # the share of moves that skip the screen, and so reach places where it is far too low
_ERRORS_ONLY = 0.3  # the share of walks that move the errors' parameters alone, and so need no solve
_SCREEN_MEMBERS = 64
_AT_ONCE = 7  # jumps that are drawn together


def first_state(point: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
    """`ahead` is the share of the point's length that paced jumps have yet to pass."""
    return {"point": point, "seeds": rng.integers(2**62, size=_BLOCKS), "value": None, "ahead": rng.random()}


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

    def offered(self, others: float) -> float:
        """The log density with which a jump picks it, if the weights of the other tries have this log sum."""
        return float(self.located.surrogate[0] - np.logaddexp(self.located.log_weight[0], others))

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
    def __init__(self, objective: Objective, plan: dict[str, Any], seed: int, ahead: float) -> None:
        self.objective, self.particles, self.rng = objective, plan["particles"], np.random.default_rng(seed)
        self.priors = Priors(objective.transform.parameters, plan["priors"])
        self.mixture = Mixture([Component.from_json(part) for part in plan["components"]], self.priors)
        self.screen = (
            None if plan["screen"] == "none" else objective.using(choose_filter(objective.model, plan["screen"]))
        )
        self.fixed_keys = run_keys(0, objective.observations)
        self.evaluations = 0
        self.failures: list[str] = []
        self.weights: list[float] = []  # of the jumps' trials that were evaluated
        self._pace, self._jumps = plan["pace"], self._draw_jumps()
        self.ahead = ahead

    def _draw_jumps(self) -> Iterator[tuple[np.ndarray, Located, float]]:
        """Each pick, and the log sum of the weights of the tries that it was picked from, but its own."""
        while True:
            jumps = self.mixture.jumps(_AT_ONCE, self.rng)
            for k in range(_AT_ONCE):
                yield jumps.points[k], Located(*(part[k : k + 1] for part in jumps.located)), jumps.rest[k]

    @cached_property
    def _others(self) -> float:
        """The tries that the chain's own point counts as picked from."""
        return float(self.mixture.jumps(1, self.rng).all_but_one[0])

    def _trial(self, here: _Point, point: np.ndarray) -> _Point:
        seeds = list(here.seeds)
        seeds[self.rng.integers(_BLOCKS)] = int(self.rng.integers(2**62))
        return _Point(self, point, seeds)

    def jump(self, here: _Point) -> _Point:
        if self._pace is not None:
            return self._paced_jump(here)
        point, located, others = next(self._jumps)
        trial = self._trial(here, point)
        trial.located = located
        # The way back has the same tries, with this point in place of the one that was picked.
        found = self._judge(here, trial, trial.offered(others) - here.offered(others))
        if not self.screen:
            self.weights.append(trial.value - trial.offered(others))
        return found

    def _paced_jump(self, here: _Point) -> _Point:
        length = self._length(here)
        left = self.ahead * length - 1
        while left <= 0:
            point, located, self._others = next(self._jumps)
            here = _Point(self, point, self.rng.integers(2**62, size=_BLOCKS).tolist())
            here.located = located
            left += (length := self._length(here))
        self.ahead = left / length
        return here

    def _length(self, point: _Point) -> float:
        """In paces."""
        return math.exp(min(point.value - point.offered(self._others) - self._pace, 100))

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


def run_batch(objective: Objective, state: dict[str, Any], plan: dict[str, Any], seed: int) -> dict[str, Any]:
    """A task: some iterations of one chain. The current point's estimate is kept, never computed again."""
    chain = _Chain(objective, plan, seed, state["ahead"])
    here = _Point(chain, np.array(state["point"]), state["seeds"])
    if state["value"] is not None:
        here.value = state["value"]
    rows = []
    for jump in chain.rng.random(BATCH) < plan["jumps"]:
        before, here = here, chain.jump(here) if jump else chain.local_move(here)
        accepted = here is not before
        for _ in range(plan["fast"]):
            here = chain.walk(here, errors_only=True)
        rows.append([*here.point, here.value, accepted])
    state = {"point": here.point, "seeds": here.seeds, "value": here.value, "ahead": chain.ahead}
    return {
        "state": state,
        "rows": rows,
        **{key: getattr(chain, key) for key in ("evaluations", "failures", "weights")},
    }
