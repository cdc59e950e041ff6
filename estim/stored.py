"""Open, finish and report on a run folder."""

from collections.abc import Callable
from pathlib import Path

from .errors import InputError, check_count
from .optimize.fit import compute_fit
from .optimize.result import Fit
from .reporting.result import Result
from .runs import folder as layout
from .runs.arguments import Folder
from .runs.outputs import Outputs
from .runs.session import Machine, Session, complete, model_of
from .sampling.result import Posterior
from .sampling.sample import MOST_DRAWS, check_draws, compute_posterior
from .statespace.model import Model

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
    """Finish an interrupted run, with the same result as if it had never stopped. A finished one is loaded.

    Args:
        model: The run's model, if it was built in Python and cannot be found again.
    """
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


def extend(
    folder: Folder,
    draws: int,
    *,
    model: Model | str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Posterior:
    """Lengthen a posterior's chains. The result is that of asking for so many draws at first.

    The stored draws of a chain are always kept, even if this version would no longer draw the same ones.

    Args:
        draws: The new length of each chain.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    folder, machine = Path(folder), Machine(workers, threads, scheduler, progress)
    if layout.open_run(folder).header["kind"] != "sample":
        raise InputError(f"{folder} holds no posterior, so it has no draws to extend")
    with layout.locked(folder):
        run = layout.open_run(folder)
        check_count("the new number of draws", draws, max(4, (run.results or {}).get("draws", 0)))
        draws, settings = check_count("the new number of draws", draws, 4, MOST_DRAWS), run.header["settings"]
        check_draws(settings, draws, len(settings["free"]), run.data.size)
        found = model_of(run, model)
        layout.amend(folder, run, draws=draws)
        return complete(compute_posterior, run, found, machine, folder)
