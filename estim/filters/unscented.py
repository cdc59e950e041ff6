"""The unscented filter: a normal distribution, carried through the model's step by points √3 sd out along each axis.

The covariance is built from first and second differences, so it cannot turn negative in many dimensions. The axes are
a Cholesky factor, which moves smoothly with the parameters. A large model with a `summary` keeps only the variation
of its state that its outputs and errors explain, and runs on its fastest kernel. A step then costs as much as a few
dozen particles, whatever the number of states.
"""

import math

import numpy as np

from ..numerics.caching import cached_njit
from ..numerics.draws import BLOCK, padded
from ..numerics.memory import aligned_zeros
from ..statespace.measurement import LinearForm
from ..statespace.observations import Observations
from ..statespace.schedule import schedule_of
from ..statespace.space import StateSpace
from .base import Filter
from .normal import carry_errors, compress, condition
from .weights import SUMS

REACH = math.sqrt(3)  # matches a normal distribution's fourth moment
_MANY = 16  # states, beyond which a model with a summary gets fewer axes than states
_NEGLIGIBLE = {"float64": 1e-14, "float32": 1e-8}  # a share of a variance that is within a kernel's rounding


class UnscentedFilter(Filter):
    needs_normal_errors = True

    def start(self, space: StateSpace, observations: Observations, keys: np.ndarray, guide: None = None) -> "Unscented":
        return Unscented(space, observations)


