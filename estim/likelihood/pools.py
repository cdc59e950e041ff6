"""Where tasks run when they do not run here: in local processes, or on a dask cluster."""

import json
import logging
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import cloudpickle
import scipy.linalg  # noqa: F401  # SciPy has its own BLAS, and a limit on threads holds only for one that is loaded
from threadpoolctl import threadpool_limits

from ..errors import InputError, MachineError

Task = Callable[..., Any]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_LOOK_EVERY, _REMIND_EVERY = 3.0, 600.0  # seconds, while a batch waits for a cluster
_log = logging.getLogger("estim")


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Any:
    objective = cloudpickle.loads(packed)  # first, because a model may import a library with threads of its own
    threadpool_limits(1)  # the workers already fill the cores
    return objective


def _work(packed: bytes, task: Task, arguments: list[Any]) -> Any:
    return task(_unpack(packed), *arguments)


def _work_on_text(arguments: str, packed: bytes, task: Task) -> Any:
    """dask would search a nested list, number by number, for references to other tasks."""
    return _work(packed, task, json.loads(arguments))


class Processes:
    def __init__(self, packed: bytes, count: int) -> None:
        from loky import ProcessPoolExecutor

        # A worker grows as it compiles, and loky then replaces it. No result is lost or changed.
        warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")
        try:
            # The timeout also ends the workers of a run that was killed.
            self._packed, self._pool = packed, ProcessPoolExecutor(count, timeout=30, env=_ONE_THREAD)
        except OSError as error:
            raise _cannot_start(error) from error

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        try:
            try:
                results = self._pool.map(partial(_work, self._packed, task), batch)
            except OSError as error:  # a task's own errors come only when the results are read
                raise _cannot_start(error) from error
            return list(results)
        except BrokenExecutor as error:
            raise MachineError(
                "a worker process was killed or crashed. The usual cause is a lack of memory: "
                "use fewer --workers or --particles"
            ) from error

    def close(self, at_once: bool) -> None:
        self._pool.shutdown(kill_workers=at_once)


def _cannot_start(error: OSError) -> MachineError:
    return MachineError(f"cannot start the worker processes ({error}): use fewer --workers, or --workers 1")


class Cluster:
    def __init__(self, packed: bytes, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs dask.distributed: install labor-estim with its extra [cluster]"
            ) from None
        try:
            self._client, self._address = Client(address, timeout=10, set_as_default=False), address
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a scheduler at {address} ({error}): start one with `dask scheduler`"
            ) from None
        # As a task and not as scattered data, so that the scheduler can make it again when a worker dies.
        self._packed = self._client.submit(bytes, packed)

    def map(self, task: Task, batch: Sequence[Sequence[Any]]) -> list[Any]:
        from distributed import KilledWorker

        try:
            futures = self._client.map(
                _work_on_text, [json.dumps(a) for a in batch], packed=self._packed, task=task, pure=False
            )
            self._wait_for(futures)
            return list(self._client.gather(futures))
        except KilledWorker as error:
            raise MachineError(
                "one task outlived several of the cluster's workers: give them more memory or a longer wall time"
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise MachineError(f"the scheduler at {self._address} was lost: start it again") from error

    def _wait_for(self, futures: list[Any]) -> None:
        """Without a time limit, because a batch system may hold the workers in its queue for days."""
        from distributed import wait

        remind = time.monotonic()
        while True:
            with suppress(TimeoutError), self._client.as_current():
                wait(futures, timeout=_LOOK_EVERY)
                return
            if self._client.nthreads():
                remind = time.monotonic()
            elif time.monotonic() >= remind:
                _log.warning(
                    "waiting: the scheduler at %s has no workers. If none is queued in a batch system, start one with "
                    "`dask worker %s --nthreads 1`",
                    self._address,
                    self._address,
                )
                remind = time.monotonic() + _REMIND_EVERY

    def close(self, at_once: bool) -> None:
        self._client.close()
