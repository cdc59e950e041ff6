"""A model's equations to first order around its steady state.

Derivatives are taken by the complex step, so they are exact to rounding. All of them come from one call of the
equations, in which each variable has an extra last axis: a number is (point,), and a vector is (entry, point).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, SolveError
from ..parameters import as_identifier, check_name
from .saddle import saddle_path

_STEP = 1e-30
_REAL_STEPS = np.array([1e-5, 1e-8, 1e-11])  # one of them must confirm the complex step
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Rules:
    """x′ = `transition` x + `impact` e, where x is the states less their steady values, end to end in their order.

    `slopes[name]` x is any variable's gap from `steady[name]`. `roots` has the sizes of the system's eigenvalues in
    rising order, and `residual` is the steady state's largest, relative to its equation's slopes.
    """

    transition: np.ndarray
    impact: np.ndarray
    steady: Mapping[str, np.ndarray]
    slopes: Mapping[str, np.ndarray]
    roots: np.ndarray
    residual: float

    def linearize(self, function: Callable[[Any], Any]) -> tuple[np.ndarray, np.ndarray]:
        """The steady values of what `function(now)` returns, and their slopes (value, state)."""
        values, slopes, _ = differentiate(lambda z: function(unpack(z, self.steady)), *end_to_end(self))
        return values, slopes


def end_to_end(rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """All the variables' steady values in one vector, and their slopes in one matrix."""
    return _level(rules.steady), np.vstack([rules.slopes[name] for name in rules.steady])


