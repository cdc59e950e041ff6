"""The means of a model's states and details, given the data up to each date."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_count, check_seed
from ..filters.base import choose_filter
from ..filters.bootstrap import ParticleFilter
from ..runs.arguments import Params, dataset_of, read_params, solved
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data, prepare
from .methods.origins import filtered_draws
from .methods.paths import Projector

_MOST_DRAWS = 10_000


class Filtered(NamedTuple):
    """Each has a row per date. `outputs` has the model's details too."""

    outputs: pd.DataFrame
    states: pd.DataFrame


def filtered(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    params: Params = None,
    filter: str = "guided",
    particles: int | None = None,
    draws: int = 64,
    accuracy: str = "converged",
    seed: int = 0,
    threads: int = 1,
) -> Filtered:
    """The mean of every state, output and detail, given the data up to each date.

    `loglik` gives those of the outputs alone, from all the particles.

    Args:
        draws: How many particles are drawn at each date, for these means.
    """
    params = read_params(params)
    space = solved(model, params, accuracy, data)
    observations = prepare(space.model, dataset_of(space.model, data, mask, params.run).frame)
    chosen = choose_filter(space.model, filter, particles, threads=threads)
    if not isinstance(chosen, ParticleFilter):
        raise InputError(f"the {chosen.name} filter has no particles to draw from: choose 'guided' or 'bootstrap'")
    names = [*space.model.outputs, *space.model.details]
    steps = range(observations.learning_steps, len(observations.values))
    draws = check_count("draws", draws, 1, _MOST_DRAWS)
    with threadpool_limits(1):
        found = filtered_draws(
            Projector(space, names, plain=True), observations, chosen, check_seed(seed), draws, steps
        )
        outputs, states = zip(*((drawn.values.mean(axis=1), drawn.states.mean(axis=0)) for drawn in found), strict=True)
    dates = observations.frame.index
    return Filtered(pd.DataFrame(np.array(outputs), dates, names), pd.DataFrame(np.array(states), dates, space.states))