class Unscented:
    """After a step, `outputs` has those of its `count` points. `filtered` and `errors` have a mean, and then axes."""

    def __init__(self, space: StateSpace, observations: Observations) -> None:
        model, self._schedule = space.model, schedule_of(space, observations)
        self._space, self._learning_steps = space, observations.learning_steps
        states, outputs, errors = len(space.states), len(model.outputs), len(space.errors.form.root)
        reduced = states > _MANY and bool(model.summary) and not model.linear
        self._kernel = space.kernel if reduced else space.plain
        self._block = 1 if self._kernel is space.plain else getattr(self._kernel, "block", BLOCK)

        # The first step's axes are the first state's own normals.
        normals = aligned_zeros((states, padded(1 + 2 * (states + space.most_shocks))))
        normals[:, 1 : 1 + 2 * states] = np.kron(np.eye(states), [REACH, -REACH])
        first = self._kernel.start(normals)
        width, self._axes_count = first.shape[1], states
        self._bounds = space.state_bounds if self._kernel is space.plain else np.zeros((2, 0))
        self._pivots = np.zeros(0, int)
        if reduced:  # with the errors' rows counted from the end
            self._pivots = np.array(list(dict.fromkeys([*space.summary, *range(-errors, 0), *range(outputs)])))
        rank = len(self._pivots) or states + errors

        size = padded(1 + 2 * (max(states, rank) + space.most_shocks))
        self._before, self._after = (aligned_zeros((size, width), first.dtype) for _ in range(2))
        self._before[: len(first)] = first
        self._shocks, self.outputs = aligned_zeros((space.most_shocks, size)), aligned_zeros((outputs, size))
        self._own = np.arange(size, dtype=np.int32)
        self.filtered, self.errors = np.zeros((outputs, 1 + rank)), np.zeros((errors, 1 + rank))
        self._negligible = _NEGLIGIBLE[first.dtype.name]
        self.predictions = np.empty((len(observations.values), 2, observations.values.shape[1]))

    def assimilate(self, step: int, season: int, observed: np.ndarray, report: np.ndarray) -> None:
        shocks = self._shocks[: self._space.shock_count(season)]
        form = self._schedule.errors_at(step).form
        self.count = count = _place_shocks(shocks, self._axes_count, self._schedule.scale_at(step))
        last = -(-count // self._block) * self._block
        self._kernel.advance(self._before, self._own, shocks, season, self._after, self.outputs, 0, last)
        _absorb(
            self.outputs, self._after, count, observed, *form, step <= self._learning_steps, self._space.domain,
            self._pivots, self._negligible, self._bounds, len(self._shocks), self.filtered, self.errors, self._before,
            report, self.predictions[step],
        )  # fmt: skip
        self._axes_count = self.errors.shape[1] - 1


@cached_njit()
def _place_shocks(shocks: np.ndarray, axes: int, scale: float) -> int:
    """The points are the centre, a pair for each axis of the state, and a pair for each shock. Returns how many."""
    shocks[:] = 0
    for j in range(len(shocks)):
        shocks[j, 1 + 2 * (axes + j)] = REACH * scale
        shocks[j, 2 + 2 * (axes + j)] = -REACH * scale
    return 1 + 2 * (axes + len(shocks))


@cached_njit(fastmath=SUMS)
def _place_states(distribution: np.ndarray, bounds: np.ndarray, shocks: int, points: np.ndarray) -> None:
    """`distribution` has the mean in its first row, and then the axes."""
    for point in range(2 * (len(distribution) + shocks) - 1):
        row = (point + 1) // 2 if point < 2 * len(distribution) - 1 else 0
        reach = 0.0 if row == 0 else REACH if point % 2 else -REACH
        for k in range(distribution.shape[1]):
            points[point, k] = distribution[0, k] + reach * distribution[row, k]
        for k in range(bounds.shape[1]):
            points[point, k] = min(max(points[point, k], bounds[0, k]), bounds[1, k])


@cached_njit(fastmath=SUMS, error_model="numpy")
def differences(values: np.ndarray, pairs: int, mean: np.ndarray, root: np.ndarray) -> None:
    """Of `values` (variable, point). The root has a column for each first difference, then for each second."""
    for k in range(len(values)):
        centre, total = values[k, 0], 0.0
        for j in range(pairs):
            up, down = values[k, 1 + 2 * j] - centre, values[k, 2 + 2 * j] - centre
            root[k, j] = (up - down) * (0.5 / REACH)
            root[k, pairs + j] = (up + down) * (math.sqrt(2) / 6)
            total += up + down
        mean[k] = centre + total / 6


@cached_njit(fastmath=SUMS, error_model="numpy")
def _absorb(
    outputs: np.ndarray,
    states: np.ndarray,
    count: int,
    observed: np.ndarray,
    loading: np.ndarray,
    sd: np.ndarray,
    transition: np.ndarray,
    impact: np.ndarray,
    first_root: np.ndarray,
    afresh: bool,
    domain: np.ndarray,
    pivots: np.ndarray,
    negligible: float,
    bounds: np.ndarray,
    shocks: int,
    filtered: np.ndarray,
    errors: np.ndarray,
    points: np.ndarray,
    report: np.ndarray,
    predictions: np.ndarray,
) -> None:
    """From the `count` points after a step, through its data, to the next step's `points` and `errors`.

    With `pivots`, the state is updated as weights on the points, which are far fewer than its entries.
    """
    after = np.empty((count, states.shape[1]))
    for point in range(count):
        for k in range(states.shape[1]):
            after[point, k] = states[point, k]
    carried = np.eye(count) if pivots.size else np.ascontiguousarray(after.T)
    first, last, used = len(outputs), len(outputs) + len(carried), count - 1
    mean, root = np.zeros(last + len(errors)), np.zeros((last + len(errors), used + len(errors)))
    differences(outputs, count // 2, mean, root)
    differences(carried, count // 2, mean[first:], root[first:])
    if len(errors):
        if not afresh:
            mean[last:] = errors[:, 0]
            root[last:, : errors.shape[1] - 1] = errors[:, 1:]
        used = carry_errors(mean, root, used, LinearForm(loading, sd, transition, impact, first_root), afresh)
    condition(mean, root, used, observed, loading, sd, domain, report, predictions, np.empty((1, used)))

    axes = np.empty((len(mean), errors.shape[1] - 1))
    compress(root, used, pivots % len(mean) if pivots.size else np.arange(first, len(mean)), negligible, axes)
    state = np.empty((errors.shape[1], last - first))
    for k in range(len(mean)):
        distribution = filtered[k] if k < first else state[:, k - first] if k < last else errors[k - last]
        distribution[0] = mean[k]
        for axis in range(axes.shape[1]):
            distribution[1 + axis] = axes[k, axis]
    if pivots.size:
        state = state @ after
    _place_states(state, bounds, shocks, points)
