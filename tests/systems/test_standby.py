"""Standby of many kinds of life, against quadrature over scipy's laws, and simulation."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import lifedata
from lifedata import Exponential, Mixture, Normal, Weibull, systems

KINDS = ["narrow", "wide", "lognormal", "shifted", "two narrow", "weak and worn", "late pole", "some never"]


def random_life(kind, seed):
    """A life model, and its parts as weights and scipy laws."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    scale = 10 ** random.uniform(-3, 6)

    def weibull(least, most, size=scale, threshold=0.0):
        shape = np.exp(random.uniform(np.log(least), np.log(most)))
        model = (
            lifedata.Weibull3(scale=size, shape=shape, threshold=threshold)
            if threshold
            else Weibull(scale=size, shape=shape)
        )
        return model, stats.weibull_min(shape, threshold, size)

    sigma, share = 10 ** random.uniform(-2.5, 0.5), random.uniform(0.02, 0.9)
    parts = {
        "narrow": [weibull(8, 200)],
        "wide": [weibull(0.2, 1)],
        "lognormal": [(lifedata.Lognormal(mu=np.log(scale), sigma=sigma), stats.lognorm(sigma, 0, scale))],
        "shifted": [weibull(0.3, 4, threshold=scale * random.uniform(0.1, 5))],
        "two narrow": [weibull(20, 100), weibull(20, 100, scale * random.uniform(3, 100))],
        "weak and worn": [weibull(0.4, 1, scale / 50), weibull(3, 30)],
        "late pole": [weibull(1, 2), weibull(0.5, 1, threshold=2 * scale)],
        "some never": [weibull(0.5, 10), (lifedata.Never(), None)],
    }[kind]
    if len(parts) == 1:
        return parts[0][0], [(1.0, parts[0][1])]
    weights = [share, 1 - share]
    laws = [(weight, law) for weight, (_, law) in zip(weights, parts, strict=True) if law]
    return Mixture([model for model, _ in parts], weights), laws


def chance_of_both(first, second, age):
    """That two lives add up to less than the age: over the quantiles of each in turn, to meet no pole."""
    room = age - first.support()[0] - second.support()[0]
    if room <= 0:
        return 0.0

    def part(one, other):
        top = one.cdf(one.support()[0] + room / 2)
        marks = one.cdf(age - other.ppf(special.expit(np.arange(-30.0, 30))))
        edges = np.unique(np.r_[0, top * special.expit(np.arange(-60, 37, 0.5)), top, marks[marks < top]])
        nodes, weights = special.roots_legendre(20)
        shares = edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2
        return np.diff(edges) @ other.cdf(age - one.ppf(shares)) @ weights / 2

    overlap = first.cdf(first.support()[0] + room / 2) * second.cdf(second.support()[0] + room / 2)
    return part(first, second) + part(second, first) - overlap


def check_pair(kind, seed):
    model, parts = random_life(kind, seed)
    pair = systems.standby(model)
    ever = sum(weight for weight, _ in parts) ** 2
    ages = pair.b_life(100 * ever * np.array([1e-3 if kind == "shifted" else 1e-14, 0.03, 0.6, 0.999]))
    with warnings.catch_warnings(action="ignore"):
        expected = [
            sum(a * b * chance_of_both(one, other, age) for a, one in parts for b, other in parts)
            for age in ages
        ]
    assert pair.unreliability(ages) == approx(expected, rel=1e-6, abs=0)
    fine = np.sort(
        np.r_[
            0, np.geomspace(ages[0] / 1e3, ages[-1] * 1e3, 2000), np.linspace(ages[0], ages[-1], 2000), np.inf
        ]
    )
    assert np.diff(pair.reliability(fine)).max() <= 1e-15
    assert pair.reliability([0, np.inf]) == approx([1, 1 - ever], abs=1e-9)
    if ever == 1:
        assert pair.mean_life() == approx(2 * sum(weight * law.mean() for weight, law in parts), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_pair_against_quadrature(kind):
    check_pair(kind, 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 11))
@pytest.mark.parametrize("kind", KINDS)
def test_more_pairs_against_quadrature(kind, seed):
    check_pair(kind, seed)


def simulated_lives(unit, spares, active, dormant_rate, switch, size):
    random, rows = np.random.default_rng(1), np.arange(size)
    lives = np.maximum(unit.sample(size * (active + spares), seed=2), 0).reshape(size, -1)
    ends, failed = lives[:, :active].copy(), np.full(size, np.inf)
    for spare in range(spares):
        first = ends.argmin(axis=1)
        now = ends[rows, first]
        sound = random.exponential(1 / dormant_rate, size) > now if dormant_rate else np.ones(size, bool)
        failed = np.where(sound & (random.random(size) > switch), np.minimum(failed, now), failed)
        ends[rows, first] += np.where(sound, lives[:, active + spare], 0)
    return np.minimum(failed, ends.min(axis=1))


UNITS = {
    "may not start": systems.series([0.7, Weibull(scale=100, shape=6)]),
    "negative lives": Normal(mean=50, sd=60),
    "two kinds": Mixture([Normal(mean=20, sd=1), Normal(mean=200, sd=3)], [0.4, 0.6]),
    "some never": Mixture([Weibull(scale=100, shape=2), lifedata.Never()], [0.8, 0.2]),
}


