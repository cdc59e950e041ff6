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
from ..sampling import SAMPLERS
from . import observations
from . import options as o
from .output import emit, warn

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


def show(context: typer.Context, result: "Result", folder: Path) -> None:
    warn(result.warnings)
    record = {**result._summary(), "warnings": result.warnings, "out": str(folder)}
    record["data"] = observations.described(result._run.dataset)
    emit(context, record, f"{result!r}\n\nThe report is {folder / 'report.html'}")


@o.flags(o.FREE, o.SAMPLE, o.VALUES, passed=[o.OBJECTIVE, o.SOLUTION, o.SEED, o.MACHINE])
def fit(
    context: typer.Context,
    model: o.ModelName,
    out: o.Out = None,
    quick: Annotated[bool, typer.Option("--quick", help="A shorter search, with fewer particles.")] = False,
    starts: Annotated[int | None, typer.Option(help="Searches. Default: 3, or 2 with --quick.", metavar="N")] = None,
    with_priors: Annotated[
        bool | None, typer.Option("--with-priors/--no-priors", help="Find the posterior's mode, or the likelihood's.")
    ] = None,
    **passed: Any,
) -> None:
    """Estimate a model by penalized maximum likelihood."""
    found, given = o.opened(model), o.parameters(context)
    data = observations.announced(context, found, given.run).table()
    if with_priors is None:  # a config file's priors may be there for `sample` alone
        with_priors = given.choices.get("with_priors", found.with_priors)
    passed.update(o.free_and_fixed(context), quick=quick, starts=starts, with_priors=with_priors)
    with run_folder(out, found.name, "fit") as folder:
        result = estim.fit(
            model, data, params=given, priors=context.meta.get("priors"), out=folder, progress=True, **passed
        )
    show(context, result, folder)


@o.flags(o.FREE, o.SAMPLE, o.VALUES, passed=[o.OBJECTIVE, o.SOLUTION, o.SEED, o.MACHINE])
def sample(
    context: typer.Context,
    model: o.ModelName,
    out: o.Out = None,
    sampler: Annotated[str, typer.Option(help=f"{', '.join(SAMPLERS)}.", metavar="NAME")] = "pmmh",
    draws: Annotated[int | None, typer.Option(help="Draws per chain. Default: until converged.")] = None,
    chains: Annotated[int, typer.Option(help="Chains; for emcee, the fewest walkers.")] = 4,
    starts: Annotated[int | None, typer.Option(help="Searches for modes. Default: 4 to 32.", metavar="N")] = None,
    penalty: Annotated[bool, typer.Option(help="Whether the penalties are part of the target.")] = True,
    screen: Annotated[str, typer.Option(help="pmmh's first test: fitted, unscented, ensemble or none.")] = "fitted",
    **passed: Any,
) -> None:
    """Draw from the posterior. Priors come from the model, or from --config."""
    found, given = o.opened(model), o.parameters(context)
    data = observations.announced(context, found, given.run).table()
    passed.update(
        o.free_and_fixed(context),
        sampler=sampler,
        draws=draws,
        chains=chains,
        starts=starts,
        penalty=penalty,
        screen=screen,
    )
    with run_folder(out, found.name, "sample") as folder:
        result = estim.sample(
            model, data, start=given, priors=context.meta.get("priors"), out=folder, progress=True, **passed
        )
    show(context, result, folder)


@o.flags(passed=[o.MOVED, o.MACHINE])
def resume(
    context: typer.Context,
    folder: o.RunFolder,
    draws: Annotated[int | None, typer.Option(help="Extend a posterior to so many draws per chain.")] = None,
    **passed: Any,
) -> None:
    """Finish an interrupted run, or extend a finished one."""
    from ..runs.folder import open_run
    from ..runs.session import check_priors

    check_priors(open_run(folder), context.meta.get("priors", {}))
    passed.update(progress=True)
    with resumable(folder):
        result = estim.resume(folder, **passed) if draws is None else estim.extend(folder, draws, **passed)
    show(context, result, folder)


@o.flags(passed=[o.FORCE], config=False)
def report(context: typer.Context, folder: o.RunFolder, **passed: Any) -> None:
    """Write a finished run's report.html."""
    path = estim.report(folder, **passed)
    emit(context, {"report": str(path)}, f"Wrote {path}.")


@o.flags(passed=[o.MOVED, o.MACHINE, o.FORCE])
def profile(
    context: typer.Context,
    folder: o.RunFolder,
    param: Annotated[str, typer.Option(help="The parameter to profile.", metavar="NAME")],
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.95,
    **passed: Any,
) -> None:
    """Give a profile likelihood interval that allows for Monte Carlo error."""
    from ..analysis.profile import profile_record

    found = estim.profile(folder, param, level=level, progress=True, **passed)
    warn(found.warnings)
    emit(context, profile_record(found), repr(found))
