"""Every format and code page gives the same made-up records, within the stated limits.

The workbooks beside this file hold one sheet, written by openpyxl and converted by LibreOffice.
"""

import gzip
import io
import json
import struct
import zipfile
from datetime import time, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from reading import INF, file, frame, rows

import lifedata
from lifedata.records.files import limits

WORKBOOKS = Path(__file__).parent / "workbooks"
TWENTY = [(410.5, 410.5, 1), (980, 980, 2), (1500, INF, 17)]
CLEAN = frame("hours,status,count|410.5,F,1|980,F,2|1500,S,17")


def read(content, **options):
    return lifedata.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


@pytest.mark.parametrize("packed", [bytes, gzip.compress])
@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_workbooks(ending, packed):
    content = packed((WORKBOOKS / f"bench.{ending}").read_bytes())
    found = read(content)
    assert rows(found) == TWENTY
    assert found.columns.tolist() == ["Qty", "Hours", "Status", "Lot", "Sold"]
    assert (found["Lot"].tolist(), found["Sold"][2]) == (["007", "007", "008"], pd.Timestamp("2024-03-06"))
    listed = read(content, explain=True).query("role in ['title', 'summary', 'note']")
    assert listed[["line", "role"]].to_numpy().tolist() == [[1, "title"], [8, "summary"], [10, "note"]]


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def xlsb(cells):
    """The least workbook that the binary format allows, from values by (row, column)."""

    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 2)) + record(145)
    for (row, column), value in cells.items():
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        place = struct.pack("<II", column, 0)
        sheet += (
            record(8, place + text(value) + bytes(10))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )
    book = (
        record(131)
        + record(143)
        + record(156, bytes(8) + text("rId1") + text("Bench"))
        + record(144)
        + record(157, bytes(26))
        + record(132)
    )
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link.format(kinds + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


CELLS = {
    (row, column): value
    for row, values in enumerate([CLEAN.columns, *CLEAN.to_numpy()])
    for column, value in enumerate(values)
}


def test_binary_workbooks():
    assert rows(read(xlsb(CELLS))) == TWENTY


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_far_cell_is_passed_over_if_only_styled_and_refused_if_it_has_a_value():
    book = openpyxl.Workbook()
    for (row, column), value in CELLS.items():
        book.active.cell(row + 1, column + 1, value)
    book.active["XFD4"].number_format = book.active["C90000"].number_format = "0.0"
    assert rows(read(saved(book))) == TWENTY
    book.active["XFD4"] = 1
    with zipfile.ZipFile(WORKBOOKS / "bench.ods") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    far = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        b'table:number-columns-repeated="4000" office:value-type="float"/></table:table-row></table:table>'
    )
    ods = zipped(parts | {"content.xml": parts["content.xml"].replace(b"</table:table>", far, 1)})
    for content in (saved(book), ods, xlsb(CELLS | {(1_000_000, 4000): 1})):
        with pytest.raises(lifedata.DataError, match="the most that is read"):
            read(content)


def test_hours_and_minutes_in_a_worksheet():
    book = openpyxl.Workbook()
    for row in [["Hours"], [time(10, 30)], [timedelta(hours=1234, minutes=15)]]:
        book.active.append(row)
    assert rows(read(saved(book))) == [(10.5, 10.5, 1), (1234.25, 1234.25, 1)]
    book.active.append(["1500+"])
    assert rows(read(saved(book))) == [(10.5, 10.5, 1), (1234.25, 1234.25, 1), (1500, INF, 1)]


def sheet(lines, *merged):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    for cells in merged:
        book.active.merge_cells(cells)
    return saved(book)


def test_durations_beside_one_that_stayed_text():
    lines = [["Hours", "Status"], *([timedelta(hours=own), "F"] for own in (120, 733.5)), ["12000:00", "S"]]
    assert rows(read(sheet(lines))) == [(120, 120, 1), (733.5, 733.5, 1), (12000, INF, 1)]


def test_what_a_worksheet_leaves_unclear():
    tall = [["Unit", "Hours", "Remark"], ["a", 410, "bent"], [None, None, "and burst"], ["b", 980]]
    with pytest.raises(lifedata.DataError, match="missing age"):
        rows(read(sheet(tall, "A2:A3", "B2:B3")))
    with pytest.raises(lifedata.DataError, match="decimal="):
        read(sheet([["Horas"], [412.5], [">1.500"]]))


def test_periods_under_a_merged_heading():
    lines = [["Month", "Shipped", "Returns"], [None, None, 1, 2], [1, 100, 3, 4], [2, 80, None, 2]]
    assert lifedata.from_nevada(read(sheet(lines, "A1:A2", "B1:B2", "C1:D1")))["count"].tolist() == [
        3,
        4,
        93,
        2,
        78,
    ]


RECORDS = CLEAN.to_dict("records")
JSON = {
    **{orient: CLEAN.to_json(orient=orient) for orient in ("records", "columns", "split", "table")},
    "lines": CLEAN.to_json(orient="records", lines=True),
    "lists": json.dumps(CLEAN.to_dict("list"), indent=1),
    "wrapped": json.dumps({"source": "bench", "rows": RECORDS}),
    "text": CLEAN.astype(str).to_json(orient="records"),
    "nested": json.dumps([{**own, "site": {"name": "a"}, "tags": [1]} for own in RECORDS]),
    "open ends": '[{"lower": 410.5, "upper": 410.5, "count": 1}, {"lower": 980, "upper": 980, "count": 2}, '
    '{"lower": 1500, "count": 17}]',
}


