"""Time and memory of `estim data cps` on synthetic months of 130,000 records, beside pandas.read_fwf."""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from data_pipelines import cps
from data_pipelines.cps._census import _COLUMNS

RECORDS = 130_000
RANDOM_COLUMNS = 100  # of the 1,000 in a record, so that unzipping has real work to do


def seconds(job: Callable[[], object]) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(job: Callable[[], object]) -> float:
    """The most that Python and NumPy hold at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def read_fwf(path: Path) -> pd.DataFrame:
    """The peer only parses the columns that we parse. It does not link or tabulate."""
    places = {"HRHHID": (1, 15), **_COLUMNS}
    return pd.read_fwf(path, colspecs=[(first - 1, last) for first, last in places.values()], names=list(places))


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from tests.data_pipelines import panel

    with tempfile.TemporaryDirectory() as name:
        folder, plain, zipped = Path(name), [], []
        for month, people in panel.simulate("2020-01", 8, round(RECORDS / (1 - panel.ABSENT))):
            zipped.append(panel.write_census(folder, month, people, zipped=True, filler=RANDOM_COLUMNS))
            if len(plain) < 3:
                plain.append(panel.write_census(folder, month, people, filler=RANDOM_COLUMNS))

        table = read_fwf(plain[0])
        employed = table["PWCMPWGT"][table["PEMLR"].isin((1, 2)) & (table["PRTAGE"] >= 16)].sum() / 1e7
        if abs(cps.monthly_series(plain[0])["employed"].item() / employed - 1) > 1e-12:
            sys.exit("The two readers disagree on employment.")

        peer = seconds(lambda: read_fwf(plain[0]))
        print(f"CPS, a month of {len(table):,} records")
        print(f"  pandas.read_fwf, parsing only   {peer:5.2f} s")
        for kind, paths in (("plain", plain), ("zipped", zipped[:3])):
            ours = seconds(lambda paths=paths: cps.monthly_series(paths)) / len(paths)
            print(f"  ours, {kind + ', with linking':25} {ours:5.2f} s   {peer / ours:.1f} times as fast")
        print(f"  peak memory of read_fwf, 1 month  {megabytes(lambda: read_fwf(plain[0])):4.0f} MB")
        for count in (2, 8):
            peak = megabytes(lambda count=count: cps.monthly_series(zipped[:count]))
            print(f"  peak memory of ours, {count} months     {peak:4.0f} MB")


if __name__ == "__main__":
    main()
