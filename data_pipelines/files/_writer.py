"""Tidy CSV, and the record of where its numbers came from."""

import hashlib
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..core import disk, periods
from ..core.arguments import FilePath
from . import _raw

_FORMAT = 1


def write(frame: pd.DataFrame, path: FilePath) -> None:
    """Write tidy CSV, which `read` gives back to the last bit. The file is replaced whole or not at all.

    A recipe's series before detrending follow its observations, as further columns. The frame's provenance and
    warnings, if it has any, go beside the file in NAME.provenance.json.
    """
    for place, content in serialize(frame, Path(path)).items():
        disk.write_atomically(place, content)


def serialize(frame: pd.DataFrame, path: Path) -> dict[Path, bytes]:
    """What `write` would write, by file."""
    content = to_csv(_raw.with_raw_columns(frame)).encode()
    if "provenance" not in frame.attrs:
        return {path: content}
    record = {
        "format": _FORMAT,
        "sha256": hashlib.sha256(content).hexdigest(),
        "provenance": frame.attrs["provenance"],
        "warnings": frame.attrs.get("warnings", []),
    }
    return {path: content, provenance_path(path): (json.dumps(record, indent=2) + "\n").encode()}


def to_csv(frame: pd.DataFrame) -> str:
    """The text that `write` would write for this frame."""
    days = periods.first_days(periods.index_of(frame))
    table = pd.DataFrame(frame.to_numpy(float), days, [_escape_formula(str(name)) for name in frame.columns])
    return table.to_csv(index_label="date", lineterminator="\n", float_format=_shortest_digits)


def read_provenance(path: Path, sha256: str) -> dict[str, Any]:
    """What `write` recorded beside this file. Of a file that has changed since, only how it was once detrended."""
    try:
        record = json.loads(provenance_path(path).read_bytes())
        if (record["format"], record["sha256"]) == (_FORMAT, sha256):
            return {"provenance": dict(record["provenance"]), "warnings": list(map(str, record["warnings"]))}
        return {"provenance": {"options": {"detrend": record["provenance"]["options"]["detrend"]}}}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def provenance_path(path: Path) -> Path:
    """Where `write` puts the provenance of the file at `path`."""
    return path.with_name(f"{path.stem}.provenance.json")


def _shortest_digits(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def _escape_formula(heading: str) -> str:
    """A heading that a spreadsheet will not run as a formula."""
    return f"'{heading}" if heading.lstrip().startswith(("=", "+", "-", "@")) else heading
