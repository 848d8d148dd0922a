"""Logs of repairs that are small enough to work on paper. All are made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from lifedata._options import Level
from lifedata.analyses.repairs.counts import OPEN_ENDED, mcf_table
from lifedata.analyses.repairs.growth import growth_table
from lifedata.analyses.repairs.summary import summary
from lifedata.analyses.repairs.trend import trend_table
from lifedata.records.repairs import Histories

each = pytest.mark.parametrize
LEVEL = Level(0.9)


def histories(*units, grouped=False):
    """Each unit is a list of (begin, end, repairs)."""
    begin, time, events = np.concatenate(units).astype(float).T.copy()
    offsets, whole = np.cumsum([0, *map(len, units)]), np.array([0, len(units)])
    return Histories(begin, time, events, None, grouped, offsets, whole, pd.DataFrame(index=[0]), None)


@each(
    ("closed", "open_ended"),
    [([0], False), ([0, 0], True), ([0, 1], False), ([0, 0, 0], True), ([1, 1], False)],
)
def test_a_log_is_open_ended_if_it_has_several_units_and_closes_none(closed, open_ended):
    own = histories(*[[(0, 2 + k, 1), (2 + k, 9 + k, 1 - shut)] for k, shut in enumerate(closed)])
    for table in (mcf_table(own, [5], LEVEL), growth_table(own, None, LEVEL, None), trend_table(own)):
        assert (OPEN_ENDED in table["note"].iloc[-1]) == open_ended


@each("units", [4, 5])
@each("closed", [True, False])
def test_the_robust_trend_test_needs_five_units_with_repairs(units, closed):
    ages = np.array([1, 6, 7, 8, 9])[:units]
    found = trend_table(histories(*[[(0, age, 1), (age, 10, 1 - closed)] for age in ages]))
    usual, leads = "" if closed else OPEN_ENDED, ages - 5
    assert found["note"].tolist() == [
        usual,
        usual if units == 5 else "This needs 5 units with repairs.",
        usual,
    ]
    robust = leads.sum() / np.hypot.reduce(leads) if units == 5 else np.nan
    laplace, chi2 = leads.sum() / np.sqrt(units * 100 / 12), -2 * np.log(ages / 10).sum()
    assert found["statistic"].tolist() == approx([laplace, robust, chi2], nan_ok=True)
    expected = [*2 * stats.norm.sf([laplace, robust]), 2 * stats.chi2.cdf(chi2, 2 * units)]
    assert found["p_value"].tolist() == approx(expected, nan_ok=True)


def test_the_trend_of_counts_by_period_follows_from_the_multinomial_law():
    edges, counts = np.array([0, 2, 5, 10]), np.array([6, 3, 2])
    periods, shares = np.c_[edges[:-1], edges[1:]], np.diff(edges) / 10
    found = trend_table(histories(np.c_[periods, counts], grouped=True))
    logs = np.array([integrate.quad(np.log, *own / 10)[0] for own in periods]) / shares
    laplace, power = (
        counts @ (own - shares @ own) / np.sqrt(11 * shares @ (own - shares @ own) ** 2)
        for own in (periods.mean(axis=1), logs)
    )
    assert found["statistic"][[0, 2]].tolist() == approx([laplace, -2 * counts @ logs])
    assert found["p_value"][[0, 2]].tolist() == approx(2 * stats.norm.cdf([laplace, power]))
    assert found["direction"].tolist() == ["improving", "", "improving"]


@each("grouped", [False, True])
def test_a_growth_curve_maximises_the_poisson_likelihood_of_the_ages_watched(grouped):
    units = [(0, 2, 1), (2, 5, 2), (8, 11, 1), (11, 20, 0)], [(3, 7, 1), (7, 16, 2), (16, 18, 0)]
    begin, end, counts = np.concatenate(units).T

    def loss(shape):
        exposure = end**shape - begin**shape
        return -counts @ np.log((exposure if grouped else shape * end ** (shape - 1)) / exposure.sum())

    shape = optimize.minimize_scalar(loss, bounds=(0.1, 5), options={"xatol": 1e-9}).x
    scale = ((end**shape - begin**shape).sum() / 7) ** (1 / shape)
    found = growth_table(histories(*units, grouped=grouped), 12, LEVEL, None)
    assert found["estimate"].tolist() == approx(
        [scale, shape, scale**shape / shape / 12 ** (shape - 1)], 1e-5
    )


@each("repairs", [9, 10])
def test_growth_bounds_are_approximate_under_ten_repairs(repairs):
    found = growth_table(histories([(0, 2, 4), (2, 5, repairs - 4), (5, 9, 0)]), None, LEVEL, "wald")
    assert found["note"].str.contains("only approximate").tolist() == [repairs < 10] * 3


def test_the_units_at_risk_at_age_zero_in_a_gap_and_after_the_end():
    own = histories([(0, 2, 1), (2, 4, 0), (7, 9, 1)], [(0, 4, 0)], [(1, 3, 1), (3, 4, 0)])
    found = mcf_table(own, [0, 1, 2, 4, 5, 9, 10, np.inf], LEVEL)
    assert found["at_risk"].tolist() == [2, 2, 3, 3, 0, 1, 0, 0]
    expected = [0, 0, 1 / 3, 2 / 3, np.nan, 5 / 3, np.nan, np.nan]
    assert found["estimate"].tolist() == approx(expected, nan_ok=True)
    assert np.flatnonzero(found["status"] == "incomplete").tolist() == [5]


@each(("units", "oldest"), [(1, 10), (3, 10), (5, 10), (6, 20), (8, 40)])
def test_a_summary_has_five_even_ages_up_to_the_oldest_that_five_units_reached(units, oldest):
    own = histories(*[[(0, 0.5 + k, 1), (0.5 + k, 10 * (units - k), 0)] for k in range(units)])
    found = summary(own, 0, LEVEL)
    assert found.counts["time"].tolist() == approx(oldest * np.arange(1, 6) / 5)
    assert found.deciding_test.name == ("robust_laplace" if units >= 5 else "laplace")


def test_a_summary_of_counts_by_period_keeps_to_the_ends_of_periods():
    own = histories([(0, 1, 1), (1, 4, 2), (4, 5, 0), (5, 7, 1), (7, 10, 3)], grouped=True)
    assert summary(own, 0, LEVEL).counts["time"].tolist() == [4, 7, 10]


def compared(first, second, **options):
    """Each unit has its repairs at age 5, and is watched to age 10."""
    units = [(lot, count) for lot, counts in enumerate((first, second)) for count in counts]
    rows = [(k, lot, *row) for k, (lot, count) in enumerate(units) for row in ((5, count), (10, 0))]
    return pd.DataFrame(rows, columns=["unit", "lot", "days", "repairs"]).life.compare_mcf("lot", **options)


@each("reference", [0, 1])
def test_small_groups_are_compared_by_the_score_test_of_two_poisson_rates(reference):
    found = compared([1, 0, 1, 1], [1] * 5, reference=reference).iloc[0]
    score = (1 - 3 / 4) / np.sqrt(8 / 9 * (1 / 4 + 1 / 5))
    assert [found.statistic, found.p_value] == approx([score * (1 - 2 * reference), 2 * stats.norm.sf(score)])
    assert (found.bounds, found.time, found.estimate) == ("poisson", 10, approx(0.25 - reference / 2))


def test_groups_of_five_units_are_compared_by_welchs_test():
    first, second = [1, 0, 3, 1, 2], [4, 2, 7, 1, 3, 6]
    found, expected = compared(first, second).iloc[0], stats.ttest_ind(second, first, equal_var=False)
    assert [found.statistic, found.p_value] == approx([expected.statistic, expected.pvalue])
    assert (found.bounds, found.at_risk, found.reference_at_risk) == ("robust", 6, 5)


def test_a_log_with_no_repairs_is_counted_at_its_oldest_age():
    found = mcf_table(histories([(0, 4, 0)], [(0, 9, 0)], [(0, 6, 0)]), None, LEVEL)
    assert found[["time", "estimate", "at_risk"]].to_numpy().tolist() == [[9, 0, 1]]


def test_a_summary_of_periods_stops_at_the_last_end_that_all_of_a_few_units_reached():
    short, long = [(0, 3, 1), (3, 10, 2)], [(0, 3, 3), (3, 10, 0), (10, 20, 5)]
    found = summary(histories(short, long, grouped=True), 0, LEVEL).counts
    assert found[["time", "estimate"]].to_numpy() == approx(np.array([[3, 2], [10, 3]]))
