"""A reader may give the right table or refuse with a DataError. Anything else is a fault."""

import csv
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from data_pipelines import cps, files
from data_pipelines.errors import DataError
from tests.data_pipelines import panel
from tests.data_pipelines.test_files import workbook

fuzz = settings(derandomize=True, database=None, deadline=None, max_examples=200)

DATES = {
    "%Y-%m-%d": None,
    "%Y/%m/%d 00:00:00": None,
    "%Y%m%d": None,
    "%Y-%m": None,
    "%b %Y": None,
    "%B %d, %Y": None,
    "%d-%b-%Y": None,
    "%m/%d/%Y": "mdy",
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%y": "mdy",
}


def through_a_file(content, reader=files.read, **options):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "f").write_bytes(content)
        return reader(Path(folder) / "f", **options)


@st.composite
def tables(draw, numbers):
    first = pd.Period(year=draw(st.integers(1948, 2015)), month=draw(st.integers(1, 12)), freq="M")
    index = pd.period_range(first.asfreq(draw(st.sampled_from("MQ"))), periods=draw(st.integers(3, 16)), name="date")
    columns = st.lists(numbers | st.just(np.nan), min_size=len(index), max_size=len(index))
    return pd.DataFrame({name: draw(columns) for name in ["jfr", "ur"][: draw(st.integers(1, 2))]}, index, dtype=float)


@fuzz
@given(tables(st.floats(allow_infinity=False)))
def test_what_is_written_reads_back_to_the_last_bit(table):
    with tempfile.TemporaryDirectory() as folder:
        files.write(table, Path(folder) / "f.csv")
        assert_frame_equal(files.read(Path(folder) / "f.csv"), table, check_exact=True)


@settings(fuzz, max_examples=400)
@given(tables(st.integers(-3_000_000, 3_000_000).map(float)), st.data())
def test_a_trip_through_a_spreadsheet_never_changes_a_value(table, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    digits, decimal, spelling = pick(0, 1, 3), pick("point", "comma"), pick(*DATES)
    table = table / 10**digits
    # Programs that write decimal commas do not separate by commas and group by points at once.
    separator = pick(",", ";", "\t", "|")
    grouping = pick("", ",") if (separator, decimal) != (",", "comma") else ""
    marks = str.maketrans(",.", ".,") if decimal == "comma" else {}
    missing = pick("", ".", "NA", "#N/A")
    rows = [
        [period.start_time.strftime(spelling)]
        + [missing if np.isnan(v) else f"{v:{grouping}.{digits}f}".translate(marks) for v in values]
        for period, values in zip(table.index, table.to_numpy(), strict=True)
    ][:: pick(1, -1)]
    rows.insert(data.draw(st.integers(0, len(rows))), pick([], [""] * 3))
    rows = [[pick("date", "DATE", "Observation Date", "Datum"), *table.columns], *rows]
    flip = pick(1, -1) if spelling != "%Y%m%d" else 1
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=separator,
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n", "\r"),
    )
    writer.writerows(
        pick([], [["Données; US, 1948-2020"], []], [["Exported:", "2024-01-31"]]) + [r[::flip] for r in rows]
    )
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    try:
        found = through_a_file(content)
    except DataError as error:
        if "--decimal" not in str(error) and "--date-order" not in str(error):
            raise
        found = through_a_file(content, decimal=decimal, date_order=DATES[spelling])
    assert_frame_equal(found[list(table)], table, check_exact=True)


REPLY = {"Results": {"series": [{"seriesID": "X", "data": [{"year": "2020", "period": "M01", "value": "1"}]}]}}
SEEDS = [
    b"date,a,b\n2020-01-01,1.5,2\n2020-02-01,,3\n2020-03-01,4,5\n",
    b"1/1/99;1,5\n2/1/99;2\n1/1/00;3\n",
    b"Series Id:,X\nYear,Jan,Feb,Annual\n1999,1,2,3\n2000,4(P),,\n",
    b"Series ID,Jan 1948,Feb 1948\nX,1,2\nY,3,4\n",
    b"series_id\tyear\tperiod\tvalue\nX\t1999\tQ04\t1.5\nX\t1999\tQ05\t1\n",
    b"year  v\n1951.0000  1\n1951.0833  2\n1951.1667  3\n",
    b'<?xml version="1.0"?><observations count="1"><observation date="2020-01-01" value="1"/></observations>',
    json.dumps(REPLY).encode(),
    workbook([["date", "x"], ["2020-01", 1], ["2020-02", 2]]),
]
SCRAPS = [
    b"",
    b",",
    b"\n",
    b'"',
    b"0",
    b"0000",
    b"99999999",
    b"-",
    b".",
    b" ",
    b"date",
    b"Q1",
    b"[]",
    b"null",
    b"\xff",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(SCRAPS) | st.text(max_size=3).map(str.encode)),
    min_size=1,
    max_size=4,
)


def edited(content, changes):
    for where, length, scrap in changes:
        at = int(where * len(content))
        content = content[:at] + scrap + content[at + length :]
    return content


def check_damaged(seed, changes):
    try:
        found = through_a_file(edited(seed, changes))
    except DataError:
        return
    assert found.index.is_monotonic_increasing
    assert found.index.is_unique
    assert not np.isinf(found.to_numpy()).any()


@settings(fuzz, max_examples=800)
@given(st.sampled_from(SEEDS), edits)
@example(b"", [])
def test_a_damaged_file_is_read_or_refused(seed, changes):
    check_damaged(seed, changes)


@pytest.mark.slow
@settings(fuzz, max_examples=5000)
@given(st.sampled_from(SEEDS), edits)
def test_many_more_damaged_files(seed, changes):
    check_damaged(seed, changes)


@settings(fuzz, max_examples=100)
@given(edits)
def test_damaged_microdata_are_read_or_refused(changes):
    content = panel.census_bytes(*next(panel.simulate("2003-01", 1, 4)))
    try:
        found = through_a_file(edited(content, changes), cps.monthly_series)
    except DataError:
        return
    assert found["records"].item() <= 4
