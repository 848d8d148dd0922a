"""Defaults are stated in the note, doubtful ones are warned of once, and ordinary columns cause neither."""

import inspect
import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from reading import INF, file, frame, rows, stated

import lifedata
import lifedata.dask
from lifedata import systems

HOURS = [410, 700, 980, 1210, 1500, 1500]
STATUS = list("FFFFSS")
COUNTED = pd.DataFrame({"Hours": HOURS[:5], "Status": STATUS[:5], "Zyx": [1, 2, 1, 1, 40]})


def lives(**columns):
    return pd.DataFrame({"Hours": HOURS, **columns})


@pytest.mark.parametrize(
    ("records", "default", "warns", "settling"),
    [
        (lives(Zyx=list("ababab")), "taken as a failure", False, {"failed": True}),
        (lives(Zyx=["qa"] * 6), "taken as a failure", False, {"failed": True}),
        (lives(Zyx=["qa"] * 4 + ["qb"] * 2), "taken as a failure", True, {"failed": True}),
        (lives(Zyx=[2] * 4 + [1] * 2), "taken as a failure", True, {"failed": True, "count": False}),
        (lives(Zyx=list("✗✓✗✗✓✗")), "taken as a failure", True, {"failed": True}),
        (lives(Zyx=[None, "→", None, None, "→", None]), "taken as a failure", True, {"failed": True}),
        (lives(Zyx=[0.5, 0.7, None, 0.2, 0.1, None]), "taken as a failure", False, {"failed": True}),
        (lives(Zyx=list("ababab")).set_index("Zyx"), "taken as a failure", False, {"failed": True}),
        (lives(Zyx=[1, 0, 1, 1, 0, 1]).set_index("Zyx"), "taken as a failure", True, {"failed": True}),
        (COUNTED, "taken as one unit", True, {"count": False}),
        (COUNTED.set_index("Zyx"), "taken as one unit", True, {"count": "Zyx"}),
        (COUNTED.astype({"Zyx": str}), "taken as one unit", True, {"count": False}),
        (frame("lower,upper,Zyx|0,5,12|5,9,30|9,14,18|14,,25"), "taken as one unit", True, {"count": "Zyx"}),
        (lives(Status=STATUS, Zyx=[1, 2, 1, 2, 1, 2]), "taken as one unit", False, {"count": False}),
        (lives(Status=STATUS, Zyx=[0, 200.5, 0, 0, 700, 0]), "seen from new", False, {"entry": False}),
        (
            frame(
                "sold,returned,Zyx|2023-01-01,2023-03-01,qa|2023-01-01,2023-05-01,qb|2023-01-01,2023-09-01,qa"
            ),
            "Every date in 'returned'",
            False,
            {"failed": True},
        ),
        (
            frame(
                "sold,end,Zyx|2023-01-01,2024-03-01,2023-02-01|2023-01-01,2024-05-01,|2023-01-01,2024-09-01,"
            ),
            "Lives were taken to end",
            True,
            {"end": "end", "failed": True},
        ),
    ],
)
def test_a_default_is_stated_until_it_is_settled(records, default, warns, settling):
    note, warned = stated(lambda: records.life.fit("exponential"))
    assert (default in note, "'Zyx' was not used" in note) == (True, True)
    assert [default in message and "Zyx" in message for message in warned] == [True] * warns
    note, warned = stated(lambda: records.life.fit("exponential", **{"entry": False} | settling))
    assert ("Zyx" in note, warned) == (False, [])


ORDINARY = {
    "Serial": [17, 18, 19, 23, 31, 32],
    "S/N": [f"A{number}" for number in range(6)],
    "Supplier": ["north"] * 4 + ["south"] * 2,
    "Proveedor": ["norte"] * 4 + ["sur"] * 2,
    "Temperature": [125, 125, 85, 85, 40, 40],
    "Load (kN)": [1, 1, 2, 1, 10, 20],
    "Lot": list("ABCDEF"),
    "Sex": list("FMFMFM"),
    "Side": ["left", "right"] * 3,
    "Shift": [0, 1, 0, 1, 0, 1],
    "Part number": [1, 1, 1, 2, 40, 41],
    "Specimen": [1, 2, 3, 4, 5, 6],
}


