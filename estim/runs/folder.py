"""The run folder's layout. docs/runs.md is its specification."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from ..errors import InputError
from .files import plain, read_json, read_table, table_text, write_json, write_text
from .migrations import FORMAT, migrate

CHOICES = ("errors", "error_lags", "long_run", "with_priors")  # the settings that override a model's own
HEADER, DATA, RESULTS, REPORT, CHECKPOINT = (
    "run.json",
    "data.csv",
    "results.json",
    "report.html",
    "checkpoint",
)
POSTERIOR = "posterior.nc"
_TABLES = ("filtered", "by_date")
_OURS = (HEADER, DATA, RESULTS, REPORT, CHECKPOINT, POSTERIOR, *(f"{name}.csv" for name in _TABLES))


@dataclass
class Run:
    """`header` is what was asked. `results` is None until the run is finished."""

    header: dict[str, Any]
    data: pd.DataFrame
    results: dict[str, Any] | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def choices(self) -> dict[str, Any]:
        return {name: self.header["settings"][name] for name in CHOICES if name in self.header["settings"]}


def data_hash(data: pd.DataFrame) -> str:
    return hashlib.sha256(table_text(data).encode()).hexdigest()


def new_run(
    kind: str,
    model: Mapping[str, Any],
    settings: Mapping[str, Any],
    data: pd.DataFrame,
    notes: Mapping[Any, Any],
) -> Run:
    """`notes` are the data's own `provenance` and `warnings`."""
    libraries = ("labor-estim", "numpy", "scipy", "numba", "pandas", "cma", "emcee")
    header = {
        "format": FORMAT,
        "kind": kind,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "model": model,
        "settings": settings,
        "data": {
            "sha256": data_hash(data),
            "provenance": notes.get("provenance"),
            "warnings": notes.get("warnings", []),
        },
        "versions": {"python": platform.python_version(), **{name: version(name) for name in libraries}},
    }
    header["settings_sha256"] = _settings_hash(plain(settings))
    return Run(plain(header), data)


def _settings_hash(settings: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def amend(folder: Path, run: Run, **settings: Any) -> None:
    run.header["settings"].update(plain(settings))
    run.header["settings_sha256"] = _settings_hash(run.header["settings"])
    write_json(folder / HEADER, run.header)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other processes. The system releases the lock if this one dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"another process is writing to {folder}: wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}. Choose another") from error
    with lock:
        yield


def check_unused(folder: Path) -> None:
    if (folder / HEADER).exists():
        state = "" if (folder / RESULTS).exists() else f", or finish that one with `estim resume {folder}`"
        raise InputError(f"{folder} already holds another run: choose a new folder{state}")
    if taken := [name for name in _OURS if (folder / name).exists()]:
        raise InputError(f"a run would overwrite {folder / taken[0]}: choose a new folder")


def begin(folder: Path, run: Run) -> None:
    check_unused(folder)
    write_text(folder / DATA, table_text(run.data))
    write_json(folder / HEADER, run.header)


def finish(folder: Path, run: Run) -> None:
    for name, table in run.tables.items():
        write_text(folder / f"{name}.csv", table_text(table))
    write_json(folder / RESULTS, run.results)  # last, because it marks the run as finished


def open_run(folder: Path) -> Run:
    if not (folder / HEADER).is_file():
        raise InputError(f"{folder} is not a run folder: it has no {HEADER}. Check the path")
    header = read_json(folder / HEADER)
    if not isinstance(header, dict) or not {"format", "kind", "model", "settings", "data"} <= header.keys():
        raise InputError(f"{folder / HEADER} does not describe a run: restore it")
    if header["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"{folder} has format {header['format']}, and this version reads up to {FORMAT}: upgrade labor-estim"
        )
    if _settings_hash(header["settings"]) != header.get("settings_sha256"):
        raise InputError(
            f"the settings or priors in {folder / HEADER} have changed since the run began: "
            "restore them, or start a new run"
        )
    frequency = header["model"]["frequency"]
    run = Run(header, read_table(folder / DATA, frequency))
    if data_hash(run.data) != header["data"]["sha256"]:
        raise InputError(
            f"the data in {folder / DATA} have changed since the run began: restore them, or start a new run"
        )
    if (folder / RESULTS).exists():
        run.results = read_json(folder / RESULTS)
        run.tables = {name: read_table(folder / f"{name}.csv", frequency) for name in _TABLES}
    migrate(header, run.results)
    header["settings_sha256"] = _settings_hash(header["settings"])
    return run
