import gzip
import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from data_pipelines import files
from data_pipelines.errors import DataError

NAN = np.nan


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "Date,2024-05-05\nRows,3\n\ndate,x\n,percent\n1999-11,1.5\n1999-12,\n2000-01,2.5\nSource: BLS\n",
        "Datum;x\n01.11.1999;1,5\n01.01.2000;2,5\n01.12.1999;#N/A\n",
        ",date,x\n0,1999-11-01,1.5\n1,1999-12-01,NaN\n2,2000-01-01,2.5\n",
        ",x\n1999-11-30,1.5\n1999-12-31,.\n2000-01-31,2.5\n",
        '"date" "x"\n"Nov 1999" 1.5\n"Dec 1999" NA\n"Jan 2000" 2.5\n',
        "year,month,x\n1999,11,1.5\n2000,1,2.5\n",
        "Year,Month,x\n1999,November,1.5\n2000,Jan.,2.5\n",
        "date,variable,value\n1999-11-01,x,1.5\n2000-01-01,x,2.5\n2000-01-01,x,2.50\n",
        "realtime_start,realtime_end,date,x\n2024-01-01,2024-01-01,1999-11-01,1.5\n2024-01-01,2024-01-01,2000-01-01,2.5\n",
        "Series Id: x\nYear,Jan,Nov,Dec,Annual\n1999,,1.5(P),-(9),7\n2000,2.5,,,\n",
        "Series ID,Nov 1999,Dec 1999,Annual 1999,Jan 2000\nx,1.5,-,7,2.5\n",
        "series_id\tyear\tperiod\tvalue\nx\t1999\tM11\t1.5\nx\t1999\tM13\t7\nx\t2000\tM01\t2.5\n",
        "date,x\n1999-11-01,1.5\ndate,x\n2000-01-01,2.5\n",
        "id,date,x\n1,1999-11-01,1.5\n2,2000-01-01,2.5\n",
        "Series,Oct 1999,Nov 1999\nx,,1.5\nSeries,Dec 1999,Jan 2000\nx,,2.5\n",
        "Range,1999-11-01,2000-01-01\ndate,x\n1999-11-01,1.5\n2000-01-01,2.5\n",
        "1999.83,1.5\n1999.92,\n2000.00,2.5\n",
        "date,x\n1999.875,1.5\n2000.0417,2.5\n",
        "date,x\n1999.11,1.5\n2000.01,2.5\n",
        "date,x\n199911,1.5\n200001,2.5\n",
        "date,x\n1999m11,15e-1\n2000m1,+2.5\n",
        "date,x\n1999-11-01,1.5\n2000-01-01,2.5\n".encode("utf-16-le"),
        gzip.compress(b"date,x\n1999-11-01,1.5\n2000-01-01,2.5\n"),
        zipped(README_txt="notes", monthly_csv="date,x\n1999-11-01,1.5\n2000-01-01,2.5\n"),
        workbook(
            [["Notes"]],
            [[], [None, "date", "x"], [None, datetime(1999, 11, 1), 1.5], [None, "2000-01", "2.5"]],
        ),
    ],
    ids=lambda content: repr(content[:24]) if isinstance(content, str) else "bytes",
)
def test_layouts(read, content):
    found = read(content)
    has_no_header = isinstance(content, str) and content[0].isdigit()
    assert [name.lower() for name in found] == ["in" if has_no_header else "x"]
    assert found.index.equals(pd.period_range("1999-11", "2000-01", freq="M"))
    np.testing.assert_array_equal(found.iloc[:, 0], [1.5, NAN, 2.5])


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ("1999-10-01 2000-01-01", "1999Q4 2000Q1"),
        ("12/1/1999 3/1/2000", "1999Q4 2000Q1"),
        ("1999:4 2000:1", "1999Q4 2000Q1"),
        ("1999.75 2000", "1999Q4 2000Q1"),
        ("1999.4 2000.1", "1999Q4 2000Q1"),
        ("Q4-1999 Q1-2000", "1999Q4 2000Q1"),
        ("1999-01-01 2000-01-01", "1999 2000"),
        ("1999 2000", "1999 2000"),
        ("1999-11-12 1999-12-12 2000-01-12", "1999-11 1999-12 2000-01"),
        ("2000-01-28 2000-01-31 2000-02-01", "2000-01-28 2000-01-31 2000-02-01"),
        ("Dec-48 Jan-49", "1948-12 1949-01"),
        ("36495 36526", "1999-12 2000-01"),
        ("0001-01-01 0001-02-01", "1-01 1-02"),
        ("2500-01-01 2500-02-01", "2500-01 2500-02"),
    ],
)
def test_dates_and_frequencies(read, dates, expected):
    found = read("date,x\n" + "".join(f"{text},1\n" for text in dates.split()))
    assert " ".join(str(period).lstrip("0") for period in found.index) == expected