@pytest.mark.parametrize("status", [{}, {"Status": STATUS}])
@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_columns_change_nothing(name, indexed, status):
    records = lives(**status, **{name: ORDINARY[name]})
    records = records.set_index(name) if indexed else records
    pd.testing.assert_frame_equal(records.life.fit(), lives(**status).life.fit())


@pytest.mark.parametrize(
    "extra",
    [
        {"prior": [0, 10, 0, 10, 0, 0]},
        {"weight": [70, 82, 65, 90, 71, 70]},
        {"size": [10, 12, 10, 12, 10, 12]},
        {"Number": [1, 2, 3, 4, 5, 6]},
        {"start": [2019, 2020, 2019, 2021, 2020, 2020]},
        {"Machine": list("ababaa")},
        {"Toimittaja": list("aaabbb"), "Lämpötila": [125, 125, 85, 85, 40, 40]},
    ],
)
def test_other_columns_are_at_most_named(extra):
    pd.testing.assert_series_equal(
        lives(Status=STATUS, **extra).life.fit()["estimate"], lives(Status=STATUS).life.fit()["estimate"]
    )


VERBS = {
    "b_life": {},
    "chi2_bounds": {},
    "compare": {"dists": "weibull"},
    "compare_groups": {"by": "lot", "simulations": None},
    "failure_modes": {"mode": "cause"},
    "fit": {},
    "fit_weibull": {"by": "lot"},
    "forecast": {"horizon": 100, "simulations": 50},
    "gof": {"simulations": 19},
    "hazard": {"at": 100},
    "kaplan_meier": {},
    "life_table": {"bins": 2},
    "mean_life": {},
    "mixture": {"components": "exponential+never"},
    "mixture_test": {"components": "exponential+never", "simulations": 19},
    "rank_groups": {"by": "lot"},
    "regression": {"formula": "lot"},
    "reliability": {"at": 100},
}
OTHER_VERBS = [
    "degradation",
    "degradation_forecast",
    "remaining_life",
    "pseudo_lives",
    "degradation_weights",
    "mcf",
    "growth",
    "trend_test",
    "failure_flow",
]


def two_lots():
    early = COUNTED.assign(Hours=[10, 30, 70, 110, 1500], lot="a", cause=["seal"] * 4 + [None])
    return pd.concat([early, early.assign(lot="b", Hours=[15, 20, 90, 150, 1500])], ignore_index=True)


def test_no_verb_is_left_out():
    verbs = {name for name, _ in inspect.getmembers(type(COUNTED.life), callable) if name[0] != "_"}
    others = {"records", "explain", "fitted", "membership", "plot", "report", "rate_regression"}
    others |= {"backtest", "compare_mcf"}
    assert verbs == {*VERBS, *OTHER_VERBS, *others}


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_states_it_in_every_row_and_warns_once_at_the_callers_line(verb):
    with pytest.warns(lifedata.AssumptionWarning) as caught:
        result = getattr(two_lots().life, verb)(**VERBS[verb])
    plain = getattr(two_lots().life, verb)(**VERBS[verb], count=False)
    assert [own.filename for own in caught] == [__file__]
    assert result["note"].tolist() == [f"{caught[0].message} {note}".strip() for note in plain["note"]]
    pd.testing.assert_frame_equal(result.assign(note=plain["note"]), plain)
    assert result["note"].dtype == plain["note"].dtype


def test_verbs_with_no_note_of_their_own(tmp_path):
    records = two_lots().assign(note="mine")
    calls = [
        lambda: records.life.membership("exponential+never"),
        records.life.records,
        lambda: records.life.plot("forecast", Figure().subplots(), simulations=50),
        lambda: records.life.report(tmp_path / "a.html"),
    ]
    results = []
    for call in calls:
        with pytest.warns(lifedata.AssumptionWarning) as caught:
            results.append(call())
        assert len(caught) == 1
    members, standard, _, report = results
    assert (set(members["note"]), set(standard["note"])) == ({"mine"}, {"mine"})
    assert members["mixture_note"].str.contains("Zyx").all()
    assert "Zyx" in standard.life.fit()["note"][0]
    assert "Assumed:</b> Every row was taken as one unit" in report.read_text(encoding="utf-8")


