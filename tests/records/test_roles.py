"""Which column gets which role, and when the reader refuses to choose."""

import numpy as np
import pandas as pd
import pytest

from lifedata.errors import DataError
from lifedata.records import read_records

INF = np.inf
AGES = [5.0, 8.0, 9.0]
SECOND_RUNS = [5, INF, 9]


def read(columns, **roles):
    return read_records(pd.DataFrame(columns), roles)


@pytest.mark.parametrize(
    "header",
    [
        "Hours",
        "Time to failure (h)",
        "km",
        "thousand_km",
        "kilocycles",
        "TimeToFailure",
        " AGE [days] ",
        "ＫＭ",
    ]
    + ["life", "Operating hours", "Number of cycles", "Time / h"],
)
def test_age_headers(header):
    assert read({header: AGES, "kv": [26, 30, 30]}).upper.tolist() == AGES


@pytest.mark.parametrize(
    "header", ["voltage", "year", "km/h", "log_cycles", "Cycles (log10)", "repair_hours", 0]
)
def test_other_headers_are_not_taken_for_ages(header):
    with pytest.raises(DataError, match="time="):
        read({header: AGES})
    assert read({header: AGES}, time=header).upper.tolist() == AGES


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("failed", [1, 0, 1]),
        ("Event", [True, False, True]),
        ("Failure?", ["Yes", " no", "Y"]),
        ("failed", ["T", "F", "T"]),
        ("failed", ["F", "S", "F"]),
        ("failed", ["1.0", "0", 1]),
        ("Failed (1 = yes, 0 = no)", [1, 0, 1]),
        ("Run-out", [0, 1, 0]),
        ("censored", ["F", "T", "F"]),
        ("suspended", ["no", "yes", "no"]),
        ("Status", ["Failed", "still running", "FAILED"]),
        ("censor", ["F", "C", "f"]),
        ("anything", ["F", "S", "F"]),
    ],
)
def test_statuses_whose_sense_is_plain(header, cells):
    assert read({"hours": AGES, header: cells}).upper.tolist() == SECOND_RUNS


@pytest.mark.parametrize("header", ["status", "State", "censor", "replaced", "x", "Censored (1 = failed)"])
@pytest.mark.parametrize("cells", [[1, 0, 1], [True, False, True], ["yes", "no", "yes"], [1, 1, 1]])
def test_flags_without_a_sense_are_refused_with_both_keywords(header, cells):
    with pytest.raises(DataError, match="failed=.*censored="):
        read({"hours": AGES, header: cells})
    assert read({"hours": AGES, header: cells}, failed=True).upper.tolist() == AGES


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"km": AGES}, "'hours', 'km'"),
        ({"engine_hours": AGES}, "'hours', 'engine_hours'"),
        ({"lower": AGES, "upper": AGES}, "time=, or lower="),
        ({"status": [2, 1, 2]}, "failure_codes"),
        ({"status": ["F", "lost", "S"]}, r"'status'.*row 1 \('lost'\)"),
        ({"status": ["T", "F", "T"]}, "unknown"),
        ({"status": ["F", " ", "S"]}, "missing status in row 1"),
        ({"failed": [1, None, 0]}, "missing status in row 1"),
        ({"failed": [1, 2, 0]}, "other than 0 and 1 in row 1"),
        ({"failed": [1, -1, 1]}, "other than 0 and 1 in row 1"),
        ({"failed": [1, 0.1, 0]}, "other than 0 and 1 in row 1"),
        ({"failed": ["F", "F", "F"]}, "ambiguous"),
        ({"failed": [1, 0, 1], "censored": [1, 0, 1]}, "do not plainly agree"),
        ({"failed": [1, 0, 1], "status": ["F", "F", "S"]}, "do not plainly agree"),
        ({"failures": [3, 0, 1]}, "count units"),
        ({"failures": [1, 0, 1]}, "count units"),
        ({"mode": ["E", None, "D"]}, "no failure mode"),
        ({"Failure cause": ["E", "-", "D"]}, "no failure mode"),
        ({"cause": [1, 0, 2]}, "no failure mode"),
        ({"note": ["failed", "lost", "failed"]}, "looks like one"),
        ({"note": ["running"] * 3}, "looks like one"),
        ({"removed": pd.to_datetime(["2020-01-01", None, "2020-02-01"])}, "still running"),
        ({"unit": [1, 1, 2], "wear": [0.1, 0.2, 0.1]}, "repeated readings"),
        ({"failed": [1, 0, 1], "n": [1, 20, 3]}, "count='n'"),
        ({"failed": [1, 0, 1], "Qty returned": [1, 20, 3]}, "count='Qty returned'"),
        ({"qty": [1, 2, 3], "count": [1, 2, 3]}, "'qty', 'count'"),
        ({"start_hours": [0, 2, 3]}, "entry='start_hours'"),
        ({"truncated": [0, 1, 1]}, "entry='truncated'"),
        ({"failed": [1, 0, 1], "Left-censored": [1, 0, 0]}, "not exact"),
        ({"start": [0, 2, 3]}, "entry='start'"),
    ],
)
def test_refusals(extra, message):
    with pytest.raises(DataError, match=message):
        read({"hours": AGES, **extra})


