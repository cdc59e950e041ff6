"""How a table of observations keeps its series as they were before detrending.

In a file each is a column, whose heading says what was done to it: `ur_before_hp_20250000`. That survives any program
that saves the file again. A DataFrame has the observations alone for columns, and the whole file's text in
`attrs["raw"]`. Text is used because pandas copies `attrs` at every step.
"""

import io

import pandas as pd


def heading(name: str, detrend: str, smoothing: float) -> str:
    """`smoothing` is the HP filter's λ at the series' own frequency."""
    method = "detrending" if detrend == "none" else detrend.replace("-", "_")
    return f"{name}_before_{method}" + (f"_{smoothing:.15g}" if detrend.startswith("hp") else "")


def table_text(frame: pd.DataFrame, raw: pd.DataFrame) -> str:
    return frame.join(raw).to_csv(index_label="date", lineterminator="\n")


def with_raw_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """With the raw series of its dates and columns. A change to an observation is a change to its raw value too."""
    if "raw" not in frame.attrs:
        return frame
    built = pd.read_csv(io.StringIO(frame.attrs["raw"]), index_col="date", dtype=object).astype(float)
    built = built.reindex(frame.index.astype(str)).set_axis(frame.index)
    table = frame.copy()
    del table.attrs["raw"]
    for column in built:
        name, before, _ = str(column).rpartition("_before_")
        if before and name in frame and column not in frame:
            change = (frame[name] - built[name]).fillna(0)
            if (change != 0).mean() < 0.5:  # or else it is another series by now
                table[column] = built[column] + change
    return table