def test_a_sample_with_no_estimate_still_warns():
    records = frame("Hours,Status,Zyx|400,S,40|980,F,1")
    with pytest.warns(lifedata.AssumptionWarning), pytest.raises(lifedata.FitError):
        records.life.fit()


@pytest.mark.parametrize("by", [None, "lot"])
def test_dask_states_what_pandas_does(by):
    def on_dask():
        result = dd.from_pandas(two_lots(), npartitions=2).life.fit(by=by)
        return result if by is None else result.compute()

    assert stated(on_dask) == stated(lambda: two_lots().life.fit(by=by))


@pytest.mark.parametrize(
    ("text", "roles"),
    [
        ("Hours,Type|100,Left|250,Exact|300,Right|350,Exact", {}),
        ("Hours|100|250|300+|350", {}),
        ("lower,upper,status|0,100,F|100,200,F|250,250,F|300,300,S", {}),
        ("Hours,Falhou|100,S|250,S|300,N|350,N", {"failed": "Falhou"}),
        (
            "sold,removed,why|2023-01-01,2023-01-11,F|2023-01-01,,|2023-01-01,2023-01-21,S|2023-01-01,2023-01-15,F",
            {"as_of": "2023-02-01", "status": "why"},
        ),
    ],
)
def test_dask_understands_what_pandas_does(text, roles):
    found = dd.from_pandas(frame(text), npartitions=2).life.fit(**roles)
    np.testing.assert_allclose(found["estimate"], frame(text).life.fit(**roles)["estimate"], rtol=1e-6)


def test_a_few_telling_rows_among_many_are_found():
    hours = np.random.default_rng(0).weibull(2, 50_000) + 0.1
    records = pd.DataFrame({"hours": hours, "Zyx": 1, "Qwv": "qa", "lot": "a"})
    records.loc[20_001, ["Zyx", "Qwv"]] = 5000, "qb"
    note = records.life.fit(bounds=None)["note"][0]
    assert ["'Qwv'" in note.split("taken as one unit")[0], "'Zyx'" in note.split("taken as one unit")[1]] == [
        True
    ] * 2
    with pytest.raises(lifedata.DataError, match="run-out"):
        records.assign(Qwv=records["Qwv"].replace("qb", "run-out")).life.fit()
    for label in ("Total", "a"):
        with pytest.raises(lifedata.DataError, match="summary"):
            pd.concat(
                [records, pd.DataFrame({"hours": [hours.sum()], "Zyx": 1, "Qwv": "qa", "lot": label})]
            ).life.fit()


@pytest.mark.parametrize(
    ("text", "roles", "sentence", "warns"),
    [
        ("Hours|410|980|1500|1500|1500", {}, "share the oldest age", False),
        ("Hours,Removal|410,Unscheduled|980,Unscheduled|1500,Scheduled", {}, "scheduled removals", False),
        ("Hours,Status,Frequency|410,F,50|700,F,50|980,F,60|1500,S,60", {}, "test frequency", True),
        ("Hours,Status|410,F|980,F|99999,S", {}, "placeholder", True),
        (
            "Hours,Failures,Survivors|100,2,98|200,3,95",
            {"failed": True, "count": "Failures"},
            "'Survivors'",
            True,
        ),
        ("Last Inspected,Hours|0,410|410,980", {"time": "Hours"}, "lower='Last Inspected'", True),
        (
            "Hours,Status|410,F|980,Broken|1500,S",
            {"status": "Status", "failure_codes": "F"},
            "'Broken'",
            False,
        ),
        ("Hours,survived|410,0|980,1|1500,1", {"failed": "survived"}, "censored='survived'", False),
        ("Lot,Hours|A,410|,980|B,700|,1500", {"by": "Lot"}, "as above", True),
        ("Hours,mode|410,a|980,a|700,b|1500,b", {"by": "mode"}, "failure_modes", True),
        ("Aircraft,Hours|a,410|a,300|b,980|b,100", {}, "mcf(unit='Aircraft')", False),
        ("Zyx,Hours|A,410|A,980|Average,17", {}, "says 'Average'", True),
        ("lower,upper,count,entry,status|4,4,1,0,F|9,9,1,0,S", {}, "status='status'", True),
        (
            "sold,end|2023-01-01,2023-03-01|2023-01-01,2023-09-01|2023-02-01,2023-09-01|2023-03-01,2023-09-01",
            {},
            "last date",
            True,
        ),
    ],
)
def test_other_doubts(text, roles, sentence, warns):
    note, warned = stated(lambda: frame(text).life.fit("exponential", **roles))
    assert (sentence in note, len(warned)) == (True, warns)


