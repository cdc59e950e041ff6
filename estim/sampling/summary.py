"""A posterior's draws, as the numbers that a run stores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .adaptation.target import Target
from .base import Draws
from .convergence import diagnose, mean_error
from .evidence import Evidence
from .identification import pressed_bounds, prior_shifts, unidentified


def summarize(target: Target, draws: Draws, evidence: Evidence) -> dict[str, Any]:
    objective, transform = target.evaluator.objective, target.evaluator.objective.transform
    points, modes = draws.points.reshape(-1, target.size), draws.stats["mode"].ravel()
    values = pd.DataFrame(transform.bounded(points), columns=transform.names)
    summary = {"mean": values.mean(), "sd": values.std(), **{f"{q:.0%}": values.quantile(q) for q in (0.05, 0.5, 0.95)}}
    by_parameter = diagnose(draws.points, draws.ensembles)
    by_parameter["prior_shift"] = prior_shifts(values.to_numpy(), target.priors)
    heaviest = points[modes == np.bincount(modes).argmax()]
    within = transform.bounded(heaviest)  # the gaps between modes would pass for width
    return {
        "params": objective.params_at(_central(heaviest)),
        "summary": {key: column.to_dict() for key, column in summary.items()},
        **{key: dict(zip(transform.names, found, strict=True)) for key, found in by_parameter.items()},
        "unidentified": unidentified(within, target.priors),
        "pressed_bounds": pressed_bounds(within, target.priors),
        "modes": sorted(_modes(target, draws, evidence), key=lambda mode: -mode["weight"]),
        "particles": target.particles,
        "noise": target.noise,
        "log_evidence": evidence.value,
        "log_evidence_error": evidence.error,
        "log_evidence_by_chain": evidence.by_chain,
        "chains": len(draws.points),
        "ensembles": draws.ensembles,
        "draws": draws.points.shape[1],
        "mean_lp": draws.stats["lp"].mean(),
        "acceptance": draws.stats["accepted"].mean(axis=1),
        "covariance": np.atleast_2d(np.cov(heaviest.T)),
    }


def _central(points: np.ndarray) -> np.ndarray:
    """The draw nearest to the medians. On a curved ridge the vector of medians itself can be a poor point."""
    return points[(((points - np.median(points, axis=0)) / (points.std(axis=0) + 1e-300)) ** 2).sum(axis=1).argmin()]


def _modes(target: Target, draws: Draws, evidence: Evidence) -> Iterator[dict[str, Any]]:
    for k, start in enumerate(target.modes):
        inside = draws.stats["mode"] == k
        yield {
            "mode": k,
            "weight": inside.mean(),
            "error": mean_error(inside),
            "weight_by_jumps": evidence.weights[k],
            "error_by_jumps": evidence.weight_errors[k],
            "starts": start.starts,
            "params": target.evaluator.objective.params_at(
                _central(draws.points[inside]) if inside.any() else start.point
            ),
        }
