"""Columns and rows that pass for something harmless. All the records are made up."""

import pandas as pd
import pytest
from reading import frame, stated

import lifedata

HOURS = [410, 700, 980, 1200, 1500, 1650]


@pytest.mark.parametrize(
    ("name", "values", "warns"),
    [
        ("Voltage breakdown", [1, 1, 0, 1, 0, 0], True),
        ("Pressure leak", [True, True, False, True, False, False], True),
        ("Voltage", [1, 1, 0, 1, 0, 0], False),
        ("Location", ["scrap", "scrap", "in service", "scrap", "in service", "store"], True),
        ("Rig", ["stopped", "stopped", "running", "stopped", "running", "running"], True),
        ("Specimen", ["A1", "A2", "A3 (run-out)", "A4", "A5", "A6"], True),
    ],
)
def test_a_status_under_an_ordinary_header_is_named(name, values, warns):
    note, warned = stated(pd.DataFrame({"Hours": HOURS, name: values}).life.fit)
    assert (repr(name) in note, bool(warned)) == (True, warns)


@pytest.mark.parametrize(
    ("text", "verb", "options", "words", "warns"),
    [
        ("Hours,Status,Serial|100,F,2|200,F,3|300,F,5|400,S,80", "fit", {}, "count='Serial'", False),
        ("Hours,Status,Pump|210,F,X1|340,F,X2|480,F,X1|560,F,X2|900,S,X1|900,S,X2", "fit", {}, "mcf(", False),
        (
            "Installed,Failed,Scrapped|2023-01-01,2023-01-11,|2023-01-01,,2023-01-21|2023-01-01,2023-01-15,",
            "fit",
            {"end": "Failed", "as_of": "2023-01-31"},
            "'Scrapped'",
            False,
        ),
        (
            "Installed,Failed|"
            + "2023-01-01,2023-01-01|" * 3
            + "2023-01-01,2023-03-01|2023-01-01,2023-04-01",
            "fit",
            {},
            "failed at once",
            False,
        ),
        ("unit,time,events,Type|a,5,1,preventive|a,9,1,leak|a,12,0,", "mcf", {}, "'Type'", False),
        ("unit,time,events|A,5,1|a,9,0|B,12,0", "mcf", {}, "different units", True),
        ("unit,time,n|A,1,1|A,3,2|B,2,1|B,4,2", "mcf", {"events": "n"}, "running count", True),
    ],
)
def test_what_may_have_been_misread_is_stated(text, verb, options, words, warns):
    note, warned = stated(lambda: getattr(frame(text).life, verb)(**options))
    assert (words in note, bool(warned)) == (True, warns)


@pytest.mark.parametrize(
    ("text", "call", "words"),
    [
        ("Age,UoM,Status|410,h,F|30,d,F|900,h,S", lambda df: df.life.fit(), "several units"),
        ("unit,time,Total repairs|A,1,1|A,3,2|A,5,2|B,2,1|B,4,2", lambda df: df.life.mcf(), "running count"),
        ("unit,time,value|a,0,1|a,5,2|USL,0,9|USL,5,9", lambda df: df.life.degradation(), "name of a limit"),
        (
            "month,shipped,2,3,Price|1,100,1,2,9.5|2,80,,1,9.5",
            lifedata.from_nevada,
            "'Price' is not a period",
        ),
    ],
)
def test_what_was_plainly_misread_is_refused(text, call, words):
    with pytest.raises(lifedata.DataError, match=words):
        call(frame(text))


def test_a_parts_list_that_ends_in_its_total():
    with pytest.warns(lifedata.AssumptionWarning, match="total of the others"):
        lifedata.systems.series(frame("part,rate|a,1.3e-6|b,2.1e-6|c,5.7e-6|System,9.1e-6"))
    by_chance = lifedata.systems.series(frame("part,rate|a,1e-6|b,2e-6|c,3e-6|d,6e-6"))
    assert by_chance.mean_life() == pytest.approx(1 / 12e-6)