@pytest.mark.parametrize(
    "foot",
    [
        "|Note: 17 more units did not fail",
        "|Remaining 12 units OK at 2500 h",
        "|其余12台未失效",
        "|n = 20 on test",
        "Target,700",
    ],
)
def test_lines_under_the_table_that_may_change_the_answer(foot):
    note, warned = stated(lambda: file(f"Specimen,Hours|1,410|2,980|{foot}").life.fit())
    assert ["of the file" in text for text in (note, *warned)] == [True, True]


LOG = frame("unit,hours,repairs|1,10,1|1,30,1|1,50,0|2,20,1|2,50,0")


@pytest.mark.parametrize("verb", OTHER_VERBS[5:])
def test_repairs(verb):
    note, warned = stated(lambda: getattr(LOG.rename(columns={"repairs": "Zyx"}).life, verb)("unit"))
    assert ("events='Zyx'" in note, len(warned)) == (True, 1)
    pd.testing.assert_frame_equal(getattr(LOG.set_index("unit").life, verb)(), getattr(LOG.life, verb)())
    note, warned = stated(getattr(LOG.rename(columns={"unit": "Zyx"}).set_index("Zyx").life, verb))
    assert ("unit='Zyx'" in note, len(warned)) == (True, 1)


def test_a_column_of_closing_rows_is_not_taken_for_repairs():
    closed = LOG.assign(suspensions=1 - LOG["repairs"]).drop(columns="repairs")
    assert closed.life.mcf()["estimate"].tolist() == [0.5, 1, 1.5]


