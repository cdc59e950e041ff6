"""Run batches of tasks on one objective: here, in local processes, or on a cluster.

A task is a pure function of the objective and of JSON arguments, its seed among them. So its result does not
depend on who runs it, and a `Checkpoint` of the results is a complete checkpoint: an interrupted algorithm is run
again from its start, and finds its earlier batches already answered.
"""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pickle import PicklingError
from typing import Any, Protocol, Self

import cloudpickle

from ..errors import InputError, MachineError, SolveError
from ..numerics.capacity import require_memory
from .objective import Objective
from .pools import Cluster, Processes, Task

_WORKER_BYTES = 100e6  # the least that a process takes for itself, with the libraries loaded
_MANY_PARTICLES = 20_000  # from which their memory is worth the solve that it takes to know it


class Checkpoint(Protocol):
    def answer(self, question: str, compute: Callable[[], list[Any]]) -> list[Any]:
        """The next batch's results: the recorded ones if they answer this question, or else new ones."""


def _as_json(value: Any) -> Any:
    return value.tolist()


class Workers:
    def __init__(
        self, objective: Objective, count: int = 1, scheduler: str | None = None, checkpoint: Checkpoint | None = None
    ) -> None:
        self.objective, self._count, self._scheduler, self._checkpoint = objective, count, scheduler, checkpoint
        self._pool: Processes | Cluster | None = None
        if scheduler is None:
            self._check_memory()

    def _check_memory(self) -> None:
        """Now, because a search may use a Gaussian filter for an hour before its first particle."""
        objective, chosen, count = self.objective, self.objective.filter, self._count
        size, job = _WORKER_BYTES * (count > 1), f"{count} worker{'s' * (count > 1)}"
        if chosen.particles >= _MANY_PARTICLES:
            with suppress(OverflowError, SolveError):
                size += chosen.pass_bytes(objective.solve(objective.inside))
                job += f" with {chosen.particles:,} particles"
        require_memory(size, job, "use fewer --workers or --particles", count)

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        """What `compute` gives, through JSON and the checkpoint."""
        return self.recorded(task.__name__, batch, lambda: self.compute(task, batch))

    def recorded(self, name: str, arguments: Any, compute: Callable[[], Any]) -> Any:
        """The JSON data of a computation that depends on these arguments alone. A resumed run finds it done."""

        def as_data() -> list[Any]:
            return list(json.loads(json.dumps(compute(), default=_as_json)))

        question = name + json.dumps(arguments, default=_as_json)
        return self._checkpoint.answer(question, as_data) if self._checkpoint else as_data()

    def compute(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        """task(objective, *arguments) for each entry of the batch. The arguments pass through JSON."""
        batch = json.loads(json.dumps(batch, default=_as_json))
        try:
            if self._count == 1 and self._scheduler is None:
                return [task(self.objective, *arguments) for arguments in batch]
            self._pool = self._pool or self._start()
            return self._pool.map(task, batch)
        except MemoryError as error:
            raise MachineError("the memory ran out: use fewer --workers or --particles") from error

    def _start(self) -> Processes | Cluster:
        try:
            packed = cloudpickle.dumps(self.objective)
        except (PicklingError, TypeError) as error:
            raise InputError(f"the model cannot be sent to other processes ({error}): use --workers 1") from error
        return Cluster(packed, self._scheduler) if self._scheduler else Processes(packed, self._count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._pool is not None:
            self._pool.close(at_once=failure is not None)
