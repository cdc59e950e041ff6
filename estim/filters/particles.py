"""Weighted particles, as the state of a filter.

Each step chooses ancestors, draws their shocks, advances them through the model and weighs them by the data.
The first two are the work of a `Proposal`, which also sets the importance weights that undo its choices. The
weights that are kept are therefore always those of the filtering distribution, whatever the proposal aimed at.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..numerics.draws import fill_normals, padded, uniform
from ..numerics.memory import aligned_zeros
from ..numerics.threads import PORTION, ThreadPool
from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from .loop import ESS, MEANS, TERM
from .persistent import ErrorFilter
from .weights import combine_portions, normalize, systematic, weigh_portions

_MOST_HALVINGS = 12


class Particles:
    """All arrays are allocated here, for the largest of `counts`, the number of particles at each step.

    `keys` holds one key for each step and a last one for the first states. `rows` has a column per particle: its
    outputs and, if the errors persist, their means and innovations. `summary` lists the rows that say
    where a particle is, and `innovations` those that the data weigh it by. `shocks` are standard, and `scaled_shocks`
    are what the model gets.
    """

    predictions = None
    least_share, halvings = 0.0, 0  # a pilot may set the first, and then reads the second

    def __init__(
        self,
        space: StateSpace,
        observations: Observations,
        proposal: "Proposal",
        counts: Sequence[int],
        keys: np.ndarray,
        threads: int,
    ) -> None:
        check_errors(space, observations)
        self.space, self.proposal, self.counts, self.keys = space, proposal, counts, keys
        self.schedule = schedule_of(space, observations)
        self.pool = ThreadPool(threads)
        size = padded(max(counts))
        self.count = counts[0]
        self.first_normals = aligned_zeros((len(space.states), padded(self.count)))
        fill_normals(keys[-1], False, self.first_normals, 0, padded(self.count))
        first = space.kernel.start(self.first_normals)
        self.states, self._before = (aligned_zeros((size, first.shape[1]), first.dtype) for _ in range(2))
        self.states[: len(first)] = first

        self.ancestors, self.own = np.zeros(size, np.int32), np.arange(size, dtype=np.int32)
        outputs, observables = len(space.model.outputs), len(space.model.observables)
        memory = len(space.errors.form.root)
        self._outputs, self._means = slice(outputs), slice(outputs, outputs + memory)
        self.rows = aligned_zeros((outputs + memory + (observables if memory else 0), size))
        self.summary = np.r_[space.summary, self._means]
        self.innovations = np.arange(observables) + (outputs + memory if memory else 0)
        self.error_filter = ErrorFilter(self.schedule, size, observations.learning_steps) if memory else None
        self._domain = np.vstack([space.domain, np.tile([-np.inf, np.inf], (memory, 1))])
        self._all_shocks = aligned_zeros((space.most_shocks, size))
        self.shocks = self._all_shocks
        self.weights, self.log_weights, self.log_densities = aligned_zeros((3, size))
        self.weights[: self.count], self.log_weights[:] = 1 / self.count, -math.log(self.count)
        self.reports = np.zeros((-(-size // PORTION), MEANS + outputs + memory))
        self._report = np.zeros(MEANS + outputs + memory)
        self.log_total, self.ess = 0.0, float(self.count)  # the log weights are normalized up to `log_total`

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        self.step, self._season, self._observed = step, season, observed
        self.key, self.shocks = self.keys[step], self._all_shocks[: self.space.shock_count(season)]
        self._errors, self._scale = self.schedule.errors_at(step), self.schedule.scale_at(step)
        self.scaled_shocks = self.shocks if self._scale == 1 else aligned_zeros(self.shocks.shape)
        self.proposal.choose_ancestors(self, self.counts[step])
        self.count = self.counts[step]
        self.states, self._before = self._before, self.states
        if self.error_filter:
            self.error_filter.begin(step, observed, self.rows[self._means])
        self.pool.share(self._propose, padded(self.count))
        if self.least_share:
            self._soften()
        self.proposal.conclude(self, self._report)
        report[:] = self._report[: report.size]
        self.log_total, self.ess = report[TERM], report[ESS]

    def _soften(self) -> None:
        """Halve the data's weight until `least_share` of the particles count. The likelihood is then meaningless."""
        logs, densities = self.log_weights[: self.count], self.log_densities[: self.count]
        self.halvings = 0
        while normalize(logs, self.count, self.weights)[1] < self.least_share * self.count:
            densities /= 2
            logs -= np.where(np.isfinite(densities), densities, 0)
            self.halvings += 1
            if self.halvings == _MOST_HALVINGS:
                break
        densities[:] = 0
        self.weigh(0, padded(self.count))

    def _propose(self, first: int, last: int) -> None:
        self.proposal.draw_shocks(self, first, last)
        self.advance(first, last)
        self.weigh(first, last)

    def advance(self, first: int, last: int) -> None:
        """Take these particles from their ancestors through their shocks, and find the data's density."""
        outputs = self.rows[self._outputs]
        if self._scale != 1:
            self.scaled_shocks[:, first:last] = self._scale * self.shocks[:, first:last]
        self.space.kernel.advance(
            self._before, self.ancestors, self.scaled_shocks, self._season, self.states, outputs, first, last
        )
        if self.error_filter:
            self.error_filter.weigh(self._observed, self.ancestors, self.rows, self.log_densities, first, last)
        else:
            self.space.log_densities(self._errors, self._observed, outputs, self.log_densities, first, last)

    def weigh(self, first: int, last: int) -> None:
        """Multiply some portions' weights by their densities. `Proposal.conclude` then joins the portions."""
        weigh_portions(
            self.log_weights, self.log_densities, self.rows[: self._means.stop], self._domain, self.weights,
            self.reports, first, min(last, self.count),
        )  # fmt: skip

    def pick(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Particles in proportion to their weights, by systematic sampling, in random order."""
        totals = np.cumsum(self.weights[: self.count])
        return rng.permutation(np.searchsorted(totals, (np.arange(count) + rng.random()) / count * totals[-1]))

    def next_errors(self, chosen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each of these particles, a draw of the errors' v at the next step."""
        means = self.rows[self._means, chosen].T
        if self.error_filter is None:
            return means
        return means + rng.multivariate_normal(np.zeros(means.shape[1]), self.error_filter.covariance, len(means))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draws of the state, and of the errors' v at the next step."""
        chosen = self.pick(count, rng)
        return self.states[chosen], self.next_errors(chosen, rng)


class Proposal:
    """The bootstrap filter's choices, which other proposals override.

    Ancestors come by systematic resampling, when the effective sample size is at most `threshold` times the
    number of particles. Shocks come from their own distribution.
    """

    def __init__(self, threshold: float = 1.0) -> None:
        self.threshold = threshold

    def choose_ancestors(self, particles: Particles, count: int) -> None:
        """Fill in `count` ancestors and their log weights, whose exponentials sum to one on average."""
        if self.threshold < 1 and count == particles.count and particles.ess > self.threshold * count:
            particles.ancestors[:count] = particles.own[:count]
            particles.log_weights[:count] -= particles.log_total
        else:
            systematic(
                particles.weights,
                particles.own[: particles.count],
                uniform(particles.key, 0),
                particles.ancestors[:count],
            )
            particles.log_weights[:count] = -math.log(count)

    def draw_shocks(self, particles: Particles, first: int, last: int) -> None:
        """Fill in the shocks of some particles, and correct their log weights. Threads call this side by side."""
        fill_normals(particles.key, False, particles.shocks, first, last)

    def conclude(self, particles: Particles, report: np.ndarray) -> None:
        combine_portions(particles.reports, particles.count, particles.weights, report)


def check_errors(space: StateSpace, observations: Observations) -> None:
    exact = (space.errors.sd <= 0) & ~np.isnan(observations.values).all(axis=0)
    if space.model.log_density is None and exact.any():
        name = space.model.outputs[exact.argmax()]
        raise InputError(f"a particle filter cannot match {name} exactly: give it a positive measurement error")
