"""Commands that analyse a run, and replicate a paper."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
