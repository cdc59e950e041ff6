"""A user's file as the observations of a model."""

from pathlib import Path

import numpy as np
import pandas as pd

from . import _periods, files


def from_file(
    path: Path, start: str | None, end: str | None, date_order: str | None, decimal: str | None
) -> pd.DataFrame:
    """The file's series from `start` to `end`, with a row for every period."""
    frame = files.read(path, date_order=date_order, decimal=decimal)
    provenance, warnings = frame.attrs["provenance"], frame.attrs["warnings"]
    if _periods.frequency(frame) == "D":
        days = _periods.index_of(frame)
        if len(days) > 1 and not (np.diff(_periods.ordinals(days)) % 7).any():
            weekday = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")[days[0].day_of_week]
            frame = frame.set_axis(days.asfreq(f"W-{weekday}"))
        frame = frame.reindex(_periods.span(_periods.index_of(frame)))
    frame, shortened = _periods.cut(frame, start, end)
    sample = {"start": str(frame.index[0]), "end": str(frame.index[-1])}
    frame.attrs = {"provenance": provenance | {"sample": sample}, "warnings": warnings + shortened}
    return frame
