"""Which labels name a mode, and which rows of a table of modes carry a note. All records are made up."""

import numpy as np
import pandas as pd
import pytest

import lifedata
from lifedata.analyses.modes import table
from lifedata.analyses.modes.labels import read_modes

each = pytest.mark.parametrize


def lot_of(**failures):
    """The modes take turns, and one unit outlives them all."""
    rows = [(10.0 * k + len(mode), 1, mode) for mode, own in failures.items() for k in range(1, own + 1)]
    return pd.DataFrame([*rows, (200.0, 0, None)], columns=["hours", "failed", "mode"])


@each(
    ("label", "columns", "roles", "is_mode"),
    [
        ("C", {}, {}, False),
        ("B", {}, {}, True),
        ("C", {}, {"failed": True}, True),
        ("0", {"out": 0}, {"censored": "out"}, True),
        ("S", {"state": "F"}, {"status": "state"}, True),
        ("C", {"failed": [1, 1, 0]}, {}, True),
        ("No", {}, {"failed": True}, False),
        ("-", {}, {"failed": True}, False),
    ],
)
def test_one_letter_names_a_mode_once_something_else_says_who_failed(label, columns, roles, is_mode):
    modes = ["wear", label, None if "failed" in columns else "wear"]
    frame = pd.DataFrame({"hours": [3.0, 5, 8], "mode": modes, **columns})
    if is_mode:
        assert read_modes(frame, "mode", roles)[1] == [label, "wear"]
    else:
        with pytest.raises(lifedata.DataError, match="a failure with no mode"):
            read_modes(frame, "mode", roles)


@each("rare", [9, 10])
def test_only_rows_that_rest_on_a_mode_with_under_ten_failures_say_so(rare):
    found = lot_of(rust=rare, surge=10).life.failure_modes(at=50, bounds="wald")
    without = found["term"].str.endswith("_without")
    rests = (found["term"] == "incidence") | ((found["mode"] == "surge") == without)
    assert found["note"].str.contains("under 10").tolist() == (rests & (rare < 10)).tolist()
    assert set(lot_of(rust=rare, surge=10).life.failure_modes(bounds=None)["note"]) == {""}


def test_only_answered_rows_that_need_an_unseen_mode_say_that_they_leave_it_out():
    frame = pd.concat([lot_of(rust=3, surge=3).assign(lot="a"), lot_of(surge=3).assign(lot="b")])
    found = frame.life.failure_modes(at=50, by="lot", bounds=None)
    noted = found[found["note"].str.contains("leave out 'rust'")]
    assert noted[["lot", "mode", "term"]].to_numpy().tolist() == [
        ["b", "surge", "incidence"],
        ["b", "all", "b_life"],
        ["b", "all", "reliability"],
    ]


def test_groups_warn_by_name_and_a_lone_sample_raises_only_if_no_mode_has_an_estimate():
    last = pd.DataFrame({"hours": [300.0], "failed": 1, "mode": "rust"})
    partly = pd.concat([lot_of(surge=3), last])
    with pytest.warns(lifedata.FitWarning, match="unit as a whole. Mode 'rust'"):
        partly.life.failure_modes(bounds=None)
    with pytest.warns(lifedata.FitWarning, match="1 of 2 groups"):
        pd.concat([partly.assign(lot=1), lot_of(surge=3).assign(lot=2)]).life.failure_modes(
            by="lot", bounds=None
        )
    with pytest.raises(lifedata.FitError, match="Mode 'rust'"):
        last.life.failure_modes(bounds=None)


def test_the_size_of_a_table_is_checked_with_no_fewer_rows_than_it_has(monkeypatch):
    checked = []
    monkeypatch.setattr(table, "check_result_rows", lambda groups, rows: checked.append(groups * rows))
    found = lot_of(rust=3, surge=3).life.failure_modes(percent=[5, 10], at=np.arange(1, 6), bounds=None)
    assert checked == [3 * 3 * 7] and len(found) <= checked[0]
