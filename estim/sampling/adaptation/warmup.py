"""From the posterior's modes to a surrogate for each.

Each round draws points from a mode's surrogate, a little flattened, evaluates them, and fits it again. Where the
surrogate is too hopeful it is thus corrected, and the region that it covers grows until it is the mode's. A Gaussian
filter does the evaluations where it can, and a few particle filters then measure how far it is off.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ...errors import InputError
from ...likelihood.objective import Objective
from .design import DesignPoints, fit_surrogate
from .gaussian import GaussianObjective
from .mixture import Component, Mixture
from .particles import TRIALS, choose_particles
from .surrogate import Surrogate
from .target import Start, Target
from .transport import fit_transport

_MOST_NOISE = 10.0
_TEMPERATURE = 1.2
_BLOCKS = 64  # of dates, in which a particle filter's likelihood is reported to the fit
_REMEMBERED = 4  # points, for each coefficient of a quadratic
_FEWEST, _FEWEST_REMEMBERED = 64, 768
_SHARING = 3  # points that differ in the errors' parameters alone, and so need one solve
_MOST_ROUNDS, _ROUNDS_AFTER_TILT = 12, 2
_SAME = 3.0  # log points, within which one mode's surrogate describes another's points
_POOR_SCREEN = 2.0  # sd of what a tilt leaves of the gap between the two filters, beyond the noise
_TILT_POINTS = 3  # for each parameter
_TRANSPORT_DRAWS = 12  # for each coefficient of its last coordinate
_MASS_DRAWS = 20_000
_WALKS = 128  # in one task


def warm_up(target: Target) -> Mixture:
    """A start that turns out to lie in an earlier one's mode is added to that."""
    components: list[Component] = []
    kept: list[Start] = []
    for start in target.modes:
        target.evaluator.stage = f"warming up at mode {len(kept) + 1}"
        same = _owner(components, start.point[None], np.array([start.height]))
        if same is None:
            rounds = _Rounds(target, start)
            rounds.run()
            same = _owner(components, rounds.points, rounds.values)
        if same is None:
            components.append(rounds.component())
            kept.append(start)
        else:
            kept[same].starts.extend(start.starts)
    order = np.argsort([-component.log_mass for component in components], kind="stable")
    target.modes = [kept[k] for k in order]
    return Mixture([components[k] for k in order], target.priors)


def _owner(components: Sequence[Component], points: np.ndarray, values: np.ndarray) -> int | None:
    gaps = [np.median(values - component.surrogate.log_density(points)) for component in components]
    return int(np.argmin(gaps)) if gaps and min(gaps) < _SAME else None


def _coefficients(size: int) -> int:
    return (size + 1) * (size + 2) // 2


