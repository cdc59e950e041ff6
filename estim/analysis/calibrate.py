"""Choose parameters to match moments."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_count, check_seed
from ..parameters import Parameter, Transform, choose_free
from ..runs.arguments import Params, solved
from ..statespace.model import Model
from .methods.moment_matching import Moments, match, relative_residuals

_MOST_PERIODS = 20_000
_LARGEST_TOLERANCE = 1e6


@dataclass(frozen=True, repr=False)
class Calibration:
    """`params` has every parameter's value, so the result can be passed on as `params`.

    `moments` has a row per target: the `target`, the `model`'s value, its `miss` as a share of the target, the Monte
    Carlo `error` of a simulated moment, and whether it is `ok`. `start` has the free parameters' first values.
    """

    params: dict[str, float]
    start: dict[str, float]
    moments: pd.DataFrame
    solves: int
    warnings: list[str]

    @property
    def ok(self) -> bool:
        """Whether every target is met."""
        return bool(self.moments["ok"].all())

    def require(self) -> None:
        """Raise `InputError` unless every target is met."""
        if not self.ok:
            missed = self.moments[~self.moments["ok"]]
            misses = "; ".join(f"{row.Index} is {row.model:.6g}, not {row.target:g}" for row in missed.itertuples())
            remedy = "Free other parameters, start elsewhere, drop a target, or raise the tolerance"
            raise InputError(
                " ".join([f"the targets were not met. At the nearest point found, {misses}.", *self.warnings, remedy])
            )

    def __repr__(self) -> str:
        values = pd.DataFrame({"start": self.start, "calibrated": {name: self.params[name] for name in self.start}})
        table = self.moments.dropna(axis=1, how="all").assign(ok=self.moments["ok"].map({True: "met", False: "MISSED"}))
        formats = {"miss": "{:+.2%}".format, "error": "{:.2g}".format}
        return "\n\n".join(
            frame.rename_axis(None).to_string(float_format="{:.6g}".format, formatters=formats, na_rep="")
            for frame in (values, table)
        )


def current_moments(model: Model | str, params: Params, periods: int, accuracy: str, seed: int) -> dict[str, float]:
    """Every moment but the correlations of pairs."""
    with threadpool_limits(1):
        moments = Moments(solved(model, params, accuracy), _check_periods(periods), check_seed(seed))
        return {name: moments.value(name) for name in moments.names(pairs=False)}


def calibrate(
    model: Model | str,
    targets: Mapping[str, float],
    free: Sequence[str],
    *,
    params: Params = None,
    tolerance: float = 1e-3,
    periods: int = 1200,
    strict: bool = True,
    accuracy: str = "converged",
    seed: int = 0,
) -> Calibration:
    """Move the `free` parameters from `params` until each named moment meets its target.

    A moment is a figure that the model's solution names, or `steady_X`, `mean_X`, `sd_X`, `skew_X`, `autocorr_X` or
    `corr_X_Y` for outputs X and Y. The last five come from 64 simulated paths.

    Args:
        targets: The value that each moment should have, by name.
        free: The parameters to move. There must be at least as many targets.
        tolerance: By how much a moment may miss, as a share of its target.
        periods: The number of dates in each simulated path.
        strict: Whether targets that cannot be met raise `InputError`. Otherwise the nearest point is returned.
    """
    tolerance = Parameter("the tolerance", 1e-3, (0, _LARGEST_TOLERANCE)).check(tolerance)
    periods, seed = _check_periods(periods), check_seed(seed)
    if not isinstance(targets, Mapping) or not targets:
        raise InputError("give at least one target, as a moment's name and its value, such as mean_ur=0.06")
    if not free:
        raise InputError("name the parameters to calibrate, with --free a,b or free=['a', 'b']")
    with threadpool_limits(1):
        space = solved(model, params, accuracy)
        chosen, known = Transform(choose_free(space.model.parameters, free, ())), Moments(space, periods, seed)
        wanted = {
            _check_moment(name, known, space.model): Parameter(f"the target of {name}", 0.06).check(value)
            for name, value in targets.items()
        }
        if len(chosen.names) > len(wanted):
            raise InputError(
                f"{len(chosen.names)} free parameters need as many targets, not {len(wanted)}: "
                "add a target, or free fewer"
            )
        found = match(space, chosen, wanted, tolerance, periods, seed)
        values, errors = ([read(name) for name in wanted] for read in (found.moments.value, found.moments.error))
    residuals = relative_residuals(values, list(wanted.values()))
    columns = {"target": wanted.values(), "model": values, "miss": residuals, "error": errors}
    table = pd.DataFrame({**columns, "ok": np.abs(residuals) <= tolerance}, pd.Index(list(wanted), name="name"))
    start = {name: space.params[name] for name in chosen.names}
    result = Calibration(found.params, start, table, found.solves, found.remarks)
    if strict:
        result.require()
    return result


def _check_periods(periods: int) -> int:
    return check_count("periods", periods, 3, _MOST_PERIODS)


def _check_moment(name: str, moments: Moments, model: Model) -> str:
    if name in (names := moments.names()):
        return name
    hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(str(name), names, 1, 0.4))
    own = f"{', '.join(moments.own)}; or from " if moments.own else ""
    raise InputError(
        f"{model.name} has no moment {name!r}.{hint} Choose from {own}steady_X, mean_X, sd_X, skew_X, autocorr_X and "
        f"corr_X_Y, where X and Y are among: {', '.join(model.outputs)}"
    )
