"""Threads that share out one step's particles. The compiled kernels release the interpreter's lock."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from ..errors import check_count
from ..numerics.draws import BLOCK

MOST_CORES = 4096  # of workers, and of threads in each
PORTION = 32 * BLOCK  # particles; waking a thread for fewer costs more than it saves
_WORTH_A_CALL, _WORTH_A_THREAD = 1e-4, 1.5e-4  # seconds


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_cores(workers: int | None, threads: int | None) -> tuple[int, int]:
    """Processes, and threads in each. Alone, `threads` is the number of cores to use, as so many processes."""
    threads = None if threads is None else check_count("threads", threads, 1, MOST_CORES)
    if workers is None:
        return threads or usable_cores(), 1
    return check_count("workers", workers, 1, MOST_CORES), threads or 1


class ThreadPool:
    def __init__(self, threads: int) -> None:
        self._threads, self._cost = threads, 1.0  # the least time that a portion has taken
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))  # its threads start when it is used, and end with it

    def share(self, job: Callable[[int, int], None], count: int) -> None:
        """Call job(first, last) on spans of whole portions. Its results must not depend on how they are joined."""
        if count <= PORTION:
            job(0, count)
            return
        # Threads take spans as they come free, so that a slow core does not hold up the step. A cheap model gets
        # longer ones and fewer threads, because waking a thread and passing the interpreter's lock take time too.
        portions = -(-count // PORTION)
        threads = max(min(self._threads, count // PORTION, int(portions * self._cost / _WORTH_A_THREAD)), 1)
        span = PORTION * min(math.ceil(_WORTH_A_CALL / self._cost), -(-portions // threads))
        spans = iter([(first, min(first + span, count)) for first in range(0, count, span)])

        def work() -> None:
            for first, last in spans:
                began = time.perf_counter()
                job(first, last)
                self._cost = min(self._cost, max(time.perf_counter() - began, 1e-7) * PORTION / (last - first))

        started = [self._pool.submit(work) for _ in range(threads - 1)]
        work()
        for future in started:
            future.result()

    def __deepcopy__(self, _: object) -> Self:
        return self
