"""Tables in the shapes that statistical offices and other programs give them. The numbers are invented."""

import io
import json
import re
from datetime import datetime

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from data_pipelines import files
from data_pipelines.errors import DataError
from data_pipelines.files._reader import load
from tests.data_pipelines.test_files import workbook, zipped

JAN, FEB = datetime(2021, 1, 1), datetime(2021, 2, 1)
TWO = {"XA": [1.5, 2.5], "XB": [3.5, 4.5]}
APART = {"XA": [1.5, 2.5, None, None], "XB": [None, None, 3.5, 4.5]}


def values(frame):
    return {name: [None if np.isnan(value) else value for value in frame[name]] for name in frame}


def long(header, row, later=0):
    """Two months of two countries, the second's `later` months later. `k` counts the rows."""
    entries = [("XA", 1, 1.5), ("XA", 2, 2.5), ("XB", 1 + later, 3.5), ("XB", 2 + later, 4.5)]
    rows = (
        row.format(geo=geo, code=840 + k // 2, t=f"2021-{month:02}", m=month, v=v, k=k, flag="APAA"[k])
        for k, (geo, month, v) in enumerate(entries)
    )
    return "\n".join([header, *rows]) + "\n"


def matlab(**variables):
    content = io.BytesIO()
    scipy.io.savemat(content, variables, do_compression=True)
    return content.getvalue()


def matlab_73(**variables):
    content = io.BytesIO()
    with h5py.File(content, "w", userblock_size=512) as file:
        for name, column in variables.items():
            file.create_dataset(name, data=[column]).attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + content.getvalue()[512:]


def stata(table, **options):
    content = io.BytesIO()
    pd.DataFrame(table).to_stata(content, write_index=False, **options)
    return content.getvalue()


LONG = {
    "sdmx": ("FLOW,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,UNIT_MULT,DECIMALS", "Z,{geo},{t},{v},{flag},0,1"),
    "reversed": ("OBS_STATUS,OBS_VALUE,TIME_PERIOD,PLACE", "{flag},{v},{t},{geo}"),
    "codes and meanings": ("GEO,Place,TIME_PERIOD,Time period,OBS_VALUE", "{geo},Land {geo},{t},,{v}"),
    "time stamp": ("LAST UPDATE,geo,Zeit,OBS_VALUE", "31/01/24 11:00:00,{geo},{t},{v}"),
    "vectors": ("REF_DATE,GEO,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS", "{t},{geo},239,v{code},1.{code},{v},"),
    "any heading": ("land,date,quote", "{geo},{t},{v}"),
    "label after the date": ("date,country,ur", "{t},{geo},{v}"),
    "numbered rows": (",row,land,date,value", "{k},r{k},{geo},{t},{v}"),
    "split dates": ("land,year,month,ur,note", "{geo},2021,{m},{v},{flag}"),
    "series and country": ("variable,land,date,value", "ur,{geo},{t},{v}"),
}


@pytest.mark.parametrize("shape", LONG)
def test_a_long_table_gives_a_series_for_each_label_whether_or_not_their_dates_overlap(read, shape):
    assert values(read(long(*LONG[shape]))) == TWO
    assert values(read(long(*LONG[shape], later=2))) == APART


def test_any_number_of_dimensions_against_pandas(read):
    levels = {"geo": ["XA", "NA"], "sex": ["M", "F", "T"], "age": [15, 25], "TIME_PERIOD": ["2020-Q4", "2021-Q1"]}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    rng = np.random.default_rng(1)
    table = table.assign(OBS_VALUE=rng.normal(size=24), OBS_FLAG=rng.choice(["", "p"], 24)).sample(22, random_state=1)
    wide = table.pivot(index="TIME_PERIOD", columns=["geo", "sex", "age"], values="OBS_VALUE")
    wide.columns = ["_".join(map(str, labels)) for labels in wide.columns]
    assert values(read(table.to_csv(index=False))) == values(wide)


SHAPES = {
    "unknown label": ("2021-01", long("date,who,ur", "{t},{geo},{v}"), TWO),
    "numeric codes": ("2021-01", long("fips,date,ur", "{code},{t},{v}"), {"840": [1.5, 2.5], "841": [3.5, 4.5]}),
    "panel": (
        "2021-01",
        long("land,date,ur,n", "{geo},{t},{v},{k}"),
        {"XA_ur": [1.5, 2.5], "XA_n": [0, 1], "XB_ur": [3.5, 4.5], "XB_n": [2, 3]},
    ),
    "second measure": (
        "2021-01",
        long("series,date,value,n", "{geo},{t},{v},{k}"),
        TWO | {"XA_n": [0, 1], "XB_n": [2, 3]},
    ),
    "merged labels": ("2020", "land,year,x\nXA,2020,1.5\n,2021,2.5\nXB,2020,3.5\n,2021,4.5\n", TWO),
    "years in any column": ("2020", "Land,Jahr,x\nXA,2020,1.5\nXA,2021,2.5\nXB,2020,3.5\nXB,2021,4.5\n", TWO),
    "a remark is no label": ("2020", "year,x,era\n2020,1,old\n2021,2,old\n2022,3,new\n", {"x": [1, 2, 3]}),
    "a slip of case": ("2020", "geo,year,x\nXA,2020,1.5\nxa,2021,2.5\nXB,2020,3.5\nXB,2021,4.5\n", TWO),
    "case that matters": ("2020", "variable,year,x\nu,2020,1\nU,2020,2\n", {"u": [1], "U": [2]}),
    "countries by months": ("2021-01", "land,Year,Jan,Feb\nXA,2021,1.5,2.5\nXB,2021,3.5,4.5\n", TWO),
    "years across": ("2020", "land,2020,2021\nXA,1.5,2.5\nXB,3.5,4.5\n", TWO),
    "a total": ("2020", "unit,land,2020,2021\nPC,XA,1.5,2.5\nPC,XB,3.5,4.5\nTotal,,5,7\n", TWO),
    "years backwards": ("2020", "2021,2020,land\n2.5,1.5,XA\n4.5,3.5,XB\n", TWO),
    "years in cells": ("2020", workbook([["Title"], [None, 2020, 2021], ["XA", 1.5, 2.5], ["XB", 3.5, 4.5]]), TWO),
    "labelled years": (
        "2020",
        '"Last Updated Date","2024-01-31"\n\nIndicator,Country,Code,2020 [YR2020],2021 [YR2021],\n'
        + "ur,Z,1,,,\n" * 5
        + "ur,XA,2,1.5,2.5,\nur,XB,3,3.5,4.5,\n",
        TWO,
    ),
    "years as names": ("2021-01", "date,2019,2020\n2021-01,1,2\n2021-02,3,4\n", {"2019": [1, 3], "2020": [2, 4]}),
    "years over quarters": ("2020Q4", "land,2020,2021,\n,Q4,Q1,Q2\nXA,1,2,3\n", {"XA": [1, 2, 3]}),
    "packed labels": (
        "2020Q4",
        "freq,sex,geo\\TIME_PERIOD\t2020-Q4 \t2021-Q1 \nQ,F,XA\t1.5 bp\t: c\nQ,M,XA\t: \t: \nQ,M,XB\t3 d\t4 d\n",
        {"F_XA": [1.5, None], "M_XA": [None, None], "M_XB": [3, 4]},
    ),
    "flags in columns": (
        "2020",
        workbook([["TIME", "2020", None, "2021"], ["GEO"], ["XA", 1.5, "b", 2.5, "p"], ["XB", 3.5, None, 4.5]]),
        TWO,
    ),
    "flags": ("2018", "year,x\n2018,1 e\n2019,2.5p\n2020,3 [r]\n2021,[x]\n2022,5*\n", {"x": [1, 2.5, 3, None, 5]}),
    "half-years": ("2020Q2", "date,x\n2020-S1,1\n2020-S2,2\n", {"x": [1, None, 2]}),
    "weeks": ("2021-01-04", "date,x\n2021-W01,1\n2021-W02,2\n", {"x": [1, 2]}),
    "mixed down": (
        "2021-11",
        "Title,One,Two\nCDID,XA,XB\nUnit,%,%\nRelease date,14-03-2023,14-03-2023\nNotes,,\n"
        "2021,9,7\n2021 Q4,8,\n2021 NOV,1,\n2021 DEC,2,\n",
        {"XA": [1, 2], "XB": [None, 7]},
    ),
    "mixed across": ("2021Q1", "land,2021,2021Q1,2021Q2\nXA,9,1.5,2.5\nXB,9,3.5,4.5\n", TWO),
    "block": (
        "2021-01",
        ",One,Two\nUnit,Percent,Percent\nSeries Start,Jan-2020,Jan-2021\nSeries End,Feb-2021,Mar-2021\n"
        "No. Obs,2,2\nSeries ID,XA,XB\nJan-2021,1.5,3.5\nFeb-2021,2.5,4.5\n",
        TWO,
    ),
    "block below the names": (
        "2021-01",
        ",XA,XB\nDecimals,1,1\nunit,%,%\nlast update,2024-01-31,2024-01-31\n2021-01,1.5,3.5\n2021-02,2.5,4.5\n",
        TWO,
    ),
    "headings above": (
        "2021-01",
        "GEO,XA,,XB\nSEX,F,M,F\nTIME,,,\n2021-01,1,2,3\n",
        {"XA_F": [1], "XA_M": [2], "XB_F": [3]},
    ),
    "side by side": (
        "2021-01",
        workbook([["XA", None, "XB"], ["lin", "%", "lin"], ["date", "value"] * 2, [JAN, 1, FEB, 3], [FEB, 2]]),
        {"XA": [1, 2], "XB": [None, 3]},
    ),
    "own dates": (
        "2021-01",
        "date_a,a,,date_b,b\n2021-01,1,,2021-02,3\n2021-02,2,,2021-03,4\n",
        {"a": [1, 2, None], "b": [None, 3, 4]},
    ),
    "release dates": (
        "2021-01",
        "date,a,release_date,b\n2021-01,1,2021-02,3\n2021-02,2,2021-03,4\n",
        {"a": [1, 2], "b": [3, 4]},
    ),
    "a table for each": ("2020", "XA\nyear,ur\n2020,1\n\nXB\nyear,ur\n2020,2\n", {"XA_ur": [1], "XB_ur": [2]}),
    "codes that do not overlap": (
        "2020",
        "area,year,value\n8,2020,1\n8,2021,2\n9,2022,3\n",
        {"8": [1, 2, None], "9": [None, None, 3]},
    ),
    "packed dates": ("2021-01", "unit,time\\geo\tXA \tXB \nPC,2021M02\t2.5 \t4.5 p\nPC,2021M01\t1.5\t3.5\n", TWO),
    "numbered lines": ("2020", "Line,,2020,2021\n1,XA,1.5,2.5\n2,XB,3.5,4.5\n", TWO),
    "unknown keys": (
        "2020Q4",
        ";XA\nEinheit;%\nStand;31.01.2024 09:55 Uhr\n2020-T4;1,5\n2021-T1;2\n",
        {"XA": [1.5, 2]},
    ),
    "a file for each": (
        "2020",
        zipped(XA_csv="year,ur\n2020,1\n", XB_csv="year,ur\n2020,2\n"),
        {"XA_ur": [1], "XB_ur": [2]},
    ),
    "stata": (
        "2021Q1",
        stata(
            {"land": ["XA", "XA", "XB"], "q": [JAN, datetime(2021, 4, 1), JAN], "ur": np.float32([4.1, np.nan, 7.1])},
            convert_dates={"q": "tq"},
        ),
        {"XA": [4.1, None], "XB": [7.1, None]},
    ),
    "new stata": ("2020", stata({"year": [2020, 2021], **TWO}, version=118), TWO),
    "matlab's day counts": ("2021-01", matlab(dates=[738157, 738188], **TWO), TWO),
    "matlab's text": ("2021Q1", matlab(date=np.array(["2021Q1", "2021Q2"], object), **TWO), TWO),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(read, shape):
    first, content, expected = SHAPES[shape]
    found = read(content)
    assert (str(found.index[0]), values(found)) == (first, expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["chômage", "€", "£ million"])
def test_encodings(read, encoding, name):
    assert values(read(f"date;{name}\n2020-01;1,5\n".encode(encoding))) == {name: [1.5]}


def test_lines_of_any_length(read):
    table = pd.DataFrame(np.random.default_rng(0).random((2, 7000)), ["2020-01", "2020-02"]).add_prefix("Jobless rate ")
    found = read(table.to_csv(index_label="date"), series=["Jobless rate 0", "Jobless rate 6999"])
    np.testing.assert_array_equal(found, table.iloc[:, [0, -1]])


UNDATED = {
    "csv": "XA,XB\n1.5,3.5\n2.5,4.5\n",
    "pandas": ",XA,XB\n0,1.5,3.5\n1,2.5,4.5\n",
    "numpy": "# XA XB\n1.5e+00 3.5e+00\n2.5e+00 4.5e+00\n",
    "spreadsheet": "Title\n\nt;XA;XB\n1;1,5;3,5\n2;2,5;4,5\n;;\nSource: us\n",
    "units": "XA,XB\npercent,index\n1.5,3.5\n2.5,4.5\n",
    "excel": workbook([["Notes"]], [["XA", "XB"], [1.5, 3.5], [2.5, 4.5]]),
    "stata": stata(TWO),
    "matlab": matlab(XA=[1.5, 2.5], XB=[[3.5], [4.5]], beta=0.99, about="text"),
    "structure": matlab(data=TWO),
    "matlab 7.3": matlab_73(**TWO),
}


@pytest.mark.parametrize("kind", UNDATED)
def test_undated_tables(read, kind):
    found = read(UNDATED[kind], first_date="1990Q4")
    assert (list(map(str, found.index)), values(found)) == (["1990Q4", "1991Q1"], TWO)
    assert values(read(UNDATED[kind], files.read_numbers)) == TWO
    with pytest.raises(DataError, match="--first-date"):
        read(UNDATED[kind])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("e\n1\n\n3\n\n\n", {"e": [1, None, 3]}),
        ('e\n""\n2\n', {"e": [None, 2]}),
        ("e,f\n1,\n,\n3,4\n", {"e": [1, None, 3], "f": [None, None, 4]}),
        (workbook([["e"], [1], [], [3]]), {"e": [1, None, 3]}),
        (matlab(e=[1, np.nan, np.nan]), {"e": [1, None, None]}),
        (matlab(e=[[1, 2], [3, 4], [5, 6]]), {"e_1": [1, 3, 5], "e_2": [2, 4, 6]}),
        ("e\n0,5\n-1\n-1,25\n", {"e": [0.5, -1, -1.25]}),
        ("Drawn on 2020-01-01\n\ne\n0.5\n-0.25\n", {"e": [0.5, -0.25]}),
        ("my shock\n1.234\n", {"my shock": [1.234]}),
        ("0,1\n0,1\n", {"0": [0], "1": [1]}),
        (",0\n0,0.5\n1,0.7\n", {"0": [0.5, 0.7]}),
        ("date,e\n2020-01-01,0.5\n2020-01-08,\n", {"e": [0.5, None]}),
    ],
    ids=lambda value: repr(value[:12]) if isinstance(value, str) else "",
)
def test_a_table_of_numbers_keeps_every_row_in_its_place(read, content, expected):
    assert values(read(content, files.read_numbers)) == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0.5\n0.7\n", {"reader": files.read_numbers}, "header"),
        ("2020-01,0\n2020-02,1\n", {"reader": files.read_numbers}, "header"),
        ("e\n0.5x\n0.7\n", {"reader": files.read_numbers}, "line 2.*not a number"),
        ("e\n0.5\noops\n", {"reader": files.read_numbers}, "line 3.*not a number"),
        ("e,f\n-,-\n1,2\n", {"reader": files.read_numbers}, "units"),
        ("e,e\n1,2\n", {"reader": files.read_numbers}, "two columns"),
        ("e\n", {"reader": files.read_numbers}, "no numbers"),
        ("land,x\nXA,1\nXB,2\n", {"first_date": "2020"}, "several series"),
        ("x\n1\n", {"first_date": "2020-01-01"}, "2020-01, 2020Q1 or 2020"),
        ("x\n1\n2\n", {"first_date": "9999"}, "9999"),
        ("year,x\n2020,1\n2021,5 bn\n", {}, "not a number"),
        ("year,x,y\n2020,1,7.1 mn\n2021,2,7.2 mn\n", {}, "'7.1 mn' in 'y'"),
        ("geo,2020,2021\nXA,1,2\nXB,7.1 mn,:\n", {}, "'7.1 mn' in 'XB'"),
        ("year,x\n2020,1\n2021,5 k\n", {}, "not a number"),
        ("land,2020,2021\nXA,1,2\nXA,3,4\n", {}, "two values"),
        ("land,2020,2021\nXA,1,2\n,3,4\n", {}, "two values|no name"),
        (matlab(x=[1, 2])[:150], {}, "damaged"),
        (stata(TWO)[:200], {}, "damaged"),
        (long(*LONG["sdmx"]), {"series": "XC"}, "no series 'XC'.*'XA', 'XB'"),
        (long(*LONG["sdmx"]), {"series": "XA=ur"}, "ur=XA"),
        (long(*LONG["sdmx"]), {"series": ["ur=XA", "ur=XB"]}, "two series"),
        (long(*LONG["sdmx"]), {"series": "=XA"}, "lacks a name"),
    ],
    ids=lambda value: repr(value[:16]) if isinstance(value, str) else "",
)
def test_refusals(read, tmp_path, content, options, message):
    with pytest.raises(DataError) as caught:
        read(content, **options)
    assert re.search(message, str(caught.value).replace(str(tmp_path), ""))  # the folder's name holds the test's id


