"""What every life model must do. To cover a new model, add an instance to MODELS."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from lifedata import models as m
from lifedata import systems

MODELS = [
    m.Weibull(scale=1000, shape=2.5),
    m.Weibull(scale=3e-9, shape=0.4),
    m.Weibull(scale=7e12, shape=60),
    m.Weibull3(scale=90, shape=1.3, threshold=93),
    m.Weibull3(scale=90, shape=3, threshold=-40),
    m.Exponential(rate=2.5e-5),
    m.Shock(strength=5, decay=0.04, frequency=0.4, load=m.Normal(mean=1, sd=0.3)),
    m.Normal(mean=8000, sd=2000),
    m.Normal(mean=-1, sd=3),
    m.Lognormal(mu=7, sigma=0.5),
    m.Lognormal(mu=-3, sigma=2.5),
    m.Loglogistic(scale=50, shape=6),
    m.Loglogistic(scale=50, shape=1.5),
    m.Loglogistic(scale=50, shape=0.8),
    m.Gamma(shape=0.5, scale=10),
    m.Gamma(shape=400, scale=1e-3),
    m.Rayleigh(sigma=1000),
    m.Gumbel(location=500, scale=100),
    m.Logistic(location=500, scale=100),
    m.Frechet(scale=500, shape=3),
    m.Never(),
    m.Mixture([m.Exponential(rate=1 / 63), m.Weibull(scale=330, shape=4.7)], [0.24, 0.76]),
    m.Mixture([m.Exponential(rate=1 / 72), m.Normal(mean=305, sd=70)], [0.26, 0.74]),
    m.Mixture([m.Weibull(scale=28, shape=0.5), m.Never()], [0.007, 0.993]),
    m.CompetingCauses([m.Exponential(rate=1e-4), m.Weibull(scale=1000, shape=3)]),
    m.CompetingCauses([m.Gumbel(location=500, scale=100), m.Weibull3(scale=300, shape=2, threshold=100)]),
    m.CompetingCauses([m.Mixture([m.Gamma(shape=2, scale=5), m.Never()], [0.1, 0.9]), m.Rayleigh(sigma=90)]),
    m.LinearDrift(start_mean=255, start_sd=7, rate_mean=1e-3, rate_sd=2e-4, limit=312.5),
    m.LinearDrift(start_mean=9, start_sd=0, rate_mean=-2, rate_sd=1, limit=4, exponent=0.5, sudden_rate=0.01),
    m.LinearDrift(start_mean=0, start_sd=1, rate_mean=1, rate_sd=0, limit=9, exponent=2),
    m.Drift(start=0.5, rate=m.Gamma(shape=6, scale=1e-3), limit=4, sudden_rate=1e-4),
    m.Drift(
        start=m.Normal(mean=20, sd=0.5),
        rate=m.Weibull(scale=1, shape=4),
        limit=8,
        falling=True,
        simulations=50,
    ),
    m.Shock(strength=2.56, decay=2.6e-4, frequency=0.36, load_low=2, load_high=2.5),
    m.Shock(strength=2.4, decay=0.05, frequency=0.36, load_low=2, load_high=2.5),
]
SYSTEMS = [
    systems.parallel([m.Weibull(scale=9, shape=2)] * 2, common_cause=0.1),
    systems.standby([m.Weibull(scale=9, shape=2), m.Exponential(rate=0.3)], start=0.9),
    systems.series([m.Weibull(scale=90, shape=3), m.Exponential(rate=1e-3), m.Lognormal(mu=5, sigma=1)]),
    systems.k_out_of_n(3, [m.Weibull(scale=90, shape=0.6)] * 5),
    systems.parallel([m.Weibull(scale=90, shape=0.6), m.Gamma(shape=3, scale=20)]),
    systems.network(dict.fromkeys("abc", m.Rayleigh(sigma=9)), paths=[["a", "b"], ["a", "c"]]),
    systems.standby(m.Exponential(rate=0.01), spares=2, dormant_rate=0.002, switch=0.9),
]
EXTREMES = np.array([-np.inf, -1e308, -1, 0, 5e-324, 1e-300, 1e-30, 1, 1e30, 1e154, 1e300, 1.7e308, np.inf])


@pytest.fixture(params=MODELS + SYSTEMS, ids=repr)
def model(request):
    return request.param


def typical_ages(model, shares=(0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999)):
    """Quantiles among the units that do fail."""
    failing = model.unreliability(np.inf)
    return model.b_life(100 * failing * np.array(shares)) if failing else np.array([1.0, 10, 100])


def panel_areas(curve, edges):
    """Gauss-Legendre in each panel: an integral that shares no code with the package's own."""
    middle, half = (edges[1:, None] + edges[:-1, None]) / 2, np.diff(edges)[:, None] / 2
    coarse, fine = (
        integrate.fixed_quad(lambda u: half * curve(middle + half * u), -1, 1, n=n)[0] for n in (7, 10)
    )
    # A density may jump or bend where one of its parts begins.
    for panel in np.flatnonzero(np.abs(fine - coarse) > 1e-13 * np.abs(fine).sum()):
        fine[panel] = integrate.quad(curve, *edges[panel : panel + 2], epsabs=0, epsrel=1e-9)[0]
    return fine