class _Rounds:
    """`points` and `values` are the last round's, and `anchor` is the most central of its good points."""

    def __init__(self, target: Target, start: Start) -> None:
        self._target, self._evaluator, self._size = target, target.evaluator, len(start.point)
        self._count = max(_FEWEST, _coefficients(self._size) * 2 // 3)  # of a round. The first has twice as many
        self._held = target.evaluator.objective.structural
        self._sharing = _SHARING if self._held and self._count > 2 * _coefficients(self._held) else 1
        self._gaussian = GaussianObjective(target.evaluator, start.point, start.covariance) if target.screened else None
        self._start, self.anchor = start, start.point
        self._tilt = np.zeros(1 + self._size)
        self._designs: list[DesignPoints] = []
        self._surrogate: Surrogate | None = None

    def run(self) -> None:
        target = self._target
        if not self._gaussian:
            choose_particles(target, self.anchor[None], self.anchor)
        self._next = self._first_round()
        self._until_steady()
        before = target.particles
        # A guide serves its anchor best, so the noise that counts is that over the whole mode.
        choose_particles(target, self._draws(TRIALS, 1.0), self.anchor)
        if self._gaussian and self._evaluator.objective.is_approximate:
            self._correct()
        elif not self._gaussian and target.particles > before:  # the noise also blurred the surrogate
            self._until_steady()

    def component(self) -> Component:
        size = self._size
        draws = self._draws(4 * _WALKS, 1.0, max(_TRANSPORT_DRAWS * _coefficients(size) // (4 * _WALKS), 2))
        tilt = np.r_[self._tilted(self.anchor), self._tilt[1:]]
        task = self._surrogate, draws, self.anchor, tilt, self._evaluator.rng.integers(2**62)
        return Component.from_json(self._evaluator.workers.map(_component, [task])[0])

    @property
    def _noise(self) -> float:
        return 0.0 if self._gaussian else min(self._target.noise, _MOST_NOISE)

    def _tilted(self, points: np.ndarray) -> np.ndarray:
        return self._tilt[0] + (points - self._start.point) @ self._tilt[1:]

    def _evaluate(self, points: np.ndarray) -> DesignPoints:
        if self._gaussian:
            values, coordinates = self._gaussian(points, self.anchor)
            return DesignPoints(points, values + self._tilted(points), coordinates)
        split = min(_BLOCKS, len(self._evaluator.objective.observations.frame))
        values, blocks = self._evaluator.in_blocks(points, self._target.particles, self.anchor, split)
        return DesignPoints(points, values, blocks - blocks.mean(axis=1, keepdims=True))  # the mean is the total itself

    def _first_round(self) -> np.ndarray:
        """Draws from a normal distribution of about the right size."""
        mode, size, rng = self.anchor, self._size, self._evaluator.rng
        level = self._evaluate(np.tile(mode, (4, 1))).values.mean()
        variances, directions = np.linalg.eigh(self._start.covariance)
        axes = np.linalg.qr((directions * np.sqrt(np.maximum(variances, 1e-14 * variances.max()))).T)[1].T
        for _ in range(20):  # a normal distribution's typical point lies half its dimension below its mode
            fall = level - np.median(self._evaluate(mode + rng.standard_normal((16, size)) @ axes.T).values)
            ratio = (size / 2 + self._noise) / max(fall, 1e-3)
            axes = axes * np.clip(math.sqrt(ratio), 0.3, 10)
            if 0.5 < ratio < 2:
                break
        count = max(_FEWEST, 4 * _coefficients(size) // 3)
        points = mode + rng.standard_normal((count, size)) @ axes.T
        # The axes are triangular, so the later parameters are drawn given the earlier ones.
        shared, held = np.arange(count) // self._sharing * self._sharing, self._held
        shift = np.linalg.solve(axes[:held, :held], (points[shared] - points)[:, :held].T).T @ axes[:, :held].T
        return np.c_[points[shared, :held], (points + shift)[:, held:]]

    def _until_steady(self) -> None:
        """Until the points have stopped spreading, and the surrogate predicts them well or has stopped improving."""
        most = min(4 + self._size, _MOST_ROUNDS)
        chance = math.sqrt(self._size / self._count * self._sharing**0.5)
        self._evaluator.planned = self._evaluator.evaluations + most * self._count
        misfits: list[float] = []
        while len(misfits) < most:
            before = self._surrogate
            self._round()
            if before is None:
                continue
            misfits.append(_spread(self.values - before.log_density(self.points)))
            u = before.standardized(self.points)
            growth = np.linalg.eigvalsh(np.atleast_2d(np.cov(u.T))).max()
            steady = growth < 1.6 * (1 + chance) ** 2 and np.linalg.norm(u.mean(axis=0)) < 0.3 + 2 * chance
            good = misfits[-1] < math.hypot(self._noise, 0.8)
            stalled = len(misfits) > 3 and min(misfits[-2:]) > 0.9 * min(misfits[:-2])
            if len(misfits) > 1 and steady and (good or stalled):
                return

    def _round(self) -> None:
        evaluator, found = self._evaluator, self._evaluate(self._next)
        if (possible := np.isfinite(found.values)).sum() < 2 * self._size + 6:
            raise InputError("nearly every point near the posterior's mode is impossible: check the priors and bounds")
        rounds = max(_REMEMBERED * _coefficients(self._size), _FEWEST_REMEMBERED) // self._count
        self._designs = [*self._designs, DesignPoints(*(part[possible] for part in found))][-rounds:]
        self._refit()
        evaluator.level = float(np.median(self.values))
        assert self._surrogate is not None
        good = self.points[self.values >= evaluator.level]
        self.anchor = good[np.linalg.norm(self._surrogate.standardized(good), axis=1).argmin()]

    def _refit(self) -> None:
        self.points, self.values, _ = self._designs[-1]
        design = DesignPoints(*map(np.concatenate, zip(*self._designs, strict=True)))
        # The frame follows the recent points that proved to be near the ridge.
        values, recent = design.values, np.arange(len(design.values)) >= len(design.values) - 3 * self._count
        typical = recent & (values >= min(np.quantile(values, 0.99) - self._size - 6, np.median(values[recent])))
        (fitted,) = self._evaluator.workers.recorded(
            "surrogate", values, lambda: [fit_surrogate(design, typical, self._target.priors)]
        )
        self._surrogate, self._typical = Surrogate.from_json(fitted), design.points[typical]
        self._next = self._draws(self._count // self._sharing, _TEMPERATURE, self._sharing, self._held)

    def _draws(self, count: int, temperature: float, each: int = 1, held: int = 0) -> np.ndarray:
        """From the surrogate, by so many walks from typical points. Each goes on with its `held` parameters fixed."""
        rng = self._evaluator.rng
        starts = np.array_split(rng.choice(self._typical, count), -(-count // _WALKS))
        tasks = [(self._surrogate, part, temperature, each, held, rng.integers(2**62)) for part in starts]
        return np.vstack(self._evaluator.workers.map(_walks, tasks))

    def _correct(self) -> None:
        """Tilt the Gaussian objective towards the particle filter's, or give it up if no tilt will do."""
        assert self._surrogate is not None
        target, axes = self._target, self._surrogate.axes
        points = self._draws(max(32, _TILT_POINTS * self._size), 1.0)
        with np.errstate(invalid="ignore"):
            gaps = self._evaluator(points, target.particles, self.anchor) - self._evaluate(points).values
        points, gaps = points[np.isfinite(gaps)], gaps[np.isfinite(gaps)]
        left = np.inf
        if len(gaps) > 2 * self._size:
            u = np.linalg.solve(axes, (points - points.mean(axis=0)).T).T
            slopes = np.linalg.lstsq(u, gaps - gaps.mean())[0]
            left = np.std(gaps - u @ slopes, ddof=1 + self._size)
        if not left < math.hypot(target.noise, _POOR_SCREEN):
            self._gaussian, target.screened, self._designs = None, False, []
            self._tilt[:] = 0
            self._until_steady()
            return
        # Slopes are shrunk by as much as is noise. The log of an estimate is too low by half its variance.
        slopes *= max(1 - self._size * left**2 / (slopes @ u.T @ u @ slopes + 1e-300), 0)
        self._tilt[1:] = np.linalg.solve(axes.T, slopes)
        self._tilt[0] = np.mean(gaps - self._tilted(points)) + target.noise**2 / 2
        self._designs = [d._replace(values=d.values + self._tilted(d.points)) for d in self._designs]
        self._refit()
        if slopes @ slopes > 1:  # the posterior lies over an sd from where the rounds were
            for _ in range(_ROUNDS_AFTER_TILT):
                self._round()


def _walks(
    _: Objective, fitted: list[Any], starts: list[Any], temperature: float, each: int, held: int, seed: int
) -> np.ndarray:
    surrogate, rng = Surrogate.from_json(fitted), np.random.default_rng(seed)
    found = [surrogate.random_walk(np.array(starts), surrogate.long_walk, rng, temperature)]
    while len(found) < each:
        found.append(surrogate.random_walk(found[-1], surrogate.long_walk // 4, rng, temperature, held))
    return np.stack(found, axis=1).reshape(-1, found[0].shape[1])


def _component(_: Objective, fitted: list[Any], draws: list[Any], anchor: Any, tilt: Any, seed: int) -> Component:
    """The surrogate's mass is found by importance sampling from the transport."""
    surrogate = Surrogate.from_json(fitted)
    turn = surrogate.stride / np.linalg.norm(surrogate.stride, axis=0)
    transport = fit_transport(surrogate.frame.straightened(np.array(draws)), turn)
    component = Component(surrogate, transport, 0.0, 1.0, anchor, tilt)
    points = component.draw(_MASS_DRAWS, np.random.default_rng(seed))
    points = points[np.isfinite(points).all(axis=1)]
    weights = surrogate.log_density(points) - component.log_proposal(points)
    efficiency = 1 / (softmax(weights) ** 2).sum() / _MASS_DRAWS
    return component._replace(log_mass=logsumexp(weights) - math.log(_MASS_DRAWS), efficiency=efficiency)


def _spread(errors: np.ndarray) -> float:
    """A standard deviation that a few wild errors do not sway."""
    low, high = np.quantile(errors, [0.16, 0.84])
    return float(high - low) / 2
