"""Files as people save them give the clean file's answer, or an error that names the option."""

import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lifedata
from lifedata.records.files import limits

INF = np.inf
CLEAN = [[1200.5, 1200.5, 1], [980, INF, 2], [15000, INF, 1100]]
GERMAN = "Stunden;Zustand;Anzahl\n1.200,5;Ausfall;1\n980;läuft;2\n15.000;Durchläufer;1.100\n"
RUSSIAN = (
    "Наработка, ч;Состояние;Кол-во\n1 200,5;отказ;1\n980;Работает;2\n15 000;работает;1100\nИтого;;1103\n"
)
PLAIN = "hours,status,count\n1200.5,F,1\n980,S,2\n15000,S,1100\n"
FORMS = {
    "plain": PLAIN.encode(),
    "mark": PLAIN.encode("utf-8-sig"),
    "utf-16": RUSSIAN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.replace(",", "\t").encode("utf-16-le"),
    "windows-1252": GERMAN.encode("cp1252"),
    "windows-1251": RUSSIAN.replace("\n", "\r\n").encode("cp1251"),
    "old line ends": PLAIN.replace("\n", "\r").encode(),
    "spaces": PLAIN.replace(",", "   ").encode(),
    "stated separator": ("sep=;\n" + GERMAN).encode(),
    "thousands": b'hours,status,count\n"1,200.5",F,1\n980,S,2\n"15,000",S,"1,100"\n',
    "furniture": b"Bench 3, final\nExported,2024-05-01,\n,,\n HOURS , Status ,Qty,\n"
    b"1200.5, f ,1,\n\n,,\n980,s,2,\n15000,S,1100,\nTotal,,1103\n",
    "minitab": b"Start,End,Frequency\n1200.5,1200.5,1\n980,*,2\n15000,*,1100\n",
    "counts apart": b"hours,failures,suspensions\n1200.5,1,\n980,,2\n15000,,1100\n",
}


def understood(source, **options):
    frame = lifedata.read(io.BytesIO(source) if isinstance(source, bytes) else source, **options)
    return frame.life.records()[["lower", "upper", "count"]].to_numpy().tolist()


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form):
    assert understood(FORMS[form]) == CLEAN


