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
from filelock import FileLock, SoftFileLock, Timeout

from ..errors import InputError, MachineError
from ..statespace.dataset import Dataset
from . import places
from .files import UNSUPPORTED, plain, read_json, read_table, table_text, write_json, write_text
from .migrations import FORMAT, migrate, with_recorded_trend

# The settings that override a model's own. A run records the last three only if they apply.
CHOICES = ("errors", "error_lags", "long_run", "with_priors", "crisis", "solution", "frequency")
HEADER = "run.json"
DATA = "data.csv"
RESULTS = "results.json"
REPORT = "report.html"
CHECKPOINT = "checkpoint"
POSTERIOR = "posterior.nc"
_TABLES = ("filtered", "by_date")
_OURS = (HEADER, DATA, RESULTS, REPORT, CHECKPOINT, POSTERIOR, *(f"{name}.csv" for name in _TABLES))


@dataclass
class Run:
    """`header` is what was asked. `results` is None until the run is finished.

    `paths` says where the user's files are, which the header only names. `folder` is where the run was read from.
    """

    header: dict[str, Any]
    dataset: Dataset
    results: dict[str, Any] | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    paths: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None

    @property
    def data(self) -> pd.DataFrame:
        return self.dataset.frame

    def model_reference(self) -> str | None:
        return places.find_model(self.header, self.paths, self.folder)

    @property
    def choices(self) -> dict[str, Any]:
        return {name: self.header["settings"][name] for name in CHOICES if name in self.header["settings"]}


def data_hash(data: pd.DataFrame) -> str:
    return hashlib.sha256(table_text(data).encode()).hexdigest()


def files_of(folder: Path) -> list[Path]:
    """Those that make up the run in this folder."""
    return [*(folder / name for name in _OURS), *(folder / CHECKPOINT).rglob("*.json")]


def new_run(kind: str, model: Mapping[str, Any], settings: Mapping[str, Any], dataset: Dataset) -> Run:
    if "date" in model["meanings"]:
        raise InputError(f"{model['name']} has an output named 'date', as a run's tables name their dates: rename it")
    table = dataset.table()
    libraries = ("labor-estim", "numpy", "scipy", "numba", "pandas", "cma", "emcee")
    header = {
        "format": FORMAT,
        "kind": kind,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "model": model,
        "settings": settings,
        "data": {"sha256": data_hash(table), "provenance": dataset.provenance or None, "warnings": dataset.warnings},
        "versions": {"python": platform.python_version(), **{name: version(name) for name in libraries}},
    }
    header["settings_sha256"] = _settings_hash(plain(settings))
    header = plain(header)
    paths = places.conceal(header)
    return Run(header, _dataset(header, table), paths=paths)


def _dataset(header: Mapping[str, Any], table: pd.DataFrame) -> Dataset:
    table.attrs = {}
    return with_recorded_trend(
        Dataset.from_table(table, header["data"]["provenance"] or {}, header["data"]["warnings"])
    )


def _settings_hash(settings: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def amend(folder: Path, run: Run, **settings: Any) -> None:
    run.header["settings"].update(plain(settings))
    run.header["settings_sha256"] = _settings_hash(run.header["settings"])
    places.remember(run.header, run.paths)
    write_json(folder / HEADER, run.header)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other processes. The system releases the lock if this one dies.

    Where the file system has no locks, the lock is a file's being there, which can outlive its process.
    """
    marker = folder / ".in-use"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(folder / ".lock").acquire(blocking=False)
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in UNSUPPORTED:
                raise
            lock = SoftFileLock(marker).acquire(blocking=False)
    except Timeout as error:
        raise InputError(
            f"another process is writing to {folder}: wait for it, or choose another folder. If none is, delete "
            f"{error.lock_file}"
        ) from None
    except OSError as error:
        raise MachineError(f"cannot write to the folder {folder}: {error.strerror}. Choose another") from error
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
    places.remember(run.header, run.paths)
    write_text(folder / DATA, table_text(run.dataset.table()))
    try:
        write_json(folder / HEADER, run.header)
    except BaseException:
        (folder / DATA).unlink()  # which would bar the folder from a second try
        raise


def _trends(run: Run) -> pd.DataFrame:
    """The columns that go beside the filtered series, unless the model has outputs of those names."""
    return run.dataset.trend_columns().drop(columns=list(run.header["model"]["meanings"]), errors="ignore")


def finish(folder: Path, run: Run) -> None:
    for name, table in run.tables.items():
        beside = _trends(run) if name == "filtered" else None
        write_text(folder / f"{name}.csv", table_text(pd.concat([table, beside], axis=1)))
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
    table = read_table(folder / DATA, frequency)
    if data_hash(table) != header["data"]["sha256"]:
        raise InputError(
            f"the data in {folder / DATA} have changed since the run began: restore them, or start a new run"
        )
    results = read_json(folder / RESULTS) if (folder / RESULTS).exists() else None
    migrate(header, results)
    header["settings_sha256"] = _settings_hash(header["settings"])
    paths = places.recall(header) if "places" in header else places.conceal(header, results)
    run = Run(header, _dataset(header, table), results, paths=paths, folder=folder)
    if results is not None:
        run.tables = {name: read_table(folder / f"{name}.csv", frequency) for name in _TABLES}
        run.tables["filtered"] = run.tables["filtered"].drop(columns=list(_trends(run)), errors="ignore")
    return run
