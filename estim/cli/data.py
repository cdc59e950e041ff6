"""`estim data ...`: build a model's observations."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from data_pipelines.errors import DataError

from .output import Json, emit, warn

if TYPE_CHECKING:
    import pandas as pd


app = typer.Typer(help="Build, read and refresh data.", no_args_is_help=True)

Start = Annotated[str | None, typer.Option("--start", metavar="DATE", help="First date, like 1951-01 or 1951Q1.")]
End = Annotated[str | None, typer.Option("--end", metavar="DATE", help="Last date, like 2018-12, or latest.")]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="How to read dates like 01/02/03 in a file."),
]
DecimalMark = Annotated[
    str | None,
    typer.Option("--decimal", metavar="point|comma", help="How to read numbers like 1,234 in a file."),
]
StoreFolder = Annotated[
    Path | None,
    typer.Option("--store", help="The store's folder. By default $ESTIM_STORE, or else your data folder."),
]
AsOf = Annotated[str | None, typer.Option("--as-of", metavar="DAY", help="The data as published on a past day.")]


def load_observations(
    path: Path | None,
    recipe: str | None,
    *,
    start: str | None = None,
    end: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> "pd.DataFrame":
    """The observations in the file at `path` or, without one, those that `recipe` builds."""
    from data_pipelines import _observations, recipes

    if path is not None:
        return _observations.from_file(path, start, end, date_order, decimal)
    if recipe is None:
        raise DataError("This model has no default data. Give a file of observations with --data.")
    return recipes.build(recipe, start, end)


@app.command()
def build(
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    recipe: Annotated[str, typer.Option(help="worker-flows, flow-rates, job-flows or job-ladder.")] = "worker-flows",
    start: Start = None,
    end: End = None,
    inputs: Annotated[
        list[Path] | None,
        typer.Option("--input", help="A file whose series replace the stored ones. Repeatable."),
    ] = None,
    detrend: Annotated[str, typer.Option(help="hp, hp-one-sided, hamilton or none.")] = "hp",
    smoothing: Annotated[float | None, typer.Option(help="The HP filter's lambda, for monthly data.")] = None,
    mask: Annotated[
        list[str] | None, typer.Option(metavar="FIRST:LAST", help="Dates to leave missing. Repeatable.")
    ] = None,
    short_term_factor: Annotated[
        float, typer.Option(help="Multiplies short-term unemployment from 1994; 1.1 is the usual correction.")
    ] = 1.0,
    as_of: AsOf = None,
    store: StoreFolder = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    as_json: Json = False,
) -> None:
    """Write a model's observations, by default for 1951-01 to 2018-12."""
    from data_pipelines import recipes

    protect(out, inputs or [])
    frame = recipes.build(
        recipe,
        start,
        end,
        detrend=detrend,
        smoothing=smoothing,
        mask=mask or (),
        short_term_factor=short_term_factor,
        inputs=inputs or (),
        store=store,
        as_of=as_of,
        date_order=date_order,
        decimal=decimal,
    )
    deliver(frame, out, as_json)


def protect(out: Path, inputs: Iterable[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise DataError(f"--out {out} is also an input, which would be lost. Write to another file.")


def deliver(frame: "pd.DataFrame", out: Path | None, as_json: bool) -> None:
    """Write a table to a file and describe it, or else print it."""
    from data_pipelines import _periods, files
    from data_pipelines.files._writer import to_csv

    warn(frame.attrs["warnings"])
    first, last, names = str(frame.index[0]), str(frame.index[-1]), list(frame.columns)
    record = {"rows": len(frame), "start": first, "end": last, "columns": names}
    record |= {key: frame.attrs[key] for key in ("provenance", "warnings")}
    if out is not None:
        files.write(frame, out)
        what = ", ".join(names) if len(names) <= 10 else f"{len(names)} series"
        emit(as_json, {"out": str(out), **record}, f"Wrote {what} for {first} to {last} to {out}.")
    elif as_json:
        dates = _periods.first_days(_periods.index_of(frame))
        emit(True, {**record, "dates": dates, "series": frame.to_dict("list")}, "")
    else:
        typer.echo(to_csv(frame).encode(), nl=False)  # UTF-8 whatever the locale, since it is a file's content