@pytest.mark.parametrize("verb", OTHER_VERBS[:5])
def test_readings(verb):
    mounts = lifedata.datasets.load("mount_stiffness").set_axis(["unit", "hours", "k"], axis=1)
    options = {"path": "linear"} | ({} if verb in ("degradation", "degradation_weights") else {"limit": 400})

    def call(readings):
        return stated(lambda: getattr(readings.life, verb)(**options))

    note, warned = call(mounts.assign(Zyx=np.where(mounts.index == 4, "qb", "qa")))
    assert ("'Zyx' was not used" in note, warned) == (True, [])
    assert (
        "by='lot'"
        in call(pd.concat([mounts.assign(lot="a"), mounts.assign(lot="b", k=mounts["k"] + 1)]))[1][0]
    )
    assert "-9999" in call(mounts.assign(k=mounts["k"].mask(mounts.index == 4, -9999)))[1][0]
    means = mounts.groupby("hours", as_index=False)["k"].mean().assign(unit="Average")
    for bad, message in [
        (pd.concat([mounts, means]), "summary of other units"),
        (mounts.assign(k=mounts["k"].astype(object).mask(mounts.index == 4, "<200"), celsius=85), "value="),
        (
            mounts.rename(columns={"hours": "time"}).assign(time=45001 + mounts["hours"] // 100),
            "serial numbers",
        ),
    ]:
        with pytest.raises(lifedata.DataError, match=message):
            call(bad)


def test_blanks_in_a_table_of_returns():
    full = frame("Month,Shipped,1,2,3|1,100,3,4,6|2,100,,2,5|3,100,,,3")
    assert "lank" not in lifedata.from_nevada(full).life.fit()["note"][0]
    longer = lifedata.from_nevada(full.assign(**{"4": np.nan, "5": np.nan}))
    assert rows(longer) == rows(lifedata.from_nevada(full))
    assert "period 4 to period 5 were taken as periods to come" in longer.life.fit()["note"][0]
    sparse = lifedata.from_nevada(full.replace({4: np.nan}))
    assert (3, INF, 91) in rows(sparse)
    assert "taken as no returns" in sparse.life.fit()["note"][0]


def test_parts_lists():
    parts = frame("type,rate,Unit cost,Temperature,Item|a,1,2.5,85,1|b,2,3,40,2")
    assert systems.series(parts).hazard(1) == pytest.approx(3)
    assert systems.series(parts.assign(part_qty=[2, 3])).hazard(1) == pytest.approx(8)
    assert systems.series(parts.assign(Cantidad=[2, 3]).set_index("Cantidad")).hazard(1) == pytest.approx(8)


def test_explain():
    table = COUNTED.assign(Lot=list("aabbb"), Sold=pd.to_datetime(["2024-01-31"] * 4 + ["2024-03-01"]))
    found = table.set_index("Status").life.explain(by="Lot")
    assert found[["column", "role", "held"]].to_numpy().tolist() == [
        ["Hours", "time", "410 × 1, 700 × 1, 980 × 1, 1210 × 1, 1500 × 1"],
        ["Zyx", "unused", "1 × 3, 2 × 1, 40 × 1"],
        ["Lot", "by", "'a' × 2, 'b' × 3"],
        ["Sold", "unused", "dates from 2024-01-31 to 2024-03-01"],
        ["Status", "status", "'F' × 4, 'S' × 1"],
    ]
    whys = ["header says", "count='Zyx'", "Named by by=", "No role", "An index level"]
    assert [part in why for part, why in zip(whys, found["why"], strict=True)] == [True] * 5


def test_explain_shows_a_refusal_and_other_kinds_of_frame():
    refused = lives(status=[1, 1, 1, 1, 0, 0], lot="a").life.explain()
    assert (refused["role"].tolist(), "censored=" in refused["why"][1]) == (
        ["time", "refused", "unused"],
        True,
    )
    for kind, table, roles in [
        ("repairs", LOG, ["unit", "time", "events"]),
        ("readings", lifedata.datasets.load("mount_stiffness"), ["unit", "time", "value"]),
        ("nevada", frame("Month,Shipped,1,Total|1,100,3,3"), ["period", "shipped", "returns", "summary"]),
        ("parts", frame("part,qty,rate|a,2,1"), ["part", "quantity", "rate"]),
    ]:
        assert table.life.explain(kind)["role"].tolist() == roles


SHEET = 'Bench <3>||Lot,Life,Remark|,(h),|A,410,"two\nlines"|A,980,|A Total,1390,|'
SHEET += "Lot,Life,Remark|B,1500,||Source: log"


def test_read_lists_what_it_left_out(tmp_path):
    listed = file(SHEET, explain=True)
    assert listed[["line", "role", "held"]].to_numpy().tolist() == [
        [1, "title", "Bench <3>"],
        [3, "header", "Lot | Life | Remark"],
        [4, "header", "(h)"],
        [8, "summary", "A Total | 1390"],
        [9, "header", "Lot | Life | Remark"],
        [11, "blank", ""],
        [12, "note", "Source: log"],
    ]
    assert file("Hours|410", explain=True).dtypes.equals(listed.dtypes)
    html = file(SHEET).life.report(tmp_path / "a.html").read_text(encoding="utf-8")
    assert [
        text in html for text in ("A Total | 1390", "Bench &lt;3&gt;", "Not used: “Lot” and “Remark”")
    ] == [True] * 3
    assert len(lifedata.read(io.BytesIO(file(SHEET).to_parquet()))) == 3
