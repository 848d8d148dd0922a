"""Bounds along a curve, and the fleets that are simulated for them. All the records are made up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracle import series
from pytest import approx

import lifedata
from lifedata._options import Level
from lifedata.analyses.common import bands, questions
from lifedata.analyses.common.fit import Conditions
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.simulating import Observation, _thinned
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.bounds.answers import METHODS
from lifedata.inference.laws.names import law_named
from lifedata.records import read_records

each = pytest.mark.parametrize
AUTO = Request(Level(0.8), "auto")


def fit_of(*sizes, **columns):
    lot = np.arange(len(sizes)).repeat(sizes)
    frame = pd.DataFrame({"lot": lot, "hours": 5 + 100 * np.random.default_rng(0).weibull(2, len(lot))})
    return FamilyFit(read_records(frame.assign(failed=1, **columns), {"by": "lot"}), law_named("weibull"))


@each(
    ("sizes", "bounds", "methods"),
    [
        ([5000], "auto", ["lr"]),
        ([5001], "auto", ["wald"]),
        ([5001], "lr", ["lr"]),
        ([5001, 30], "auto", ["lr", "posterior"]),
    ],
)
@np.errstate(all="ignore")
def test_an_unasked_band_of_over_5000_rows_is_a_wald_band(sizes, bounds, methods):
    found = bands.band(fit_of(*sizes), questions.b_life(10), replace(AUTO, bounds=bounds), Conditions())
    assert [METHODS[own] for own in found.method[:, 0]] == methods


@np.errstate(all="ignore")
def test_a_band_is_the_likelihood_ratio_band_stretched_as_at_four_calibrated_points():
    fit, percents, points = fit_of(8, entry=1.0), np.linspace(2, 98, 17), [2, 6, 10, 14]
    found = bands.band(fit, questions.b_life(percents), AUTO, Conditions())
    plain = fit.answers(questions.b_life(percents), replace(AUTO, bounds="lr"), Conditions())
    exact = fit.answers(questions.b_life(percents[points]), replace(AUTO, simulations=250), Conditions())
    assert set(found.method[0]) == set(exact.method[0]) == {METHODS.index("calibrated")}
    for side in ("low", "high"):
        reach, lr, calibrated = (
            np.log(getattr(own, side) / own.estimate)[0] for own in (found, plain, exact)
        )
        assert reach == approx(lr * np.interp(range(17), points, calibrated / lr[points]), rel=1e-4)


def test_an_unknown_stretch_is_none_and_an_endless_one_is_a_hundredfold():
    found = bands._between(np.array([0, 2, 3, 4, 5]), np.array([np.nan, 3, np.inf, -1, 500]), 7)
    assert found.tolist() == [1, 2, 3, 100, 0, 100, 100]


@each("ages", [1000, 1001, 20_000])
def test_run_outs_at_over_a_thousand_ages_are_gathered_in_classes_that_narrow_with_age(ages):
    running = np.random.default_rng(0).permutation(ages) + 1.0
    lower, upper = np.r_[7, running, 0.5, 9], np.r_[7, np.inf + running, np.inf, 11]
    count = np.r_[3, np.full(ages, 2), 0, 4]
    kept, found = _thinned(lower, upper, count)
    if ages == 1000:
        assert (kept.tolist(), found.tolist()) == ([*range(1003)], count.tolist())
        return
    assert (lower[kept[:2]].tolist(), found[:2].tolist()) == ([7, 9], [3, 4])
    edges = sorted({round(ages * np.sin(np.pi * k / 400)) for k in range(201)})
    classes = np.split(np.sort(running), edges[1:-1])
    assert found[2:].tolist() == [2 * len(own) for own in classes]
    assert lower[kept[2:]].tolist() == [own[len(own) // 2] for own in classes]


@each(
    ("schedule", "count", "entry", "refused"),
    [
        ([10, 20], 1, 0, False),
        ([10 + 1e-11, 20 - 1e-11], 1, 0, False),
        ([10.001, 20], 1, 0, True),
        ([10, 19.999], 1, 0, True),
        ([10, 15, 20], 0, 0, False),
        ([10, 15, 20], 1, 15, False),
    ],
)
def test_no_interval_may_span_an_inspection(schedule, count, entry, refused):
    rows = {"lower": [0, 0 if entry else 10, 5], "upper": [10, 20, np.inf], "count": [2, count, 3]}
    records = read_records(pd.DataFrame(rows | {"entry": [0, entry, 0]}), {})
    if refused:
        with pytest.raises(lifedata.DataError, match="spans"):
            Observation.of(records, schedule)
    else:
        assert Observation.of(records, schedule[::-1]).schedule.tolist() == schedule
    with pytest.raises(lifedata.DataError, match="have none"):
        Observation.of(read_records(series([3, 4], [5]), {}), schedule)
