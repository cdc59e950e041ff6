"""Commands that analyse a run, and replicate a paper."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import estim

from . import analysis_options as a
from . import options as o
from .data import DateOrder, DecimalMark, End, load_observations
from .model_commands import _read_shocks
from .output import Json


def irf(
    context: typer.Context,
    run: a.Source,
    date: Annotated[str | None, typer.Option(help="Start from this date's filtered state. Default: the last.")] = None,
    shock: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the model's first.")] = None,
    sizes: Annotated[list[str] | None, typer.Option("--size", help="In sd. Repeatable. Default: 1,-1.")] = None,
    horizon: a.Horizon = 24,
    variables: a.Variables = None,
    level: a.Level = 0.9,
    out: a.Out = None,
    data: o.Data = None,
    end: End = None,
    mask: a.Mask = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    model: o.MovedModel = None,
    paths: a.Paths = 4096,
    draws: a.Draws = 40,
    particles: o.Particles = None,
    seed: o.Seed = 0,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Generalized impulse responses from a date's filtered state."""
    job = a.Job(context, "irf")
    asked = {"date": date, "shock": shock, "sizes": o.names(sizes or "1,-1"), "horizon": horizon, "level": level}
    a.deliver(estim.irf(job.source, data=job.data(), **{**asked, **job.common()}), job.out, as_json)


def forecast(
    context: typer.Context,
    run: a.Source,
    horizon: a.Horizon = 24,
    variables: a.Variables = None,
    above: Annotated[
        list[str] | None, typer.Option(metavar="name=value", help="The chance of more. Repeatable.")
    ] = None,
    below: Annotated[
        list[str] | None, typer.Option(metavar="name=value", help="The chance of less. Repeatable.")
    ] = None,
    shocks: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="A scenario: a header, then standard normals by model period.")
    ] = None,
    trend: Annotated[str, typer.Option(metavar="flat|linear|none", help="How the trend goes on.")] = "flat",
    out: a.Out = None,
    data: o.Data = None,
    raw: a.Raw = None,
    end: End = None,
    mask: a.Mask = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    model: o.MovedModel = None,
    paths: a.Paths = 10_240,
    draws: a.Draws = 40,
    particles: o.Particles = None,
    seed: o.Seed = 0,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Forecast: a fan chart, quantiles, probabilities and scenarios."""
    job = a.Job(context, "forecast")
    asked = {
        "above": a.assignments("--above", above),
        "below": a.assignments("--below", below),
        "shocks": _read_shocks(shocks) if shocks else None,
        "trend": trend,
        "raw": job.read(raw) if raw else None,
    }
    a.deliver(estim.forecast(job.source, horizon, data=job.data(), **{**asked, **job.common()}), job.out, as_json)


def counterfactual(
    context: typer.Context,
    run: a.Source,
    values: o.Set = None,
    params: o.Params = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="When the change comes. Default: always.")] = None,
    variables: a.Variables = None,
    level: a.Level = 0.9,
    out: a.Out = None,
    data: o.Data = None,
    end: End = None,
    mask: a.Mask = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    model: o.MovedModel = None,
    paths: a.Paths = 200,
    draws: a.Draws = 40,
    particles: o.Particles = 512,
    seed: o.Seed = 0,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Replay history with its smoothed shocks, under other parameters."""
    job, changes = a.Job(context, "counterfactual"), o.parameters(context, params, values)
    found = estim.counterfactual(job.source, changes, since=since, level=level, data=job.data(), **job.common())
    a.deliver(found, job.out, as_json)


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
    variables: a.Variables = None,
    level: a.Level = 0.9,
    out: a.Out = None,
    data: o.Data = None,
    raw: a.Raw = None,
    end: End = None,
    mask: a.Mask = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    model: o.MovedModel = None,
    paths: a.Paths = 1024,
    draws: a.Draws = 8,
    particles: o.Particles = None,
    seed: o.Seed = 0,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Score forecasts from past dates against a linear model, an autoregression and a random walk."""
    from data_pipelines import recipes

    job = a.Job(context, "backtest")
    sample, before = job.data(), job.read(raw) if raw else None
    made = job.provenance if sample is None else sample.attrs["provenance"]
    if "recipe" in made and before is None and made["options"]["detrend"] != "none":
        masks = list(dict.fromkeys([*made["options"]["mask"], *(mask or ())]))
        sample, before = (recipes.rebuild(made, detrend=way, mask=masks) for way in ("hp-one-sided", "none"))
    steps = [int(text) if text.isdecimal() else text for text in o.names(horizons or "1,3,6,12")]
    asked = {"first": first, "horizons": steps, "against": against or (), "level": level}
    a.deliver(estim.backtest(job.source, data=sample, raw=before, **{**asked, **job.common()}), job.out, as_json)


def compare(
    runs: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Runs made on the same observations.")],
    first: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first date to score. Default: after the first year.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Longer data, to score the dates that the runs did not see.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where tables and figures go.")] = None,
    repeat: Annotated[int, typer.Option(help="Passes of each particle filter.")] = 8,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    particles: o.Particles = None,
    seed: o.Seed = 0,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Rank runs by evidence, information criteria and one-step scores, against a vector autoregression."""
    later = load_observations(data, None, date_order=date_order, decimal=decimal) if data else None
    a.deliver(estim.compare(runs, data=later, first=first, repeat=repeat, particles=particles, seed=seed), out, as_json)


def replicate(
    model: o.ModelName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the report, tables and figures go.")] = None,
    inputs: Annotated[
        list[Path] | None, typer.Option("--input", metavar="FILE", help="Series that are not bundled. Repeatable.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A rough look, with few particles and runs.")] = False,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    seed: o.Seed = 0,
    threads: o.Threads = None,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Compute a paper's tables and figures, and set the published values beside ours."""
    from data_pipelines import recipes

    from ..api.replicating import paper_of
    from ..reporting.analysis import check_room

    if out:
        check_room(out, "replication", ["replication.html", "replication.csv", "replication.tex"])
    recipe = paper_of(model).recipe
    if inputs and recipe is None:
        raise estim.InputError(f"the replication of {model} reads no data: drop --input")
    data = recipes.build(recipe, inputs=inputs or (), date_order=date_order, decimal=decimal) if recipe else None
    a.deliver(estim.replicate(model, data, quick=quick, seed=seed, threads=threads, progress=True), out, as_json)


COMMANDS: tuple[Callable[..., None], ...] = (irf, forecast, counterfactual, backtest, compare, replicate)
