"""Commands that make a run folder, or work on one."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import estim

from ..errors import InputError
from . import observations
from . import options as o
from .data import DateOrder, DecimalMark, End, FirstDate, Mask, Series, Start
from .output import Force, Json, emit, warn

if TYPE_CHECKING:
    from ..reporting.result import Result


def new_folder(name: str, kind: str) -> Path:
    """One that no other run has, nor can take."""
    stem = re.sub(r"[^\w-]", "_", name) + f"-{kind}-{datetime.now():%Y%m%d-%H%M%S}"
    if Path("runs").is_file():
        raise InputError("runs is a file, and a run needs a folder: give one with --out")
    for k in count(1):
        with suppress(FileExistsError):
            (folder := Path("runs", stem + f"-{k}" * (k > 1))).mkdir(parents=True)
            break
    return folder


@contextmanager
def run_folder(out: Path | None, name: str, kind: str) -> Iterator[Path]:
    first = not Path("runs").exists()
    folder = out or new_folder(name, kind)
    try:
        with resumable(folder):
            yield folder
    finally:
        if out is None:
            with suppress(OSError):
                folder.rmdir()  # if the run never began
                if first:
                    folder.parent.rmdir()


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
    record["data"] = observations.described(result._run.dataset)
    emit(as_json, record, f"{result!r}\n\nThe report is {folder / 'report.html'}")


def fit(
    context: typer.Context,
    model: o.ModelName,
    out: o.Out = None,
    quick: Annotated[bool, typer.Option("--quick", help="A shorter search, with fewer particles.")] = False,
    starts: Annotated[int | None, typer.Option(help="Searches. Default: 3, or 2 with --quick.", metavar="N")] = None,
    errors: o.Errors = None,
    error_lags: o.ErrorLags = None,
    long_run: o.LongRun = None,
    with_priors: Annotated[
        bool | None, typer.Option("--with-priors/--no-priors", help="Find the posterior's mode, or the likelihood's.")
    ] = None,
    free: o.Free = None,
    fix: o.Fix = None,
    particles: o.Particles = None,
    filter_name: o.Filter = "auto",
    data: o.Data = None,
    start: Start = None,
    end: End = None,
    mask: Mask = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    first_date: FirstDate = None,
    series: Series = None,
    params: o.Params = None,
    values: o.Set = None,
    accuracy: o.Accuracy = "converged",
    seed: o.Seed = 0,
    workers: o.Workers = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Estimate a model by penalized maximum likelihood."""
    found, given = estim.get_model(model), o.parameters(context, params, values)
    dataset = observations.announced(context, found, given.run)
    if with_priors is None:  # a config file's priors may be there for `sample` alone
        with_priors = given.choices.get("with_priors", found.with_priors)
    with run_folder(out, found.name, "fit") as folder:
        result = estim.fit(
            model,
            dataset.table(),
            params=given,
            free=None if free is None else o.names(free),
            fix=o.names(fix),
            quick=quick,
            starts=starts,
            errors=errors,
            error_lags=error_lags,
            long_run=long_run,
            with_priors=with_priors,
            priors=context.meta.get("priors"),
            filter=filter_name,
            particles=particles,
            accuracy=accuracy,
            seed=seed,
            out=folder,
            workers=workers,
            threads=threads,
            scheduler=scheduler,
            progress=True,
        )
    show(result, folder, as_json)


def sample(
    context: typer.Context,
    model: o.ModelName,
    out: o.Out = None,
    sampler: Annotated[str, typer.Option(help="pmmh, emcee or smc.", metavar="NAME")] = "pmmh",
    draws: Annotated[int | None, typer.Option(help="Draws per chain. Default: until converged.")] = None,
    chains: Annotated[int, typer.Option(help="Chains; for emcee, the fewest walkers.")] = 4,
    penalty: Annotated[bool, typer.Option(help="Whether the penalties are part of the target.")] = True,
    errors: o.Errors = None,
    error_lags: o.ErrorLags = None,
    long_run: o.LongRun = None,
    screen: Annotated[str, typer.Option(help="pmmh's first test: fitted, unscented, ensemble or none.")] = "fitted",
    free: o.Free = None,
    fix: o.Fix = None,
    particles: o.Particles = None,
    filter_name: o.Filter = "auto",
    data: o.Data = None,
    start: Start = None,
    end: End = None,
    mask: Mask = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    first_date: FirstDate = None,
    series: Series = None,
    params: o.Params = None,
    values: o.Set = None,
    accuracy: o.Accuracy = "converged",
    seed: o.Seed = 0,
    workers: o.Workers = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Draw from the posterior. Priors come from the model, or from --config."""
    found, given = estim.get_model(model), o.parameters(context, params, values)
    dataset = observations.announced(context, found, given.run)
    with run_folder(out, found.name, "sample") as folder:
        result = estim.sample(
            model,
            dataset.table(),
            start=given,
            free=None if free is None else o.names(free),
            fix=o.names(fix),
            priors=context.meta.get("priors"),
            penalty=penalty,
            errors=errors,
            error_lags=error_lags,
            long_run=long_run,
            sampler=sampler,
            draws=draws,
            chains=chains,
            screen=screen,
            filter=filter_name,
            particles=particles,
            accuracy=accuracy,
            seed=seed,
            out=folder,
            workers=workers,
            threads=threads,
            scheduler=scheduler,
            progress=True,
        )
    show(result, folder, as_json)


def resume(
    context: typer.Context,
    folder: o.RunFolder,
    draws: Annotated[int | None, typer.Option(help="Extend a posterior to so many draws per chain.")] = None,
    model: o.MovedModel = None,
    workers: o.Workers = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Finish an interrupted run, or extend a finished one."""
    from ..runs.folder import open_run
    from ..runs.session import check_priors

    check_priors(open_run(folder), context.meta.get("priors", {}))
    how: dict[str, Any] = {
        "model": model,
        "workers": workers,
        "threads": threads,
        "scheduler": scheduler,
        "progress": True,
    }
    with resumable(folder):
        result = estim.resume(folder, **how) if draws is None else estim.extend(folder, draws, **how)
    show(result, folder, as_json)


def report(folder: o.RunFolder, force: Force = False, as_json: Json = False) -> None:
    """Write a finished run's report.html."""
    path = estim.report(folder, force=force)
    emit(as_json, {"report": str(path)}, f"Wrote {path}.")


def profile(
    folder: o.RunFolder,
    param: Annotated[str, typer.Option(help="The parameter to profile.", metavar="NAME")],
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.95,
    model: o.MovedModel = None,
    workers: o.Workers = None,
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    force: Force = False,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Give a profile likelihood interval that allows for Monte Carlo error."""
    from ..analysis.profile import profile_record

    found = estim.profile(
        folder,
        param,
        level=level,
        model=model,
        workers=workers,
        threads=threads,
        scheduler=scheduler,
        progress=True,
        force=force,
    )
    warn(found.warnings)
    emit(as_json, profile_record(found), repr(found))