@pytest.mark.parametrize("options", [(2, 3, 0, 0.8), (2, 1, 0.005, 0.8)], ids=["shared", "warm"])
@pytest.mark.parametrize("name", UNITS)
def test_sets_against_simulation(name, options):
    system, lives = systems.standby(UNITS[name], *options), simulated_lives(UNITS[name], *options, 10_000)
    ages = np.array([0, 21, 60, 110, 205, 400, 1e9])
    chances = system.unreliability(ages)
    errors = (lives[:, None] <= ages).mean(axis=0) - chances
    assert (np.abs(errors) <= 4 * np.sqrt(chances * (1 - chances) / 10_000) + 1e-9).all()


def test_narrow_lives_far_into_both_tails():
    system, total = systems.standby(Normal(mean=1000, sd=0.1), spares=3), stats.norm(4000, 0.2)
    ages = 4000 + 0.2 * np.array([1, 5, 12])
    assert system.reliability(ages) == approx(total.sf(ages), rel=1e-6, abs=0)
    assert system.unreliability(8000 - ages) == approx(total.sf(ages), rel=1e-6, abs=0)
    assert system.density(ages) == approx(total.pdf(ages), rel=1e-6, abs=0)
    assert system.sd_life() == approx(0.2, rel=1e-6)


def test_a_failure_to_start_by_algebra():
    works, used = 0.995, 24e-5
    pair = systems.standby(systems.series([works, Exponential(rate=1e-5)]))
    alive = np.exp(-used) * (works + works * (1 - works) + works**2 * used)
    assert pair.unreliability([0, 24]) == approx([(1 - works) ** 2, 1 - alive], rel=1e-8)


@pytest.mark.parametrize(("shape", "first"), [(0.3, np.inf), (0.5, 1 / 4), (2, 0)])
def test_the_ends_of_the_hazard(shape, first):
    pair, total = (
        systems.standby(lifedata.Gamma(shape=shape, scale=4)),
        lifedata.Gamma(shape=2 * shape, scale=4),
    )
    assert pair.hazard([0, np.inf]) == approx([first, 1 / 4], rel=1e-4)
    assert pair.unreliability([1e-100, 1e-10]) == approx(
        total.unreliability([1e-100, 1e-10]), rel=1e-6, abs=0
    )
    assert pair.hazard([2000, 5000]) == approx(total.hazard([2000, 5000]), rel=0.01)


def test_many_exponential_spares_keep_a_small_unreliability():
    system = systems.standby(Exponential(rate=2), spares=500)
    assert system.unreliability([100, 200]) == approx(stats.gamma.cdf([200, 400], 501), rel=1e-6, abs=0)


def test_two_warm_spares_against_quadrature():
    """The second spare is called when the first is found failed, or fails in its turn."""
    law, dormant, age = stats.weibull_min(2, scale=1000), 4e-4, 1500.0

    def last(since):
        return np.exp(-dormant * since) * law.sf(age - since)

    def after_the_first(called):
        served = (
            law.sf(age - called) + integrate.quad(lambda t: law.pdf(t - called) * last(t), called, age)[0]
        )
        return np.exp(-dormant * called) * served - np.expm1(-dormant * called) * last(called)

    nodes, weights = np.polynomial.legendre.leggauss(12)
    calls = age * (nodes + 1) / 2
    expected = law.sf(age) + age / 2 * weights @ (law.pdf(calls) * [after_the_first(own) for own in calls])
    system = systems.standby(lifedata.Weibull(scale=1000, shape=2), spares=2, dormant_rate=dormant)
    assert system.reliability(age) == approx(expected, rel=1e-6)


@pytest.mark.parametrize(("spares", "active"), [(0, 1), (2, 1), (4, 1), (3, 2), (1, 2)])
def test_a_list_of_units_allows_only_its_own_number_of_spares(spares, active):
    units = [Exponential(rate=2)] * 4
    assert systems.standby(units, spares=3).mean_life() == approx(2)
    with pytest.raises(ValueError, match="Leave spares= and active= out"):
        systems.standby(units, spares=spares, active=active)


def test_labelled_rates_and_chances_go_to_the_spares_of_those_names():
    units = {"main": Exponential(rate=1), "second": Exponential(rate=2), "third": Exponential(rate=4)}
    system = systems.standby(
        units, dormant_rate={"third": 0.5, "second": 0}, start={"third": 0.6, "second": 0.9}
    )
    # The third survives the wait for an exponential life of rate r with the chance r / (r + 0.5).
    waits = 1 / 1.5 * (0.1 + 0.9 * 2 / 2.5)
    assert system.mean_life() == approx(1 + 0.9 / 2 + 0.6 * waits / 4, rel=1e-6)


@pytest.mark.parametrize(("spares", "dormant"), [(0, 0), (1, 0), (3, 0.7)])
def test_exponential_standby_ends_at_the_rate_of_its_active_units(spares, dormant):
    system = systems.standby(Exponential(rate=2.5), spares, 3, dormant)
    assert system.hazard(np.inf) == approx(7.5)
    assert system.mean_life() == approx((1 / (7.5 + dormant * np.arange(spares + 1))).sum())


@pytest.mark.parametrize(("shape", "limit"), [(0.45, np.inf), (0.5, 1 / 4), (0.55, 0)])
def test_the_density_of_a_cold_pair_at_age_zero_is_that_of_a_gamma_of_twice_the_shape(shape, limit):
    assert systems.standby(lifedata.Gamma(shape=shape, scale=4)).density(0) == approx(limit, rel=1e-4)
