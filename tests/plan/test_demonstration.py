"""Demonstration plans against checked answers, their own inverses and simulated tests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from lifedata import plan

LAWS = {
    "shape": (1.5, lambda r: stats.weibull_min(1.5, scale=(-np.log(r)) ** (-1 / 1.5))),
    "log10_sd": (0.3, lambda r: stats.lognorm(0.3 * np.log(10), scale=10 ** (0.3 * stats.norm.ppf(r)))),
    "cv": (0.3, lambda r: stats.norm(*np.array([1, 0.3]) / (1 - 0.3 * stats.norm.ppf(r)))),
}


def test_checked_answers():
    assert plan.demonstration(reliability=[0.9, 0.95, 0.99], confidence=0.9)["units"].tolist() == [
        22,
        45,
        230,
    ]
    assert plan.demonstration(reliability=0.95, confidence=0.9, shape=1.5, test_lives=2)["units"][0] == 16
    assert plan.mtbf_demonstration(mtbf=200, confidence=0.8)["total_time"][0] == approx(321.888, abs=5e-4)
    shown = [
        plan.demonstration(units=3, failures=1, confidence=0.9),
        plan.demonstration(units=10, confidence=0.7),
        plan.demonstration(units=5, test_lives=3, log10_sd=0.3, confidence=0.8),
        plan.demonstration(units=2, margin=10, margin_sd=6, confidence=0.7),
        plan.demonstration(units=2, test_lives=3, log10_sd=0.3, confidence=0.7),
    ]
    bounds = [frame["reliability"][0] for frame in shown]
    assert bounds == approx([0.195800, 0.886568, 0.985647, 0.962997, 0.956396], abs=5e-7)
    assert plan.machine_bound(tested=bounds[3:])["reliability"][0] == approx(0.956396, abs=5e-7)
    assert plan.machine_bound(tested=[0.9, 0.95], calculated=[0.99, 0.5])["reliability"][0] == approx(0.4455)
    exact = plan.binomial_bounds(units=100, failures=[20, 0, 100])[["conf_low", "conf_high"]].to_numpy()
    assert exact.ravel() == approx([0.722800, 0.863339, 0.05**0.01, 1, 0, 1 - 0.05**0.01], abs=5e-7)


@given(
    st.floats(0.6, 0.995),
    st.floats(0.5, 0.99),
    st.integers(0, 5),
    st.floats(0.8, 3),
    st.sampled_from(list(LAWS)),
)
def test_each_unknown_inverts_the_others(reliability, confidence, failures, lives, law):
    known = {"failures": failures, law: LAWS[law][0], "acceleration": 1.1}
    row = plan.demonstration(reliability=reliability, confidence=confidence, test_lives=lives, **known).iloc[
        0
    ]
    chance = LAWS[law][1](reliability).cdf(1.1 * lives)
    assert row.true_consumer_risk == approx(stats.binom.cdf(failures, row.units, chance))
    assert (
        row.true_consumer_risk
        <= 1 - confidence + 1e-12
        < stats.binom.cdf(failures, row.units - 1, chance) + 1e-12
    )
    if row.true_consumer_risk > 1e-4:
        exact = {"units": row.units, "reliability": reliability, "test_lives": lives}
        exact["confidence"] = 1 - row.true_consumer_risk
        for name in ("reliability", "test_lives", "confidence"):
            assert plan.demonstration(**exact | {name: None}, **known)[name][0] == approx(exact[name])


@pytest.mark.parametrize("law", LAWS)
def test_simulated_tests_pass_as_often_as_stated(law):
    value, life = LAWS[law]
    row = plan.demonstration(
        reliability=0.9,
        confidence=0.9,
        failures=1,
        life=100,
        duration=150,
        true_reliability=0.97,
        **{law: value},
    ).iloc[0]
    for reliability, stated in ((0.9, row.true_consumer_risk), (0.97, row.pass_probability)):
        lives = life(reliability).rvs((40_000, row.units), random_state=0)
        assert ((lives < 1.5).sum(axis=1) <= 1).mean() == approx(stated, abs=0.008)
    assert plan.operating_characteristic(row, 0.97)["accept_probability"][0] == approx(row.pass_probability)


def test_mtbf_demonstration_solves_each_unknown():
    row = plan.mtbf_demonstration(mtbf=200, confidence=0.9, failures=2, duration=100, acceleration=2).iloc[0]
    assert (row.units, row.total_time) == (np.ceil(stats.chi2.ppf(0.9, 6) / 2), 600)
    assert row.true_consumer_risk == approx(stats.poisson.cdf(2, 6))
    assert plan.mtbf_demonstration(mtbf=200, units=6, duration=200, failures=2)["confidence"][0] == approx(
        stats.poisson.sf(2, 6)
    )
    assert plan.mtbf_demonstration(total_time=1800, failures=4, confidence=0.8)["mtbf"][0] == approx(
        267.818, abs=5e-4
    )


def test_lists_give_every_combination():
    result = plan.demonstration(reliability=[0.9, 0.99], confidence=0.9, failures=[0, 1, 2])
    assert result["units"].tolist() == [22, 38, 52, 230, 388, 531]
    assert result.dtypes.equals(plan.demonstration(units=5, confidence=0.8, shape=2, test_lives=2).dtypes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reliability": 0.9, "confidence": 90}, "confidence=0.9"),
        ({"reliability": 0.9}, "units and confidence are missing"),
        ({"reliability": 0.9, "confidence": 0.9, "units": 5, "test_lives": 2, "shape": 2}, "all were given"),
        ({"reliability": 0.9, "confidence": 0.9, "units": 5}, "scatter of life"),
        ({"reliability": 0.9, "confidence": 0.9, "test_lives": 2, "shape": 2, "cv": 0.3}, "only one"),
        ({"reliability": 0.999, "confidence": 0.9, "test_lives": 2, "cv": 0.4}, "age 0"),
        ({"units": 3, "failures": 3, "confidence": 0.9}, "too many failures"),
        ({"units": 2.5, "confidence": 0.9}, "whole number"),
        ({"units": 2, "confidence": 0.9, "margin": 3}, "margin_sd"),
    ],
)
def test_impossible_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        plan.demonstration(**arguments)


@pytest.mark.parametrize("name", LAWS)
def test_the_target_is_restated_as_a_b_life_and_a_mean_life(name):
    value, law = LAWS[name]
    found = plan.demonstration(
        reliability=0.8, confidence=0.9, life=500, units=[10, 11, 18], failures=None, **{name: value}
    )
    # 0.8 ** 10 is just above the risk of 0.1, and 18 is the least that allows a failure.
    assert found["failures"].fillna(-1).tolist() == [-1, 0, 1]
    assert found["note"].ne("").tolist() == [True, False, False]
    assert found["true_consumer_risk"].tolist() == approx(
        [np.nan, 0.8**11, stats.binom.cdf(1, 18, 0.2)], nan_ok=True
    )
    assert found[["life", "b_life", "duration", "percent", "mean_life"]].to_numpy() == approx(
        np.tile([500, 500, 500, 20, 500 * law(0.8).mean()], (3, 1))
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"true_reliability": [0.99, 0.9]}, "better than the target"),
        ({"true_reliability": [0.85, 0.99]}, "better than the target"),
        ({"true_reliability": [0.99] * 1001}, "over 1,000 combinations"),
        ({"true_reliability": [0.9999, 0.901], "units": 2, "shape": 2}, "So few units"),
    ],
)
def test_one_row_that_cannot_meet_the_producers_risk_refuses_the_call(options, words):
    with pytest.raises(ValueError, match=words):
        plan.demonstration(reliability=0.9, confidence=0.9, producer_risk=0.1, **options)


@pytest.mark.parametrize(("share", "units"), [(1 + 1e-9, 4), (1 - 1e-13, 4), (1, 4), (1 - 1e-9, 5)])
def test_a_total_time_that_fills_whole_units_needs_no_further_one(share, units):
    duration = 100 * np.log(10) / 4 * share
    found = plan.mtbf_demonstration(mtbf=100, confidence=0.9, duration=duration).iloc[0]
    assert (found.units, found.total_time) == (units, approx(units * duration))


def test_every_unit_of_a_finished_test_may_have_failed_but_no_more():
    found = plan.binomial_bounds(units=4, failures=4).iloc[0]
    assert (found.estimate, found.conf_low, found.conf_high) == (0, 0, approx(1 - 0.05**0.25))
    with pytest.raises(ValueError, match="too many failures"):
        plan.binomial_bounds(units=4, failures=[0, 5])
