"""The draws in ArviZ's layout. xarray writes it, so that every version of ArviZ reads it."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import SolveError
from ..likelihood.objective import Objective
from ..parameters import Transform
from ..statespace.simulation import follow
from .adaptation.target import Target
from .base import Draws

_PRIOR_DRAWS = 2000
_PREDICTIVE_DRAWS = 100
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


def _terms(objective: Objective, point: list[float], seed: int, particles: int, anchor: list[float]) -> Any:
    """A task: each date's log density, given the dates before."""
    dates = len(objective.observations.frame)
    return objective.value(point, seed, particles, anchor, dates).blocks or [np.nan] * dates


def _dataset(names: list[str], values: np.ndarray, **coords: Any) -> xr.Dataset:
    """`values` has the coordinates' dimensions, and then one for the names."""
    stored = stored_names(names, [*_DIMENSIONS, *coords])
    variables = {
        stored[j]: (tuple(coords), values[..., j], {} if stored[j] == name else {"long_name": name})
        for j, name in enumerate(names)
    }
    return xr.Dataset(variables, coords)


def assemble(target: Target, draws: Draws, values: np.ndarray) -> xr.DataTree:
    """`values` are the draws on the parameters' own scale."""
    evaluator, objective, (chains, count, size) = target.evaluator, target.evaluator.objective, values.shape
    transform, frame = objective.transform, objective.observations.frame
    dates: Any = frame.index
    date = np.array([f"{day.year:04d}-{day.month:02d}" for day in dates.asfreq("M", how="S")], "datetime64[s]")
    chain, draw = np.arange(chains), np.arange(count)
    prior = target.priors.draw(target.rng, _PRIOR_DRAWS)[None]
    stats = {name: (_DIMENSIONS, stat) for name, stat in draws.stats.items()}
    groups = {
        "posterior": _dataset(transform.names, values, chain=chain, draw=draw),
        "sample_stats": xr.Dataset(stats, {"chain": chain, "draw": draw}),
        "prior": _dataset(transform.names, transform.bounded(prior), chain=[0], draw=np.arange(_PRIOR_DRAWS)),
        "observed_data": _dataset(list(frame.columns), frame.to_numpy(), date=date),
    }
    evaluator.stage = "computing the likelihood by date"
    kept = _thinned(count, target.budget / chains)
    points, places = np.unique(draws.points[:, kept].reshape(-1, size), axis=0, return_inverse=True)
    anchors = [target.mixture.components[k].anchor for k in target.mixture.modes_of(points)]
    tasks = [(x, target.rng.integers(2**62), target.particles, at) for x, at in zip(points, anchors, strict=True)]
    terms = np.array(evaluator.workers.compute(_terms, tasks))[places].reshape(chains, len(kept), -1, 1)
    seen = frame.notna().any(axis=1).to_numpy()  # a date with no data has nothing to leave out
    groups["log_likelihood"] = _dataset(["data"], terms[:, :, seen], chain=chain, draw=kept, date=date[seen])

    for group, points in {"posterior": draws.points, "prior": prior}.items() if objective.model.drawable else ():
        kept = _thinned(points.shape[1], min(_PREDICTIVE_DRAWS, chains * count) / len(points))
        batch = [(point, target.rng.integers(2**62)) for point in points[:, kept].reshape(-1, size)]
        samples = np.reshape(evaluator.workers.compute(_replicate, batch), (len(points), len(kept), *frame.shape))
        coordinates = {"chain": np.arange(len(points)), "draw": kept, "date": date}
        groups[f"{group}_predictive"] = _dataset(list(frame.columns), samples, **coordinates)
    return xr.DataTree.from_dict(groups)


def _thinned(count: int, wanted: float) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, math.ceil(wanted)).astype(int))


def keep_stored(stored: xr.DataTree, draws: Draws, values: np.ndarray, transform: Transform) -> None:
    """Put a shorter run's draws in place of the first ones.

    They are the same, unless another version or another processor drew them. Both are then draws of one posterior.
    """
    old = values_of(stored, "posterior", transform.names)
    first = slice(len(old)), slice(old.shape[1])  # a stored run of emcee may have a single ensemble
    if old.shape == values[first].shape and not np.array_equal(old, values[first]):
        values[first], draws.points[first] = old, transform.unbounded(old)
        for name, stat in draws.stats.items():
            stat[first] = stored["sample_stats"][name].to_numpy()
