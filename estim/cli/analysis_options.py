"""What the commands of analysis share: their flags, their data and their output."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .data import load_observations
from .options import names
from .output import emit, warn

if TYPE_CHECKING:
    import pandas as pd

    from ..reporting.analysis import Analysis

Source = Annotated[str, typer.Argument(metavar="DIR", help="A run folder, or a model to take at its defaults.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where tables and figures go. Default: DIR/analysis.")
]
Horizon = Annotated[int, typer.Option("--horizon", metavar="H", help="How many observation dates ahead.")]
Variables = Annotated[
    list[str] | None, typer.Option("--variable", metavar="NAME", help="Repeatable. Default: the observables.")
]
Mask = Annotated[
    list[str] | None, typer.Option("--mask", metavar="FIRST:LAST", help="Dates to leave missing. Repeatable.")
]
Raw = Annotated[Path | None, typer.Option("--raw", metavar="F.csv", help="Your own data before you detrended them.")]
Level = Annotated[float, typer.Option("--level", help="The probability within a band.")]
Paths = Annotated[int, typer.Option("--paths", help="Paths to simulate.")]
Draws = Annotated[int, typer.Option("--draws", help="Draws to take from a posterior.")]


class Job:
    """A command's run and data. It checks where the results will go before any are computed."""

    def __init__(self, context: typer.Context, kind: str) -> None:
        from ..api.results import Result
        from ..api.subjects import open_source
        from ..reporting.analysis import check_room

        self._flags = flags = context.params
        self.source = source = open_source(flags["run"])
        self.out = flags["out"] and Path(flags["out"])
        self.provenance: dict[str, Any]
        if isinstance(source, Result):
            self.out = self.out or Path(flags["run"], "analysis")
            self.provenance = source._run.header["data"]["provenance"] or {}
        else:
            self.provenance = {"recipe": source.recipe} if source.recipe else {}
        if self.out:
            check_room(self.out, kind, [f"{kind}.{ending}" for ending in ("html", "csv", "tex", "pdf", "png")])
        self._is_run = isinstance(source, Result)

    def read(self, path: Path | str | None, end: str | None = None) -> "pd.DataFrame":
        reading = {name: self._flags[name] for name in ("date_order", "decimal")}
        return load_observations(Path(path) if path else None, None, end=end, **reading)

    def data(self) -> "pd.DataFrame | None":
        """What --data, --end and --mask ask for, or None for the run's own."""
        from data_pipelines import recipes, transforms

        path, end, mask = self._flags["data"], self._flags["end"], list(self._flags["mask"] or ())
        if self._is_run and not (path or end or mask):
            return None
        if not path and "recipe" in self.provenance:
            earlier = self.provenance.get("options", {}).get("mask", [])
            return recipes.rebuild(self.provenance, mask=[*earlier, *mask], **({"end": end} if end else {}))
        frame = self.read(path or (Path(self._flags["run"], "data.csv") if self._is_run else None), end)
        masked = transforms.mask(frame, *mask)
        masked.attrs = frame.attrs
        return masked

    def common(self) -> dict[str, Any]:
        """The arguments that every analysis takes, but for its data."""
        shared = {name: self._flags[name] for name in ("model", "paths", "draws", "particles", "seed")}
        return {**shared, "variables": names(list(self._flags["variables"] or ())) or None}


def assignments(flag: str, typed: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in typed or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes name=value, such as ur=0.06, not {text!r}")
        found.setdefault(name.strip(), []).append(value.strip())
    return found


def deliver(analysis: "Analysis", out: Path | None, as_json: bool) -> None:
    from ..reporting.exports import records

    warn(analysis.warnings)
    page = analysis.save(out) if out else None
    main, *others = analysis.tables
    tables = {name: records(analysis.tables[name]) for name in (main, *others)} if as_json else {main: []}
    record = {"rows": tables.pop(main), "tables": tables, "notes": analysis.notes, "warnings": analysis.warnings}
    where = f"Tables and figures are in {out}. Open {page}" if out else "Add --out DIR for the tables and figures."
    emit(as_json, {**record, "out": out and str(out)}, f"{analysis!r}\n\n{where}")
