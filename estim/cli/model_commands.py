"""Commands that work on a model at given parameters."""

from pathlib import Path
from typing import Annotated

import typer

import estim

from ..catalog import model_names
from ..runs.files import table_text
from . import observations
from . import options as o
from .data import DateOrder, DecimalMark, End, FirstDate, Mask, Series, Start
from .output import Force, Json, emit, outputs, warn

OutFile = Annotated[Path, typer.Option("--out", help="The CSV file to write.", metavar="F.csv")]


def models(
    model: Annotated[str | None, typer.Argument(help="Show this model's parameters.")] = None,
    errors: o.Errors = None,
    error_lags: o.ErrorLags = None,
    as_json: Json = False,
) -> None:
    """List the models, or one model's parameters."""
    if model is None:
        emit(as_json, {"models": model_names()}, "\n".join(model_names()))
        return
    from ..runs.arguments import configured

    found = configured(model, None, errors=errors, error_lags=error_lags)[0]
    width = max(len(p.name) for p in found.all_parameters) + 2
    rows = [
        f"  {p.name:<{width}}{p.default:<13g}{p.meaning}{' (fixed unless freed)' if p.fixed else ''}"
        for p in found.all_parameters
    ]
    record = {"models": [found.name], "params": {p.name: p.default for p in found.all_parameters}}
    emit(as_json, record, "\n".join([f"{found.name}: {found.description}", *rows]))


def solve(
    context: typer.Context,
    model: o.ModelName,
    params: o.Params = None,
    values: o.Set = None,
    accuracy: o.Accuracy = "converged",
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Solve a model, and show its steady state and its errors."""
    found = estim.solve(model, params=o.parameters(context, params, values), accuracy=accuracy)
    keys = ("steady_state", "max_residual", "euler_errors", "domain", "seconds")
    emit(as_json, {key: getattr(found, key) for key in keys}, repr(found))


def simulate(
    context: typer.Context,
    model: o.ModelName,
    out: OutFile,
    periods: Annotated[int | None, typer.Option(help="The number of observation dates.", metavar="T")] = None,
    shocks: Annotated[
        Path | None,
        typer.Option(help="A header, then a row of standard normals per model period.", metavar="F.csv"),
    ] = None,
    decimal: DecimalMark = None,
    noise: Annotated[bool, typer.Option("--noise", help="Add measurement errors.")] = False,
    errors: o.Errors = None,
    error_lags: o.ErrorLags = None,
    start: Annotated[str, typer.Option(help="The first date.")] = "1951-01",
    params: o.Params = None,
    values: o.Set = None,
    accuracy: o.Accuracy = "converged",
    seed: o.Seed = 0,
    force: Force = False,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Simulate observations, starting from the steady state."""
    found = estim.get_model(model)
    allowed = outputs(context, "simulate")
    allowed.check(out)
    table = estim.simulate(
        found,
        periods,
        shocks=observations.shocks(shocks, decimal) if shocks else None,
        params=o.parameters(context, params, values),
        noise=noise,
        errors=errors,
        error_lags=error_lags,
        start=start,
        accuracy=accuracy,
        seed=seed,
    )
    allowed.write({out: table_text(table)})
    emit(as_json, {"out": str(out), "rows": len(table)}, f"Wrote {len(table)} rows to {out}.")


def loglik(
    context: typer.Context,
    model: o.ModelName,
    repeat: Annotated[int, typer.Option(help="Independent runs; two or more give an error.", metavar="R")] = 1,
    particles: o.Particles = None,
    target_sd: Annotated[float | None, typer.Option(help="Choose the particles for this sd.", metavar="X")] = None,
    filter_name: o.Filter = "auto",
    resample_below: Annotated[float, typer.Option(help="Bootstrap only: resample below this share of ESS.")] = 1.0,
    errors: o.Errors = None,
    error_lags: o.ErrorLags = None,
    long_run: o.LongRun = None,
    out: Annotated[
        Path | None, typer.Option(help="Write diagnostics and filtered series by date.", metavar="F.csv")
    ] = None,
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
    threads: o.Threads = None,
    force: Force = False,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Compute the log-likelihood, and say how far it can be trusted."""
    found, given = estim.get_model(model), o.parameters(context, params, values)
    allowed = outputs(context, "loglik")
    allowed.check(*filter(None, [out]))
    sample = observations.announced(context, found, given.run)
    result = estim.loglik(
        found,
        sample.table(),
        params=given,
        filter=filter_name,
        particles=particles,
        target_sd=target_sd,
        repeat=repeat,
        resample_below=resample_below,
        errors=errors,
        error_lags=error_lags,
        long_run=long_run,
        accuracy=accuracy,
        seed=seed,
        threads=threads,
    )
    warnings = [*sample.warnings, *result.warnings]
    warn(warnings)
    if out:
        filtered = result.filtered.rename(columns={name: f"filtered_{name}" for name in result.by_date})
        trend = (sample.on_scale_of(given.run.dataset) if given.run else sample).trend_columns()
        allowed.write(
            {out: table_text(result.by_date.join(filtered).join(trend.drop(columns=list(filtered), errors="ignore")))}
        )
    keys = (
        "runs",
        "sd",
        "error",
        "penalty",
        "long_run_penalty",
        "objective",
        "seconds",
        "filter",
        "particles",
        "unbiased",
    )
    record = {
        "loglik": result.value,
        **{key: getattr(result, key) for key in keys},
        "data": observations.described(sample),
    }
    emit(as_json, {**record, "outside": result.by_date["outside"].mean(), "warnings": warnings}, repr(result))


def smooth(
    context: typer.Context,
    model: o.ModelName,
    out: OutFile,
    paths: Annotated[int, typer.Option(help="Paths to draw.")] = 200,
    level: Annotated[float, typer.Option(help="The probability within the band.", min=0.01, max=0.999)] = 0.9,
    particles: Annotated[int, typer.Option(help="Particles in each run of the filter.")] = 512,
    errors: o.Errors = None,
    error_lags: o.ErrorLags = None,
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
    force: Force = False,
    config: o.Config = None,
    as_json: Json = False,
) -> None:
    """Estimate states and shocks given all the data, with bands."""
    found, given = estim.get_model(model), o.parameters(context, params, values)
    allowed = outputs(context, "smooth")
    allowed.check(out)
    sample = observations.announced(context, found, given.run)
    warn(sample.warnings)
    result = estim.smooth(
        found,
        sample.table(),
        params=given,
        paths=paths,
        particles=particles,
        errors=errors,
        error_lags=error_lags,
        accuracy=accuracy,
        seed=seed,
    )
    table = result.bands(level).set_index("date")
    allowed.write({out: table_text(table)})
    units = " Outputs are detrended: add `trend` for published values." * ("trend" in table)
    emit(
        as_json,
        {"out": str(out), "rows": len(table), "data": observations.described(sample)},
        f"Wrote {len(table)} rows to {out}.{units}",
    )
