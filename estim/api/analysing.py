"""Impulse responses and counterfactuals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from ..analysis.counterfactuals import replay
from ..analysis.findings import Chart, Findings
from ..analysis.paths import domain_warnings
from ..analysis.responses import responses
from ..errors import InputError
from ..parameters import check_name
from ..reporting.analysis import Analysis
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from ..statespace.space import StateSpace
from .common import check_seed
from .subjects import Source, check_level, check_paths, figures, filter_for, subject_of


def irf(
    run: Source,
    *,
    date: str | None = None,
    shock: str | None = None,
    sizes: Sequence[float] = (1.0, -1.0),
    horizon: int = 24,
    variables: Sequence[str] | None = None,
    level: float = 0.9,
    data: Data | None = None,
    mask: Mask = (),
    model: Model | str | None = None,
    paths: int = 4096,
    draws: int = 40,
    particles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Generalized impulse responses, from the filtered state of `date`, by default the last.

    An impulse of each size, in standard deviations, is added to `shock` in the next model period.
    """
    subject, warnings = subject_of(run, data, model, draws, mask)
    found, seed = subject.model, check_seed(seed)
    subject = subject if date is None else subject.until(subject.date(date))
    shock = check_name(found.shocks[0] if shock is None else shock, found.shocks, "shock")
    asked = shock, _check_sizes(sizes), subject.variables(variables), subject.horizon(horizon), check_level(level)
    with threadpool_limits(1):
        table, outside = responses(
            subject, *asked, check_paths(paths, horizon), filter_for(subject, particles, seed, warnings), seed
        )
    notes = {
        "data": subject.dataset.in_words(),
        "impulse": f"Added to the shock {shock} in the model period that follows {subject.dates[-1]}, in sd.",
        "parameters": subject.parameters_in_words(),
        "bands": f"{level:.0%} of the posterior." if subject.draws else "None: they need a posterior.",
    }
    caption = "Each response is divided by its impulse, sign included, so that those of a linear model would coincide."
    chart = Chart("Responses", caption, lambda: figures().responses(found, table))
    brief = table[table["horizon"].isin([1, 3, 6, 12, 24, horizon])]
    title = f"{found.name}: impulse responses from {subject.dates[-1]}"
    return Analysis(
        "irf", Findings(title, {"irf": table}, brief, notes, {"irf": chart}, warnings + domain_warnings(outside))
    )


def _check_sizes(sizes: Any) -> list[float]:
    try:
        numbers = list(dict.fromkeys(map(float, sizes if hasattr(sizes, "__iter__") else [sizes])))
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not all(size and math.isfinite(size) for size in numbers):
        raise InputError(f"the sizes must be numbers other than zero, such as 1 and -5, not {sizes!r}")
    return numbers


def counterfactual(
    run: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    since: str | None = None,
    variables: Sequence[str] | None = None,
    level: float = 0.9,
    data: Data | None = None,
    mask: Mask = (),
    model: Model | str | None = None,
    paths: int = 200,
    draws: int = 40,
    particles: int | None = 512,
    seed: int = 0,
) -> Analysis:
    """History replayed with its smoothed shocks, under the parameter values in `changes`.

    They hold from the date `since`, as a surprise, or else from the start. With none, it is the smoothed history.
    """
    subject, warnings = subject_of(run, data, model, draws, mask)
    found, seed = subject.model, check_seed(seed)
    if not isinstance(changes, Mapping | None):
        raise InputError(f'the changes must be a mapping such as {{"rho": 0.9}}, not a {type(changes).__name__}')
    changed = StateSpace(found, {**subject.params, **(changes or {})}, subject.accuracy).params
    changes, first = {name: changed[name] for name in changes or ()}, None if since is None else subject.date(since)
    asked = changes, first, subject.variables(variables), check_level(level), check_paths(paths, len(subject.dates))
    with threadpool_limits(1):
        table, outside = replay(subject, *asked, filter_for(subject, particles, seed, warnings), seed)

    moves = ", ".join(f"{name} from {subject.params[name]:g} to {value:g}" for name, value in changes.items())
    notes = {
        "changes": f"{moves}, from {first or 'the start'}." if changes else "None, so this is the smoothed history.",
        "parameters": subject.parameters_in_words(),
        "data": subject.dataset.in_words(),
        "units": subject.units_in_words(asked[2]),
    }
    caption = f"The band holds {level:.0%} of the differences, over shocks{' and parameters' if subject.draws else ''}."
    chart = Chart(
        "History and counterfactual",
        caption,
        lambda: figures().counterfactual(found, table, level, subject.without_trend(asked[2])),
    )
    affected = table[table["date"] >= (first or subject.dates[0])].groupby("variable", sort=False)
    brief = affected[["history", "counterfactual", "difference"]].mean().add_prefix("mean ").reset_index()
    title = f"{found.name}: counterfactual, {first or subject.dates[0]} to {subject.dates[-1]}"
    warnings += domain_warnings(outside)
    tables, charts = {"counterfactual": table}, {"counterfactual": chart}
    return Analysis("counterfactual", Findings(title, tables, brief, notes, charts, warnings))
