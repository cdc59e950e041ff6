"""The points from which searches start."""

from collections.abc import Callable

import numpy as np

from ..likelihood.objective import Objective
from ..likelihood.priors import Priors, record_of
from ..parameters import Transform

MOST_STARTS = 1000
_CANDIDATES = 16  # random points, for each start that is chosen among them
_SCATTER = 5.0  # scales: how far they lie from the defaults, if there are no priors to draw them from
_PERSISTENCE = 0.5  # of an error at the start. At zero, a quarterly series' monthly persistence has no slope


def first_points(
    objective: Objective, count: int, values: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
) -> dict[str, np.ndarray]:
    """The defaults, the given values, and random points. A single start is the given one.

    The random points do not depend on the run's seed, and so neither does the peak that is found. With cheap
    `values(points, anchor)` they are the best of many.
    """
    transform = objective.transform
    defaults, given = objective.defaults, objective.inside
    points = {"defaults": _persistent(objective, defaults)} if count > 1 or np.array_equal(given, defaults) else {}
    if not np.array_equal(given, defaults):
        points["given"] = _persistent(objective, given)
    if (wanted := count - len(points)) > 0:
        drawn = with_usual_errors(objective, _scattered(transform, defaults, _CANDIDATES * (count - 1)))
        if values:
            drawn = drawn[np.argsort(-values(drawn, defaults), kind="stable")]
        points.update({f"random {k + 1}": drawn[k] for k in range(wanted)})
    return points


def declared_points(objective: Objective) -> dict[str, np.ndarray]:
    """The model's own starts, but for those that the priors rule out or that differ in fixed parameters alone."""
    transform, points = objective.transform, {}
    defaults = np.array([parameter.default for parameter in transform.parameters])
    for name, start in objective.model.starts.items():
        values = np.array([start.get(parameter.name, parameter.default) for parameter in transform.parameters])
        point = np.where(values == defaults, objective.defaults, transform.unbounded(values))
        if (values != defaults).any() and np.isfinite(point).all():
            points[f"{name} (declared)"] = _persistent(objective, point)
    return points


def with_usual_errors(objective: Objective, points: np.ndarray) -> np.ndarray:
    """Random coefficients of the errors' law would only lengthen a search."""
    dynamic = np.isin(objective.transform.names, [c.name for c in objective.model.error_coefficients])
    return np.where(dynamic, _persistent(objective, objective.defaults), points)


def _persistent(objective: Objective, point: np.ndarray) -> np.ndarray:
    transform, coefficients = objective.transform, objective.model.error_coefficients
    dynamic = np.isin(transform.names, [c.name for c in coefficients])
    own = np.isin(transform.names, [c.name for c in coefficients if c.lag == 1 and c.series == c.other])
    white = np.allclose(transform.bounded(point)[dynamic], 0)
    return np.where(own & white, transform.unbounded(np.full(len(point), _PERSISTENCE)), point)


def _scattered(transform: Transform, defaults: np.ndarray, count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    points = defaults + _SCATTER * transform.scales(defaults) * rng.standard_normal((count, len(defaults)))
    which = [j for j, parameter in enumerate(transform.parameters) if parameter.prior is not None]
    if chosen := [transform.parameters[j] for j in which]:
        points[:, which] = Priors(chosen, {p.name: record_of(p.name, p.prior) for p in chosen}).draw(rng, count)
    return points
