"""The families against textbook answers, scipy.stats and algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from lifedata import models as m
from lifedata.models.incomplete_gamma import log_lower, log_upper
from lifedata.models.kernels import EXTREME_VALUE, LOGISTIC, NORMAL
from lifedata.models.remaining import log_remaining_gamma, log_remaining_on_log_time, log_remaining_on_time


def weibull_with_hazard(factor, power):
    return m.Weibull(scale=((power + 1) / factor) ** (1 / (power + 1)), shape=power + 1)


def test_textbook_answers():
    normal, rayleigh = m.Normal(mean=8000, sd=2000), m.Rayleigh(sigma=1000)
    weibull = m.Weibull(scale=1e-4 ** (-1 / 1.5), shape=1.5)
    parts = [m.Exponential(rate=1.6e-4), weibull_with_hazard(2.3e-5, 1), weibull_with_hazard(6e-8, 2.6)]
    assert round(m.Exponential(rate=2.5e-5).reliability(1000), 6) == 0.975310
    assert round(normal.reliability(10000), 6) == 0.158655
    assert round(normal.density(10000), 10) == 1.209854e-4
    assert round(normal.hazard(10000), 10) == 7.625676e-4
    assert (round(rayleigh.reliability(1000), 6), round(rayleigh.mean_life(), 3)) == (0.606531, 1253.314)
    assert (round(weibull.reliability(100), 6), round(weibull.mean_life(), 3)) == (0.904837, 419.017)
    assert round(m.CompetingCauses(parts).reliability(100), 6) == 0.673580


@pytest.mark.parametrize(
    ("model", "reference"),
    [
        (m.Weibull(scale=80, shape=0.7), stats.weibull_min(0.7, scale=80)),
        (m.Weibull(scale=80, shape=25), stats.weibull_min(25, scale=80)),
        (m.Weibull3(scale=80, shape=3, threshold=-20), stats.weibull_min(3, -20, 80)),
        (m.Exponential(rate=0.02), stats.expon(scale=50)),
        (m.Normal(mean=10, sd=8), stats.norm(10, 8)),
        (m.Lognormal(mu=2, sigma=0.8), stats.lognorm(0.8, scale=np.exp(2))),
        (m.Loglogistic(scale=30, shape=4), stats.fisk(4, scale=30)),
        (m.Gamma(shape=2.5, scale=7), stats.gamma(2.5, scale=7)),
        (m.Rayleigh(sigma=9), stats.rayleigh(scale=9)),
        (m.Gumbel(location=50, scale=20), stats.gumbel_l(50, 20)),
        (m.Logistic(location=50, scale=20), stats.logistic(50, 20)),
        (m.Frechet(scale=50, shape=3.5), stats.invweibull(3.5, 0, 50)),
    ],
)
def test_agrees_with_scipy(model, reference):
    shares = np.array([1e-15, 1e-6, 0.1, 0.5, 0.9, 0.9999])
    ages = reference.ppf(shares)
    assert_allclose(model.b_life(100 * shares), ages, rtol=1e-11)
    assert_allclose(model.unreliability(ages), reference.cdf(ages), rtol=1e-11)
    assert_allclose(model.reliability(ages), reference.sf(ages), rtol=1e-11)
    assert_allclose(model.density(ages), reference.pdf(ages), rtol=1e-11)
    assert_allclose([model.mean_life(), model.sd_life()], [reference.mean(), reference.std()], rtol=1e-11)
    assert_allclose(
        model.mean_life(ages[3]),
        reference.expect(lb=ages[3], ub=reference.isf(1e-14), conditional=True) - ages[3],
        rtol=1e-7,
    )


def test_tiny_unreliability_keeps_its_digits():
    weibull, gamma = m.Weibull(scale=1, shape=2), m.Gamma(shape=2, scale=1)
    cases = {
        weibull: 1,
        gamma: 0.5,
        m.Loglogistic(scale=1, shape=2): 1,
        m.Mixture([weibull, gamma, m.Never()], [0.2, 0.2, 0.6]): 0.3,
        m.CompetingCauses([weibull, gamma]): 1.5,
    }
    for model, factor in cases.items():
        assert_allclose(model.unreliability([1e-15, 1e-140]), [factor * 1e-30, factor * 1e-280], rtol=1e-12)
        assert_allclose(model.b_life(factor * 1e-278), 1e-140, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "age", "hazard"),
    [
        (m.Weibull(scale=1, shape=2), 2.0**30, 2.0**31),
        (m.Exponential(rate=3), 1e15, 3),
        (m.Normal(mean=0, sd=1), 2.0**24, 2.0**24),
        (m.Gumbel(location=0, scale=1), 28, np.exp(28)),
        (m.Gamma(shape=3, scale=2), 1e15, 0.5),
        (m.Mixture([m.Exponential(rate=3), m.Exponential(rate=2)], [0.99, 0.01]), 1e15, 2),
        (m.CompetingCauses([m.Exponential(rate=3), m.Gamma(shape=2, scale=0.5)]), 1e15, 5),
    ],
)
def test_survivors_where_reliability_underflows(model, age, hazard):
    later = np.nextafter(age, np.inf)
    assert model.reliability(age) == 0
    assert_allclose(model.hazard(age), hazard, rtol=1e-11)
    assert_allclose(model.mean_life(given=age), 1 / hazard, rtol=1e-11)
    assert_allclose(np.log(model.reliability(later, given=age)), -hazard * (later - age), rtol=1e-11)


@pytest.mark.parametrize(
    ("model", "limits"),
    [
        (m.Weibull(scale=4, shape=0.5), [np.inf, 0]),
        (m.Weibull(scale=4, shape=1), [0.25, 0.25]),
        (m.Weibull(scale=4, shape=2), [0, np.inf]),
        (m.Gamma(shape=0.5, scale=4), [np.inf, 0.25]),
        (m.Gamma(shape=1, scale=4), [0.25, 0.25]),
        (m.Gamma(shape=2, scale=4), [0, 0.25]),
        (m.Loglogistic(scale=4, shape=1), [0.25, 0]),
        (m.Lognormal(mu=0, sigma=3), [0, 0]),
        (m.Never(), [0, 0]),
        (m.Mixture([m.Exponential(rate=1), m.Exponential(rate=3), m.Never()], [0.5, 0.5, 0]), [2, 1]),
    ],
)
def test_hazard_at_zero_and_infinity(model, limits):
    assert_allclose(model.hazard([-1, 0, np.inf]), [0, *limits], rtol=1e-14)
    assert_allclose(model.density(0), limits[0], rtol=1e-14)


def test_remaining_life_up_to_the_threshold():
    model = m.Weibull3(scale=10, shape=1, threshold=50)
    assert_allclose(model.mean_life([0, 20, 50, 70]), [60, 40, 10, 10])
    assert_allclose(model.reliability(80, given=[20, 50, 70]), np.exp([-3, -3, -1]))


def test_sd_of_a_very_narrow_life():
    assert_allclose(m.Weibull(scale=1, shape=1e10).sd_life(), np.pi / 6**0.5 * 1e-10, rtol=1e-9)
    assert_allclose(m.Loglogistic(scale=1, shape=1e10).sd_life(), np.pi / 3**0.5 * 1e-10, rtol=1e-9)


@pytest.mark.parametrize("shape", [1, 4, 35, 250, 3000])
def test_incomplete_gamma_is_a_poisson_sum(shape):
    x = shape * np.array([1e-200, 1e-3, 0.5, 0.93, 1, 1.07, 2, 50, 1e9])
    counts = np.arange(2 * shape + 200)[:, None]
    terms = stats.poisson.logpmf(counts, x)
    left = x <= shape
    assert_allclose(log_lower(shape, x[left]), special.logsumexp(terms[shape:, left], axis=0), rtol=1e-10)
    assert_allclose(log_upper(shape, x[~left]), special.logsumexp(terms[:shape, ~left], axis=0), rtol=1e-10)
    assert_allclose(np.logaddexp(log_lower(shape, x), log_upper(shape, x)), 0, atol=1e-15)


def test_remaining_life_formulas_against_algebra():
    z = np.array([-900, -50, -3, 0, 0.5, 2, 30, 900])
    assert_allclose(log_remaining_on_log_time(EXTREME_VALUE, z, 1), -z, rtol=1e-13, atol=1e-14)
    root = np.exp(z / 2)
    rayleigh = np.pi**0.5 / 2 * special.erfcx(root)
    assert_allclose(log_remaining_on_log_time(EXTREME_VALUE, z, 0.5), np.log(rayleigh) - z / 2, rtol=1e-13)
    loglogistic = np.log(np.arctan(1 / root) * (root + 1 / root))
    assert_allclose(log_remaining_on_log_time(LOGISTIC, z, 0.5), loglogistic, rtol=1e-13, atol=1e-14)
    assert (log_remaining_on_log_time(LOGISTIC, z[:, None], [1, 2]) == np.inf).all()
    assert_allclose(log_remaining_gamma(2, root), np.log1p(1 / (1 + root)), atol=1e-14)
    assert_allclose(log_remaining_on_time(NORMAL, [-1e9, 1e9]), np.log([1e9, 1e-9]), rtol=1e-14)
    assert_allclose(log_remaining_on_log_time(NORMAL, 1e12, 0.3), np.log(0.3e-12), rtol=1e-13)


@pytest.mark.parametrize("shape", [0, -1, np.nan, np.inf, "2", None, True, [1, 2]])
def test_bad_parameters_are_named(shape):
    with pytest.raises(ValueError, match="Weibull: shape must be one finite number above 0"):
        m.Weibull(scale=1, shape=shape)


def test_parameters_are_keyword_only():
    with pytest.raises(TypeError):
        m.Weibull(1000, 2)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("reliability", ([1, np.nan],), "missing"),
        ("density", (pd.Series([1, None], dtype="Int64"),), "missing"),
        ("hazard", ("10",), "must be a number"),
        ("hazard", (pd.Timedelta(hours=1),), "must be a number"),
        ("unreliability", (pd.to_timedelta([1], "h"),), "own unit of time"),
        ("reliability", (5, -1), "at least 0"),
        ("reliability", ([1, 2, 3], [1, 2]), "one for each t"),
        ("mean_life", (np.inf,), "finite"),
        ("b_life", (0,), "between 0 and 100"),
        ("b_life", ([10, 100],), "between 0 and 100"),
        ("sample", (2.5,), "whole number"),
        ("table", ([[1, 2]],), "flat list"),
    ],
)
def test_bad_questions_are_refused(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(m.Weibull(scale=1, shape=2), method)(*arguments)
