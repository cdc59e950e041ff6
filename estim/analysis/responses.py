"""Generalized impulse responses (Koop, Pesaran and Potter, 1996).

A response is the mean gap between two paths that share their starting state and all their shocks, save for an
impulse added to the first. In a nonlinear model it depends on that state, and on the impulse's sign and size.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..filters.methods import Filter
from ..numerics.draws import child_seed
from ..statespace.observations import seasons_of
from .origins import last_states
from .paths import Projector
from .subject import Subject


def responses(
    subject: Subject,
    shock: str,
    sizes: Sequence[float],
    variables: Sequence[str],
    horizon: int,
    level: float,
    paths: int,
    chosen: Filter,
    seed: int,
) -> tuple[pd.DataFrame, float]:
    """From the subject's last date. Also the share of paths outside the policy's domain."""
    model, pairs = subject.model, max(-(-paths // (2 * len(subject.points))), 2)
    seasons = seasons_of(model, subject.dates[-1] + 1, horizon)
    gaps, outside = [], []
    for k, space in enumerate(subject.spaces()):
        projector = Projector(space, variables)
        states = last_states(projector, subject.observations, chosen, child_seed(seed, 0, k), 2 * pairs)[0]
        # All draws of the parameters meet the same shocks, so that the band shows their uncertainty alone.
        shocks = projector.normals(np.random.default_rng(child_seed(seed, 1)), seasons, 2 * pairs)
        impulse = np.zeros(shocks.shape[1:])
        impulse[0, list(model.shocks).index(shock)] = 1
        base, *hit = (projector.follow(states, shocks + size * impulse, seasons)[1] for size in (0, *sizes))
        gaps.append(np.mean(np.split(np.array(hit) - base, 2, axis=-1), axis=0))
        outside.append(projector.outside)

    by_pair = np.array(gaps).transpose(0, 4, 3, 1, 2)  # (draw, pair, variable, size, step)
    index = pd.MultiIndex.from_product([variables, sizes, range(1, horizon + 1)], names=["variable", "size", "horizon"])
    table = index.to_frame(index=False).assign(
        response=by_pair.mean(axis=(0, 1)).ravel(),
        error=by_pair.mean(axis=0).std(axis=0, ddof=1).ravel() / pairs**0.5,
    )
    if subject.draws:
        low, high = np.quantile(by_pair.mean(axis=1), [(1 - level) / 2, (1 + level) / 2], axis=0)
        table = table.assign(low=low.ravel(), high=high.ravel())
    return table, float(np.mean(outside))
