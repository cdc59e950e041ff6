"""History again, under other parameters.

Paths of the first state and the shocks are drawn given all the data, under the estimate. Each is replayed twice:
as it was, and with the changes. Agents know the new parameters at once, and expect them to last.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..filters.methods import Filter, learn_guide
from ..filters.smoothing import draw_paths
from ..numerics.draws import child_seed
from ..statespace.space import StateSpace
from .origins import linear_paths
from .paths import Projector
from .subject import Subject

_PATHS_A_PASS = 2


def _smoothed(
    subject: Subject, paths: int, chosen: Filter, seed: int
) -> Iterator[tuple[StateSpace, np.ndarray, np.ndarray]]:
    """First states and shocks for each point. One point gets the paths that `estim.smooth` draws with this seed."""
    observations, count = subject.observations, -(-paths // len(subject.points))
    for k, space in enumerate(subject.spaces()):
        if chosen.name == "kalman":
            yield space, *linear_paths(space, observations, child_seed(seed, k), count)
            continue
        guide = learn_guide(space, observations, chosen, child_seed(seed, 0))
        passes = [
            draw_paths(space, observations, chosen, guide, child_seed(seed, 1, k * count + done), size)
            for done in range(0, count, _PATHS_A_PASS)
            for size in [min(_PATHS_A_PASS, count - done)]
        ]
        yield space, np.concatenate([first for first, _ in passes]), np.concatenate([shocks for _, shocks in passes])


def replay(
    subject: Subject,
    changes: Mapping[str, float],
    since: pd.Period | None,
    variables: Sequence[str],
    level: float,
    paths: int,
    chosen: Filter,
    seed: int,
) -> tuple[pd.DataFrame, float]:
    """A row per variable and date in published units, and the share of paths outside the changed policy's domain."""
    model, seasons, skipped = subject.model, subject.observations.seasons, subject.observations.learning_steps
    switch = 0 if since is None else skipped + (since - subject.dates[0]).n
    unchanged = sum(map(model.periods_in, seasons[:switch]))
    histories: list[np.ndarray] = []
    others: list[np.ndarray] = []
    outside = []
    for space, first, shocks in _smoothed(subject, paths, chosen, seed):
        old = Projector(space, variables, plain=True)
        new = Projector(StateSpace(model, {**space.params, **changes}, subject.accuracy), variables, plain=True)
        states, before = old.follow(first, shocks[:, :unchanged], seasons[:switch])
        for projector, parts in ((old, histories), (new, others)):
            after = projector.follow(states, shocks[:, unchanged:], seasons[switch:])[1]
            parts.append(np.concatenate([before, after])[skipped:])
        outside.append(new.outside)

    history, other = (np.concatenate(parts, axis=-1).swapaxes(0, 1) for parts in (histories, others))
    trend, names = subject.dataset.trend, list(variables)
    for j, name in enumerate(variables):
        for values in (history, other) if name in trend else ():
            names[j], values[j] = subject.dataset.published(name, values[j] + trend[[name]].to_numpy())
    low, high = np.quantile(other - history, [(1 - level) / 2, (1 + level) / 2], axis=-1)
    index = pd.MultiIndex.from_product([names, subject.dates], names=["variable", "date"])
    table = index.to_frame(index=False).assign(
        history=history.mean(axis=-1).ravel(),
        counterfactual=other.mean(axis=-1).ravel(),
        difference=(other - history).mean(axis=-1).ravel(),
        low=low.ravel(),
        high=high.ravel(),
    )
    return table, float(np.mean(outside))
