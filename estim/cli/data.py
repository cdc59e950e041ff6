"""`estim data ...`: build, read and refresh observations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from data_pipelines.errors import DataError

from .output import Json, emit, warn

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DateOrder", "DecimalMark", "End", "Start", "app", "load_observations"]

app = typer.Typer(help="Build, read and refresh data.", no_args_is_help=True)

Start = Annotated[str | None, typer.Option("--start", help="First date, such as 1951-01 or 1951Q1.")]
End = Annotated[str | None, typer.Option("--end", help="Last date, such as 2018-12 or 2018Q4.")]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="How to read dates like 01/02/03 in a file."),
]
DecimalMark = Annotated[
    str | None,
    typer.Option("--decimal", metavar="point|comma", help="How to read numbers like 1,234 in a file."),
]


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
    import pandas as pd

    from data_pipelines import recipes

    if path is None:
        if recipe is None:
            raise DataError("This model has no default data. Give a file of observations with --data.")
        return recipes.build(recipe, start, end)
    if not path.is_file():
        raise DataError(f"{path} does not exist. Check the path.")
    frame = pd.read_csv(path, index_col=0, parse_dates=True, float_precision="round_trip")
    frame = frame.to_period().rename_axis("date")[start:end]
    frame.attrs = {"provenance": {"file": str(path)}, "warnings": []}
    return frame


@app.command()
def build(
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    recipe: str = "worker-flows",
    start: Start = None,
    end: End = None,
    as_json: Json = False,
) -> None:
    """Write a model's observations."""
    frame = load_observations(None, recipe, start=start, end=end)
    warn(frame.attrs["warnings"])
    frame.to_timestamp().to_csv(out)
    emit(as_json, {"out": str(out), "rows": len(frame)}, f"Wrote {len(frame)} rows to {out}.")
