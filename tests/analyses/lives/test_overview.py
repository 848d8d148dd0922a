"""Which analyses a report runs, and which model it shows. All records and criteria are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from oracle import series
from pytest import approx
from scipy import stats

from lifedata._options import Level
from lifedata.analyses.checking.compare import USUAL_FAMILIES
from lifedata.analyses.common.request import NO_BOUNDS, Request
from lifedata.analyses.lives import overview
from lifedata.analyses.lives.overview import Freedom, Overview

each = pytest.mark.parametrize
NONE, ANY, MIXTURE = Freedom
TWO, NEVER, SIMPLE = "weibull+weibull", "weibull+never", "exponential+weibull"
LIVES = stats.weibull_min(1.6, scale=100).ppf((np.arange(12) + 0.5) / 12)
LOAD = np.repeat([1.0, 2, 3], 10)
LOGS = 5 - 0.5 * LOAD + 0.4 * np.tile(stats.norm.ppf((np.arange(10) + 0.5) / 10), 3)
RIG, USE = pd.DataFrame({"load": LOAD, "hours": np.exp(LOGS)}), {"load": 0.5}


def fit_of(frame, *arguments, **options):
    return frame.life.fitted(*arguments, **options)._selection.fit


def begun(fit, failures=12, small=True):
    return Overview(fit, 0.9, 10, failures, failures, 100.0, small)


def weighed(monkeypatch, rows, freedom, p_value=0.5, name="weibull", **sample):
    """`rows` has each model's AICc, AIC and BIC, beside a Weibull's 100 and a poor normal's 200."""
    rows = {"weibull": (100, 100, 100), **rows, "normal": (200, 200, 200), "gamma": (0, 0, 0)}
    table = pd.DataFrame([(own, *rows[own]) for own in rows], columns=["distribution", "aicc", "aic", "bic"])
    table["status"] = np.where(table["distribution"] == "gamma", "no_maximum", "ok")
    monkeypatch.setattr(overview, "simulation_for", lambda *_: None)
    monkeypatch.setattr(overview, "mixture_test_table", lambda *_: pd.DataFrame({"p_value": [p_value]}))
    fit = SimpleNamespace(law=SimpleNamespace(name=name), records=None, fit=None)
    found = begun(fit, **sample)
    return found, overview._weigh(found, table, fit, freedom, 0)


@each(
    ("aicc", "bic", "p_value", "sample", "two"),
    [
        (99.9, 105, 0.05, {}, True),
        (99.9, 105, 0.051, {}, False),
        (100, 105, 0.01, {}, False),
        (99.9, 105, 0.01, {"small": False}, False),
        (105, 97.9, 0.5, {"small": False}, True),
        (105, 98, 0.5, {}, False),
        (90, 90, 0.01, {"failures": 10}, True),
        (90, 90, 0.01, {"failures": 9}, None),
    ],
)
@each("freedom", [NONE, ANY])
def test_two_populations_must_beat_every_single_family(monkeypatch, aicc, bic, p_value, sample, two, freedom):
    rows = {TWO: (aicc, aicc, bic), NEVER: (150, 150, 150), SIMPLE: (10, 10, 10)}
    found, chosen = weighed(monkeypatch, rows, freedom, p_value, **sample)
    assert found.two_populations is two
    assert chosen == (TWO if two and freedom is ANY else "weibull")


@each(
    ("rows", "name", "expected"),
    [
        ({TWO: (110, 110, 130), NEVER: (120, 120, 120), SIMPLE: (105, 105, 105)}, "weibull", NEVER),
        ({TWO: (110, 110, 130), SIMPLE: (105, 105, 105)}, SIMPLE, SIMPLE),
        ({SIMPLE: (105, 105, 105)}, "weibull", SIMPLE),
        ({}, "weibull", "weibull"),
    ],
)
def test_a_mixture_that_is_asked_for_is_the_best_by_bic(monkeypatch, rows, name, expected):
    found, chosen = weighed(monkeypatch, rows, MIXTURE, name=name)
    assert (chosen, found.no_mixture) == (expected, not rows)


