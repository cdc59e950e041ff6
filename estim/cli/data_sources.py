"""`estim data read`, `refresh`, `list` and `cps`: series from files, services and microdata."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .data import AsOf, StoreFolder, app, deliver, room_for
from .observations import reading
from .output import emit, outputs, warn

__all__ = ["app"]

_Timeout = Annotated[float, typer.Option("--timeout", help="Seconds to wait for a service, up to 86,400.")]


@app.command()
@o.flags(o.READING, config=False)
def read(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A CSV, text, Excel, Stata or MATLAB file, or a reply of FRED or BLS.")],
) -> None:
    """Print the series in a file as tidy CSV."""
    from data_pipelines import files

    table = files.read(file, **reading(context.params))
    deliver(context, table, None)


@app.command()
@o.flags(config=False)
def refresh(
    context: typer.Context,
    series: Annotated[
        list[str] | None, typer.Argument(help="FRED names, or bls:NAME. By default, all that the recipes use.")
    ] = None,
    as_of: AsOf = None,
    fred_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of FRED.")] = None,
    bls_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of BLS.")] = None,
    timeout: _Timeout = 30,
    allow_shorter: Annotated[
        bool, typer.Option("--allow-shorter", help="Store a series even if it has lost dates since the last vintage.")
    ] = False,
    store: StoreFolder = None,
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
        allow_shorter=allow_shorter,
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
    emit(context, asdict(done), f"{table}\n{advice}")


@app.command("list")
@o.flags(config=False)
def list_stored(
    context: typer.Context,
    every: Annotated[bool, typer.Option("--all", help="Show every vintage, not just the newest.")] = False,
    store: StoreFolder = None,
) -> None:
    """Show the series at hand, with their range, vintage and gaps."""
    from data_pipelines.core import periods
    from data_pipelines.store import Store

    held = Store(store)
    vintages = held.vintages() if every else list({v.series: v for v in held.vintages()}.values())
    records: list[dict[str, Any]] = []
    for vintage in vintages:
        values = held.load(vintage)
        seen, gaps = values.dropna().index, periods.runs(periods.gaps(values))
        records.append(asdict(vintage) | {"start": str(seen[0]), "end": str(seen[-1]), "gaps": gaps})
    names = ("series", "start", "end", "vintage", "source")
    rows = [(*(r[name] for name in names), r["sha256"][:8], _brief(r["gaps"])) for r in records]
    table = _table((*names, "sha256", "gaps"), rows)
    emit(context, {"store": str(held.path), "series": records}, f"{table}\nThe store is {held.path}")


@app.command()
@o.flags(o.FORCE, config=False)
def cps(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, typer.Argument(help="Census monthly files, or IPUMS extracts beside their DDI files.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The CSV file to write, in place of standard output.")] = None,
    download: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Census months to fetch into the store and use.")
    ] = None,
    min_age: Annotated[int, typer.Option(help="Leave out younger persons; from 15 to 80.")] = 16,
    seasonally_adjust: Annotated[bool, typer.Option("--seasonally-adjust", help="Remove seasonality by STL.")] = False,
    census_url: Annotated[str | None, typer.Option(metavar="URL", help="A mirror of the Census files.")] = None,
    timeout: _Timeout = 30,
    store: StoreFolder = None,
) -> None:
    """Turn CPS microdata into monthly stocks and flows."""
    from data_pipelines import cps as survey

    paths = list(files or [])
    layouts = [path.with_name(path.name.split(".")[0] + ".xml") for path in paths]  # of IPUMS extracts
    allowed = room_for(out, outputs(context, "data cps", *layouts)) if out else None
    if download is not None:
        first, colon, last = download.partition(":")
        paths += survey.download(
            first, last if colon else first, store=store, census_url=census_url, timeout=timeout, progress=_say
        )
    frame = survey.monthly_series(paths, min_age=min_age, progress=_say)
    deliver(context, survey.seasonally_adjust(frame) if seasonally_adjust else frame, out, allowed)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _brief(runs: list[str]) -> str:
    return (", ".join(runs) or "none") if len(runs) <= 3 else f"{runs[0]}, ..., {runs[-1]}"


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
