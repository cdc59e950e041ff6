"""Commands that analyse a run, and replicate a paper."""

from pathlib import Path
from typing import Annotated, Any

import typer

import estim

from . import analysis_options as a
from . import observations
from . import options as o

_PAPERS_SAMPLE = "1951-01", "2018-12"


@o.flags(a.ANALYSIS)
def irf(
    context: typer.Context,
    run: a.Source,
    date: Annotated[str | None, typer.Option(help="Start from this date's filtered state. Default: the last.")] = None,
    shock: Annotated[str | None, typer.Option(metavar="NAME", help="Default: each in turn.")] = None,
    sizes: Annotated[list[str] | None, typer.Option("--size", help="In sd. Repeatable. Default: 1,-1.")] = None,
    horizon: a.Horizon = 24,
    level: a.Level = 0.9,
    paths: a.Paths = 4096,
    draws: a.Draws = 40,
    particles: o.Particles = None,
) -> None:
    """Generalized impulse responses from a date's filtered state."""
    job = a.Job(context, "irf")
    asked = {"date": date, "shock": shock, "sizes": o.names(sizes or "1,-1"), "horizon": horizon, "level": level}
    job.deliver(estim.irf(job.source, data=job.data(), **{**asked, **job.common()}))


@o.flags(a.ANALYSIS)
def forecast(
    context: typer.Context,
    run: a.Source,
    horizon: a.Horizon = 24,
    above: Annotated[
        list[str] | None, typer.Option(metavar="name=value", help="The chance of more. Repeatable.")
    ] = None,
    below: Annotated[
        list[str] | None, typer.Option(metavar="name=value", help="The chance of less. Repeatable.")
    ] = None,
    shocks: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="A scenario: a header, then standard normals by model period.")
    ] = None,
    given: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Assumed values: a date column, and one for each series.")
    ] = None,
    trend: Annotated[str, typer.Option(metavar="auto|flat|linear|none", help="How the trend goes on.")] = "auto",
    raw: a.Raw = None,
    paths: a.Paths = 10_240,
    draws: a.Draws = 40,
    particles: o.Particles = None,
) -> None:
    """Forecast from the latest data: a fan chart, quantiles, probabilities and scenarios."""
    job = a.Job(context, "forecast")
    asked = {
        "above": _thresholds("--above", above),
        "below": _thresholds("--below", below),
        "shocks": observations.shocks(shocks, context.params["decimal"]) if shocks else None,
        "given": job.read_points(given),
        "trend": trend,
        "raw": job.read(raw),
    }
    job.deliver(estim.forecast(job.source, horizon, data=job.data(latest=True), **{**asked, **job.common()}))


@o.flags(a.ANALYSIS)
def decompose(
    context: typer.Context,
    run: a.Source,
    horizons: Annotated[
        list[str] | None,
        typer.Option("--horizon", metavar="H", help="Of a forecast error. Repeatable. Default: 1, a year, five years."),
    ] = None,
    paths: a.Paths = 32,
    draws: a.Draws = 8,
    particles: o.Particles = 512,
) -> None:
    """Split history and forecast errors among the shocks, and unemployment between its two flows."""
    job = a.Job(context, "decompose")
    job.deliver(estim.decompose(job.source, horizons=_steps(horizons), data=job.data(), **job.common()))


@o.flags(o.FORCE)
def tables(context: typer.Context, run: o.RunFolder, out: a.Out = None, level: a.Level = 0.9) -> None:
    """Write a run's estimates and moments as tables for a paper, in LaTeX and CSV."""
    found = estim.tables(estim.load(run), level=level)
    a.Destination(context, "tables", out or run / "analysis").deliver(found)


@o.flags(o.VALUES, a.ANALYSIS)
def counterfactual(
    context: typer.Context,
    run: a.Source,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="When the change comes. Default: always.")] = None,
    level: a.Level = 0.9,
    paths: a.Paths = 200,
    draws: a.Draws = 40,
    particles: o.Particles = 512,
) -> None:
    """Replay history with its smoothed shocks, under other parameters."""
    job, changes = a.Job(context, "counterfactual"), o.parameters(context)
    found = estim.counterfactual(job.source, changes, since=since, level=level, data=job.data(), **job.common())
    job.deliver(found)