def test_series_are_chosen_by_name_and_the_others_need_not_be_readable(read, tmp_path):
    content = "year,a,b=c,bad\n2020,1,2,3\n2021,4,5,#REF!\n"
    found = read(content, series=["b=c", "ur=A", "d=b=c"])
    assert list(values(found).items()) == [("b=c", [2, 5]), ("ur", [1, 4]), ("d", [2, 5])]
    assert list(load(tmp_path / "in.csv", None, None, series=["a", "elsewhere"], missing_ok=True).series) == ["a"]


def test_a_file_keeps_its_own_dates(read):
    found = read("Jahr,x\n2019,1\n2020,2\n2021,3\n", first_date="1990")
    assert str(found.index[0]) == "2019"
    assert "--first-date was not used" in found.attrs["warnings"][0]


def test_counts_that_look_like_years_are_a_series(read):
    found = read("employed,x\n2010,1\n2031,2\n2024,3\n", first_date="1990-01")
    assert values(found) == {"employed": [2010, 2031, 2024], "x": [1, 2, 3]}


def test_the_command(estim, tmp_path):
    (tmp_path / "d.mat").write_bytes(matlab(**TWO))
    command = ("data", "read", tmp_path / "d.mat", "--first-date", "1990-12", "--series", "ur=XB")
    assert estim(*command).out == "date,ur\n1990-12-01,3.5\n1991-01-01,4.5\n"
    assert json.loads(estim(*command, "--series", "XA", "--json").out)["columns"] == ["ur", "XA"]


