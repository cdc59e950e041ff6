"""`estim data ...`: build, read and refresh observations."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from data_pipelines.errors import DataError

from .output import Json, emit, warn

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DateOrder", "DecimalMark", "End", "Start", "app", "load_observations"]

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
_Store = Annotated[
    Path | None,
    typer.Option("--store", help="The store's folder. By default $ESTIM_STORE, or else your data folder."),
]
_AsOf = Annotated[str | None, typer.Option("--as-of", metavar="DAY", help="The data as published on a past day.")]
_Timeout = Annotated[float, typer.Option("--timeout", help="Seconds to wait for a service.")]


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
    as_of: _AsOf = None,
    store: _Store = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    as_json: Json = False,
) -> None:
    """Write a model's observations, by default for 1951-01 to 2018-12."""
    from data_pipelines import recipes

    _protect(out, inputs or [])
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
    _deliver(frame, out, as_json)


@app.command()
def read(
    file: Annotated[Path, typer.Argument(help="A FRED, BLS, CSV or Excel file.")],
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    as_json: Json = False,
) -> None:
    """Print the series in a file as tidy CSV."""
    from data_pipelines import files

    _deliver(files.read(file, date_order=date_order, decimal=decimal), None, as_json)


@app.command()
def refresh(
    series: Annotated[
        list[str] | None,
        typer.Argument(help="FRED names, or bls:NAME. By default, all that the recipes use."),
    ] = None,
    as_of: _AsOf = None,
    fred_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of FRED.")] = None,
    bls_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of BLS.")] = None,
    timeout: _Timeout = 30,
    store: _Store = None,
    as_json: Json = False,
) -> None:
    """Download series into the store, and say what is new and what was revised."""
    from data_pipelines import sources

    done = sources.refresh(
        series or (),
        store=store,
        as_of=as_of,
        fred_url=fred_url,
        bls_url=bls_url,
        timeout=timeout,
        progress=_say,
    )
    warn(done.warnings)
    rows = [
        (c.series, _brief(c.new), _brief(c.revised), f"{c.largest_revision:.6g}" if c.revised else "")
        for c in done.changes
    ]
    table = _table(("series", "new", "revised", "by at most"), rows)
    flag = f"--as-of {done.vintage} " if as_of else ""
    advice = f"Stored as the vintage of {done.vintage}. Next: estim data build {flag}--end latest --out F.csv"
    emit(as_json, asdict(done), f"{table}\n{advice}")


@app.command("list")
def list_stored(
    every: Annotated[bool, typer.Option("--all", help="Show every vintage, not just the newest.")] = False,
    store: _Store = None,
    as_json: Json = False,
) -> None:
    """Show the series at hand, with their range, vintage and gaps."""
    from data_pipelines import _periods
    from data_pipelines.store import Store

    held = Store(store)
    vintages = held.vintages() if every else list({v.series: v for v in held.vintages()}.values())
    records: list[dict[str, Any]] = []
    for vintage in vintages:
        values = held.load(vintage)
        seen, gaps = values.dropna().index, _periods.runs(_periods.gaps(values))
        records.append(asdict(vintage) | {"start": str(seen[0]), "end": str(seen[-1]), "gaps": gaps})
    names = ("series", "start", "end", "vintage", "source")
    rows = [(*(r[name] for name in names), r["sha256"][:8], _brief(r["gaps"])) for r in records]
    table = _table((*names, "sha256", "gaps"), rows)
    emit(as_json, {"store": str(held.path), "series": records}, f"{table}\nThe store is {held.path}")


@app.command()
def cps(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Census monthly files, or IPUMS extracts beside their DDI files."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The CSV file to write, in place of standard output.")] = None,
    download: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Census months to fetch into the store and use.")
    ] = None,
    min_age: Annotated[int, typer.Option(help="Leave out younger persons.")] = 16,
    seasonally_adjust: Annotated[bool, typer.Option("--seasonally-adjust", help="Remove seasonality by STL.")] = False,
    census_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of the Census files.")] = None,
    timeout: _Timeout = 30,
    store: _Store = None,
    as_json: Json = False,
) -> None:
    """Turn CPS microdata into monthly stocks and flows."""
    from data_pipelines import cps as survey
    from data_pipelines.cps._seasonal import require_library

    paths = list(files or [])
    if out:
        _protect(out, paths)
    if seasonally_adjust:
        require_library()
    if download is not None:
        first, colon, last = download.partition(":")
        paths += survey.download(
            first,
            last if colon else first,
            store=store,
            census_url=census_url,
            timeout=timeout,
            progress=_say,
        )
    frame = survey.monthly_series(paths, min_age=min_age, progress=_say)
    _deliver(survey.seasonally_adjust(frame) if seasonally_adjust else frame, out, as_json)


def _protect(out: Path, inputs: Iterable[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise DataError(f"--out {out} is also an input, which would be lost. Write to another file.")


def _deliver(frame: "pd.DataFrame", out: Path | None, as_json: bool) -> None:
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


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _brief(runs: list[str]) -> str:
    return (", ".join(runs) or "none") if len(runs) <= 3 else f"{runs[0]}, ..., {runs[-1]}"


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
