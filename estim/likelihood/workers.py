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


class Workers:
    def __init__(self, objective: Objective, count: int = 1, journal: Journal | None = None) -> None:
        self.objective, self.count, self._journal = objective, count, journal
        self._pool: Any = None

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        """task(objective, *arguments) for each entry of the batch. Arguments and results pass through JSON."""
        question = json.dumps(batch, default=_as_json)

        def compute() -> list[Any]:
            results: list[Any] = json.loads(json.dumps(self._compute(task, json.loads(question)), default=_as_json))
            return results

        return self._journal.answer(task.__name__ + question, compute) if self._journal else compute()

    def values(self, points: np.ndarray, seeds: np.ndarray, particles: int, anchor: np.ndarray) -> list[Value]:
        batch = [(point, seed, particles, anchor) for point, seed in zip(points, seeds, strict=True)]
        return [Value(*found) for found in self.map(Objective.value, batch)]

    def _compute(self, task: Task, batch: list[list[Any]]) -> list[Any]:
        if self.count == 1:
            with threadpool_limits(1):
                return [task(self.objective, *arguments) for arguments in batch]
        if self._pool is None:
            from loky import ProcessPoolExecutor

            # The timeout also ends the workers of a run that was killed.
            self._pool, self._packed = (
                ProcessPoolExecutor(self.count, timeout=20),
                cloudpickle.dumps(self.objective),
            )
        return list(self._pool.map(partial(_work, self._packed, task), batch))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=failure is not None)
