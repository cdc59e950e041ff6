"""What a run records about its model: enough to write the report without it, and to notice that it changed."""

from typing import Any

import numpy as np
import pandas as pd

from ..likelihood.penalties import amount
from ..numerics.draws import BLOCK
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .files import plain

_STEPS = 48


def describe(space: StateSpace, observations: Observations, reference: str | None) -> dict[str, Any]:
    model = space.model
    return {
        "name": model.name,
        "reference": reference,
        "description": model.description,
        "frequency": model.frequency,
        "parameters": {p.name: {"bounds": p.bounds, "meaning": p.meaning} for p in model.all_parameters},
        "meanings": {**{o.name: o.meaning for o in model.observables}, **model.extras},
        "published": model.published,
        "behaviour": _behaviour(space, observations),
    }


def _behaviour(space: StateSpace, observations: Observations) -> list[float]:
    """Outputs, densities and the penalty along fixed shocks. Unlike a hash of the code, it survives a comment."""
    model, kernel = space.model, space.kernel

    def waves(rows: int, phase: int) -> np.ndarray:
        return np.sin(np.arange(rows * BLOCK).reshape(rows, BLOCK) ** 2.0 + phase)

    states, own = kernel.start(waves(len(space.states), 0)), np.arange(BLOCK, dtype=np.int32)
    outputs, densities = np.zeros((_STEPS, len(model.outputs), BLOCK)), np.zeros((_STEPS, BLOCK))
    for step in range(_STEPS):
        row = step % len(observations.values)
        season, before = observations.seasons[row], states.copy()
        kernel.advance(before, own, waves(space.shock_count(season), step), season, states, outputs[step], 0, BLOCK)
        space.log_densities(space.errors, observations.values[row], outputs[step], densities[step], 0, BLOCK)
    path = pd.DataFrame(outputs[..., 0], pd.period_range(observations.frame.index[0], periods=_STEPS), model.outputs)
    penalty = amount(model.penalty(path, space.own_params)) if model.penalty else 0.0
    return [*outputs.mean(axis=(0, 2)), *outputs.std(axis=(0, 2)), densities.mean(), penalty, model.learning_steps]


def what_changed(recorded: dict[str, Any], space: StateSpace, observations: Observations) -> str | None:
    now = plain(describe(space, observations, None))

    def bounds(description: dict[str, Any]) -> dict[str, Any]:
        return {name: entry["bounds"] for name, entry in description["parameters"].items()}

    old, new = np.array(recorded["behaviour"], float), np.array(now["behaviour"], float)
    if not bounds(recorded).items() <= bounds(now).items():
        return "its parameters or their bounds differ"
    if old.shape != new.shape or not np.allclose(old, new, rtol=1e-4, atol=1e-7, equal_nan=True):
        return "it gives other values for the same shocks"
    return None
