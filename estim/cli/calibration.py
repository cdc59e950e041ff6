"""The command that matches moments."""

from pathlib import Path
from typing import Annotated

import typer

import estim

from ..errors import InputError
from ..runs.files import json_text
from . import options as o
from .output import Force, Json, emit, outputs, warn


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
    params: o.Params = None,
    values: o.Set = None,
    accuracy: o.Accuracy = "converged",
    seed: o.Seed = 0,
    force: Force = False,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Choose parameters to match named moments. With no target, list the moments."""
    given, targets = o.parameters(context, params, values), dict(context.meta.get("target", {}))
    for assignment in target or ():
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--target takes name=value, such as mean_ur=0.06, not {assignment!r}")
        targets[name.strip()] = value
    if not (targets or free or out):
        from ..analysis.calibrate import current_moments

        moments = current_moments(model, given, periods, accuracy, seed)
        width = max(map(len, moments)) + 2
        emit(as_json, {"moments": moments}, "\n".join(f"{name:<{width}}{x:.6g}" for name, x in moments.items()))
        return
    found = estim.get_model(model)
    allowed = outputs(context, "calibrate")
    allowed.check(*filter(None, [out]))
    result = estim.calibrate(
        found, targets, o.names(free), params=given, tolerance=tolerance, periods=periods, strict=False,
        accuracy=accuracy, seed=seed,
    )  # fmt: skip
    if out and result.ok:
        allowed.write({out: json_text(result.params)})
    rows = result.moments.reset_index().to_dict("records")
    emit(as_json, {"ok": result.ok, "params": result.params, "rows": rows, "warnings": result.warnings}, repr(result))
    result.require()
    warn(result.warnings)
