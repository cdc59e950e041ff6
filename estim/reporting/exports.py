"""A tidy table for a screen, a spreadsheet, a paper or a program. Names stay text in all of them."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from rich.cells import cell_len

from ..runs.files import _as_text
from .symbols import Math

_LATEX = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        **{sign: "{" + sign + "}" for sign in "[*"},  # a line's end would take them as its options
        **{
            sign: f"\\text{name}{{}}"
            for sign, name in zip("\\~^", ("backslash", "asciitilde", "asciicircum"), strict=True)
        },
        **{sign: f"\\text{name}{{}}" for sign, name in zip("<>|", ("less", "greater", "bar"), strict=True)},
        "\n": " ",
    }
)
_LONG_TABLE, _LONG_CELL = 45, 45


def _cell(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return f"{value:.{digits}g}" if isinstance(value, float) else value if isinstance(value, str) else str(value)


def words(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    cells = [[_cell(value, digits) for value in row] for row in table.astype(object).to_numpy()]
    return pd.DataFrame(cells, table.index, table.columns, dtype=object)


def text(table: pd.DataFrame, digits: int) -> str:
    rows = [list(map(str, table.columns)), *words(table, digits).to_numpy().tolist()]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    sides = [str.rjust if kind.kind in "fi" else str.ljust for kind in table.dtypes]

    def pad(side: Callable[[str, int], str], cell: str, width: int) -> str:
        return side(cell, width + len(cell) - cell_len(cell))  # a Chinese character fills two columns

    lines = ("  ".join(pad(*entry) for entry in zip(sides, row, widths, strict=True)) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def _with_days(table: pd.DataFrame) -> pd.DataFrame:
    dated = [name for name, kind in table.dtypes.items() if isinstance(kind, pd.PeriodDtype)]
    return table.assign(**{str(name): table[name].dt.asfreq("D", how="S").astype(str) for name in dated})


def csv(table: pd.DataFrame) -> str:
    """With each period as its first day, and numbers that read back exactly."""
    inert = _with_days(table).map(lambda cell: _as_text(cell) if isinstance(cell, str) else cell)
    return inert.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return _with_days(table).astype(object).where(table.notna(), None).to_dict("records")


def latex(table: pd.DataFrame, digits: int) -> str:
    """It needs the package booktabs, and longtable if it is longer than a page."""
    cells = words(table, digits).rename(columns=str)
    layout = "".join(
        "r" if kind.kind in "fi" else "p{4cm}" if cells[str(name)].str.len().max() > _LONG_CELL else "l"
        for name, kind in table.dtypes.items()
    )
    escaped = cells.map(lambda cell: cell.latex() if isinstance(cell, Math) else cell.translate(_LATEX))
    escaped = escaped.rename(columns=lambda name: name.translate(_LATEX))
    return escaped.to_latex(index=False, column_format=layout, longtable=len(table) > _LONG_TABLE)
