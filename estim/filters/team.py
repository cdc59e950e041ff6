"""Threads that share out one step's particles. The compiled kernels release the interpreter's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from ..numerics.draws import BLOCK

PORTION = 32 * BLOCK  # particles; waking a thread for fewer costs more than it saves


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))  # it starts no thread until it is used

    def share(self, job: Callable[[int, int], None], count: int) -> None:
        """Call job(first, last) on each portion of `count` particles. The cuts do not depend on the threads."""
        if count <= PORTION:
            job(0, count)
            return
        # Threads take small portions as they come free, so that a slow core does not hold up the step.
        portions = iter([(first, min(first + PORTION, count)) for first in range(0, count, PORTION)])

        def work() -> None:
            for portion in portions:
                job(*portion)

        started = [self._pool.submit(work) for _ in range(min(self._threads, count // PORTION) - 1)]
        work()
        for future in started:
            future.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
