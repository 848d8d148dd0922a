"""Grouping, against pandas' own groupby."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifedata.errors import DataError
from lifedata.records import group_rows, read_records


def members(frame, by):
    order, offsets, _ = group_rows(frame, by)
    rows = np.arange(len(frame)) if order is None else order
    return [part.tolist() for part in np.split(rows, offsets[1:-1])]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.sampled_from(["b", "a", None]), st.sampled_from([2, -1, np.nan])), min_size=1))
def test_groups_are_those_of_groupby(rows):
    frame = pd.DataFrame(rows, columns=["lot", "volts"])
    numbers = frame.groupby(["lot", "volts"], dropna=False).ngroup().to_numpy()
    assert members(frame, ["lot", "volts"]) == [
        np.flatnonzero(numbers == g).tolist() for g in np.unique(numbers)
    ]


@pytest.mark.parametrize(
    "dtype", ["Int64", "float32", "object", "category", "string", "int64[pyarrow]", "M8[s]", "M8[ns, UTC]"]
)
def test_keys_keep_their_dtype_and_the_missing_one_is_last(dtype):
    if "pyarrow" in dtype:
        pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"key": pd.Series([None, 2, 1, 2], dtype=object).astype(dtype)})
    assert members(frame, "key") == [[2], [1, 3], [0]]
    pd.testing.assert_frame_equal(group_rows(frame, "key")[2], frame.iloc[[2, 1, 0]].reset_index(drop=True))


def test_categories_keep_their_order_and_unused_ones_make_no_group():
    key = pd.Categorical(["high", "low", "high"], categories=["low", "medium", "high"])
    assert members(pd.DataFrame({"key": key}), "key") == [[1], [0, 2]]


def test_arrow_dictionary_keys():
    pa = pytest.importorskip("pyarrow")
    key = pd.arrays.ArrowExtensionArray(pa.array(["b", None, "a", "b"]).dictionary_encode())
    assert members(pd.DataFrame({"key": key}), "key") == [[2], [0, 3], [1]]


def test_mixed_keys():
    frame = pd.DataFrame({"key": ["1", 10, None, 2, (1, 2), "1", np.nan]})
    assert members(frame, "key") == [[3], [1], [0, 5], [4], [2, 6]]
    with pytest.raises(DataError, match="cannot be keys"):
        group_rows(pd.DataFrame({"key": [[1], [2]]}), "key")


def test_index_levels():
    frame = pd.DataFrame({"site": list("bab"), "row": [1, 2, 3], "lot": [2, 2, 1]})
    assert members(frame.set_index("site"), "site") == [[1], [0, 2]]
    assert members(frame.set_index(["row", "site"]), ("site", "lot")) == [[1], [2], [0]]


def test_more_groups_than_sixteen_bits():
    key = np.random.default_rng(0).integers(0, 200_000, 150_000)
    order, offsets, keys = group_rows(pd.DataFrame({"key": key}), "key")
    np.testing.assert_array_equal(order, np.argsort(key, kind="stable"))
    np.testing.assert_array_equal([keys["key"], np.diff(offsets)], np.unique(key, return_counts=True))


def test_every_array_moves_with_its_row():
    columns = {
        "hours": [5, 8, 9],
        "failed": [1, 0, 1],
        "qty": [2, 3, 4],
        "entry": [1, 2, 3],
        "lot": list("bab"),
    }
    records = read_records(pd.DataFrame(columns, index=list("xyz")), {"by": "lot"})
    arrays = [records.lower, records.upper, records.count, records.entry]
    np.testing.assert_array_equal(arrays, [[8, 5, 9], [np.inf, 5, 9], [3, 2, 4], [2, 1, 3]])
    assert records.name_rows(records.lower == 8) == "row 'y'"


def test_sorted_floats_are_neither_sorted_nor_copied():
    frame = pd.DataFrame({"hours": [5.0, 8.0], "lot": ["a", "b"]})
    records = read_records(frame, {"by": "lot"})
    assert records.order is None
    assert np.shares_memory(records.lower, frame["hours"].to_numpy())