@each(
    ("rows", "freedom", "expected", "better"),
    [
        ({"lognormal": (93.9, 93.9, 100)}, ANY, "lognormal", ""),
        ({"lognormal": (93.9, 93.9, 100)}, NONE, "weibull", "lognormal"),
        ({"lognormal": (94, 80, 80)}, ANY, "weibull", ""),
        ({"lognormal": (80, 94, 80)}, ANY, "weibull", ""),
        (
            {"weibull3": (70,) * 3, "rayleigh": (75,) * 3, "exponential": (80,) * 3},
            ANY,
            "weibull",
            "weibull3",
        ),
        ({"weibull3": (70,) * 3, "lognormal": (80,) * 3, "frechet": (90,) * 3}, ANY, "lognormal", ""),
        ({TWO: (60,) * 3, "lognormal": (80,) * 3}, NONE, "weibull", ""),
    ],
)
def test_another_family_is_better_by_over_six_in_both_criteria(monkeypatch, rows, freedom, expected, better):
    found, chosen = weighed(monkeypatch, rows, freedom)
    assert (chosen, found.better) == (expected, better)


@pytest.fixture
def asked(monkeypatch):
    """Records what would be compared and simulated."""
    calls = {}
    monkeypatch.setattr(
        overview, "compare_table", lambda _, dists, by, fit: calls.update(dists=dists, fit=fit)
    )
    monkeypatch.setattr(overview, "simulation_for", lambda _, size, seed: calls.update(size=size))
    monkeypatch.setattr(overview, "gof_table", lambda *_: None)
    return calls


@each(
    ("dist", "failures", "small", "freedom", "mixtures", "size"),
    [
        ("weibull", 9, True, ANY, [], 1999),
        ("weibull", 10, True, NONE, [TWO, NEVER], 1999),
        ("weibull", 9, True, MIXTURE, [TWO, NEVER, SIMPLE], 1999),
        ("frechet", 10, False, ANY, [TWO, NEVER], None),
        (NEVER, 9, True, NONE, [], 199),
    ],
)
def test_the_models_that_are_compared_depend_on_the_sample(
    asked, dist, failures, small, freedom, mixtures, size
):
    fit = fit_of(series(LIVES, [(900, 5)]), dist)
    overview._check(found := begun(fit, failures, small), fit, freedom, 0)
    singles = USUAL_FAMILIES if small else ["weibull", "lognormal", "exponential"]
    assert set(asked["dists"]) == {*singles, dist, *mixtures}
    assert asked.get("size") == size and asked["fit"] is fit.fit and np.isnan(found.fixed_p_value)


@each("options", [{"method": "rrx"}, {"prior": {"shape": (3, 4)}}])
def test_models_are_compared_by_the_likelihood_of_the_data_alone(asked, options):
    fit = fit_of(series(LIVES), **options)
    overview._check(begun(fit), fit, NONE, 0)
    best = stats.weibull_min.logpdf(LIVES, *stats.weibull_min.fit(LIVES, floc=0)).sum()
    assert asked["fit"].loglik[0] == approx(best)


@each("fixed", [{"sigma": 0.5}, {"sigma": 0.5, "mu": 4}])
def test_known_terms_are_tested_by_the_likelihood_ratio(asked, fixed):
    fit, logs = fit_of(series(LIVES), "lognormal", fixed=fixed), np.log(LIVES)
    overview._check(found := begun(fit), fit, NONE, 0)
    free, held = stats.norm(logs.mean(), logs.std()), stats.norm(fixed.get("mu", logs.mean()), 0.5)
    assert found.fixed_p_value == approx(
        stats.chi2.sf(2 * (free.logpdf(logs) - held.logpdf(logs)).sum(), len(fixed))
    )


def test_known_terms_have_no_test_if_the_free_model_has_no_maximum(asked):
    fit = fit_of(series([50], [10]), fixed={"shape": 2})
    overview._check(found := begun(fit), fit, NONE, 0)
    assert np.isnan(found.fixed_p_value)


