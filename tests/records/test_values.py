"""Ages, counts and entry ages in every dtype, and the rows that are refused."""

from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from lifedata.errors import DataError
from lifedata.records import numeric_column, read_records, records_frame

INF = np.inf
CLEAN = pd.DataFrame({"hours": [5, 8, 9], "failed": [1, 0, 1], "count": [2, 0, 1], "entry": [0, 1, 2]})
UNDERSTOOD = [[5, 5, 2, 0], [8, INF, 0, 1], [9, 9, 1, 2]]
DTYPES = ["float32", "Int64", "Float32", "category", "object", "str", "string", "Sparse[float]"]
DTYPES += ["int64[pyarrow]", "double[pyarrow]", "string[pyarrow]"]


def understood(frame, **roles):
    return records_frame(pd.DataFrame(frame), roles).iloc[:, :4].to_numpy().tolist()


def hours(*values):
    return pd.to_timedelta(list(values), unit="h")


def convert(frame, dtype):
    if "pyarrow" in dtype:
        pytest.importorskip("pyarrow")
    return frame.astype(dtype)


@pytest.mark.parametrize("dtype", [*DTYPES, "uint8"])
def test_every_dtype_gives_the_clean_answer(dtype):
    assert understood(convert(CLEAN, dtype)) == UNDERSTOOD


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", CLEAN.columns)
def test_a_missing_value_is_named_in_every_dtype(dtype, name):
    frame = CLEAN.astype(float).set_axis(["a", "b", "c"])
    frame.loc["b", name] = np.nan
    with pytest.raises(DataError, match=f"'{name}' has a missing .* row 'b'"):
        read_records(convert(frame, dtype), {})


@pytest.mark.parametrize("dtype", ["bool", "boolean", "bool[pyarrow]"])
def test_boolean_dtypes(dtype):
    assert understood(CLEAN.assign(failed=convert(CLEAN["failed"] == 1, dtype))) == UNDERSTOOD


def test_decimals_and_mixed_cells():
    assert understood(CLEAN.assign(hours=[Decimal(5), " 8 ", 9.0])) == UNDERSTOOD
    assert understood(CLEAN.map(Decimal)) == UNDERSTOOD
    assert understood({"lower": [Decimal(1), None], "upper": [pd.NA, 2]}) == [[1, INF, 1, 0], [0, 2, 1, 0]]


def test_odd_labels():
    numbered = CLEAN.set_axis([0, 1, 2, 3], axis=1).set_axis([7, 7, 7])
    assert understood(numbered, time=0, failed=1, count=2, entry=3) == UNDERSTOOD
    nested = CLEAN.set_axis(pd.MultiIndex.from_product([["a"], CLEAN.columns]), axis=1)
    nested["b", "lot"] = 3
    roles = dict(zip(["time", "failed", "count", "entry"], nested.columns, strict=False))
    assert understood(nested, **roles) == UNDERSTOOD


def test_duplicate_names_matter_only_when_used():
    notes = pd.DataFrame([["x", "y"]] * 3, columns=["note", "note"])
    assert understood(pd.concat([CLEAN, notes], axis=1)) == UNDERSTOOD
    for name in CLEAN.columns:
        with pytest.raises(DataError, match="names 2 columns"):
            understood(pd.concat([CLEAN, CLEAN[[name]]], axis=1))


def test_every_kind_of_interval():
    frame = {"lower": [3, 3, 3, 3, None, 0, 0, 0], "upper": [3, 4, None, INF, 4, 4, 0, None]}
    ends = [[3, 3], [3, 4], [3, INF], [3, INF], [0, 4], [0, 4], [0, 0], [0, INF]]
    assert [row[:2] for row in understood(frame)] == ends


def test_entry_may_lie_inside_an_interval_or_at_the_last_age():
    frame = {"lower": [0, 5, 5], "upper": [4, INF, 5], "entry": [2, 5, 5]}
    assert [row[3] for row in understood(frame)] == [2, 5, 5]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"hours": [-1, 2, 3]}, r"'hours' has a negative age in row 0 \(-1\)"),
        ({"hours": [-1] * 8}, "rows 0, 1, 2, 3, 4 and 3 more"),
        ({"hours": [1, INF]}, "infinite age in row 1"),
        ({"hours": ["1", "1,500", "20 h"]}, "not a number in rows 1, 2"),
        ({"hours": [2.5, True]}, "not a number in row 1"),
        ({"hours": [1j, 2]}, "not a number"),
        ({"hours": [True, False]}, "true/false"),
        ({"hours": []}, "no rows"),
        ({}, "no rows"),
        ({"time": pd.to_datetime(["2020-01-01"])}, "dates"),
        ({"time": pd.to_datetime(["2020-01-01"], utc=True)}, "dates"),
        ({"time": pd.to_datetime(["2020-01-01"]).date}, "dates"),
        ({"time": hours(1, None)}, "missing age in row 1"),
        ({"hours": [1, 2], "count": [1, 0.5]}, "fractional count in row 1"),
        ({"hours": [1, 2], "count": [1, -1]}, "negative count in row 1"),
        ({"hours": [1, 2], "count": [1, INF]}, "infinite count in row 1"),
        ({"hours": [1, 2], "entry": [0, 3]}, "entry age .* row 1"),
        ({"hours": [1, 2], "failed": [1, 0], "entry": [0, 3]}, "entry age .* row 1"),
        ({"lower": [1, 1], "upper": [2, 2], "entry": [0, 2]}, "entry age .* row 1"),
        ({"lower": [1, 3], "upper": [2, 2]}, "above that in 'upper' in row 1"),
        ({"lower": [1, None], "upper": [2, None]}, "missing age.* row 1"),
        ({"lower": [1, None], "upper": [2, -1]}, "negative age in row 1"),
        ({"lower": [1, INF], "upper": [2, INF]}, "infinite age in row 1"),
        ({"days": [10, 20], "entry_hours": [1, 5]}, "one unit"),
    ],
)
def test_bad_rows(columns, message):
    with pytest.raises(DataError, match=message):
        read_records(pd.DataFrame(columns), {})


