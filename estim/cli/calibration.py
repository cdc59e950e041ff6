"""The command that matches moments."""

from pathlib import Path
from typing import Annotated, Any

import typer

import estim

from ..runs.files import json_text
from . import options as o
from .output import emit, room_for_file, warn


@o.flags(o.VALUES, o.FORCE, passed=[o.ACCURACY, o.SEED])
def calibrate(
    context: typer.Context,
    model: o.ModelName,
    target: Annotated[
        list[str] | None, typer.Option(help="A moment and its value. Repeatable.", metavar="name=value")
    ] = None,
    free: Annotated[str | None, typer.Option(help="The parameters to choose.", metavar="a,b,c")] = None,
    tolerance: Annotated[float, typer.Option(help="The largest miss, as a share of the target.")] = 1e-3,
    periods: Annotated[int, typer.Option(help="Dates in each simulated path.", metavar="T")] = 1200,
    out: Annotated[Path | None, typer.Option(help="Write the parameters, for --params.", metavar="F.json")] = None,
    **passed: Any,
) -> None:
    """Choose parameters to match named moments. With no target, list the moments."""
    given = o.parameters(context)
    targets = {**context.meta.get("target", {}), **dict(o.assignments("--target", target, "mean_ur=0.06"))}
    if not (targets or free or out):
        from ..analysis.calibrate import current_moments

        moments = current_moments(model, given, periods, **passed)
        width = max(map(len, moments)) + 2
        emit(context, {"moments": moments}, "\n".join(f"{name:<{width}}{x:.6g}" for name, x in moments.items()))
        return
    found = estim.get_model(model)
    allowed = room_for_file(context, "calibrate", out)
    passed.update(params=given, tolerance=tolerance, periods=periods)
    result = estim.calibrate(found, targets, o.names(free), strict=False, **passed)
    if out and result.ok:
        allowed.write({out: json_text(result.params)})
    rows = result.moments.reset_index().to_dict("records")
    emit(context, {"ok": result.ok, "params": result.params, "rows": rows, "warnings": result.warnings}, repr(result))
    result.require()
    warn(result.warnings)
