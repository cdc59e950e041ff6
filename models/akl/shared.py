"""What all five models of the paper declare alike."""

from typing import Any


def paper() -> Any:
    """The replication, which is slow to import."""
    from .replication import PAPER

    return PAPER
