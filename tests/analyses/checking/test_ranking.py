"""Ranking groups against the fleet. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifedata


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