def test_workbooks_and_parquet(tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["Bench 3"],
        [],
        [None, "Hours", "Status", "Qty", "Lot", "Sold"],
        [None, 1200.5, "F", 1, "007", datetime(2024, 3, 4)],
    ]
    for row in [
        *rows,
        [None, "980", "S", 2, "008"],
        [None, 15000, "S", 1100, "008"],
        [None, "Total", None, 1103],
    ]:
        book.active.append(row)
    book.create_sheet("empty")
    book.save(tmp_path / "a.xlsx")
    assert understood(tmp_path / "a.xlsx") == CLEAN
    frame = lifedata.read(tmp_path / "a.xlsx")
    assert (frame["Lot"][0], frame["Sold"][0]) == ("007", pd.Timestamp("2024-03-04"))
    frame.to_parquet(tmp_path / "a.parquet")
    assert understood(str(tmp_path / "a.parquet")) == CLEAN
    book["empty"].append(["notes"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(lifedata.DataError, match="sheet="):
        lifedata.read(tmp_path / "a.xlsx")
    assert understood(tmp_path / "a.xlsx", sheet="Sheet") == CLEAN


def test_single_columns_and_columns_of_ages():
    assert (
        understood(b"Time to failure\n12,5\n7\n") == understood(b"12.5\n7\n") == [[12.5, 12.5, 1], [7, 7, 1]]
    )
    assert understood(b"Failures,Suspensions\n10,30\n,40\n") == [[10, 10, 1], [30, INF, 1], [40, INF, 1]]


def test_dates_with_the_names_of_months():
    assert understood(b'sold,returned\n3 Jan 2024,9 Jan 2024\n"March 1, 2024",02-Mar-24\n') == [
        [6, 6, 1],
        [1, 1, 1],
    ]


def test_keys_stay_text():
    frame = lifedata.read(io.BytesIO(b"lot,region,part,hours\n007,NA,10-20-45,5\n7,EU,30-40-55,6\n"))
    assert frame.iloc[:, :3].to_numpy().tolist() == [["007", "NA", "10-20-45"], ["7", "EU", "30-40-55"]]


def test_options_settle_what_is_ambiguous():
    numbers, days = b"hours;failed\n1,200;1\n950;0\n", b"sold,returned\n03/04/2024,05/04/2024\n"
    assert [understood(numbers, decimal=mark)[0][0] for mark in ".,"] == [1200, 1.2]
    assert [understood(days, dayfirst=first)[0][0] for first in (True, False)] == [2, 61]
    assert understood(b"sold,returned\n03/04/2024,25/04/2024\n")[0][0] == 22


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"hours;failed\n1,200;1\n950;0\n", "decimal="),
        (b"hours\tfailed\n1.200\t1\n950\t0\n", "decimal="),
        (b"sold,returned\n03/04/2024,05/04/2024\n", "dayfirst="),
        (b"hours,lot\n5,\xc4\n", "encoding="),
        (b"hours,failed\n12,5,1\n7,0\n", "more cells"),
        (b"120,1\n130,0\n", "headers"),
        (b"hours,failed\n", "no rows"),
        (b" \n", "empty"),
        (b"\x1f\x8b\x08\x00\x01\x02", "gzip file is damaged"),
        (b"\x7fELF\x00\x00\x00\x00\xdc\xdc", "not text"),
        (b"PK\x03\x04broken", "damaged"),
        (b"PAR1broken", "damaged"),
        (b"\xd0\xcf\x11\xe0", "xlsx"),
        (b"x" * 2_000_000, "in a line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unclear_and_bad_files(content, message):
    with pytest.raises(lifedata.DataError, match=message):
        lifedata.read(io.BytesIO(content))


def test_an_oversized_file_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 20)
    with pytest.raises(lifedata.DataError, match="over 20 bytes"):
        understood(FORMS["plain"])


@pytest.mark.parametrize("text", ["3340,5; 18 410* (3); 7+", "3340.5, 18410+ x3, 7*.", "3340.5 18410(3)+ 7+"])
def test_typed_series(text):
    assert lifedata.parse(text).to_numpy().tolist() == [[3340.5, True, 1], [18410, False, 3], [7, False, 1]]


@pytest.mark.parametrize("text", ["1,200; 300", "12,15", "120; abc", "-5", ""])
def test_unclear_series(text):
    with pytest.raises(lifedata.DataError):
        lifedata.parse(text)


SALES = pd.DataFrame({"sold": ["2024-01-01"] * 3, "returned": ["2024-01-15", None, "2024-01-01"]})


def test_dates_and_a_return_on_the_day_of_sale():
    for frame in (SALES, SALES.apply(pd.to_datetime)):
        records = frame.life.records(as_of="2024-01-29", time_unit="weeks")
        assert records[["lower", "upper"]].to_numpy().tolist() == [[2, 2], [4, INF], [0, 1 / 7]]
    removed = SALES.assign(status=["S", "S", "F"]).life.records(
        start="sold", end="returned", as_of="2024-01-29"
    )
    assert removed["upper"].tolist() == [INF, INF, 1]


def test_time_zones():
    start = pd.to_datetime(["2024-03-30 12:00"] * 2).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"start": start, "end": ["2024-03-31T06:00-04:00", None]})
    assert frame.life.records(as_of="2024-03-31 12:00", time_unit="hours")["lower"].tolist() == [23, 23]
    with pytest.raises(lifedata.DataError, match="time zone"):
        frame.assign(end="2024-04-01").life.records()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (SALES, {}, "as_of="),
        (SALES, {"as_of": "2024-01-10"}, "after as_of"),
        (SALES.assign(sold="2024-01-05"), {"as_of": "2025-01-01"}, "before the start"),
        (SALES.assign(status="F"), {"as_of": "2025-01-01"}, "no end date"),
        (SALES.assign(sold="soon"), {"start": "sold", "as_of": "2025-01-01"}, "not a date"),
    ],
)
def test_bad_dates(frame, options, message):
    with pytest.raises(lifedata.DataError, match=message):
        frame.life.records(**options)


@pytest.mark.parametrize(
    "header", ["Month,Shipped,2024-01,2024-02\n2023-12,100,1,2\n2024-01", "Month,Shipped,1,2\n1,100,1,2\n2"]
)
def test_a_nevada_table(header):
    records = lifedata.from_nevada(lifedata.read(io.BytesIO(f"{header},80,,4\nTotal,180,1,6\n".encode())))
    assert records.iloc[:, :3].to_numpy().tolist() == [
        [0, 1, 1],
        [1, 2, 2],
        [2, INF, 97],
        [0, 1, 4],
        [1, INF, 76],
    ]
