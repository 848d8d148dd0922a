"""Forecasts against published figures and algebra."""

import numpy as np
import pandas as pd
from oracle import series
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata
from lifedata._options import Level
from lifedata.analyses.fleet.counting import Counts


def test_published_figures(public_data):
    assert public_data("bearing_cage").life.forecast(300)["estimate"][0] == approx(5.058, abs=5e-4)


def test_a_forecast_with_known_parameters_is_binomial():
    known = {"fixed": {"scale": 1000, "shape": 2}, "unit_cost": 3}
    row = series([50], [(300, 400)]).life.forecast(200, **known).iloc[0]
    count = stats.binom(400, -np.expm1(0.09 - 0.25))
    assert [row.estimate, row.std_error, row.conf_low, row.cost_high] == approx(
        [count.mean(), count.std(), count.ppf(0.05), 3 * count.ppf(0.95)]
    )
    row = (
        series([50], [(300, 400), (450, 9)])
        .life.forecast(200, warranty=400, shipments={100: 50, 900: 7}, **known)
        .iloc[0]
    )
    assert [row.estimate, row.at_risk] == approx([-400 * np.expm1(0.09 - 0.16) - 50 * np.expm1(-0.01), 450])


def test_a_forecast_carries_the_uncertainty_of_the_rate():
    row = series(np.arange(1, 13), [(100, 10**6)]).life.forecast(300, "exponential").iloc[0]
    assert [row.conf_low, row.conf_high] == approx(stats.nbinom.interval(0.9, 12.33, 0.25), abs=1)


def test_forecasts_from_dates_by_group_equal_separate_ones():
    sales, options = lifedata.datasets.load("simulated_returns"), {"as_of": "2024-12-31"}
    apart = [part.life.forecast([90, 365], **options) for _, part in sales.groupby("supplier")]
    together = sales.life.forecast([90, 365], by="supplier", **options).drop(columns="supplier")
    assert_frame_equal(together, pd.concat(apart, ignore_index=True), rtol=1e-3)


def test_counts_that_are_moved_keep_the_spread_of_a_binomial():
    """Forty like units, each with the chance 0.25 and then 0.6."""
    counts = Counts(np.array([10.0]), np.array([40.0]), np.full((1, 50), 10.0), np.full((1, 50), 2.5))
    _, spread, low, high = counts.with_means(np.full((1, 50), 24.0)).figures(Level(0.9, "two"))
    law = stats.binom(40, 0.6)
    assert [spread[0], low[0], high[0]] == approx([law.std(), *law.ppf([0.05, 0.95])])
