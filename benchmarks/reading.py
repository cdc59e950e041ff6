"""Time and memory of reading a file of the usual size and one ten times as large, beside pandas.read_csv."""

import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cps import megabytes
from data_pipelines import files

MONTHS = 800
SERIES = 5
GROWTH = 10
SLACK = 1.5  # on the growth of time and memory, for a machine's noise and the steps in which lists grow


def wide(table: pd.DataFrame) -> str:
    return table.to_csv(index_label="date")


def long(table: pd.DataFrame) -> str:
    rows = table.rename_axis("TIME_PERIOD").reset_index().melt("TIME_PERIOD", None, "REF_AREA", "OBS_VALUE")
    return rows.assign(OBS_STATUS="A", DECIMALS=4).to_csv(index=False)


def across(table: pd.DataFrame) -> str:
    return table.T.to_csv(index_label="country")


def seconds(job: Callable[[], object]) -> float:
    """Processor time, which other work on the machine does not add to. The best of three runs."""
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3))


def measure(path: Path, layout: Callable[[pd.DataFrame], str], months: int, series: int) -> np.ndarray:
    """Our seconds and megabytes, and the seconds of the peer, which only splits the text into cells."""
    values = np.random.default_rng(0).normal(5, 1, (months, series)).round(4)
    table = pd.DataFrame(values, pd.period_range("1300-01", periods=months, freq="M")).add_prefix("Jobless rate ")
    path.write_text(layout(table))
    if not np.array_equal(files.read(path), table):
        sys.exit(f"The {layout.__name__} file was misread.")
    ours = partial(files.read, path)
    return np.array([seconds(ours), megabytes(ours), seconds(partial(pd.read_csv, path))])


def main() -> None:
    print(f"{SERIES} series of {MONTHS} months, and the growth with {GROWTH} times the months or the series")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for layout in (wide, long, across):
            usual = measure(path, layout, MONTHS, SERIES)
            line = f"  {layout.__name__:6} {usual[0]:5.2f} s {usual[1]:3.0f} MB (pandas {usual[2]:.3f} s)"
            for more, size in (("months", (GROWTH * MONTHS, SERIES)), ("series", (MONTHS, GROWTH * SERIES))):
                slower, larger, _ = measure(path, layout, *size) / usual
                line += f"   {more}: time x{slower:4.1f}, memory x{larger:4.1f}"
                worst = max(worst, slower, larger)
            print(line, flush=True)
    if worst > SLACK * GROWTH:
        sys.exit("Time or memory grows faster than the file.")


if __name__ == "__main__":
    main()
