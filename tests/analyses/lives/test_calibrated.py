"""Calibrated bounds against exact small-sample theory, and what must not change them."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, series, weibull_records
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

from lifedata import _progress

BOUNDS = ["conf_low", "conf_high"]
FIVE = np.array([410.0, 620, 700, 1130, 1900])


def test_lognormal_bounds_miss_as_often_as_the_exact_ones():
    """Each simulated bound, put into the exact law of its pivot, has a tail of 5% within simulation error."""
    logs, options = np.log(FIVE), {"dist": "lognormal", "bounds": "calibrated", "simulations": 40_000}
    mean, sd, life = logs.mean(), logs.std(ddof=1), series(FIVE).life
    mu, sigma = life.fit(**options)[BOUNDS].to_numpy()
    b10 = np.log(life.b_life(10, **options)[BOUNDS].to_numpy()[0])
    scores = stats.norm.ppf(life.reliability(300, **options)[BOUNDS].to_numpy()[0])
    for tails in (
        stats.t.sf((mean - mu) / sd * 5**0.5, 4),
        stats.chi2.sf(4 * sd**2 / sigma**2, 4),
        stats.nct.sf((mean - b10) / sd * 5**0.5, 4, stats.norm.ppf(0.9) * 5**0.5),
        stats.nct.sf((mean - np.log(300)) / sd * 5**0.5, 4, scores * 5**0.5),
    ):
        assert tails == approx([0.05, 0.95], abs=0.004)


def test_failure_stopped_exponential_matches_chi_square():
    records = series([30, 80, 150], [(150, 17)])
    rate = records.life.fit("exponential", bounds="calibrated", simulations=40_000)[BOUNDS].to_numpy()[0]
    assert stats.chi2.cdf(2 * rate * (260 + 17 * 150), 6) == approx([0.05, 0.95], abs=0.004)


def lower_bounds_hold(samples, simulations, seed):
    """30 units enter at staggered times, and about 5 fail."""
    rng = np.random.default_rng(seed)
    lives, stops = rng.weibull(1.8, 30 * samples), rng.uniform(0, 0.72, 30 * samples)
    records = pd.DataFrame({"hours": np.minimum(lives, stops), "failed": lives < stops})
    result = records.assign(g=records.index // 30).life.b_life(
        10, by="g", confidence=0.95, sides="lower", bounds="calibrated", simulations=simulations, seed=seed
    )
    return result.query("status == 'ok'")["conf_low"] <= (-np.log(0.9)) ** (1 / 1.8)


@pytest.mark.filterwarnings("ignore::lifedata.FitWarning")
@pytest.mark.parametrize(("batches", "margin"), [(3, 0.04), pytest.param(20, 0.015, marks=pytest.mark.slow)])
def test_coverage_with_staggered_entry(batches, margin):
    held = pd.concat([lower_bounds_hold(100, 199, seed) for seed in range(batches)])
    assert held.mean() == approx(0.95, abs=margin)


@pytest.mark.parametrize("censoring", CENSORINGS)
def test_row_order_counts_other_groups_and_the_unit_change_nothing(censoring):
    options = {"bounds": "calibrated", "simulations": 199}
    counted = weibull_records(2, censoring, size=14).assign(count=lambda df: 1 + df.index % 2)
    alone = counted.life.b_life(10, **options)[BOUNDS]
    changed = counted.loc[counted.index.repeat(counted["count"])].assign(count=1, g=1)
    changed[["lower", "upper", "entry"]] *= 3600
    frame = pd.concat([weibull_records(3, "complete", size=21).assign(g=0), changed]).sample(
        frac=1, random_state=0
    )
    together = frame.life.b_life(10, by="g", **options)[BOUNDS]
    assert together.iloc[1].to_numpy() / 3600 == approx(alone.iloc[0].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("dist", ["gamma", "weibull3", "normal", "loglogistic"])
def test_with_many_failures_they_come_near_the_likelihood_ratio_bounds(dist):
    life = series(500 + 1000 * stats.weibull_min.ppf((np.arange(150) + 0.5) / 150, 2.5)).life
    usual, calibrated = life.b_life(50, dist), life.b_life(50, dist, bounds="calibrated", simulations=599)
    assert calibrated[BOUNDS].to_numpy() == approx(usual[BOUNDS].to_numpy(), abs=0.3 * usual["std_error"][0])


def test_the_seed_is_fixed_and_can_be_changed():
    first, again, other = (
        series(FIVE).life.b_life(10, bounds="calibrated", **seed) for seed in ({}, {}, {"seed": 7})
    )
    assert_frame_equal(first, again)
    assert first["conf_low"][0] != other["conf_low"][0]
    assert (first["bounds"][0], first["note"][0]) == ("calibrated", "")


def test_a_stated_schedule_must_agree_with_the_intervals():
    records = pd.DataFrame(
        {"lower": [0, 100, 200, 300], "upper": [100, 200, 300, None], "count": [1, 2, 4, 9]}
    )
    options = {"bounds": "calibrated", "simulations": 199}
    stated = records.life.b_life(10, inspections=[100, 200, 300], **options)
    assert_frame_equal(stated, records.life.b_life(10, **options))
    with pytest.raises(ValueError, match="spans"):
        records.life.b_life(10, inspections=[150], **options)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    series(FIVE).life.b_life(10, bounds="calibrated")
    assert ("Calibrating bounds" in stream.getvalue()) == terminal
