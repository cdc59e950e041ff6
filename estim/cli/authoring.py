"""Commands for writing a model of one's own."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer

import estim

from ..errors import InputError
from . import observations
from . import options as o
from .analysis_options import Destination
from .output import emit


@o.flags(config=False)
def new(context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE.py")]) -> None:
    """Write a small model that runs as it is, to edit into your own."""
    if file.suffix != ".py":
        raise InputError(f"a model's file must end in .py, and {file} does not")
    name = file.name if re.fullmatch(r"[\w.-]+", file.name) else "FILE.py"
    text = files(__package__).joinpath("starter.txt").read_text(encoding="utf-8").replace("FILE", name)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        cause = "it exists already" if file.exists() else error.strerror
        raise InputError(f"cannot write {file}: {cause}. Choose another name") from error
    emit(context, {"model": f"{file}:model"}, f"Wrote {file}. Next: estim check {file}:model")


@o.flags(o.SAMPLE, o.VALUES, passed=[o.SOLUTION, o.SEED])
def check(
    context: typer.Context,
    model: o.ModelName,
    draws: Annotated[int, typer.Option(help="Draws from the priors to solve at.")] = 40,
    **passed: Any,
) -> None:
    """Look for the usual mistakes in a model. The status is 2 if there is a problem."""
    found, given, sample = o.opened(model), o.parameters(context), None
    if context.params["data"] or given.run or found.recipe or (found.dynare and found.dynare.data):
        sample = observations.announced(context, found, given.run).table()
    result = estim.check(found, sample, params=given, draws=draws, **passed)
    emit(context, {"ok": result.ok, "findings": [finding._asdict() for finding in result.findings]}, repr(result))
    for finding in result.findings:
        if finding.status == "problem":
            raise InputError(f"{found.name} fails the check of its {finding.check}: {finding.message}")


@o.flags(o.FREE, o.VALUES, o.FORCE, passed=[o.ERRORS, o.SOLUTION, o.SEED, o.CORES])
def recover(
    context: typer.Context,
    model: o.ModelName,
    periods: Annotated[int, typer.Option(help="Dates in a simulated sample.", metavar="T")] = 600,
    repeat: Annotated[int, typer.Option(help="Samples to simulate and fit.", metavar="R")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the table and the figure go.")] = None,
    **passed: Any,
) -> None:
    """Simulate data, estimate on them, and show whether the true values come back."""
    found = o.opened(model)
    destination = Destination(context, "recovery", out)
    passed.update(o.free_and_fixed(context), params=o.parameters(context))
    destination.deliver(estim.recover(found, periods, repeat=repeat, progress=True, **passed))