def test_an_overview_counts_its_units_and_bounds_its_lives_from_below(asked):
    fit = fit_of(series([(40, 2), 70, 100], [(90, 3), (500, 0)]), "exponential")
    found = overview.overview(fit, Request(Level(0.8), "wald"), percent=2)
    assert (found.units, found.failures, found.oldest, found.small) == (7, 4, 100, True)
    assert found.percentiles["percent"].tolist() == [1, 2, 5, 10, 50]
    life = -130 * np.log(0.98)
    assert found.headline[["estimate", "conf_low", "conf_high"]].to_numpy()[0] == approx(
        [life, life * np.exp(-stats.norm.ppf(0.8) / 2), np.inf]
    )
    assert found.parameters["conf_high"][0] == approx(np.exp(stats.norm.ppf(0.9) / 2) / 130)


@each(
    ("rows", "failures", "small"), [(2000, 9, True), (2001, 9, False), (9, 20_000, True), (9, 20_001, False)]
)
def test_only_a_small_sample_gets_the_simulated_tests(asked, rows, failures, small):
    frame = pd.DataFrame({"hours": np.arange(rows) + 1.0, "count": 1, "failed": np.arange(rows) == 0})
    frame.loc[0, "count"] = failures
    found = overview.overview(fit_of(frame, "exponential"), Request(Level(0.9), "wald"))
    assert (found.small, "size" in asked) == (small, small)


def test_a_regression_tests_its_known_terms_against_least_squares():
    fit = fit_of(RIG, "lognormal", formula="load", fixed={"load": -0.3})
    overview._check_regression(found := begun(fit), fit, NONE, USE, NO_BOUNDS)
    ratio = 30 * np.log(np.var(LOGS + 0.3 * LOAD) / np.var(LOGS + 0.5 * LOAD))
    assert found.fixed_p_value == approx(stats.chi2.sf(ratio, 1)) and found.rival is None


def test_a_regression_has_no_test_of_known_terms_with_none_or_with_a_prior():
    for options in ({}, {"fixed": {"sigma": 0.4}, "prior": {"load": (-1, 0)}}):
        fit = fit_of(RIG, "lognormal", formula="load", **options)
        overview._check_regression(found := begun(fit), fit, NONE, USE, NO_BOUNDS)
        assert np.isnan(found.fixed_p_value) and (found.rival is None) == bool(options)


def test_a_regressions_rival_is_the_best_by_aic():
    """Each level has the same residuals, so every family finds the same effect."""
    rest = np.exp(LOGS + 0.5 * LOAD)
    best, worst = (
        law.logpdf(rest, *law.fit(rest, floc=0)).sum() for law in (stats.lognorm, stats.weibull_min)
    )
    plain = stats.expon.logpdf(rest, scale=rest.mean()).sum()
    for dist, name, gain in [
        ("exponential", "lognormal", 2 * (best - plain - 1)),
        ("lognormal", "weibull", 2 * (worst - best)),
    ]:
        other, found = overview._best_rival(fit_of(RIG, dist, formula="load"))
        assert (other.name, found) == (name, approx(gain, rel=1e-5))
    assert overview._best_rival(fit_of(RIG, "normal", formula="load")) == (None, 0)


@each(
    ("gain", "freedom", "use", "expected"),
    [
        (6.1, ANY, USE, ("lognormal", "weibull", "", False)),
        (6.1, NONE, USE, ("weibull", "", "lognormal", False)),
        (6, ANY, USE, ("weibull", "", "", True)),
        (-5.9, NONE, USE, ("weibull", "", "", True)),
        (-6, NONE, USE, ("weibull", "", "", False)),
        (0, NONE, None, ("weibull", "", "", False)),
    ],
)
def test_a_rival_is_used_named_or_shown_according_to_its_gain(monkeypatch, gain, freedom, use, expected):
    fit, other = (fit_of(RIG, dist, formula="load") for dist in ("weibull", "lognormal"))
    monkeypatch.setattr(overview, "_best_rival", lambda _: (other, gain))
    conditions = overview._check_regression(found := begun(fit), fit, freedom, use, NO_BOUNDS)
    assert (found.fit.name, found.replaced, found.better, found.rival is not None) == expected
    assert found.untested_use == (use is None)
    assert conditions is use if use else conditions["load"].tolist() == [1, 2, 3]
    if found.rival is not None:
        b10 = np.exp(stats.norm.ppf(0.1, 4.75, np.std(LOGS + 0.5 * LOAD)))
        assert found.rival["estimate"].tolist() == approx([b10])
