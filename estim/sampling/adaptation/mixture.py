"""The surrogates of all the modes together, and the proposals that they give.

A jump draws several tries from a mixture of known density, and picks one by its importance weight under the
surrogates (Liu, Liang and Wong, 2000). It does not depend on where the chain is, so it passes between modes, and it is
exact however wrong the surrogates are. The prior is a small part of the mixture, so that nothing is out of reach.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ...likelihood.priors import Priors
from .surrogate import Surrogate
from .transport import Transport

_PRIOR_SHARE = 0.02
_LEAST_SHARE = 0.05  # of the jumps, for a mode whose surrogate may have too little mass
_EVENING = 2 / 3  # the power of a mode's mass in its share. Offered too often, a light mode cannot hold a chain long
_EFFECTIVE_TRIES = 6  # of a jump, so that what it picks is nearly a draw from the surrogates
_TRIES_AT_ONCE = 2**14  # each needs a row of the surrogate's features in memory
_SHORT_WALKS = 0.3  # the share of walks that are only a few steps long
_TEMPERATURE = 2.0  # a walk sees its surrogate flattened by a random amount, which is less in more dimensions


class Component(NamedTuple):
    """One mode. `log_mass` is that of its surrogate, and `efficiency` the effective share of the transport's draws.

    `anchor` is where guides are learnt.
    """

    surrogate: Surrogate
    transport: Transport
    log_mass: float
    efficiency: float
    anchor: np.ndarray

    @classmethod
    def from_json(cls, data: list[Any]) -> "Component":
        surrogate, transport, log_mass, efficiency, anchor = data
        parts = Surrogate.from_json(surrogate), Transport(*map(np.array, transport))
        return cls(*parts, log_mass, efficiency, np.array(anchor))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.surrogate.frame.points(self.transport.draw(count, rng))

    def log_proposal(self, points: np.ndarray) -> np.ndarray:
        frame = self.surrogate.frame
        return self.transport.log_density(frame.straightened(points)) + frame.log_jacobian(points)


class Located(NamedTuple):
    """By point: its `mode`, the mixture of the normalized surrogates, and the density of the tries. Both are logs."""

    mode: np.ndarray
    surrogate: np.ndarray
    proposal: np.ndarray

    @property
    def log_weight(self) -> np.ndarray:
        return self.surrogate - self.proposal


class Jumps(NamedTuple):
    """The `points` that were picked, and log sums of the tries' weights: all, all but the picked, and all but one."""

    points: np.ndarray
    located: Located
    total: np.ndarray
    rest: np.ndarray
    all_but_one: np.ndarray


class Mixture:
    def __init__(self, components: Sequence[Component], priors: Priors) -> None:
        self.components, self._priors = list(components), priors
        self._log_masses = np.array([component.log_mass for component in components])
        shares = np.maximum(softmax(_EVENING * self._log_masses), _LEAST_SHARE)
        self._shares = np.r_[shares / shares.sum() * (1 - _PRIOR_SHARE), _PRIOR_SHARE]
        self.tries = int(np.clip(_EFFECTIVE_TRIES / min(component.efficiency for component in components), 8, 2048))

    def heights(self, points: np.ndarray) -> np.ndarray:
        """Of the surrogates: (mode, point)."""
        return np.array([component.surrogate.log_density(points) for component in self.components])

    def modes_of(self, points: np.ndarray) -> np.ndarray:
        """Whose surrogate is the highest at each point."""
        return self.heights(points).argmax(axis=0)

    def locate(self, points: np.ndarray) -> Located:
        prior, log_shares = self._priors.log_density(points), np.log(self._shares)[:, None]
        heights = self.heights(points)
        surrogates = np.vstack([heights - self._log_masses[:, None], prior])
        proposals = np.vstack([*(component.log_proposal(points) for component in self.components), prior])
        return Located(heights.argmax(axis=0), *(np.logaddexp.reduce(x + log_shares) for x in (surrogates, proposals)))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Tries. A row of NaN is one that fell on no point."""
        draws = [*(component.draw for component in self.components), lambda n, rng: self._priors.draw(rng, n)]
        parts = [draw(n, rng) for draw, n in zip(draws, rng.multinomial(count, self._shares), strict=True) if n]
        return rng.permutation(np.vstack(parts))

    def jumps(self, count: int, rng: np.random.Generator) -> Jumps:
        most = _TRIES_AT_ONCE // self.tries
        parts = [self._jumps(min(most, left), rng) for left in range(count, 0, -most)]
        points, located, *sums = zip(*parts, strict=True)
        return Jumps(np.vstack(points), Located(*map(np.hstack, zip(*located, strict=True))), *map(np.hstack, sums))

    def _jumps(self, count: int, rng: np.random.Generator) -> Jumps:
        tries = self.draw(count * self.tries, rng)
        missing = ~np.isfinite(tries).all(axis=1)
        tries[missing] = self.components[0].anchor
        located = self.locate(tries)
        weights = np.where(missing, -np.inf, located.log_weight).reshape(count, -1)
        picked = (weights + rng.gumbel(size=weights.shape)).argmax(axis=1) + self.tries * np.arange(count)
        total, all_but_one = np.logaddexp.reduce(weights, axis=1), np.logaddexp.reduce(weights[:, 1:], axis=1)
        weights.flat[picked] = -np.inf
        chosen = Located(*(part[picked] for part in located))
        return Jumps(tries[picked], chosen, total, np.logaddexp.reduce(weights, axis=1), all_but_one)

    def walk(self, point: np.ndarray, mode: int, rng: np.random.Generator, held: int = 0) -> tuple[np.ndarray, float]:
        """A trial point and the proposal's log ratio. It is reversible if a trial in another mode is refused."""
        surrogate = self.components[mode].surrogate
        steps = surrogate.long_walk ** (rng.uniform(0.0, 0.6) if rng.random() < _SHORT_WALKS else 1)
        temperature = 1 + _TEMPERATURE * rng.random() ** 2 / math.sqrt(len(point))
        (trial,) = surrogate.random_walk(point[None], int(steps), rng, temperature, held)
        before, after = surrogate.log_density(np.array([point, trial]))
        return trial, (after - before) / temperature

    def step(self, point: np.ndarray, mode: int, rng: np.random.Generator) -> np.ndarray:
        """A plain random walk, which ignores the surrogate's shape. Refuse a trial in another mode."""
        steps = self.components[mode].surrogate.steps
        return point + 2.4 / math.sqrt(len(point)) * steps @ rng.standard_normal(len(point))

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Dispersed points, from each mode in turn."""
        components = itertools.islice(itertools.cycle(self.components), count)
        return np.vstack([c.surrogate.random_walk(c.anchor[None], c.surrogate.long_walk, rng) for c in components])