@pytest.mark.parametrize("form", JSON)
def test_json(form):
    for content in (JSON[form], JSON[form].encode("utf-16"), gzip.compress(JSON[form].encode("utf-8-sig"))):
        assert rows(read(content)) == TWENTY


def test_gzip():
    assert rows(read(gzip.compress(CLEAN.to_csv(index=False).encode()))) == TWENTY
    assert rows(read(gzip.compress(CLEAN.to_parquet()))) == TWENTY


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"hours": 1}, {"hours": ', "JSON cannot be read"),
        ('[{"hours": 1, "hours": 2}]', "twice"),
        ('{"a": [{"hours": 1}], "b": [{"hours": 2}]}', "several lists"),
        ('{"hours": [1, 2], "failed": [1]}', "do not form a table"),
        ("[[1, 2], [3, 4]]", "in place of a record"),
        ('{"records": [{"hours": 1}], "suspensions": [5, 6]}', "more units"),
        ('{"records": [{"hours": 1}], "more": {"data": [{"hours": 2}]}}', "more units"),
        ("[]", "no records"),
        ("[" * 100_000, "JSON cannot be read"),
        (gzip.compress(b"hours\n1\n2\n" * 100)[:-9], "cut short"),
        (gzip.compress(gzip.compress(b"hours\n1\n")), "not text"),
        (zipped({"a.csv": "hours\n1\n"}), "not a workbook"),
        (zipped({"content.xml": "<a"}), "damaged"),
        ((WORKBOOKS / "bench.xls").read_bytes()[:3000], "damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_files(content, message):
    with pytest.raises(lifedata.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MOST_UNPACKED_BYTES", gzip.compress(b"hours\n" + b"1\n" * 100)),
        ("MOST_UNPACKED_BYTES", (WORKBOOKS / "bench.ods").read_bytes()),
        ("MOST_JSON_BYTES", JSON["records"]),
        ("MOST_COLUMNS", JSON["records"]),
        ("MOST_SHEET_CELLS", JSON["records"]),
        ("MOST_SHEET_CELLS", (WORKBOOKS / "bench.xls").read_bytes()),
        ("MOST_SHEET_CELLS", (WORKBOOKS / "bench.xlsx").read_bytes()),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_limits(limit, content, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(lifedata.DataError, match="over 2 "):
        read(content)


CODE_PAGES = [
    ("gbk", "Hours,状态,数量|410,失效,1|1500,截尾,17"),
    ("big5", "時間,狀態,數量|410,故障,1|1500,設限,17"),
    ("cp932", "稼働時間,状態|410,故障|1500,打ち切り"),
    ("euc_jp", "稼働時間,状態|410,故障|1500,打ち切り"),
    ("iso2022_jp", "稼働時間,状態|410,故障|1500,打ち切り"),
    ("koi8_r", "Наработка;Состояние|410;отказ|1500;работает"),
    ("cp866", "Наработка;Состояние|410;отказ|1500;работает"),
    ("cp850", "Durée;État|410;Défaillance|1500;Censuré"),
    ("mac_roman", "Durée;État|410;Défaillance|1500;Censuré"),
    ("cp1252", "Hours,Site|410,Zürich|980,Malmö|1500,São Paulo"),
    ("cp1252", "Hours,Temperature (°C),Gap (µm)|410,85,3"),
    ("cp1251", "Hours,Site|410,Москва|980,Нижний Новгород|1500,Казань"),
    (
        "cp1250",
        "Hours,Uwagi|410,pęknięcie łożyska w głównym wale|980,zużycie uszczelki|1500,wyciek oleju z "
        "przekładni|9,część złamana",
    ),
    (
        "cp1253",
        "Hours,Σχόλια|410,θραύση του ρουλεμάν στον κύριο άξονα|980,φθορά της τσιμούχας|1500,διαρροή λαδιού",
    ),
    (
        "cp1254",
        "Hours,Açıklama|410,ana milde rulman kırılması|980,conta aşınması ve yağ sızıntısı|1500,dişli "
        "kutusunda çatlak görüldü",
    ),
    (
        "cp949",
        "Hours,비고|410,주축 베어링이 파손되었습니다|980,씰이 마모되어 기름이 샙니다|1500,기어 상자에 "
        "균열이 있습니다",
    ),
    ("cp932", "Hours,メモ|410,主軸のベアリングが割れました|980,シールから油が漏れています"),
    ("cp1255", "Hours,הערות|410,המיסב של הציר הראשי נשבר|980,האטם נשחק ויש נזילת שמן"),
    ("cp874", "Hours,หมายเหตุ|410,ตลับลูกปืนของเพลาหลักแตก|980,ซีลสึกและมีน้ำมันรั่ว"),
]


@pytest.mark.parametrize(("page", "text"), CODE_PAGES, ids=[page for page, _ in CODE_PAGES])
def test_code_pages(page, text):
    pd.testing.assert_frame_equal(file(text, page), file(text))


def test_wide_digits_are_numbers():
    assert lifedata.read(io.BytesIO("Hours\n９００\n1100\n".encode())).life.records()["lower"].tolist() == [
        900,
        1100,
    ]
