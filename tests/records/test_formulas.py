"""Formulas in a workbook that no spreadsheet has calculated are never read as blanks in silence."""

import io
import re
import zipfile

import openpyxl
import pytest
from reading import INF, rows

import lifedata

RECORDS = [(410, "F"), (980, "F"), (1300, "F"), (1500, "S")]


def workbook(lines, saved=None):
    """`saved` is the XML to follow each formula, and `t="str"` marks it as text."""
    book, written, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    book.save(written)
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            content = source.read(name).decode()
            if saved is not None:
                kind, values = saved[0], iter(saved[1])
                content = re.sub(
                    r"><f>([^<]*)</f><v ?/?>(?:</v>)?",
                    lambda found, kind=kind, values=values: f"{kind}><f>{found[1]}</f>{next(values)}",
                    content,
                )
            target.writestr(name, content)
    changed.seek(0)
    return changed


def beside(header, formula="=1+1"):
    return [("hours", "status", header), *((*own, formula) for own in RECORDS)]


@pytest.mark.parametrize("left", ["<v/>", "<v></v>", "", "<v>0</v>"])
@pytest.mark.parametrize("header", ["count", "failed", "entry", "upper"])
def test_a_column_with_a_role_is_refused(header, left):
    with pytest.raises(lifedata.DataError, match=f"'{header}' has a formula with no saved value in lines 2"):
        lifedata.read(workbook(beside(header), ("", [left] * 4)))


def test_one_such_cell_among_the_ends_is_not_taken_for_a_run_out():
    lines = [("lower", "upper"), (100, 200), (200, "=A3+100"), (300, None)]
    with pytest.raises(lifedata.DataError, match="'upper' has a formula with no saved value in line 3"):
        lifedata.read(workbook(lines))


def test_saved_values_are_read_though_some_are_zero_or_empty_text():
    counts = lifedata.read(workbook(beside("count"), ("", [f"<v>{own}</v>" for own in (1, 2, 0, 17)])))
    assert counts["count"].tolist() == [1, 2, 0, 17]
    lines = [("lower", "upper"), (100, 200), (300, '=IF(1,"")')]
    ends = lifedata.read(workbook(lines, (' t="str"', ["<v></v>"])))
    assert rows(ends) == [(100, 200, 1), (300, INF, 1)]


def test_an_unknown_column_is_named_in_the_note():
    note = lifedata.read(workbook(beside("Qwv"))).life.fit()["note"][0]
    assert "'Qwv' has a formula with no saved value" in note


@pytest.mark.parametrize(
    "lines",
    [beside("temperature"), [("hours", "status"), *RECORDS, (), ("Total", "=SUM(A2:A5)")]],
    ids=["an ordinary column", "a footer"],
)
def test_formulas_that_cannot_matter_change_nothing(lines):
    records = lifedata.read(workbook(lines))
    assert rows(records) == [(410, 410, 1), (980, 980, 1), (1300, 1300, 1), (1500, INF, 1)]
    assert "formula" not in records.life.fit()["note"][0]
