"""Open, finish and report on a run folder."""

from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..runs import folder as layout
from ..runs.outputs import Outputs
from ..statespace.model import Model
from .common import Folder
from .fitting import Fit, compute_fit
from .results import Result
from .sampling import Posterior, compute_posterior
from .session import Machine, Session, complete, model_of

_KINDS: dict[str, tuple[type[Result], Callable[[Session], Result]]] = {
    "fit": (Fit, compute_fit),
    "sample": (Posterior, compute_posterior),
}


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


def report(folder: Folder, *, force: bool = False) -> Path:
    """Write the run's report.html again, and return its path. One that was edited is replaced only by `force`."""
    return load(folder)._write_report(Path(folder), force)


def resume(
    folder: Folder,
    *,
    model: Model | str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Finish an interrupted run, with the same result as if it had never stopped. A finished one is loaded."""
    folder, machine = Path(folder), Machine(workers, threads, scheduler, progress)
    _open(folder)
    with layout.locked(folder):
        run = _open(folder)  # again, because another process may have finished it before the lock was ours
        if run.results is None or run.results.get("asked") != run.header["settings"].get("draws"):
            return complete(_KINDS[run.header["kind"]][1], run, model_of(run, model), machine, folder)
        path = folder / layout.REPORT  # a run that was killed at its very end has none, or that of its earlier draws
        if not path.exists() or Outputs("report").owns(path):
            report(folder)
        return load(folder)
