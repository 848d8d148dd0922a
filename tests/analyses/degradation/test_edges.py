"""Limits, bounds and notes of drifts on each side of their thresholds. All the figures are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from lifedata import DataError
from lifedata._options import Level
from lifedata.analyses.degradation import notes
from lifedata.analyses.degradation.options import Drawing, DriftModel
from lifedata.analyses.degradation.result_model import drift_model
from lifedata.analyses.degradation.summary import summaries
from lifedata.records.readings import read_readings

each = pytest.mark.parametrize


@each(
    ("level", "estimate", "bounds"),
    [
        (Level(0.8), None, [100, 900]),
        (Level(0.8), 50, [50, 900]),
        (Level(0.8), 950, [100, 950]),
        (Level(0.8, "lower"), 50, [50, 5000]),
        (Level(0.8, "upper"), 500, [-1, 800]),
        (Level(0.5, "lower"), 50, [500, 5000]),
        (Level(0.3, "lower"), 500, [700, 5000]),
    ],
)
def test_bounds_are_quantiles_of_the_draws_and_enclose_the_estimate_above_even_odds(level, estimate, bounds):
    given = None if estimate is None else np.array([estimate])
    found = Drawing(level, 999, 0).figures(given, np.arange(1.0, 1000)[None], -1, 5000)[:, 0]
    error = np.diff(np.ceil(999 * stats.norm.cdf([-1, 1])))[0] / 2
    assert found == approx([estimate or 500, error, *bounds])


@each(("level", "least"), [(Level(0.9), 100), (Level(0.9, "lower"), 50), (Level(0.2, "lower"), 25)])
def test_five_draws_must_lie_beyond_a_bound(level, least):
    assert Drawing(level, least, 0).simulations == least
    with pytest.raises(ValueError, match="simulations"):
        Drawing(level, least - 1, 0)


@each(
    ("asked", "outside"),
    [
        ((1, 5), False),
        ((2, 7), False),
        ((0.9, 6), True),
        ((2.1, 6), True),
        ((1, 4.9), True),
        ((1, 7.1), True),
    ],
)
def test_any_one_stress_outside_its_tested_range_is_noted(asked, outside):
    group = SimpleNamespace(fit=True, series=SimpleNamespace(stress=np.array([[1, 2], [7, 5], [0, 0]])))
    assert bool(notes.outside_the_stresses(group, np.array([*asked, 9]))) == outside


@each(
    ("rate", "limit", "refused"),
    [(-0.21, 15, True), (-0.19, 15, False), (0.21, 5, True), (0.19, 5, False), (1, (12, 15), True)],
)
def test_a_limit_is_on_the_wrong_side_if_the_mean_rate_leads_away_by_over_one_sd(rate, limit, refused):
    terms = {"start_mean": 10, "start_sd": 0.01, "rate_mean": rate, "rate_sd": 0.2, "correlation": 0}
    arguments = "linear", "normal", "none", terms | {"residual_sd": 0.1}, 0.0, limit
    if refused:
        with pytest.raises(DataError, match="wrong side"):
            drift_model(*arguments)
    else:
        expected = stats.norm.cdf((5 + 100 * abs(rate)) / np.hypot(0.01, 20))
        assert drift_model(*arguments).reliability(100) == approx(expected, rel=1e-4)


def test_a_destructive_group_does_not_cost_the_others_their_remaining_lives():
    random, hours = np.random.default_rng(0), np.tile([0.0, 10, 20, 30], 10)
    unit = np.r_[np.arange(5).repeat(4), 5 + np.arange(20)]
    values = random.normal(10, 0.3, 25)[unit] + random.normal(0.1, 0.01, 25)[unit] * hours
    frame = pd.DataFrame({"unit": unit, "hours": hours, "k": random.normal(values, 0.02), "lot": unit >= 5})
    readings = read_readings(frame, "unit", "hours", "k", "lot")
    repeated, destructive = summaries(readings, DriftModel("linear", limit=20), Level(0.9), 0, 10)
    assert len(repeated.remaining) == 5 and destructive.remaining is None