@pytest.mark.parametrize(
    ("text", "flag", "readings"),
    [
        ("date,x\n01/02/2020,1\n01/03/2020,2\n", "date_order", {"dmy": "2020-02", "mdy": "2020-01-02"}),
        ("date,x\n10/11/12,1\n", "date_order", {"dmy": "2012-11-10", "ymd": "2010-11-12"}),
        ("date;x\n2020-01;1.234\n2020-02;987\n", "decimal", {"point": 1.234, "comma": 1234}),
        ('date,x\n2020-01,"1,234"\n', "decimal", {"point": 1234, "comma": 1.234}),
        ("date;x\n2020-01;22.256\n2020-02;22,5\n", "decimal", {"comma": 22256}),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, text, flag, readings):
    with pytest.raises(DataError, match=f"line 2.*--{flag.replace('_', '-')}"):
        read(text)
    for choice, expected in readings.items():
        found = read(text, **{flag: choice})
        assert (found.iloc[0, 0] if flag == "decimal" else str(found.index[0])) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,x\n2020-01-01,1\n2020-01-01,2\n", r"two values for 2020-01: 1 \(line 2\) and 2 \(line 3\)"),
        ("date,x\n2020-01-01,1\n2020-01-01,\n", "two values"),
        ("date,x,x\n2020-01-01,1,2\n", "two values"),
        ("date,x\n" + "".join(f"2020-0{m}-01,1\n" for m in range(1, 7)) + "2020-06-15,2\n", "two values"),
        ("date,x\n2020-01-01,1\n2020-13-01,2\n", "line 3: '2020-13-01' is not a date"),
        ("2020-0l-01,1\n2020-02-01,2\n2020-03-01,2\n", "line 1: '2020-0l-01' is not a date"),
        ("2020-01-01,1x\n2020-02-01,2\n2020-03-01,2\n", "line 1: '1x'"),
        ("date,x\n2020-01-01,1\n,2\n", "values but no date"),
        ("date,x\n2020-01-01,3,4\n", "no heading.*quotes"),
        ("date,x,y\n2020-01-01,3\n2020-02-01,3,4\n", "line 2 has 2 cells"),
        ("date x y\n2020-01-01    4\n2020-02-01 3 4\n", "line 2 has 2 cells"),
        ("Year Jan Feb Mar\n1990 2 3\n1991 1 2 3\n", "lacks some months"),
        ("Year,Jan,Feb,Mär\n1990,1,2,3\n", "'Mär'"),
        ("date,x\n2020-01-01,1\n2020-02-01,#DIV/0!\n", "#DIV/0!"),
        ("date,x\n2020-01-01,1\n2020-02-01,1e999\n", "not a number"),
        ("date,x\n2020-01-01,1\n2020-02-01,5¹\n", "not a number"),
        ("date,x\n2020-01-01,1\n2020-02-01,(5)x\n", "not a number"),
        ("date;x\n2020-01-01;1.5\n2020-02-01;1,5\n", "different decimal marks"),
        ('date,x,note\n2020-01-01,1,"oops\n2020-02-01,2,\n', "quotation mark"),
        ("date,x\n2019-12-31T23:00:00Z,1\n2020-01-31T23:00:00Z,2\n", "time of day"),
        ("date,x\n2020-01-01,1\n2020-01-02,1\n2021-01-01,1\n2021-01-02,1\n", "swapped"),
        ("date,x\nJan-20,1\nJan-60,2\nJan-70,2\n", "century"),
        ("date,x\n2020Q1,1\n2020-05,2\n", "mixed"),
        ("date,x\n1951.3,1\n1951.7,2\n", "not dates"),
        ("x,y\n2034,1\n2328,2\n2399,3\n", "no table"),
        ("date,x\n", "no table"),
        ("date,x\n2020-01-01,$5\n", "holds text"),
        (" \n", "empty"),
        ("<!DOCTYPE html><html>Error</html>", "web page"),
        ('{"observations": [{"date": "2020-01-01"}]}', "has no value"),
        ('{"observations": [', "not valid JSON"),
        (bytes(range(256)), "neither text"),
        (workbook([["date", "x"], ["2020-01", 1]])[:-30], "damaged"),
        (workbook([["date", "x"], ["2020-01", 1], ["2020-02", "=B2+1"]]), r"'=B2\+1'"),
        (workbook([["date", "x"], [datetime(2020, 1, 12), 1], ["13/12/2020", 2]]), "swapped"),
    ],
    ids=lambda value: repr(value[:24]) if isinstance(value, str) else "bytes",
)
def test_refusals(read, content, message):
    with pytest.raises(DataError, match=rf"in\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("text", "warning", "values"),
    [
        ("date,x\n2020-01,5.2%\n", "hundredths", [0.052]),
        ("date,x\n2020-01,1\nTotal,1\n", "summary in line 3", [1]),
        ("2019-12,7\ndate,x\n2020-01,1\n", "numbers in line 1", [1]),
        ("date,x,who\n2020-01,1,me\n", "'who' was left out", [1]),
        ('{"count": 9, "observations": [{"date": "2020-01-01", "value": "1"}]}', "1 of 9", [1]),
    ],
)
def test_what_is_left_out_or_converted_is_said(read, text, warning, values):
    found = read(text)
    assert found.to_numpy().ravel().tolist() == values
    assert warning in found.attrs["warnings"][0]


