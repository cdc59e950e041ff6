"""The guided filter: ancestors and shocks that look ahead at the data, drawn quasi-randomly.

A `Guide` gives, for every step, a score ψ of how well a particle's summary suits the data still to come, and a
normal distribution for the step's shocks given that summary. Most particles take their ancestor in proportion to weight
times ψ, and their shocks from that distribution. A fixed share ignores the guide, as in the bootstrap filter. Each
particle is weighed against the mixture of the two, so no importance weight exceeds one over that share, however
wrong the guide. The likelihood is unbiased for any guide; a good one only makes it precise.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import FilterError
from ..numerics.caching import cached_njit
from ..numerics.draws import BLOCK, Seed, child_seed, fill_normals, padded, uniform
from ..numerics.elementary import LOG2_E, exp2, log2
from ..numerics.lanes import fma, load, store, where
from ..numerics.memory import aligned_zeros, on_stack
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .base import run_keys
from .bootstrap import ParticleFilter
from .guide import Guide, Pilot
from .loop import ESS, MEANS, NOISE, TERM
from .ordering import sort_particles
from .particles import Particles, Proposal
from .sigma_pilot import sigma_guide
from .weights import normalize, systematic

UNGUIDED_SHARE = 0.125
_MOST_PILOTS = 5
_SMALL_PILOT = 0.5  # of the usual size
_TRIAL = 128  # particles of a pass that only ranks guides
_FOLLOWING = 0.15  # quick enough to keep up with a shifted state, and slow enough to average the particles' noise
_LOST = 0.15  # of the dates: a pilot that collapses more often was led astray by the guide that it was lent


class GuidedFilter(ParticleFilter):
    """Without a guide it is the bootstrap filter."""

    default_particles = 1024
    unbiased = True
    looks_ahead = True

    def proposal(self, guide: Guide | None) -> Proposal:
        return Proposal() if guide is None else Guided(guide, int(self._counts(guide).max()))

    def counts(self, observations: Observations, guide: Guide | None) -> list[int]:
        return super().counts(observations, guide) if guide is None else self._counts(guide).tolist()

    def _counts(self, guide: Guide) -> np.ndarray:
        return (self.particles * np.round(guide.effort * 2) / 2).astype(int)

    def own_numbers(self, space: StateSpace) -> int:
        return len(space.summary) + len(space.errors.form.root)

    def learn(self, space: StateSpace, observations: Observations, seed: Seed) -> Guide | None:
        """From a bootstrap pilot, then guided ones. One whose weights collapse has not been where the data lead.

        If the second is lost too, the unscented filter's guide may be a better start for the rest.
        """
        self.check_memory(space)
        guide, guides, trial = None, [], child_seed(seed, 1, _MOST_PILOTS)
        for attempt in range(_MOST_PILOTS):
            guide, pilot = self._pilot(space, observations, child_seed(seed, 1, attempt), guide)
            if attempt >= (1 if self.particles < 4096 else 2) and not pilot.collapses:
                break
            if attempt == 1 and pilot.collapses >= _LOST:
                others = _sigma_guides(space, observations, np.ones_like(guide.effort))
                guide = self._best(space, observations, trial, [*others, guide])
            guides.append(guide)
        return guide if pilot.collapses < _LOST else self._best(space, observations, trial, guides[1:])

    def lend(self, space: StateSpace, observations: Observations, guide: Guide) -> Guide:
        """Other parameters put the same data at other states, which a guide can follow.

        But persistent errors can pin the state too tightly for that, and then new pilots are needed. They start
        from the unscented filter's guide, which is near enough for a small one to do. Where that pilot collapsed worst,
        its guide misses the data's best explanation, and a rare pass that hits it would hold a chain for long. So
        another pilot goes that far.
        """
        if guide.centre.shape[1] > len(space.summary) + len(space.errors.form.root):  # the errors are white only here
            return self._pilot(space, observations, 0, None)[0]
        if space.errors.white:
            return guide._replace(following=_FOLLOWING)
        guides = _sigma_guides(space, observations, guide.effort) or [guide]
        for attempt in range(_MOST_PILOTS):
            guide, pilot = self._pilot(space, observations, attempt, guides[-1], _SMALL_PILOT)
            if not pilot.collapses:
                return guide
            if pilot.collapses < _LOST:
                pilot.run(self._few(space, observations, attempt, guide, _SMALL_PILOT), pilot.through_worst())
                return pilot.guide(guide.effort)
            guides.append(guide)
        return self._best(space, observations, _MOST_PILOTS, guides[-2:])

    def _best(self, space: StateSpace, observations: Observations, seed: Seed, guides: list[Guide]) -> Guide:
        """Where pilots keep collapsing, a later guide may be far worse. A pass is lower the worse its guide is."""
        small, keys = replace(self, particles=_TRIAL), run_keys(seed, observations)

        def height(guide: Guide) -> float:
            try:
                return small.run(space, observations, keys, guide._replace(effort=np.ones_like(guide.effort))).loglik
            except FilterError:
                return -math.inf

        return max(reversed(guides), key=height) if guides[1:] else guides[0]

    def _pilot(
        self, space: StateSpace, observations: Observations, seed: Seed, guide: Guide | None, scale: float = 1.0
    ) -> tuple[Guide, Pilot]:
        """A new guide, from a small pass that follows this one."""
        pilot = Pilot(space, observations)
        pilot.run(self._few(space, observations, seed, guide, scale))
        return pilot.guide(pilot.effort()), pilot

    def _few(
        self, space: StateSpace, observations: Observations, seed: Seed, guide: Guide | None, scale: float
    ) -> Particles:
        """A pilot's particles."""
        least = max(256, 20 * (self.own_numbers(space) + space.most_shocks))
        size = max(int(scale * least), min(self.particles // 8, 4096))
        proposal = Proposal() if guide is None else Guided(guide, size)
        counts = [size] * len(observations.values)
        return Particles(space, observations, proposal, counts, run_keys(seed, observations), self.threads)


def _sigma_guides(space: StateSpace, observations: Observations, effort: np.ndarray) -> list[Guide]:
    """One, if the errors are normal and persist, and the unscented filter can follow the data."""
    with suppress(FilterError):
        if space.model.normal_errors and not space.errors.white:
            return [sigma_guide(space, observations, effort)]
    return []


class Guided(Proposal):
    def __init__(self, guide: Guide, size: int) -> None:
        """`size` is the most particles. The guide reads the first rows of the particles' summary."""
        self._guide, features, size = guide, guide.centre.shape[1], padded(size)
        self.gaps = aligned_zeros((features, size))  # d, by particle of the step before
        self._scores, self._tilted = aligned_zeros((2, size))  # log ψ less the log of its mean; weight times ψ
        self._order, self._cells, self._tally = (np.zeros(k * size, np.int32) for k in (1, 1, 2))
        self._shift, self.unguided = np.zeros(features), 0

    def choose_ancestors(self, particles: Particles, count: int) -> None:
        if particles.step == 0:  # no outputs exist yet, so there is nothing to score
            self._order[:], self._tilted[:] = particles.own, particles.weights
        self.unguided = math.ceil(UNGUIDED_SHARE * count)
        order, key = self._order[: particles.count], particles.key
        _choose(key, particles.weights, self._tilted, order, self.unguided, particles.ancestors[:count])

    def draw_shocks(self, particles: Particles, first: int, last: int) -> None:
        guide = self._guide
        _draw(
            particles.key, particles.step, guide.axes, guide.mean, guide.gain, guide.sd, self.gaps, self._scores,
            particles.ancestors, self.unguided, particles.count, particles.shocks, particles.log_weights, first, last,
        )  # fmt: skip

    def conclude(self, particles: Particles, report: np.ndarray) -> None:
        super().conclude(particles, report)
        if particles.step + 1 < len(particles.counts):
            guide, summary = self._guide, particles.summary[: len(self.gaps)]
            if guide.following:
                _follow(particles.step, guide.filtered, guide.following, summary, report, self._shift)
            _score(
                particles.step + 1, guide.centre, self._shift, guide.pull, guide.curvature, summary, particles.rows,
                particles.log_weights, particles.count, self.gaps, self._scores, self._tilted,
                self._cells, self._tally, self._order, report,
            )  # fmt: skip


@cached_njit(nogil=True)
def _choose(
    key: int, weights: np.ndarray, tilted: np.ndarray, order: np.ndarray, unguided: int, ancestors: np.ndarray
) -> None:
    systematic(weights, order, uniform(key, 0), ancestors[:unguided])
    systematic(tilted, order, uniform(key, 1), ancestors[unguided:])


@cached_njit(nogil=True)
def _follow(
    step: int, filtered: np.ndarray, following: float, summary: np.ndarray, report: np.ndarray, shift: np.ndarray
) -> None:
    for j in range(summary.size):
        miss = report[MEANS + summary[j]] - filtered[step, j] - shift[j]
        shift[j] += max(following, 1 / (step + 1)) * miss if abs(miss) < np.inf else 0.0


@cached_njit(nogil=True, fastmath={"contract"}, error_model="numpy")
def _score(
    step: int,
    centre: np.ndarray,
    shift: np.ndarray,
    pull: np.ndarray,
    curvature: np.ndarray,
    summary: np.ndarray,
    outputs: np.ndarray,
    log_weights: np.ndarray,
    count: int,
    gaps: np.ndarray,
    scores: np.ndarray,
    tilted: np.ndarray,
    cells: np.ndarray,
    tally: np.ndarray,
    order: np.ndarray,
    report: np.ndarray,
) -> None:
    """Score and sort the particles for the coming step. The sample size that counts is that of weight times ψ."""
    scores[:count] = 0
    for j in range(summary.size):
        gap, values, middle, linear = gaps[j], outputs[summary[j]], centre[step, j] + shift[j], pull[step, j]
        for i in range(count):
            gap[i] = values[i] - middle if abs(values[i]) < np.inf else 0.0
            scores[i] += linear * gap[i]
        for k in range(j + 1):
            other, quadratic = gaps[k], curvature[step, j, k] * (0.5 if j == k else 1.0)
            for i in range(count):
                scores[i] -= quadratic * gap[i] * other[i]
    for i in range(count):
        tilted[i] = log_weights[i] + scores[i]
    log_mean, ess = normalize(tilted, count, tilted)
    for i in range(count):
        scores[i] -= log_mean - report[TERM]
    report[ESS], report[NOISE] = ess, max(1 / ess - 1 / count, 0.0)
    sort_particles(gaps[0], gaps[min(1, summary.size - 1)], cells, tally, order[:count])


@cached_njit(nogil=True, error_model="numpy")
def _draw(
    key: int,
    step: int,
    axes: np.ndarray,
    mean: np.ndarray,
    gain: np.ndarray,
    sd: np.ndarray,
    gaps: np.ndarray,
    scores: np.ndarray,
    ancestors: np.ndarray,
    unguided: int,
    count: int,
    shocks: np.ndarray,
    log_weights: np.ndarray,
    first: int,
    last: int,
) -> None:
    fill_normals(key, True, shocks, first, last)
    size, features, stride = len(shocks), len(gaps), shocks.shape[1]
    share, log_count, log_volume = unguided / count, math.log(count), 0.0
    for j in range(size):
        log_volume += math.log(sd[step, j])
    position, inherited = on_stack(BLOCK, np.float32), on_stack(BLOCK, np.float32)
    scratch = np.empty((features + size, BLOCK), np.float32)  # the ancestors' gaps, then the shocks by axis
    for block in range(first, last, BLOCK):
        for k in range(BLOCK):
            position[k] = min(block + k - unguided, 1) + 0.5
            inherited[k] = scores[np.uint32(ancestors[block + k])]
        for j in range(features):
            for k in range(BLOCK):
                scratch[j, k] = gaps[j, np.uint32(ancestors[block + k])]
        follows_guide = load(position, 0, BLOCK) > 0
        log_ratio = load(inherited, 0, BLOCK) - log_volume  # of the guided distribution to the unguided one
        for j in range(size):
            normal = load(shocks, j * stride + block, BLOCK)
            middle = fma(normal, 0, mean[step, j])
            for f in range(features):
                middle = fma(load(scratch, f * BLOCK, BLOCK), gain[step, j, f], middle)
            along = where(follows_guide, fma(normal, sd[step, j], middle), normal)
            standard = (along - middle) * (1 / sd[step, j])
            log_ratio = fma((along - standard) * 0.5, along + standard, log_ratio)
            store(scratch, (features + j) * BLOCK, along)
        for j in range(size):
            shock = load(scratch, features * BLOCK, BLOCK) * axes[step, j, 0]
            for k in range(1, size):
                shock = fma(load(scratch, (features + k) * BLOCK, BLOCK), axes[step, j, k], shock)
            store(shocks, j * stride + block, shock)
        power = log_ratio * LOG2_E
        excess = where(power > 60, power - 60, 0)  # keeps the exponential in range
        log_mixture = log2(fma(exp2(power - excess), 1 - share, share)) + excess
        store(log_weights, block, log_mixture)
        mine = log_weights[block : block + BLOCK]
        for k in range(BLOCK):
            mine[k] = -mine[k] / LOG2_E - log_count
