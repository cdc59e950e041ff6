"""Stata and MATLAB files as sheets: a column for each variable."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ._cells import Cell, Row, Sheet, as_cell, check_cells, clean, quoted, slug
from ._headers import DATE_WORDS

_DATENUM_OF_1970 = 719_529.0
_DATENUM_RANGE = 1e5  # days either side of 1970, about 270 years, within which numbers are taken for MATLAB's dates


def stata(content: bytes) -> list[Sheet]:
    table = pd.read_stata(io.BytesIO(content))
    return [_sheet({clean(name): _cells(table[name]) for name in table.columns}, [])]


def matlab(content: bytes) -> list[Sheet]:
    notes = []
    found: dict[str, list[Cell]] = {}
    for name, values in _arrays(_hdf5(content) if content.startswith(b"MATLAB 7.3") else _classic(content)):
        is_dates = slug(name) in DATE_WORDS
        if values.size < 2 or values.ndim > 2 or (values.dtype.kind not in "fiub" and not is_dates):
            notes.append(f"{quoted(name)} was left out: it is not a vector or matrix of real numbers.")
        elif values.ndim == 2:
            found |= {f"{name}_{k}": _cells(column.astype(float)) for k, column in enumerate(values.T, 1)}
        elif is_dates and values.dtype.kind in "fiu" and (abs(values - _DATENUM_OF_1970) < _DATENUM_RANGE).all():
            found[name] = _cells((values - _DATENUM_OF_1970).astype("datetime64[D]"))
        else:
            found[name] = _cells(values.astype(float) if values.dtype.kind == "b" else values)
    return [_sheet(found, notes)]


def _sheet(variables: dict[str, list[Cell]], notes: list[str]) -> Sheet:
    lengths = {len(cells): name for name, cells in variables.items()}
    check_cells(len(variables) * max(lengths, default=0))
    if len(lengths) > 1:
        short, long = (f"{quoted(lengths[n])} has {n}" for n in (min(lengths), max(lengths)))
        notes.append(f"The variables differ in length: {short} values and {long}. All were taken to start together.")
    body = zip_longest(*variables.values(), fillvalue="")
    rows = [Row(f"observation {number}", list(cells)) for number, cells in enumerate(body, 1)]
    return Sheet([Row("the names", list(variables)), *rows] if rows else [], usual_decimal="point", notes=notes)


def _cells(values: Any) -> list[Cell]:
    values = np.asarray(values)
    if values.dtype == np.float32:  # by way of its shortest digits, or 4.1 would be 4.0999999
        values = values.astype(str).astype(float)
    elif values.dtype.kind == "M":
        values = values.astype("datetime64[s]")
    return ["NaN" if pd.isna(value) else as_cell(value) for value in values.tolist()]


def _arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The variables and the fields of structures. A lone structure adds nothing to its fields' names."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _arrays(value, f"{prefix}{name}_" if len(variables) > 1 else prefix)
        else:
            yield clean(prefix + name), np.squeeze(np.asarray(value, object if isinstance(value, list) else None))


def _classic(content: bytes) -> dict[str, Any]:
    import scipy.io

    check_cells(sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(io.BytesIO(content))))
    variables = scipy.io.loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _hdf5(content: bytes) -> dict[str, Any]:
    import h5py

    def plain(node: Any) -> Any:
        if isinstance(node, h5py.Group):
            return {name: plain(child) for name, child in node.items() if not name.startswith("#")}
        check_cells(node.size)
        kind = bytes(node.attrs.get("MATLAB_class", b"")).decode()
        is_numeric = re.fullmatch(r"double|single|logical|u?int\d+", kind) and "MATLAB_empty" not in node.attrs
        return node[()].T if is_numeric else None

    with h5py.File(io.BytesIO(content)) as file:
        return plain(file)
