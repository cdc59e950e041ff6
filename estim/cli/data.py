"""`estim data ...`: build a model's observations."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..runs.outputs import Outputs
from . import options as o
from .observations import reading
from .options import End, Mask, Start, names
from .output import emit, outputs, warn

if TYPE_CHECKING:
    import pandas as pd


app = typer.Typer(help="Build, read and refresh data.", no_args_is_help=True)

StoreFolder = Annotated[
    Path | None, typer.Option("--store", help="The store's folder. By default $ESTIM_STORE, or else your data folder.")
]
AsOf = Annotated[str | None, typer.Option("--as-of", metavar="DAY", help="The data as published on a past day.")]


@app.command()
@o.flags(o.READING, o.FORCE, config=False)
def build(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    recipe: Annotated[
        str, typer.Option(help="worker-flows, flow-rates, job-flows, job-ladder or F.toml.")
    ] = "worker-flows",
    start: Start = None,
    end: End = None,
    inputs: Annotated[
        list[Path] | None,
        typer.Option("--input", help="A file of your own series, in place of the US ones. Repeatable."),
    ] = None,
    stored: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A US series to join with yours, or all. Repeatable.")
    ] = None,
    detrend: Annotated[str | None, typer.Option(help="hp (the default), hp-one-sided, hamilton or none.")] = None,
    smoothing: Annotated[float | None, typer.Option(help="The HP filter's lambda, for monthly data.")] = None,
    mask: Mask = None,
    keep_pandemic: Annotated[
        bool, typer.Option("--keep-pandemic", help="Keep 2020-02 to 2020-12 of US data, which are otherwise masked.")
    ] = False,
    short_term_factor: Annotated[
        float | None,
        typer.Option(help="Multiplies US short-term unemployment from 1994. Default: 1.1, or 1 for worker-flows."),
    ] = None,
    short_term_months: Annotated[
        float | None, typer.Option(help="Your short-term unemployment is of under so many months. Default: 1.")
    ] = None,
    as_of: AsOf = None,
    store: StoreFolder = None,
) -> None:
    """Write a model's observations, by default for 1951-01 to 2018-12, or for all that your files hold."""
    from data_pipelines import recipes
    from data_pipelines.store import Store

    held = list(Store(store).path.rglob("*.*"))
    allowed = outputs(context, "data build", *held)
    replace(allowed, force=True).check(out)  # a file that is only in the way can wait until the flags are checked
    frame = recipes.build(
        recipe,
        start,
        end,
        detrend=detrend,
        smoothing=smoothing,
        mask=mask or (),
        keep_pandemic=keep_pandemic,
        short_term_factor=short_term_factor,
        short_term_months=short_term_months,
        inputs=inputs or (),
        stored=names(stored),
        store=store,
        as_of=as_of,
        **reading(context.params),
    )
    read = [Path(origin["source"]) for origin in frame.attrs["provenance"]["series"] if "column" in origin]
    deliver(context, frame, out, room_for(out, outputs(context, "data build", *held, Path(recipe), *read)))


def room_for(out: Path, allowed: Outputs) -> Outputs:
    """Check that a table may be written. Its provenance vouches for it, also where the two were copied alone."""
    from data_pipelines.files import provenance_path, read_provenance

    from ..runs.outputs import file_hash

    made = read_provenance(out, file_hash(out) or "").get("provenance", {}) if out.is_file() else {}
    if ("recipe" if allowed.command == "data build" else "microdata") in made and not allowed.has_written(out):
        allowed = replace(allowed, vouched=frozenset(map(str, map(file_hash, (out, provenance_path(out))))))
    allowed.check(out)
    allowed.check(provenance_path(out))
    return allowed


def deliver(context: typer.Context, frame: "pd.DataFrame", out: Path | None, allowed: Outputs | None = None) -> None:
    """Write a table to a file and describe it, or else print it."""
    from data_pipelines.core import periods
    from data_pipelines.files import serialize, to_csv

    warn(frame.attrs["warnings"])
    for note in frame.attrs["provenance"].get("notes", {}).values() if out else ():
        print(f"data: {note}", file=sys.stderr)
    first, last, columns = str(frame.index[0]), str(frame.index[-1]), list(frame.columns)
    record = {"rows": len(frame), "start": first, "end": last, "columns": columns}
    record |= {key: frame.attrs[key] for key in ("provenance", "warnings")}
    if out and allowed:
        allowed.write(serialize(frame, out))
        what = ", ".join(columns) if len(columns) <= 10 else f"{len(columns)} series"
        detrended = frame.attrs["provenance"].get("options", {}).get("detrend", "none") != "none"
        how = ". They are detrended: the `_before_` columns have them as measured" * detrended
        emit(context, {"out": str(out), **record}, f"Wrote {what} for {first} to {last} to {out}{how}.")
    elif context.params["as_json"]:
        dates = periods.first_days(periods.index_of(frame))
        emit(context, {**record, "dates": dates, "series": frame.to_dict("list")}, "")
    else:
        typer.echo(to_csv(frame).encode(), nl=False)  # UTF-8 whatever the locale, since it is a file's content