RISING = [4.1, 4.2, 4.3, 4.4]
MONTHS = {"ZZ9Z": [round(4 + k / 10, 1) for k in range(24)]}
CASES = {
    "sdmx-several-series/two_countries.csv": {"XA": RISING[:3], "XB": [7.1, 7.2, 7.3]},
    "sdmx-several-series/no_overlap.csv": {"XA": RISING[:3] + [None] * 3, "XB": [None] * 3 + [7.4, 7.5, 7.6]},
    "eurostat-last-update/linear.csv": {"OBS_VALUE": RISING},
    "eurostat-tsv/monthly.tsv": {"XA": RISING, "XB": [None, 7.2, 7.3, None]},
    "eurostat-tsv/annual.tsv": {"XA": RISING, "XB": [None, 7.2, 7.3, 7.4]},
    "eurostat-tsv/all_flagged.tsv": {"XA": RISING, "XB": [7.1, 7.2, 7.3, 7.4]},
    "years-across/country.csv": {"XA": RISING, "XB": [7.1, 7.2, 7.3, 7.4]},
    "years-across/wide.csv": {"XA": RISING, "XB": [None, 7.2, 7.3, 7.4]},
    "ons-mixed/series.csv": MONTHS,
    "ons-mixed/months_only.csv": MONTHS,
    "eurostat-xlsx/browser.xlsx": {"Aland": [*RISING[:3], None], "Bland": [7.1, 7.2, 7.3, 7.4]},
    "fred-addin/addin.xlsx": {"ZZEMP": [1000.5 + k for k in range(6)], "ZZRATE": [*RISING, 4.5, 4.6]},
    "dynare-undated/data.csv": {"y": [0.011, 0.004, -0.002, 0.007], "ur": [0.041, 0.042, 0.044, 0.043]},
    "dynare-undated/ur.mat": {"ur": RISING[:3]},
    "dynare-undated/ur.dta": {"ur": [*RISING, 4.5, 4.6]},
}


@pytest.mark.parametrize("name", CASES)
def test_reference_files(shared, name):
    found = files.read(shared.parent / "cases" / name, first_date="2021-01" if "undated" in name else None)
    assert values(found) == CASES[name]
    assert str(found.index[0]) == ("2018" if "years" in name or "annual" in name else "2021-01")
