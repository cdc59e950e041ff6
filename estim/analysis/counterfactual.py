"""History again, under other parameters.

Paths of the first state and the shocks are drawn given all the data, under the estimate. Each is replayed twice:
as it was, and with the changes. Agents know the new parameters at once, and expect them to last.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_level, check_seed
from ..filters.base import Filter
from ..filters.smoother import draw_paths
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.axes import finish_dates, label
from ..reporting.style import BLUE, GREY, ORANGE, SKY, panels, styled, years
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data
from ..statespace.space import StateSpace
from .methods.paths import Projector, domain_warnings
from .methods.subject import Source, Subject, check_paths, filter_for, subject_of


def counterfactual(
    run: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    since: str | None = None,
    variables: Sequence[str] | None = None,
    level: float = 0.9,
    data: Data | None = None,
    mask: Mask = (),
    crisis: Mask | None = None,
    model: Model | str | None = None,
    paths: int = 200,
    draws: int = 40,
    particles: int | None = 512,
    seed: int = 0,
) -> Analysis:
    """History replayed with its smoothed shocks, under other parameter values.

    Args:
        changes: The new values, by name. With none, the result is the smoothed history.
        since: The date from which they hold, as a surprise. By default they hold from the start.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    subject, warnings = subject_of(run, data, model, draws, mask, crisis=crisis)
    found, seed = subject.model, check_seed(seed)
    if not isinstance(changes, Mapping | None):
        raise InputError(f'the changes must be a mapping such as {{"rho": 0.9}}, not a {type(changes).__name__}')
    changed = StateSpace(found, {**subject.params, **(changes or {})}, subject.accuracy).params
    changes, first = {name: changed[name] for name in changes or ()}, None if since is None else subject.date(since)
    asked = changes, first, subject.variables(variables), check_level(level), check_paths(paths, len(subject.dates))
    with threadpool_limits(1):
        table, outside = _replay(subject, *asked, filter_for(subject, particles, seed, warnings), seed)

    moves = ", ".join(f"{name} from {subject.params[name]:g} to {value:g}" for name, value in changes.items())
    notes = {
        "changes": f"{moves}, from {first or 'the start'}." if changes else "None, so this is the smoothed history.",
        "parameters": subject.parameters_in_words(),
        "data": subject.dataset.in_words(),
        "units": subject.units_in_words(asked[2]),
    }
    caption = f"The band holds {level:.0%} of the differences, over shocks{' and parameters' if subject.draws else ''}."
    chart = Chart(
        "History and counterfactual", caption, lambda: _figure(found, table, level, subject.without_trend(asked[2]))
    )
    affected = table[table["date"] >= (first or subject.dates[0])].groupby("variable", sort=False)
    brief = affected[["history", "counterfactual", "difference"]].mean().add_prefix("mean ").reset_index()
    title = f"{found.name}: counterfactual, {first or subject.dates[0]} to {subject.dates[-1]}"
    warnings += domain_warnings(outside)
    tables, charts = {"counterfactual": table}, {"counterfactual": chart}
    return Analysis("counterfactual", Findings(title, tables, brief, notes, charts, warnings))


def _replay(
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
    for k, space in enumerate(subject.spaces()):
        first, shocks = draw_paths(space, subject.observations, chosen, seed, -(-paths // len(subject.points)), k)
        old = Projector(space, variables, plain=True)
        new = Projector(StateSpace(model, {**space.params, **changes}, subject.accuracy), variables, plain=True)
        states, before = old.follow(space.plain.start(first), shocks[:, :unchanged], seasons[:switch])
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


@styled
def _figure(model: Model, table: pd.DataFrame, level: float, detrended: Sequence[str]) -> Figure:
    figure, axes = panels(2 * table["variable"].nunique(), columns=2, height=2.1, sharex=True)
    for left, right, (name, rows) in zip(axes[::2], axes[1::2], table.groupby("variable", sort=False), strict=True):
        x, scale = years(pd.Index(rows["date"])), label(left, model, str(name), detrended=detrended)
        left.plot(x, rows["history"] * scale, color=GREY, linewidth=0.7, label="smoothed history")
        left.plot(x, rows["counterfactual"] * scale, color=ORANGE, label="counterfactual")
        label(right, model, str(name), change=True)
        right.fill_between(x, rows["low"] * scale, rows["high"] * scale, color=SKY, lw=0, label=f"{level:.0%} band")
        right.plot(x, rows["difference"] * scale, color=BLUE, linewidth=0.7, label="mean difference")
        right.axhline(0, color=GREY, linewidth=0.5)
        right.set_title("Counterfactual less history")
    return finish_dates(figure, model)
