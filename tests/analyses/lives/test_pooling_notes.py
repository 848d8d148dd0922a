"""Where the corrections and notes of pooled fits begin. All the records are made up."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifedata
from lifedata import FitWarning
from lifedata.analyses.lives import pooled
from lifedata.inference.pooling.homogeneity import Homogeneity

each = pytest.mark.parametrize
SCORES = stats.norm.ppf((np.arange(10) + 0.5) / 10)


def groups_of_ten(groups, count=1):
    part = np.arange(groups).repeat(10)
    return pd.DataFrame({"part": part, "hours": 100 + part + np.tile(SCORES, groups), "count": count})


def solved(frame):
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they repeat the notes
        return frame.life.fitted("normal", by="part", pool="shape")._selection.fit.solution


@each(("groups", "noted", "corrected"), [(4, 0, 0), (6, 1, 0), (44, 1, 0), (46, 0, 1)])
def test_a_bias_is_noted_from_half_a_standard_error_and_corrected_from_one_and_a_half(
    groups, noted, corrected
):
    """In complete normal groups of ten, the bias is sqrt(groups / 20) standard errors."""
    found = solved(groups_of_ten(groups))
    assert np.exp(-found.fit.theta[:, 1]) == approx(SCORES.std(ddof=corrected), rel=1e-5)
    assert ("biases the common sd" in found.bias_note) == noted
    assert (f"(by {np.sqrt(0.9) - 1:+.1%} here)" in found.verdict.note.first()) == corrected
    assert (found.parameters, found.units) == (approx(1 + 1 / groups), 10 * groups)


@each(
    ("count", "left", "words"),
    [
        (1, 0.055, ""),
        (1, 0.057, "a bias of 6% may remain in the sd"),
        (1, 0.12, "a bias of 12% may remain in the sd"),
        (1, 0.121, "biases the common sd beyond correction"),
        (1000, 0.0049, ""),
        (1000, 0.0051, "a bias of 1% may remain in the sd"),
    ],
)
def test_a_bias_that_remains_is_noted_if_it_matters_and_refused_if_it_is_great(
    monkeypatch, count, left, words
):
    """With forty units, half a standard error of the log of the sd is 0.0559."""
    monkeypatch.setattr(pooled, "_left_over", lambda *_: left)
    verdict = solved(groups_of_ten(4, count)).verdict
    assert words in verdict.note.first() and bool(verdict.note.first()) == bool(words)
    assert verdict.answered.tolist() == [left <= 0.12] * 4


@each(("left", "warned"), [(0.06, True), (0.061, False)])
def test_shapes_are_not_compared_where_much_bias_remains(monkeypatch, left, warned):
    monkeypatch.setattr(pooled, "_left_over", lambda *_: left)
    monkeypatch.setattr(pooled, "homogeneity", lambda *_: Homogeneity(0.001, 1.0))
    found = solved(groups_of_ten(4))
    assert ["untenable" in own for own in (found.warning, found.verdict.note.first())] == [warned] * 2


@each(("censoring", "plain", "any_bias"), [(0, True, 0), (1, True, 1), (0, False, 1)])
def test_the_bias_that_remains_falls_with_the_units_of_inexact_groups(censoring, plain, any_bias):
    sample = SimpleNamespace(
        only_right_censored=np.array([plain, True, True, True]),
        informative_units=np.array([1, 3, 6, 2]),
        failures=np.array([1, 2, 5, 2]),
    )
    shifts = SimpleNamespace(
        sample=sample, matching=SimpleNamespace(censoring=np.array([0, censoring, 0, 0]))
    )
    expected = 0.6 * (1 + 2 * 2**-1.7 + 5 * 5**-1.7) / 8 * 2 / 3
    assert pooled._left_over(shifts, np.arange(4) < 3) == approx(expected * any_bias)


@each(
    ("p_value", "spread", "words"),
    [
        (0.02, 1, ""),
        (0.001, 0.12, ""),
        (0.0199, 0.121, "(p = 0.02)"),
        (1e-4, 1, "(p = 0.0001)"),
        (9e-5, 1, "(p < 0.0001)"),
    ],
)
def test_a_common_shape_is_untenable_if_shapes_differ_both_surely_and_much(p_value, spread, words):
    sentence = pooled._untenable(Homogeneity(p_value, spread), "shape")
    assert words in sentence and bool(sentence) == bool(words)


def test_a_group_is_outlying_at_a_likelihood_ratio_that_chance_gives_once_in_a_thousand():
    falls, ok = stats.chi2.isf([1e-9, 0.0011, 0.0009], 1) / 2, np.array([False, True, True])
    fit = SimpleNamespace(ok=ok, theta=np.array([[0, np.nan], [0, -7], [0, -7]]), loglik=-7 - falls)
    profile = SimpleNamespace(loglik=lambda log_slope: np.full(3, log_slope))
    assert pooled._outlying(fit, profile).tolist() == [False, False, True]


@each(("failing", "dist", "what"), [(2, "lognormal", "the mu"), (3, "weibull", "the log of the scale")])
def test_partial_pooling_says_what_rests_on_its_prior_or_on_the_fleet(failing, dist, what):
    frame = groups_of_ten(5).assign(
        hours=lambda own: 100 * np.exp(0.5 * np.tile(SCORES, 5)) * (own["part"] < 4)
    )
    frame["failed"] = frame["part"] < failing
    frame.loc[~frame["failed"], "hours"] /= 5
    fixed = {"shape": 2} if dist == "weibull" else {"sigma": 0.5}
    notes = frame.life.b_life(10, dist, by="part", pool="partial", fixed=fixed, bounds=None)["note"]
    assert notes.str.contains(f"the spread of {what} between groups").all()
    assert notes.str.contains("nearly all prior").tolist() == [failing < 3] * 5
    assert notes.str.contains("Nothing was seen of this group").tolist() == [False] * 4 + [True]
    assert not notes.str.contains("far from").any()


@pytest.mark.parametrize(("pool", "dist"), [("partial", "exponential"), ("shape", "weibull")])
def test_what_groups_share_is_the_same_when_nothing_was_seen_of_the_first(pool, dist):
    hours = np.outer([1, 2, 5, 9], [3.0, 5, 9, 14]).ravel()
    frame = pd.DataFrame({"lot": np.repeat([1, 2, 3, 4], 4), "hours": hours, "failed": True})
    unused = pd.DataFrame({"lot": [0], "hours": 0.0, "failed": False})
    options = {"by": "lot", "pool": pool, "bounds": "lr" if pool == "shape" else "auto"}
    with warnings.catch_warnings(action="ignore", category=lifedata.FitWarning):
        alone, found = (own.life.fit(dist, **options) for own in (frame, pd.concat([unused, frame])))
    figures = ["estimate", "conf_low", "conf_high"]
    assert found["term"][1] == ("spread" if pool == "partial" else "shape")
    assert set(found[figures][:2].isna().to_numpy().flat) == {pool == "shape"}
    assert found[figures][2:].to_numpy() == pytest.approx(alone[figures].to_numpy(), rel=1e-2)
