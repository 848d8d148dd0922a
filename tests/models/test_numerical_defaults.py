"""Root finding and quadrature, on models that give only their reliability and density."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lifedata import models as m


@dataclass(frozen=True)
class Bare(m.LifeModel):
    """A model stripped of its closed forms."""

    model: m.LifeModel

    @property
    def _start(self):
        return self.model._start

    def _log_reliability(self, t):
        return self.model._log_reliability(t)

    def _log_density(self, t):
        return self.model._log_density(t)


class Uniform(m.LifeModel):
    def _log_reliability(self, t):
        return np.log1p(-np.minimum(t / 10, 1))

    def _log_density(self, t):
        return np.where(t <= 10, -np.log(10), -np.inf)


def assert_same_life(model, reference, rtol=1e-10):
    percents = [1e-10, 1, 50, 99.9999]
    ages = np.array([0, *(age for age in reference.b_life([1, 90]) if 0 < age < np.inf)])
    assert_allclose(model.b_life(percents), reference.b_life(percents), rtol=rtol)
    assert_allclose(model.mean_life(ages), reference.mean_life(ages), rtol=rtol)
    assert_allclose(model.sd_life(), reference.sd_life(), rtol=rtol)


@pytest.mark.parametrize(
    "model",
    [
        m.Weibull(scale=1e-12, shape=0.1),
        m.Weibull(scale=1e15, shape=2000),
        m.Weibull3(scale=1, shape=0.5, threshold=1000),
        m.Normal(mean=-5, sd=40),
        m.Gumbel(location=1e4, scale=1),
        m.Lognormal(mu=20, sigma=6),
        m.Gamma(shape=0.2, scale=3),
        *(m.Loglogistic(scale=9, shape=shape) for shape in (0.5, 1, 1.01, 2, 2.01)),
        m.Mixture([m.Weibull(scale=28, shape=0.5), m.Never()], [0.05, 0.95]),
        m.Mixture([m.Normal(mean=1, sd=1e-3), m.Normal(mean=1e6, sd=10)], [0.999, 0.001]),
        m.Mixture([m.Exponential(rate=1), m.Loglogistic(scale=1, shape=1.5)], [1 - 1e-12, 1e-12]),
    ],
    ids=repr,
)
def test_defaults_match_closed_forms(model):
    assert_same_life(Bare(model), model)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.floats(-200, 200), st.floats(0.3, 30), st.integers(2, 4))
def test_first_of_like_weibulls_is_a_weibull_in_any_unit(log_scale, shape, count):
    scale = np.exp(log_scale)
    first = m.CompetingCauses([m.Weibull(scale=scale, shape=shape)] * count)
    assert_same_life(first, m.Weibull(scale=scale * count ** (-1 / shape), shape=shape))


def test_a_life_with_an_upper_end():
    life = Uniform()
    assert_allclose([life.mean_life(), life.sd_life(), life.b_life(30)], [5, 10 / 12**0.5, 3], rtol=1e-12)
    assert_allclose(life.mean_life([4, 11]), [3, 0], rtol=1e-12)
    assert life.hazard([11, np.inf]).tolist() == [np.inf, np.inf]


@pytest.mark.parametrize("age", [30, 3000, 4000, 1e8, 1e40])
def test_defaults_where_reliability_underflows(age):
    model = m.Weibull(scale=1, shape=2)
    later = age + 1 / age
    assert_allclose(Bare(model).hazard(age), 2 * age, rtol=1e-7)
    assert_allclose(Bare(model).mean_life(age), model.mean_life(age), rtol=1e-7)
    assert_allclose(Bare(model).reliability(later, age), np.exp((age - later) * (age + later)), rtol=1e-7)


def test_the_limit_of_the_hazard():
    limits = [Bare(m.Weibull(scale=4, shape=shape)).hazard(np.inf) for shape in (0.5, 1, 2)]
    assert_allclose(limits, [0, 0.25, np.inf], rtol=1e-8)


def test_two_causes_with_no_mean_can_have_one_together():
    both = m.CompetingCauses([m.Loglogistic(scale=7, shape=1)] * 2)
    assert_allclose([both.mean_life(), both.mean_life(3), both.sd_life()], [7, 10, np.inf], rtol=1e-11)


@pytest.mark.parametrize("percent", [0.674, 1, 7, 10, 30, 50, 70, 90, 99, 99.9])
def test_the_whole_defective_share_is_never_reached(percent):
    batch = m.Mixture([m.Exponential(rate=1), m.Never()], [percent / 100, 1 - percent / 100])
    assert_allclose(batch.b_life([percent / 2, percent]), [np.log(2), np.inf], rtol=1e-12)


def test_a_model_that_gives_nan_is_an_error():
    class Broken(Uniform):
        def _log_reliability(self, t):
            return np.log1p(-t / 10)

    with pytest.raises(ArithmeticError, match="cannot be evaluated"):
        Broken().b_life(50)


@pytest.mark.parametrize(
    ("components", "weights", "message"),
    [
        ([], [], "one or more"),
        (m.Never(), [1], "one or more"),
        ([m.Never(), 0.9], [0.5, 0.5], "one is a float"),
        ([m.Never()] * 2, [1], "one number for each"),
        ([m.Never()] * 2, [30, 70], "add up to 1"),
        ([m.Never()] * 2, [1.5, -0.5], "from 0 to 1"),
    ],
)
def test_bad_mixtures_are_refused(components, weights, message):
    with pytest.raises(ValueError, match=message):
        m.Mixture(components, weights)
