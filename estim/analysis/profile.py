"""Profile likelihood intervals from a finished run."""

import io
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_level
from ..likelihood.evaluator import Evaluator
from ..optimize.base import FULL
from ..optimize.profile import adjusted_interval, trace_profile
from ..parameters import Transform, check_name
from ..reporting.style import GREY, ORANGE, panels, styled
from ..runs import folder as layout
from ..runs.arguments import Folder
from ..runs.files import json_text
from ..runs.outputs import Outputs
from ..runs.progress import Meter
from ..runs.session import Machine, Session, model_of
from ..statespace.model import Model
from ..stored import load


@dataclass(frozen=True, repr=False)
class Profile:
    """A confidence interval for one parameter, with the others re-maximized at each of its values.

    An end is None if the profile never falls far enough on that side. `cutoff` is the fall that defines the
    interval: 1.92 at 95% without noise. `points` has the parameters and the `objective` along the profile.
    """

    param: str
    level: float
    estimate: float
    low: float | None
    high: float | None
    cutoff: float
    points: pd.DataFrame
    warnings: list[str]
    _curve: pd.Series = field(kw_only=True)

    def plot(self) -> Figure:
        return _figure(self.param, self.points, self._curve, self.cutoff, [self.low, self.high])

    def __repr__(self) -> str:
        low, high = ("an open end" if end is None else f"{end:.5g}" for end in (self.low, self.high))
        interval = f"{100 * self.level:g}% interval from {low} to {high}"
        return f"{self.param} = {self.estimate:.5g}, {interval} (cut-off {self.cutoff:.2f})"


def profile(
    folder: Folder,
    param: str,
    *,
    level: float = 0.95,
    model: Model | str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    force: bool = False,
) -> Profile:
    """Profile the run's objective, without priors.

    It writes profile-NAME.json and profile-NAME.png into the run's folder. Calling it again resumes.

    Args:
        param: The parameter to profile.
        level: The confidence level of the interval.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    folder, machine, run = Path(folder), Machine(workers, threads, scheduler, progress), load(folder)._run
    assert run.results is not None
    names, stem = run.header["settings"]["free"], "profile-" + re.sub(r"\W", "_", param)
    j = names.index(check_name(param, names, "estimated parameter"))
    outputs, record, picture = Outputs("profile", force=force), folder / f"{stem}.json", folder / f"{stem}.png"
    if record.exists() and (folder / layout.CHECKPOINT / stem).exists() and not outputs.has_written(record):
        for path in (record, picture):  # a profile with no hash on record, which may or may not have been edited
            outputs.set_aside(path)
    outputs.check(record, picture)
    check_level(level)
    with layout.locked(folder), threadpool_limits(1):
        session = Session(run, model_of(run, model), machine, folder)
        transform, chosen = session.objective.transform, session.objective.filter
        centre = transform.unbounded(np.array([run.results["params"][name] for name in names]))
        particles = session.settings["particles"] or FULL.particles_for(chosen)
        with Meter(progress) as meter, session.workers(f"{layout.CHECKPOINT}/{stem}") as pool:
            evaluator = Evaluator(pool, session.settings["seed"] + 1, meter)
            points, values = trace_profile(evaluator, centre, _covariance(run, transform, centre), j, particles)
        if len(values) < 5:
            raise InputError(f"most points along the profile of {param} are impossible, so it gives no interval")

        found = adjusted_interval(points[:, j], values, level)
        own = Transform([transform.parameters[j]])
        peak, low, high = own.bounded(np.array([found.peak, found.low, found.high])).tolist()
        table = pd.DataFrame(transform.bounded(points), columns=names).assign(objective=values)
        warnings = [
            f"The profile does not fall to the cut-off {side} the estimate, as far as {reached:.5g}: that end is open."
            for side, end, reached in (("below", low, table[param].min()), ("above", high, table[param].max()))
            if math.isnan(end)
        ]
        peaked = run.header["kind"] == "fit" and not run.choices["with_priors"]  # at the top of what is profiled
        if (gain := values.max() - run.results["loglik"] + run.results["penalty"]) > 2 and peaked:
            warnings.append(f"The profile found a point {gain:.1f} above the estimate: fit again from there.")
        ends = [None if math.isnan(end) else end for end in (low, high)]
        curve = pd.Series(found.smooth, own.bounded(found.grid))
        result = Profile(param, level, peak, ends[0], ends[1], found.cutoff, table, warnings, _curve=curve)
        result.plot().savefig(buffer := io.BytesIO(), format="png", dpi=150)
        outputs.write({record: json_text(profile_record(result)), picture: buffer.getvalue()})
    return result


def profile_record(found: Profile) -> dict[str, object]:
    keys = ("param", "level", "estimate", "low", "high", "cutoff", "warnings")
    return {**{key: getattr(found, key) for key in keys}, "points": found.points.to_dict("list")}


def _covariance(run: layout.Run, transform: Transform, centre: np.ndarray) -> np.ndarray:
    """The run's own, on the unbounded scale. A parameter with no standard error gets its scale on top."""
    assert run.results is not None
    covariance = np.diag(transform.scales(centre) ** 2)
    if run.header["kind"] == "sample":
        return 1e-6 * covariance + np.array(run.results["covariance"])
    covariance *= [1e-6 if run.results["stderr"][name] else 1 for name in transform.names]
    if shape := run.results["quadratic"]:
        which = [transform.names.index(name) for name in shape["names"]]
        covariance[np.ix_(which, which)] += shape["covariance"]
    return covariance


@styled
def _figure(name: str, points: pd.DataFrame, curve: pd.Series, cutoff: float, ends: list[float | None]) -> Figure:
    figure, (ax,) = panels(1, height=3.2)
    ax.plot(points[name], points["objective"] - points["objective"].max(), "o", label="re-maximized points")
    ax.plot(curve.index, curve, color=GREY, label="smoothed")
    ax.axhline(curve.max() - cutoff, color=ORANGE, linestyle=":", label="cut-off, with Monte Carlo error")
    for end in ends:
        if end is not None:
            ax.axvline(end, color=ORANGE, linewidth=0.8)
    ax.set(xlabel=name, ylabel="profile objective less its maximum (log points)")
    figure.legend(loc="outside upper right", ncols=3)
    return figure
