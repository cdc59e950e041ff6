"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import math
import sys
import time
from collections import deque
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_LINE_EVERY = 15.0  # seconds
_REPLAYED = 0.02  # seconds; a batch that comes sooner was read from a checkpoint, and says nothing about speed


class Meter:
    def __init__(self, shown: bool, level_name: str = "objective") -> None:
        console, self._level_name = Console(stderr=True), level_name
        self._bar = Progress(
            BarColumn(), TextColumn("{task.description}", markup=False), console=console, transient=True
        )
        self._task, self._shown = self._bar.add_task("starting", total=None), shown
        self._live = shown and console.is_terminal
        self._recent: deque[tuple[int, float]] = deque(maxlen=20)
        self._done, self._updated, self._printed = 0, time.monotonic(), -math.inf

    def __call__(self, stage: str, done: int, planned: int, level: float) -> None:
        now = time.monotonic()
        if self._done and done > self._done and now - self._updated > _REPLAYED:
            self._recent.append((done - self._done, now - self._updated))
        self._done, self._updated = done, now
        text = f"{stage}: {done:,} of at most {planned:,}"
        if math.isfinite(level):
            text += f", {self._level_name} {level:.2f}"
        if self._recent:
            count, seconds = map(sum, zip(*self._recent, strict=True))
            text += f", up to {timedelta(seconds=round((planned - done) * seconds / count))} left"
        if self._live:
            self._bar.update(self._task, description=text, completed=done, total=planned)
        elif self._shown and self._recent and now - self._printed > _LINE_EVERY:
            print(text, file=sys.stderr, flush=True)
            self._printed = now

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()
