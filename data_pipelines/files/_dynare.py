"""Data files as Dynare's users keep them: tables, MATLAB's .mat files, and .m files of plain arrays. Few have dates."""

import hashlib
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import MAXYEAR
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core import periods
from ..core.arguments import FilePath
from ..errors import DataError
from . import _containers, _reader, _undated
from ._assembly import from_sheets
from ._cells import MAX_CELLS, Row, Sheet, check_cells, filled_rows, quoted

FIRST_DATE = "1900Q1"  # of a file that has none
_COMMENT = re.compile(r"(?m)^\s*%\{\s*$[\s\S]*?^\s*%\}\s*$|[%#].*|\.\.\..*\n")
_STATEMENT = re.compile(r"[\s;,]*((?:\[[^\]]*\]|\([^)\n]*\)|[^;,\n])+)")
_ARRAY = re.compile(r"(\w+)\s*=\s*\[([^\]]*)\]\s*(\.?')?\s*")
_COLUMN = re.compile(r"(\w+)\s*=\s*(\w+)\s*(?:\(\s*:\s*,\s*(\d+)\s*\))?\s*")
_NAMES = "INIT__", "FREQ__", "NAMES__", "TEX__", "OPS__", "TAGS__", "clear", "close", "clc", "format"


def read_dynare(
    path: FilePath,
    names: Sequence[str],
    *,
    sheet: str | None = None,
    cells: str | None = None,
    first_date: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    series: Iterable[str] = (),
) -> pd.DataFrame:
    """The series that a Dynare model observes, by their `names`. Rows that have no dates are counted from `first_date`.

    `sheet` and `cells`, such as "B1:D200", choose a part of a workbook. The other options are those of `read`.
    """
    path, first = Path(path), _reader.first_period(first_date or FIRST_DATE)
    with _reader.reading(path) as content:
        sheets = [] if path.suffix.lower() in (".m", ".mat") else _part(_containers.sheets(content), sheet, cells)
        dated, warnings = any(map(_undated.has_dates, sheets)), list[str]()
        if not sheets:
            arrays = (
                _mat_arrays(content)
                if path.suffix.lower() == ".mat"
                else _m_arrays(content.decode("utf-8-sig", "replace"))
            )
            frame = _table(arrays, names, series, first)
        elif not dated or sheet or cells:
            found, warnings = from_sheets(sheets[:1], "value", date_order, decimal, None if dated else first, series)
            frame = periods.align(found)
    if dated and not (sheet or cells):
        return _reader.read(path, date_order=date_order, decimal=decimal, series=series)
    note = {"undated": f"The file has no dates, so they are counted from {first}: see --first-date."}
    provenance = {"file": str(path), "sha256": hashlib.sha256(content).hexdigest(), "notes": {} if dated else note}
    frame.attrs = {"provenance": provenance, "warnings": [f"{path}: {text}" for text in warnings]}
    return frame


def _part(sheets: list[Sheet], title: str | None, cells: str | None) -> list[Sheet]:
    from openpyxl.utils import range_boundaries

    if not (chosen := [s for k, s in enumerate(sheets, 1) if title in (None, s.title, str(k))]):
        raise DataError(f"it has no sheet {title!r}. Its sheets are {', '.join(sheet.title for sheet in sheets)}.")
    if cells is None:
        return chosen
    try:
        left, top, right, bottom = range_boundaries(cells)
    except ValueError:
        raise DataError(f"xls_range={cells} is no range of cells, such as B1:D200.") from None
    rows: list[Row] = []
    for row in chosen[0].rows:
        rows += [Row(row.place, [])] * row.gap + [Row(row.place, row.cells[(left or 1) - 1 : right])]
    return [replace(chosen[0], rows=filled_rows(rows[(top or 1) - 1 : bottom]))]


def _mat_arrays(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        listed = [
            (name, shape) for name, shape, kind in whosmat(io.BytesIO(content)) if re.match("double|single|u?int", kind)
        ]
        if sum(int(np.prod(shape)) for _, shape in listed) <= MAX_CELLS:
            return loadmat(io.BytesIO(content), variable_names=[name for name, _ in listed])
    except Exception as error:  # a damaged file can make that reader raise anything
        raise DataError(f"it cannot be read as a .mat file ({error}). Save it with -v7, or as CSV.") from None
    raise DataError(f"it holds more than {MAX_CELLS:,} numbers. Save only the observed series.")


def _m_arrays(text: str) -> dict[str, Any]:
    """Nothing is run, so any statement but an array or a column of one is refused."""
    arrays: dict[str, Any] = {}
    for statement in _STATEMENT.findall(_COMMENT.sub(" ", text)):
        column = _COLUMN.fullmatch(statement)
        if array := _ARRAY.fullmatch(statement):
            values = _numbers(array[1], array[2])
            arrays[array[1]] = values.T if array[3] else values
        elif column and column[2] in arrays and 0 < int(column[3] or 1) <= arrays[column[2]].shape[1]:
            arrays[column[1]] = arrays[column[2]][:, [int(column[3]) - 1]] if column[3] else arrays[column[2]]
        elif statement.strip() and not statement.startswith(_NAMES):
            raise DataError(
                f"{quoted(statement.strip())} needs MATLAB. Only arrays and their columns are read: save the series."
            )
    return arrays


def _numbers(name: str, text: str) -> np.ndarray:
    rows = [words for line in re.split(r"[;\r\n]", text) if (words := line.replace(",", " ").split())]
    check_cells(sum(map(len, rows)))
    try:
        return np.array(rows, float, ndmin=2)
    except ValueError:
        raise DataError(f"{name} is no array of plain numbers, with rows of one length.") from None


def _table(arrays: Mapping[str, Any], names: Sequence[str], renamed: Iterable[str], first: pd.Period) -> pd.DataFrame:
    sources = dict(text.split("=", 1) for text in renamed if "=" in text)
    held = {name: np.squeeze(values) for name, values in arrays.items() if not name.startswith("__")}
    found = {name: held[sources.get(name, name)] for name in names if sources.get(name, name) in held}
    if not found:
        raise DataError(f"it holds {', '.join(held) or 'no numbers'}, and the model observes {', '.join(names)}.")
    if len({values.shape for values in found.values()}) > 1 or any(
        x.ndim != 1 or x.dtype.kind == "c" for x in found.values()
    ):
        raise DataError(f"{', '.join(found)} must be real vectors of one length.")
    count = len(next(iter(found.values())))
    if first.year + count // periods.PER_YEAR[first.freqstr[0]] > MAXYEAR:
        raise DataError(f"{count:,} periods from {first} pass the year 9999. Check --first-date.")
    return pd.DataFrame(found, pd.period_range(first, periods=count, name="date"), dtype=float)
