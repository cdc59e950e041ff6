"""A user's file as the observations of a model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import files
from ..core import periods
from ._sample import relevant_notes


def from_file(path: Path, start: str | None = None, end: str | None = None, **reading: Any) -> pd.DataFrame:
    """The file's series from `start` to `end`, with a row for every period. `reading` is for `files.read`."""
    frame = files.read(path, **reading)
    if periods.frequency(frame) == "D":
        days = periods.index_of(frame)
        if len(days) > 1 and not (np.diff(periods.ordinals(days)) % 7).any():
            weekday = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")[days[0].day_of_week]
            frame = frame.set_axis(days.asfreq(f"W-{weekday}"))
        frame = frame.reindex(periods.span(periods.index_of(frame)))
    frame.attrs["provenance"].get("notes", {}).pop("sample", None)  # its dates were chosen when it was built
    return cut(frame, start, end)


def cut(frame: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    """The rows from `start` to `end`. If some are dropped, the provenance has the `sample` that is left."""
    kept, shortened = periods.cut(frame, start, end)
    provenance = frame.attrs["provenance"]
    if len(kept) < len(frame):
        provenance = provenance | {"sample": {"start": str(kept.index[0]), "end": str(kept.index[-1])}}
        if "notes" in provenance:
            provenance["notes"] = relevant_notes(provenance["notes"], periods.index_of(kept))
    kept.attrs = {"provenance": provenance, "warnings": frame.attrs["warnings"] + shortened}
    return kept
