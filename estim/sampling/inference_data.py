"""The draws in ArviZ's layout. xarray writes it, so that every version of ArviZ reads it."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import SolveError
from ..likelihood.objective import Objective
from ..parameters import Transform
from ..statespace.simulation import follow
from .target import Draws, Target

_PRIOR_DRAWS, _PREDICTIVE_DRAWS = 2000, 100
_DIMENSIONS = ("chain", "draw")


def _replicate(objective: Objective, point: list[float], seed: int) -> np.ndarray:
    """A task: a new sample (date, observable) from the model, with its measurement errors."""
    rng, model, observations = np.random.default_rng(seed), objective.model, objective.observations
    try:
        space = objective.solve(np.array(point))
    except (OverflowError, SolveError):  # only a stuck chain stands on such a point
        return np.full(observations.frame.shape, np.nan)
    first = space.plain.start(rng.standard_normal((len(space.states), 1)))
    shocks = rng.standard_normal((1, sum(map(model.periods_in, observations.seasons)), len(model.shocks)))
    outputs = follow(space, first, shocks, observations.seasons)[1][observations.learning_steps :, 0]
    return space.measured(outputs, rng)


def _dataset(names: list[str], values: np.ndarray, **coords: Any) -> xr.Dataset:
    """`values` has the coordinates' dimensions, and then one for the names."""
    return xr.Dataset({name: (tuple(coords), values[..., j]) for j, name in enumerate(names)}, coords)


def assemble(target: Target, draws: Draws) -> xr.DataTree:
    objective, (chains, count, _) = target.probe.objective, draws.points.shape
    transform, frame = objective.transform, objective.observations.frame
    dates: Any = frame.index
    date = np.array([f"{day.year:04d}-{day.month:02d}" for day in dates.asfreq("M", how="S")], "datetime64[s]")
    chain, draw = np.arange(chains), np.arange(count)
    prior = transform.bounded(target.priors.draw(target.rng, _PRIOR_DRAWS))[None]
    groups = {
        "posterior": _dataset(transform.names, transform.bounded(draws.points), chain=chain, draw=draw),
        "sample_stats": xr.Dataset(
            {k: (_DIMENSIONS, v) for k, v in draws.stats.items()}, {"chain": chain, "draw": draw}
        ),
        "prior": _dataset(transform.names, prior, chain=[0], draw=np.arange(_PRIOR_DRAWS)),
        "observed_data": _dataset(list(frame.columns), frame.to_numpy(), date=date),
    }
    if objective.model.drawable:
        thinned = np.unique(np.linspace(0, count - 1, -(-_PREDICTIVE_DRAWS // chains)).astype(int))
        points = draws.points[:, thinned].reshape(-1, len(transform.names))
        found = target.probe.workers.compute(_replicate, [(point, target.rng.integers(2**62)) for point in points])
        samples = np.array(found).reshape(chains, len(thinned), *frame.shape)
        groups["posterior_predictive"] = _dataset(list(frame.columns), samples, chain=chain, draw=thinned, date=date)
    return xr.DataTree.from_dict(groups)


def keep_stored(stored: xr.DataTree, tree: xr.DataTree, draws: Draws, transform: Transform) -> Draws:
    """Put a shorter run's draws in place of the first ones, in the tree and in what is returned.

    They are the same, unless another version or another processor drew them. Both are then draws of one posterior.
    """
    count = stored["posterior"].sizes["draw"]
    old = np.stack([stored["posterior"][name].to_numpy() for name in transform.names], axis=-1)
    if old.shape != draws.points[:, :count].shape or np.array_equal(old, transform.bounded(draws.points[:, :count])):
        return draws
    for group in ("posterior", "sample_stats"):
        for name in map(str, stored[group].data_vars):
            tree[group][name].to_numpy()[:, :count] = stored[group][name].to_numpy()
    points = np.concatenate([transform.unbounded(old), draws.points[:, count:]], axis=1)
    return draws._replace(points=points, stats={name: tree["sample_stats"][name].to_numpy() for name in draws.stats})
