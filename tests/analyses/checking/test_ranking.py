"""Ranking groups against the fleet. All the records are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifedata
from lifedata.analyses.checking.ranking import hazard_met_by_rows
from lifedata.analyses.checking.unit_splits import _slopes


def test_expected_failures_worked_on_paper():
    # At risk: 5 at age 2, with the late unit still to come; 4 at age 4; 1 at age 9.
    frame = pd.DataFrame(
        {
            "lot": list("aabbb"),
            "hours": [2, 4, 3, 9, 6],
            "failed": [1, 1, 0, 1, 0],
            "entry": [0, 0, 0, 0, 3],
            "count": [1, 1, 2, 1, 2],
        }
    )
    result = frame.life.rank_groups("lot")
    assert result["lot"].tolist() == ["a", "b"] and result["rank"].tolist() == [1, 2]
    assert result["expected"].tolist() == approx([2 / 5 + 1 / 4, 3 / 5 + 3 / 4 + 1])
    assert result["p_value"][0] == approx(stats.binom.sf(1, 3, 0.65 / 3))


def test_young_groups_are_not_taken_for_bad_ones_where_some_units_fail_early():
    random, part = np.random.default_rng(0), np.arange(10).repeat(1000)
    lives = np.where(
        random.random(10_000) < 0.05, random.exponential(40, 10_000), 1000 * random.weibull(4, 10_000)
    )
    stops, lower = np.where(part < 3, 200, 1200), lives // 50 * 50
    frame = pd.DataFrame({"part": part, "lower": np.minimum(lower, stops)})
    result = frame.assign(upper=np.where(lives < stops, lower + 50, np.inf)).life.rank_groups("part")
    assert not result["worse"].any() and result["expected"].sum() == approx((lives < stops).sum())
    assert result["estimate"].tolist() == approx([1] * 10, abs=0.3)


@pytest.mark.parametrize("inspected", [False, True])
def test_old_groups_are_not_taken_for_bad_ones(inspected):
    random, false, found = np.random.default_rng(0), [], []
    for _ in range(25):
        part = np.arange(100).repeat(40)
        lives = 2000 * random.weibull(2.5, 4000) / np.where(part < 5, 2, 1)
        stops = 250.0 * random.integers(2, 8, 100)[part]
        lower, upper = (lives // 250 * 250, lives // 250 * 250 + 250) if inspected else (lives, lives)
        frame = pd.DataFrame(
            {"part": part, "lower": np.minimum(lower, stops), "upper": np.where(lives < stops, upper, np.inf)}
        )
        marked = frame.life.rank_groups("part", fdr=0.1).query("worse")["part"]
        false.append((marked >= 5).sum() / max(len(marked), 1))
        found.append((marked < 5).sum() / 5)
    assert np.mean(false) < 0.1 and np.mean(found) > 0.7


def test_a_group_that_left_before_any_failure_is_last_and_untested():
    frame = pd.DataFrame({"lot": list("aabbc"), "hours": [1, 1, 5, 9, 7], "failed": [0, 0, 1, 0, 1]})
    with pytest.warns(lifedata.FitWarning, match="1 of 3 groups"):
        last = frame.life.rank_groups("lot").iloc[-1]
    assert last[["lot", "status", "worse", "expected"]].tolist() == ["a", "not_applicable", False, 0]
    assert last[["estimate", "conf_low", "p_value", "q_value"]].isna().all()


TOTALS = {"exposure": "hours", "failures": "removals"}


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"lot": "a", "hours": [1, 2]}, {}, "at least two groups"),
        ({"hours": [1, 2], "failed": 0}, {}, "no group is worse"),
        ({"hours": [1, 2]}, {"fdr": 5}, "fdr must be a share"),
        ({"hours": [0, 2], "removals": 1}, TOTALS, "failures but no time in operation"),
    ],
)
def test_refusals(columns, options, words):
    with pytest.raises((ValueError, lifedata.FitError), match=words):
        pd.DataFrame({"lot": ["a", "b"]} | columns).life.rank_groups("lot", **options)


def records_of(frame):
    return frame.life.fitted("exponential")._selection.fit.records


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("late", [False, True])
def test_each_row_meets_the_hazard_of_the_ages_at_which_it_was_at_risk(counted, late):
    ages = np.array([0, 0, 0.2, 0.3, 0.5, 0.5, 0.7, 0.9, 2])
    failed = np.array([1, 0, 1, 0, 1, 0, 1, 0, 1], bool)
    entry = late * np.array([0, 0, 0, 0.1, 0.2, 0, 0.6, 0.4, 0])
    count = 1 + counted * (np.arange(9) % 3)
    steps = ages[failed][:, None]
    entered = (entry < steps) | (entry == 0)
    at_risk = count * (entered & (steps <= ages) & (failed | (ages > 0)))
    frame = pd.DataFrame({"hours": ages, "failed": failed, "count": count, "entry": entry})
    assert hazard_met_by_rows(records_of(frame)) == approx(count[failed] / at_risk.sum(axis=1) @ at_risk)


def test_inspected_rows_meet_the_same_hazard_whether_counted_or_repeated():
    frame = pd.DataFrame({"lower": [0, 1, 1, 2.0], "upper": [1, 2, np.inf, np.inf], "count": [2, 3, 1, 4]})
    places = np.arange(4).repeat(frame["count"])
    repeated = frame.iloc[places].drop(columns="count").reset_index(drop=True)
    with np.errstate(invalid="ignore"):
        counted, single = (hazard_met_by_rows(records_of(own)) for own in (frame, repeated))
    assert np.bincount(places, single) == approx(counted)


def test_each_units_slope_runs_from_its_own_first_reading_to_its_last():
    time, value = np.array([[0, 1, 4, 2, 4, 1, 2, 6], [1, 9, 3, 5, 1, 10, 0, 25]], float)
    readings = SimpleNamespace(unit_offsets=np.array([0, 3, 5, 8]), time=time, value=value)
    assert _slopes(readings).tolist() == [0.5, -2, 3]


def test_a_unit_that_fails_at_its_entry_age_is_one_of_those_at_risk():
    frame = pd.DataFrame({"lot": list("abb"), "hours": [7, 9, 20], "failed": [1, 0, 1], "entry": [7, 0, 0]})
    expected = frame.life.rank_groups("lot").set_index("lot")["expected"]
    assert expected[["a", "b"]].tolist() == pytest.approx([1 / 3, 2 / 3 + 1])
