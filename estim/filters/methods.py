"""The filters by name: what each needs and promises, and how to run it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, check_count
from ..numerics.capacity import require_memory
from ..numerics.draws import Seed, child_seed, make_keys
from ..numerics.threads import MOST_CORES, ThreadPool
from ..parameters import check_name
from ..statespace.model import Model
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from . import loop
from .ensemble import Ensemble
from .footprint import pass_bytes
from .guided import Guide, Guided
from .kalman import Kalman
from .particles import Particles, Proposal
from .pilot import Pilot
from .tempered import Tempered
from .unscented import Unscented

MOST_PARTICLES = 10_000_000
_FEW_NUMBERS = 500_000  # particles times states, below which a pass is too small to size up
_MOST_PILOTS = 5
_FOLLOWING = 0.15  # quick enough to keep up with a shifted state, and slow enough to average the particles' noise
_LOST = 0.05  # of the dates: a pilot that collapses more often was led astray by the guide that it was lent


class Method(NamedTuple):
    """`particles` is the default number, and zero for a filter without randomness."""

    particles: int
    unbiased: bool
    normal: bool = False


METHODS = {
    "bootstrap": Method(10_000, unbiased=True),
    "guided": Method(1024, unbiased=True),
    "tempered": Method(4096, unbiased=False),
    "kalman": Method(0, unbiased=True, normal=True),
    "unscented": Method(0, unbiased=False, normal=True),
    "ensemble": Method(256, unbiased=False, normal=True),
}


@dataclass(frozen=True)
class Filter:
    """A filter that has been checked against a model. Build it with `choose_filter`."""

    name: str
    particles: int
    threshold: float = 1.0
    threads: int = 1

    @property
    def random(self) -> bool:
        return self.particles > 0


def choose_filter(
    model: Model, name: str = "auto", particles: int | None = None, threshold: float = 1.0, threads: int = 1
) -> Filter:
    if check_name(name, ["auto", *METHODS], "filter") == "auto":
        name = "kalman" if model.linear and model.normal_errors else "guided"
    method = METHODS[name]
    if name == "kalman" and not model.linear:
        raise InputError(f"the Kalman filter needs a linear model, and {model.name} is not: try the filter 'auto'")
    if method.normal and not model.normal_errors:
        raise InputError(f"the {name} filter needs normal errors, and {model.name} has another density: try 'auto'")
    if not 0 <= threshold <= 1 or (threshold < 1 and name != "bootstrap"):
        raise InputError("a resampling threshold lies between 0 and 1, and only the bootstrap filter takes one")
    if particles is not None:
        particles = check_count("particles", particles, 2, MOST_PARTICLES)
    size = method.particles and (particles or method.particles)
    return Filter(name, size, threshold, check_count("threads", threads, 1, MOST_CORES))


def gaussian_filter(model: Model) -> Filter:
    """The deterministic filter that guides a search and checks a fit. It takes Student errors for normal ones."""
    return Filter("kalman" if model.linear else "unscented", 0)


def run_keys(seed: Seed, observations: Observations) -> np.ndarray:
    """All the randomness of one pass."""
    return make_keys(child_seed(seed, 0), len(observations.values) + 1)


def learn_guide(space: StateSpace, observations: Observations, chosen: Filter, seed: Seed) -> Guide | None:
    """The guide that this filter needs, if any: from a bootstrap pilot, then from guided ones.

    A pilot whose weights collapse has not been where the data lead, so another follows it.
    """
    if chosen.name != "guided":
        return None
    check_memory(space, chosen)
    guide = None
    for attempt in range(_MOST_PILOTS):
        guide, collapsed = run_pilot(space, observations, chosen, child_seed(seed, 1, attempt), guide)
        if attempt >= (1 if chosen.particles < 4096 else 2) and not collapsed:
            break
    return guide


def lend_guide(space: StateSpace, observations: Observations, chosen: Filter, guide: Guide) -> Guide:
    """A guide from other parameters, made fit for these.

    They put the same data at other states, which a guide can follow. But persistent errors can pin the state too
    tightly for that, and then it only starts new pilots.
    """
    if guide.centre.shape[1] > len(space.summary) + len(space.errors.form.root):  # the errors are white only here
        return run_pilot(space, observations, chosen, 0, None)[0]
    if space.errors.white:
        return guide._replace(following=_FOLLOWING)
    for attempt in range(_MOST_PILOTS):
        guide, collapsed = run_pilot(space, observations, chosen, attempt, guide)
        if collapsed < _LOST:
            break
    return guide


def run_pilot(
    space: StateSpace, observations: Observations, chosen: Filter, seed: Seed, guide: Guide | None
) -> tuple[Guide, float]:
    """A new guide from a small pass that follows this one, and the share of dates at which its weights collapsed."""
    regressors = len(space.summary) + len(space.errors.form.root) + space.most_shocks
    size, keys = max(256, 20 * regressors, min(chosen.particles // 8, 4096)), run_keys(seed, observations)
    with ThreadPool(chosen.threads) as pool:
        particles = _particles(space, observations, guide, Proposal(), [size] * len(observations.values), keys, pool)
        pilot = Pilot(space, observations, particles)
        loop.run(particles, observations, len(space.model.outputs), pilot.watch)
    return pilot.guide(), pilot.collapses / len(observations.frame)


def run_filter(
    space: StateSpace,
    observations: Observations,
    chosen: Filter,
    keys: np.ndarray,
    guide: Guide | None = None,
    watch: Callable[[Particles], None] | None = None,
) -> loop.Trace:
    """One pass. The guided filter needs its guide. `watch` sees the particles after each step."""
    outputs, counts = len(space.model.outputs), [chosen.particles] * len(observations.values)
    if chosen.name == "kalman":
        return Kalman(space, observations).run()
    if chosen.name == "unscented":
        return loop.run(Unscented(space, observations), observations, outputs)
    if guide is not None:
        counts = particle_counts(chosen, guide)
    check_memory(space, chosen, max(counts))
    if chosen.name == "ensemble":
        return loop.run(Ensemble(space, observations, chosen.particles, keys), observations, outputs)
    proposal = Tempered() if chosen.name == "tempered" else Proposal(chosen.threshold)
    with ThreadPool(chosen.threads) as pool:
        particles = _particles(space, observations, guide, proposal, counts, keys, pool)
        return loop.run(particles, observations, outputs, (lambda _: watch(particles)) if watch else None)


def particle_counts(chosen: Filter, guide: Guide) -> list[int]:
    """At each step."""
    return (chosen.particles * np.round(guide.effort * 2) / 2).astype(int).tolist()


def check_memory(space: StateSpace, chosen: Filter, most: int | None = None, kept: int = 0) -> None:
    """`most` is the number of particles in the hardest step, and `kept` the bytes that the caller keeps of the pass."""
    if not kept and (most or chosen.particles) * len(space.states) < _FEW_NUMBERS:
        return
    size = pass_bytes(space, chosen.name, chosen.particles, most) + kept
    require_memory(size, f"{chosen.particles:,} particles", "use fewer --particles")


def _particles(
    space: StateSpace,
    observations: Observations,
    guide: Guide | None,
    unguided: Proposal,
    counts: list[int],
    keys: np.ndarray,
    pool: ThreadPool,
) -> Particles:
    check_errors(space, observations)
    proposal = unguided if guide is None else Guided(guide, max(counts))
    return Particles(space, observations.learning_steps, proposal, counts, keys, pool)


def check_errors(space: StateSpace, observations: Observations) -> None:
    exact = (space.errors.sd <= 0) & ~np.isnan(observations.values).all(axis=0)
    if space.model.log_density is None and exact.any():
        name = space.model.outputs[exact.argmax()]
        raise InputError(f"a particle filter cannot match {name} exactly: give it a positive measurement error")
