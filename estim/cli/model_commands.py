"""Commands that work on a model at given parameters."""

from pathlib import Path
from typing import Annotated, Any

import typer

import estim

from ..catalog import model_names
from ..runs.files import table_text
from . import observations
from . import options as o
from .output import emit, room_for_file, warn

OutFile = Annotated[Path, typer.Option("--out", help="The CSV file to write.", metavar="F.csv")]


@o.flags(passed=[o.ERRORS])
def models(
    context: typer.Context,
    model: Annotated[str | None, typer.Argument(help="Show this model's parameters.")] = None,
    **passed: Any,
) -> None:
    """List the models, or one model's parameters."""
    if model is None:
        emit(context, {"models": model_names()}, "\n".join(model_names()))
        return
    from ..runs.arguments import configured

    found = configured(model, None, **passed)[0]
    width = max(len(p.name) for p in found.all_parameters) + 2
    rows = [
        f"  {p.name:<{width}}{p.default:<13g}{p.meaning}{' (fixed unless freed)' if p.fixed else ''}"
        for p in found.all_parameters
    ]
    record = {"models": [found.name], "params": {p.name: p.default for p in found.all_parameters}}
    emit(context, record, "\n".join([f"{found.name}: {found.description}", *rows]))


@o.flags(o.VALUES, passed=[o.SOLUTION])
def solve(context: typer.Context, model: o.ModelName, **passed: Any) -> None:
    """Solve a model, and show its steady state and its errors."""
    found = estim.solve(o.opened(model), params=o.parameters(context), **passed)
    record = {key: getattr(found, key) for key in ("steady_state", "max_residual", "euler_errors", "domain", "seconds")}
    if found.rules:
        record.update(
            calibrated=found.calibrated,
            coefficients=None if found.coefficients is None else found.coefficients.to_dict(),
        )
    emit(context, record, repr(found))


@o.flags(o.VALUES, o.FORCE, passed=[o.ERRORS, o.SOLUTION, o.SEED])
def simulate(
    context: typer.Context,
    model: o.ModelName,
    out: OutFile,
    periods: Annotated[int | None, typer.Option(help="The number of observation dates.", metavar="T")] = None,
    shocks: Annotated[
        Path | None, typer.Option(help="A header, then a row of standard normals per model period.", metavar="F.csv")
    ] = None,
    decimal: o.DecimalMark = None,
    noise: Annotated[bool, typer.Option("--noise", help="Add measurement errors.")] = False,
    start: Annotated[str, typer.Option(help="The first date.")] = "1951-01",
    **passed: Any,
) -> None:
    """Simulate observations, starting from the steady state."""
    found = o.opened(model)
    allowed = room_for_file(context, "simulate", out)
    rows = observations.shocks(shocks, decimal) if shocks else None
    table = estim.simulate(
        found, periods, shocks=rows, params=o.parameters(context), noise=noise, start=start, **passed
    )
    allowed.write({out: table_text(table)})
    emit(context, {"out": str(out), "rows": len(table)}, f"Wrote {len(table)} rows to {out}.")


@o.flags(o.SAMPLE, o.VALUES, o.FORCE, passed=[o.OBJECTIVE, o.SOLUTION, o.SEED, o.THREADS])
def loglik(
    context: typer.Context,
    model: o.ModelName,
    repeat: Annotated[int, typer.Option(help="Independent runs; two or more give an error.", metavar="R")] = 1,
    target_sd: Annotated[float | None, typer.Option(help="Choose the particles for this sd.", metavar="X")] = None,
    resample_below: Annotated[float, typer.Option(help="Bootstrap only: resample below this share of ESS.")] = 1.0,
    out: Annotated[
        Path | None, typer.Option(help="Write diagnostics and filtered series by date.", metavar="F.csv")
    ] = None,
    **passed: Any,
) -> None:
    """Compute the log-likelihood, and say how far it can be trusted."""
    from ..likelihood.priors import log_prior_at

    found, given = o.opened(model), o.parameters(context)
    allowed = room_for_file(context, "loglik", out)
    sample = observations.announced(context, found, given.run)
    passed.update(repeat=repeat, target_sd=target_sd, resample_below=resample_below)
    result = estim.loglik(found, sample.table(), params=given, **passed)
    warnings = [*sample.warnings, *result.warnings]
    warn(warnings)
    if out:
        filtered = result.filtered.rename(columns={name: f"filtered_{name}" for name in result.by_date})
        trend = (sample.on_scale_of(given.run.dataset) if given.run else sample).trend_columns()
        table = result.by_date.join(filtered).join(trend.drop(columns=list(filtered), errors="ignore"))
        allowed.write({out: table_text(table)})
    keys = "runs sd error penalty long_run_penalty objective seconds filter particles unbiased"
    record = {"loglik": result.value, **{key: getattr(result, key) for key in keys.split()}}
    record.update(data=observations.described(sample), outside=result.by_date["outside"].mean(), warnings=warnings)
    text = repr(result)
    if found.dynare and found.with_priors:
        record["log_posterior"] = result.objective + log_prior_at(found, given)
        text += f"\n{'log posterior':<16}{record['log_posterior']:.4f}"
    emit(context, record, text)


@o.flags(o.SAMPLE, o.VALUES, o.FORCE, passed=[o.ERRORS, o.CRISIS, o.SOLUTION, o.SEED])
def smooth(
    context: typer.Context,
    model: o.ModelName,
    out: OutFile,
    paths: Annotated[int, typer.Option(help="Paths to draw.")] = 200,
    level: Annotated[float, typer.Option(help="The probability within the band.", min=0.01, max=0.999)] = 0.9,
    particles: Annotated[int, typer.Option(help="Particles in each run of the filter.")] = 512,
    **passed: Any,
) -> None:
    """Estimate states and shocks given all the data, with bands."""
    found, given = o.opened(model), o.parameters(context)
    allowed = room_for_file(context, "smooth", out)
    sample = observations.announced(context, found, given.run)
    warn(sample.warnings)
    result = estim.smooth(found, sample.table(), params=given, paths=paths, particles=particles, **passed)
    table = result.bands(level).set_index("date")
    allowed.write({out: table_text(table)})
    units = " Outputs are detrended: add `trend` for published values." * ("trend" in table)
    record = {"out": str(out), "rows": len(table), "data": observations.described(sample)}
    emit(context, record, f"Wrote {len(table)} rows to {out}.{units}")
