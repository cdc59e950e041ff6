"""Share a whole among its causes, so that the parts add up exactly."""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

_MOST_CAUSES = 6  # Shapley values need every subset of them
INTERACTION = "interaction"


def attribute(
    value: Callable[[np.ndarray], np.ndarray], causes: Sequence[str], additive: bool
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The value with no cause, and each cause's part of the rest. `value` gets a flag for each cause.

    Parts are Shapley values. With too many causes they are the effects of each alone, and their interaction.
    """
    count = len(causes)
    if additive or count > _MOST_CAUSES:
        base = value(np.zeros(count, bool))
        parts = {name: value(on) - base for name, on in zip(causes, np.eye(count, dtype=bool), strict=True)}
        if not additive:
            parts[INTERACTION] = value(np.ones(count, bool)) - base - sum(parts.values())
        return base, parts
    values = {on: value(np.array(on)) for on in product([False, True], repeat=count)}
    base = values[(False,) * count]
    parts = {name: np.zeros_like(base) for name in causes}
    for on, found in values.items():
        for k in np.flatnonzero(on).tolist():
            without = values[(*on[:k], False, *on[k + 1 :])]
            parts[causes[k]] += (found - without) / (count * math.comb(count - 1, sum(on) - 1))
    return base, parts
