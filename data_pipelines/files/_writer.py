"""Tidy CSV, and the record of where its numbers came from."""

import csv
import hashlib
import io
import json
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from .. import _disk, _periods

_FORMAT = 1


def write(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write tidy CSV, which `read` gives back to the last bit. The file is replaced whole or not at all.

    The frame's provenance and warnings, if it has any, go beside it in NAME.provenance.json.
    """
    path = Path(path)
    content = to_csv(frame).encode()
    _disk.replace(path, content)
    if "provenance" in frame.attrs:
        record = {
            "format": _FORMAT,
            "sha256": hashlib.sha256(content).hexdigest(),
            "provenance": frame.attrs["provenance"],
            "warnings": frame.attrs.get("warnings", []),
        }
        _disk.replace(_record_path(path), (json.dumps(record, indent=2) + "\n").encode())


def to_csv(frame: pd.DataFrame) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["date", *(_inert(str(name)) for name in frame.columns)])
    for day, values in zip(_periods.first_days(_periods.index_of(frame)), frame.to_numpy(float).tolist(), strict=True):
        writer.writerow([day, *("" if math.isnan(value) else repr(value).removesuffix(".0") for value in values)])
    return text.getvalue()


def recorded(path: Path, sha256: str) -> dict[str, Any]:
    """What `write` recorded beside this file, unless the file has changed since."""
    try:
        record = json.loads(_record_path(path).read_bytes())
        if (record["format"], record["sha256"]) == (_FORMAT, sha256):
            return {"provenance": dict(record["provenance"]), "warnings": list(map(str, record["warnings"]))}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {}


def _record_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.provenance.json")


def _inert(heading: str) -> str:
    """A heading that a spreadsheet will not run as a formula."""
    return f"'{heading}" if heading.lstrip().startswith(("=", "+", "-", "@")) else heading
