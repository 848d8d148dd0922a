"""Simulated samples follow the law and are observed as the data were."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from lifedata.inference.laws.names import law_named
from lifedata.inference.simulation.design import FailureStopped, infer_design
from lifedata.inference.simulation.replicates import join, simulate

TRUTH = stats.weibull_min(2, scale=100)
SAMPLES = 4000
INF = np.inf


def simulated(rows):
    lower, upper, count, entry = np.array(rows, dtype=float).T
    theta = np.array([0.0, np.log(2), np.log(100)])
    with np.errstate(all="ignore"):
        design = infer_design(lower, upper, count, entry)
        return design, join(
            list(simulate(law_named("weibull"), theta, design, SAMPLES, 0, at_once=100))
        ).sample


def test_a_test_stopped_at_a_failure_stops_there_again():
    design, sample = simulated([(10, 10, 1, 0), (25, 25, 1, 0), (30, 30, 1, 0), (30, INF, 17, 0)])
    assert isinstance(design, FailureStopped)
    assert (set(sample.failures), set(sample.right.units)) == ({3}, {17})
    assert stats.kstest(TRUTH.cdf(sample.right.ages.time), stats.beta(3, 18).cdf).pvalue > 0.001


@pytest.mark.parametrize("entry", [0, 20])
def test_a_test_stopped_at_a_time_has_binomial_failures(entry):
    _, sample = simulated([(30, 30, 1, entry), (45, 45, 1, entry), (50, INF, 28, entry)])
    chance = 1 - TRUTH.sf(50) / TRUTH.sf(entry)
    assert set(sample.right.ages.time) == {50}
    assert [sample.failures.mean(), sample.failures.var()] == approx(stats.binom.stats(30, chance), rel=0.07)
    shares = (1 - TRUTH.sf(sample.exact.ages.time) / TRUTH.sf(entry)) / chance
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def test_a_failed_unit_draws_its_last_age_from_the_run_outs_beyond_it():
    _, sample = simulated([(10, INF, 50, 0), (20, 20, 100, 0), (40, INF, 30, 0), (80, INF, 10, 0)])
    expected = 50 * TRUTH.cdf(10) + 140 * (0.75 * TRUTH.cdf(40) + 0.25 * TRUTH.cdf(80))
    assert sample.failures.mean() == approx(expected, rel=0.02)


def test_inspections_that_found_nothing_are_inferred():
    _, sample = simulated([(20, 40, 2, 0), (60, 80, 3, 0), (100, INF, 15, 0)])
    assert set(sample.interval.upper.time) == {40, 60, 80, 100}
    assert sample.left.units.mean() == approx(20 * TRUTH.cdf(20), rel=0.06)


def test_units_inspected_once_keep_their_ages():
    _, sample = simulated([(0, 50, 2, 0), (50, INF, 8, 0), (0, 120, 7, 0), (120, INF, 3, 0)])
    assert not len(sample.interval)
    assert sample.failures.mean() == approx(10 * TRUTH.cdf([50, 120]).sum(), rel=0.01)


def test_a_billion_run_outs_cost_one_row():
    _, sample = simulated([(0.002, 0.002, 1, 0), (0.01, INF, 1e9, 0)])
    assert len(sample.right) == SAMPLES
    assert sample.failures.mean() == approx(10, rel=0.02)