@pytest.mark.parametrize("dtype", ["m8[ns]", "m8[s]", "object", "category", "duration[s][pyarrow]"])
def test_timedeltas(dtype):
    frame = convert(pd.DataFrame({"lower": hours(12, 48), "upper": hours(36, None)}), dtype)
    assert understood(frame) == [[12, 36, 1, 0], [48, INF, 1, 0]]
    assert understood(frame, time_unit="D") == [[0.5, 1.5, 1, 0], [2, INF, 1, 0]]
    assert read_records(frame, {}).time_unit == "hours"


def test_timedeltas_beside_numbers_need_a_unit():
    frame = {"age": hours(48), "entry": [1]}
    with pytest.raises(DataError, match="time_unit"):
        understood(frame)
    assert understood(frame, time_unit="days") == [[2, 2, 1, 1]]


def test_time_unit_is_not_mistaken_for_a_conversion():
    with pytest.raises(DataError, match="does not convert"):
        understood({"days": [1]}, time_unit="hours")
    with pytest.raises(ValueError, match="time_unit must be one of"):
        understood({"age": [1]}, time_unit="m")


def test_ages_in_options():
    timed = read_records(pd.DataFrame({"age": hours(1)}), {"time_unit": "days"})
    assert timed.ages("at", pd.Timedelta(hours=12)).tolist() == [0.5]
    assert timed.ages("at", hours(12, 48)).tolist() == [0.5, 2]
    assert timed.ages("at", [timedelta(days=3), 0, INF]).tolist() == [3, 0, INF]
    assert timed.ages("at", [np.timedelta64(12, "h"), 2]).tolist() == [0.5, 2]
    for bad in (-1, np.nan, pd.NaT, hours(1, None), -hours(1), [], [[1]], "5", True, pd.Timestamp(0)):
        with pytest.raises(ValueError, match="^at "):
            timed.ages("at", bad)
    with pytest.raises(ValueError, match="plain numbers"):
        read_records(CLEAN, {}).ages("at", pd.Timedelta(hours=1))


def test_numeric_column():
    frame = pd.DataFrame({"x": ["-1.5", "2"]})
    assert numeric_column(frame, "x", "value", signed=True).tolist() == [-1.5, 2]
    with pytest.raises(DataError, match="negative"):
        numeric_column(frame, "x", "exposure")
    with pytest.raises(DataError, match="exposure='y' is not a column"):
        numeric_column(frame, "y", "exposure")


def test_records_frame_keeps_order_index_and_leftovers_and_reads_back():
    leftovers = {"hours": [1, 2, 3], "status": [0, 1, 1], "count": list("xyz"), "entry": [7, 8, 9]}
    leftovers |= {"count_original": [4, 5, 6], "lot": pd.Categorical(["b", "a", "b"])}
    index = pd.MultiIndex.from_tuples([("p", 2), ("p", 2), ("a", 1)], names=["site", "row"])
    frame = CLEAN.set_axis(list("abcd"), axis=1).assign(**leftovers).set_axis(index)
    before = frame.copy()
    result = records_frame(frame, {"time": "a", "failed": "b", "count": "c", "entry": "d", "by": "lot"})
    renamed = {"count": "count_original_original", "entry": "entry_original"}
    pd.testing.assert_frame_equal(result.iloc[:, 4:], frame.iloc[:, 4:].rename(columns=renamed))
    assert understood(result) == understood(result.reset_index()) == UNDERSTOOD
    pd.testing.assert_frame_equal(records_frame(result, {}), result)
    result.iloc[0, :] = result.iloc[1, :]
    pd.testing.assert_frame_equal(frame, before)


def test_records_frame_shares_no_memory_with_the_caller():
    frame = pd.DataFrame({"hours": [1.0, 2.0], "volts": [3.0, 4.0]})
    result = records_frame(frame, {})
    result.iloc[0, 0] = result.iloc[0, 4] = 99
    assert frame.to_numpy().tolist() == [[1, 3], [2, 4]]
    assert result["upper"].tolist() == [1, 2]


@pytest.mark.parametrize("cell", ["1200¹", "10⁵", "1500²+", ">10⁶", "120①", "12₁", "1½", "10⁵-10⁶"])
def test_a_raised_or_circled_digit_is_not_one_more_digit(cell):
    with pytest.raises(DataError, match="a value that is not a number"):
        pd.DataFrame({"hours": [cell, "950", "800"]}).life.records()
