"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010), with two economies.

Delayed acceptance (Christen and Fox, 2005): a move must pass a cheap screen before it earns a particle filter,
and a second test then undoes the screen's error. The screen is the fitted surrogate, on which a move can be
thousands of steps long, or an approximate filter.

Correlated random numbers (Tran and others, 2016): the filter's keys are part of the chain's state, and a move
redraws those of only some dates. The guided filter sorts its particles, so equal keys give similar errors.

All adaptation happens in the warm-up. The kernel is then fixed, and the draws are a proper Markov chain.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..filters.base import choose_filter, run_keys
from ..likelihood.objective import Objective
from ..likelihood.priors import Priors
from ..numerics.draws import make_keys
from .adaptation.surrogate import Surrogate
from .adaptation.warmup import starting_points, warm_up
from .base import BATCH, Sampler

SCREENS = ("fitted", "unscented", "ensemble", "none")
_BURN_IN = 2 * BATCH
_BLOCKS = 4  # blocks of dates, of which a move redraws one
_SHORT_MOVES = 0.15  # the share of moves that take only a short walk on the surrogate
_TEMPERATURE = 2.0  # a walk sees the surrogate flattened by a random amount, which is less in more dimensions
_SCREEN_MEMBERS = 64


def keys_from(seeds: list[int], count: int) -> np.ndarray:
    return np.concatenate([make_keys(seed, -(-count // len(seeds))) for seed in seeds])[:count]


def _plain_share(size: int) -> float:
    """Moves that ignore the surrogate free a chain where it is far too low. They achieve less in more dimensions."""
    return min(max(0.6 / size, 0.05), 0.3)


def _screen(objective: Objective, name: str, priors: Priors, anchor: np.ndarray) -> Callable[[np.ndarray], float]:
    """An approximate log posterior that is a fixed function of the point."""
    if name in ("fitted", "none"):
        return lambda point: 0.0
    cheap = objective.using(replace(choose_filter(objective.model, name), threads=1))
    keys = run_keys(0, objective.observations)

    def screen(point: np.ndarray) -> float:
        value = cheap.with_keys(point, keys, _SCREEN_MEMBERS, anchor).objective + priors.log_density(point[None])[0]
        return max(float(value), -1e12)  # where the screen fails, the posterior may still be positive

    return screen


def _chain(objective: Objective, state: dict[str, Any], plan: dict[str, Any], seed: int) -> dict[str, Any]:
    """A task: one batch of one chain. The current point's estimate is kept, never computed again."""
    rng = np.random.default_rng(seed)
    surrogate = Surrogate.from_json(plan["surrogate"])
    anchor = np.array(plan["anchor"])
    priors = Priors(objective.transform.parameters, plan["priors"])
    screen, failures = _screen(objective, plan["screen"], priors, anchor), []
    evaluations = 0

    def estimate(point: np.ndarray, seeds: list[int]) -> float:
        nonlocal evaluations
        if (prior := priors.log_density(point[None])[0]) == -np.inf:
            return -np.inf
        keys = keys_from(seeds, len(objective.observations.values) + 1)
        value, evaluations = objective.with_keys(point, keys, plan["particles"], anchor), evaluations + 1
        failures.extend([value.failure] if value.failure else [])
        return float(value.objective + prior)

    point, seeds = np.array(state["point"]), state["seeds"]
    value, screened = estimate(point, seeds) if state["value"] is None else state["value"], screen(point)
    rows = []
    for _ in range(BATCH):
        kind = rng.random() - _plain_share(len(point))
        if plan["screen"] == "fitted" and kind > 0:
            steps = surrogate.long_walk ** rng.uniform(0.3, 0.8) if kind < _SHORT_MOVES else surrogate.long_walk
            temperature = 1 + _TEMPERATURE * rng.random() ** 2 / math.sqrt(len(point))
            trial, trial_screened = surrogate.random_walk(point, int(steps), rng, temperature), 0.0
            passed, log_ratio = True, (surrogate.log_density(trial) - surrogate.log_density(point)) / temperature
        else:
            step = surrogate.steps @ rng.standard_normal(len(point))
            trial = point + 2.4 / math.sqrt(len(point)) * step
            trial_screened = screen(trial)
            log_ratio = trial_screened - screened
            passed = -log_ratio <= rng.standard_exponential()

        accepted = False
        if passed:
            trial_seeds = list(seeds)
            trial_seeds[rng.integers(_BLOCKS)] = int(rng.integers(2**62))
            trial_value = estimate(trial, trial_seeds)
            if accepted := bool(value - trial_value + log_ratio < rng.standard_exponential()):
                point, seeds, value, screened = trial, trial_seeds, trial_value, trial_screened
        rows.append([*point, value, accepted])
    state = {"point": point, "seeds": seeds, "value": value}
    return {"state": state, "rows": rows, "evaluations": evaluations, "failures": failures}


class Pmmh(Sampler):
    takes_screen = True

    def init(self) -> list[dict[str, Any]]:
        target, screen = self.target, self.settings["screen"]
        warmup = warm_up(target)
        self.burn_in = _BURN_IN * (1 if screen == "fitted" else len(target.mode))
        self._plan = {
            "surrogate": warmup.surrogate,
            "priors": target.priors.records,
            "particles": target.particles,
            "anchor": target.anchor,
            "screen": screen,
        }
        starts = starting_points(warmup, self.chains, target.rng)
        return [{"point": point, "seeds": target.rng.integers(2**62, size=_BLOCKS), "value": None} for point in starts]

    def step(self, state: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], np.ndarray]:
        evaluator = self.target.evaluator
        batches = evaluator.workers.map(_chain, [(own, self._plan, evaluator.rng.integers(2**62)) for own in state])
        evaluator.count(sum(b["evaluations"] for b in batches), [cause for b in batches for cause in b["failures"]])
        return [batch["state"] for batch in batches], np.array([batch["rows"] for batch in batches])
