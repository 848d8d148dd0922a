"""Frames of odd labels and types, as they are stored and restored. All are made up."""

import json

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifedata import DataError
from lifedata.analyses.common.stored_frames import flattened, restored

PAIRS = pd.Index([("a", 1), ("b", 2)], tupleize_cols=False)


class Odd:
    def __str__(self):
        return "odd"

    __repr__ = __str__


def again(frame, used=()):
    stored, description = flattened(frame, used)
    return restored(pd.DataFrame(stored), json.loads(json.dumps(description)))


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame([[1, 2], [3, 4]], index=PAIRS, columns=PAIRS),
        pd.DataFrame({"lot": pd.Categorical.from_codes([1, 0, -1], PAIRS, ordered=True)}),
        pd.DataFrame({"lot": pd.Categorical.from_codes([1, 0], pd.Index([7, 3], dtype="int16"))}),
        pd.DataFrame({"lot": pd.Categorical(["b", None, "a"])}, index=pd.RangeIndex(9, 0, -3)),
        pd.DataFrame({"load": pd.Series([0.5, 2], dtype="float16"), "rare": pd.arrays.SparseArray([0, 3])}),
        pd.DataFrame({"mixed": [1, "1", None]}, index=pd.Index([4, 2, 9], name="serial")),
    ],
)
def test_labels_and_types_are_restored_exactly(frame):
    assert_frame_equal(again(frame), frame, check_exact=True, check_index_type=True, check_column_type=True)


def test_an_unknown_type_becomes_text_except_in_a_used_column():
    frame = pd.DataFrame({"lot": [Odd()], Odd(): [1]})
    frame.index.name = frame.columns.name = Odd()
    found = again(frame)
    assert [found["lot"][0], found.columns[1], found.index.name, found.columns.name] == ["odd"] * 4
    with pytest.raises(DataError, match="Column 'lot' holds"):
        again(frame, ["lot"])
