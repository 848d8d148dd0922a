"""Each refusal's advice is taken from its message, followed as written, and must give the right records."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading import INF, file, frame, rows

import lifedata
from lifedata import systems

THREE = [(410, 410, 1), (980, 980, 1), (1500, INF, 1)]
ALL_THREE = [(410, 410, 1), (980, 980, 1), (1500, 1500, 1)]
TWENTY = [(410, 410, 1), (980, 980, 2), (1500, INF, 17)]
ONE_EACH = [(410, 410, 1), (980, 980, 1), (1500, INF, 1)]
HUNDRED = [(100, 100, 2), (200, 200, 3), (300, 300, 5), (300, INF, 90)]
VALUE = r"'[^']*'|\[[^\]]*\]|True|False|\d+"
KEYWORDS = rf"(?:\w+=(?:{VALUE})(?:, | with )?)+"
CODE = r"use (df\.\w+\(.*?\))(?=\.?$|\. [A-Z]|;| and pass|, listing)"


def refusal(call):
    with pytest.raises(lifedata.DataError) as caught:
        call()
    return str(caught.value)


def follow(records, message, cue, codes=None):
    """The frame and the keywords that the part of the message from `cue` onwards advises."""
    advice = message[message.index(cue) :].replace("[...]", repr(codes))
    advice = re.split(r"(?<=[.;]) (?=[A-Z]|if |for )", advice)[0]
    if code := re.search(CODE, advice):
        records, advice = eval(code[1], {"df": records}), advice[code.end() :]
    keywords = re.search(KEYWORDS, advice)
    return records, eval(f"dict({keywords[0].replace(' with ', ', ')})") if keywords else {}


# The frame; where the advice for the truth begins; the truth; and the user's own part, if any.
LIVES = [
    ("Hours,status|410,1|980,1|1500,0", "failed=", THREE),
    ("Hours,status|410,0|980,0|1500,1", "censored=", THREE),
    ("Hours,status|410,2|980,2|1500,1", "For other codes", THREE, {"codes": [2]}),
    ("Hours,status|410,leak|980,F|1500,S", "list the values", THREE, {"codes": ["leak", "F"]}),
    ("Hours,Zyx|410,1|980,1|1500,0", "Pass failed", THREE),
    ("Hours,Zyx|410,0|980,0|1500,1", "censored=", THREE),
    ("Hours,Zyx|410,0|980,0|1500,1", "If every row", ALL_THREE),
    ("Hours,Zyx|410,bad|980,bad|1500,good", "If it is", THREE, {"codes": ["bad"]}),
    ("Hours,suspensions|410,0|980,0|1500,1", "If 1 is", THREE),
    ("Hours,Survivors|410,0|980,0|1500,1", "If 1 is", THREE),
    ("Hours,Still working?|410,no|980,no|1500,yes", "Pass ", THREE),
    ("Hours,Not failed|410,0|980,0|1500,1", "Pass ", THREE),
    ("Hours,failures|410,1|980,1|1500,0", "If 1 is", THREE),
    ("Hours,Failures,Suspensions|410,1,0|980,1,0|1500,0,1", "If 1 is", THREE),
    ("Hours,failures|410,1|980,2", "If each row", TWENTY[:2]),
    ("Hours,Failures,Suspensions|410,1,0|980,2,0|1500,0,17", "If 'Susp", TWENTY),
    ("Hours,Failures,Survivors|100,2,98|200,3,95|300,5,90", "If it is", HUNDRED),
    ("Hours,At risk,Failures|100,100,2|200,98,3|300,95,5", "If 'At risk'", HUNDRED),
    (
        "Months,Quantity,Returns|1,10,2|2,30,3",
        "If 'Quantity'",
        [(1, 1, 2), (1, INF, 8), (2, 2, 3), (2, INF, 27)],
    ),
    ("Hours,Reason|410,Leak|980,Wear|1500,Scheduled", "if all the others", THREE),
    ("Hours,Comment|410,|980,seal burst|1500,did not fail", "If only those", THREE),
    ("Hours,Comment|410,|980,|1500,shaft run-out too large", "Only if", ALL_THREE),
    ("Hours,Mode|410,seal|980,shaft|1500,", "If they are", THREE),
    ("Hours,Mode|410,seal|980,shaft|1500,-", "If they are", THREE),
    ("Hours,Mode|410,seal|980,shaft|1500,none|1600,", "If they are", [*THREE, (1600, INF, 1)]),
    ("Hours,F,S|410,1,0|980,2,0|1500,0,17", "If 'S'", TWENTY),
    ("Hours,Failures,Survivors|300,5,90|200,3,95|100,2,98", "If it is", HUNDRED),
    (
        "Lot,Hours,Failures,Survivors|a,100,2,98|a,200,3,95|a,300,5,90|b,100,2,98|b,200,3,95|b,300,5,90",
        "If it is",
        sorted(HUNDRED * 2),
    ),
    (
        "Lot,Hours,At risk,Failures|a,100,100,2|b,100,100,2|a,200,98,3|b,200,98,3|a,300,95,5|b,300,95,5",
        "If 'At risk'",
        sorted(HUNDRED * 2),
    ),
    (
        "Installed,Failure date,Scrapped|2023-01-01,2023-01-11,|2023-01-01,,2023-01-21|2023-01-01,,",
        "If units left",
        [(10, 10, 1), (20, INF, 1), (30, INF, 1)],
        {"as_of": "2023-01-31"},
    ),
    (
        "Installed,Failure date,Contract cancelled|2023-01-01,2023-01-11,|2023-01-01,,2023-01-21",
        "If units left",
        [(10, 10, 1), (20, INF, 1)],
    ),
    ("Installed,Scheduled removal|2023-01-01,2023-01-11", "If units did", [(10, 10, 1)]),
    ("Installed,End of support|2023-01-01,2023-01-11", "If units did", [(10, 10, 1)]),
    ("Age|2009|2012|2015|2021", "If they are ages", [(y, y, 1) for y in (2009, 2012, 2015, 2021)]),
    ("Hours,Mode|410,seal|980,shaft|1500,none", "for codes", THREE, {"codes": ["seal", "shaft"]}),
    ("Hours,failed,censored|410,1,1|980,1,0|1500,0,0", "as in", THREE),
    ("Hours,km,failed|410,1,1|980,2,1|1500,3,0", "as in", THREE),
    ("engine_hours,failed|410,1|980,1|1500,0", "perhaps", THREE),
    ("Hours,failed,n|410,1,1|980,1,2|1500,0,17", "If it is", TWENTY),
    ("Hours,failed,n|410,1,1|980,1,2|1500,0,17", "If each row", ONE_EACH),
    ("Hours,failed,No. of pumps|410,1,1|980,1,2|1500,0,17", "If it is", TWENTY),
    ("Hours,failed,size|410,1,1|980,1,2|1500,0,17", "If it is", TWENTY),
    ("time,event,n_events|410,1,1|980,1,2|1500,0,17", "If it is", TWENTY),
    ("Hours,failed,qty,count|410,1,1,5|980,1,2,5|1500,0,17,5", "as in", TWENTY),
    ("Hours,failed,At risk|410,1,3|980,1,2|1500,0,1", "If every unit", THREE),
    ("Hours,failed,start|410,1,0|980,1,100|1500,0,5", "If all were", THREE),
    (
        "Hours,Status,Qty|100,F,2|100,S,98|200,F,3|200,S,95",
        "If each row",
        [(100, 100, 2), (100, INF, 98), (200, 200, 3), (200, INF, 95)],
    ),
    ("Start,End|0,100|100,200", "If units failed", [(0, 100, 1), (100, 200, 1)]),
    ("Start,End,failed|0,410,1|5,980,1|5,1500,0", "if they were watched", THREE),
    ("Lot,Hours|A,410|A,980|B,1500|Total,2890", "so use", ALL_THREE),
    ("Lot,Hours,Status|A,410,F|A,980,F|A Total,1390,|B,1500,S|B Total,1500,|All,2890,", "so use", THREE),
    ("Lot,Hours|A,410|A,980|B,1500|Mean,963.3|SD,545.2", "so use", ALL_THREE),
    ("Lot,Hours|A,410|A,980|B,1500|,2890", "so use", ALL_THREE),
    ("Hours,Status|410,F|980,F|1500,S|2890,", "use df", THREE),
    ("Hours|410|980|1500|2890", "If it is", ALL_THREE),
    ("Hours|410|980|1500|963.33", "If it is", ALL_THREE),
    ("Hours|410|980|1500|2890", "If not", [*ALL_THREE, (2890, 2890, 1)]),
    ("Lot,Hours|A,410|A,980|,1390|B,700|B,1500|,2200", "so use", sorted([*ALL_THREE, (700, 700, 1)])),
    ("lower,upper|410,410|980,980|1500,9999", "If those units", THREE),
    ("lower,upper|410,410|1500,9999", "If it is a true", [(410, 410, 1), (1500, 9999, 1)]),
    ("Hours|410|9999|9999", "If it is a true", [(410, 410, 1), (9999, 9999, 1), (9999, 9999, 1)]),
    ("Time|1985|2011|2004", "If they are ages", [(1985, 1985, 1), (2004, 2004, 1), (2011, 2011, 1)]),
    ("Start,End|1985,2011|1990,", "if they are when", [(26, 26, 1), (30, INF, 1)], {"as_of": 2020}),
    (
        "lower,upper|44927,44937|44928,",
        "If they are when",
        [(10, 10, 1), (29, INF, 1)],
        {"as_of": "2023-01-31"},
    ),
    (
        "Ship Date,Warranty End,Repair Date|2023-01-01,2025-01-01,2023-01-11|2023-01-01,2025-01-01,",
        "as in",
        [(10, 10, 1), (30, INF, 1)],
        {"as_of": "2023-01-31"},
    ),
    ("Ship Date,Warranty End,Return Date|2023-01-01,2025-01-01,2023-01-11", "as in", [(10, 10, 1)]),
    ("Sold,Warranty End|2023-01-01,2023-01-11", "If units did", [(10, 10, 1)]),
    ("Installed,Shipped,Removed|2023-01-01,2022-01-01,2023-01-11", "as in", [(10, 10, 1)]),
    (
        "Installed,Removed,Reason|2023-01-01,2023-01-11,Leak|2023-01-01,2023-01-21,Scheduled",
        "if all the others",
        [(10, 10, 1), (20, INF, 1)],
    ),
    ("Serial,Hours|a,410|a,980|b,5|b,1500", "If each row", [(5, 5, 1), *ALL_THREE]),
    ("Hours,Unit 1,Unit 2|410,0.1,0.2|980,0.5,0.7|1500,0.9,1.1", "If every row", ALL_THREE),
]


@pytest.mark.parametrize("case", LIVES, ids=lambda case: f"{case[0]} ({case[1]})")
@pytest.mark.filterwarnings("ignore:.*placeholder:lifedata.AssumptionWarning")
def test_lives(case):
    text, cue, truth, own = (*case, {})[:4]
    records = frame(text)
    mended, keywords = follow(records, refusal(records.life.records), cue, own.get("codes"))
    assert rows(mended, **keywords, **{key: own[key] for key in own.keys() - {"codes"}}) == truth


def test_stacking_keeps_ages_that_are_the_index():
    records = frame("Hours,Failures,Survivors|100,2,98|200,3,95|300,5,90").set_index("Hours")
    mended, keywords = follow(records, refusal(records.life.records), "If it is")
    assert rows(mended, **keywords) == HUNDRED


def test_entry_ages():
    records = frame("Hours,failed,start|410,1,0|980,1,100|1500,0,5")
    keywords = follow(records, refusal(records.life.records), "If it is")[1]
    assert records.life.records(**keywords)["entry"].tolist() == [0, 100, 5]


@pytest.mark.parametrize(
    "text",
    [
        "hours,suspensions|42,1|106,0",
        "hours,Failures,Suspensions|42,1,3|106,2,0",
        "hours,Failures,At risk|42,2,30|106,2,28",
        "lower,upper,status|1,2,F|3,8,S",
        "lower,upper,status|1,2,F|3,3,running|4,4,lost",
    ],
)
def test_no_advice_turns_run_outs_into_failures(text):
    message = refusal(frame(text).life.records)
    assert not re.search(r"failed=('susp|True)|count='Failures'|lower='lower'", message)


def test_running_totals_in_a_file_that_are_not_exact():
    records = file("Hours,Failures,Survivors|100,2,98|200,3,90|300,5,85")
    mended, keywords = follow(records, refusal(records.life.records), "If it is")
    assert rows(mended, **keywords) == sorted([*HUNDRED[:3], (100, INF, 5), (300, INF, 85)])


LOG = "Pump,Hours,{}|a,10,{y}|a,30,{y}|a,50,{n}|b,20,{y}|b,50,{n}"


@pytest.mark.parametrize(
    "text",
    [LOG.format("failed", y=1, n=0), LOG.format("replaced", y=1, n=0), LOG.format("Status", y="F", n="S")],
)
def test_a_log_of_repairs_is_sent_to_mcf(text):
    log = frame(text)
    call = re.search(r"use (mcf\(.*?\))", refusal(log.life.fit))[1]
    assert eval(f"log.life.{call}", {"log": log})["estimate"].tolist() == [0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("text", "cue", "codes"),
    [
        (LOG.format("status", y=1, n=0), "If 1 is", None),
        (LOG.format("status", y="x", n="z"), "To say so", ["x"]),
    ],
)
def test_the_events_of_a_log(text, cue, codes):
    log = frame(text)
    message = refusal(log.life.mcf)
    mended, keywords = follow(log, message.split(" Otherwise")[0], cue, codes)
    assert "failed=" not in message
    assert mended.life.mcf("Pump", **keywords)["estimate"].tolist() == [0.5, 1, 1.5]


@pytest.mark.parametrize("name", ["mode", "Failure cause", "Zyx"])
def test_grouping_by_the_mode_is_sent_to_failure_modes(name):
    records = frame(f"Hours,failed,{name}|100,1,seal|200,1,shaft|300,1,seal|400,0,")
    call = re.search(r"Use failure_modes\((.*?)\)", refusal(lambda: records.life.fit(by=name)))[1]
    result = records.life.failure_modes(dist="exponential", **eval(f"dict({call})"))
    assert result.query("term == 'rate'")["estimate"].tolist() == pytest.approx([2 / 1000, 1 / 1000])


def test_grouping_by_the_mode_when_every_unit_failed():
    records = frame("Hours,Failure mode|100,seal|200,shaft|300,seal|400,shaft")
    message = refusal(lambda: records.life.fit("exponential", by="Failure mode"))
    result = records.life.fit(
        "exponential", by="Failure mode", **follow(records, message, "If the groups")[1]
    )
    assert "failure_modes" in message
    assert result["estimate"].tolist() == pytest.approx([2 / 400, 2 / 600])


def test_readings_in_a_column_for_each_unit():
    long = lifedata.datasets.load("mount_stiffness").set_axis(["unit", "hours", "value"], axis=1)
    wide = long.pivot(index="hours", columns="unit", values="value").add_prefix("Unit ").reset_index()
    expected = long.life.degradation()["estimate"]
    assert "use degradation()" in refusal(wide.life.fit)
    np.testing.assert_allclose(wide.life.degradation()["estimate"], expected, rtol=1e-6)
    named = wide.set_axis(["hours", "left", "middle", "right"], axis=1)
    assert "value=[...] if each column is" in refusal(named.life.degradation)
    found = named.life.degradation(value=["left", "middle", "right"])
    np.testing.assert_allclose(found["estimate"], expected, rtol=1e-6)
    assert "degradation()" in refusal(long.life.fit)


def test_a_table_of_returns_is_sent_to_from_nevada():
    for text in (
        "Months,Zyx,1,2,3|1,100,2,3,5|2,80,,2,4|3,70,,,2",
        "Month,Shipped,1,2,3|1,100,2,3,5|2,80,,2,4",
    ):
        assert "from_nevada" in refusal(frame(text).life.fit)


BAND = "Month,Shipped,1,2,3,4,5|1,100,3,4,,,|2,100,,2,5,,|3,100,,,3,3,|4,100,,,,4,5|5,100,,,,,2"


def test_blanks_past_a_warranty():
    table = frame(BAND)
    keywords = follow(table, refusal(lambda: lifedata.from_nevada(table)), "If it does")[1]
    running = lifedata.from_nevada(table, **keywords).query("upper == inf")
    assert running[["lower", "count"]].to_numpy().tolist() == [[2, 93], [2, 93], [2, 94], [2, 91], [1, 98]]
    assert "pass warranty=2" in refusal(lambda: lifedata.from_nevada(table.fillna(0)))
    assert lifedata.from_nevada(table, warranty=False).query("upper == inf")["lower"].tolist() == [
        5,
        4,
        3,
        2,
        1,
    ]
    assert "past the warranty" in refusal(lambda: lifedata.from_nevada(table, warranty=1))


def test_a_total_under_a_table_of_returns():
    table = frame("Month,Shipped,1,2|1,100,3,4|2,80,,2|Total,180,3,6")
    mended = follow(table, refusal(lambda: lifedata.from_nevada(table)), "so use")[0]
    assert lifedata.from_nevada(mended)["count"].tolist() == [3, 4, 93, 2, 78]


@pytest.mark.parametrize(
    ("text", "cue", "rate"),
    [
        ("part,rate,Zyx|a,1,2|b,2,3", "If so", 8),
        ("part,rate,frequency|a,1,50|b,2,60", "If there is", 3),
        ("part,qty,rate|a,2,1|b,3,2|Total,5,8", "so use", 8),
        ("part,qty,rate|a,2,1|b,3,2|Total,,8", "so use", 8),
        ("part,rate|a,1|b,2|c,4|,7", "so use", 7),
    ],
)
def test_parts_lists(text, cue, rate):
    parts = frame(text)
    mended, keywords = follow(parts, refusal(lambda: systems.series(parts)), cue)
    assert systems.series(mended, **keywords).hazard(1) == pytest.approx(rate)


def test_totals_for_chi_square_bounds():
    totals = frame("model,hours,failures|a,1000,2|b,3000,3|Total,4000,5")
    message = refusal(lambda: totals.life.chi2_bounds(exposure="hours", failures="failures"))
    mended = follow(totals, message, "so use")[0]
    assert "chi2_bounds(exposure=" in refusal(mended.life.fit)
    assert mended.life.chi2_bounds(exposure="hours", failures="failures")["failures"].tolist() == [5, 5]


def test_an_open_date_beside_ages():
    records = pd.DataFrame(
        {"Hours": [410, 980, 1500], "removed": pd.to_datetime(["2020-01-01", "2020-02-01", None])}
    )
    assert rows(follow(records, refusal(records.life.records), "If they are")[0]) == THREE


def test_sheets():
    path = Path(__file__).parent / "workbooks" / "bench.ods"
    assert "'Bench', 'Empty' with sheet=" in refusal(lambda: lifedata.read(path, sheet="bench"))
    assert len(lifedata.read(path, sheet="Bench")) == len(lifedata.read(path, sheet=0)) == 3
