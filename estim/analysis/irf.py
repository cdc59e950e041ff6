"""Generalized impulse responses (Koop, Pesaran and Potter, 1996).

A response is the mean gap between two paths that share their starting state and all their shocks, save for an
impulse added to the first. In a nonlinear model it depends on that state, and on the impulse's sign and size.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_level, check_seed
from ..filters.base import Filter
from ..numerics.draws import child_seed
from ..parameters import check_name
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.axes import draw_responses, label
from ..reporting.style import legend, panels, styled
from ..statespace.dataset import Mask
from ..statespace.model import STEP_NAMES, Model
from ..statespace.observations import Data, seasons_of
from .methods.origins import last_states
from .methods.paths import Projector, domain_warnings
from .methods.subject import Source, Subject, check_paths, filter_for, subject_of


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
    crisis: Mask | None = None,
    model: Model | str | None = None,
    paths: int = 4096,
    draws: int = 40,
    particles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Generalized impulse responses, from a filtered state.

    Args:
        date: The date of that state, by default the last. The impulse comes in the next model period.
        shock: The shock that gets the impulse. By default each has its turn.
        sizes: The impulses, in standard deviations.
        horizon: For how many dates the responses are followed.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    subject, warnings = subject_of(run, data, model, draws, mask, crisis=crisis)
    found, seed = subject.model, check_seed(seed)
    subject = subject if date is None else subject.until(subject.date(date))
    shocks = list(found.shocks) if shock is None else [check_name(shock, found.shocks, "shock")]
    asked = shocks, _check_sizes(sizes), subject.variables(variables), subject.horizon(horizon), check_level(level)
    with threadpool_limits(1):
        table, outside = _responses(
            subject, *asked, check_paths(paths, horizon), filter_for(subject, particles, seed, warnings), seed
        )
    notes = {
        "data": subject.dataset.in_words(),
        "impulse": f"Added to {' or '.join(shocks)}, in the model period after {subject.dates[-1]}, in sd.",
        "parameters": subject.parameters_in_words(),
        "bands": f"{level:.0%} of the posterior." if subject.draws else "None: they need a posterior.",
    }
    caption = "Each response is divided by its impulse, sign included, so that those of a linear model would coincide."
    chart = Chart("Responses", caption, lambda: _figure(found, table))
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


def _responses(
    subject: Subject,
    shocks: Sequence[str],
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
        normals = projector.normals(np.random.default_rng(child_seed(seed, 1)), seasons, 2 * pairs)
        base, own = projector.follow(states, normals, seasons)[1], []
        for name, size in product(shocks, sizes):
            impulse = np.zeros(normals.shape[1:])
            impulse[0, list(model.shocks).index(name)] = size
            own.append(np.mean(np.split(projector.follow(states, normals + impulse, seasons)[1] - base, 2, -1), axis=0))
        gaps.append(own)
        outside.append(projector.outside)

    by_pair: np.ndarray = np.array(gaps).transpose(0, 4, 3, 1, 2)  # (draw, pair, variable, shock and size, step)
    levels: list[Any] = [variables, shocks, sizes, range(1, horizon + 1)]
    index = pd.MultiIndex.from_product(levels, names=["variable", "shock", "size", "horizon"])
    table = index.to_frame(index=False).assign(
        response=by_pair.mean(axis=(0, 1)).ravel(), error=by_pair.mean(axis=0).std(axis=0, ddof=1).ravel() / pairs**0.5
    )
    if subject.draws:
        low, high = np.quantile(by_pair.mean(axis=1), [(1 - level) / 2, (1 + level) / 2], axis=0)
        table = table.assign(low=low.ravel(), high=high.ravel())
    return table, float(np.mean(outside))


@styled
def _figure(model: Model, table: pd.DataFrame) -> Figure:
    """A row of panels for each shock."""
    variables, shocks = table["variable"].nunique(), table["shock"].unique()
    figure, axes = panels(variables * len(shocks), min(variables, 4), height=2.8 if len(shocks) == 1 else 2.2)
    for ax, (shock, name) in zip(axes, product(shocks, table["variable"].unique()), strict=True):
        rows = table[(table["shock"] == shock) & (table["variable"] == name)]
        draw_responses(ax, rows, label(ax, model, name, change=True))
        ax.set_title(f"{ax.get_title(loc='left')}\nafter a shock to {shock}", fontsize=9)
        ax.set(xlabel=f"{STEP_NAMES[model.frequency]} after the impulse", ylabel=f"{ax.get_ylabel()} per +1 sd")
    legend(figure)
    return figure
