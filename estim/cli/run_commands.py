"""Commands that make a run folder, or work on one."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import estim

from . import options as o
from .data import DateOrder, DecimalMark, End, Start
from .output import Json, emit, warn

if TYPE_CHECKING:
    from ..api.results import Result


def new_folder(name: str, kind: str) -> Path:
    return Path("runs", re.sub(r"[^\w-]", "_", name) + f"-{kind}-{datetime.now():%Y%m%d-%H%M%S}")


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if (folder / "run.json").exists():
            print(f"Interrupted. Finish the run with: estim resume {folder}", file=sys.stderr)
        raise typer.Exit(130) from None


def show(result: "Result", folder: Path, as_json: bool) -> None:
    warn(result.warnings)
    record = {**result._summary(), "warnings": result.warnings, "out": str(folder)}
    emit(as_json, record, f"{result!r}\n\nThe report is {folder / 'report.html'}")


def fit(
    context: typer.Context,
    model: o.ModelName,
    out: o.Out = None,
    quick: Annotated[bool, typer.Option("--quick", help="A shorter search, with fewer particles.")] = False,
    free: o.Free = None,
    fix: o.Fix = None,
    particles: o.Particles = None,
    filter_name: o.Filter = "auto",
    data: o.Data = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    params: o.Params = None,
    values: o.Set = None,
    accuracy: o.Accuracy = "converged",
    seed: o.Seed = 0,
    workers: o.Workers = None,
    threads: o.Threads = None,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Estimate a model by penalized maximum likelihood."""
    found = estim.get_model(model)
    folder = out or new_folder(found.name, "fit")
    with resumable(folder):
        result = estim.fit(
            model,
            o.observations(context, found),
            params=o.parameters(context, params, values),
            free=None if free is None else o.names(free),
            fix=o.names(fix),
            quick=quick,
            filter=filter_name,
            particles=particles,
            accuracy=accuracy,
            seed=seed,
            out=folder,
            workers=workers,
            threads=threads,
            progress=True,
        )
    show(result, folder, as_json)


def resume(
    folder: o.RunFolder,
    model: Annotated[str | None, typer.Option(help="Where the run's model is, if it has moved.")] = None,
    workers: o.Workers = None,
    threads: o.Threads = None,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Finish an interrupted run."""
    with resumable(folder):
        result = estim.resume(folder, model=model, workers=workers, threads=threads, progress=True)
    show(result, folder, as_json)


def report(folder: o.RunFolder, as_json: Json = False) -> None:
    """Write a finished run's report.html."""
    path = estim.report(folder)
    emit(as_json, {"report": str(path)}, f"Wrote {path}.")
