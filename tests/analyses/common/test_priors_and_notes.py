"""Priors as written, and the notes of fitted laws on each side of their limits. All records are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from oracle import series
from pytest import approx
from scipy import stats

import lifedata
from lifedata.analyses.common import notes, priors
from lifedata.analyses.common.life_models import model_named
from lifedata.analyses.common.samples import sample_of
from lifedata.inference.bounds.answers import METHODS
from lifedata.inference.laws.names import law_named
from lifedata.inference.posterior.priors import TABLE_SCORES, Prior
from lifedata.records import read_records

each = pytest.mark.parametrize


def tabulated(values, positive=False):
    return priors.working_prior("shape", {"quantiles": list(values)}, positive=positive).values


@each(("first", "last"), [(40, 280), (101, 320), (0, 219)])
def test_the_missing_tails_of_a_prior_go_on_straight(first, last):
    whole, places = 3 + TABLE_SCORES + np.exp(TABLE_SCORES / 3), np.arange(321)
    expected = whole.copy()
    for tail, pair in ((places < first, [first, first + 1]), (places > last, [last - 1, last])):
        expected[tail] = np.polyval(np.polyfit(pair, whole[pair], 1), places[tail])
    given = np.where((places < first) | (places > last), np.nan, whole)
    assert tabulated(given) == approx(expected)
    assert tabulated(np.exp(given), positive=True) == approx(expected)


@each(
    ("values", "positive", "refusal"),
    [
        (TABLE_SCORES.clip(-2.8, 8), False, "no spread"),
        (TABLE_SCORES.clip(-8, 2.8), False, "no spread"),
        (TABLE_SCORES.clip(-2.95, 2.95), False, None),
        (np.where(TABLE_SCORES > 2.82, np.inf, TABLE_SCORES), False, "no spread"),
        (TABLE_SCORES + 0.44 * (TABLE_SCORES > 1.01), False, None),  # a step of 9.8 times the usual 0.05
        (TABLE_SCORES + 0.46 * (TABLE_SCORES > 1.01), False, "a gap"),
        (TABLE_SCORES + 0.46 * (TABLE_SCORES > 1.01) + 0.1 * (TABLE_SCORES > 1.06), False, "a gap"),
        (TABLE_SCORES + 0.46 * (TABLE_SCORES > 1.01) + 0.1 * (TABLE_SCORES > 0.96), False, "a gap"),
        (TABLE_SCORES + 3.09, True, None),
        (TABLE_SCORES + 3.04, True, "about 0.1% of its weight at 0"),
        (TABLE_SCORES + 0.99, True, "about 15.9% of its weight at 0"),
    ],
)
def test_which_prior_laws_are_refused(values, positive, refusal):
    if refusal:
        with pytest.raises(ValueError, match=refusal):
            tabulated(values, positive)
    else:
        assert tabulated(values, positive)[160] == approx(np.log(values[160]) if positive else values[160])


def lost_at(p_value, *middles):
    return (stats.chi2.isf(p_value, len(middles)) - np.square(middles).sum()) / 2


@each(
    ("posteriors", "lost", "said"),
    [
        # Alone, a shift of 2.8 * sqrt(1 - width**2) is a conflict.
        ([(2.23, 0.6)], np.nan, []),
        ([(2.25, 0.6)], np.nan, ["prior on a"]),
        ([(-2.25, 0.6)], np.nan, ["prior on a"]),
        ([(0.88, 0.99)], np.nan, ["little of a"]),
        ([(0.89, 0.99)], np.nan, ["prior on a"]),
        ([(0, 0.89), (0, 0.91)], np.nan, ["little of b"]),
        ([(2, 0.5)], lost_at(0.0051, 2), []),
        ([(2, 0.5)], lost_at(0.0049, 2), ["prior on a"]),
        ([(1, 0.5), (-2, 0.5)], lost_at(0.0051, 1, 2), []),
        ([(1, 0.5), (-2, 0.5)], lost_at(0.0049, 1, 2), ["prior on b"]),
        ([(2.79, 0.5), (4, 0.5)], 0, ["prior on b"]),
        ([(2.81, 0.5), (4, 0.5)], 0, ["prior on a", "prior on b"]),
    ],
)
def test_when_the_data_contradict_a_prior_or_add_little_to_it(posteriors, lost, said):
    named = {
        term: (Prior.normal(5, 2), 5 + 2 * (middle + width * np.array([[-1], [0], [1]])))
        for term, (middle, width) in zip("ab", posteriors, strict=False)
    }
    note = priors.prior_notes(named, np.array([lost], float)).first()
    assert [own for own in ("prior on a", "prior on b", "little of a", "little of b") if own in note] == said


@each(
    ("found", "exact", "entry", "options", "noted"),
    [
        (5, 5, 0, {}, False),
        (6, 5, 0, {}, True),
        (0, 49, 1, {}, True),
        (0, 50, 1, {}, False),
        (0, 10, 0, {}, False),
        (6, 5, 0, {"medians": True}, False),
        (6, 5, 0, {"ok": False}, False),
        (6, 5, 0, {"method": "lr"}, False),
    ],
)
def test_posterior_bounds_warn_of_late_entry_and_of_failures_found_at_once(
    found, exact, entry, options, noted
):
    rows = {"lower": [0, 5, 9], "upper": [3, 5, np.inf], "count": [found, exact, 4], "entry": [0, 0, entry]}
    sample = sample_of(read_records(pd.DataFrame(rows), {}))
    fit = SimpleNamespace(sample=sample, ok=np.array([options.get("ok", True)]))
    answers = SimpleNamespace(method=np.array([[METHODS.index(options.get("method", "posterior"))]]))
    note = notes.posterior_note(fit, np.zeros((1, 1), int), answers, options.get("medians", False))
    assert ("may miss their level" in note.first()) == noted


@each(("shape", "noted"), [(1.9, True), (2.4, False)])
def test_a_free_threshold_with_a_shape_up_to_two_has_rough_bounds(shape, noted):
    hours = stats.weibull_min(shape, 50, 100).ppf((np.arange(200) + 0.5) / 200)
    found = series(hours).life.fit("weibull3", bounds="wald").set_index("term")
    assert (found["estimate"]["shape"] <= 2) == noted
    assert found["note"].str.contains("rough guide").tolist() == [noted] * 3


@each(("failures", "running", "noted"), [(9, [20], True), (10, [20], False), (9, [], False)])
def test_rank_regression_warns_of_few_failures_among_run_outs(failures, running, noted):
    sample = sample_of(read_records(series(range(1, failures + 1), running), {}))
    fit = SimpleNamespace(sample=sample, ok=np.array([True]))
    note = notes.method_note(fit, np.zeros((1, 1), int), "rrx").first()
    assert note.startswith("By rank regression (rrx)") and ("so few failures" in note) == noted


@each("slack", [1.9e-4, -1.9e-4, 2.1e-4, -2.1e-4])
def test_the_largest_weight_takes_up_rounding_but_nothing_more(slack):
    terms = {
        "scale_1": 1,
        "shape_1": 1,
        "scale_2": 9,
        "shape_2": 2,
        "weight_1": 0.01,
        "weight_2": 0.99 - slack,
    }
    if abs(slack) < 2e-4:
        assert list(model_named("weibull+weibull", terms).weights) == approx([0.01, 0.99], rel=1e-12)
    else:
        with pytest.raises(ValueError, match="weights"):
            model_named("weibull+weibull", terms)


@each(("age", "fixed", "refusal"), [(0, None, "age 0"), (4, {"threshold": 4}, "fixed threshold")])
def test_an_impossible_failure_is_refused_unless_its_count_is_zero(age, fixed, refusal):
    law = law_named("weibull3" if fixed else "weibull", fixed)
    with pytest.raises(lifedata.DataError, match=refusal):
        sample_of(read_records(series([age, 5, 7]), {}), law)
    assert sample_of(read_records(series([(age, 0), 5, 7], [age]), {}), law).failures.tolist() == [2]
