"""What an analysis hands on to be shown."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Chart(NamedTuple):
    """A figure that is drawn when it is asked for."""

    title: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass
class Findings:
    """`tables` are tidy, and the first is the main one. `brief` is the part of it that fits on a screen.

    `notes` says what was done, by topic. Numbers are shown with `digits` significant digits.
    """

    title: str
    tables: dict[str, pd.DataFrame]
    brief: pd.DataFrame
    notes: dict[str, str]
    charts: dict[str, Chart] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    digits: int = 4
