"""What a filter is to the rest of the engine, and how one is chosen."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, ClassVar

import numpy as np

from ..errors import FilterError, InputError, check_count
from ..numerics.capacity import require_memory
from ..numerics.draws import Seed, child_seed, make_keys
from ..numerics.threads import MOST_CORES
from ..parameters import check_name
from ..statespace.model import Model
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from . import FILTERS, loop

MOST_PARTICLES = 10_000_000
_FEW_NUMBERS = 500_000  # particles times states, below which a pass is too small to size up


@dataclass(frozen=True)
class Filter:
    """A filter with its settings. Build it with `choose_filter`. A subclass needs `start` and nothing else."""

    name: str
    particles: int = 0
    threshold: float = 1.0
    threads: int = 1

    default_particles: ClassVar[int] = 0  # zero for a filter without randomness
    unbiased: ClassVar[bool] = False  # for the likelihood itself, and not its log
    needs_normal_errors: ClassVar[bool] = False
    takes_threshold: ClassVar[bool] = False
    looks_ahead: ClassVar[bool] = False  # if so it learns a guide, and needs far fewer particles

    def start(
        self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: Any = None
    ) -> loop.FilterState:
        """The state before the first step. `keys` are all the randomness of the pass."""
        raise NotImplementedError

    def check(self, model: Model) -> None:
        """Raise if the filter does not suit the model."""
        if self.needs_normal_errors and not model.normal_errors:
            raise InputError(
                f"the {self.name} filter needs normal errors, and {model.name} has another density: try 'auto'"
            )
        if not 0 <= self.threshold <= 1 or (self.threshold < 1 and not self.takes_threshold):
            raise InputError("a resampling threshold lies between 0 and 1, and only the bootstrap filter takes one")

    def learn(self, space: StateSpace, observations: Observations, seed: Seed) -> Any:
        """The guide, if the filter looks ahead."""

    def lend(self, space: StateSpace, observations: Observations, guide: Any) -> Any:
        """A guide from other parameters, made fit for these."""

    def pass_bytes(self, space: StateSpace, most: int | None = None) -> int:
        """The memory of a pass at its peak. `most` is the number of particles in the hardest step."""
        return 0

    @property
    def random(self) -> bool:
        return self.particles > 0

    def run(self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: Any = None) -> loop.Trace:
        if space.solution.diffuse:
            raise FilterError("the model has a unit root, which takes --solution 1 and the Kalman filter")
        return loop.run(self.start(space, observations, keys, guide), space, observations)

    def one_pass(self, space: StateSpace, observations: Observations, seed: Seed) -> loop.Trace:
        """A pass that learns its own guide, and so is independent of any other."""
        return self.run(space, observations, run_keys(seed, observations), self.learn(space, observations, seed))

    def check_memory(self, space: StateSpace, most: int | None = None, kept: int = 0) -> None:
        """`kept` is the bytes that the caller keeps of the pass."""
        if kept or (most or self.particles) * len(space.states) >= _FEW_NUMBERS:
            size = self.pass_bytes(space, most) + kept
            require_memory(size, f"{self.particles:,} particles", "use fewer --particles")


def choose_filter(
    model: Model, name: str = "auto", particles: int | None = None, threshold: float = 1.0, threads: int = 1
) -> Filter:
    if check_name(name, ["auto", *FILTERS], "filter") == "auto":
        name = "kalman" if model.linear and model.normal_errors else "guided"
    kind = resolve_name(FILTERS[name])
    size = kind.default_particles if particles is None else check_count("particles", particles, 2, MOST_PARTICLES)
    chosen = kind(name, kind.default_particles and size, threshold, check_count("threads", threads, 1, MOST_CORES))
    chosen.check(model)
    return chosen


def gaussian_filter(model: Model) -> Filter:
    """The deterministic filter that guides a search and checks a fit. It takes Student errors for normal ones."""
    name = "kalman" if model.linear else "unscented"
    return resolve_name(FILTERS[name])(name)


def run_keys(seed: Seed, observations: Observations) -> np.ndarray:
    """All the randomness of one pass."""
    return make_keys(child_seed(seed, 0), len(observations.values) + 1)
