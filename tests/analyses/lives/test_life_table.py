import numpy as np
import pandas as pd
import pytest

import lifedata

LAMPS = pd.DataFrame({"lower": [0, 3000, 4000], "upper": [3000, 4000, np.inf], "count": [80, 50, 870]})


def test_lamps():
    table = LAMPS.life.life_table()
    assert " ".join(table) == "start end at_risk failed withdrawn reliability density hazard note"
    assert table["reliability"][0] == pytest.approx(0.92)
    assert table.iloc[1, :-1].tolist() == pytest.approx(
        [3000, 4000, 920, 50, 870, 0.87, 5e-5, 50 / (1000 * 920)]
    )


def test_radio_units():
    table = lifedata.datasets.load("radio_units").life.life_table()
    assert table["end"].tolist() == list(range(5, 85, 5))
    assert (table["density"] * 5 * (table["start"] + 2.5)).sum() == pytest.approx(31.722, abs=5e-4)


def test_a_run_out_inside_a_class_counts_half():
    frame = pd.DataFrame({"time": [0, 4, 10, 15, 20], "failed": [1, 0, 1, 1, 1]})
    table = frame.life.life_table([10, 20, 30])
    np.testing.assert_allclose(table["reliability"], [1 - 2 / 4.5, 0, 0])
    np.testing.assert_allclose(table["hazard"], [2 / 45, 0.1, np.nan])
    assert table["density"][2] == 0


def test_reliability_is_unknown_past_the_last_run_out():
    np.testing.assert_allclose(LAMPS.life.life_table([0, 4000, 5000])["reliability"], [0.87, np.nan])


def test_edges_are_extended_to_hold_every_unit():
    table = pd.DataFrame({"time": [1, 5, 9], "failed": 1}).life.life_table([2, 6])
    assert table[["start", "end", "failed"]].to_numpy().tolist() == [[0, 2, 1], [2, 6, 1], [6, 9, 1]]


@pytest.mark.parametrize("unit", [1, 0.1, 1e-9, 1e9 / 3])
def test_ages_on_edges_stay_there_in_any_unit(unit):
    frame = pd.DataFrame({"time": np.arange(1, 22) * unit, "failed": 1})
    assert frame.life.life_table(7)["failed"].tolist() == [3] * 7


def test_late_entry_agrees_with_turnbull(public_data):
    packs = public_data("circuit_pack")
    table = packs.life.life_table(by="vendor")
    np.testing.assert_allclose(table["reliability"], packs.life.kaplan_meier(by="vendor")["estimate"])


@pytest.mark.parametrize("bins", [None, 3, [0, 1, 2]])
def test_groups_and_counts_change_nothing(bins):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"time": random.exponential(1, 40), "failed": random.random(40) < 0.7})
    frame = frame.assign(count=random.integers(0, 4, 40), lot=np.arange(40) % 2)
    own = frame[frame["lot"] == 1]
    alone = own.loc[own.index.repeat(own["count"]), ["time", "failed"]].life.life_table(bins)
    np.testing.assert_allclose(
        frame.life.life_table(bins, by="lot").query("lot == 1").iloc[:, 1:-1], alone.iloc[:, :-1]
    )


def test_refusals():
    with pytest.raises(lifedata.DataError, match=r"inside an interval \(row 0\)"):
        LAMPS.life.life_table(4)
    with pytest.raises(lifedata.DataError, match="middle of a class"):
        pd.DataFrame({"time": [5, 8], "failed": 1, "entry": [0, 1]}).life.life_table(2)
    for bins in (0, 2.5, "auto", [3, 1], [0, np.inf]):
        with pytest.raises(ValueError, match="bins must be"):
            LAMPS.life.life_table(bins)


@pytest.mark.parametrize("bins", [None, 2, [0, 1, 5]])
def test_a_group_that_never_ran_leaves_the_others_alone(bins):
    frame = pd.DataFrame({"time": [0, 2, 3, 0], "failed": [0, 1, 0, 1], "lot": list("abbc")})
    with pytest.warns(lifedata.FitWarning, match="2 of 3 groups"):
        table = frame.life.life_table(bins, by="lot").set_index("lot")
    np.testing.assert_array_equal(table.loc["b"], frame[1:3].life.life_table(bins))
    assert table.loc[["a", "c"], "failed"].tolist() == [0, 1]
    assert table.loc[["a", "c"], ["start", "end", "reliability", "density", "hazard"]].isna().all(axis=None)
    with pytest.raises(lifedata.DataError, match="any length of time"):
        frame[:1].life.life_table(bins)


def test_a_zero_is_not_carried_past_later_entrants():
    frame = pd.DataFrame({"time": [1, 8, 12], "failed": [1, 1, 0], "entry": [0, 5, 5]})
    table = frame.life.life_table([5, 10, 12])
    np.testing.assert_array_equal(table["reliability"], [0, np.nan, np.nan])
    np.testing.assert_allclose(table["hazard"], [0.2, 0.1, 0])


def test_an_edge_inside_the_interval_of_a_single_unit_is_refused():
    frame = pd.DataFrame({"lower": [0, 10, 5], "upper": [10, 20, 15], "count": [4, 3, 1]})
    with pytest.raises(lifedata.DataError, match="A class edge falls inside an interval"):
        frame.life.life_table(bins=[0, 10, 20])
