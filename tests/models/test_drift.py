"""Drift models against published figures, algebra and simulated units."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lifedata

MOUNT = {"start_mean": 254.98, "start_sd": 13.44, "rate_mean": 0.00096, "rate_sd": 0.000212, "limit": 312.5}
AGES = np.array([1e4, 4e4, 6e4, 2e5])


def test_published_mounts():
    assert lifedata.LinearDrift(**MOUNT).reliability(20000) == approx(0.996727, abs=5e-7)
    assert lifedata.LinearDrift(**MOUNT).b_life(10) == approx(38870.9, abs=0.05)
    sample_sds = {"start_mean": 255.011, "start_sd": 28.519, "rate_mean": 9.6677e-4, "rate_sd": 2.6179e-4}
    assert lifedata.LinearDrift(**sample_sds, limit=312.5).reliability(20000) == approx(0.9059, abs=5e-5)


def test_published_lasers():
    lasers = lifedata.LinearDrift(
        start_mean=0.009494,
        start_sd=0.15888,
        rate_mean=2.0432e-3,
        rate_sd=4.7959e-4,
        correlation=-0.355,
        limit=10,
    )
    assert lasers.reliability([4000, 5000]) == approx([0.83476, 0.46172], abs=1e-4)
    assert lasers.b_life(10) == approx(3783.08, rel=1e-4)


@pytest.mark.parametrize("correlation", [-0.9, 0, 0.7])
@pytest.mark.parametrize(("start_sd", "rate_sd"), [(1.5, 0.6), (3, 0.05)])
def test_against_simulated_first_crossings(correlation, start_sd, rate_sd):
    covariance = correlation * start_sd * rate_sd
    rng = np.random.default_rng(0)
    start, rate = rng.multivariate_normal(
        [10, -1], [[start_sd**2, covariance], [covariance, rate_sd**2]], 200_000
    ).T
    model = lifedata.LinearDrift(
        start_mean=10,
        start_sd=start_sd,
        rate_mean=-1,
        rate_sd=rate_sd,
        limit=4,
        exponent=0.5,
        correlation=correlation,
    )
    ages = np.array([0, 1, 10, 36, 200, 1e8])
    within = ((start[:, None] > 4) & (start[:, None] + rate[:, None] * ages**0.5 > 4)).mean(axis=0)
    assert model.reliability(ages) == approx(within, abs=0.004)
    assert (np.diff(model.reliability(np.geomspace(1e-6, 1e12, 300))) <= 1e-15).all()


def test_units_that_start_beyond_the_limit_or_never_reach_it():
    model = lifedata.LinearDrift(**MOUNT)
    assert model.unreliability(0) == approx(stats.norm.sf(312.5, 254.98, 13.44))
    assert model.reliability(np.inf) == approx(stats.norm.cdf(0, 0.00096, 0.000212))
    assert (model.b_life(1e-4), model.mean_life()) == (0, np.inf)


def test_sudden_failures_multiply_in():
    both = lifedata.LinearDrift(**MOUNT, sudden_rate=2e-6)
    series = lifedata.CompetingCauses([lifedata.LinearDrift(**MOUNT), lifedata.Exponential(rate=2e-6)])
    assert both.reliability(AGES) == approx(
        lifedata.LinearDrift(**MOUNT).reliability(AGES) * np.exp(-2e-6 * AGES)
    )
    assert both.hazard(AGES) == approx(series.hazard(AGES))
    assert both.mean_life() == approx(series.mean_life())


@pytest.mark.parametrize("rate_sd", [0.000212, 0.00002])
@pytest.mark.parametrize("normal", [stats.norm, lambda mean, sd: lifedata.Normal(mean=mean, sd=sd)])
def test_simulated_drift_with_normal_laws_is_the_closed_form(normal, rate_sd):
    exact = lifedata.LinearDrift(**MOUNT | {"rate_sd": rate_sd})
    simulated = lifedata.Drift(start=normal(254.98, 13.44), rate=normal(0.00096, rate_sd), limit=312.5)
    assert simulated.unreliability(AGES) == approx(exact.unreliability(AGES), rel=1e-4)
    assert simulated.density(AGES[:3]) == approx(exact.density(AGES[:3]), rel=1e-4)


def test_a_lognormal_rate_gives_a_lognormal_life():
    model = lifedata.Drift(
        start=10, rate=lifedata.Lognormal(mu=-3, sigma=0.4), limit=4, exponent=0.5, falling=True
    )
    life = stats.lognorm(0.8, scale=(6 * np.exp(3)) ** 2)
    assert model.b_life([0.01, 50]) == approx(life.ppf([1e-4, 0.5]))
    assert model.mean_life() == approx(life.mean())


def test_a_uniform_start_against_simulated_units():
    rng = np.random.default_rng(1)
    lives = (5 - rng.uniform(0, 3, 200_000)) / rng.gamma(9, 0.01, 200_000)
    model = lifedata.Drift(start=stats.uniform(0, 3), rate=stats.gamma(9, scale=0.01), limit=5)
    assert model.unreliability(np.quantile(lives, [0.1, 0.5, 0.9])) == approx([0.1, 0.5, 0.9], abs=0.004)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lifedata.LinearDrift(**MOUNT | {"limit": 200}), "sign of the rate"),
        (lambda: lifedata.LinearDrift(**MOUNT | {"start_sd": -1}), "0 or more"),
        (lambda: lifedata.LinearDrift(**MOUNT | {"start_sd": 0, "rate_sd": 0}), "same life"),
        (lambda: lifedata.LinearDrift(**MOUNT, correlation=1.2), "between -1 and 1"),
        (lambda: lifedata.Drift(start=9, rate=stats.expon(), limit=4), "sign of the rate"),
        (lambda: lifedata.Drift(start=1, rate=2, limit=4), "same life"),
        (lambda: lifedata.Drift(start=1, rate=stats.poisson(3), limit=4), "continuous"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises(ValueError, match=message):
        build()