@o.flags(a.ANALYSIS)
def backtest(
    context: typer.Context,
    run: a.Source,
    first: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first origin. Default: after the run's sample, or halfway.")
    ] = None,
    horizons: Annotated[
        list[str] | None, typer.Option("--horizon", metavar="H", help="Repeatable. Default: 1,3,6,12.")
    ] = None,
    against: Annotated[list[str] | None, typer.Option(metavar="DIR", help="Another run to score. Repeatable.")] = None,
    refit: Annotated[
        int | None,
        typer.Option(metavar="YEARS", help="How often to estimate again; 0 for never. Default: 10 for a run."),
    ] = None,
    workers: o.Workers = None,
    level: a.Level = 0.9,
    raw: a.Raw = None,
    paths: a.Paths = 1024,
    draws: a.Draws = 8,
    particles: o.Particles = None,
) -> None:
    """Score forecasts from past dates against statistical rivals, and test the differences."""
    job = a.Job(context, "backtest")
    asked = {"first": first, "horizons": _steps(horizons or "1,3,6,12"), "against": against or (), "level": level}
    asked |= {"refit": refit, "workers": workers}
    job.deliver(estim.backtest(job.source, data=job.data(), raw=job.read(raw), **{**asked, **job.common()}))


@o.flags(o.MASK, o.READING, o.FORCE, passed=[o.SEED])
def compare(
    context: typer.Context,
    runs: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Runs made on the same observations.")],
    first: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first date to score. Default: after the first year.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Longer data, to score the dates that the runs did not see.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where tables and figures go.")] = None,
    repeat: Annotated[int, typer.Option(help="Passes of each particle filter.")] = 8,
    particles: o.Particles = None,
    **passed: Any,
) -> None:
    """Rank runs by evidence, information criteria and one-step scores, against a vector autoregression."""
    destination = a.Destination(context, "compare", out)
    mask = context.params["mask"] or ()
    later = observations.read(data, context.params) if data else None
    destination.deliver(
        estim.compare(runs, data=later, mask=mask, first=first, repeat=repeat, particles=particles, **passed)
    )


@o.flags(o.MASK, o.READING, o.FORCE, passed=[o.SEED, o.THREADS])
def replicate(
    context: typer.Context,
    model: o.ModelName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the report, tables and figures go.")] = None,
    inputs: Annotated[
        list[Path] | None, typer.Option("--input", metavar="FILE", help="Series that are not bundled. Repeatable.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A rough look, with few particles and runs.")] = False,
    **passed: Any,
) -> None:
    """Compute a paper's tables and figures, and set the published values beside ours."""
    from data_pipelines import recipes

    from ..analysis.replicate import paper_of
    from ..statespace.dataset import Dataset

    found = estim.get_model(model)
    recipe, mask, data = paper_of(found).recipe, context.params["mask"], None
    destination = a.Destination(context, "replication", out)
    if recipe:
        how: dict[str, Any] = {"mask": mask or (), "inputs": inputs or (), **observations.reading(context.params)}
        data = recipes.build(recipe, *_PAPERS_SAMPLE, stored="all", **how)  # the papers are about the US
        observations.announce(Dataset.of(found, data))
    elif inputs or mask:
        raise estim.InputError(f"the replication of {model} reads no data: drop --input and --mask")
    destination.deliver(estim.replicate(found, data, quick=quick, progress=True, **passed))


def _steps(typed: list[str] | str | None) -> list[Any]:
    return [int(text) if text.isdecimal() else text for text in o.names(typed)]


def _thresholds(flag: str, typed: list[str] | None) -> dict[str, list[str]]:
    pairs = list(o.assignments(flag, typed, "ur=0.06"))
    return {name: [value for other, value in pairs if other == name] for name, _ in pairs}