@pytest.mark.parametrize(
    "extra",
    [
        {"mode": ["E", "D", "D"]},
        {"lot": ["A", "B", "C"]},
        {"size": ["S", "M", "L"]},
        {"Frequency (Hz)": [50, 50, 60]},
        {"weight": [1.2, 3.4, 2.2]},
        {"start": pd.to_datetime(["2020-01-01"] * 3)},
        {"time": pd.to_datetime(["2020-01-01"] * 3)},
        {"device": ["a", "a", "b"], "volts": [5, 5, 12]},
        {"failed": [1, 1, 1], "censored": [0, 0, 0], "state": ["OH", "TX", "OK"], "coated": [0, 1, 0]},
        {"tags": [[1], [2], [3]]},
    ],
)
def test_harmless_columns_are_left_alone(extra):
    records = read({"hours": AGES, **extra})
    assert (records.upper.tolist(), records.count, records.entry) == (AGES, None, None)


def test_keywords_and_detection_combine():
    columns = {"x": AGES, "km": AGES, "Event": [1, 0, 1], "Qty": [2, 0, 1], "Age at entry": [0, 1, 2]}
    records = read(columns, time="x", count=None)
    assert records.upper.tolist() == SECOND_RUNS
    assert records.count.tolist() == [2, 0, 1]
    assert records.entry.tolist() == [0, 1, 2]


def test_a_logbook_entry_number_is_not_an_entry_age():
    with pytest.raises(DataError, match="entry='Entry'"):
        read({"Entry": range(1, 7), "hours": range(10, 16)})


def test_by_and_reserved_columns_are_not_detected():
    frame = pd.DataFrame({"hours": AGES, "km": AGES, "coated": [0, 0, 1]})
    assert read_records(frame, {"by": "coated"}, reserved=["km"]).upper.tolist() == AGES


def test_grouping_by_the_status_does_not_turn_run_outs_into_failures():
    columns = {"hours": AGES, "failed": [1, 0, 1]}
    with pytest.raises(DataError, match="looks like the status"):
        read(columns, by="failed")
    assert read(columns, by="failed", failed="failed").upper.tolist() == [INF, 5, 9]


@pytest.mark.parametrize(
    ("cells", "codes", "upper"),
    [
        ([2, 1, 2], 2, SECOND_RUNS),
        (["2", "1", "2"], [2.0], SECOND_RUNS),
        (["Leak", "sold", "seal "], {"leak", "seal", "burst"}, SECOND_RUNS),
        (["A+", "A-", "A+"], "A+", SECOND_RUNS),
        ([0, 0, 0], 1, [INF] * 3),
        (["running"] * 3, "leak", [INF] * 3),
    ],
)
def test_failure_codes(cells, codes, upper):
    assert read({"hours": AGES, "x": cells}, status="x", failure_codes=codes).upper.tolist() == upper


@pytest.mark.parametrize("codes", ["burst", ["seal", "leakge"], [1]])
def test_mistaken_failure_codes(codes):
    with pytest.raises(DataError, match="does not hold"):
        read({"hours": AGES, "x": ["leakage", "sold", "seal"]}, status="x", failure_codes=codes)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"failed": "a", "censored": "b"}, "only one"),
        ({"failed": True, "status": "b"}, "only one"),
        ({"failure_codes": [1]}, "needs status="),
        ({"time": "hours", "lower": "a"}, "does not go with"),
        ({"failed": "a", "upper": "hours"}, "both ends"),
        ({"time": "hours", "count": "hours"}, "both name"),
        ({"censored": True}, "name of a column"),
        ({"time": "Hour"}, "Did you mean 'hours'"),
        ({"time": AGES}, "name of one column"),
        ({"lower": "hours"}, "both ends"),
        ({"by": ["a", "a"]}, "twice"),
        ({"by": pd.Series([1, 2, 3])}, "name of a column"),
    ],
)
def test_contradictory_or_mistaken_keywords(roles, message):
    with pytest.raises(DataError, match=message):
        read({"hours": AGES, "a": [1, 0, 1], "b": [0, 1, 0]}, **roles)


def test_unknown_keyword():
    with pytest.raises(TypeError, match="Did you mean 'censored'"):
        read({"hours": AGES}, censor=None)


def test_a_status_beside_intervals_must_agree():
    assert read({"lower": AGES, "upper": SECOND_RUNS, "failed": [1, 0, 1]}).upper.tolist() == SECOND_RUNS
    equal_ends = {"lower": AGES, "upper": AGES, "failed": [1, 0, 1]}
    assert read(equal_ends).upper.tolist() == SECOND_RUNS
    assert read(equal_ends, lower="lower", upper="upper").upper.tolist() == SECOND_RUNS
    with pytest.raises(DataError, match="contradicts the interval in row 1"):
        read({"lower": AGES, "upper": SECOND_RUNS, "failed": [1, 1, 1]})


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("insulating_fluid", 41, 41),
        ("aircon_proschan", 213, 213),
        ("ball_bearings", 23, 23),
        ("device_a", 165, 33),
        ("armature_bars", 58, 45),
        ("bearing_cage", 1703, 6),
        ("heat_exchanger", 300, 11),
        ("shock_absorber", 38, 11),
        ("fan", 70, 12),
        ("ic_lfp", 4156, 28),
    ],
)
def test_public_life_data_needs_no_keywords(public_data, name, units, failures):
    records = read_records(public_data(name), {})
    counts = np.ones(len(records.lower)) if records.count is None else records.count
    assert (counts.sum(), counts[np.isfinite(records.upper)].sum()) == (units, failures)


@pytest.mark.parametrize("name", ["valve_seat", "backblaze_models", "gaas_laser", "alloy_a_crack"])
def test_other_public_data_is_refused(public_data, name):
    with pytest.raises(DataError):
        read_records(public_data(name), {})