def _level(steady: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.concatenate([value.ravel() for value in steady.values()])


def on_rows(residual: Callable[[Any, Any], Any], steady: Mapping[str, np.ndarray]) -> Callable[[np.ndarray], Any]:
    """The residual as a function of one array, which has this period's variables above the next one's."""
    return lambda z: residual(*(unpack(half, steady) for half in np.split(z, 2)))


def first_order(
    residual: Callable[[Any, Any], Any],
    *,
    states: Mapping[str, ArrayLike],
    jumps: Mapping[str, ArrayLike],
    shocks: Sequence[Mapping[str, ArrayLike]],
) -> Rules:
    """The one stable solution of E `residual(now, later)` = 0, to first order.

    It raises a `SolveError` if there are many stable solutions, or none.

    Args:
        residual: Returns a list or a dict of expressions, with as many entries in all as the variables have.
        states: The steady value, a number or a vector, of each variable that is known a period ahead, up to the shocks.
        jumps: The same for all other variables.
        shocks: For each independent shock, what one standard deviation of it adds to which states.
    """
    steady = _steady(states, jumps)
    level = _level(steady)
    size, known = len(level), sum(steady[name].size for name in states)
    impact = _impact(shocks, {name: steady[name] for name in states})
    values, slopes, labels = differentiate(on_rows(residual, steady), np.tile(level, 2), np.eye(2 * size))
    if len(values) != size:
        raise InputError(f"`residual` gives {len(values)} equations for {size} variables: there must be one for each")
    gaps = np.abs(values) / (np.abs(slopes) @ np.maximum(np.abs(np.tile(level, 2)), 1) + 1e-300)
    if gaps.max() > _TOLERANCE:
        worst = gaps.argmax()
        raise SolveError(f"the steady state does not solve {labels[worst]}, whose residual is {values[worst]:.3g}")
    transition, policy, roots = saddle_path(slopes[:, size:], slopes[:, :size], known)
    responses = _by_name(np.vstack([np.eye(known), policy]), steady)
    return Rules(transition, impact, steady, responses, roots, float(gaps.max()))


def _steady(states: Mapping[str, ArrayLike], jumps: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    if not (isinstance(states, Mapping) and states and isinstance(jumps, Mapping)):
        raise InputError('`states` and `jumps` map names to steady values, as in {"k": 3.0}, with at least one state')
    if both := [name for name in states if name in jumps]:
        raise InputError(f"{both[0]} is both a state and a jump: drop it from one of the two")
    steady = {name: np.array(value, float) for name, value in {**states, **jumps}.items()}
    for name, value in steady.items():
        if value.ndim > 1 or value.size == 0:
            raise InputError(f"the steady value of {name} must be a number or a vector, not of shape {value.shape}")
        if not np.isfinite(value).all():
            raise SolveError(f"the steady value of {name} is not finite")
    return steady


def _impact(shocks: Sequence[Mapping[str, ArrayLike]], states: Mapping[str, np.ndarray]) -> np.ndarray:
    if not all(isinstance(shock, Mapping) for shock in shocks):
        raise InputError('`shocks` is a list with a dict for each shock, as in [{"z": 0.01}]')
    impact = np.zeros((sum(value.size for value in states.values()), len(shocks)))
    rows = _by_name(impact, states)
    for column, shock in enumerate(shocks):
        for name, size in shock.items():
            if np.shape(size) not in ((), states[check_name(name, states, "state")].shape):
                raise InputError(f"a shock to {name} must be one number, or one for each entry of that state")
            rows[name][..., column] = size
    return impact


def _by_name(rows: np.ndarray, steady: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Views of the rows (variable, point), by name."""
    parts, first = {}, 0
    for name, value in steady.items():
        parts[name] = rows[first : first + value.size] if value.ndim else rows[first]
        first += value.size
    return parts


def unpack(rows: np.ndarray, steady: Mapping[str, np.ndarray]) -> SimpleNamespace:
    return SimpleNamespace(**{as_identifier(name): part for name, part in _by_name(rows, steady).items()})


def differentiate(
    function: Callable[[np.ndarray], Any], level: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The values at `level`, their slopes along each column of `directions`, and a label for each."""
    count = directions.shape[1]
    reach = (np.abs(directions) / np.maximum(np.abs(level), 1)[:, None]).max(axis=0)
    mix = (1.5 + np.cos(np.arange(count))) / np.where(reach > 0, reach, 1)
    real = np.outer(directions @ mix, _REAL_STEPS)
    points = level[:, None] + np.hstack([1j * _STEP * directions, real, -real])
    with np.errstate(all="ignore"):
        try:
            found, labels = stack(function(points), points.shape[1])
        except TypeError as error:
            raise InputError(f"the equations must take arrays of complex numbers, as NumPy's do ({error})") from error
        values, slopes = found[:, 0].real, found[:, :count].imag / _STEP
        # The root or the log of a negative number is finite here, with an imaginary part far beyond the step.
        if (faulty := ~np.isfinite(values) | ~(np.abs(slopes) < 1e-6 / _STEP).all(axis=1)).any():
            raise SolveError(f"{labels[faulty.argmax()]} has no finite value and slope at the steady state")
        up, down = np.split(found[:, count:].real, 2, axis=1)
        misses = np.abs((up - down) / (2 * _REAL_STEPS) - (slopes @ mix)[:, None])
        allowed = 1e-3 * np.abs(slopes) @ mix + 1e-10 * np.abs(values)
    if (rough := ~(misses <= allowed[:, None]).any(axis=1)).any():
        raise SolveError(
            f"{labels[rough.argmax()]} cannot be differentiated at the steady state: "
            "look for a kink there, or for abs, real or float, which drop the imaginary part"
        )
    return values, slopes, labels


def stack(given: Any, points: int) -> tuple[np.ndarray, list[str]]:
    """What a user's function returned, as an array (entry, point)."""
    if not isinstance(given, Mapping):
        given = dict(enumerate(given if isinstance(given, list | tuple) else [given], 1))
    parts, labels = [], []
    for name, part in given.items():
        if np.ndim(part) not in (1, 2) or np.shape(part)[-1] != points:
            raise InputError(
                f"expression {name!r} has the shape {np.shape(part)}, and needs the variables' last axis, of "
                f"{points} points: sum a vector with axis=0, and give a vector of constants as a column"
            )
        parts.append(np.reshape(part, (-1, points)))
        labels += [f"expression {name!r}"] * len(parts[-1])
    if not parts:
        raise InputError("the function returned no expression")
    return np.vstack(parts), labels
