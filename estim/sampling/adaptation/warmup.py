"""From the posterior's modes to a surrogate for each.

Each round draws points from a mode's surrogate, a little flattened, evaluates them, and fits it again. Where the
surrogate is too hopeful it is thus corrected, and the region that it covers grows until it is the mode's. A Gaussian
filter does the evaluations where it can. The gap to the particle filter can move the mode by several sd, so all but
the first rounds measure it too, at some of their points.
"""

import logging
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ...errors import InputError
from ...likelihood.objective import Objective
from .design import DesignPoints, bounded_gaps, fit_surrogate, likely_gaps
from .gaussian import GaussianObjective
from .mixture import Component, Mixture
from .particles import TRIALS, choose_particles
from .surrogate import Surrogate
from .target import Start, Target
from .transport import fit_transport

_LOG = logging.getLogger(__name__)
_QUIET, _MOST_NOISE = 0.5, 10.0  # sds of an estimate. Below the first, it is not worth measuring again
_TEMPERATURE = 1.2
_BESIDE = 0.5  # widths of the ridge
_BLOCKS = 64  # of dates, in which a particle filter's likelihood is reported to the fit
_ROUND, _FEWEST = 8, 64  # points of a round: for each parameter, and at least
_FIRST_ROUND, _LOOK_AROUND = 1.5, 0.6  # relative to that
_GAP_EVERY, _BEFORE_GAPS = 3, 2  # points of an ordinary round to one that measures the gap; rounds without any
_SHARING = 3  # points that differ in the errors' parameters alone, and so need one solve
# A surrogate whose errors still have an sd of `_POOR` after the early rounds needs far more points. Until that is
# `_FAIR`, each round then adds half as many as there are, with more of them to a solve.
_EARLY_ROUNDS, _POOR, _FAIR = 3, 1.6, 1.1
_MOST_POINTS = 6000  # in a fit
_MOST_ROUNDS = 12
_GOOD, _GOOD_WITH_GAP = 0.8, 1.25  # sds of the surrogate's errors. Beyond them, rounds buy more than they cost
_SAME = 3.0  # log points, within which one mode's surrogate describes another's points
_POOR_GUIDE = 8.0  # sd of the gap between the two filters over the mode, beyond the noise
_TRANSPORT_DRAWS = 8  # for each coefficient of its last coordinate
_MASS_DRAWS = 20_000
_WALKS = 128  # in one task


def warm_up(target: Target) -> None:
    """Set the target's mixture. Starts that turn out to lie in one mode share a surrogate."""
    components: list[Component] = []
    kept: list[_Rounds] = []
    for start in target.modes:
        target.evaluator.stage = f"warming up at mode {len(kept) + 1}"
        same = _owner(components, start.point[None], np.array([start.height]))
        if same is None:
            rounds = _Rounds(target, start)
            rounds.run()
            same = _owner(components, rounds.points, rounds.values)
        if same is not None:
            kept[same].start.starts.extend(start.starts)
            continue
        component = rounds.component()
        for k in reversed(range(len(kept))):  # from far down a ridge, a surrogate can grow over an earlier one
            covers = _owner([component], kept[k].points, kept[k].values) is not None
            if covers and component.log_mass > components[k].log_mass:
                kept[k].start.starts.extend(rounds.start.starts)
                rounds.start = kept[k].start
                del kept[k], components[k]
        components.append(component)
        kept.append(rounds)
    order = np.argsort([-component.log_mass for component in components], kind="stable")
    target.modes, target.mixture = (
        [kept[k].start for k in order],
        Mixture([components[k] for k in order], target.priors),
    )
    target.adapt = partial(_adapt, target, [kept[k] for k in order])


