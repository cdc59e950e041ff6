"""Run batches of tasks on one objective: here, in local processes, or on a cluster.

A task is a pure function of the objective and of JSON arguments, its seed among them. So its result does not
depend on who runs it, and a `Journal` of the results is a complete checkpoint: an interrupted algorithm is run
again from its start, and finds its earlier batches already answered.
"""

import json
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, Protocol, Self

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from ..errors import InputError
from .objective import Objective, Value

Task = Callable[..., Any]


class Journal(Protocol):
    def answer(self, question: str, compute: Callable[[], list[Any]]) -> list[Any]:
        """The next batch's results: the recorded ones if they answer this question, or else new ones."""


def _as_json(value: Any) -> Any:
    return value.tolist()


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Any:
    threadpool_limits(1)  # the workers already fill the cores
    return cloudpickle.loads(packed)


def _work(packed: bytes, task: Task, arguments: list[Any]) -> Any:
    return task(_unpack(packed), *arguments)


def _work_on_text(arguments: str, packed: bytes, task: Task) -> Any:
    """dask would search a nested list, number by number, for references to other tasks."""
    return _work(packed, task, json.loads(arguments))


class _Processes:
    def __init__(self, packed: bytes, count: int) -> None:
        from loky import ProcessPoolExecutor

        # The timeout also ends the workers of a run that was killed.
        self._packed, self._pool = packed, ProcessPoolExecutor(count, timeout=30)

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        return list(self._pool.map(partial(_work, self._packed, task), batch))

    def close(self, at_once: bool) -> None:
        self._pool.shutdown(kill_workers=at_once)


class _Cluster:
    def __init__(self, packed: bytes, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs dask.distributed: install labor-estim with its extra [cluster]"
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a scheduler at {address} ({error}): start one with `dask scheduler`"
            ) from None
        # As a task and not as scattered data, so that the scheduler can make it again when a worker dies.
        self._packed = self._client.submit(bytes, packed)

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        futures = self._client.map(
            _work_on_text, [json.dumps(a) for a in batch], packed=self._packed, task=task, pure=False
        )
        return list(self._client.gather(futures))

    def close(self, at_once: bool) -> None:
        self._client.close()


class Workers:
    def __init__(
        self, objective: Objective, count: int = 1, scheduler: str | None = None, journal: Journal | None = None
    ) -> None:
        self.objective, self._count, self._scheduler, self._journal = objective, count, scheduler, journal
        self._pool: _Processes | _Cluster | None = None

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        """What `compute` gives, through JSON and the journal."""
        return self.recorded(task.__name__, batch, lambda: self.compute(task, batch))

    def recorded(self, name: str, arguments: Any, compute: Callable[[], Any]) -> Any:
        """The JSON data of a computation that depends on these arguments alone. A resumed run finds it done."""

        def as_data() -> list[Any]:
            return list(json.loads(json.dumps(compute(), default=_as_json)))

        question = name + json.dumps(arguments, default=_as_json)
        return self._journal.answer(question, as_data) if self._journal else as_data()

    def values(
        self, points: np.ndarray, seeds: np.ndarray, particles: int, anchor: np.ndarray, split: int = 0
    ) -> list[Value]:
        batch = [
            (point, seed, particles, anchor, *[split] * (split > 0)) for point, seed in zip(points, seeds, strict=True)
        ]
        return [Value(*found) for found in self.map(Objective.value, batch)]

    def compute(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        """task(objective, *arguments) for each entry of the batch. The arguments pass through JSON."""
        batch = json.loads(json.dumps(batch, default=_as_json))
        if self._count == 1 and self._scheduler is None:
            return [task(self.objective, *arguments) for arguments in batch]
        if self._pool is None:
            packed = cloudpickle.dumps(self.objective)
            self._pool = _Cluster(packed, self._scheduler) if self._scheduler else _Processes(packed, self._count)
        return self._pool.map(task, batch)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._pool is not None:
            self._pool.close(at_once=failure is not None)
