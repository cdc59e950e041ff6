"""Profile likelihood intervals from a finished run."""

import io
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import InputError
from ..likelihood.probe import Probe
from ..optimize.maximize import FULL
from ..parameters import Transform, check_name
from ..runs import folder as layout
from ..runs.files import json_text
from ..runs.outputs import Outputs
from ..statespace.model import Model
from .common import Folder
from .progress import Meter
from .session import Machine, Session, model_of
from .stored import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    def plot(self) -> "Figure":
        from ..reporting.posterior_page import profile

        return profile(self.param, self.points, self._curve, self.cutoff, [self.low, self.high])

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
    """Profile the run's objective, without priors. Writes profile-NAME.json and .png; calling again resumes.

    Files of those names that it did not write are replaced only by `force`.
    """
    from ..optimize.profile import adjusted_interval, trace_profile

    folder, machine, run = Path(folder), Machine(workers, threads, scheduler, progress), load(folder)._run
    assert run.results is not None
    names, stem = run.header["settings"]["free"], "profile-" + re.sub(r"\W", "_", param)
    j = names.index(check_name(param, names, "estimated parameter"))
    outputs, record, picture = Outputs("profile", force=force), folder / f"{stem}.json", folder / f"{stem}.png"
    if record.exists() and (folder / layout.CHECKPOINT / stem).exists() and not outputs.has_written(record):
        for path in (record, picture):  # a profile with no hash on record, which may or may not have been edited
            outputs.set_aside(path)
    outputs.check(record, picture)
    if not 0 < level < 1:
        raise InputError(f"the level lies strictly between 0 and 1, such as 0.95, not {level:g}")
    with layout.locked(folder), threadpool_limits(1):
        session = Session(run, model_of(run, model), machine, folder)
        transform, chosen = session.objective.transform, session.objective.filter
        centre = transform.unbounded(np.array([run.results["params"][name] for name in names]))
        particles = session.settings["particles"] or (FULL.particles if chosen.name == "guided" else chosen.particles)
        with Meter(progress) as meter, session.workers(f"{layout.CHECKPOINT}/{stem}") as pool:
            probe = Probe(pool, session.settings["seed"] + 1, meter)
            points, values = trace_profile(probe, centre, _covariance(run, transform, centre), j, particles)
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