def _adapt(target: Target, rounds: Sequence["_Rounds"], points: np.ndarray) -> None:
    """Each mode keeps its anchor, and with it the distribution of its estimates."""
    components, modes = list(target.mixture.components), target.mixture.modes_of(points)
    for k in np.unique(modes):
        rounds[k].look_around(points[modes == k])
        components[k] = rounds[k].component()._replace(anchor=components[k].anchor)
    target.mixture = Mixture(components, target.priors)


def _owner(components: Sequence[Component], points: np.ndarray, values: np.ndarray) -> int | None:
    gaps = [np.median(values - component.surrogate.log_density(points)) for component in components]
    return int(np.argmin(gaps)) if gaps and min(gaps) < _SAME else None


class _Rounds:
    """`points` and `values` are the last round's, and `anchor` is the most central of its good points."""

    def __init__(self, target: Target, start: Start) -> None:
        self._target, self._evaluator, self._size = target, target.evaluator, len(start.point)
        self._count = max(_FEWEST, _ROUND * self._size)
        self._held = target.evaluator.objective.structural
        self._sharing = _SHARING if self._held and self._size >= 2 * self._held else 1
        self._gaussian = GaussianObjective(target.evaluator) if target.screened else None
        self._with_gaps = False
        self.start, self.anchor = start, start.point
        self._designs: list[DesignPoints] = []
        self._surrogate: Surrogate | None = None

    def run(self) -> None:
        target = self._target
        if not self._gaussian:
            choose_particles(target, self.anchor[None], self.anchor)
        self._add(self._evaluate(self._first_round()))
        if self._gaussian and self._evaluator.objective.is_approximate:
            for _ in range(_BEFORE_GAPS):
                self._add(self._round())
            choose_particles(target, self._draws(TRIALS, 1.0), self.anchor)
            self._begin_gaps()
        self._until_steady()
        if self._with_gaps and target.noise < _QUIET:
            return
        before = target.particles
        # A guide serves its anchor best, so the noise that counts is that over the whole mode.
        choose_particles(target, self._draws(TRIALS, 1.0), self.anchor)
        if not self._gaussian and target.particles > before:  # the noise also blurred the surrogate
            self._until_steady()

    def look_around(self, points: np.ndarray) -> None:
        """Two more rounds: at and beside these points, and then where the surrogate has learnt to go."""
        assert self._surrogate is not None
        rng, count = self._evaluator.rng, max(int(_LOOK_AROUND * self._count), 3 * self._size + 8)
        beside = (
            rng.choice(points, count) + _BESIDE * rng.standard_normal((count, self._size)) @ self._surrogate.steps.T
        )
        self._add(self._evaluate(np.vstack([points, beside]), gaps=True))
        self._add(self._round())

    def component(self) -> Component:
        coefficients = (self._size + 1) * (self._size + 2) // 2
        draws = self._draws(4 * _WALKS, 1.0, max(_TRANSPORT_DRAWS * coefficients // (4 * _WALKS), 2))
        task = self._surrogate, draws, self.anchor, self._evaluator.rng.integers(2**62)
        return Component.from_json(self._evaluator.workers.map(_component, [task])[0])

    @property
    def _noise(self) -> float:
        return 0.0 if self._gaussian else min(self._target.noise, _MOST_NOISE)

    def _values(self, points: np.ndarray) -> np.ndarray:
        return self._gaussian.values(points, self.anchor) if self._gaussian else self._evaluate(points).values

    def _evaluate(self, points: np.ndarray, gaps: np.ndarray | bool = False) -> DesignPoints:
        """`gaps` marks the points where the gap is measured, if there is one."""
        if self._gaussian:
            particles = np.resize(gaps, len(points)) * self._with_gaps * self._target.particles
            return self._gaussian(points, self.anchor, particles)
        split = min(_BLOCKS, len(self._evaluator.objective.observations.frame))
        values, blocks = self._evaluator.in_blocks(points, self._target.particles, self.anchor, split)
        blocks -= blocks.mean(axis=1, keepdims=True)  # the mean is the total itself
        return DesignPoints(points, values, blocks, np.full(len(points), np.nan))

    def _first_round(self) -> np.ndarray:
        """Draws from a normal distribution of about the right size."""
        mode, size, rng = self.anchor, self._size, self._evaluator.rng
        level = self._values(np.tile(mode, (4, 1))).mean()
        variances, directions = np.linalg.eigh(self.start.covariance)
        axes = np.linalg.qr((directions * np.sqrt(np.maximum(variances, 1e-14 * variances.max()))).T)[1].T
        for _ in range(20):  # a normal distribution's typical point lies half its dimension below its mode
            fall = level - np.median(self._values(mode + rng.standard_normal((16, size)) @ axes.T))
            ratio = (size / 2 + self._noise) / max(fall, 1e-3)
            axes = axes * np.clip(math.sqrt(ratio), 0.3, 10)
            if 0.5 < ratio < 2:
                break
        count = int(_FIRST_ROUND * self._count)
        points = mode + rng.standard_normal((count, size)) @ axes.T
        # The axes are triangular, so the later parameters are drawn given the earlier ones.
        shared, held = np.arange(count) // self._sharing * self._sharing, self._held
        shift = np.linalg.solve(axes[:held, :held], (points[shared] - points)[:, :held].T).T @ axes[:, :held].T
        return np.c_[points[shared, :held], (points + shift)[:, held:]]

    def _round(self, large: bool = False) -> DesignPoints:
        count = max(self._count, large * self._known // 2)
        sharing = self._sharing ** (1 + large)
        if large:
            self._evaluator.planned = self._evaluator.evaluations + max(count, _MOST_POINTS - self._known)
        points = self._draws(count // sharing, _TEMPERATURE, sharing, self._held)
        places, rest = np.divmod(np.arange(len(points)), max(sharing, _GAP_EVERY))
        return self._evaluate(points, (rest == 0) & (places < self._count / _GAP_EVERY))

    @property
    def _known(self) -> int:
        return sum(len(design.points) for design in self._designs)

    def _until_steady(self) -> None:
        """Until the points have stopped spreading, and the surrogate predicts them well or has stopped improving."""
        most = min(3 + self._size, _MOST_ROUNDS)
        chance = math.sqrt(self._size / self._count * self._sharing**0.5)
        self._evaluator.planned = self._evaluator.evaluations + most * self._count
        misfits: list[float] = []
        large = False
        while len(misfits) < most and self._known < _MOST_POINTS:
            before = self._surrogate
            assert before is not None
            self._add(self._round(large))
            misfits.append(_spread(self.values - before.log_density(self.points)))
            u = before.standardized(self.points)
            growth = np.linalg.eigvalsh(np.atleast_2d(np.cov(u.T))).max()
            steady = growth < 1.6 * (1 + chance) ** 2 and np.linalg.norm(u.mean(axis=0)) < 0.3 + 2 * chance
            _LOG.debug("misfit %.2f, growth %.1f, drift %.1f", misfits[-1], growth, np.linalg.norm(u.mean(axis=0)))
            good = misfits[-1] < (_GOOD_WITH_GAP if self._with_gaps else math.hypot(self._noise, _GOOD))
            stalled = len(misfits) > 3 and min(misfits[-2:]) > 0.8 * min(misfits[:-2])
            poor = not good and misfits[-1] > (_FAIR if large else _POOR)
            large = bool(self._gaussian) and len(misfits) >= _EARLY_ROUNDS and poor
            if len(misfits) > 1 and steady and (good or stalled) and not large:
                return

    def _begin_gaps(self) -> None:
        """A first round with both filters. The Gaussian one is given up if it is no guide where it is high."""
        self._with_gaps = True
        found = self._round()
        seen = found.at(np.isfinite(found.gaps))
        high = seen.gaps[np.argsort(seen.values)[len(seen.values) // 2 :]]
        if len(seen.gaps) > self._size and _spread(high) < _POOR_GUIDE + self._target.noise:
            self._add(found)
        else:
            self._gaussian, self._with_gaps, self._target.screened, self._designs = None, False, False, []

    def _add(self, found: DesignPoints) -> None:
        """Fit the surrogate again, with these points too."""
        evaluator = self._evaluator
        if (possible := np.isfinite(found.values)).sum() < 2 * self._size + 6:
            raise InputError("nearly every point near the posterior's mode is impossible: check the priors and bounds")
        self._designs.append(found.at(possible))
        design = DesignPoints(*map(np.concatenate, zip(*self._designs, strict=True))).at(slice(-_MOST_POINTS, None))
        design = design._replace(gaps=bounded_gaps(design.gaps))
        gaps = likely_gaps(design)
        heights = design.values + np.where(np.isfinite(design.gaps), design.gaps, gaps)
        # The frame follows the recent points that proved to be near the ridge.
        recent = np.arange(len(heights)) >= len(heights) - max(3 * self._count, len(heights) // 3)
        typical = recent & (heights >= min(np.quantile(heights, 0.99) - self._size - 6, np.median(heights[recent])))
        arguments = design._replace(values=heights, gaps=gaps), typical, self._target.priors, self._gaussian is not None
        (fitted,) = evaluator.workers.recorded("surrogate", heights, lambda: [fit_surrogate(*arguments)])
        self._surrogate, self._typical = Surrogate.from_json(fitted), design.points[typical]

        self.points, self.values = found.points[possible], heights[-possible.sum() :]
        evaluator.level = float(np.median(self.values))
        good = self.points[self.values >= evaluator.level]
        self.anchor = good[np.linalg.norm(self._surrogate.standardized(good), axis=1).argmin()]

    def _draws(self, count: int, temperature: float, each: int = 1, held: int = 0) -> np.ndarray:
        """From the surrogate, by so many walks from typical points. Each goes on with its `held` parameters fixed."""
        rng = self._evaluator.rng
        starts = np.array_split(rng.choice(self._typical, count), -(-count // _WALKS))
        tasks = [(self._surrogate, part, temperature, each, held, rng.integers(2**62)) for part in starts]
        return np.vstack(self._evaluator.workers.map(_walks, tasks))


def _walks(
    _: Objective, fitted: list[Any], starts: list[Any], temperature: float, each: int, held: int, seed: int
) -> np.ndarray:
    surrogate, rng = Surrogate.from_json(fitted), np.random.default_rng(seed)
    found = [surrogate.random_walk(np.array(starts), surrogate.long_walk, rng, temperature)]
    while len(found) < each:
        found.append(surrogate.random_walk(found[-1], surrogate.long_walk // 4, rng, temperature, held))
    return np.stack(found, axis=1).reshape(-1, found[0].shape[1])


def _component(_: Objective, fitted: list[Any], draws: list[Any], anchor: Any, seed: int) -> Component:
    """The surrogate's mass is found by importance sampling from the transport."""
    surrogate = Surrogate.from_json(fitted)
    turn = surrogate.stride / np.linalg.norm(surrogate.stride, axis=0)
    transport = fit_transport(surrogate.frame.straightened(np.array(draws)), turn)
    component = Component(surrogate, transport, 0.0, 1.0, np.array(anchor))
    points = component.draw(_MASS_DRAWS, np.random.default_rng(seed))
    points = points[np.isfinite(points).all(axis=1)]
    weights = surrogate.log_density(points) - component.log_proposal(points)
    efficiency = 1 / (softmax(weights) ** 2).sum() / _MASS_DRAWS
    return component._replace(log_mass=logsumexp(weights) - math.log(_MASS_DRAWS), efficiency=efficiency)


def _spread(errors: np.ndarray) -> float:
    """A standard deviation that a few wild errors do not sway."""
    low, high = np.quantile(errors, [0.16, 0.84])
    return float(high - low) / 2
