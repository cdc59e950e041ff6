"""The kinds of argument that the public functions share."""

import os
from collections.abc import Callable
from typing import Any

FilePath = str | os.PathLike[str]
Progress = Callable[[str], None]  # takes a line of text


def as_list(given: Any) -> list[Any]:
    """One name or path, any number of them, or None."""
    return [given] if isinstance(given, str | os.PathLike) else [] if given is None else list(given)