def test_tables_of_two_frequencies_share_a_monthly_index(read):
    found = read("date,m\n2020-01,1\n2020-02,2\n\ndate,q\n2020Q1,3\n")
    np.testing.assert_array_equal(found, [[1, NAN], [2, NAN], [NAN, 3]])


def test_rows_of_different_series_are_kept_apart(read):
    found = read("series,date,rate\nA,2020-01,1\nB,2020-02,2\n")
    assert found.fillna(0).to_dict("list") == {"A": [1, 0], "B": [0, 2]}


def test_the_size_limit_holds_on_disk_and_unpacked(tmp_path, read):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**31)  # sparse
    with pytest.raises(DataError, match="32 MB"):
        files.read(tmp_path / "big.csv")
    for content in (gzip.compress(b"1" * 2**25 + b"1", 1), zipped(a_csv="1" * (2**25 + 1))):
        with pytest.raises(DataError, match="32 MB"):
            read(content)
    with pytest.raises(DataError, match="cells"):
        read("date,a,b,c\n0001-01-05,1,1,1\n0001-01-06,1,1,1\n9999-02-06,1,1,1\n")


def test_a_heading_is_not_written_as_a_formula(tmp_path):
    frame = pd.DataFrame({"=1+1": [1.0], "@a,b": [2.0]}, pd.period_range("2020-01", periods=1, freq="M", name="date"))
    files.write(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "date,'=1+1,\"'@a,b\"\n2020-01-01,1,2\n"
    assert_frame_equal(files.read(tmp_path / "out.csv"), frame)