def fine_ages(model):
    """Panel edges. Zero is one where lives lie on both sides of it, since a density may jump there."""
    ages = typical_ages(model, stats.logistic.cdf(np.linspace(-30, 30, 601)))
    return np.unique(np.append(ages, max(ages[0], 0)))


def test_density_integrates_to_unreliability(model):
    ages = fine_ages(model)
    failed = model.unreliability(ages[0]) + np.cumsum(panel_areas(model.density, ages))
    assert_allclose(failed, model.unreliability(ages[1:]), rtol=1e-6, atol=1e-14)
    assert_allclose(model.reliability(ages) + model.unreliability(ages), 1, rtol=1e-14)


def test_quantiles_invert_unreliability(model):
    percents = np.array([1e-4, 0.1, 10, 50, 90, 99.9999])
    ages = model.b_life(percents)
    reached = percents / 100 < model.unreliability(np.inf)
    assert np.array_equal(np.isfinite(ages), reached)
    assert_allclose(model.unreliability(ages[reached]), percents[reached] / 100, rtol=1e-9)
    assert_allclose(model.reliability(ages[reached]), (100 - percents[reached]) / 100, rtol=1e-9)


def test_hazard_is_density_over_reliability(model):
    ages = typical_ages(model)
    assert_allclose(model.hazard(ages), model.density(ages) / model.reliability(ages), rtol=1e-11)


def test_conditional_reliability_is_a_ratio(model):
    ages = typical_ages(model)
    given = ages[ages > 0][:, None]
    expected = np.minimum(model.reliability(ages) / model.reliability(given), 1)
    assert_allclose(model.reliability(ages, given=given), expected, rtol=1e-11)


def test_moments_are_those_of_the_density(model):
    mean, sd = model.mean_life(), model.sd_life()
    ages = fine_ages(model)
    if np.isinf(sd):
        far = np.array([1e40, 1e60])
        assert np.diff(far**2 * model.reliability(far)) >= 0
        assert np.isinf(mean) == (np.diff(far * model.reliability(far)) >= 0)
        return
    ages = np.append(ages, ages[-1] * np.geomspace(1.01, 1e4, 400))
    assert_allclose(panel_areas(lambda t: t * model.density(t), ages).sum(), mean, rtol=1e-7)
    assert_allclose(panel_areas(lambda t: (t - mean) ** 2 * model.density(t), ages).sum(), sd**2, rtol=1e-7)
    for given in typical_ages(model, (0.7, 0.999)):
        area = panel_areas(model.reliability, np.append(given, ages[ages > given])).sum()
        assert_allclose(model.mean_life(given), area / model.reliability(given), rtol=1e-7)


def test_samples_follow_the_model_and_repeat(model):
    lives = model.sample(20_000)
    ages = np.append(typical_ages(model), 1e300)
    # The Dvoretzky-Kiefer-Wolfowitz bound at a level of one in a thousand.
    assert_allclose((lives[:, None] <= ages).mean(axis=0), model.unreliability(ages), atol=0.0138)
    assert np.array_equal(model.sample(50), model.sample(50))
    assert model == m.Never() or not np.array_equal(lives, model.sample(20_000, seed=1))
    assert model.sample(0).shape == (0,)


def test_tails_stay_in_range(model):
    table = model.table(EXTREMES)
    assert (table.drop(columns="time") >= 0).all(axis=None)
    assert table["reliability"].is_monotonic_decreasing and table["reliability"].iloc[0] == 1
    assert table["unreliability"].is_monotonic_increasing and table["unreliability"].iloc[-1] <= 1
    assert table["density"].iloc[[0, -1]].tolist() == [0, 0]
    given = EXTREMES[3:-1]
    conditional = model.reliability(EXTREMES, given=given[:, None])
    assert ((conditional >= 0) & (conditional <= 1)).all() and (np.diff(conditional) <= 1e-15).all()
    assert (model.mean_life(given[1:]) >= 0).all()


def test_numbers_give_floats_and_arrays_give_arrays(model):
    for name in ("reliability", "unreliability", "density", "hazard", "b_life", "mean_life"):
        answer = getattr(model, name)
        assert type(answer(3)) is float
        assert_allclose(answer([[3], [4]]), [[answer(3)], [answer(4)]], rtol=1e-14)
        assert answer([[3], [4]]).shape == (2, 1) and answer([]).shape == (0,)
    assert type(model.sd_life()) is float


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
def test_a_system_is_immutable_and_can_be_sent_to_another_process(system):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(system, dataclasses.fields(system)[0].name, None)
    assert pickle.loads(pickle.dumps(system)).reliability(20) == system.reliability(20)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_is_an_immutable_value(model):
    assert {model, pickle.loads(pickle.dumps(model)), eval(repr(model), vars(m).copy())} == {model}
    assert MODELS.count(model) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.scale = 1
