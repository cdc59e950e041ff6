"""The draws in ArviZ's layout. xarray writes it, so that every version of ArviZ reads it."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import SolveError
from ..likelihood.objective import Objective
from ..parameters import Transform
from ..statespace.simulation import follow
from .base import Draws, Target

_PRIOR_DRAWS, _PREDICTIVE_DRAWS = 2000, 100
_DIMENSIONS = ("chain", "draw")


def stored_names(names: Sequence[str], dimensions: Sequence[str] = _DIMENSIONS) -> list[str]:
    """What the variables are called in the file. netCDF allows no slash in a name, and no name of a dimension."""
    found: list[str] = []
    for name in names:
        stored = name.replace("/", "_over_").replace("\0", "_")
        while stored in (*dimensions, *found, "", ".", "..") or (stored != name and stored in names):
            stored += "_"
        found.append(stored)
    return found


def values_of(tree: xr.DataTree, group: str, names: Sequence[str]) -> np.ndarray:
    """(chain, draw, parameter)"""
    return np.stack([tree[group][name].to_numpy() for name in stored_names(names)], axis=-1)


def as_netcdf(tree: xr.DataTree) -> bytes:
    """In memory, because HDF5 crashes the interpreter when the disk is full."""
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()


def _replicate(objective: Objective, point: list[float], seed: int) -> np.ndarray:
    """A task: a new sample (date, observable) from the model, with its measurement errors."""
    rng, model, observations = np.random.default_rng(seed), objective.model, objective.observations
    try:
        space = objective.solve(np.array(point))
        first = space.plain.start(rng.standard_normal((len(space.states), 1)))
        shocks = rng.standard_normal((1, sum(map(model.periods_in, observations.seasons)), len(model.shocks)))
        outputs = follow(space, first, shocks, observations.seasons)[1][observations.learning_steps :, 0]
    except (OverflowError, SolveError):  # a stuck chain's point, or shocks that the step cannot take
        return np.full(observations.frame.shape, np.nan)
    return space.measured(outputs, rng)


def _dataset(names: list[str], values: np.ndarray, **coords: Any) -> xr.Dataset:
    """`values` has the coordinates' dimensions, and then one for the names."""
    stored = stored_names(names, [*_DIMENSIONS, *coords])
    variables = {
        stored[j]: (tuple(coords), values[..., j], {} if stored[j] == name else {"long_name": name})
        for j, name in enumerate(names)
    }
    return xr.Dataset(variables, coords)


def assemble(target: Target, draws: Draws) -> xr.DataTree:
    objective, (chains, count, _) = target.evaluator.objective, draws.points.shape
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
        found = target.evaluator.workers.compute(_replicate, [(point, target.rng.integers(2**62)) for point in points])
        samples = np.array(found).reshape(chains, len(thinned), *frame.shape)
        groups["posterior_predictive"] = _dataset(list(frame.columns), samples, chain=chain, draw=thinned, date=date)
    return xr.DataTree.from_dict(groups)


def keep_stored(stored: xr.DataTree, tree: xr.DataTree, draws: Draws, transform: Transform) -> Draws:
    """Put a shorter run's draws in place of the first ones, in the tree and in what is returned.

    They are the same, unless another version or another processor drew them. Both are then draws of one posterior.
    """
    old = values_of(stored, "posterior", transform.names)
    first = slice(len(old)), slice(old.shape[1])  # a stored run of emcee may have a single ensemble
    if old.shape != draws.points[first].shape or np.array_equal(old, transform.bounded(draws.points[first])):
        return draws
    for group in ("posterior", "sample_stats"):
        for name in map(str, stored[group].data_vars):
            tree[group][name].to_numpy()[first] = stored[group][name].to_numpy()
    points = draws.points.copy()
    points[first] = transform.unbounded(old)
    return draws._replace(points=points, stats={name: tree["sample_stats"][name].to_numpy() for name in draws.stats})
