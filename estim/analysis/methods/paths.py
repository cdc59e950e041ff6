"""Many paths of a solved model at once, with its details if they are wanted."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.draws import opposite_normals, padded
from ...numerics.memory import aligned_zeros
from ...statespace.model import Kernel
from ...statespace.space import StateSpace, block_step

_OUTSIDE_THAT_MATTERS = 0.01


class DetailedKernel:
    """The model's own step, with the details after the outputs."""

    def __init__(self, space: StateSpace) -> None:
        self._space, self.start, model = space, space.plain.start, space.model
        self._detail = model.detail_step and block_step(space, model.detail_step, len(model.details))

    def advance(self, *arguments: Any) -> None:
        space, model = self._space, self._space.model
        *common, outputs, first, last = arguments
        count = len(model.outputs)
        if self._detail and len(outputs) > count:
            self._detail(*common, outputs[count:], first, last)
        space.plain.advance(*common, outputs[:count], first, last)


class Projector:
    """Takes states through shocks, and keeps the chosen variables.

    The states are in the layout of `kernel`. That is the tuned one unless a detail is wanted, or `plain` is set.
    """

    def __init__(self, space: StateSpace, variables: Sequence[str], plain: bool = False) -> None:
        model = space.model
        detailed = any(name in model.details for name in variables)
        self.space, self.names = space, [*model.outputs, *(model.details if detailed else ())]
        self.plain = plain or detailed or model.linear or space.kernel is space.plain
        self.kernel: Kernel = DetailedKernel(space) if self.plain else space.kernel
        self.rows = [self.names.index(name) for name in variables]
        self.outside = 0.0  # the largest share of one step's paths that left the policy's domain

    def start(self, normals: np.ndarray) -> np.ndarray:
        """First states, from normals (state, path)."""
        count = normals.shape[1]
        held = aligned_zeros((len(normals), padded(count)))
        held[:, :count] = normals
        return self.kernel.start(normals if self.plain else held)[:count]

    def normals(self, rng: np.random.Generator, seasons: Sequence[int], count: int) -> np.ndarray:
        """Shocks (path, model period, shock), in opposite pairs."""
        model = self.space.model
        return opposite_normals(rng, (count, sum(map(model.periods_in, seasons)), len(model.shocks)), axis=0)

    def advance(
        self, states: np.ndarray, ancestors: np.ndarray, shocks: np.ndarray, season: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """One step under shocks (period and shock, path): the new states, and the variables (variable, path)."""
        count = len(ancestors)
        size = count if self.plain else padded(count)
        own, draws = np.zeros(size, np.int32), aligned_zeros((len(shocks), size))
        own[:count], draws[:, :count] = ancestors, shocks
        after, outputs = aligned_zeros((size, states.shape[1]), states.dtype), aligned_zeros((len(self.names), size))
        self.kernel.advance(states, own, draws, season, after, outputs, 0, size)

        low, high = self.space.domain.T[..., None]
        seen = outputs[: len(low), :count]
        self.outside = max(self.outside, ((seen < low) | (seen > high)).any(axis=0).mean())
        kept = outputs[self.rows, :count]
        if not np.isfinite(kept).all():
            name = self.names[self.rows[np.argwhere(~np.isfinite(kept))[0, 0]]]
            raise InputError(f"{name} is not finite on some paths: choose smaller shocks, or check the model's step")
        return after[:count], kept

    def follow(self, states: np.ndarray, shocks: np.ndarray, seasons: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The last states, and the variables (step, variable, path), under shocks (path, model period, shock)."""
        flat, own = shocks.reshape(len(states), -1).T, np.arange(len(states))
        values, used = np.empty((len(seasons), len(self.rows), len(states))), 0
        for t, season in enumerate(seasons):
            count = self.space.shock_count(season)
            states, values[t] = self.advance(states, own, flat[used : used + count], season)
            used += count
        return states, values

    def measure(
        self,
        states: np.ndarray,
        shocks: np.ndarray,
        seasons: Sequence[int],
        first_errors: np.ndarray | None,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """What `follow` gives, with the observables as measured, given the errors' v at the first step."""
        model = self.space.model
        observed = {j: row for j, row in enumerate(self.rows) if row < len(model.observables)}
        if model.log_density is None:
            values = self.follow(states, shocks, seasons)[1]
            errors = self.space.errors.draw(values[:, 0].shape, rng, first_errors)
            for j, row in observed.items():
                values[:, j] += errors[..., row]
            return values
        if observed and not model.drawable:
            raise InputError(
                f"{model.name} has its own density, so its measurement errors cannot be drawn: give it a `draw` "
                "function, or ask for a variable that is not an observable"
            )
        whole = copy.copy(self)  # a draw may depend on every output
        whole.rows = [*self.rows, *range(len(model.outputs))]
        values, outputs = np.split(whole.follow(states, shocks, seasons)[1], [len(self.rows)], axis=1)
        self.outside = whole.outside
        if observed:
            measured = self.space.measured(outputs.transpose(0, 2, 1), rng)
            values[:, list(observed)] = measured[..., list(observed.values())].transpose(0, 2, 1)
        return values


def domain_warnings(outside: float) -> list[str]:
    if outside < _OUTSIDE_THAT_MATTERS:
        return []
    return [
        f"At worst {outside:.0%} of the paths are outside the domain on which the policy was solved. "
        "The policy is a guess out there."
    ]
