"""Open, finish and report on a run folder."""

from collections.abc import Callable
from pathlib import Path

from ..catalog import get_model
from ..errors import InputError
from ..runs import folder as layout
from ..runs.identity import check_unchanged
from ..statespace.model import Model
from ..statespace.observations import prepare
from ..statespace.space import StateSpace
from .common import Folder
from .fitting import Fit, compute_fit
from .results import Result
from .session import Machine, Session, complete

_KINDS: dict[str, tuple[type[Result], Callable[[Session], Result]]] = {"fit": (Fit, compute_fit)}


def _open(folder: Path) -> layout.Run:
    run = layout.open_run(folder)
    if run.header["kind"] not in _KINDS:
        raise InputError(f"{folder} holds a run of the unknown kind {run.header['kind']!r}: upgrade labor-estim")
    return run


def load(folder: Folder) -> Result:
    """The result of a finished run. Its model need not be installed."""
    run = _open(Path(folder))
    if run.results is None:
        raise InputError(f"the run in {folder} is not finished: finish it with `estim resume {folder}`")
    return _KINDS[run.header["kind"]][0](run, Path(folder))


def report(folder: Folder) -> Path:
    """Write the run's report.html again, and return its path."""
    return load(folder)._write_report(Path(folder))


def model_of(run: layout.Run, model: Model | str | None) -> Model:
    """The run's model, found again and checked to be the same."""
    found = model or run.header["model"]["reference"]
    if found is None:
        raise InputError("this run's model was built in Python, and cannot be found again: pass it as `model`")
    model, settings = get_model(found), run.header["settings"]
    space = StateSpace(model, settings["params"], settings["accuracy"])
    check_unchanged(run.header["model"], space, prepare(model, run.data))
    return model


def resume(
    folder: Folder,
    *,
    model: Model | str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Finish an interrupted run, with the same result as if it had never stopped. A finished one is loaded."""
    folder, machine = Path(folder), Machine(workers, threads, progress)
    _open(folder)
    with layout.locked(folder):
        run = _open(folder)  # again, because another process may have finished it before the lock was ours
        if run.results is None:
            return complete(_KINDS[run.header["kind"]][1], run, model_of(run, model), machine, folder)
        if not (folder / layout.REPORT).exists():
            report(folder)
        return load(folder)
