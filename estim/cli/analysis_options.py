"""What the commands of analysis share: their flags, their data and their output."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from . import observations
from . import options as o
from .output import emit, outputs, warn

if TYPE_CHECKING:
    import pandas as pd

    from ..reporting.analysis import Analysis
    from ..runs.folder import Run

Source = Annotated[str, typer.Argument(metavar="DIR", help="A run folder, or a model to take at its defaults.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where tables and figures go. Default: DIR/analysis.")
]
Horizon = Annotated[int, typer.Option("--horizon", metavar="H", help="How many observation dates ahead.")]
Variables = Annotated[
    list[str] | None, typer.Option("--variable", metavar="NAME", help="Repeatable. Default: the observables.")
]
Raw = Annotated[Path | None, typer.Option("--raw", metavar="F.csv", help="Your own data before you detrended them.")]
Level = Annotated[float, typer.Option("--level", help="The probability within a band.")]
Paths = Annotated[int, typer.Option("--paths", help="Paths to simulate.")]
Draws = Annotated[int, typer.Option("--draws", help="Draws to take from a posterior.")]
ANALYSIS = {
    "variables": (Variables, None),
    "out": (Out, None),
    "solution": (o.SolutionName, None),
    **o.DATA,
    **o.CRISIS,
    **o.MOVED,
    **o.SEED,
    **o.FORCE,
}


class Destination:
    """Where an analysis goes. That is checked before any result is computed."""

    def __init__(self, context: typer.Context, kind: str, out: Path | None) -> None:
        from ..reporting.analysis import check_room

        self._context, self._out = context, out
        self._allowed = outputs(context, kind)
        if out:
            check_room(out, self._allowed)

    def deliver(self, analysis: "Analysis") -> None:
        from ..reporting.exports import records

        warn(analysis.warnings)
        out, as_json = self._out, self._context.params["as_json"]
        page = analysis._save(out, self._allowed) if out else None
        main, *others = analysis.tables
        tables = {name: records(analysis.tables[name]) for name in (main, *others)} if as_json else {main: []}
        record = {"rows": tables.pop(main), "tables": tables, "notes": analysis.notes, "warnings": analysis.warnings}
        where = f"Tables and figures are in {out}. Open {page}" if out else "Add --out DIR for the tables and figures."
        emit(self._context, {**record, "out": out and str(out)}, f"{analysis!r}\n\n{where}")


class Job:
    """A command's run or model, its data and its destination."""

    def __init__(self, context: typer.Context, kind: str) -> None:
        from ..analysis.methods.subject import open_source
        from ..reporting.result import Result
        from ..runs.session import model_of

        self._context, self._flags = context, context.params
        self.source = open_source(self._flags["run"])
        out = self._flags["out"] and Path(self._flags["out"])
        if isinstance(self.source, Result):
            self._run: Run | None = self.source._run
            self._model = model_of(self.source._run, self._flags["model"])
            out = out or Path(self._flags["run"], "analysis")
            if self._flags["solution"] not in (None, self._model.solution):
                raise InputError("a run is analysed with the solution that it was estimated with: drop --solution")
        else:
            self.source = self.source.with_choices(self._flags["solution"])
            self._run, self._model = None, self.source
        self.deliver = Destination(context, kind, out).deliver

    def read(self, path: Path | None) -> "pd.DataFrame | None":
        return observations.read(path, {**self._flags, "series": ()}) if path else None

    def read_points(self, path: Path | None) -> "pd.DataFrame | None":
        from data_pipelines import files

        reading = {name: self._flags[name] for name in ("date_order", "decimal")}
        return files.read_points(path, **reading) if path else None

    def data(self, latest: bool = False) -> "pd.DataFrame":
        return observations.choose(self._context, self._model, self._run, latest).table()

    def common(self) -> dict[str, Any]:
        """The arguments that every analysis takes, but for its data."""
        shared = {name: self._flags[name] for name in ("paths", "draws", "particles", "seed")} | {
            "crisis": self._flags["crisis"] or None
        }
        return {**shared, "model": self._model, "variables": o.names(self._flags["variables"]) or None}
