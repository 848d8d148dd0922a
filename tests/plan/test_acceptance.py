"""Acceptance plans against checked answers, exhaustive search and simulated tests."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from lifedata import plan

RISKS = ["true_producer_risk", "true_consumer_risk"]
MTBF = {"good": 400, "bad": 200, "producer_risk": 0.2, "consumer_risk": 0.2}


def test_checked_answers():
    assert plan.acceptance(good=0.95, bad=0.8).iloc[0, :4].tolist() == approx(
        [32, 3, 0.07381, 0.09309], abs=5e-6
    )
    assert plan.mtbf_acceptance(**MTBF).iloc[0, :2].tolist() == approx([9.07539 * 200, 6], rel=1e-6)
    assert plan.sequential_mtbf(**MTBF).iloc[0, :3].tolist() == approx([554.518, -554.518, 277.259], abs=5e-4)
    curve = plan.operating_characteristic(plan.two_stage(first_time=2, second_time=4), [1, 4])
    assert curve["accept_probability"].tolist() == approx([0.171967, 0.790470], abs=5e-7)
    repairs = pd.concat(
        plan.repair_acceptance(good=0.5, bad=1, producer_risk=r, consumer_risk=r) for r in (0.05, 0.1, 0.2)
    )
    assert repairs["repairs"].tolist() == [23, 15, 7]
    assert repairs["total_time"].tolist() == approx([15.7195, 10.2996, 4.7337], abs=5e-5)


def test_no_smaller_pass_fail_plan_meets_both_risks():
    for row in plan.acceptance(good=[0.9, 0.99], bad=[0.5, 0.8], producer_risk=[0.03, 0.2]).itertuples():
        units, allowed = np.arange(1, row.units + 1)[:, None], np.arange(row.units)
        meets = stats.binom.sf(allowed, units, 1 - row.good) <= row.producer_risk
        meets &= stats.binom.cdf(allowed, units, 1 - row.bad) <= row.consumer_risk
        assert np.argwhere(meets)[0].tolist() == [row.units - 1, row.allowed_failures]


PLANS = {
    "fixed": lambda: plan.acceptance(good=0.95, bad=0.8),
    "fixed time": lambda: plan.mtbf_acceptance(**MTBF),
    "sequential time": lambda: plan.sequential_mtbf(**MTBF),
    "truncated time": lambda: plan.sequential_mtbf(**MTBF, max_time=1500),
    "sequential": lambda: plan.sequential(good=0.95, bad=0.8, producer_risk=0.05),
    "truncated": lambda: plan.sequential(good=0.95, bad=0.8, max_units=35),
    "two stages": lambda: plan.two_stage(
        first_time=800,
        second_time=1900,
        first_allowed=1,
        first_reject=5,
        allowed_failures=6,
        good=400,
        bad=200,
    ),
}


def simulated_tests(row, truth, size):
    """The exposure at each failure, whether the test is accepted, and when it stops."""
    rng, rule = np.random.default_rng(0), plan.decision_table(row, failures=80)
    gaps = rng.geometric(1 - truth, (size, 80)) if truth < 1 else rng.exponential(truth, (size, 80))
    times, accept, reject = gaps.cumsum(axis=1), rule["accept_at"].to_numpy(), rule["reject_by"].to_numpy()
    accepted_at = np.where(times > accept[:-1], accept[:-1], np.inf).min(axis=1)
    rejected_at = np.where(times <= reject[1:], times, np.inf).min(axis=1)
    return times, accepted_at < rejected_at, np.minimum(accepted_at, rejected_at)


@pytest.mark.parametrize("name", PLANS)
def test_simulated_tests_have_the_stated_risks_and_length(name):
    row = pd.read_csv(io.StringIO(PLANS[name]().to_csv(index=False))).iloc[0]
    curve = plan.operating_characteristic(row, [row.good, row.bad])
    assert curve["accept_probability"].tolist() == approx(
        [1 - row.true_producer_risk, row.true_consumer_risk]
    )
    for point in curve.itertuples():
        times, accepted, stop = simulated_tests(row, point.truth, 40_000)
        assert accepted.mean() == approx(point.accept_probability, abs=0.007)
        assert stop.mean() == approx(point.expected_exposure, rel=0.015)
        for test in range(10):
            last = plan.decide(row, times[test], now=times[test, -1]).iloc[-1]
            assert (last.decision == "accept", last.exposure) == (accepted[test], stop[test])
    assert plan.operating_characteristic(row)["accept_probability"].is_monotonic_increasing


def test_simulated_repairs_have_the_stated_risks():
    row = plan.repair_acceptance(good=1, bad=2).iloc[0]
    totals = np.random.default_rng(0).exponential(1, (40_000, row.repairs)).sum(axis=1)
    assert [(totals > row.total_time).mean(), (2 * totals <= row.total_time).mean()] == approx(
        row[RISKS].tolist(), abs=0.005
    )
    curve = plan.operating_characteristic(row, 2)
    assert curve["expected_exposure"][0] == approx(np.minimum(2 * totals, row.total_time).mean(), rel=0.002)


def test_a_running_test():
    sequential = plan.sequential_mtbf(**MTBF)
    assert plan.decide(sequential, now=100).iloc[0].tolist() == [
        100,
        0,
        "continue",
        approx(554.518, abs=1e-3),
    ]
    assert plan.decide(sequential, [130], now=900)["decision"].tolist() == ["continue", "accept"]
    assert plan.decide(sequential, [50, 90, 270, 400], now=900)["decision"].tolist() == [
        "continue",
        "continue",
        "reject",
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan.acceptance(good=0.8, bad=0.95), "good must be above"),
        (lambda: plan.acceptance(good=95, bad=80), "good=0.95"),
        (lambda: plan.mtbf_acceptance(good=2, bad=1, producer_risk=0.9, consumer_risk=0.9), "wrong decision"),
        (lambda: plan.repair_acceptance(good=2, bad=1), "good must be below"),
        (lambda: plan.two_stage(first_time=2, second_time=2), "from the start"),
        (lambda: plan.decide(plan.sequential_mtbf(**MTBF), [300], now=200), "no less"),
        (lambda: plan.decision_table(plan.mtbf_acceptance(good=[2, 3], bad=1)), "Choose one"),
    ],
)
def test_impossible_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("good", "bad", "producer", "consumer"),
    [
        (0.9, 0.7, 0.05, 0.2),
        *[(0.5, bad, 0.1, 0.1) for bad in (0.4700, 0.4707, 0.4708, 0.4709, 0.4710, 0.4737, 0.4738, 0.48)],
        (0.9, 0.893, 0.05, 0.2),
        (0.9, 0.893, 0.2, 0.05),
        (0.1, 0.085, 0.02, 0.3),
        (0.02, 0.012, 0.1, 0.1),
    ],
)
def test_a_plan_with_about_a_thousand_failures_or_more_is_still_the_least(good, bad, producer, consumer):
    allowed = np.arange(2600)
    # A bad lot passes if its failure number c + 1 comes after the last unit.
    units = allowed + 1 + stats.nbinom.isf(consumer, allowed + 1, 1 - bad)
    least = np.flatnonzero(stats.binom.sf(allowed, units, 1 - good) <= producer)[0]
    found = plan.acceptance(good=good, bad=bad, producer_risk=producer, consumer_risk=consumer).iloc[0]
    assert (found.units, found.allowed_failures) == (units[least], least)
    assert found[RISKS].tolist() == approx(
        [stats.binom.sf(least, units[least], 1 - good), stats.binom.cdf(least, units[least], 1 - bad)]
    )


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize(("share", "more"), [(1 - 1e-13, 0), (1 - 1e-9, 1)])
def test_a_producers_risk_that_is_met_but_for_rounding_needs_no_longer_test(count, share, more):
    risk = stats.gamma.sf(3 * stats.gamma.ppf(0.2, count), count) * share
    repairs = plan.repair_acceptance(good=1, bad=3, producer_risk=risk, consumer_risk=0.2)
    assert repairs["repairs"].item() == count + more
    risk = stats.gamma.cdf(stats.gamma.isf(0.2, count) / 3, count) * share
    timed = plan.mtbf_acceptance(good=3, bad=1, producer_risk=risk, consumer_risk=0.2)
    assert timed["allowed_failures"].item() == count - 1 + more
    units = count + stats.nbinom.isf(0.2, count, 0.4)
    risk = stats.binom.sf(count - 1, units, 0.15) * share
    counted = plan.acceptance(good=0.85, bad=0.6, producer_risk=risk, consumer_risk=0.2)
    assert (counted["allowed_failures"].item() > count - 1) == more
